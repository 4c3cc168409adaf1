//! A standby: a process on another host, which ends the job if SLURM takes the supervisor's host away.
//!
//! The scripts ask SLURM to keep a job that has lost a host. It does so even if the batch script was on that host.

use super::memory::Memory;
use super::protocol::Survey;
use crate::job::store::receipt::Receipt;

/// The standbys among a job's other hosts. They are far apart, since neighbours often fail together.
pub fn choose(others: &[&String]) -> Vec<String> {
    let mut chosen: Vec<String> =
        others.first().into_iter().chain(others.last()).map(|&host| host.clone()).collect();
    chosen.dedup();
    chosen
}

/// What a standby has to leave behind, before it ends the job.
#[derive(Debug)]
pub struct Legacy {
    pub memory: Memory,
    pub receipt: Option<Receipt>,
}

/// The legacy of a job that has lost its supervisor's host, or `None` if the job has not.
pub fn judge(first_host: &String, survey: &Survey, recall: impl FnOnce() -> Memory) -> Option<Legacy> {
    let Survey::Running(allocation) = survey else { return None };
    if allocation.hosts.contains(first_host) {
        return None;
    }
    let mut memory = recall();
    memory.sick.insert(first_host.clone());
    let receipt = memory.span.map(|span| span.receipt(allocation.elapsed, false));
    Some(Legacy { memory, receipt })
}
