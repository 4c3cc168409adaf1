//! The time left: a bar on a terminal, sparse lines in a log.

use std::io::{IsTerminal, Write, stderr};

use log::info;

use crate::support::process::Process;
use crate::support::text::duration::describe;

pub struct Progress {
    bar: bool,
    next_at: f64,
}

impl Progress {
    pub fn new(quiet: bool) -> Self {
        let bar = !quiet && stderr_is_a_terminal();
        Self { bar, next_at: if bar { 0.2 } else { 3.0 } }
    }

    pub fn show(&mut self, elapsed: f64, fraction: f64, seconds_left: f64) {
        const WIDTH: usize = 30;
        if elapsed < self.next_at {
            return;
        }
        let words = format!("{:.0}% done, about {} left", (100.0 * fraction).floor(), describe(seconds_left));
        if self.bar {
            let filled = "=".repeat((fraction * WIDTH as f64) as usize);
            // Ending at the line's start lets a log line overwrite the bar.
            _ = stderr().write_all(format!("\x1b[K[{filled:WIDTH$}] {words}\r").as_bytes());
            self.next_at = elapsed + 0.2;
        } else {
            info!("after {}: {words}", describe(elapsed));
            self.next_at = elapsed + elapsed.clamp(10.0, 1800.0);
        }
    }

    pub fn clear(&mut self) {
        if std::mem::take(&mut self.bar) {
            _ = stderr().write_all(b"\x1b[K");
        }
        self.next_at = f64::INFINITY;
    }
}

/// Launchers pipe a rank's stderr, so look at their own.
fn stderr_is_a_terminal() -> bool {
    let is_launcher = |process: &Process| {
        ["mpirun", "mpiexec", "orterun", "prterun"].iter().any(|launcher| process.name.starts_with(launcher))
    };
    let on_terminal = |process: Process| {
        let file = std::fs::read_link(format!("/proc/{}/fd/2", process.id)).unwrap_or_default();
        ["/dev/pts/", "/dev/tty"].iter().any(|device| file.to_string_lossy().starts_with(device))
    };
    std::env::var_os("TERM").is_none_or(|name| name != "dumb")
        && Process::ancestry().take(4).find(is_launcher).map_or_else(|| stderr().is_terminal(), on_terminal)
}
