//! The SLURM job that this process is in, and when it ends.

use std::env;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant, SystemTime};

use log::{info, warn};

use crate::job::runner::clock::awake_seconds;
use crate::support::text::duration;

pub fn job_id() -> Option<String> {
    env::var("SLURM_JOB_ID").ok().filter(|id| id.parse::<u64>().is_ok())
}

fn ask_squeue(job: &str) -> Option<f64> {
    let mut squeue = Command::new("squeue");
    // The user's own filters could hide the job.
    for (name, _) in env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"SQUEUE_")) {
        squeue.env_remove(name);
    }
    let output = squeue.args(["-h", "-j", job, "-o", "%A %L"]).stdin(Stdio::null()).output().ok()?;
    // The id of an array's last task also selects its siblings.
    let text = String::from_utf8_lossy(&output.stdout);
    let own = text.lines().find_map(|line| line.trim().strip_prefix(job)?.strip_prefix(' '));
    duration::parse(own.unwrap_or(&text))
}

/// The variable misses any change to the limit after the job's start.
fn read_end_time() -> Option<f64> {
    let end = env::var("SLURM_JOB_END_TIME").ok()?.parse::<u64>().ok()? as f64;
    Some((end - SystemTime::UNIX_EPOCH.elapsed().ok()?.as_secs_f64()).max(0.0))
}

/// Sleeps until the awake clock reads `until`, or until the process wakes from a suspension.
fn sleep_until(until: f64) {
    let (start, awake_at_start) = (Instant::now(), awake_seconds());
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
    let (mut answer, mut deadline) = (ask_squeue(job).or_else(read_end_time), None::<f64>);
    if answer.is_none() {
        warn!("cannot find when SLURM job {job} ends; give --time-limit to stop in good time");
    }
    loop {
        if let Some(left) = answer {
            let end = awake_seconds() + left;
            let margin = (0.1 * end).clamp(5.0, 30.0).min(0.5 * end);
            let former = deadline.replace(end - margin);
            if left.is_finite() && former.is_none_or(|former| (end - margin - former).abs() > 10.0) {
                info!(
                    "the SLURM job ends in {}; the run will stop {margin:.0} s before",
                    duration::describe(left)
                );
            }
            set_deadline(end - margin);
        }
        let (now, last_question) = (awake_seconds(), deadline.unwrap_or(f64::INFINITY) - LEAD);
        if now >= last_question {
            return;
        }
        sleep_until(last_question.min(now + LONGEST_PAUSE));
        answer = ask_squeue(job);
    }
}
