//! Whether a person is watching this process's stderr.

use std::io::{IsTerminal, stderr};

use crate::support::process::Process;

const LAUNCHERS: [&str; 4] = ["mpirun", "mpiexec", "orterun", "prterun"];
/// A proxy and a wrapper script may stand between a launcher and its rank.
const GENERATIONS: usize = 4;

/// Whether stderr ends on a terminal. Launchers pipe a rank's stderr, so their own decides.
pub fn shows_stderr() -> bool {
    let is_launcher = |process: &Process| LAUNCHERS.iter().any(|name| process.name.starts_with(name));
    let Some(launcher) = Process::ancestry().take(GENERATIONS).find(is_launcher) else {
        return stderr().is_terminal();
    };
    let file = std::fs::read_link(format!("/proc/{}/fd/2", launcher.id)).unwrap_or_default();
    let file = file.to_string_lossy();
    file.starts_with("/dev/pts/") || file.starts_with("/dev/tty")
}

/// Whether stderr ends on a terminal that can draw a line over again.
pub fn can_redraw() -> bool {
    let is_dumb = std::env::var_os("TERM").is_some_and(|name| name == "dumb");
    !is_dumb && shows_stderr()
}
