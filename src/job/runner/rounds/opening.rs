//! What rank 0 does before the first round: it reads the plan and the folder, and says what it will do.

use jiff::Timestamp;
use tracing::{error, info, warn};

use super::spending::Spending;
use crate::error::Result;
use crate::job::plan::Plan;
use crate::job::runner::health::roster::Roster;
use crate::job::runner::site::{cores, slurm};
use crate::job::runner::stopping::account::Account;
use crate::job::runner::stopping::stop::Stop;
use crate::job::runner::{Options, mpi};
use crate::job::store::folder::Folder;
use crate::job::store::ledger::Ended;
use crate::job::store::{Provenance, Run};
use crate::math::lanes::{chosen_level, level_name, round_alike};
use crate::monte_carlo::tally::Row;

/// A run that has the plan's goals, in a folder that this job owns and has written to.
pub struct Opened {
    pub plan: Plan,
    pub run: Run,
    pub folder: Folder,
    /// `None` if there is nothing to do. The ledger then gets no entry, so that the folder stays as it is.
    pub account: Option<Account>,
    /// Whether the stored work has raised an alarm that the user has not yet seen.
    pub has_new_alarm: bool,
    /// `None` for a plan without a budget in core-hours.
    pub spending: Option<Spending>,
}

/// Logs a launch's first line.
pub fn announce(roster: &Roster) {
    let Provenance { version, commit, .. } = Provenance::of_this_build();
    let slurm_job_id = slurm::job_id();
    let in_job = slurm_job_id.as_ref().map_or(String::new(), |id| format!(", SLURM job {id}"));
    let ranks = roster.members.len();
    let hosts = roster.hosts().len();
    info!(
        version,
        commit,
        slurm_job_id,
        ranks,
        hosts,
        "pvmc-mpi {version}, commit {commit}{in_job}: {ranks} rank(s) on {hosts} host(s)"
    );
}

/// Reads the plan and any checkpoint, and proves that the folder can be written.
pub fn open(options: &Options, roster: &Roster, stop: &Stop, started: Timestamp) -> Result<Opened> {
    let plan = Plan::load(&options.plan, &options.overrides)?;
    let simd_level = level_name(chosen_level()?);
    let (mut folder, stored) = Folder::claim(&plan.output, &mut || stop.reason().is_some())?;
    let mut run = stored.clone().unwrap_or_else(|| Run::new(&plan));
    run.adopt(&plan)?;
    let ranks = roster.members.len() as u32;
    let threads = roster.members[0].threads;
    let spending = Spending::begin(&mut run, roster.threads())?;
    let has_new_alarm = judge_stored_work(&mut run, options);
    let mut account = None;
    if !run.complete() {
        let entry = account.insert(Account::open(&mut run, roster, started)).entry(&mut run);
        entry.ended = has_new_alarm.then_some(Ended::Faulty);
        warn_of_mixed_levels(&run, roster);
        run.record_launch(Provenance {
            ranks,
            threads,
            mpi_library: mpi::library(),
            simd_level: simd_level.into(),
            simd_levels: roster.simd_levels().iter().map(|level| level.name.into()).collect(),
            slurm_job_ids: slurm::job_id().into_iter().collect(),
            ..Provenance::of_this_build()
        });
    }
    // This frees the stored copy before the save needs its memory.
    let is_unchanged = stored.is_some_and(|stored| stored == run);
    if is_unchanged && !folder.needs_repair() {
        folder.write_results(&run)?;
    } else {
        folder.save(&run)?;
    }

    let output = plan.output.display();
    if run.complete() && run.rows.iter().any(Row::wants_more) {
        info!("nothing to do: {output} has spent its core-hours; raise core_hours to go on");
    } else if run.complete() {
        info!("nothing to do: {output} already holds all that the plan asks for");
    } else if !has_new_alarm {
        let action = if run.begun().next().is_some() { "resuming in" } else { "writing to" };
        let rows = run.rows.iter().filter(|row| !row.finished).count();
        info!(
            %output, rows, ranks, threads, simd_level,
            "{action} {output}: {rows} row(s) to do, on {ranks} rank(s) of {threads} thread(s), with {simd_level}"
        );
        cores::check_use(threads, ranks, roster.threads());
    }
    Ok(Opened { plan, run, folder, account, has_new_alarm, spending })
}

/// Tells whether the stored work raises a new alarm. An earlier one has ended a launch, so the user knows of it.
fn judge_stored_work(run: &mut Run, options: &Options) -> bool {
    if let Some(alarm) = run.alarms.first().filter(|_| !run.complete()) {
        warn!("going on in spite of a stored alarm: {}", alarm.text);
    }
    let raised = run.raise_alarms(options.judge);
    for text in &raised {
        error!("{text}");
    }
    !raised.is_empty()
}

fn warn_of_mixed_levels(run: &Run, roster: &Roster) {
    let mut levels = Vec::new();
    let mut uses = Vec::new();
    for level in roster.simd_levels() {
        levels.push(level.name);
        uses.push(format!("{} on {} rank(s)", level.name, level.ranks));
    }
    if run.begun().next().is_some() {
        for name in &run.provenance.simd_levels {
            levels.push(name);
            uses.push(format!("{name} in the stored work"));
        }
    }
    if !round_alike(&levels) {
        warn!(
            "this run mixes SIMD levels that round differently ({}); its values are right, but their last \
             digits cannot be reproduced. PVMC_SIMD sets one level for all",
            uses.join(", ")
        );
    }
}
