//! Waiting for processes, signalling them, and judging how they ended.

use std::fs;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::{assert_contains, assert_lacks, long_tests};

/// Whether a shell script exits with 0. Its output is dropped.
pub fn succeeds(script: &str) -> bool {
    Command::new("sh").args(["-c", script]).output().is_ok_and(|output| output.status.success())
}

/// Sends a signal, such as `TERM`, to a process that must exist.
#[track_caller]
pub fn signal(process: u32, name: &str) {
    // On a busy machine, a run could end in the time that it takes to start a shell.
    let signal: Signal = format!("SIG{name}").parse().unwrap();
    let sent = kill(Pid::from_raw(process.try_into().unwrap()), signal);
    assert_eq!(sent, Ok(()), "cannot send {name} to {process}");
}

/// The time after which a test gives up waiting.
pub fn patience() -> Duration {
    Duration::from_secs(if long_tests() { 900 } else { 240 })
}

/// Polls `done`, and fails once the [`patience`] is over.
#[track_caller]
pub fn wait_until(what: &str, mut done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !done() {
        assert!(start.elapsed() < patience(), "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// Runs cases that mostly wait, all at once.
pub fn in_parallel<T: Send>(cases: impl IntoIterator<Item = T>, test: impl Fn(T) + Sync) {
    std::thread::scope(|scope| {
        let threads: Vec<_> = cases.into_iter().map(|case| scope.spawn(|| test(case))).collect();
        for thread in threads {
            if let Err(panic) = thread.join() {
                std::panic::resume_unwind(panic);
            }
        }
    });
}

/// A process whose output goes to files. Dropping it sends TERM, so that a failed test leaves nothing running.
pub struct Running {
    pub child: Child,
    stdout_file: PathBuf,
    stderr_file: PathBuf,
}

impl Running {
    pub(super) fn start(mut command: Command, stdout_file: PathBuf, stderr_file: PathBuf) -> Self {
        command.stdin(Stdio::null());
        command.stdout(fs::File::create(&stdout_file).unwrap());
        command.stderr(fs::File::create(&stderr_file).unwrap());
        Self { child: command.spawn().unwrap(), stdout_file, stderr_file }
    }

    pub fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    /// Whether the process has written these words to stderr so far.
    pub fn has_said(&self, words: &str) -> bool {
        String::from_utf8_lossy(&fs::read(&self.stderr_file).unwrap()).contains(words)
    }

    /// Whether the process has written these words to stdout so far.
    pub fn has_printed(&self, words: &str) -> bool {
        String::from_utf8_lossy(&fs::read(&self.stdout_file).unwrap()).contains(words)
    }

    /// Sends the process a signal, such as `TERM`.
    #[track_caller]
    pub fn signal(&self, name: &str) {
        signal(self.child.id(), name);
    }

    /// Waits for the process to end, for as long as [`wait_until`] does.
    #[track_caller]
    pub fn end(mut self) -> Outcome {
        wait_until("the program to end", || self.has_ended());
        self.end_however_late()
    }

    /// Waits for the process to end, with no time limit.
    pub fn end_however_late(mut self) -> Outcome {
        Outcome {
            code: self.child.wait().unwrap().code(),
            stdout: fs::read_to_string(&self.stdout_file).unwrap(),
            stderr: fs::read_to_string(&self.stderr_file).unwrap(),
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if !self.has_ended() {
            // A stopped process acts on TERM only once it continues.
            succeeds(&format!("kill {0}; kill -s CONT {0}", self.child.id()));
        }
    }
}

/// How a process ended. Its assertions can be chained.
pub struct Outcome {
    /// The exit code, or `None` if a signal ended the process.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    /// Asserts the exit code. The manual promises 0 for done, 1 for a failure, 2 for bad input,
    /// and 75 for a run that stopped early.
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}{}", self.stdout, self.stderr);
        self
    }

    /// Asserts that stderr holds these words, and no raw panic.
    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert_contains(&self.stderr, words);
        self.never_says("panicked")
    }

    /// Asserts that stderr holds these words exactly so many times.
    #[track_caller]
    pub fn says_times(self, words: &str, times: usize) -> Self {
        assert_eq!(self.stderr.matches(words).count(), times, "{words:?} in:\n{}", self.stderr);
        self
    }

    /// Asserts that stderr lacks these words.
    #[track_caller]
    pub fn never_says(self, words: &str) -> Self {
        assert_lacks(&self.stderr, words);
        self
    }

    /// Asserts that stdout holds these words.
    #[track_caller]
    pub fn prints(self, words: &str) -> Self {
        assert_contains(&self.stdout, words);
        self
    }
}
