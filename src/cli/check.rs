//! `check`: what a plan will cost and give. It writes nothing.

use std::collections::BTreeSet;

use tracing::warn;

use super::arguments::CheckArguments;
use super::print;
use super::status::budget_line;
use super::terminal::table;
use crate::error::Result;
use crate::job::plan::Plan;
use crate::job::runner::forecast::{RowForecast, forecast};
use crate::job::store::{Run, folder};
use crate::math::lanes::{chosen_level, level_name};
use crate::support::cores::default_threads;
use crate::support::text::counted;
use crate::support::text::duration::{core_hours, describe};
use crate::support::text::notation::two_digits;

pub fn check(arguments: CheckArguments) -> Result<()> {
    let plan = Plan::load(&arguments.plan, &arguments.settings.overrides())?;
    let mut run = folder::find(&plan.output)?.map_or_else(|| Run::new(&plan), |stored| stored.run);
    run.adopt(&plan)?;
    let ranks = arguments.ranks.unwrap_or(1);
    let usual_threads = if arguments.ranks.is_some() { 1 } else { default_threads(false) };
    let threads = arguments.settings.threads.unwrap_or(usual_threads);
    let level = chosen_level()?;
    let forecast = forecast(&mut run, ranks, threads, level)?;

    let line = |row: &RowForecast| {
        let n = row.id.n.to_string();
        let sampler = row.id.sampler.name().into();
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
    if !run.quantities.is_empty() {
        let names: Vec<&str> = run.quantities.iter().map(|quantity| quantity.name()).collect();
        text += &format!("quantities: {}\n", names.join(", "));
    }
    if run.begun().next().is_some() {
        text += &format!(
            "already in {}: {} of core time, not counted below\n",
            plan.output.display(),
            describe(run.core_seconds())
        );
    }
    text += &budget_line(&run).unwrap_or_default();
    text += &format!("core-hours: {}\n", core_hours(wall * cores));
    text += &format!(
        "wall time: {} on {} of {}\n",
        describe(wall),
        counted(ranks, "rank"),
        counted(threads, "thread")
    );
    if let Some(limit) = arguments.settings.time_limit {
        text += &launches_line(wall, forecast.setup_seconds, limit);
    }
    text += &format!("memory: {:.0} MB a rank\n", (forecast.bytes_per_rank / 1e6).ceil());
    print(&(text + &hints(&forecast.rows)))?;
    for row in &forecast.rows {
        if row.cut_short {
            warn!("the core-hours will probably run out before {} reaches its goal", row.id);
        } else if row.capped {
            warn!("{} will probably reach its cap before its target_error", row.id);
        } else if row.too_few {
            warn!("{} will probably have too few attempts for its error bars to be trusted", row.id);
        }
    }
    Ok(())
}

/// How many launches a run of this wall time needs, if each lasts up to `limit` and spends `setup` on its tables.
fn launches_line(wall: f64, setup: f64, limit: f64) -> String {
    if limit <= setup {
        return format!("launches: none can get past its start of {}; raise --time-limit\n", describe(setup));
    }
    let launches = ((wall - setup) / (limit - setup)).ceil();
    format!("launches: {launches}, with a time limit of {}\n", describe(limit))
}

/// How the plan could give the same for less.
fn hints(rows: &[RowForecast]) -> String {
    let mut text = String::new();
    let as_planned: f64 = rows.iter().map(|row| row.core_seconds).sum();
    let with_squeeze: f64 = rows.iter().map(|row| row.seconds_with_squeeze).sum();
    if as_planned > 2.0 * with_squeeze {
        text += &format!(
            "hint: sampler = \"squeeze\" would reach these errors of p_n in about {} of core time, not {}\n",
            describe(with_squeeze),
            describe(as_planned)
        );
    }
    let quotas: BTreeSet<(u64, u64)> =
        rows.iter().filter_map(|row| Some((row.attempts as u64, row.better_quota?))).collect();
    for (quota, better) in quotas {
        text += &format!(
            "hint: attempts = {better} gives more precision per core-hour than {quota}, as each group then gets a power of two\n"
        );
    }
    text
}
