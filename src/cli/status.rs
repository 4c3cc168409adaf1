//! `status`: the state of a folder, from its checkpoint.

use std::path::Path;

use clap::ValueEnum;

use tracing::warn;

use super::print;
use super::show::{show, warn_of_alarms};
use super::terminal::table;
use crate::error::Result;
use crate::job::store::folder::{self, Stored};
use crate::job::store::{Origin, Run, results};
use crate::monte_carlo::tally::{Row, Target};
use crate::output::analysis::deviation;
use crate::output::ledger::{self, LedgerText};
use crate::support::text::duration::{core_hours, describe};
use crate::support::text::notation::two_digits;

#[derive(Clone, Copy, ValueEnum)]
pub enum StatusFormat {
    Text,
    Json,
}

pub fn status(path: &Path, format: StatusFormat) -> Result<()> {
    // A job that ends between these two looks has saved by then, so it is not taken for a killed one.
    let is_in_use = folder::is_in_use(path);
    let mut stored = folder::load(path)?;
    // Version 0.1.0 stored no alarms.
    stored.run.raise_alarms(deviation::judge);
    match format {
        StatusFormat::Text => print_text(&stored, path, is_in_use),
        StatusFormat::Json => print_json(&stored.run, path, is_in_use),
    }
}

fn print_json(run: &Run, path: &Path, is_in_use: bool) -> Result<()> {
    let summaries = run.summaries();
    let mut document = results::document(run, &summaries, path);
    document["running"] = is_in_use.into();
    print(&String::from_utf8_lossy(&results::to_json(&document)))?;
    warn_of_alarms(run, &summaries);
    Ok(())
}

fn print_text(stored: &Stored, path: &Path, is_in_use: bool) -> Result<()> {
    let run = &stored.run;
    let mut text = format!("{}: {}\n", path.display(), state(run, is_in_use));
    // Rank 0 reports the other ranks, but cannot report itself.
    if is_in_use && folder::owner_is_frozen(path) {
        text += "it is held up: the process of its rank 0 is frozen or suspended\n";
    }
    if let Some(age) = age_in_seconds(&stored.path) {
        text += &format!("last checkpoint: {} ago\n", describe(age));
    }
    let finished = run.rows.iter().filter(|row| row.finished).count();
    text += &format!("rows finished: {finished} of {}\n", run.rows.len());
    text += &format!("core time spent: {}\n", describe(run.core_seconds()));
    text += &budget_line(run).unwrap_or_default();
    if finished < run.rows.len() {
        if !run.will_spend_its_budget() {
            text += &time_left(run).unwrap_or_default();
        }
        text += &format!("\n{}", progress_table(run));
    }
    if !run.launches.is_empty() {
        text += &format!("\n{}", launches(run, is_in_use));
    }
    print(&format!("{text}\n"))?;
    show(run, path)
}

/// A line on the core-hours spent and left, if the run has a budget. An overdraft gets a warning.
pub fn budget_line(run: &Run) -> Option<String> {
    let left = run.core_seconds_left()?;
    let spent = run.charged_core_seconds();
    if left < 0.0 {
        warn!("the budget is overdrawn by {} core-hours", core_hours(-left));
    }
    let [budget, spent, left] = [spent + left, spent, left.max(0.0)].map(core_hours);
    Some(format!("budget: {budget} core-hours, with {spent} spent and {left} left\n"))
}

fn state(run: &Run, is_in_use: bool) -> String {
    let has_alarm = !run.alarms.is_empty();
    let state = match (run.origin, run.complete()) {
        (Origin::Merge { .. }, true) => "merged, complete".into(),
        (Origin::Merge { .. }, false) => "merged from unfinished runs".into(),
        (_, true) => "complete".into(),
        _ if is_in_use => match hosts_holding_up(run) {
            Some(hosts) => format!("running, but held up by {hosts}"),
            None => "running".into(),
        },
        _ if has_alarm => "stopped".into(),
        _ => "stopped; run the same command to resume".into(),
    };
    if has_alarm { format!("{state}; it has an alarm, so do not publish it") } else { state }
}

/// The suspect hosts of the last launch, if it has any and has not ended.
fn hosts_holding_up(run: &Run) -> Option<String> {
    let launch = run.launches.last().filter(|launch| launch.ended.is_none())?;
    let hosts = launch.suspect_hosts.as_ref().filter(|hosts| !hosts.is_empty())?;
    Some(ledger::host_list(hosts))
}

/// The table of launches, and then their totals.
fn launches(run: &Run, is_in_use: bool) -> String {
    let LedgerText { rows, facts } = LedgerText::of(run, is_in_use);
    let mut text = table(&ledger::HEADER, rows);
    for (name, value) in facts {
        text += &format!("{name}: {value}\n");
    }
    text
}

fn age_in_seconds(file: &Path) -> Option<f64> {
    let written = file.metadata().ok()?.modified().ok()?;
    Some(written.elapsed().ok()?.as_secs_f64())
}

fn fraction_done(row: &Row) -> f64 {
    if row.finished { 1.0 } else { row.attempts() as f64 / row.expected_attempts() }
}

fn percent(fraction: f64) -> String {
    format!("{:.0}%", (100.0 * fraction).floor())
}

/// A line on the core time left, which is unknown until every row has begun.
fn time_left(run: &Run) -> Option<String> {
    let spent = run.core_seconds();
    let needed: f64 = run.rows.iter().map(|row| row.core_seconds() / fraction_done(row)).sum();
    let line =
        || format!("core time left: about {} ({} done)\n", describe(needed - spent), percent(spent / needed));
    needed.is_finite().then(line)
}

/// A row's target. One that is not on p_n comes with its name, and with the error so far.
fn target(row: &Row) -> String {
    let Some(wanted) = row.target_error().map(two_digits) else { return String::new() };
    if row.target() == Target::Probability {
        return wanted;
    }
    let reached = two_digits(row.summary().precision(row.target()).error);
    format!("{wanted} on {}, now {reached}", row.target().name(&row.quantities()))
}

fn progress_table(run: &Run) -> String {
    let line = |row: &Row| {
        vec![
            row.id.n.to_string(),
            row.id.sampler.name().into(),
            percent(fraction_done(row)),
            two_digits(row.summary().relative_error()),
            target(row),
        ]
    };
    table(&["n", "sampler", "done", "error of p_n", "target"], run.rows.iter().map(line))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::job::store::examples::{launch, old_run};
    use crate::job::store::ledger::{Ended, Launch};

    #[test]
    fn only_a_launch_that_goes_on_is_held_up() {
        let run = |ended: Option<Ended>, hosts: &[&str]| {
            let suspect_hosts = Some(hosts.iter().map(|&host| host.into()).collect());
            Run { launches: vec![Launch { ended, suspect_hosts, ..launch() }], ..old_run() }
        };
        assert_eq!(state(&run(None, &["a", "b\x07c"]), true), "running, but held up by a, b c");
        assert_eq!(state(&run(None, &[]), true), "running");
        assert_eq!(state(&run(Some(Ended::Stalled), &["a"]), true), "running");
        assert_eq!(state(&run(None, &["a"]), false), "stopped; run the same command to resume");
    }

    #[test]
    fn a_run_with_an_alarm_is_not_said_to_be_resumable() {
        let mut run = old_run();
        run.raise_alarms(|_| Some("it is off".into()));
        assert_eq!(state(&run, false), "stopped; it has an alarm, so do not publish it");
    }
}
