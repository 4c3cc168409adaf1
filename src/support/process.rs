//! What Linux tells of a process in `/proc`. On other systems no process is found.

use std::fs;
use std::time::Duration;

use nix::errno::Errno;
use nix::sys::signal::kill;
use nix::time::{ClockId, clock_gettime};
use nix::unistd::{Pid, gethostname};

// The places of the fields of `/proc/PID/stat`, counted from the one after the name. See proc(5).
const STATE: usize = 0;
const PARENT: usize = 1;
const GROUP: usize = 2;
const TERMINAL: usize = 4;
const START_TIME: usize = 19;

/// The states of a process that has exited: zombie and dead.
const ENDED_STATES: [&str; 2] = ["Z", "X"];
/// The state of a process that a signal has stopped.
const STOPPED_STATE: &str = "T";

/// A clock's reading, or 0 if it has none.
pub fn seconds_of(clock: ClockId) -> f64 {
    clock_gettime(clock).map_or(0.0, |time| Duration::from(time).as_secs_f64())
}

/// The processor time that this thread has used, in seconds.
pub fn thread_seconds() -> f64 {
    seconds_of(ClockId::CLOCK_THREAD_CPUTIME_ID)
}

/// A number that is equal for processes that can see each other.
pub fn machine() -> u64 {
    let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default();
    let namespace = fs::read_link("/proc/self/ns/pid").unwrap_or_default();
    let host = gethostname().unwrap_or_default();
    crc32fast::hash(format!("{boot} {namespace:?} {host:?}").as_bytes()).into()
}

/// Whether the process with this id and start is running, or `None` if it is hidden from this user.
pub fn is_running(id: u64, started: u64) -> Option<bool> {
    let id = i32::try_from(id).ok()?;
    match Process::find(id as u32) {
        Some(process) => Some(process.started == started && !process.has_ended),
        None => {
            // `/proc` may hide other users' processes, but an empty signal still tells whether one exists.
            let is_gone = kill(Pid::from_raw(id), None) == Err(Errno::ESRCH);
            is_gone.then_some(false)
        }
    }
}

/// Whether the process with this id and start can be seen, and a signal has stopped it.
pub fn is_stopped(id: u64, started: u64) -> bool {
    let process = u32::try_from(id).ok().and_then(Process::find);
    process.is_some_and(|process| process.started == started && process.is_stopped)
}

/// A process, as it was when it was looked up.
pub struct Process {
    pub id: u32,
    /// The name of its program, which Linux cuts to 15 bytes.
    pub name: String,
    parent: u32,
    /// The id of its process group.
    pub group: u32,
    pub has_terminal: bool,
    /// When it started, in clock ticks since boot. Together with the id, this names a process for good.
    pub started: u64,
    /// Whether it has exited, and only waits for its parent to notice.
    pub has_ended: bool,
    /// Whether a signal has stopped it, as Ctrl-Z does.
    is_stopped: bool,
}

impl Process {
    /// The calling process.
    pub fn this() -> Option<Self> {
        Self::find(std::process::id())
    }

    /// The process with this id, if `/proc` shows one.
    pub fn find(id: u32) -> Option<Self> {
        let text = fs::read_to_string(format!("/proc/{id}/stat")).ok()?;
        // The name is in brackets, and may itself hold brackets and spaces.
        let (_, from_name) = text.split_once('(')?;
        let (name, rest) = from_name.rsplit_once(") ")?;
        let fields: Vec<&str> = rest.split(' ').collect();
        Some(Self {
            id,
            name: name.into(),
            parent: fields.get(PARENT)?.parse().ok()?,
            group: fields.get(GROUP)?.parse().ok()?,
            has_terminal: *fields.get(TERMINAL)? != "0",
            started: fields.get(START_TIME)?.parse().ok()?,
            has_ended: ENDED_STATES.contains(&fields[STATE]),
            is_stopped: fields[STATE] == STOPPED_STATE,
        })
    }

    /// The calling process, then its parent, and so on.
    pub fn ancestry() -> impl Iterator<Item = Self> {
        std::iter::successors(Self::this(), |process| Self::find(process.parent))
    }

    /// The process's command line, or the title that it has put in that place.
    pub fn title(&self) -> String {
        let bytes = fs::read(format!("/proc/{}/cmdline", self.id)).unwrap_or_default();
        String::from_utf8_lossy(&bytes).replace('\0', " ")
    }
}
