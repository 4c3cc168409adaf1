//! How many threads to start, and whether they use the cores that were granted.

use std::env;

use log::warn;

use super::launcher::{Launcher, is_in_a_shell, number};

fn allowed_cores() -> u32 {
    crate::support::parallel::allowed_cores() as u32
}

/// Not every cluster confines a job to its cores, and ranks may share those that each is allowed.
pub fn default_threads(launcher: Option<&Launcher>) -> u32 {
    let per_task = number("SLURM_CPUS_PER_TASK");
    let wanted = match launcher {
        Some(_) => per_task.or(Some(1)),
        None => {
            per_task.filter(|_| number("SLURM_STEP_NUM_TASKS").is_some() && is_in_a_shell() == Some(false))
        }
    };
    [wanted, number("SLURM_CPUS_ON_NODE")].into_iter().flatten().fold(allowed_cores(), u32::min).max(1)
}

/// Adds up a list of SLURM's, such as `64(x2),32`.
fn total(list: &str) -> Option<u64> {
    let item = |item: &str| {
        let (cpus, nodes) = item.strip_suffix(')').map_or(Some((item, "1")), |item| item.split_once("(x"))?;
        Some(u64::from(cpus.parse::<u32>().ok()?) * u64::from(nodes.parse::<u32>().ok()?))
    };
    list.split(',').map(item).sum()
}

/// Warns, on rank 0, of threads without cores and of granted cores without threads.
pub fn check_use(threads: u32, ranks: u32, all_threads: u64) {
    const UNBIND: &str = "give mpirun --bind-to none, or srun --cpus-per-task";
    let (allowed, per_task) = (allowed_cores(), number("SLURM_CPUS_PER_TASK").unwrap_or(0));
    let of_job = env::var("SLURM_JOB_CPUS_PER_NODE").ok().and_then(|list| total(&list));
    let granted = of_job.unwrap_or(u64::from(ranks) * u64::from(per_task));
    if threads > allowed {
        warn!("{threads} threads share {allowed} allowed core(s); under a launcher, {UNBIND}");
    } else if all_threads < granted {
        let advice = match per_task > allowed {
            true => format!("a task has {per_task}, but this rank is confined to {allowed}: {UNBIND}"),
            false => "start more ranks with srun or mpirun, raise --threads, or ask for fewer CPUs".into(),
        };
        warn!("only {all_threads} of the {granted} CPUs that SLURM granted are used; {advice}");
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn slurm_lists_are_added_up() {
        assert_eq!(["4", "64(x2),32", "", "4(x"].map(super::total), [Some(4), Some(160), None, None]);
    }
}
