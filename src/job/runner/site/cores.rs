//! How many threads to start, and whether they use the cores that were granted.

use tracing::warn;

use super::launcher::{Launcher, StepRole, number, step_role};
use super::{script, slurm};

/// The cores that a job was granted, as PBS, LSF and Grid Engine give them.
const OTHER_GRANTS: [&str; 3] = ["NCPUS", "LSB_DJOB_NUMPROC", "NSLOTS"];

fn allowed_cores() -> u32 {
    crate::support::parallel::allowed_cores() as u32
}

/// Not every cluster confines a job to its cores, and ranks may share those that each is allowed.
pub fn default_threads(launcher: Option<&Launcher>) -> u32 {
    let per_task = number("SLURM_CPUS_PER_TASK");
    let is_a_lone_task = || number("SLURM_STEP_NUM_TASKS").is_some() && step_role() == StepRole::Task;
    let wanted = match launcher {
        Some(_) => per_task.or(Some(1)),
        None => per_task.filter(|_| is_a_lone_task()),
    };
    // Under a launcher, the other schedulers' variables may count the whole job or only its first node.
    let others = OTHER_GRANTS.into_iter().filter(|_| launcher.is_none()).filter_map(number);
    others.chain(wanted).chain(number("SLURM_CPUS_ON_NODE")).fold(allowed_cores(), u32::min).max(1)
}

/// Warns, on rank 0, of threads without cores and of granted cores without threads, unless sick hosts were left out.
pub fn check_use(threads: u32, ranks: u32, all_threads: u64) {
    const UNBIND: &str = "give mpirun --bind-to none, or srun --cpus-per-task";
    let allowed = allowed_cores();
    let per_task = number("SLURM_CPUS_PER_TASK").unwrap_or(0);
    let granted = slurm::cpus_of_job().unwrap_or(u64::from(ranks) * u64::from(per_task));
    if threads > allowed {
        warn!("{threads} threads share {allowed} allowed core(s); under a launcher, {UNBIND}");
    } else if all_threads < granted && script::excluded_hosts().is_empty() {
        let advice = if per_task > allowed {
            format!("a task has {per_task}, but this rank is confined to {allowed}: {UNBIND}")
        } else {
            "start more ranks with srun or mpirun, raise --threads, or ask for fewer CPUs".into()
        };
        warn!("only {all_threads} of the {granted} CPUs that SLURM granted are used; {advice}");
    }
}
