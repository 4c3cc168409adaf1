//! Whether a launch's threads use the cores that were granted.

use tracing::warn;

use super::{script, slurm};
use crate::support::cores::allowed_cores;
use crate::support::environment::number;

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
