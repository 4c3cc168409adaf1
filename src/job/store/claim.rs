//! A job's claim on its output folder, which needs no lock and compares no two clocks.
//!
//! The owner has a hidden workspace inside the folder, and every file that it publishes is
//! renamed out of there. A job that takes over removes that workspace before it reads anything.
//! So a job that has lost its folder, for whatever reason, cannot change a file in it.

use std::collections::HashMap;
use std::ffi::OsString;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant, SystemTime};
use std::{fs, io};

use crate::support::process::{self, Process};

const PREFIX: &str = ".job-";
/// The owner renames an empty file in its workspace this often.
const HEARTBEAT: Duration = Duration::from_secs(1);

/// This machine, this process, its start and the folder's inode. A name takes no space on a full disk.
fn own_identity(folder: &Path) -> io::Result<[u64; 4]> {
    let started = Process::this().map_or(0, |process| process.started);
    Ok([process::machine(), std::process::id().into(), started, fs::metadata(folder)?.ino()])
}

/// What is known of the job behind a workspace, from least to most alive.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Life {
    Dead,
    Silent,
    Alive,
}

/// What a heartbeat changes: the names in a workspace, and its time, which is all that older releases change.
type Pulse = (Vec<OsString>, SystemTime);

fn pulse(workspace: &Path) -> io::Result<Pulse> {
    let names = fs::read_dir(workspace)?.flatten().map(|entry| entry.file_name()).collect();
    Ok((names, fs::metadata(workspace)?.modified()?))
}

/// Judges the other jobs' workspaces in a folder by looking at them again and again. It writes nothing.
pub struct Watch<'a> {
    folder: &'a Path,
    /// A workspace that stays unchanged for this long is dead.
    silence: Duration,
    first_seen: HashMap<PathBuf, (Instant, Option<Pulse>)>,
}

impl<'a> Watch<'a> {
    pub fn new(folder: &'a Path, silence: Duration) -> Self {
        Self { folder, silence, first_seen: HashMap::new() }
    }

    fn judge(&mut self, workspace: &Path, owner: [u64; 4], own: [u64; 4]) -> Life {
        let [machine, id, started, inode] = owner;
        match process::is_running(id, started).filter(|_| machine == own[0]) {
            Some(false) => return Life::Dead,
            // With another inode, this may be a copy of that job's folder.
            Some(true) if inode == own[3] => return Life::Alive,
            _ => {}
        }
        let (time, now) = (Instant::now(), pulse(workspace).ok());
        let (since, first) = self.first_seen.entry(workspace.into()).or_insert((time, now.clone()));
        if *first != now {
            Life::Alive
        } else if time - *since < self.silence {
            Life::Silent
        } else {
            Life::Dead
        }
    }

    /// The state of the liveliest other job, and the workspaces of them all.
    pub fn look(&mut self) -> io::Result<(Life, Vec<PathBuf>)> {
        let (own, mut life, mut workspaces) = (own_identity(self.folder)?, Life::Dead, Vec::new());
        for entry in fs::read_dir(self.folder)? {
            let entry = entry?;
            if let Some(owner) = parse(&entry.file_name().to_string_lossy()).filter(|&owner| owner != own) {
                life = life.max(self.judge(&entry.path(), owner, own));
                workspaces.push(entry.path());
            }
        }
        Ok((life, workspaces))
    }
}

fn parse(name: &str) -> Option<[u64; 4]> {
    let fields = name.strip_prefix(PREFIX)?.split('-').map(|field| field.parse().ok());
    fields.collect::<Option<Vec<u64>>>()?.try_into().ok()
}

pub struct Claim {
    workspace: PathBuf,
    /// Dropping this ends the heartbeat.
    _heartbeat: Sender<()>,
}

impl Claim {
    /// Announces the claim and then looks for others, so of two jobs at least one sees the other, and gets `None`.
    pub fn take(watch: &mut Watch) -> io::Result<Option<Self>> {
        let name = own_identity(watch.folder)?.map(|field| field.to_string()).join("-");
        let workspace = watch.folder.join(format!("{PREFIX}{name}"));
        fs::create_dir(&workspace).or_else(|error| if workspace.is_dir() { Ok(()) } else { Err(error) })?;
        let (heartbeat, ended) = channel();
        let claim = Self { workspace: workspace.clone(), _heartbeat: heartbeat };
        let (Life::Dead, dead) = watch.look()? else { return Ok(None) };
        for path in dead {
            fs::remove_dir_all(&path).or_else(|error| if path.exists() { Err(error) } else { Ok(()) })?;
        }
        std::thread::Builder::new().spawn(move || {
            let beat = |count: u64| workspace.join(format!("beat-{count}"));
            for count in (1..).take_while(|_| ended.recv_timeout(HEARTBEAT) == Err(RecvTimeoutError::Timeout))
            {
                _ = fs::rename(beat(count - 1), beat(count)).or_else(|_| fs::write(beat(count), ""));
            }
        })?;
        Ok(Some(claim))
    }

    pub fn holds(&self) -> bool {
        self.workspace.is_dir()
    }

    /// Where to prepare the folder's file of this name.
    pub fn stage(&self, name: &str) -> PathBuf {
        self.workspace.join(format!("{name}.tmp"))
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        // A last heartbeat can get in the way once.
        _ = fs::remove_dir_all(&self.workspace).or_else(|_| fs::remove_dir_all(&self.workspace));
    }
}
