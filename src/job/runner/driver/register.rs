//! The register of the ranks that wait for MPI to start: a folder with a file for each.
//!
//! A file holds the number of ranks on its host, and that host's name.

use std::path::PathBuf;
use std::{env, fs};

use crate::job::runner::decisions::start::{Entry, Register};
use crate::job::runner::site::launcher::Launcher;
use crate::job::runner::site::{host, script, slurm};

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
        let values: Vec<String> = variables.iter().filter_map(|name| env::var(name).ok()).collect();
        let name = format!(".pvmc-start-{:08x}", crc32fast::hash(values.join(" ").as_bytes()));
        Self { launcher, path: script::folder().unwrap_or_default().join(name), is_first: false }
    }

    fn file(&self, rank: u32) -> PathBuf {
        self.path.join(rank.to_string())
    }

    pub fn sign_in(&self) {
        let entry = format!("{} {}", self.launcher.ranks_on_this_host(), host::name(Some(&self.launcher)));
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
        let (ranks_on_host, host) = text.split_once(' ')?;
        Some(Entry { host: host.into(), ranks_on_host: ranks_on_host.parse().ok()? })
    }
}
