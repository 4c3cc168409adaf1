//! `check`: what a plan will cost and give. It writes nothing.

use std::collections::BTreeSet;

use log::warn;

use super::arguments::CheckArguments;
use super::print;
use super::terminal::table;
use crate::error::Result;
use crate::job::plan::Plan;
use crate::job::runner::forecast::{RowForecast, forecast};
use crate::job::runner::site::cores::default_threads;
use crate::job::store::{Run, folder};
use crate::math::lanes::{chosen_level, level_name};
use crate::support::text::duration::describe;
use crate::support::text::notation::two_digits;

pub fn check(arguments: CheckArguments) -> Result<()> {
    let plan = Plan::load(&arguments.plan, &arguments.settings.overrides())?;
    let mut run = folder::find(&plan.output)?.map_or_else(|| Run::new(&plan), |stored| stored.run);
    run.adopt(&plan)?;
    let ranks = arguments.ranks.unwrap_or(1);
    let threads = arguments
        .settings
        .threads
        .unwrap_or_else(|| arguments.ranks.map_or_else(|| default_threads(None), |_| 1));
    let level = chosen_level()?;
    let forecast = forecast(&run, threads, level)?;

    let line = |row: &RowForecast| {
        let (n, sampler) = (row.id.n.to_string(), row.id.sampler.name().into());
        vec![n, sampler, two_digits(row.attempts), describe(row.core_seconds), two_digits(row.error)]
    };
    let mut text = table(
        &["n", "sampler", "attempts", "core time", "expected error of p_n"],
        forecast.rows.iter().map(line),
    );
    let cores = f64::from(ranks) * f64::from(threads);
    let wall = forecast.setup_seconds + forecast.rows.iter().map(|row| row.core_seconds).sum::<f64>() / cores;
    text += &format!(
        "\n{} is valid; timed on this machine, with {}\n",
        arguments.plan.display(),
        level_name(level)
    );
    if run.begun().next().is_some() {
        text += &format!(
            "already in {}: {} of core time, not counted below\n",
            plan.output.display(),
            describe(run.core_seconds())
        );
    }
    let hours = wall * cores / 3600.0;
    let decimals = (2.0 - hours.log10().floor()).clamp(0.0, 6.0) as usize;
    text += &format!("core-hours: {hours:.decimals$}\n");
    text += &format!("wall time: {} on {ranks} rank(s) of {threads} thread(s)\n", describe(wall));
    text += &format!("memory: {:.0} MB a rank\n", (forecast.bytes_per_rank / 1e6).ceil());
    print(&(text + &hints(&forecast.rows)))?;
    for row in &forecast.rows {
        if row.capped {
            warn!("{} will probably reach its cap before its target_error", row.id);
        } else if row.too_few {
            warn!("{} will probably have too few attempts for its error bars to be trusted", row.id);
        }
    }
    Ok(())
}

/// How the plan could give the same for less.
fn hints(rows: &[RowForecast]) -> String {
    let mut text = String::new();
    let (now, then) =
        rows.iter().fold((0.0, 0.0), |sum, row| (sum.0 + row.core_seconds, sum.1 + row.seconds_with_squeeze));
    if now > 2.0 * then {
        text += &format!(
            "hint: sampler = \"squeeze\" would reach these errors of p_n in about {} of core time, not {}\n",
            describe(then),
            describe(now)
        );
    }
    let budgets: BTreeSet<(u64, u64)> =
        rows.iter().filter_map(|row| Some((row.attempts as u64, row.better_budget?))).collect();
    for (budget, better) in budgets {
        text += &format!(
            "hint: attempts = {better} gives more precision per core-hour than {budget}, as each group then gets a power of two\n"
        );
    }
    text
}
