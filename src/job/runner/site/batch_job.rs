//! What a supervisor asks of SLURM about its own job. Any of it may take long, or fail.

use std::env;
use std::process::Command;
use std::time::Instant;

use jiff::Timestamp;

use super::slurm::{self, command};
use crate::error::{Error, Result};
use crate::job::runner::decisions::supervisor::protocol::{Allocation, Place, Survey};
use crate::support::text::duration;

#[derive(Clone)]
pub struct BatchJob {
    pub id: String,
    /// Its name in commands. The id of an array's last task would name all of its tasks.
    address: String,
}

/// Runs a command, and gives its complaint if it fails.
fn run(command: &mut Command) -> std::result::Result<String, String> {
    let output = command.output().map_err(|error| error.to_string())?;
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim().to_owned();
    if output.status.success() { Ok(text(&output.stdout)) } else { Err(text(&output.stderr)) }
}

impl BatchJob {
    pub fn this() -> Result<Self> {
        let id = slurm::job_id().ok_or_else(|| {
            Error::input("this is not a SLURM job\n  help: submit one with `sbatch slurm/job.sbatch PLAN`")
        })?;
        let address = match (env::var("SLURM_ARRAY_JOB_ID"), env::var("SLURM_ARRAY_TASK_ID")) {
            (Ok(array), Ok(task)) => format!("{array}_{task}"),
            _ => id.clone(),
        };
        Ok(Self { id, address })
    }

    /// The hosts that the job started with.
    pub fn places(&self) -> Result<Vec<Place>> {
        let variable = |name: &str| env::var(name).unwrap_or_default();
        let hosts = slurm::names_of(&variable("SLURM_JOB_NODELIST"));
        let ranks = slurm::counts_of(&variable("SLURM_TASKS_PER_NODE")).unwrap_or_default();
        if hosts.is_empty() || hosts.len() != ranks.len() {
            return Err(Error::failure(
                "cannot tell the job's hosts from SLURM_JOB_NODELIST and SLURM_TASKS_PER_NODE\n  \
                 help: see that `scontrol show hostnames` works in the batch script",
            ));
        }
        Ok(hosts.into_iter().zip(ranks).map(|(host, ranks)| Place { host, ranks }).collect())
    }

    pub fn survey(&self) -> Survey {
        let answer = slurm::ask("%T %C %M %L %N").unwrap_or_default();
        // SLURM counts the whole seconds of the clock that have begun since the job's start.
        let answered = Instant::now();
        let fraction = f64::from(Timestamp::now().subsec_millisecond()) / 1e3;
        match answer.split(' ').collect::<Vec<&str>>()[..] {
            ["RUNNING" | "SUSPENDED" | "RESIZING" | "SIGNALING" | "STOPPED", cpus, elapsed, left, hosts] => {
                // SLURM writes a negative time as INVALID.
                let seconds = |text: &str| duration::parse(text).unwrap_or(0.0);
                let hosts = slurm::names_of(hosts);
                match cpus.parse() {
                    Ok(cpus) if !hosts.is_empty() => Survey::Running(Allocation {
                        hosts,
                        cpus,
                        elapsed: seconds(elapsed) + fraction + answered.elapsed().as_secs_f64(),
                        seconds_left: seconds(left),
                    }),
                    _ => Survey::Unanswered,
                }
            }
            ["CONFIGURING", ..] | [_] => Survey::Unanswered,
            _ => Survey::Over,
        }
    }

    /// Gives all other hosts back.
    pub fn keep(&self, hosts: &[String]) -> std::result::Result<(), String> {
        let mut scontrol = command("scontrol");
        // With this variable, it would leave two scripts in the working directory.
        scontrol.env_remove("SLURM_JOBID");
        scontrol.args([
            "update",
            &format!("JobId={}", self.address),
            &format!("NodeList={}", hosts.join(",")),
        ]);
        run(&mut scontrol).map(drop)
    }

    /// Sends TERM to the tasks of the steps with this name.
    pub fn terminate_step(&self, name: &str) {
        let steps = run(command("squeue").args(["-h", "--steps", "-j", &self.id, "-o", "%i %j"]));
        for line in steps.unwrap_or_default().lines() {
            if let Some(step) = line.strip_suffix(name).and_then(|step| step.strip_suffix(' ')) {
                _ = run(command("scancel").args(["--signal=TERM", step]));
            }
        }
    }

    pub fn requeue(&self) -> std::result::Result<(), String> {
        run(command("scontrol").args(["requeue", &self.address])).map(drop)
    }

    pub fn cancel(&self) -> std::result::Result<(), String> {
        run(command("scancel").arg(&self.address)).map(drop)
    }
}

/// The ids of this user's jobs that wait or run, if SLURM tells.
pub fn jobs_in_the_queue() -> Option<Vec<String>> {
    let ids = run(command("squeue").args(["-h", "--all", "--me", "-o", "%A"])).ok()?;
    Some(ids.lines().map(String::from).collect())
}
