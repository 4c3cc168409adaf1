//! A run's estimates and warnings, as a run, `status` and `merge` show them.

use std::path::Path;

use tracing::{info, warn};

use super::{print, quantities, terminal};
use crate::error::Result;
use crate::job::store::Run;
use crate::job::store::findings::Findings;
use crate::monte_carlo::tally::{Row, Summary};
use crate::output::analysis::deviation;
use crate::support::text::list_of;
use crate::support::text::notation::two_digits;

/// If more rows than this would each get the same kind of line, they get one line together.
const MOST_LINES: usize = 3;

/// Prints the estimates, and warns of those that fall short.
pub fn show(run: &Run, folder: &Path) -> Result<()> {
    let summaries = run.summaries();
    print(&terminal::estimates(&summaries))?;
    if !run.quantities.is_empty() && !summaries.is_empty() {
        let findings = Findings::of(run);
        print(&format!("\n{}", quantities::side_by_side(&findings)))?;
        quantities::warnings(&findings).iter().for_each(|warning| warn!("{warning}"));
    }
    super::report::warn_if_stale(folder, &summaries);
    warn_of_alarms(run, &summaries);
    warn_of_small_samples(&summaries);
    let rows: Vec<(&Row, &Summary)> = run.begun().zip(&summaries).collect();
    for cap in [Cap::Attempts, Cap::CoreHours] {
        warn_of_cap(cap, &rows);
    }
    tell_of_surplus(run);
    Ok(())
}

/// Names several rows, as in "4 rows (n = 3–5, 9)".
fn several(sides: impl ExactSizeIterator<Item = u32>) -> String {
    let count = sides.len();
    let mut sides: Vec<u32> = sides.collect();
    sides.dedup();
    format!("{count} rows (n = {})", list_of(&sides))
}

fn warn_of_small_samples(summaries: &[Summary]) {
    let warnings: Vec<_> =
        summaries.iter().filter_map(|summary| Some((summary.id, summary.warning()?))).collect();
    if warnings.len() > MOST_LINES {
        let rows = several(warnings.iter().map(|(id, _)| id.n));
        return warn!(
            "{rows} have too few attempts for all their error bars to be trusted; the last column of results.csv says why"
        );
    }
    for (id, warning) in warnings {
        warn!("{id} has too few attempts for all its error bars to be trusted: {warning}");
    }
}

/// What has stopped a row short of its goal.
#[derive(Clone, Copy, PartialEq)]
enum Cap {
    Attempts,
    CoreHours,
}

impl Cap {
    fn of(row: &Row) -> Option<Self> {
        row.capped().then(|| if row.is_cut_short() { Self::CoreHours } else { Self::Attempts })
    }

    fn name(self) -> &'static str {
        match self {
            Self::Attempts => "attempts",
            Self::CoreHours => "core-hours",
        }
    }
}

fn warn_of_cap(cap: Cap, rows: &[(&Row, &Summary)]) {
    let capped = rows.iter().filter(|(row, _)| Cap::of(row) == Some(cap));
    let errors: Vec<(&Row, f64)> =
        capped.map(|&(row, summary)| (row, summary.precision(row.target()).error)).collect();
    let cap = cap.name();
    if errors.len() > MOST_LINES {
        let rows = several(errors.iter().map(|(row, _)| row.id.n));
        let largest = two_digits(errors.iter().map(|&(_, error)| error).fold(f64::NAN, f64::max));
        return warn!("{rows} reached their cap of {cap} before their goals; the largest error is {largest}");
    }
    for (row, error) in errors {
        let goal = match row.target_error() {
            Some(target) => format!("target_error of {target:e}"),
            None => format!("{} attempts", row.goal.map_or(0, |goal| goal.attempts)),
        };
        warn!("{} reached its cap of {cap} before its {goal}; its error is {}", row.id, two_digits(error));
    }
}

/// Tells of the rows that have more attempts than the plan asks for.
fn tell_of_surplus(run: &Run) {
    let asked = run.begun().filter_map(|row| Some((row, row.goal?.attempts)));
    let ahead: Vec<(&Row, u64)> = asked.filter(|&(row, asked)| asked < row.attempts()).collect();
    if ahead.len() > MOST_LINES {
        let rows = several(ahead.iter().map(|(row, _)| row.id.n));
        return info!("{rows} keep their attempts, which are more than those asked for");
    }
    for (row, asked) in ahead {
        info!("{} keeps its {} attempts, more than the {asked} asked for", row.id, row.attempts());
    }
}

/// Logs each stored alarm, and any that another row deserves. `summaries` are those of the run.
pub fn warn_of_alarms(run: &Run, summaries: &[Summary]) {
    for alarm in run.alarms_due(summaries, deviation::judge) {
        warn!("{alarm}");
    }
}
