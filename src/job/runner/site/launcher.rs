//! What the environment says about how this process was started.

use std::env;

use crate::error::{Error, Result};
use crate::support::process::Process;

pub fn number(variable: &str) -> Option<u32> {
    env::var(variable).ok()?.parse().ok()
}

/// The variables in which one kind of launcher gives the number of processes, and the rank.
type Variables = (Option<&'static str>, &'static str);

const OPEN_MPI: Variables = (Some("OMPI_COMM_WORLD_SIZE"), "OMPI_COMM_WORLD_RANK");
const MVAPICH: Variables = (Some("MV2_COMM_WORLD_SIZE"), "MV2_COMM_WORLD_RANK");
const PMI: Variables = (Some("PMI_SIZE"), "PMI_RANK");
const SRUN: Variables = (Some("SLURM_STEP_NUM_TASKS"), "SLURM_PROCID");
const RANK_ONLY: [Variables; 3] = [(None, "PMIX_RANK"), (None, "PMI_ID"), (None, "ALPS_APP_PE")];

#[derive(Clone, Copy)]
pub struct Launcher {
    variables: Variables,
    size: Option<u32>,
    pub rank: u32,
    /// Whether the variables may just as well be inherited, and nothing tells.
    is_doubtful: bool,
}

impl Launcher {
    fn read(variables: Variables) -> Option<Self> {
        let (size, rank) = (variables.0.and_then(number), number(variables.1));
        // A batch script has `SLURM_PROCID` without any launcher.
        let present = size.is_some() || (rank.is_some() && variables != SRUN);
        present.then(|| Self { variables, size, rank: rank.unwrap_or(0), is_doubtful: false })
    }

    /// The launcher that started this process, as opposed to one whose variables it only inherits.
    pub fn detect() -> Option<Self> {
        let hydra = env::var_os("MPI_LOCALNRANKS").map(|_| PMI);
        if let Some(mpirun) = [OPEN_MPI, MVAPICH].into_iter().chain(hydra).find_map(Self::read) {
            return Some(mpirun);
        }
        let step = Self::read(SRUN);
        let others = [PMI].into_iter().chain(RANK_ONLY).filter(|&variables| !comes_from_slurm(variables));
        let other = others.filter_map(Self::read).next();
        let is_first = step.is_some_and(|step| step.rank == 0) && other.is_none_or(|other| other.rank == 0);
        let in_shell = if is_first { is_in_a_shell() } else { Some(false) };
        match step {
            None => other,
            Some(_) if in_shell == Some(true) => None,
            Some(step) if step.is_alone() => {
                other.filter(|other| other.size.unwrap_or(1) > 1 || other.rank > 0)
            }
            Some(step) => {
                let launcher = other.filter(|other| other.size.is_some()).unwrap_or(step);
                Some(Self { is_doubtful: in_shell.is_none(), ..launcher })
            }
        }
    }

    /// Whether it is known to have started only this process, which then needs no MPI.
    pub fn is_alone(&self) -> bool {
        self.size == Some(1) && self.rank == 0
    }

    /// Whether this process should report a mistake that all of them see.
    /// Without a size, rank 0 cannot know that it is one of several separate copies.
    pub fn should_report(&self) -> bool {
        self.rank == 0 || self.size.is_none_or(|size| self.rank >= size)
    }

    /// Refuses to guess: a task would leave the others waiting if it ran alone, and a typed command would wait for ever.
    pub fn check(&self) -> Result<()> {
        if !self.is_doubtful {
            return Ok(());
        }
        Err(Error::input(
            "in a container with its own process ids, a task of `srun --pty` cannot be told from a command typed into its shell\n  \
             help: for an MPI job, use srun without --pty\n  help: to run alone, add --no-mpi",
        ))
    }

    /// The refusal to run as one of several processes that cannot see each other.
    pub fn separate_copies(&self, advice: &str) -> Option<Error> {
        let (count, evidence) = match (self.variables.0, self.size) {
            (Some(variable), Some(size @ 2..)) => (format!("{size} "), format!("{variable}={size}")),
            _ if self.rank > 0 => (String::new(), format!("{}={}", self.variables.1, self.rank)),
            _ => return None,
        };
        Some(Error::input(format!(
            "the launcher started {count}separate copies instead of one MPI job ({evidence})\n  \
             help: {advice}\n  help: if no launcher started this process, add --no-mpi"
        )))
    }
}

/// Whether `srun` set these variables, for this step or an earlier one. Its own then say more.
fn comes_from_slurm(variables: Variables) -> bool {
    let from_pmi2 = || env::var_os("PMI_JOBID").is_some() && env::var_os("SLURM_STEP_NUM_TASKS").is_some();
    match variables.1 {
        "PMI_RANK" => from_pmi2(),
        "PMIX_RANK" => env::var("PMIX_NAMESPACE").is_ok_and(|name| name.starts_with("slurm.pmix")),
        _ => false,
    }
}

/// Whether this process was started by a batch script, or typed into the shell of `srun --pty`.
/// Both can hand down the variables of a step in which it is no task. `None` means that nothing tells.
pub fn is_in_a_shell() -> Option<bool> {
    let daemon = Process::ancestry().find(|process| process.name == "slurmstepd");
    // Some sites hide other users' processes, but those confine jobs by control groups.
    let in_batch_group =
        || std::fs::read_to_string("/proc/self/cgroup").is_ok_and(|text| text.contains("/step_batch"));
    if daemon.map_or_else(in_batch_group, |daemon| daemon.title().contains(".batch]")) {
        return Some(true);
    } else if env::var_os("SLURM_PTY_PORT").is_none() {
        return Some(false);
    }
    let Some(this) = Process::this() else { return Some(true) };
    let could_join = ["PMI_RANK", "PMIX_RANK"].into_iter().any(|variable| number(variable).is_some());
    match number("SLURM_TASK_PID").and_then(Process::find) {
        // An interactive shell gives each command its own process group, and a wrapper script does not.
        Some(task) => {
            Some(task.has_terminal && (task.group != this.group || (task.id != this.id && !could_join)))
        }
        // A container hides the task. Without a terminal, this is a task of a later `srun`.
        None if !this.has_terminal => Some(false),
        None => (!could_join).then_some(true),
    }
}
