//! A job's claim on its output folder, which needs no lock and compares no two clocks.
//!
//! The owner has a hidden workspace inside the folder, and every file that it publishes is
//! renamed out of there. A job that takes over retires that workspace before it reads anything.
//! So a job that has lost its folder, for whatever reason, cannot change a file in it.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::{fs, io};

use super::files::free_name;
use super::retry::{if_present, is_folder, list, retry};
use super::watch::{Life, Watch};
use super::workspace::{HEARTBEAT, Owner, PREFIX, beat_file};
use crate::support::reprieve::Reprieve;
use crate::support::threads;

/// What follows the name of a dead job's workspace that could not be removed. No release takes that for a claim.
const RETIRED: &str = ".retired-";

/// Renames a file in the workspace at every [`HEARTBEAT`], until the sender of `ended` is dropped.
fn beat_until(ended: &Receiver<()>, workspace: &Path) {
    let mut count = 0;
    while ended.recv_timeout(HEARTBEAT) == Err(RecvTimeoutError::Timeout) {
        let last = beat_file(workspace, count);
        count += 1;
        let next = beat_file(workspace, count);
        // There is no file to rename at the first beat, after a failure, or after a rival has renamed it.
        if fs::rename(&last, &next).is_err() {
            _ = fs::write(&next, "");
            // A beat that stayed behind would let a rival confirm this job's death.
            _ = fs::remove_file(&last);
        }
    }
}

/// Takes a dead job's workspace away. Another user's cannot be emptied, but it can be renamed.
fn retire(workspace: &Path) -> io::Result<()> {
    if fs::remove_dir_all(workspace).is_err() {
        let retired = free_name(workspace, RETIRED)?;
        if_present(|| fs::rename(workspace, &retired))?;
    }
    Ok(())
}

/// Removes those retired workspaces that this user may remove.
fn remove_retired(folder: &Path) {
    for name in list(folder).unwrap_or_default() {
        if name.starts_with(PREFIX) && name.contains(RETIRED) {
            _ = fs::remove_dir_all(folder.join(name));
        }
    }
}

/// This job's workspace in a folder, which has a heartbeat and is removed when the claim is dropped.
pub struct Claim {
    workspace: PathBuf,
    /// Dropping this ends the heartbeat.
    _heartbeat: Sender<()>,
    /// Lets a command that handles no signals, such as `merge`, remove its workspace before it dies.
    _reprieve: Reprieve,
}

impl Claim {
    /// Claims the watched folder, or returns `None` if another job may be alive in it.
    ///
    /// It announces the claim and then looks for others, so of two jobs at least one sees the other.
    pub fn take(watch: &mut Watch) -> io::Result<Option<Self>> {
        let workspace = watch.folder.join(Owner::this(watch.folder)?.workspace_name());
        let reprieve = Reprieve::begin();
        if let Err(error) = retry(|| fs::create_dir(&workspace))
            && !is_folder(&workspace).unwrap_or(false)
        {
            return Err(error);
        }
        let (heartbeat, ended) = channel();
        // From here on, an early return drops the claim, and so withdraws it.
        let claim = Self { workspace: workspace.clone(), _heartbeat: heartbeat, _reprieve: reprieve };
        let rivals = watch.look()?;
        if rivals.life != Life::Dead {
            return Ok(None);
        }
        for rival in rivals.workspaces {
            if !watch.confirm_death(&rival)? {
                return Ok(None);
            }
            retire(&rival)?;
        }
        remove_retired(watch.folder);
        threads::builder().spawn(move || beat_until(&ended, &workspace))?;
        Ok(Some(claim))
    }

    /// Whether the workspace is still there. A job that takes over retires it.
    pub fn holds(&self) -> io::Result<bool> {
        is_folder(&self.workspace)
    }

    /// Where to prepare the folder's file of this name.
    pub fn stage(&self, name: &str) -> PathBuf {
        self.workspace.join(format!("{name}.tmp"))
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        // A last heartbeat can get in the way once.
        if fs::remove_dir_all(&self.workspace).is_err() {
            _ = fs::remove_dir_all(&self.workspace);
        }
    }
}
