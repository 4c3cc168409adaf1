//! Telling whether the other jobs in a folder are alive, with no lock and no comparison of two clocks.
//!
//! A network file system may answer from a cache that is a minute old. So a listing that stays the same
//! does not prove that a job is dead, and one that changes once does not prove that it is alive.

use std::collections::HashMap;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use super::files::with_suffix;
use super::retry::{exists, if_present, list};
use super::workspace::{HEARTBEAT, Owner, beat_count, beat_file};
use crate::support::process;

/// A job is alive once its workspace has changed this often. The first change may be a cache that catches up.
const CHANGES_OF_A_LIVE_JOB: u32 = 2;
/// The time without news after which later beats are looked up by name. The absence of a name is cached too,
/// so none is asked for until a live job must have made another.
const SEARCH_PAUSE: Duration = HEARTBEAT.saturating_mul(2);
/// How many later beats are looked up. This covers a listing that is five minutes old.
const SEARCH_REACH: u64 = 300;

/// What is known of the job behind a workspace, from least to most alive.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Life {
    /// Its process has ended, or its heartbeat has been missing for too long.
    Dead,
    /// No heartbeat has been seen yet, but one may still come.
    Silent,
    /// Its process is running, or its heartbeat has been seen.
    Alive,
}

/// What a heartbeat changes in a workspace.
#[derive(Clone, PartialEq)]
struct Listing {
    names: Vec<String>,
    /// The workspace's own time, which is all that older releases change.
    modified: SystemTime,
}

impl Listing {
    /// Lists a workspace, or gives `None` if it has gone.
    fn of(workspace: &Path) -> io::Result<Option<Self>> {
        let names = match if_present(|| list(workspace)) {
            Ok(Some(names)) => names,
            Ok(None) => return Ok(None),
            // Another user's workspace may show no more than its time.
            Err(error) if error.kind() == ErrorKind::PermissionDenied => Vec::new(),
            Err(error) => return Err(error),
        };
        let modified = if_present(|| fs::metadata(workspace)?.modified())?;
        Ok(modified.map(|modified| Self { names, modified }))
    }

    fn latest_beat(&self) -> Option<u64> {
        self.names.iter().filter_map(|name| beat_count(name)).max()
    }
}

/// Looks up the beats after this one by name, which gets past a cached listing.
///
/// It goes upwards, as the heartbeat does, so the file cannot slip past it.
fn search_after(workspace: &Path, beat: u64) -> io::Result<Option<u64>> {
    for count in (1..=SEARCH_REACH).filter_map(|step| beat.checked_add(step)) {
        match exists(&beat_file(workspace, count)) {
            Ok(true) => return Ok(Some(count)),
            Ok(false) => {}
            Err(error) if error.kind() == ErrorKind::PermissionDenied => break,
            Err(error) => return Err(error),
        }
    }
    Ok(None)
}

/// What has been seen of one workspace.
struct History {
    listing: Listing,
    /// The latest beat that was listed or looked up.
    beat: Option<u64>,
    changes: u32,
    /// When the latest change was seen, or else the workspace itself.
    changed_at: Instant,
    searched_at: Instant,
}

impl History {
    fn new(listing: Listing, now: Instant) -> Self {
        Self { beat: listing.latest_beat(), listing, changes: 0, changed_at: now, searched_at: now }
    }

    fn note_change(&mut self, beat: Option<u64>, now: Instant) {
        self.beat = beat;
        self.changes = self.changes.saturating_add(1);
        self.changed_at = now;
    }

    fn note_listing(&mut self, listing: Listing, now: Instant) {
        let beat = listing.latest_beat();
        let only_catches_up = beat == self.beat && beat != self.listing.latest_beat();
        if listing != self.listing && !only_catches_up {
            self.note_change(beat, now);
        }
        self.listing = listing;
    }
}

/// The other jobs that have a workspace in a folder.
pub struct Rivals {
    /// The state of the liveliest, which is [`Life::Dead`] if there are none.
    pub life: Life,
    pub workspaces: Vec<PathBuf>,
}

/// Judges the other jobs' workspaces in a folder by looking at them again and again.
pub struct Watch<'a> {
    pub folder: &'a Path,
    /// A workspace that stays unchanged for this long is dead.
    silence: Duration,
    histories: HashMap<PathBuf, History>,
}

impl<'a> Watch<'a> {
    pub fn new(folder: &'a Path, silence: Duration) -> Self {
        Self { folder, silence, histories: HashMap::new() }
    }

    /// Looks once at the workspace of every other job. It writes nothing.
    pub fn look(&mut self) -> io::Result<Rivals> {
        let this = Owner::this(self.folder)?;
        let mut rivals = Rivals { life: Life::Dead, workspaces: Vec::new() };
        for owner in Owner::all(self.folder)? {
            if owner == this {
                continue;
            }
            let workspace = self.folder.join(owner.workspace_name());
            let life = match judge_by_process(owner, this) {
                Some(life) => life,
                None => self.judge_by_heartbeat(&workspace)?,
            };
            rivals.life = rivals.life.max(life);
            rivals.workspaces.push(workspace);
        }
        Ok(rivals)
    }

    fn judge_by_heartbeat(&mut self, workspace: &Path) -> io::Result<Life> {
        let now = Instant::now();
        let Some(listing) = Listing::of(workspace)? else { return Ok(Life::Dead) };
        let history =
            self.histories.entry(workspace.into()).or_insert_with(|| History::new(listing.clone(), now));
        history.note_listing(listing, now);

        let search_is_due = now - history.changed_at.max(history.searched_at) >= SEARCH_PAUSE;
        let is_last_chance = now - history.changed_at >= self.silence;
        if search_is_due || is_last_chance {
            history.searched_at = now;
            if let Some(beat) = search_after(workspace, history.beat.unwrap_or(0))? {
                history.note_change(Some(beat), Instant::now());
            }
        }
        Ok(if history.changes >= CHANGES_OF_A_LIVE_JOB {
            Life::Alive
        } else if now.saturating_duration_since(history.changed_at) < self.silence {
            Life::Silent
        } else {
            Life::Dead
        })
    }

    /// Makes sure that a workspace which looks dead is so, by renaming the very beat that was last seen.
    ///
    /// No cache can answer for a rename. If that file has gone, the job counts as alive from now on.
    pub fn confirm_death(&mut self, workspace: &Path) -> io::Result<bool> {
        let Some(history) = self.histories.get_mut(workspace) else { return Ok(true) };
        let Some(beat) = history.beat else { return Ok(true) };
        let seen = beat_file(workspace, beat);
        let renamed = with_suffix(&seen, &format!(".seen-by{}", Owner::this(self.folder)?.workspace_name()));
        let has_moved_on = match if_present(|| fs::rename(&seen, &renamed)) {
            Ok(Some(())) => false,
            // On NFS a rename may be made and still report failure.
            Ok(None) => !exists(&renamed)? && exists(workspace)?,
            // Another user's beat cannot be renamed, nor perhaps any on a full disk. The search must do.
            Err(error) if is_refusal(&error) => false,
            Err(error) => return Err(error),
        };
        if has_moved_on {
            history.changes = CHANGES_OF_A_LIVE_JOB;
        }
        Ok(!has_moved_on)
    }
}

fn is_refusal(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::PermissionDenied | ErrorKind::StorageFull | ErrorKind::QuotaExceeded)
}

/// Judges a workspace by its owner's process, or gives `None` if that cannot be seen or settles nothing.
fn judge_by_process(owner: Owner, this: Owner) -> Option<Life> {
    if owner.machine != this.machine {
        return None;
    }
    if !process::is_running(owner.process_id, owner.started)? {
        return Some(Life::Dead);
    }
    // With another inode, this may be a copy of that job's folder.
    (owner.folder_inode == this.folder_inode).then_some(Life::Alive)
}
