//! The names of a job's workspace and of its heartbeat, which jobs of every release read.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, io};

use super::retry::{list, retry};
use crate::support::process::{self, Process};

/// How the name of every workspace begins.
pub const PREFIX: &str = ".job-";
/// The owner renames an empty file in its workspace this often.
pub const HEARTBEAT: Duration = Duration::from_secs(1);
/// How the name of that file begins. The count of beats follows.
const BEAT_PREFIX: &str = "beat-";

/// The file that a workspace holds after so many beats.
pub fn beat_file(workspace: &Path, count: u64) -> PathBuf {
    workspace.join(format!("{BEAT_PREFIX}{count}"))
}

/// The count in the name of a [`beat_file`]. Any other name gives `None`.
pub fn beat_count(name: &str) -> Option<u64> {
    name.strip_prefix(BEAT_PREFIX)?.parse().ok()
}

/// The job that a workspace belongs to. It is kept in the workspace's name, which takes no space on a full disk.
#[derive(Clone, Copy, PartialEq)]
pub struct Owner {
    /// The [`process::machine`] that the job runs on.
    pub machine: u64,
    pub process_id: u64,
    /// When the process started, in clock ticks since boot, or 0 if that is unknown.
    pub started: u64,
    /// The inode of the output folder, which tells it from a copy.
    pub folder_inode: u64,
}

impl Owner {
    /// The calling process, as the owner of a workspace in this folder.
    pub fn this(folder: &Path) -> io::Result<Self> {
        Ok(Self {
            machine: process::machine(),
            process_id: std::process::id().into(),
            started: Process::this().map_or(0, |process| process.started),
            folder_inode: retry(|| fs::metadata(folder))?.ino(),
        })
    }

    /// The owners of all the workspaces in a folder.
    pub fn all(folder: &Path) -> io::Result<Vec<Self>> {
        Ok(list(folder)?.iter().filter_map(|name| Self::from_workspace_name(name)).collect())
    }

    pub fn workspace_name(self) -> String {
        let Self { machine, process_id, started, folder_inode } = self;
        format!("{PREFIX}{machine}-{process_id}-{started}-{folder_inode}")
    }

    /// Reads what [`Self::workspace_name`] wrote. Any other name gives `None`.
    fn from_workspace_name(name: &str) -> Option<Self> {
        let fields = name.strip_prefix(PREFIX)?.split('-');
        let numbers: Vec<u64> = fields.map(|field| field.parse().ok()).collect::<Option<_>>()?;
        let [machine, process_id, started, folder_inode] = numbers.try_into().ok()?;
        Some(Self { machine, process_id, started, folder_inode })
    }
}
