//! What Linux tells of a process in `/proc`. On other systems no process is found.

use std::fs;

use nix::errno::Errno;
use nix::sys::signal::kill;
use nix::unistd::{Pid, gethostname};

/// A number that is equal for processes that can see each other.
pub fn machine() -> u64 {
    let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default();
    let namespace = fs::read_link("/proc/self/ns/pid").unwrap_or_default();
    let host = gethostname().unwrap_or_default();
    crc32fast::hash(format!("{boot} {namespace:?} {host:?}").as_bytes()).into()
}

/// Whether the process with this id and start is running, unless it is hidden from this user.
pub fn is_running(id: u64, started: u64) -> Option<bool> {
    let id = i32::try_from(id).ok()?;
    match Process::find(id as u32) {
        Some(process) => Some(process.started == started && !process.has_ended),
        None => (kill(Pid::from_raw(id), None) == Err(Errno::ESRCH)).then_some(false),
    }
}

pub struct Process {
    pub id: u32,
    pub name: String,
    parent: u32,
    pub group: u32,
    pub has_terminal: bool,
    /// In clock ticks since boot. Together with the id, this names a process for good.
    pub started: u64,
    /// Whether it has exited, and only waits for its parent to notice.
    pub has_ended: bool,
}

impl Process {
    pub fn this() -> Option<Self> {
        Self::find(std::process::id())
    }

    pub fn find(id: u32) -> Option<Self> {
        let text = fs::read_to_string(format!("/proc/{id}/stat")).ok()?;
        let (name, rest) = text.split_once('(')?.1.rsplit_once(") ")?;
        let fields: Vec<&str> = rest.split(' ').collect();
        Some(Self {
            id,
            name: name.into(),
            parent: fields.get(1)?.parse().ok()?,
            group: fields.get(2)?.parse().ok()?,
            has_terminal: *fields.get(4)? != "0",
            started: fields.get(19)?.parse().ok()?,
            has_ended: ["Z", "X"].contains(&fields[0]),
        })
    }

    /// This process, then its parent, and so on.
    pub fn ancestry() -> impl Iterator<Item = Self> {
        std::iter::successors(Self::this(), |process| Self::find(process.parent))
    }

    /// Its command line, or the title that it has put in that place.
    pub fn title(&self) -> String {
        let bytes = fs::read(format!("/proc/{}/cmdline", self.id)).unwrap_or_default();
        String::from_utf8_lossy(&bytes).replace('\0', " ")
    }
}
