//! The exchange that all ranks go through together.
//!
//! Round k + 1 is handed out before round k is collected, so workers always have blocks
//! in hand while the main threads talk.

use tracing::error;

use super::maxima::{CheckReport, Interrupted, Maxima, Report};
use super::pool::{Ending, Pool, Ticket};
use super::work::{Round, Work};
use crate::error::Result;
use crate::job::runner::clock::awake_seconds;
use crate::job::runner::health::test_fault;
use crate::job::runner::stopping::signals;
use crate::job::runner::world::{Idle, World};
use crate::math::lanes::chosen_level;
use crate::monte_carlo::tally::Tally;

/// A round, summed over the ranks.
pub struct RoundResult {
    pub round: Round,
    /// If any rank was interrupted, the tallies are incomplete.
    pub interrupted: Interrupted,
    pub tallies: Vec<Tally>,
    pub reports: Vec<Report>,
    /// One for each rank if the round had a spot check, and otherwise none.
    pub checks: Vec<CheckReport>,
    /// The processor time that a thread of rank 0 spent on that check.
    pub check_seconds: f64,
    /// The bytes that each rank sent.
    pub bytes: usize,
    /// The seconds from the slowest rank's last block until rank 0 had the sums.
    pub latency: f64,
}

/// A round that the workers have been given.
struct UnderWay {
    round: Round,
    ticket: Ticket,
}

pub struct RoundRunner<'a> {
    world: &'a dyn World,
    /// This rank and its host, for messages.
    name: &'a str,
    pool: Pool,
    under_way: Option<UnderWay>,
    started_at: f64,
}

impl<'a> RoundRunner<'a> {
    pub fn new(world: &'a dyn World, name: &'a str, work: Work, threads: u32) -> Result<Self> {
        test_fault::panic_on_request("main");
        let pool = Pool::start(work, chosen_level()?, threads)?;
        Ok(Self { world, name, pool, under_way: None, started_at: awake_seconds() })
    }

    /// Starts a round, and collects the one before it for rank 0.
    pub fn advance(&mut self, next: Round, idle: Idle) -> Option<RoundResult> {
        let start = awake_seconds();
        let rank = self.world.rank();
        let ticket = self.pool.submit(&next, rank);
        let UnderWay { round, ticket } = self.under_way.replace(UnderWay { round: next, ticket })?;

        // Finish this rank's share of the earlier round.
        let mut maxima = Maxima::new(round.slices.len(), self.world.size(), !round.probes.is_empty());
        let mut check_seconds = 0.0;
        let mut tallies = self.pool.empty_tallies(&round);
        match self.pool.wait(ticket, idle) {
            Ending::Done(share) => {
                tallies = share.tallies;
                maxima.reports[rank].busy = share.seconds;
                check_seconds = share.check_seconds;
                if let Some(check) = maxima.checks.get_mut(rank) {
                    *check = CheckReport { digest: share.digest, awake: awake_seconds() - self.started_at };
                }
            }
            Ending::Stopped if signals::received().is_some() => maxima.interrupted.by_signal = Some(rank),
            Ending::Stopped => maxima.interrupted.by_time_limit = Some(rank),
            Ending::Failed(cause) => {
                error!("{}: {cause}", self.name);
                maxima.interrupted.by_failure = Some(rank);
            }
        }
        maxima.reports[rank].late = awake_seconds() - start;

        // Combine it with the other ranks' shares, in one reduction by maximum and one by sum.
        let mut limbs = Vec::new();
        maxima.largest_weights = tallies.iter().map(|tally| tally.pack(&mut limbs)).collect();
        let packed = maxima.pack();
        let bytes = size_of_val(&limbs[..]) + size_of_val(&packed[..]);
        let packed = self.world.max(packed, idle);
        if !tallies.is_empty() {
            limbs = self.world.sum(limbs, idle);
        }
        if rank != 0 {
            return None;
        }

        maxima.unpack(&packed);
        let mut limbs = limbs.into_iter();
        for (tally, largest_weight) in tallies.iter_mut().zip(maxima.largest_weights) {
            tally.unpack(&mut limbs, largest_weight);
        }
        let latest = maxima.reports.iter().map(|report| report.late).fold(0.0, f64::max);
        let latency = awake_seconds() - start - latest;
        Some(RoundResult {
            round,
            interrupted: maxima.interrupted,
            tallies,
            reports: maxima.reports,
            checks: maxima.checks,
            check_seconds,
            bytes,
            latency,
        })
    }
}
