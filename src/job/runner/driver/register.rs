//! The register of the ranks that wait for MPI to start: a folder with a file for each.
//!
//! A file holds the number of ranks on its host, that host's name, and what tells whether its process is alive.

use std::fs;
use std::path::PathBuf;

use crate::job::runner::decisions::start::{Entry, Register};
use crate::job::runner::site::launcher::Launcher;
use crate::job::runner::site::leftovers::{self, REGISTER_PREFIX};
use crate::job::runner::site::{host, notes, slurm};
use crate::support::environment;
use crate::support::process::{self, Process};

pub struct RegisterFolder {
    launcher: Launcher,
    path: PathBuf,
    /// Whether this rank speaks for all, and so clears up after them.
    is_first: bool,
}

impl RegisterFolder {
    pub fn new(launcher: Launcher) -> Self {
        // These have the same values for all ranks of a launch, and differ between launches.
        let mut variables = vec!["PMIX_NAMESPACE", "SLURM_JOB_ID", "SLURM_RESTART_COUNT"];
        if launcher.is_srun() {
            variables.push("SLURM_STEP_ID");
        }
        let values: Vec<String> = variables.iter().filter_map(|name| environment::text(name)).collect();
        let job = slurm::job_id().map(|id| id + "-").unwrap_or_default();
        let name = format!("{REGISTER_PREFIX}{job}{:08x}", crc32fast::hash(values.join(" ").as_bytes()));
        Self { launcher, path: notes::folder().unwrap_or_default().join(name), is_first: false }
    }

    fn file(&self, rank: u32) -> PathBuf {
        self.path.join(rank.to_string())
    }

    pub fn sign_in(&self) {
        let mut entry =
            format!("{} {}", self.launcher.ranks_on_this_host(), host::name(Some(&self.launcher)));
        if let Some(Process { id, started, .. }) = Process::this() {
            entry += &format!("\n{} {id} {started}", process::machine());
        }
        _ = fs::create_dir(&self.path);
        _ = fs::write(self.file(self.launcher.rank), entry);
    }

    pub fn sign_out(&self) {
        if self.is_first {
            _ = fs::remove_dir_all(&self.path);
        }
        _ = fs::remove_file(self.file(self.launcher.rank));
        _ = fs::remove_dir(&self.path);
    }

    /// The register, if this rank is the lowest in it. If nothing can be written, rank 0 counts as that.
    pub fn read_if_first(&mut self) -> Option<Register> {
        let own = self.launcher.rank;
        self.is_first =
            own == 0 || (self.file(own).exists() && !(0..own).any(|rank| self.file(rank).exists()));
        self.is_first.then(|| Register {
            entries: (0..self.launcher.size().unwrap_or(0)).map(|rank| self.entry(rank)).collect(),
            hosts: if self.launcher.is_srun() { slurm::nodes_of_step() } else { Vec::new() },
        })
    }

    fn entry(&self, rank: u32) -> Option<Entry> {
        let text = fs::read_to_string(self.file(rank)).ok()?;
        let (ranks_on_host, host) = text.lines().next()?.split_once(' ')?;
        Some(Entry { host: host.into(), ranks_on_host: ranks_on_host.parse().ok()? })
    }
}

/// Whether the process that wrote this entry ran on this machine, and has gone.
fn is_of_the_dead(entry: &str) -> Option<bool> {
    let numbers: Vec<u64> =
        entry.lines().nth(1)?.split(' ').map_while(|number| number.parse().ok()).collect();
    let [machine, id, started] = numbers[..] else { return None };
    Some(machine == process::machine() && !process::is_running(id, started)?)
}

/// Removes the registers in the working directory in which a rank of this machine was killed.
pub fn clear_after_the_dead() {
    for (folder, _) in leftovers::find(REGISTER_PREFIX) {
        let files = fs::read_dir(&folder).into_iter().flatten().flatten();
        let mut entries = files.filter_map(|file| fs::read_to_string(file.path()).ok());
        if entries.any(|entry| is_of_the_dead(&entry) == Some(true)) {
            _ = fs::remove_dir_all(folder);
        }
    }
}
