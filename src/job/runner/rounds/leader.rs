//! Rank 0's loop: it hands out rounds, checks their sums, and takes them in.

use tracing::info;

use super::costs::Costs;
use super::maxima::Interrupted;
use super::messages::{Message, send};
use super::protocol::{RoundResult, RoundRunner};
use super::schedule::Schedule;
use super::shares::Shares;
use super::spending::{Record, Spending};
use super::work::{Round, RowWork, Work};
use crate::error::Result;
use crate::job::runner::health::speeds::Speeds;
use crate::job::runner::health::spot_check::{self, Digest, Moment, SpotChecks};
use crate::job::runner::progress::Budget;
use crate::job::runner::site::slurm;
use crate::job::runner::stopping::active_run::ActiveRun;
use crate::job::runner::stopping::cause::Cause;
use crate::job::runner::stopping::stop::Reason;
use crate::job::runner::world::{Activity, World};
use crate::monte_carlo::tally::Tally;
use crate::support::text::duration::{core_hours, describe};

/// The bounds on a round's length, in seconds.
const SHORTEST_ROUND: f64 = 0.03;
const LONGEST_ROUND: f64 = 1.0;
/// A round takes this share of the time run, so that a stop abandons only a small part of it.
const SHARE_OF_TIME_RUN: f64 = 0.125;
/// A round takes at most this share of the time left, so that little is under way at a deadline.
const SHARE_OF_TIME_LEFT: f64 = 0.25;
/// A round lasts this many exchanges, which it is meant to hide.
const EXCHANGES_PER_ROUND: f64 = 4.0;

/// Works on the run until its launch has ended.
pub fn run_rounds(world: &dyn World, seed: u64, spending: Option<Spending>, active: &mut ActiveRun) {
    let name = active.roll_call.roster.describe(&[0]);
    let work = Work { seed, rows: active.run.rows.iter().map(RowWork::of).collect() };
    match Leader::start(world, &name, work, spending, active) {
        Ok(leader) => leader.run(),
        Err(error) => active.end(Cause::Failed(error)),
    }
}

struct Leader<'a, 'b> {
    world: &'a dyn World,
    work: Work,
    runner: RoundRunner<'a>,
    active: &'a mut ActiveRun<'b>,
    schedule: Schedule,
    shares: Shares,
    costs: Costs,
    speeds: Speeds,
    /// `None` for a lone rank, which has nobody to compare with.
    spot_checks: Option<SpotChecks>,
    /// The rounds since the last spot check. They become part of the run when the next one passes.
    unchecked: Vec<RoundResult>,
    /// The seconds that the last exchange took.
    latency: f64,
    spending: Option<Spending>,
}

impl<'a, 'b> Leader<'a, 'b> {
    fn start(
        world: &'a dyn World,
        name: &'a str,
        work: Work,
        spending: Option<Spending>,
        active: &'a mut ActiveRun<'b>,
    ) -> Result<Self> {
        let roster = active.roll_call.roster;
        let threads = roster.members[0].threads;
        let runner = RoundRunner::new(world, name, work.clone(), threads)?;
        if let Some(job) = slurm::job_id() {
            active.stop.follow_slurm_deadline(job)?;
        }
        send(world, &Message::Plan(work.clone()), &mut |own| active.tick(own));
        Ok(Self {
            world,
            runner,
            schedule: Schedule::new(&active.run.rows),
            shares: Shares::new(world.size(), threads),
            costs: Costs::new(roster.threads()),
            speeds: Speeds::new(world.size()),
            spot_checks: (world.size() > 1).then(|| SpotChecks::new(work.rows.len())),
            unchecked: Vec::new(),
            latency: 0.0,
            spending,
            work,
            active,
        })
    }

    fn run(mut self) {
        while !self.active.run.complete() && !self.has_ended() {
            let round = self.next_round();
            send(self.world, &Message::Round(round.clone()), &mut |own| self.active.tick(own));
            self.active.roll_call.note_exchange();
            let Some(result) = self.runner.advance(round.clone(), &mut |own| self.active.tick(own)) else {
                continue;
            };
            self.active.roll_call.note_exchange();
            self.end_if_interrupted(result.interrupted);
            if !self.has_ended() {
                self.take_in(result, &round);
            }
        }
        let seconds = self.costs.elapsed();
        self.active.end(Cause::Complete);
        self.costs.log(seconds);
        if self.active.run.complete() {
            let charge = self.spending.map(|spending| core_hours(spending.spent()));
            let charge =
                charge.map_or(String::new(), |hours| format!(", with {hours} core-hours spent in all"));
            info!(seconds, "done in {}{charge}", describe(seconds));
        }
    }

    fn has_ended(&mut self) -> bool {
        self.active.tick(Activity::Computing)
    }

    fn next_round(&mut self) -> Round {
        let now = self.costs.elapsed();
        let affordable = self.spending.as_ref().map_or(f64::INFINITY, Spending::seconds_left);
        let seconds_left = self.active.stop.seconds_left().min(affordable);
        let to_hide_exchanges = EXCHANGES_PER_ROUND * self.latency;
        let wanted = (SHARE_OF_TIME_RUN * now).max(to_hide_exchanges);
        let seconds = wanted.min(SHARE_OF_TIME_LEFT * seconds_left).clamp(SHORTEST_ROUND, LONGEST_ROUND);
        let least_seconds = to_hide_exchanges.max(SHORTEST_ROUND / 3.0);
        let speed = self.shares.speed();
        let rows = &self.active.run.rows;
        let slices = self.schedule.next(rows, seconds * speed, least_seconds * speed);

        let mut probes = Vec::new();
        if let Some(spot_checks) = &mut self.spot_checks {
            let moment = Moment { now, seconds_left, is_last: self.schedule.is_exhausted(rows) };
            let probe_seconds =
                |row: usize| self.work.rows[row].probe_share() * self.schedule.seconds(row, &(0..1));
            probes = spot_checks.probes(&slices, moment, probe_seconds);
        }
        let core_seconds = slices.iter().map(|slice| self.schedule.seconds(slice.row, &slice.blocks)).sum();
        Round { starts: self.shares.divide(core_seconds), slices, probes }
    }

    fn end_if_interrupted(&mut self, interrupted: Interrupted) {
        if let Some(rank) = interrupted.by_failure {
            self.active.end(Cause::RankFailed(rank));
        } else if let Some(rank) = interrupted.by_signal {
            let who = self.active.roll_call.roster.describe(&[rank]);
            self.active.end(Cause::Stopped(Reason::SignalToRank(who)));
        } else if interrupted.by_time_limit.is_some() {
            self.active.end(Cause::Stopped(Reason::TimeLimit));
        }
    }

    /// Takes in a round that every rank has finished.
    fn take_in(&mut self, mut result: RoundResult, under_way: &Round) {
        let checks = std::mem::take(&mut result.checks);
        if !checks.is_empty() {
            let digests: Vec<Digest> = checks.iter().map(|check| check.digest).collect();
            let dissenters = spot_check::dissenters(self.active.roll_call.roster, &digests);
            if !dissenters.is_empty() {
                return self.active.end(Cause::Dissent(dissenters));
            }
        }
        let is_checked = !checks.is_empty() || self.spot_checks.is_none();
        if is_checked {
            for earlier in std::mem::take(&mut self.unchecked) {
                self.keep(&earlier);
            }
            self.keep(&result);
        }
        for (rank, check) in checks.iter().enumerate() {
            self.speeds.set_awake(rank, check.awake);
        }
        self.learn(&result, under_way);
        if !is_checked {
            self.unchecked.push(result);
        }
        self.revise_attempts();
        self.show_progress();
    }

    /// Under a budget, this must follow every round before the run is saved, which could else be taken for complete.
    fn revise_attempts(&mut self) {
        let Some(spending) = &mut self.spending else { return };
        let run = &mut self.active.run;
        let record = Record {
            elapsed: self.costs.elapsed(),
            sampled: self.costs.sampling_core_seconds(),
            unchecked: self
                .unchecked
                .iter()
                .flat_map(|result| &result.tallies)
                .map(Tally::core_seconds)
                .sum(),
            needed: self.schedule.remaining_seconds(),
        };
        if spending.revise(run, &self.schedule.issued(), &record) {
            for (index, row) in run.rows.iter().enumerate() {
                self.schedule.revise(index, row);
            }
        }
    }

    /// Makes a round part of the run, which the next checkpoint will hold.
    fn keep(&mut self, result: &RoundResult) {
        for (slice, tally) in result.round.slices.iter().zip(&result.tallies) {
            let row = &mut self.active.run.rows[slice.row];
            row.absorb(slice.blocks.end - slice.blocks.start, tally);
            self.schedule.revise(slice.row, row);
            self.active.note_change();
        }
    }

    /// Each rank's expected core-seconds in a round.
    fn loads(&self, round: &Round) -> Vec<f64> {
        let load = |rank: usize| -> f64 {
            round.slices.iter().map(|slice| self.schedule.seconds(slice.row, &round.share(slice, rank))).sum()
        };
        (0..self.world.size()).map(load).collect()
    }

    /// Takes in how long the ranks needed for a round.
    fn learn(&mut self, result: &RoundResult, under_way: &Round) {
        let done = self.loads(&result.round);
        self.shares.learn(&result.reports, &done, &self.loads(under_way));
        self.costs.add(result);
        self.latency = result.latency;

        for (rank, report) in result.reports.iter().enumerate() {
            self.speeds.add_work(rank, done[rank], report.busy);
        }
        let active = &mut *self.active;
        if let Some(slow_hosts) = self.speeds.judge(active.roll_call.roster) {
            active.account.entry(&mut active.run).slow_hosts = Some(slow_hosts);
        }
        active.account.check_share(self.costs.sampling_core_seconds(), self.costs.elapsed());
    }

    fn show_progress(&mut self) {
        let run = &self.active.run;
        let done = run.core_seconds();
        let left = self.schedule.remaining_seconds();
        let mut fraction = done / (done + left);
        let mut seconds_left = left / self.shares.speed();
        if let Some(spending) = &self.spending {
            self.active.progress.budget =
                Some(Budget { spent: spending.spent(), left: spending.left().max(0.0) });
            if run.will_spend_its_budget() {
                fraction = (spending.spent() / (spending.spent() + spending.left())).min(1.0);
                seconds_left = spending.seconds_left().max(0.0);
            }
        }
        self.active.core_seconds_left = left;
        self.active.progress.show(self.costs.elapsed(), fraction, seconds_left);
    }
}
