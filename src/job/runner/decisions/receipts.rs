//! When a rank writes a receipt, so that a launch is charged in full however it ends.
//!
//! Rank 0 and its deputy each renew one twice a second, and so does a supervisor. The next launch adds them to the ledger.

use std::ffi::OsString;

use serde::{Deserialize, Serialize};

use super::health::roster::Roster;
use super::protocol::Action;
use super::tariff::Tariff;
use super::{Brief, Moment};
use crate::job::store::receipt::{Receipt, SLACK};

/// The seconds between two receipts.
pub const INTERVAL: f64 = 0.5;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Receipts {
    /// The output folder. Unlike a path, this type can be sent even if it is not Unicode.
    folder: OsString,
    latest: Receipt,
    /// The age at which the next one is due.
    next_at: f64,
    /// That of the tariff.
    lead: f64,
    is_supervised: bool,
}

impl Receipts {
    pub fn new(folder: OsString, brief: &Brief, roster: &Roster) -> Self {
        let Tariff { started, cores, lead } = brief.tariff(roster);
        let latest = Receipt { started, cores, seconds: 0.0, is_entered: false };
        Self { folder, latest, next_at: SLACK, lead, is_supervised: brief.supervised.is_some() }
    }

    /// Call this once the launch is in the folder's ledger.
    pub fn note_entry(&mut self) {
        self.latest.is_entered = true;
    }

    /// Call this as the ranks begin to leave, so that no receipt comes while rank 0 discards them.
    pub fn hold_back(&mut self, moment: &Moment) {
        self.next_at = self.next_at.max(moment.age() + INTERVAL);
    }

    pub fn write_if_due(&mut self, moment: &mut Moment) {
        if moment.age() >= self.next_at {
            self.write(moment);
        }
    }

    fn write(&mut self, moment: &mut Moment) {
        self.latest.seconds = self.lead + moment.age();
        self.next_at = moment.age() + INTERVAL;
        moment.act(Action::WriteReceipt { folder: Some(self.folder.clone().into()), receipt: self.latest });
    }

    pub fn discard(&self, up_to: Receipt, moment: &mut Moment) {
        moment.act(Action::DiscardReceipts { folder: self.folder.clone().into(), up_to });
    }

    /// Leaves a last receipt, or none if the launch needs none for its first so many seconds.
    ///
    /// A supervisor is billed for longer, and does that itself.
    pub fn close(&mut self, covered: f64, moment: &mut Moment) {
        let seconds = covered + SLACK;
        if self.is_supervised {
            if covered.is_infinite() {
                moment.act(Action::NoteExemption);
            }
        } else if moment.age() > seconds {
            self.write(moment);
        } else {
            self.discard(Receipt { seconds, ..self.latest }, moment);
        }
    }
}
