//! What the environment says about how this process was started.

use std::env;
use std::fs;
use std::io::{IsTerminal, stderr};

use crate::error::Error;

fn number(variable: &str) -> Option<u32> {
    env::var(variable).ok()?.parse().ok()
}

pub struct Launcher {
    /// The variable that gives the number of processes, and its value.
    size: Option<(&'static str, u32)>,
    pub rank: u32,
}

impl Launcher {
    /// `SLURM_NTASKS` is no evidence: a batch script has it without any launcher.
    pub fn detect() -> Option<Self> {
        let sizes = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"];
        let size = sizes.into_iter().find_map(|variable| Some((variable, number(variable)?)));
        let ranks =
            ["OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "PMI_ID", "MV2_COMM_WORLD_RANK", "ALPS_APP_PE"];
        let rank = ranks.into_iter().find_map(number);
        let lone_step = size == Some(("SLURM_STEP_NUM_TASKS", 1));
        let launched = (size.is_some() || rank.is_some()) && !lone_step;
        launched.then(|| Self { size, rank: rank.or_else(|| number("SLURM_PROCID")).unwrap_or(0) })
    }

    /// The refusal to run as one of several processes that cannot see each other.
    pub fn separate_copies(&self, library: Option<&str>) -> Option<Error> {
        let (variable, size) = self.size.filter(|size| size.1 > 1)?;
        let mend = match library {
            None => {
                "this build has no MPI: rebuild it with the default features, or run it without a launcher"
                    .into()
            }
            Some(library) => {
                let plugin = if library.contains("Open MPI") { "pmix" } else { "pmi2" };
                format!(
                    "this build uses {library}: start it with that library's own mpirun, or with srun --mpi={plugin}"
                )
            }
        };
        Some(Error::input(format!(
            "the launcher started {size} separate copies instead of one MPI job ({variable}={size})\n  help: {mend}"
        )))
    }
}

pub fn allowed_cores() -> u32 {
    std::thread::available_parallelism().map_or(1, |cores| cores.get() as u32)
}

/// Under a launcher, ranks may share the cores that each of them is allowed.
pub fn default_threads(launcher: Option<&Launcher>) -> u32 {
    let granted = match launcher {
        Some(_) => number("SLURM_CPUS_PER_TASK").unwrap_or(1),
        // Not every cluster confines a job to its cores.
        None if number("SLURM_STEP_NUM_TASKS").is_some() => number("SLURM_CPUS_PER_TASK").unwrap_or(u32::MAX),
        None => number("SLURM_CPUS_ON_NODE").unwrap_or(u32::MAX),
    };
    granted.clamp(1, allowed_cores())
}

/// Launchers pipe a rank's stderr, so look at their own.
pub fn stderr_is_a_terminal() -> bool {
    let parent = |process: &u32| -> Option<u32> {
        let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
        status.lines().find_map(|line| line.strip_prefix("PPid:"))?.trim().parse().ok()
    };
    let is_launcher = |process: &u32| {
        let name = fs::read_to_string(format!("/proc/{process}/comm")).unwrap_or_default();
        ["mpirun", "mpiexec", "orterun", "prterun"].iter().any(|launcher| name.starts_with(launcher))
    };
    let on_terminal = |process: u32| {
        let file = fs::read_link(format!("/proc/{process}/fd/2")).unwrap_or_default();
        ["/dev/pts/", "/dev/tty"].iter().any(|device| file.to_string_lossy().starts_with(device))
    };
    let mut ancestors = std::iter::successors(Some(std::process::id()), parent).take(4);
    env::var_os("TERM").is_none_or(|name| name != "dumb")
        && ancestors.find(is_launcher).map_or_else(|| stderr().is_terminal(), on_terminal)
}
