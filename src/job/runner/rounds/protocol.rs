//! The exchange that all ranks go through together.
//!
//! Round k + 1 is handed out before round k is collected, so workers always have blocks
//! in hand while the main threads talk.

use bincode::config::standard;
use log::error;
use serde::{Deserialize, Serialize};

use super::pool::{Ending, Pool, Ticket};
use super::work::{Round, Work};
use crate::error::Result;
use crate::job::runner::clock::awake_seconds;
use crate::job::runner::stopping::signals;
use crate::job::runner::stopping::stop::Reason;
use crate::job::runner::world::{Idle, World};
use crate::math::lanes::{LEVEL_NAMES, chosen_level, level_name};
use crate::monte_carlo::tally::Tally;

#[derive(Serialize, Deserialize)]
pub enum Message {
    Plan(Work),
    Round(Round),
    Finish,
}

/// Rank 0 gives the message, and every rank gets it.
pub fn broadcast(world: &dyn World, message: Option<Message>, idle: Idle) -> Message {
    let encode = |message: Message| {
        bincode::serde::encode_to_vec(message, standard()).expect("plain data can be encoded")
    };
    let bytes = world.broadcast(message.map(encode).unwrap_or_default(), idle);
    bincode::serde::decode_from_slice(&bytes, standard()).expect("all ranks run the same release").0
}

/// What the ranks of a job have between them.
pub struct Census {
    pub threads: u64,
    /// Each SIMD level in use, with the number of its ranks.
    pub simd_levels: Vec<(&'static str, u64)>,
}

/// Only rank 0 gets a full answer.
pub fn take_census(world: &dyn World, threads: u32, idle: Idle) -> Census {
    let own = chosen_level().ok().map(level_name);
    let counts = LEVEL_NAMES.iter().map(|&name| i64::from(own == Some(name))).chain([threads.into()]);
    let counts: Vec<u64> = world.sum(counts.collect(), idle).into_iter().map(|count| count as u64).collect();
    let levels = LEVEL_NAMES.into_iter().zip(counts.iter().copied()).filter(|level| level.1 > 0);
    Census { threads: counts.last().copied().unwrap_or(0), simd_levels: levels.collect() }
}

/// Why some rank could not finish its share of a round.
#[derive(Clone, Copy)]
pub enum Interruption {
    Failure { rank: usize },
    Stop(Reason),
}

/// What a rank says of its part in a round.
#[derive(Clone, Copy)]
pub struct Report {
    /// The seconds that its share took.
    pub busy: f64,
    /// The seconds that it still needed when the next round was handed out.
    pub late: f64,
}

/// A round, summed over the ranks.
pub struct RoundResult {
    pub round: Round,
    /// If there is one, the tallies are incomplete.
    pub interruption: Option<Interruption>,
    pub tallies: Vec<Tally>,
    pub reports: Vec<Report>,
    /// What each rank sent.
    pub bytes: usize,
    /// From the slowest rank's last block until rank 0 had the sums.
    pub latency: f64,
}

pub struct RoundRunner<'a> {
    world: &'a dyn World,
    pool: Pool,
    pending: Option<(Round, Ticket)>,
}

impl<'a> RoundRunner<'a> {
    pub fn new(world: &'a dyn World, work: Work, threads: u32) -> Result<Self> {
        crate::job::runner::health::test_fault::panic_on_request("main");
        Ok(Self { world, pool: Pool::start(work, chosen_level()?, threads)?, pending: None })
    }

    /// Starts a round, and collects the one before it for rank 0.
    pub fn advance(&mut self, next: Round, stopping: Idle) -> Option<RoundResult> {
        let (start, rank) = (awake_seconds(), self.world.rank());
        let ticket = self.pool.submit(&next, rank);
        let (round, ticket) = self.pending.replace((next, ticket))?;
        let (ending, mut tallies) = self.pool.wait(ticket, stopping);
        // A rank that is interrupted writes its number, plus one, into the flag for the cause.
        let (mut flags, mut busy) = ([0.0; 3], 0.0);
        let [failed, signalled, timed_out] = &mut flags;
        match ending {
            Ending::Done(seconds) => busy = seconds,
            Ending::Stopped if signals::received().is_some() => *signalled = (rank + 1) as f64,
            Ending::Stopped => *timed_out = (rank + 1) as f64,
            Ending::Failed(cause) => {
                error!("rank {rank}: {cause}");
                *failed = (rank + 1) as f64;
            }
        }
        // Each rank fills its own place, so that a reduction gathers the reports. Open MPI's
        // own gather would make rank 0 receive from every rank in turn.
        let mut reports = vec![[0.0; 2]; self.world.size()];
        reports[rank] = [busy, awake_seconds() - start];
        let mut limbs = Vec::new();
        let largest: Vec<f64> = tallies.iter().map(|tally| tally.pack(&mut limbs)).collect();
        let maxima = [&flags[..], &largest, reports.as_flattened()].concat();
        let bytes = size_of_val(&limbs[..]) + size_of_val(&maxima[..]);
        let maxima = self.world.max(maxima, stopping);
        if !tallies.is_empty() {
            limbs = self.world.sum(limbs, stopping);
        }

        let (flags, maxima) = maxima.split_first_chunk::<3>()?;
        let interruption = match flags.map(|flag| (flag as usize).checked_sub(1)) {
            [Some(rank), _, _] => Some(Interruption::Failure { rank }),
            [_, Some(rank), _] => Some(Interruption::Stop(Reason::SignalToRank(rank))),
            [_, _, timed_out] => timed_out.map(|_| Interruption::Stop(Reason::TimeLimit)),
        };
        let ((largest, reports), mut limbs) = (maxima.split_at(tallies.len()), limbs.into_iter());
        tallies.iter_mut().zip(largest).for_each(|(tally, &largest)| tally.unpack(&mut limbs, largest));
        let reports: Vec<Report> =
            reports.as_chunks().0.iter().map(|&[busy, late]| Report { busy, late }).collect();
        let latency = awake_seconds() - start - reports.iter().map(|report| report.late).fold(0.0, f64::max);
        Some(RoundResult { round, interruption, tallies, reports, bytes, latency })
    }
}
