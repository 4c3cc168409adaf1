//! A rank's worker threads. They take rounds in order, and never wait for each other.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use crc32fast::Hasher;
use fearless_simd::Level;

use super::work::{Probe, Round, Work};
use crate::error::{Error, Result};
use crate::job::runner::clock::{awake_seconds, thread_seconds};
use crate::job::runner::health::pulse::Pulse;
use crate::job::runner::health::spot_check::Digest;
use crate::job::runner::health::test_fault;
use crate::job::runner::world::Idle;
use crate::monte_carlo::sampler::{Block, Sampler, Scratch};
use crate::monte_carlo::tally::{Layout, Tally};
use crate::support::threads::{builder, make_room};

/// How often the main thread looks up while it waits for the workers.
const GLANCE: Duration = Duration::from_millis(20);

struct Shared {
    work: Work,
    level: Level,
    /// One for each row, built by the first thread that needs it.
    samplers: Vec<OnceLock<Sampler>>,
    cancelled: AtomicBool,
}

/// A block that falls to this rank.
#[derive(Clone, Copy)]
struct Assignment {
    /// The index of its slice in the round.
    slice: usize,
    row: usize,
    block: Block,
}

/// This rank's part of a round.
struct Task {
    blocks: Vec<Assignment>,
    /// The index of the first block that no thread has taken.
    next: AtomicUsize,
    tallies: Mutex<Vec<Tally>>,
    probes: Vec<Probe>,
    done: Sender<Result<ThreadReport>>,
}

/// What a thread says when it has done its part of a task.
struct ThreadReport {
    /// The seconds that it spent, in all.
    seconds: f64,
    /// The checksum of its spot check.
    checksum: u32,
    /// The processor time of its spot check.
    check_seconds: f64,
}

impl Task {
    fn take_block(&self) -> Option<Assignment> {
        self.blocks.get(self.next.fetch_add(1, Ordering::Relaxed)).copied()
    }

    fn tallies(&self) -> MutexGuard<'_, Vec<Tally>> {
        self.tallies.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// What is needed to wait for a task.
pub struct Ticket {
    task: Arc<Task>,
    done: Receiver<Result<ThreadReport>>,
}

/// A task with every block done.
pub struct Share {
    /// One for each slice of the round.
    pub tallies: Vec<Tally>,
    /// The seconds that a thread spent, on average.
    pub seconds: f64,
    pub digest: Digest,
    /// The processor time that a thread spent on the spot check, on average.
    pub check_seconds: f64,
}

impl Share {
    fn new(tallies: Vec<Tally>, reports: &[ThreadReport]) -> Self {
        let mean = |of: fn(&ThreadReport) -> f64| reports.iter().map(of).sum::<f64>() / reports.len() as f64;
        let checksum = reports[0].checksum;
        let is_agreed = reports.iter().all(|report| report.checksum == checksum);
        Self {
            tallies,
            seconds: mean(|report| report.seconds),
            digest: if is_agreed { Digest::Agreed(checksum) } else { Digest::Split },
            check_seconds: mean(|report| report.check_seconds),
        }
    }
}

/// How a task ended.
pub enum Ending {
    Done(Share),
    Stopped,
    Failed(Error),
}

pub struct Pool {
    shared: Arc<Shared>,
    /// One for each thread.
    queues: Vec<Sender<Arc<Task>>>,
}

impl Pool {
    /// The threads are never joined, so that stopping does not wait for a long block.
    pub fn start(work: Work, level: Level, threads: u32) -> Result<Self> {
        let cannot = |error: std::io::Error| {
            let help = "ask for fewer with --threads, or raise the limits that `ulimit -a` shows";
            Error::failure(format!("cannot start {threads} threads: {error}\n  help: {help}"))
        };
        let most_sides = work.rows.iter().map(|row| row.id.n as usize).max().unwrap_or(0);
        make_room(threads as usize, most_sides * Scratch::BYTES_PER_SIDE).map_err(cannot)?;
        let samplers = work.rows.iter().map(|_| OnceLock::new()).collect();
        let shared = Arc::new(Shared { work, level, samplers, cancelled: AtomicBool::new(false) });
        let mut queues = Vec::new();
        for _ in 0..threads {
            let (queue, tasks) = channel();
            let shared = Arc::clone(&shared);
            builder().spawn(move || shared.serve(tasks)).map_err(cannot)?;
            queues.push(queue);
        }
        Ok(Self { shared, queues })
    }

    pub fn empty_tallies(&self, round: &Round) -> Vec<Tally> {
        round.slices.iter().map(|slice| self.shared.work.rows[slice.row].empty_tally()).collect()
    }

    pub fn submit(&self, round: &Round, rank: usize) -> Ticket {
        let mut blocks = Vec::new();
        // The largest n first, so that the threads end together on short blocks.
        for (index, slice) in round.slices.iter().enumerate().rev() {
            let layout = Layout { quota: slice.quota, ..self.shared.work.rows[slice.row].layout };
            for number in round.share(slice, rank) {
                blocks.push(Assignment { slice: index, row: slice.row, block: layout.block(number) });
            }
        }
        let (sender, done) = channel();
        let tallies = Mutex::new(self.empty_tallies(round));
        let task = Arc::new(Task {
            blocks,
            next: AtomicUsize::new(0),
            tallies,
            probes: round.probes.clone(),
            done: sender,
        });
        for queue in &self.queues {
            _ = queue.send(Arc::clone(&task));
        }
        Ticket { task, done }
    }

    /// Waits for a task. Unless it gets done, the pool takes no more blocks.
    pub fn wait(&self, ticket: Ticket, idle: Idle) -> Ending {
        let mut reports = Vec::new();
        let mut pulse = Pulse::new();
        loop {
            if idle(pulse.activity()) || self.shared.is_cancelled() {
                self.shared.cancel();
                return Ending::Stopped;
            }
            if reports.len() == self.queues.len() {
                let tallies = std::mem::take(&mut *ticket.task.tallies());
                return Ending::Done(Share::new(tallies, &reports));
            }
            match ticket.done.recv_timeout(GLANCE) {
                Ok(Ok(report)) => reports.push(report),
                Ok(Err(error)) => {
                    self.shared.cancel();
                    return Ending::Failed(error);
                }
                Err(_timeout) => {}
            }
        }
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.shared.cancel();
    }
}

impl Shared {
    fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    fn is_cancelled(&self) -> bool {
        self.cancelled.load(Ordering::Relaxed)
    }

    /// The life of a worker thread.
    fn serve(&self, tasks: Receiver<Arc<Task>>) {
        let mut scratch = Scratch::default();
        for task in tasks {
            let outcome = catch_unwind(AssertUnwindSafe(|| self.perform(&task, &mut scratch)));
            _ = task.done.send(outcome.unwrap_or_else(|_| Err(Error::failure("a worker thread failed"))));
        }
    }

    fn sampler(&self, row: usize) -> &Sampler {
        self.samplers[row].get_or_init(|| {
            test_fault::panic_on_request("worker");
            Sampler::new(self.work.seed, self.work.rows[row].id, self.level)
        })
    }

    /// Takes blocks until none is left, and then does the spot check, which so vouches for them.
    fn perform(&self, task: &Task, scratch: &mut Scratch) -> Result<ThreadReport> {
        let start = awake_seconds();
        let mut charged_until = thread_seconds();
        while !self.is_cancelled()
            && let Some(Assignment { slice, row, block }) = task.take_block()
        {
            let is_first_use = self.samplers[row].get().is_none();
            let sampler = self.sampler(row);
            if is_first_use {
                // Its tables are no part of what an attempt costs.
                charged_until = thread_seconds();
            }
            let sums = self.work.rows[row].run(sampler, block, scratch)?;
            let now = thread_seconds();
            sums.commit(now - charged_until, &mut task.tallies()[slice])?;
            charged_until = now;
        }
        let mut checksum = Hasher::new();
        for probe in task.probes.iter().take_while(|_| !self.is_cancelled()) {
            self.work.rows[probe.row].probe(self.sampler(probe.row), probe.number, scratch, &mut checksum)?;
        }
        let check_seconds = if task.probes.is_empty() { 0.0 } else { thread_seconds() - charged_until };
        Ok(ThreadReport { seconds: awake_seconds() - start, checksum: checksum.finalize(), check_seconds })
    }
}
