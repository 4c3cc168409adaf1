//! The exchange that all ranks go through together.
//!
//! Round k + 1 is handed out before round k is collected, so workers always have blocks
//! in hand while the main threads talk.

use std::time::Instant;

use bincode::config::standard;
use serde::{Deserialize, Serialize};
use tracing::error;

use super::pool::{Ending, Pool, Ticket};
use super::work::{Round, Work};
use super::world::{Idle, World};
use crate::error::Result;
use crate::math::lanes::chosen_level;
use crate::tally::Tally;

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

#[derive(Clone, Copy, PartialEq)]
pub enum State {
    Working = 0,
    Stopped = 1,
    Failed = 2,
}

/// What a rank says of its part in a round.
#[derive(Clone, Copy)]
pub struct Report {
    pub state: State,
    pub threads: f64,
    /// The seconds that its share took.
    pub busy: f64,
    /// The seconds that it still needed when the next round was handed out.
    pub late: f64,
}

impl Report {
    fn to_words(self) -> [f64; 4] {
        [f64::from(self.state as u8), self.threads, self.busy, self.late]
    }

    fn from_words(&[state, threads, busy, late]: &[f64; 4]) -> Self {
        Self { state: [State::Working, State::Stopped, State::Failed][state as usize], threads, busy, late }
    }
}

/// A round, summed over the ranks.
pub struct Harvest {
    pub round: Round,
    pub tallies: Vec<Tally>,
    pub reports: Vec<Report>,
    /// What each rank sent.
    pub bytes: usize,
    /// From the slowest rank's last block until rank 0 had the sums.
    pub latency: f64,
}

pub struct Member<'a> {
    world: &'a dyn World,
    pool: Pool,
    pending: Option<(Round, Ticket)>,
}

impl<'a> Member<'a> {
    pub fn new(world: &'a dyn World, work: Work, threads: u32) -> Result<Self> {
        super::stop::panic_on_request("main");
        Ok(Self { world, pool: Pool::start(work, chosen_level()?, threads)?, pending: None })
    }

    /// Starts a round, and collects the one before it for rank 0.
    pub fn advance(&mut self, next: Round, stopping: Idle) -> Option<Harvest> {
        let (start, rank) = (Instant::now(), self.world.rank());
        let ticket = self.pool.submit(&next, rank);
        let (round, ticket) = self.pending.replace((next, ticket))?;
        let (ending, mut tallies) = self.pool.wait(ticket, stopping);
        let (state, busy) = match ending {
            Ending::Done(busy) => (State::Working, busy),
            Ending::Stopped => (State::Stopped, 0.0),
            Ending::Failed(cause) => {
                error!("rank {rank}: {cause}");
                (State::Failed, 0.0)
            }
        };
        let report =
            Report { state, threads: self.pool.threads() as f64, busy, late: start.elapsed().as_secs_f64() };

        let mut limbs = Vec::new();
        let mut largest: Vec<f64> = tallies.iter().map(|tally| tally.pack(&mut limbs)).collect();
        let bytes = size_of_val(&limbs[..]) + size_of_val(&largest[..]) + size_of_val(&report.to_words());
        let words = self.world.gather(report.to_words().to_vec(), stopping);
        if !tallies.is_empty() {
            largest = self.world.max(largest, stopping);
            limbs = self.world.sum(limbs, stopping);
        }
        if rank != 0 {
            return None;
        }
        let mut limbs = limbs.into_iter();
        tallies.iter_mut().zip(largest).for_each(|(tally, largest)| tally.unpack(&mut limbs, largest));
        let reports: Vec<Report> = words.as_chunks().0.iter().map(Report::from_words).collect();
        let latency =
            start.elapsed().as_secs_f64() - reports.iter().map(|report| report.late).fold(0.0, f64::max);
        Some(Harvest { round, tallies, reports, bytes, latency })
    }
}
