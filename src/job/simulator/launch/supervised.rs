//! What passes between a launch and the supervised job that it is in.

use nix::sys::signal::Signal;

use super::Launch;
use crate::job::runner::decisions::supervisor::protocol::Word;
use crate::job::simulator::batch::Order;
use crate::job::simulator::history::DiskState;

impl Launch<'_, '_> {
    /// Runs the job up to now, and does to the ranks what it orders.
    pub(super) fn follow_the_job(&mut self) {
        let Some(batch) = &mut self.batch else { return };
        batch.can_write_receipts = self.disk.state != DiskState::Failing;
        batch.advance(self.now - self.batch_at, self.folder);
        self.batch_at = self.now;
        for order in std::mem::take(&mut batch.orders) {
            match order {
                Order::Signal(signal) => {
                    self.trace(|| format!("the supervisor sends {signal}"));
                    self.outcome.was_terminated |= signal == Signal::SIGTERM;
                    self.signal_all(signal);
                }
                Order::Terminate => self.terminate(),
                Order::Kill => {
                    self.outcome.was_terminated = true;
                    self.kill_all();
                }
            }
        }
    }

    pub(super) fn tell_the_supervisor(&mut self, rank: usize, write: impl FnOnce(&mut Word)) {
        if let Some(batch) = self.batch.as_mut().filter(|_| !self.processes[rank].is_unplugged) {
            write(&mut batch.word);
        }
    }

    /// Call this once the launcher has done what it can to end the ranks. The job goes on without any that are left.
    pub(super) fn leave_the_job(&mut self) {
        // After an abort, srun waits for frozen ranks. It always waits for a host that it cannot reach.
        let has_aborted = !self.outcome.verdicts.is_empty();
        let is_held_up =
            self.processes.iter().any(|process| (process.is_lost && has_aborted) || process.is_unplugged);
        if let Some(batch) = self.batch.take() {
            batch.advance(self.now - self.batch_at, self.folder);
            batch.note_the_ranks_end(is_held_up);
        }
    }
}
