//! The part of rank 0: it reads the plan, hands out rounds, and takes their sums in.

use std::path::PathBuf;
use std::sync::Arc;

use log::{debug, info, warn};

use super::protocol::{Census, Interruption, Message, RoundResult, RoundRunner, broadcast, take_census};
use super::schedule::Schedule;
use super::shares::Shares;
use super::work::{Round, RowWork, Work};
use crate::error::{Error, Result};
use crate::job::plan::Plan;
use crate::job::runner::Options;
use crate::job::runner::clock::{awake_seconds, thread_seconds};
use crate::job::runner::mpi;
use crate::job::runner::progress::Progress;
use crate::job::runner::site::cores;
use crate::job::runner::site::slurm;
use crate::job::runner::stopping::active_run::{ActiveRun, exit_code};
use crate::job::runner::stopping::saver::Saver;
use crate::job::runner::stopping::stop::Stop;
use crate::job::runner::world::World;
use crate::job::store::folder::Folder;
use crate::job::store::{Provenance, Run};
use crate::math::lanes::{chosen_level, level_name, round_alike};
use crate::support::text::duration::describe;

/// Rounds grow with the time run, so that a stop abandons only a small part of it.
/// They also outlast an exchange, which they are meant to hide.
const SHORTEST_ROUND: f64 = 0.03;
const LONGEST_ROUND: f64 = 1.0;

pub fn lead(world: &dyn World, options: &Options, threads: u32, stop: &Arc<Stop>) -> Result<(Run, PathBuf)> {
    let census = take_census(world, threads, &mut || false);
    let outcome = open(world, options, threads, &census, stop).and_then(|(plan, run, folder)| {
        if run.complete() {
            info!("nothing to do: {} already holds all that the plan asks for", plan.output.display());
            return Ok((run, plan.output));
        }
        let work = Work { seed: plan.seed, rows: run.rows.iter().map(RowWork::of).collect() };
        let runner = RoundRunner::new(world, work.clone(), threads)?;
        if let Some(job) = slurm::job_id() {
            stop.follow_slurm_deadline(job)?;
        }
        let saver = Saver::new(folder, options.checkpoint_every);
        let mut active = ActiveRun::new(run, saver, stop, Progress::new(options.quiet));
        broadcast(world, Some(Message::Plan(work)), &mut || active.tick());
        run_rounds(world, runner, threads, &mut active);
        Ok((active.finish()?, plan.output))
    });
    stop.begin_grace(exit_code(outcome.as_ref().map(|(run, _)| run)));
    broadcast(world, Some(Message::Finish), &mut || false);
    outcome
}

/// Reads the plan and any checkpoint, and proves that the folder can be written.
fn open(
    world: &dyn World,
    options: &Options,
    threads: u32,
    census: &Census,
    stop: &Stop,
) -> Result<(Plan, Run, Folder)> {
    let plan = Plan::load(&options.plan, &options.overrides)?;
    let simd_level = level_name(chosen_level()?);
    let (mut folder, stored) = Folder::claim(&plan.output, &mut || stop.reason().is_some())?;
    let mut run = stored.clone().unwrap_or_else(|| Run::new(&plan));
    run.adopt(&plan)?;
    let ranks = world.size() as u32;
    if !run.complete() {
        warn_of_mixed_levels(&run, census);
        run.record_launch(Provenance {
            ranks,
            threads,
            mpi_library: mpi::library(),
            simd_level: simd_level.into(),
            simd_levels: census.simd_levels.iter().map(|level| level.0.into()).collect(),
            slurm_job_ids: slurm::job_id().into_iter().collect(),
            ..Provenance::of_this_build()
        });
    }
    // This frees the stored copy before the save needs its memory.
    let is_unchanged = stored.is_some_and(|stored| stored == run);
    if is_unchanged && !folder.needs_repair() { folder.write_results(&run) } else { folder.save(&run) }?;
    if !run.complete() {
        info!(
            "{} {}: {} row(s) to do, on {ranks} rank(s) of {threads} thread(s), with {simd_level}",
            if run.begun().next().is_some() { "resuming in" } else { "writing to" },
            plan.output.display(),
            run.rows.iter().filter(|row| !row.finished).count(),
        );
        cores::check_use(threads, ranks, census.threads);
    }
    Ok((plan, run, folder))
}

fn warn_of_mixed_levels(run: &Run, census: &Census) {
    let earlier =
        run.provenance.simd_levels.iter().map(String::as_str).filter(|_| run.begun().next().is_some());
    let levels: Vec<&str> = census.simd_levels.iter().map(|level| level.0).chain(earlier.clone()).collect();
    if !round_alike(&levels) {
        let now = census.simd_levels.iter().map(|(name, ranks)| format!("{name} on {ranks} rank(s)"));
        let uses: Vec<String> = now.chain(earlier.map(|name| format!("{name} in the stored work"))).collect();
        warn!(
            "this run mixes SIMD levels that round differently ({}); its values are right, but their last \
             digits cannot be reproduced. PVMC_SIMD sets one level for all",
            uses.join(", ")
        );
    }
}

/// Each rank's expected core-seconds in a round.
fn loads(round: &Round, schedule: &Schedule, ranks: usize) -> Vec<f64> {
    let load = |rank: usize| -> f64 {
        let of_slice = |slice| round.share(slice, rank).count() as f64;
        round.slices.iter().map(|slice| of_slice(slice) * schedule.block_seconds(slice.row)).sum()
    };
    (0..ranks).map(load).collect()
}

fn run_rounds(world: &dyn World, mut runner: RoundRunner, threads: u32, active: &mut ActiveRun) {
    let mut schedule = Schedule::new(&active.run.rows);
    let mut shares = Shares::new(world.size(), threads);
    let (mut costs, mut latency) = (Costs::new(), 0.0);
    while !active.run.complete() && !active.tick() {
        let wanted = (costs.elapsed() / 8.0).max(4.0 * latency);
        let seconds = wanted.min(active.stop.seconds_left() / 4.0).clamp(SHORTEST_ROUND, LONGEST_ROUND);
        let least = (4.0 * latency).max(SHORTEST_ROUND / 3.0);
        let slices = schedule.next(&active.run.rows, seconds * shares.speed(), least * shares.speed());
        let size = slices
            .iter()
            .map(|slice| slice.blocks.clone().count() as f64 * schedule.block_seconds(slice.row));
        let round = Round { starts: shares.divide(size.sum()), slices };
        broadcast(world, Some(Message::Round(round.clone())), &mut || active.tick());
        let Some(result) = runner.advance(round.clone(), &mut || active.tick()) else { continue };

        if let Some(Interruption::Failure { rank }) = result.interruption {
            active.end(Err(Error::failure(format!(
                "rank {rank} failed, so the run has ended; the work so far is saved"
            ))));
        } else if let Some(Interruption::Stop(reason)) = result.interruption {
            active.end(Ok(Some(reason)));
        } else if !active.tick() {
            absorb(&result, active, &mut schedule);
            let (done, under_way) =
                (loads(&result.round, &schedule, world.size()), loads(&round, &schedule, world.size()));
            shares.learn(&result.reports, &done, &under_way);
            costs.add(&result);
            latency = result.latency;
            let (spent, left) = (active.run.core_seconds(), schedule.remaining_seconds(&active.run.rows));
            active.progress.show(costs.elapsed(), spent / (spent + left), left / shares.speed());
        }
    }
    let elapsed = costs.elapsed();
    active.end(Ok(None));
    costs.log(elapsed);
    if active.run.complete() {
        info!("done in {}", describe(elapsed));
    }
}

fn absorb(result: &RoundResult, active: &mut ActiveRun, schedule: &mut Schedule) {
    for (slice, tally) in result.round.slices.iter().zip(&result.tallies) {
        let row = &mut active.run.rows[slice.row];
        row.absorb(slice.blocks.end - slice.blocks.start, tally);
        schedule.revise(slice.row, row);
        active.note_change();
    }
}

/// What coordination costs, for `--verbose` and the benchmark.
struct Costs {
    start: f64,
    processor_at_start: f64,
    rounds: f64,
    most_bytes: usize,
    latency: f64,
    busy: f64,
}

impl Costs {
    fn new() -> Self {
        Self {
            start: awake_seconds(),
            processor_at_start: thread_seconds(),
            rounds: 0.0,
            most_bytes: 0,
            latency: 0.0,
            busy: 0.0,
        }
    }

    fn elapsed(&self) -> f64 {
        awake_seconds() - self.start
    }

    fn add(&mut self, result: &RoundResult) {
        self.rounds += 1.0;
        self.most_bytes = self.most_bytes.max(result.bytes);
        self.latency += result.latency;
        self.busy +=
            result.reports.iter().map(|report| report.busy).sum::<f64>() / result.reports.len() as f64;
    }

    fn log(&self, elapsed: f64) {
        debug!(
            "coordination: seconds={elapsed:.3} rounds={} bytes={} latency_ms={:.2} processor_ms={:.2} busy={:.4}",
            self.rounds,
            self.most_bytes,
            1e3 * self.latency / self.rounds,
            1e3 * (thread_seconds() - self.processor_at_start) / self.rounds,
            self.busy / elapsed
        );
    }
}
