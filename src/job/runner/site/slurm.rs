//! The SLURM job that this process is in, and when it ends.

use std::env;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant, SystemTime};

use tracing::{info, warn};

use crate::job::runner::clock::awake_seconds;
use crate::support::text::duration;

pub fn job_id() -> Option<String> {
    env::var("SLURM_JOB_ID").ok().filter(|id| id.parse::<u64>().is_ok())
}

/// The CPUs that SLURM granted to the job, on all its nodes.
pub fn cpus_of_job() -> Option<u64> {
    total_of(&env::var("SLURM_JOB_CPUS_PER_NODE").ok()?)
}

/// Adds up one of SLURM's lists of a count for each node, such as `64(x2),32`.
fn total_of(list: &str) -> Option<u64> {
    let mut total = 0;
    for item in list.split(',') {
        let (count, nodes) = match item.strip_suffix(')') {
            Some(repeated) => repeated.split_once("(x")?,
            None => (item, "1"),
        };
        let count: u32 = count.parse().ok()?;
        let nodes: u16 = nodes.parse().ok()?;
        total += u64::from(count) * u64::from(nodes);
    }
    Some(total)
}

/// The names of the nodes on which `srun` started this launch. There are none if SLURM does not tell.
pub fn nodes_of_step() -> Vec<String> {
    let Ok(list) = env::var("SLURM_STEP_NODELIST") else { return Vec::new() };
    // This only expands a list such as `node[1-3]`, and does not ask the controller.
    let output = Command::new("scontrol").args(["show", "hostnames", &list]).stdin(Stdio::null()).output();
    let names = output.map(|output| output.stdout).unwrap_or_default();
    String::from_utf8_lossy(&names).lines().map(String::from).collect()
}

/// The seconds that the job has left.
fn ask_squeue(job: &str) -> Option<f64> {
    let mut squeue = Command::new("squeue");
    // The user's own filters could hide the job.
    for (name, _) in env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"SQUEUE_")) {
        squeue.env_remove(name);
    }
    // With several clusters named here, a job id is ambiguous.
    squeue.env_remove("SLURM_CLUSTERS");
    let output = squeue.args(["-h", "-j", job, "-o", "%A %L"]).stdin(Stdio::null()).output().ok()?;
    // The id of an array's last task also selects its siblings.
    let text = String::from_utf8_lossy(&output.stdout);
    let own = text.lines().find_map(|line| line.trim().strip_prefix(job)?.strip_prefix(' '));
    duration::parse(own.unwrap_or(&text))
}

/// The seconds that the job has left, by a variable that misses any change to the limit after the job's start.
fn read_end_time() -> Option<f64> {
    let end = env::var("SLURM_JOB_END_TIME").ok()?.parse::<u64>().ok()? as f64;
    Some((end - SystemTime::UNIX_EPOCH.elapsed().ok()?.as_secs_f64()).max(0.0))
}

/// Sleeps until the awake clock reads `until`, or until the process wakes from a suspension.
fn sleep_until(until: f64) {
    let start = Instant::now();
    let awake_at_start = awake_seconds();
    let was_suspended = || start.elapsed().as_secs_f64() - (awake_seconds() - awake_at_start) > 1.0;
    while awake_seconds() < until && !was_suspended() {
        std::thread::sleep(Duration::from_millis(200));
    }
}

/// Tells `set_deadline` when to stop, on the awake clock, and again whenever that changes.
///
/// Give this a thread of its own: it lasts until the deadline, and `squeue` can be slow.
pub fn follow_deadline(job: &str, set_deadline: impl Fn(f64)) {
    /// The last question comes this long before the deadline, so that the answer is in time.
    const LEAD: f64 = 2.0;
    const LONGEST_PAUSE: f64 = 600.0;
    /// A deadline that moves by fewer seconds is not announced again.
    const NOTABLE_SHIFT: f64 = 10.0;
    let mut seconds_left = ask_squeue(job).or_else(read_end_time);
    if seconds_left.is_none() {
        warn!("cannot find when SLURM job {job} ends; give --time-limit to stop in good time");
    }
    let mut deadline = f64::INFINITY;
    loop {
        if let Some(left) = seconds_left {
            let end = awake_seconds() + left;
            let margin = margin(end);
            let shift = (end - margin - deadline).abs();
            deadline = end - margin;
            if left.is_finite() && shift > NOTABLE_SHIFT {
                let words = duration::describe(left);
                info!(
                    seconds_left = left,
                    "the SLURM job ends in {words}; the run will stop {margin:.0} s before"
                );
            }
            set_deadline(deadline);
        }
        let now = awake_seconds();
        let last_question = deadline - LEAD;
        if now >= last_question {
            return;
        }
        sleep_until(last_question.min(now + LONGEST_PAUSE));
        seconds_left = ask_squeue(job);
    }
}

/// The seconds by which to stop before the end of a job that gives the run this many.
fn margin(seconds: f64) -> f64 {
    (0.1 * seconds).clamp(5.0, 30.0).min(0.5 * seconds)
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
