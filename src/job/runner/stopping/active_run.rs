//! The run that rank 0 is working on. It can be saved from inside every wait, so a stop never waits for a round.

use log::info;

use super::saver::Saver;
use super::stop::{Reason, Stop};
use crate::error::{EXIT_STOPPED, Error, Result};
use crate::job::runner::progress::Progress;
use crate::job::store::Run;

/// The exit code of a run that ends like this.
pub fn exit_code(outcome: std::result::Result<&Run, &Error>) -> u8 {
    outcome.map_or_else(|error| error.exit_code(), |run| if run.complete() { 0 } else { EXIT_STOPPED })
}

pub struct ActiveRun<'a> {
    pub run: Run,
    pub stop: &'a Stop,
    pub progress: Progress,
    /// `None` once the run has ended, so that the folder is free however the job goes on to end.
    saver: Option<Saver>,
    outcome: Result<()>,
}

impl<'a> ActiveRun<'a> {
    pub fn new(run: Run, saver: Saver, stop: &'a Stop, progress: Progress) -> Self {
        Self { run, stop, progress, saver: Some(saver), outcome: Ok(()) }
    }

    pub fn note_change(&mut self) {
        if let Some(saver) = &mut self.saver {
            saver.note_change();
        }
    }

    /// Saves if it is time to, and tells whether the run has ended.
    pub fn tick(&mut self) -> bool {
        if let Some(reason) = self.stop.reason() {
            self.end(Ok(Some(reason)));
        } else if let Some(Err(error)) = self.saver.as_mut().map(|saver| saver.save_if_due(&self.run)) {
            self.end(Err(error));
        }
        self.saver.is_none()
    }

    /// Saves for the last time, given an error or any reason to stop early. Only the first call counts.
    pub fn end(&mut self, cause: Result<Option<Reason>>) {
        let Some(saver) = self.saver.take() else { return };
        self.progress.clear();
        let saved = saver.finish(&self.run);
        if let (Ok(Some(reason)), Ok(()), false) = (&cause, &saved, self.run.complete()) {
            info!("stopped by {reason}, and saved; run the same command to resume");
        }
        self.outcome = saved.and(cause.map(drop));
        self.stop.begin_grace(exit_code(self.outcome.as_ref().map(|()| &self.run)));
    }

    pub fn finish(self) -> Result<Run> {
        self.outcome.map(|()| self.run)
    }
}
