//! A rank's worker threads. They take rounds in order, and never wait for each other.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use fearless_simd::Level;

use super::work::{Round, Work};
use crate::error::{Error, Result};
use crate::job::runner::clock::{awake_seconds, thread_seconds};
use crate::job::runner::world::Idle;
use crate::monte_carlo::sampler::{Sampler, Scratch};
use crate::monte_carlo::tally::Tally;

struct Shared {
    work: Work,
    level: Level,
    samplers: Vec<OnceLock<Sampler>>,
    cancelled: AtomicBool,
}

/// This rank's part of a round.
struct Task {
    /// For each block: its slice's index in the round, its row's index, and its number.
    blocks: Vec<(usize, usize, u64)>,
    next: AtomicUsize,
    tallies: Mutex<Vec<Tally>>,
    /// Each thread sends the seconds that it spent.
    done: Sender<Result<f64>>,
}

pub struct Ticket {
    task: Arc<Task>,
    done: Receiver<Result<f64>>,
}

/// How a task ended.
pub enum Ending {
    /// Every block is done, and a thread spent this many seconds on average.
    Done(f64),
    Stopped,
    Failed(Error),
}

pub struct Pool {
    shared: Arc<Shared>,
    queues: Vec<Sender<Arc<Task>>>,
}

impl Pool {
    /// The threads are never joined, so that stopping does not wait for a long block.
    pub fn start(work: Work, level: Level, threads: u32) -> Result<Self> {
        let samplers = work.rows.iter().map(|_| OnceLock::new()).collect();
        let shared = Arc::new(Shared { work, level, samplers, cancelled: AtomicBool::new(false) });
        let start = |_| {
            let (queue, tasks) = channel::<Arc<Task>>();
            let shared = Arc::clone(&shared);
            let serve = move || {
                let mut scratch = Scratch::default();
                for task in tasks {
                    let outcome = catch_unwind(AssertUnwindSafe(|| shared.perform(&task, &mut scratch)));
                    _ = task
                        .done
                        .send(outcome.unwrap_or_else(|_| Err(Error::failure("a worker thread failed"))));
                }
            };
            let thread = std::thread::Builder::new().spawn(serve);
            thread
                .map(|_| queue)
                .map_err(|error| Error::failure(format!("cannot start {threads} threads: {error}")))
        };
        let queues = (0..threads).map(start).collect::<Result<_>>()?;
        Ok(Self { shared, queues })
    }

    pub fn threads(&self) -> usize {
        self.queues.len()
    }

    pub fn empty_tallies(&self, round: &Round) -> Vec<Tally> {
        round.slices.iter().map(|slice| self.shared.work.rows[slice.row].empty_tally()).collect()
    }

    pub fn submit(&self, round: &Round, rank: usize) -> Ticket {
        // The largest n first, so that the threads end together on short blocks.
        let slices = round.slices.iter().enumerate().rev();
        let blocks = slices
            .flat_map(|(index, slice)| round.share(slice, rank).map(move |block| (index, slice.row, block)));
        let (sender, done) = channel();
        let tallies = Mutex::new(self.empty_tallies(round));
        let task =
            Arc::new(Task { blocks: blocks.collect(), next: AtomicUsize::new(0), tallies, done: sender });
        self.queues.iter().for_each(|queue| _ = queue.send(Arc::clone(&task)));
        Ticket { task, done }
    }

    /// The tallies are of no use unless the task is done.
    pub fn wait(&self, ticket: Ticket, stopping: Idle) -> (Ending, Vec<Tally>) {
        let (mut waiting, mut seconds) = (self.threads(), 0.0);
        let ending = loop {
            if stopping() || self.shared.cancelled.load(Ordering::Relaxed) {
                break Ending::Stopped;
            } else if waiting == 0 {
                break Ending::Done(seconds / self.threads() as f64);
            }
            match ticket.done.recv_timeout(Duration::from_millis(20)) {
                Ok(Ok(spent)) => (waiting, seconds) = (waiting - 1, seconds + spent),
                Ok(Err(error)) => break Ending::Failed(error),
                Err(RecvTimeoutError::Timeout | RecvTimeoutError::Disconnected) => {}
            }
        };
        let mut tallies = ticket.task.tallies.lock().unwrap_or_else(PoisonError::into_inner);
        if matches!(ending, Ending::Done(_)) {
            return (ending, std::mem::take(&mut tallies));
        }
        self.shared.cancelled.store(true, Ordering::Relaxed);
        (ending, tallies.clone())
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.shared.cancelled.store(true, Ordering::Relaxed);
    }
}

impl Shared {
    fn perform(&self, task: &Task, scratch: &mut Scratch) -> Result<f64> {
        let (start, mut clock) = (awake_seconds(), thread_seconds());
        while !self.cancelled.load(Ordering::Relaxed)
            && let Some(&(slice, index, number)) = task.blocks.get(task.next.fetch_add(1, Ordering::Relaxed))
        {
            let row = &self.work.rows[index];
            let sampler = self.samplers[index].get_or_init(|| {
                crate::job::runner::health::test_fault::panic_on_request("worker");
                Sampler::new(self.work.seed, row.id, self.level)
            });
            let sums = row.run(sampler, row.layout.block(number), scratch)?;
            let before = std::mem::replace(&mut clock, thread_seconds());
            sums.commit(
                clock - before,
                &mut task.tallies.lock().unwrap_or_else(PoisonError::into_inner)[slice],
            )?;
        }
        Ok(awake_seconds() - start)
    }
}
