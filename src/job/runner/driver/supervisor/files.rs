//! A supervisor's errands on the disk. They are done in order, on a thread of their own.

use std::fs;
use std::path::PathBuf;

use tracing::debug;

use crate::job::plan::{Overrides, Plan};
use crate::job::runner::decisions::supervisor::memory::Memory;
use crate::job::runner::decisions::supervisor::protocol::{Action, Event, Future};
use crate::job::runner::site::notes::Notes;
use crate::job::store::receipt::{self, Writer};
use crate::job::store::settle;

pub struct Files {
    pub job_id: String,
    pub plan: PathBuf,
    pub overrides: Overrides,
    /// The plan's output folder, when the plan was last read.
    pub output: PathBuf,
    pub notes: Notes,
    pub memory: Memory,
    pub receipts: Writer,
}

impl Files {
    pub fn carry_out(&mut self, errand: Action) -> Option<Event> {
        match errand {
            Action::Remember(memory) => {
                self.notes.remember(&memory);
                self.memory = memory;
            }
            Action::WriteReceipt(receipt) => self.receipts.write(&self.output, &receipt),
            Action::DiscardReceipts { up_to } => receipt::discard(&self.output, &up_to),
            Action::Listen { launch } => {
                return Some(Event::Heard { launch, word: self.notes.listen(launch) });
            }
            Action::ReadBudget { started } => {
                // The user may have edited the plan since the last launch.
                let plan = Plan::load(&self.plan, &self.overrides).ok()?;
                self.output.clone_from(&plan.output);
                _ = fs::create_dir_all(&self.output);
                return Some(Event::Budget { started, core_seconds: settle::left_before(&plan, started)? });
            }
            Action::End(ending) => self.tidy_up(ending.future),
            _ => {}
        }
        None
    }

    fn tidy_up(&mut self, future: Future) {
        if future == Future::None || (future == Future::Unknown && self.memory.is_blank()) {
            self.notes.remove();
        }
        // A job that starts again takes its receipts in then.
        if future != Future::Requeue {
            let suspects: Vec<String> = self.memory.sick.iter().cloned().collect();
            if let Err(error) = settle::settle(&self.output, &self.plan, &self.job_id, &suspects) {
                debug!("the job's last receipt stays in its folder: {error}");
            }
        }
    }
}
