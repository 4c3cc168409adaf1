//! Finds the ranks that hold up an exchange, which a collective cannot tell.
//!
//! A rank that has waited for some seconds sends rank 0 a note. Those that send none are stalled.

use mpi::request::{Request, StaticScope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Source};

use crate::job::runner::clock::awake_seconds;

/// The seconds between the notes of a waiting rank.
const NOTE_EVERY: f64 = 3.0;
/// The seconds of waiting after which a rank without notes is named.
const SILENCE: f64 = 10.0;
/// Rank 0 gets longer, as it may be waiting for the output folder.
const SILENCE_OF_RANK_0: f64 = 30.0;

/// All times are on the awake clock.
#[derive(Default)]
pub struct RollCall {
    /// On rank 0, when each rank's latest note came.
    heard_at: Vec<f64>,
    /// On the others, a note that rank 0 has not yet taken.
    note: Option<Request<'static, u8>>,
    sent_at: f64,
}

impl RollCall {
    /// Call this over and over while waiting. `waited` is in seconds.
    pub fn poll(&mut self, ranks: &SimpleCommunicator, waited: f64) {
        if ranks.rank() == 0 {
            self.heard_at.resize(ranks.size() as usize, 0.0);
            while let Some((note, status)) = ranks.any_process().immediate_matched_probe() {
                note.matched_receive::<u8>();
                self.heard_at[status.source_rank() as usize] = awake_seconds();
            }
        } else if let Some(note) = self.note.take() {
            self.note = note.test().err();
        } else if waited > NOTE_EVERY && awake_seconds() > self.sent_at + NOTE_EVERY {
            self.note = Some(ranks.process_at_rank(0).immediate_synchronous_send(StaticScope, &0));
            self.sent_at = awake_seconds();
        }
    }

    pub fn has_note_under_way(&self) -> bool {
        self.note.is_some()
    }

    /// Forgets a note that was sent during the job's very last wait. Dropping it would panic.
    pub fn abandon(&mut self) {
        std::mem::forget(self.note.take());
    }

    /// The seconds of waiting after which this rank reports silent ones. Rank 1 speaks for rank 0.
    pub fn patience(rank: usize) -> f64 {
        [SILENCE, SILENCE_OF_RANK_0].get(rank).copied().unwrap_or(f64::INFINITY)
    }

    /// Such as "rank 2", if this rank knows of any that is silent.
    pub fn silent_ranks(&self) -> Option<String> {
        const MOST_NAMED: usize = 8;
        let is_old = |time: f64| awake_seconds() > time + 2.0 * NOTE_EVERY;
        let mut silent: Vec<usize> =
            (1..self.heard_at.len()).filter(|&rank| is_old(self.heard_at[rank])).collect();
        silent.extend((self.note.is_some() && is_old(self.sent_at)).then_some(0));
        let named: Vec<String> = silent.iter().take(MOST_NAMED).map(usize::to_string).collect();
        match silent.len() {
            0 => None,
            1 => Some(format!("rank {}", named[0])),
            2..=MOST_NAMED => Some(format!("ranks {}", named.join(", "))),
            count => Some(format!("ranks {} and {} more", named.join(", "), count - MOST_NAMED)),
        }
    }
}
