//! Simulated notes. One lies waiting for as long as its receiver cannot take it.

use std::collections::{BTreeMap, BTreeSet};

use super::Launch;
use super::agenda::Step;
use crate::job::runner::decisions::protocol::{Event, Note};

pub struct Letter {
    from: usize,
    to: usize,
    note: Note,
}

#[derive(Default)]
pub struct Post {
    waiting: Vec<Letter>,
    /// For each rank, those that have sent it a note. Over TCP, each of them costs it a socket.
    senders: BTreeMap<usize, BTreeSet<usize>>,
}

impl Launch<'_, '_> {
    pub(super) fn send(&mut self, from: usize, to: usize, note: Note) {
        let senders = self.post.senders.entry(to).or_default();
        senders.insert(from);
        self.outcome.most_sockets = self.outcome.most_sockets.max(senders.len());
        self.after(self.setting.history.cluster.hop, Step::Deliver(Letter { from, to, note }));
    }

    pub(super) fn deliver(&mut self, letter: Letter) {
        let Letter { from, to, .. } = letter;
        if self.processes[to].is_running() && self.exchanges.takes_notes(to) && self.are_connected(from, to) {
            self.tell(to, Event::Note(letter.note));
            self.tell(from, Event::NoteTaken { by: to });
        } else {
            self.post.waiting.push(letter);
        }
    }

    /// Call this when some rank can take notes again.
    pub(super) fn retry_notes(&mut self) {
        for letter in std::mem::take(&mut self.post.waiting) {
            self.after(self.setting.history.cluster.hop, Step::Deliver(letter));
        }
    }
}
