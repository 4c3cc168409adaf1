//! The CPUs that SLURM has granted, and whether a launch uses and counts them all.

use tracing::warn;

use super::launcher::Launcher;
use super::{notes, slurm};
use crate::support::cores::allowed_cores;
use crate::support::environment::{StepRole, number, step_role};
use crate::support::text::counted;

/// The CPUs of all the tasks of this step, if `srun` started this process.
pub fn held_by_step(launcher: Option<&Launcher>) -> Option<u32> {
    let tasks = number("SLURM_STEP_NUM_TASKS")?;
    let is_the_step = launcher.map_or(tasks == 1, Launcher::is_srun) && step_role() == StepRole::Task;
    let cpus = tasks.saturating_mul(number("SLURM_CPUS_PER_TASK").unwrap_or(1));
    // A step may overcommit the job's CPUs.
    is_the_step.then_some(cpus.min(slurm::cpus_of_job()?.try_into().ok()?))
}

/// Warns if SLURM bills the job for more CPUs than those that count against the budget.
pub fn check_budget(counted: u32) {
    let billed = slurm::billed_cpus().unwrap_or(0);
    if billed > u64::from(counted) {
        warn!(
            "SLURM bills this job for {billed} CPUs, but the budget counts only the {counted} that this run holds\n  \
             help: to count them all, submit the run with slurm/job.sbatch or slurm/requeue.sbatch of this release"
        );
    }
}

/// Warns, on rank 0, of threads without cores and of granted cores without threads, unless sick hosts were left out.
pub fn check_use(threads: u32, ranks: u32, all_threads: u64) {
    const UNBIND: &str = "give mpirun --bind-to none, or srun --cpus-per-task";
    let allowed = allowed_cores();
    let per_task = number("SLURM_CPUS_PER_TASK").unwrap_or(0);
    let granted = slurm::cpus_of_job().unwrap_or(u64::from(ranks) * u64::from(per_task));
    if threads > allowed {
        warn!("{threads} threads share {}; under a launcher, {UNBIND}", counted(allowed, "allowed core"));
    } else if all_threads < granted && notes::excluded_hosts().is_empty() {
        let advice = if per_task > allowed {
            format!("a task has {per_task}, but this rank is confined to {allowed}: {UNBIND}")
        } else {
            "start more ranks with srun or mpirun, raise --threads, or ask for fewer CPUs".into()
        };
        warn!("only {all_threads} of the {granted} CPUs that SLURM granted are used; {advice}");
    }
}
