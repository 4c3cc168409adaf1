//! A run's estimates and warnings, as a run, `status` and `merge` show them.

use std::path::Path;

use tracing::{info, warn};

use super::{print, quantities, terminal};
use crate::error::Result;
use crate::job::store::Run;
use crate::job::store::findings::Findings;
use crate::monte_carlo::tally::{Row, Summary};
use crate::output::analysis::deviation;
use crate::support::text::notation::two_digits;

/// Prints the estimates, and warns of those that fall short.
pub fn show(run: &Run, folder: &Path) -> Result<()> {
    const MOST_WARNINGS: usize = 5;
    let summaries = run.summaries();
    print(&terminal::estimates(&summaries))?;
    if !run.quantities.is_empty() && !summaries.is_empty() {
        let findings = Findings::of(run);
        print(&format!("\n{}", quantities::side_by_side(&findings)))?;
        quantities::warnings(&findings).iter().for_each(|warning| warn!("{warning}"));
    }
    super::report::warn_if_stale(folder, &summaries);
    warn_of_alarms(run, &summaries);
    let warnings: Vec<_> =
        summaries.iter().filter_map(|summary| Some((summary.id, summary.warning()?))).collect();
    for (id, warning) in warnings.iter().take(MOST_WARNINGS) {
        warn!("{id} has too few attempts for all its error bars to be trusted: {warning}");
    }
    if warnings.len() > MOST_WARNINGS {
        warn!(
            "{} more rows have such a warning, in the last column of results.csv",
            warnings.len() - MOST_WARNINGS
        );
    }
    for (row, summary) in run.begun().zip(&summaries) {
        if row.capped() {
            warn_of_cap(row, summary);
        }
        if let Some(goal) = row.goal.filter(|goal| goal.attempts < row.attempts()) {
            info!(
                "{} keeps its {} attempts, more than the {} asked for",
                row.id,
                row.attempts(),
                goal.attempts
            );
        }
    }
    Ok(())
}

fn warn_of_cap(row: &Row, summary: &Summary) {
    let cap = if row.is_cut_short() { "core-hours" } else { "attempts" };
    let goal = match row.target_error() {
        Some(target) => format!("target_error of {target:e}"),
        None => format!("{} attempts", row.goal.map_or(0, |goal| goal.attempts)),
    };
    let error = two_digits(summary.precision(row.target()).error);
    warn!("{} reached its cap of {cap} before its {goal}; its error is {error}", row.id);
}

/// Logs each stored alarm, and any that another row deserves. `summaries` are those of the run.
pub fn warn_of_alarms(run: &Run, summaries: &[Summary]) {
    for alarm in run.alarms_due(summaries, deviation::judge) {
        warn!("{alarm}");
    }
}
