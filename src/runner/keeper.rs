//! Rank 0's hold on the run. It saves from inside every wait, so a stop never waits for a round.

use std::time::Instant;

use tracing::{debug, info};

use super::progress::Progress;
use super::stop::Stop;
use crate::error::{Error, Result};
use crate::store::Run;
use crate::store::folder::Folder;

pub struct Keeper<'a> {
    pub run: Run,
    pub stop: Stop<'a>,
    pub progress: Progress,
    folder: Folder,
    checkpoint_every: f64,
    /// The first checkpoints come sooner, so that `status` has something to show.
    interval: f64,
    saved_at: Instant,
    unsaved: bool,
    ending: Option<Result<()>>,
}

impl<'a> Keeper<'a> {
    pub fn new(run: Run, folder: Folder, stop: Stop<'a>, progress: Progress, checkpoint_every: f64) -> Self {
        Self {
            run,
            stop,
            progress,
            folder,
            checkpoint_every,
            interval: checkpoint_every / 12.0,
            saved_at: Instant::now(),
            unsaved: false,
            ending: None,
        }
    }

    pub fn note_change(&mut self) {
        self.unsaved = true;
    }

    fn save(&mut self) -> Result<()> {
        if std::mem::take(&mut self.unsaved) {
            let start = Instant::now();
            self.folder.save(&self.run).map_err(|error| {
                Error::failure(format!("{error}\n  help: the last good checkpoint is kept; mend this, and run the same command again"))
            })?;
            self.saved_at = Instant::now();
            self.interval = self.checkpoint_every.min(2.0 * self.interval);
            debug!("saved in {:.1} ms", 1e3 * start.elapsed().as_secs_f64());
        }
        Ok(())
    }

    /// Saves if it is time to, and tells whether the run has ended.
    pub fn tick(&mut self) -> bool {
        if self.ending.is_none() {
            if let Some(reason) = self.stop.reason() {
                self.end(Ok(reason));
            } else if self.saved_at.elapsed().as_secs_f64() >= self.interval
                && let Err(error) = self.save()
            {
                self.end(Err(error));
            }
        }
        self.ending.is_some()
    }

    /// Saves for the last time, given a reason to stop or an error. Only the first call counts.
    pub fn end(&mut self, cause: Result<&str>) {
        if self.ending.is_some() {
            return;
        }
        let saved = self.save();
        self.progress.clear();
        if let (Ok(reason), Ok(()), false) = (&cause, &saved, self.run.complete()) {
            info!("stopped by {reason}, and saved; run the same command to resume");
        }
        self.ending = Some(saved.and(cause.map(|_| ())));
    }

    pub fn finish(self) -> Result<Run> {
        self.ending.unwrap_or(Ok(())).map(|()| self.run)
    }
}
