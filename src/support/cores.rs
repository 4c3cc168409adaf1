//! How many cores this process may use, and how many threads it should start.

use super::environment::{StepRole, number, step_role};

/// The cores that a job was granted, as PBS, LSF and Grid Engine give them.
const OTHER_GRANTS: [&str; 3] = ["NCPUS", "LSB_DJOB_NUMPROC", "NSLOTS"];

/// The number of cores that this process may use, or 1 if the system does not tell.
pub fn allowed_cores() -> u32 {
    std::thread::available_parallelism().map_or(1, |cores| cores.get() as u32)
}

/// Not every cluster confines a job to its cores, and ranks may share those that each is allowed.
pub fn default_threads(has_launcher: bool) -> u32 {
    let per_task = number("SLURM_CPUS_PER_TASK");
    let is_a_lone_task = || number("SLURM_STEP_NUM_TASKS").is_some() && step_role() == StepRole::Task;
    let wanted = if has_launcher { per_task.or(Some(1)) } else { per_task.filter(|_| is_a_lone_task()) };
    // Under a launcher, the other schedulers' variables may count the whole job or only its first node.
    let others = OTHER_GRANTS.into_iter().filter(|_| !has_launcher).filter_map(number);
    others.chain(wanted).chain(number("SLURM_CPUS_ON_NODE")).fold(allowed_cores(), u32::min).max(1)
}

/// A checksum of which cores this process may use. It is the same for all processes where the system does not tell.
pub fn affinity() -> u32 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let cores = status.lines().find(|line| line.starts_with("Cpus_allowed:"));
    crc32fast::hash(cores.unwrap_or_default().as_bytes())
}
