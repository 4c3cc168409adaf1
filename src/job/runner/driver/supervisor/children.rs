//! The processes that a supervisor starts: each launch's launcher, and the `srun` of each standby.

use std::collections::BTreeMap;
use std::env;
use std::ffi::OsString;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::standby::Watchword;
use crate::error::{EXIT_FAILURE, Error, Result};
use crate::job::runner::decisions::supervisor::protocol::Place;

/// The command that starts a launch. It ends with the program and the arguments of the run.
#[derive(Clone)]
pub struct LaunchCommand {
    pub program: OsString,
    pub arguments: Vec<OsString>,
}

impl LaunchCommand {
    /// Any other command is run as it is, and taken to use the job's first host alone.
    pub fn is_srun(&self) -> bool {
        Path::new(&self.program).ends_with("srun")
    }

    /// The user's own options come last, and so override these.
    pub fn on(&self, places: &[Place], step: &str) -> Command {
        let mut command = Command::new(&self.program);
        if self.is_srun() {
            place(&mut command, places, step);
        }
        command.args(&self.arguments).stdin(Stdio::null());
        command
    }
}

/// Gives `srun` the options for a step on these places.
fn place(srun: &mut Command, places: &[Place], step: &str) {
    let hosts: Vec<&str> = places.iter().map(|place| place.host.as_str()).collect();
    let list = hosts.join(",");
    let ranks: u32 = places.iter().map(|place| place.ranks).sum();
    // With --overlap, srun does not wait for the standbys or for what is left of the last launch.
    srun.arg("--overlap").arg(format!("--job-name={step}")).arg(format!("--nodelist={list}"));
    srun.arg(format!("--nodes={}", hosts.len())).arg(format!("--ntasks={ranks}"));
    // With this, srun would look for another cluster.
    srun.env_remove("SLURM_CLUSTERS");
    // The PMIx of SLURM 22.05 can hang at the start if this lists more nodes than the launch uses.
    srun.env("SLURM_JOB_NODELIST", list);
    if env::var_os("SLURM_PMIX_FENCE").is_none() {
        // Its usual barrier does not wait for other nodes, and Open MPI then crashes now and then at its start.
        srun.env("SLURM_PMIX_FENCE", "ring");
    }
}

fn signal(child: &Child, signal: Signal) {
    _ = kill(Pid::from_raw(child.id() as i32), signal);
}

#[derive(Default)]
pub struct Children {
    /// `None` once it has exited.
    launcher: Option<Child>,
    /// By their hosts.
    standbys: BTreeMap<String, Child>,
}

impl Children {
    pub fn launch(&mut self, command: &mut Command) -> Result<()> {
        let launcher = command.spawn().map_err(|error| {
            Error::input(format!("cannot start {}: {error}", command.get_program().display()))
        })?;
        self.launcher = Some(launcher);
        Ok(())
    }

    /// The launcher's exit code, once. That for a signal is the one that a shell gives.
    pub fn take_exit_code(&mut self) -> Option<u8> {
        let status = self.launcher.as_mut()?.try_wait().ok()??;
        self.launcher = None;
        let code = status.code().or(status.signal().map(|signal| 128 + signal));
        Some(code.map_or(EXIT_FAILURE, |code| code as u8))
    }

    pub fn signal_launcher(&self, which: Signal) {
        self.launcher.iter().for_each(|launcher| signal(launcher, which));
    }

    /// Starts a standby on this host, unless one is there.
    pub fn post_standby(&mut self, host: String, watchword: &Watchword) -> std::io::Result<()> {
        if self.standbys.get_mut(&host).is_some_and(|srun| matches!(srun.try_wait(), Ok(None))) {
            return Ok(());
        }
        let mut srun = Command::new("srun");
        place(&mut srun, &[Place { host: host.clone(), ranks: 1 }], "pvmc-standby");
        srun.args(["--ntasks-per-node=1", "--cpus-per-task=1", "--mem=0", "--mpi=none", "--export=ALL"]);
        srun.arg(env::current_exe()?).arg("standby").arg(serde_json::to_string(watchword)?);
        // SLURM would report its dismissal as a failure.
        srun.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
        self.standbys.insert(host, srun.spawn()?);
        Ok(())
    }

    pub fn dismiss_standbys(&mut self) {
        for srun in self.standbys.values_mut() {
            if matches!(srun.try_wait(), Ok(None)) {
                signal(srun, Signal::SIGTERM);
            }
        }
    }
}
