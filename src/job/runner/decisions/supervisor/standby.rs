//! A standby: a process on another host, which ends the job if SLURM takes the supervisor's host away.
//!
//! The scripts ask SLURM to keep a job that has lost a host. It does so even if the batch script was on that host.

use super::memory::Memory;
use super::protocol::Survey;
use crate::job::store::receipt::Receipt;

/// The seconds that a requeue by the other standby gets to take effect.
const SETTLING: f64 = 5.0;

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

/// The job, as a standby can act on it. An order returns whether SLURM has taken it.
pub trait Controller {
    fn requeue(&mut self) -> bool;
    fn cancel(&mut self) -> bool;
    fn survey(&mut self) -> Survey;
    fn wait(&mut self, seconds: f64);
}

/// Requeues the job, or cancels it if that is not wanted or is refused. It tries again after each `pause`.
pub fn end_job(job: &mut impl Controller, may_requeue: bool, pause: f64) {
    // A busy controller may not answer, and nothing else would end the job.
    while !try_to_end(job, may_requeue) {
        job.wait(pause);
    }
}

fn try_to_end(job: &mut impl Controller, may_requeue: bool) -> bool {
    if !may_requeue {
        return job.cancel();
    }
    if job.requeue() {
        return true;
    }
    // The other standby may just be requeueing the job, which must not be cancelled then.
    job.wait(SETTLING);
    match job.survey() {
        Survey::Running(_) => job.requeue() || job.cancel(),
        Survey::Over => true,
        Survey::Unanswered => false,
    }
}

#[cfg(test)]
mod tests {
    use super::super::protocol::Allocation;
    use super::*;

    /// A job in simulated time.
    #[derive(Default)]
    struct Job {
        now: f64,
        /// SLURM answers nothing before then.
        answers_from: f64,
        refuses_requeues: bool,
        /// When the other standby's requeue takes effect.
        over_at: Option<f64>,
        orders_taken: Vec<&'static str>,
    }

    impl Job {
        fn take(&mut self, order: &'static str) -> bool {
            let answers = self.now >= self.answers_from;
            self.orders_taken.extend(answers.then_some(order));
            answers
        }

        fn ended(mut self, may_requeue: bool) -> Vec<&'static str> {
            end_job(&mut self, may_requeue, 60.0);
            self.orders_taken
        }
    }

    impl Controller for Job {
        fn requeue(&mut self) -> bool {
            !self.refuses_requeues && self.take("requeue")
        }

        fn cancel(&mut self) -> bool {
            self.take("cancel")
        }

        fn survey(&mut self) -> Survey {
            if self.now < self.answers_from {
                Survey::Unanswered
            } else if self.over_at.is_some_and(|over_at| self.now >= over_at) {
                Survey::Over
            } else {
                Survey::Running(Allocation { hosts: Vec::new(), cpus: 1, elapsed: 0.0, seconds_left: 1e3 })
            }
        }

        fn wait(&mut self, seconds: f64) {
            self.now += seconds;
            assert!(self.now < 1e3, "the standby never ends");
        }
    }

    #[test]
    fn a_standby_tries_until_slurm_answers() {
        for answers_from in [0.0, 3.0, 200.0] {
            assert_eq!(Job { answers_from, ..Job::default() }.ended(true), ["requeue"]);
            assert_eq!(Job { answers_from, ..Job::default() }.ended(false), ["cancel"]);
        }
    }

    #[test]
    fn a_refused_requeue_cancels_the_job_unless_the_other_standby_is_requeueing_it() {
        let refusing = |over_at| Job { refuses_requeues: true, over_at, ..Job::default() };
        assert_eq!(refusing(None).ended(true), ["cancel"]);
        assert_eq!(refusing(Some(3.0)).ended(true), [""; 0]);
    }
}
