//! When to save, and what to do while the output folder cannot take the work.

use std::path::PathBuf;
use std::time::Duration;

use tracing::{debug, info, warn};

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
/// The first checkpoint comes after this share of the usual interval, so that `status` has something to show.
const FIRST_INTERVAL: f64 = 1.0 / 12.0;

/// What the user was last told about the output folder.
#[derive(PartialEq)]
enum Trouble {
    None,
    /// The work is in this rescue folder.
    Rescued(PathBuf),
    Unsaved,
}

/// All times are on the awake clock.
pub struct Saver {
    folder: Folder,
    rescue: Rescue,
    checkpoint_every: f64,
    /// It doubles with each checkpoint, up to `checkpoint_every`.
    interval: f64,
    next_at: f64,
    /// When the run last changed, if the output folder lacks that change.
    changed_at: Option<f64>,
    tried_at: f64,
    /// Since when no folder has taken the work.
    failing_since: Option<f64>,
    trouble: Trouble,
}

impl Saver {
    pub fn new(folder: Folder, checkpoint_every: f64) -> Self {
        let now = awake_seconds();
        let interval = FIRST_INTERVAL * checkpoint_every;
        Self {
            rescue: Rescue::new(folder.path()),
            folder,
            checkpoint_every,
            interval,
            next_at: now + interval,
            changed_at: None,
            tried_at: now,
            failing_since: None,
            trouble: Trouble::None,
        }
    }

    pub fn note_change(&mut self) {
        self.changed_at = Some(awake_seconds());
    }

    fn save_in_folder(&mut self, run: &Run) -> Result<()> {
        let start = awake_seconds();
        self.folder.save(run)?;
        let seconds = awake_seconds() - start;
        debug!(seconds, "saved in {:.1} ms", 1e3 * seconds);
        self.changed_at = None;
        self.failing_since = None;
        self.rescue.discard();
        if self.trouble != Trouble::None {
            self.trouble = Trouble::None;
            info!("saving in {} works again, and nothing was lost", self.folder.path().display());
        }
        Ok(())
    }

    /// Returns the rescue folder, if one took the work.
    fn save_elsewhere(&mut self, run: &Run, cause: &Error) -> Option<PathBuf> {
        let place = self.rescue.save(run);
        let trouble = place.clone().map_or(Trouble::Unsaved, Trouble::Rescued);
        if trouble != self.trouble {
            self.trouble = trouble;
            match &place {
                Some(place) => warn!("{cause}; this job's work is saved in {} instead", place.display()),
                None => warn!("{cause}; the run goes on, and will try again for {}", describe(PATIENCE)),
            }
        }
        place
    }

    pub fn is_due(&self) -> bool {
        let Some(changed_at) = self.changed_at else { return false };
        let now = awake_seconds();
        let has_stalled = changed_at > self.tried_at && now > changed_at + STALL;
        now >= self.next_at || has_stalled
    }

    /// Saves a run that goes on. It fails only when nothing could be saved anywhere for [`PATIENCE`].
    pub fn save(&mut self, run: &Run) -> Result<()> {
        let now = awake_seconds();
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

    /// Saves a run that has ended. It is an error if the work is not in the output folder.
    pub fn save_finally(&mut self, run: &Run) -> Result<()> {
        let give_up_at = awake_seconds() + FINAL_PATIENCE;
        self.rescue.allow_temporary_folder();
        let mut place = None;
        while let Err(cause) = self.save_in_folder(run) {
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
