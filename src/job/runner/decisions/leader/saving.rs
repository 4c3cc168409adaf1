//! When to save, and for how long to go on while the output folder cannot take the work.

use std::path::PathBuf;

use crate::error::{Error, Result};
use crate::job::runner::decisions::Moment;
use crate::job::runner::decisions::notice::Notice;
use crate::job::runner::decisions::protocol::{Place, SaveKind};
use crate::support::text::duration::describe;

/// The seconds for which a run goes on while nothing at all can be saved.
const PATIENCE: f64 = 600.0;
/// The seconds for which the opening, the first save and the last are each tried again. This fits within the grace.
pub const SHORT_PATIENCE: f64 = 15.0;
/// The seconds between tries while nothing can be saved.
const RETRY: f64 = 2.0;
/// The seconds between those tries.
pub const QUICK_RETRY: f64 = 0.5;
/// Rounds take a second, so after this many without news a rank has stalled, and an abort may follow.
const STALL: f64 = 5.0;
/// The first checkpoint comes after this share of the usual interval, so that `status` has something to show.
const FIRST_INTERVAL: f64 = 1.0 / 12.0;

/// What the next save is for.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Opening(SaveKind),
    Running,
    /// It has to hold all the work, and is tried until this time.
    Closing {
        give_up_at: f64,
    },
    /// The work is saved, so a further save only amends the ledger, and is tried once.
    Closed,
    /// The disk has failed for too long.
    GivenUp,
}

/// A save that has begun.
#[derive(Clone, Copy)]
struct UnderWay {
    since: f64,
    stage: Stage,
}

/// What the user was last told about the output folder.
#[derive(PartialEq)]
enum Trouble {
    None,
    /// The work is in this rescue folder.
    Rescued(PathBuf),
    Unsaved,
}

pub struct Saving {
    output: PathBuf,
    stage: Stage,
    under_way: Option<UnderWay>,
    checkpoint_every: f64,
    /// It doubles with each checkpoint, up to `checkpoint_every`.
    interval: f64,
    next_at: f64,
    /// Whether the output folder lacks something that no save under way has.
    is_behind: bool,
    /// When the run last took in work, unless a save has been tried since.
    changed_at: Option<f64>,
    /// Since when no folder has taken the work.
    failing_since: Option<f64>,
    trouble: Trouble,
}

impl Saving {
    pub fn new(output: PathBuf, first: SaveKind, checkpoint_every: f64) -> Self {
        Self {
            output,
            stage: Stage::Opening(first),
            under_way: None,
            checkpoint_every,
            interval: FIRST_INTERVAL * checkpoint_every,
            next_at: 0.0,
            is_behind: true,
            changed_at: None,
            failing_since: None,
            trouble: Trouble::None,
        }
    }

    pub fn has_saved(&self) -> bool {
        !matches!(self.stage, Stage::Opening(_))
    }

    pub fn under_way_since(&self) -> Option<f64> {
        self.under_way.map(|save| save.since)
    }

    pub fn is_settled(&self) -> bool {
        self.under_way.is_none() && (!self.is_behind || self.stage == Stage::GivenUp)
    }

    pub fn note_change(&mut self, now: f64) {
        self.is_behind = true;
        self.changed_at = Some(now);
    }

    /// Asks for a save as soon as the disk is free.
    pub fn hurry(&mut self) {
        self.is_behind = true;
        self.next_at = 0.0;
    }

    /// Asks for the last save.
    pub fn close(&mut self, now: f64) {
        if self.stage != Stage::GivenUp {
            self.stage = Stage::Closing { give_up_at: now + SHORT_PATIENCE };
            self.hurry();
        }
    }

    /// Asks for a save after the last, if that succeeded.
    pub fn amend(&mut self) {
        if self.stage == Stage::Closed {
            self.hurry();
        }
    }

    /// The kind of the save that begins now, if one does.
    pub fn begin_if_due(&mut self, now: f64) -> Option<SaveKind> {
        let has_stalled = self.changed_at.is_some_and(|changed_at| now > changed_at + STALL);
        if self.under_way.is_some() || !self.is_behind || (now < self.next_at && !has_stalled) {
            return None;
        }
        let kind = match self.stage {
            Stage::Opening(kind) => kind,
            Stage::Running => {
                self.interval = self.checkpoint_every.min(2.0 * self.interval);
                SaveKind::Periodic
            }
            Stage::Closing { .. } | Stage::Closed => SaveKind::Last,
            Stage::GivenUp => return None,
        };
        self.under_way = Some(UnderWay { since: now, stage: self.stage });
        self.is_behind = false;
        self.changed_at = None;
        self.next_at = f64::INFINITY;
        Some(kind)
    }

    /// Takes in where a save went. It is an error if the launch must end without its work in the output folder.
    pub fn note_place(&mut self, place: Place, moment: &mut Moment) -> Result<()> {
        let now = moment.now;
        let Some(UnderWay { stage, .. }) = self.under_way.take() else { return Ok(()) };
        // The launch has begun to end meanwhile, so another save follows at once.
        if stage != self.stage || stage == Stage::Closed {
            return Ok(());
        }
        self.report(&place, moment);
        self.is_behind |= !matches!(place, Place::Output);
        let mut pause = self.interval;
        match (stage, place) {
            (Stage::Opening(_), Place::Output) => {
                self.stage = Stage::Running;
                self.failing_since = None;
            }
            (Stage::Closing { .. }, Place::Output) => self.stage = Stage::Closed,
            (Stage::Opening(_), Place::Nowhere(error)) => {
                if now - *self.failing_since.get_or_insert(now) > SHORT_PATIENCE {
                    self.stage = Stage::GivenUp;
                    return Err(error);
                }
                pause = QUICK_RETRY;
            }
            (Stage::Closing { give_up_at }, place) => {
                if now > give_up_at || matches!(place, Place::Rescue { is_taken_over: true, .. }) {
                    self.stage = Stage::GivenUp;
                    return Err(self.last_error(place));
                }
                pause = QUICK_RETRY;
            }
            (_, Place::Nowhere(error)) => {
                if now - *self.failing_since.get_or_insert(now) > PATIENCE {
                    return Err(error);
                }
                pause = pause.min(RETRY);
            }
            _ => self.failing_since = None,
        }
        self.next_at = self.next_at.min(now + pause);
        Ok(())
    }

    /// Tells the user when the work has gone to another place than before.
    fn report(&mut self, place: &Place, moment: &mut Moment) {
        let trouble = match place {
            Place::Output => Trouble::None,
            Place::Rescue { folder, .. } => Trouble::Rescued(folder.clone()),
            Place::Nowhere(_) => Trouble::Unsaved,
        };
        if trouble == self.trouble {
            return;
        }
        self.trouble = trouble;
        moment.say(match place {
            Place::Output => {
                Notice::Info(format!("saving in {} works again, and nothing was lost", self.output.display()))
            }
            Place::Rescue { folder, error, .. } => {
                Notice::Warning(format!("{error}; this job's work is saved in {} instead", folder.display()))
            }
            Place::Nowhere(error) => {
                let patience = if self.stage == Stage::Running { PATIENCE } else { SHORT_PATIENCE };
                will_try_again(error, patience)
            }
        });
    }

    fn last_error(&self, place: Place) -> Error {
        Error::failure(match place {
            Place::Rescue { folder, error, .. } => format!(
                "{error}\n  help: all of this job's work is in {0}; to go on with it, use --output {0}",
                folder.display()
            ),
            Place::Nowhere(error) => {
                format!(
                    "{error}\n  help: the last good checkpoint is kept; fix this, and run the same command again"
                )
            }
            Place::Output => format!("cannot save in {}", self.output.display()),
        })
    }
}

/// The warning that the disk has failed, and gets so many seconds to recover.
pub fn will_try_again(error: &Error, seconds: f64) -> Notice {
    // The advice is for when the launch gives up.
    let cause = error.to_string();
    let cause = cause.split("\n  help:").next().unwrap_or_default();
    Notice::Warning(format!("{cause}; the run goes on, and will try again for {}", describe(seconds)))
}
