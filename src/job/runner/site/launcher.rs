//! What the environment says about how this process was started.

use crate::error::{Error, Result};
use crate::support::environment::{self, StepRole, number, step_role};

/// A set of variables by which launchers tell a process its place.
#[derive(Clone, Copy, PartialEq)]
enum Dialect {
    OpenMpi,
    Mvapich,
    /// MPICH's launcher, and `srun --mpi=pmi2`.
    Pmi,
    Srun,
    Pmix,
    /// MPICH's launcher, when it gives a port in place of a descriptor.
    PmiPort,
    /// Cray's `aprun`.
    Alps,
    /// The `mpiexec` of HPE's Parallel Application Launch Service.
    Pals,
}

impl Dialect {
    fn rank_variable(self) -> &'static str {
        match self {
            Self::OpenMpi => "OMPI_COMM_WORLD_RANK",
            Self::Mvapich => "MV2_COMM_WORLD_RANK",
            Self::Pmi => "PMI_RANK",
            Self::Srun => "SLURM_PROCID",
            Self::Pmix => "PMIX_RANK",
            Self::PmiPort => "PMI_ID",
            Self::Alps => "ALPS_APP_PE",
            Self::Pals => "PALS_RANKID",
        }
    }

    /// The variable with the number of processes, which some launchers do not give.
    fn size_variable(self) -> Option<&'static str> {
        match self {
            Self::OpenMpi => Some("OMPI_COMM_WORLD_SIZE"),
            Self::Mvapich => Some("MV2_COMM_WORLD_SIZE"),
            Self::Pmi => Some("PMI_SIZE"),
            Self::Srun => Some("SLURM_STEP_NUM_TASKS"),
            Self::Pmix | Self::PmiPort | Self::Alps | Self::Pals => None,
        }
    }

    /// Whether `srun` set these variables, for this step or an earlier one. Its own then say more.
    fn comes_from_slurm(self) -> bool {
        match self {
            Self::Pmi => {
                environment::value("PMI_JOBID").is_some()
                    && environment::value("SLURM_STEP_NUM_TASKS").is_some()
            }
            Self::Pmix => {
                environment::text("PMIX_NAMESPACE").is_some_and(|name| name.starts_with("slurm.pmix"))
            }
            _ => false,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Launcher {
    dialect: Dialect,
    size: Option<u32>,
    pub rank: u32,
    /// Whether the variables may just as well be inherited, and nothing tells.
    is_doubtful: bool,
}

impl Launcher {
    fn read(dialect: Dialect) -> Option<Self> {
        let size = dialect.size_variable().and_then(number);
        let rank = number(dialect.rank_variable());
        // A batch script has `SLURM_PROCID` without any launcher.
        let is_present = size.is_some() || (rank.is_some() && dialect != Dialect::Srun);
        is_present.then(|| Self { dialect, size, rank: rank.unwrap_or(0), is_doubtful: false })
    }

    /// An MPI library's own launcher. Its variables win, as it may use `srun` to reach the other nodes.
    fn read_mpirun() -> Option<Self> {
        let mut dialects = vec![Dialect::OpenMpi, Dialect::Mvapich];
        // Only MPICH's launcher sets this beside the variables of PMI.
        if environment::value("MPI_LOCALNRANKS").is_some() {
            dialects.push(Dialect::Pmi);
        }
        dialects.into_iter().find_map(Self::read)
    }

    /// A launcher that is neither `srun` nor a known `mpirun`.
    fn read_other() -> Option<Self> {
        let dialects = [Dialect::Pmi, Dialect::Pmix, Dialect::PmiPort, Dialect::Alps, Dialect::Pals];
        dialects.into_iter().filter(|dialect| !dialect.comes_from_slurm()).find_map(Self::read)
    }

    /// The launcher that started this process, as opposed to one whose variables it only inherits.
    pub fn detect() -> Option<Self> {
        if let Some(mpirun) = Self::read_mpirun() {
            return Some(mpirun);
        }
        let other = Self::read_other();
        let Some(step) = Self::read(Dialect::Srun) else { return other };
        // Only the first task of a step gets a shell.
        let is_first = step.rank == 0 && other.is_none_or(|other| other.rank == 0);
        let role = if is_first { step_role() } else { StepRole::Task };
        if role == StepRole::Command {
            return None;
        }
        if step.is_alone() {
            // The step's one task may itself be a launcher of several.
            return other.filter(|other| other.size.unwrap_or(1) > 1 || other.rank > 0);
        }
        let launcher = other.filter(|other| other.size.is_some()).unwrap_or(step);
        Some(Self { is_doubtful: role == StepRole::Unknown, ..launcher })
    }

    /// The number of processes that it started, if it says so.
    pub fn size(&self) -> Option<u32> {
        self.size
    }

    /// The number of processes that it started on this host, or 1 if it does not say.
    pub fn ranks_on_this_host(&self) -> u32 {
        let count = match self.dialect {
            Dialect::OpenMpi => number("OMPI_COMM_WORLD_LOCAL_SIZE"),
            Dialect::Mvapich => number("MV2_COMM_WORLD_LOCAL_SIZE"),
            Dialect::Srun => environment::text("SLURM_GTIDS").map(|ranks| ranks.split(',').count() as u32),
            _ => number("MPI_LOCALNRANKS"),
        };
        count.unwrap_or(1)
    }

    pub fn is_srun(&self) -> bool {
        self.dialect == Dialect::Srun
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
        let (count, evidence) = match (self.dialect.size_variable(), self.size) {
            (Some(variable), Some(size @ 2..)) => (format!("{size} "), format!("{variable}={size}")),
            _ if self.rank > 0 => (String::new(), format!("{}={}", self.dialect.rank_variable(), self.rank)),
            _ => return None,
        };
        Some(Error::input(format!(
            "the launcher started {count}separate copies instead of one MPI job ({evidence})\n  \
             help: {advice}\n  help: if no launcher started this process, add --no-mpi"
        )))
    }
}
