//! When to save, and what to do while the output folder cannot take the work.

use std::path::PathBuf;
use std::time::Duration;

use log::{debug, info, warn};

use crate::error::{Error, Result};
use crate::job::runner::clock::awake_seconds;
use crate::job::store::Run;
use crate::job::store::folder::Folder;
use crate::job::store::rescue::Rescue;
use crate::support::text::duration::describe;

/// The seconds for which a run goes on while nothing at all can be saved.
const PATIENCE: f64 = 600.0;
/// The seconds for which the last save is tried again. This fits within the grace.
const FINAL_PATIENCE: f64 = 15.0;
/// The seconds between tries while nothing can be saved.
const RETRY: f64 = 2.0;
/// Rounds take a second, so after this many without news a rank has stalled, and an abort may follow.
const STALL: f64 = 5.0;

/// All times are on the awake clock.
pub struct Saver {
    folder: Folder,
    rescue: Rescue,
    checkpoint_every: f64,
    /// The first checkpoints come sooner, so that `status` has something to show.
    interval: f64,
    next_at: f64,
    /// When the run last changed, if the output folder lacks that change.
    changed_at: Option<f64>,
    tried_at: f64,
    /// Since when no folder has taken the work.
    failing_since: Option<f64>,
    /// The rescue folder that was last named to the user, once there is trouble.
    reported: Option<Option<PathBuf>>,
}

impl Saver {
    pub fn new(folder: Folder, checkpoint_every: f64) -> Self {
        let (now, interval) = (awake_seconds(), checkpoint_every / 12.0);
        Self {
            rescue: Rescue::new(folder.path()),
            folder,
            checkpoint_every,
            interval,
            next_at: now + interval,
            changed_at: None,
            tried_at: now,
            failing_since: None,
            reported: None,
        }
    }

    pub fn note_change(&mut self) {
        self.changed_at = Some(awake_seconds());
    }

    fn save_in_folder(&mut self, run: &Run) -> Result<()> {
        let start = awake_seconds();
        self.folder.save(run)?;
        debug!("saved in {:.1} ms", 1e3 * (awake_seconds() - start));
        (self.changed_at, self.failing_since) = (None, None);
        self.rescue.discard();
        if self.reported.take().is_some() {
            info!("saving in {} works again, and nothing was lost", self.folder.path().display());
        }
        Ok(())
    }

    fn save_elsewhere(&mut self, run: &Run, cause: &Error) -> Option<PathBuf> {
        let place = self.rescue.save(run);
        if self.reported.replace(place.clone()).as_ref() != Some(&place) {
            match &place {
                Some(place) => warn!("{cause}; this job's work is saved in {} instead", place.display()),
                None => warn!("{cause}; the run goes on, and will try again for {}", describe(PATIENCE)),
            }
        }
        place
    }

    /// Fails only when nothing could be saved anywhere for [`PATIENCE`].
    pub fn save_if_due(&mut self, run: &Run) -> Result<()> {
        let now = awake_seconds();
        let is_due =
            |changed_at: f64| now >= self.next_at || (changed_at > self.tried_at && now > changed_at + STALL);
        if !self.changed_at.is_some_and(is_due) {
            return Ok(());
        }
        self.tried_at = now;
        self.interval = self.checkpoint_every.min(2.0 * self.interval);
        let mut pause = self.interval;
        if let Err(cause) = self.save_in_folder(run) {
            if self.save_elsewhere(run, &cause).is_some() {
                self.failing_since = None;
            } else if now - *self.failing_since.get_or_insert(now) > PATIENCE {
                return Err(cause);
            } else {
                pause = pause.min(RETRY);
            }
        }
        self.next_at = awake_seconds() + pause;
        Ok(())
    }

    /// Saves for the last time. It is an error if the work is not in the output folder.
    pub fn finish(mut self, run: &Run) -> Result<()> {
        let give_up_at = awake_seconds() + FINAL_PATIENCE;
        self.rescue.allow_temporary_folder();
        let mut place = None;
        while self.changed_at.is_some()
            && let Err(cause) = self.save_in_folder(run)
        {
            place = place.or_else(|| self.save_elsewhere(run, &cause));
            if awake_seconds() > give_up_at || (place.is_some() && self.folder.holds_another_run()) {
                let help = match place {
                    Some(place) => format!(
                        "all of this job's work is in {0}; to go on with it, use --output {0}",
                        place.display()
                    ),
                    None => {
                        "the last good checkpoint is kept; fix this, and run the same command again".into()
                    }
                };
                return Err(Error::failure(format!("{cause}\n  help: {help}")));
            }
            std::thread::sleep(Duration::from_millis(500));
        }
        Ok(())
    }
}
