//! What the environment's variables say of this process, and whether they were meant for it.

use std::collections::BTreeMap;
use std::env;
use std::ffi::{OsStr, OsString};
use std::sync::OnceLock;

use super::process::Process;

static COPY: OnceLock<BTreeMap<OsString, OsString>> = OnceLock::new();

/// From now on, the functions here answer from a copy of the environment.
///
/// MPI changes the real one while it starts, and another thread that reads it meanwhile can crash.
pub fn freeze() {
    COPY.get_or_init(|| env::vars_os().collect());
}

pub fn all() -> BTreeMap<OsString, OsString> {
    COPY.get().cloned().unwrap_or_else(|| env::vars_os().collect())
}

pub fn value(variable: impl AsRef<OsStr>) -> Option<OsString> {
    match COPY.get() {
        Some(copy) => copy.get(variable.as_ref()).cloned(),
        None => env::var_os(variable),
    }
}

/// The value of an environment variable, if it is text.
pub fn text(variable: &str) -> Option<String> {
    value(variable)?.into_string().ok()
}

/// The value of an environment variable, if it is a whole number.
pub fn number(variable: &str) -> Option<u32> {
    text(variable)?.parse().ok()
}

/// What a process is to the SLURM step whose variables it has.
#[derive(Clone, Copy, PartialEq)]
pub enum StepRole {
    /// `srun` started it.
    Task,
    /// A batch script started it, or it was typed into the shell of `srun --pty`. It only inherits the variables.
    Command,
    /// A container hides the processes that would tell.
    Unknown,
}

fn is_in_a_batch_script() -> bool {
    match Process::ancestry().find(|process| process.name == "slurmstepd") {
        Some(daemon) => daemon.title().contains(".batch]"),
        // Some sites hide other users' processes, but those confine jobs by control groups.
        None => std::fs::read_to_string("/proc/self/cgroup").is_ok_and(|text| text.contains("/step_batch")),
    }
}

/// Whether this process is a task of the step whose variables it has.
pub fn step_role() -> StepRole {
    if is_in_a_batch_script() {
        return StepRole::Command;
    }
    if value("SLURM_PTY_PORT").is_none() {
        return StepRole::Task;
    }
    let Some(this) = Process::this() else { return StepRole::Command };
    let could_join = ["PMI_RANK", "PMIX_RANK"].into_iter().any(|variable| number(variable).is_some());
    match number("SLURM_TASK_PID").and_then(Process::find) {
        Some(task) if !task.has_terminal => StepRole::Task,
        // An interactive shell gives each command its own process group, and a wrapper script does not.
        Some(task) if task.group != this.group => StepRole::Command,
        Some(task) if task.id != this.id && !could_join => StepRole::Command,
        Some(_) => StepRole::Task,
        // A container hides the task. Without a terminal, this is a task of a later `srun`.
        None if !this.has_terminal => StepRole::Task,
        None if could_join => StepRole::Unknown,
        None => StepRole::Command,
    }
}
