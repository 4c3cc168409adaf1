//! What goes into each round, and what rank 0 makes of its sums.

use std::collections::VecDeque;
use std::sync::Arc;

use super::books::Books;
use super::schedule::Schedule;
use super::shares::Shares;
use super::spending::Record;
use crate::error::Error;
use crate::job::runner::decisions::health::delays::Delays;
use crate::job::runner::decisions::health::roster::Roster;
use crate::job::runner::decisions::health::speeds::Speeds;
use crate::job::runner::decisions::health::spot_check::{self, Occasion, SpotChecks};
use crate::job::runner::decisions::notice::{Balance, Costs, Notice, Standing};
use crate::job::runner::decisions::protocol::{Collection, Fate, Report};
use crate::job::runner::decisions::verdict::{Cause, Verdict};
use crate::job::runner::decisions::{Moment, budget};
use crate::job::runner::work::{Round, Slice, Work};
use crate::job::store::Run;
use crate::monte_carlo::tally::Tally;

/// The bounds on a round's length, in seconds.
const SHORTEST_ROUND: f64 = 0.03;
const LONGEST_ROUND: f64 = 1.0;
/// It may be as long as this to hide slow exchanges or a host's pauses, or to give each thread some long blocks.
const LONGEST_HIDING_ROUND: f64 = 10.0;
/// So many of the latest exchanges are remembered.
const EXCHANGES_REMEMBERED: usize = 8;
/// A share is late once it has taken this many times as long as it should.
const LATE: f64 = 3.0;
/// A round takes this share of the time run, so that a stop abandons only a small part of it.
const SHARE_OF_TIME_RUN: f64 = 0.125;
/// A round takes at most this share of the time left, so that little is under way at a deadline.
const SHARE_OF_TIME_LEFT: f64 = 0.25;
/// A round gives each thread this many of the longest blocks.
const BLOCKS_PER_ROUND: f64 = 2.0;
/// A round lasts this many exchanges, which it is meant to hide.
const EXCHANGES_PER_ROUND: f64 = 4.0;

/// A round that every rank has finished.
struct Finished {
    round: Arc<Round>,
    tallies: Vec<Tally>,
}

pub struct Rounds {
    work: Arc<Work>,
    schedule: Schedule,
    shares: Shares,
    speeds: Speeds,
    pub delays: Delays,
    /// `None` for a lone rank, which has nobody to compare with.
    spot_checks: Option<SpotChecks>,
    /// The rounds since the last spot check. They become part of the run when the next one passes.
    unchecked: Vec<Finished>,
    /// The launch's age at the first round.
    began_at: f64,
    /// Its age when the latest round was handed out.
    handed_at: f64,
    /// Its age when the latest round was collected.
    collected_at: f64,
    /// The seconds that the latest exchanges took, or that a rank was paused in their rounds.
    latencies: VecDeque<f64>,
    /// For each round under way, the seconds after which a share of it is late.
    allowances: VecDeque<f64>,
    pub costs: Costs,
}

/// The verdict on a round that some rank has not finished, or whose spot check has failed.
pub fn objection(round: &Round, collection: &Collection, roster: &Roster) -> Option<Verdict> {
    let reports = &collection.reports;
    let first_with = |fate: Fate| reports.iter().position(|report| report.fate == fate);
    // No host is to blame, and another launch would meet the same cell.
    if first_with(Fate::BadInput).is_some() {
        let error = Error::input("a formula has failed, so the run has ended; the work so far is saved");
        return Some(Cause::Failure(error).into());
    }
    if let Some(rank) = first_with(Fate::Failed) {
        let cause = Cause::FailedShare(format!("{} failed", roster.describe(&[rank])));
        return Some(Verdict { cause, suspects: roster.hosts_of(&[rank]) });
    }
    if let Some(rank) = first_with(Fate::Signalled) {
        return Some(Cause::Signal(format!("a signal to {}", roster.describe(&[rank]))).into());
    }
    if first_with(Fate::OutOfTime).is_some() {
        return Some(Cause::OutOfTime("the time limit").into());
    }
    if round.probes.is_empty() {
        return None;
    }
    let digests: Vec<_> = reports.iter().filter_map(Report::digest).collect();
    let ranks = spot_check::dissenters(roster, &digests);
    let text = match ranks.len() {
        0 => return None,
        all if all == reports.len() => {
            format!("a spot check failed, with no majority among {}", roster.describe(&ranks))
        }
        _ => format!("a spot check failed: the sums of {} differ from the others'", roster.describe(&ranks)),
    };
    Some(Verdict { cause: Cause::Dissent(text), suspects: roster.hosts_of(&ranks) })
}

impl Rounds {
    pub fn new(run: &Run, roster: &Roster, age: f64) -> Self {
        let ranks = roster.members.len();
        Self {
            work: Arc::new(Work::of(run)),
            schedule: Schedule::new(&run.rows),
            shares: Shares::new(ranks, roster.threads()),
            speeds: Speeds::new(ranks, age),
            spot_checks: (ranks > 1).then(|| SpotChecks::new(run.rows.len())),
            unchecked: Vec::new(),
            began_at: age,
            handed_at: age,
            collected_at: age,
            latencies: VecDeque::new(),
            allowances: VecDeque::new(),
            delays: Delays::new(ranks),
            costs: Costs { threads: roster.threads(), ..Costs::default() },
        }
    }

    pub fn work(&self) -> Arc<Work> {
        Arc::clone(&self.work)
    }

    /// The seconds since the first round.
    pub fn elapsed(&self, age: f64) -> f64 {
        age - self.began_at
    }

    pub fn note_handing_out(&mut self, age: f64) {
        self.handed_at = age;
    }

    /// The seconds after which the rounds under way are late.
    pub fn allowance(&self) -> f64 {
        self.allowances.iter().sum()
    }

    /// The longest time that exchanges have lately taken more than once. A single delay says nothing of the next.
    fn latency(&self) -> f64 {
        let mut latencies = Vec::from(self.latencies.clone());
        latencies.sort_by(|a, b| b.total_cmp(a));
        latencies.get(1).copied().unwrap_or(0.0)
    }

    /// The next round of a launch that must stop in so many seconds.
    pub fn next(&mut self, books: &Books, seconds_left: f64, age: f64) -> Arc<Round> {
        let affordable = books.spending.as_ref().map_or(f64::INFINITY, |spending| spending.seconds_left(age));
        let seconds_left = seconds_left.min(affordable);
        let elapsed = self.elapsed(age);
        let to_hide_exchanges = (EXCHANGES_PER_ROUND * self.latency()).min(LONGEST_HIDING_ROUND);
        let to_hold_blocks = (BLOCKS_PER_ROUND * self.schedule.longest_block()).min(LONGEST_HIDING_ROUND);
        let wanted =
            (SHARE_OF_TIME_RUN * elapsed).min(LONGEST_ROUND).max(to_hide_exchanges).max(to_hold_blocks);
        let seconds = wanted.min(SHARE_OF_TIME_LEFT * seconds_left).max(SHORTEST_ROUND);
        let least_seconds = to_hide_exchanges.max(SHORTEST_ROUND / 3.0);
        let speed = self.shares.speed();
        let rows = &books.run().rows;
        let slices = self.schedule.next(rows, seconds * speed, least_seconds * speed);

        let mut probes = Vec::new();
        if let Some(spot_checks) = &mut self.spot_checks {
            let occasion = Occasion { now: elapsed, seconds_left, is_last: self.schedule.is_exhausted(rows) };
            let probe_seconds =
                |row: usize| self.work.rows[row].probe_share() * self.schedule.seconds(row, &(0..1));
            probes = spot_checks.probes(&slices, occasion, probe_seconds);
        }
        let core_seconds: f64 =
            slices.iter().map(|slice| self.schedule.seconds(slice.row, &slice.blocks)).sum();
        // A rank may get one block of each slice more than its share. A host that crawls inflates these costs.
        let odd_blocks: f64 = slices.iter().map(|slice| self.schedule.seconds(slice.row, &(0..1))).sum();
        self.allowances.push_back(LATE * (core_seconds / speed + odd_blocks).min(LONGEST_HIDING_ROUND));
        Arc::new(Round { starts: self.shares.divide(core_seconds), slices, probes, age })
    }

    /// Takes in a round to which there is no [`objection`].
    pub fn take_in(
        &mut self,
        round: Arc<Round>,
        Collection { tallies, reports, bytes }: Collection,
        under_way: &Round,
        books: &mut Books,
        roster: &Roster,
        moment: &mut Moment,
    ) {
        let age = moment.age();
        let latest = reports.iter().map(|report| report.late).fold(0.0, f64::max);
        let latency = age - self.handed_at - latest;
        self.latencies.truncate(EXCHANGES_REMEMBERED - 1);
        self.latencies.push_front(reports.iter().map(|report| report.paused).fold(latency, f64::max));
        let allowance = self.allowances.pop_front().unwrap_or(0.0);
        self.delays.add(&reports, age - self.collected_at, allowance);
        self.collected_at = age;
        self.costs.rounds += 1;
        self.costs.bytes = self.costs.bytes.max(bytes);
        self.costs.latency += latency;
        self.costs.sampling_core_seconds += tallies.iter().map(Tally::core_seconds).sum::<f64>();

        // What was expected may still be a guess, and what was measured may be spoilt by a host that crawls. Both err upwards.
        let block_seconds = |(slice, tally): (&Slice, &Tally)| {
            let measured = tally.core_seconds() / (slice.blocks.end - slice.blocks.start) as f64;
            measured.min(self.schedule.seconds(slice.row, &(0..1)))
        };
        let block_seconds: Vec<f64> = round.slices.iter().zip(&tallies).map(block_seconds).collect();
        self.speeds.add(&reports, &round.loads(&block_seconds));
        self.unchecked.push(Finished { round: Arc::clone(&round), tallies });
        if !round.probes.is_empty() || self.spot_checks.is_none() {
            self.keep_unchecked(books, moment);
        }

        self.shares.learn(&reports, &self.loads(&round), &self.loads(under_way));
        if let (Some(slow_hosts), Some(entry)) =
            (self.speeds.judge(roster, self.elapsed(age), moment), books.entry())
        {
            entry.slow_hosts = Some(slow_hosts);
        }
        books.check_share(self.costs.sampling_core_seconds, self.elapsed(age), moment);
        self.revise_quotas(books, moment);
        books.core_seconds_left = self.schedule.remaining_seconds();
        moment.say(Notice::Progress(self.standing(books, age)));
    }

    /// Makes the rounds part of the run, which the next checkpoint will hold.
    fn keep_unchecked(&mut self, books: &mut Books, moment: &Moment) {
        for Finished { round, tallies } in self.unchecked.drain(..) {
            for (slice, tally) in round.slices.iter().zip(&tallies) {
                let row = &mut books.change(moment.now).rows[slice.row];
                row.absorb(slice.blocks.end - slice.blocks.start, tally);
                self.schedule.revise(slice.row, row);
            }
        }
    }

    /// Under a budget, this must follow every round before the run is saved, which could else be taken for complete.
    fn revise_quotas(&mut self, books: &mut Books, moment: &Moment) {
        let Some(mut spending) = books.spending.take() else { return };
        let age = moment.age();
        let record = Record {
            elapsed: self.elapsed(age),
            sampled: self.costs.sampling_core_seconds,
            unchecked: self.unchecked.iter().flat_map(|round| &round.tallies).map(Tally::core_seconds).sum(),
            needed: self.schedule.remaining_seconds(),
        };
        if let Some(means) = spending.means_if_due(books.run(), &record, age) {
            let run = books.change(moment.now);
            budget::plan(run, &spending.paces(run, self.schedule.issued()), means);
            for (index, row) in run.rows.iter().enumerate() {
                self.schedule.revise(index, row);
            }
        }
        books.spending = Some(spending);
    }

    /// Each rank's expected core-seconds in a round.
    fn loads(&self, round: &Round) -> Vec<f64> {
        let block_seconds = round.slices.iter().map(|slice| self.schedule.seconds(slice.row, &(0..1)));
        round.loads(&block_seconds.collect::<Vec<f64>>())
    }

    fn standing(&self, books: &Books, age: f64) -> Standing {
        let done = books.run().core_seconds();
        let left = books.core_seconds_left;
        let mut standing = Standing {
            elapsed: self.elapsed(age),
            fraction_done: done / (done + left),
            seconds_left: left / self.shares.speed(),
            balance: None,
        };
        if let Some(spending) = &books.spending {
            let balance = Balance { spent: spending.spent(age), left: spending.left(age).max(0.0) };
            standing.balance = Some(balance);
            if books.run().will_spend_its_budget() {
                standing.fraction_done = balance.spent / (balance.spent + balance.left);
                standing.seconds_left = spending.seconds_left(age).max(0.0);
            }
        }
        standing
    }
}
