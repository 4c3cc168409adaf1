//! What a job remembers from one launch to the next, also when it is requeued.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::meter::Span;
use super::protocol::Report;
use crate::job::runner::decisions::verdict::Sequel;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Memory {
    /// The hosts to leave out.
    pub sick: BTreeSet<String>,
    /// The hosts that have crashed once. MPI libraries do that now and then on sound hosts.
    crashed: BTreeSet<String>,
    /// The launches since the last that made progress.
    pub fruitless: u32,
    /// What the latest launch is charged. A standby needs it for the last receipt.
    pub span: Option<Span>,
}

impl Memory {
    pub fn note_suspects(&mut self, report: &Report) {
        for host in &report.suspects {
            let is_forgiven = report.sequel == Sequel::AgainAfterCrash && self.crashed.insert(host.clone());
            if !is_forgiven {
                self.sick.insert(host.clone());
            }
        }
    }

    /// Whether a later start of the job would act as if it were the first.
    pub fn is_blank(&self) -> bool {
        self.sick.is_empty() && self.crashed.is_empty() && self.fruitless == 0
    }
}
