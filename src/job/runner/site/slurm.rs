//! The SLURM job that this process is in, and when it ends.

use std::process::{Command, Stdio};
use std::time::SystemTime;

use crate::support::environment;
use crate::support::text::duration;

pub fn job_id() -> Option<String> {
    environment::text("SLURM_JOB_ID").filter(|id| id.parse::<u64>().is_ok())
}

/// The CPUs that SLURM granted to the job, on all its nodes.
pub fn cpus_of_job() -> Option<u64> {
    total_of(&environment::text("SLURM_JOB_CPUS_PER_NODE")?)
}

/// Adds up one of SLURM's lists of a count for each node.
fn total_of(list: &str) -> Option<u64> {
    Some(counts_of(list)?.into_iter().map(u64::from).sum())
}

/// Expands a list of a count for each node, such as `64(x2),32`.
pub fn counts_of(list: &str) -> Option<Vec<u32>> {
    let mut counts = Vec::new();
    for item in list.split(',') {
        let (count, nodes) = match item.strip_suffix(')') {
            Some(repeated) => repeated.split_once("(x")?,
            None => (item, "1"),
        };
        let nodes: u16 = nodes.parse().ok()?;
        counts.extend(std::iter::repeat_n(count.parse::<u32>().ok()?, nodes.into()));
    }
    Some(counts)
}

/// Expands a list such as `node[1-3]`. That does not ask the controller.
pub fn names_of(list: &str) -> Vec<String> {
    let output = command("scontrol").args(["show", "hostnames", list]).output();
    let names = output.map(|output| output.stdout).unwrap_or_default();
    String::from_utf8_lossy(&names).lines().map(String::from).collect()
}

/// The names of the nodes on which `srun` started this launch. There are none if SLURM does not tell.
pub fn nodes_of_step() -> Vec<String> {
    environment::text("SLURM_STEP_NODELIST").map_or(Vec::new(), |list| names_of(&list))
}

/// One of SLURM's commands, out of reach of the user's settings for it.
pub fn command(name: &str) -> Command {
    let mut variables = environment::all();
    // The user's own filters could hide the job. With several clusters named, a job's id is ambiguous.
    let unwanted = ["SQUEUE_", "SCANCEL_", "SLURM_CLUSTERS"].map(str::as_bytes);
    variables.retain(|name, _| !unwanted.iter().any(|start| name.as_encoded_bytes().starts_with(start)));
    let mut command = Command::new(name);
    command.env_clear().envs(variables).stdin(Stdio::null());
    command
}

/// What `squeue` gives for this job's fields, such as `%L`.
pub fn ask(fields: &str) -> Option<String> {
    let job = job_id()?;
    let output = command("squeue").args(["-h", "-j", &job, "-o", &format!("%A {fields}")]).output().ok()?;
    // The id of an array's last task also selects its siblings.
    let text = String::from_utf8_lossy(&output.stdout);
    let own = text.lines().find_map(|line| line.trim().strip_prefix(&job)?.strip_prefix(' '));
    Some(own.unwrap_or(&text).into())
}

/// The CPUs that the job is billed for. Unlike the granted ones, they include the idle hardware threads of its cores.
pub fn billed_cpus() -> Option<u64> {
    ask("%C").and_then(|cpus| cpus.parse().ok()).or_else(cpus_of_job)
}

/// The seconds that the job has left, by a variable that misses any change to the limit after the job's start.
fn read_end_time() -> Option<f64> {
    let end = environment::text("SLURM_JOB_END_TIME")?.parse::<u64>().ok()? as f64;
    Some((end - SystemTime::UNIX_EPOCH.elapsed().ok()?.as_secs_f64()).max(0.0))
}

/// The seconds that this process's job has left, if SLURM tells. It may take its time over that.
pub fn seconds_left(is_first_time: bool) -> Option<f64> {
    ask("%L").and_then(|left| duration::parse(&left)).or_else(|| read_end_time().filter(|_| is_first_time))
}

#[cfg(test)]
mod tests {
    use super::total_of;

    #[test]
    fn slurm_lists_are_added_up() {
        assert_eq!(total_of("4"), Some(4));
        assert_eq!(total_of("64(x2),32"), Some(160));
        assert_eq!(total_of(""), None);
        assert_eq!(total_of("4(x"), None);
    }
}
