//! A rank's worker threads. They take rounds in order, and never wait for each other.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use crc32fast::Hasher;
use fearless_simd::Level;

use super::clock::{Clock, ThreadClock};
use super::news::Reporter;
use crate::error::{Error, Result};
use crate::job::runner::decisions::health::spot_check::Digest;
use crate::job::runner::decisions::protocol::{Event, Share};
use crate::job::runner::test_fault;
use crate::job::runner::work::{Probe, Round, Work};
use crate::math::lanes::chosen_level;
use crate::monte_carlo::sampler::{Block, Sampler, Scratch};
use crate::monte_carlo::tally::Tally;
use crate::support::process::thread_seconds;
use crate::support::threads::{builder, make_room};

/// The seconds between two readings of the workers' processor time.
const PULSE: f64 = 2.0;

struct Shared {
    work: Arc<Work>,
    /// One for each row, built by the first thread that needs it.
    samplers: Vec<OnceLock<Sampler>>,
    cancelled: AtomicBool,
    clock: Arc<Clock>,
    thread_clocks: Mutex<Vec<ThreadClock>>,
    reporter: Reporter,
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
    threads: usize,
    /// The part of each thread that has finished.
    parts: Mutex<Vec<Share>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Task {
    fn take_block(&self) -> Option<Assignment> {
        self.blocks.get(self.next.fetch_add(1, Ordering::Relaxed)).copied()
    }

    /// Adds a thread's part, and returns the whole share if that was the last.
    fn finish(&self, part: Share) -> Option<Share> {
        let mut parts = lock(&self.parts);
        parts.push(part);
        let mean = |of: fn(&Share) -> f64| parts.iter().map(of).sum::<f64>() / parts.len() as f64;
        (parts.len() == self.threads).then(|| Share {
            seconds: mean(|part| part.seconds),
            digest: if parts.iter().all(|other| other.digest == part.digest) {
                part.digest
            } else {
                Digest::Split
            },
            check_seconds: mean(|part| part.check_seconds),
        })
    }
}

pub struct Pool {
    shared: Arc<Shared>,
    rank: usize,
    /// One for each thread.
    queues: Vec<Sender<Arc<Task>>>,
    /// Those whose sums have not been taken, oldest first.
    tasks: VecDeque<Arc<Task>>,
    felt_at: f64,
    /// The workers' processor time then.
    processor_seconds: f64,
}

impl Pool {
    pub fn new(work: Arc<Work>, rank: usize, clock: Arc<Clock>, reporter: Reporter) -> Self {
        let samplers = work.rows.iter().map(|_| OnceLock::new()).collect();
        let shared = Shared {
            work,
            samplers,
            cancelled: AtomicBool::new(false),
            clock,
            thread_clocks: Mutex::default(),
            reporter,
        };
        Self {
            shared: Arc::new(shared),
            rank,
            queues: Vec::new(),
            tasks: VecDeque::new(),
            felt_at: 0.0,
            processor_seconds: 0.0,
        }
    }

    /// The threads are never joined, so that stopping does not wait for a long block.
    pub fn start(&mut self, threads: u32) -> Result<()> {
        test_fault::panic_on_request("main");
        let level = chosen_level()?;
        let cannot = |error: std::io::Error| {
            let help = "ask for fewer with --threads, or raise the limits that `ulimit -a` shows";
            Error::failure(format!("cannot start {threads} threads: {error}\n  help: {help}"))
        };
        let most_sides = self.shared.work.rows.iter().map(|row| row.id.n as usize).max().unwrap_or(0);
        make_room(threads as usize, most_sides * Scratch::BYTES_PER_SIDE).map_err(cannot)?;
        for _ in 0..threads {
            let (queue, tasks) = channel();
            let shared = Arc::clone(&self.shared);
            builder().spawn(move || shared.serve(level, tasks)).map_err(cannot)?;
            self.queues.push(queue);
        }
        Ok(())
    }

    fn empty_tallies(&self, round: &Round) -> Vec<Tally> {
        round.slices.iter().map(|slice| self.shared.work.rows[slice.row].empty_tally()).collect()
    }

    pub fn submit(&mut self, round: &Round) {
        let mut blocks = Vec::new();
        // The largest n first, so that the threads end together on short blocks.
        for (index, slice) in round.slices.iter().enumerate().rev() {
            let layout = self.shared.work.layout_of(slice);
            for number in round.share(slice, self.rank) {
                blocks.push(Assignment { slice: index, row: slice.row, block: layout.block(number) });
            }
        }
        let task = Arc::new(Task {
            blocks,
            next: AtomicUsize::new(0),
            tallies: Mutex::new(self.empty_tallies(round)),
            probes: round.probes.clone(),
            threads: self.queues.len(),
            parts: Mutex::default(),
        });
        for queue in &self.queues {
            _ = queue.send(Arc::clone(&task));
        }
        self.tasks.push_back(task);
    }

    /// The sums of the oldest round. They are empty unless its share is done.
    pub fn take_tallies(&mut self, round: &Round, is_done: bool) -> Vec<Tally> {
        match self.tasks.pop_front() {
            Some(task) if is_done => std::mem::take(&mut *lock(&task.tallies)),
            _ => self.empty_tallies(round),
        }
    }

    /// Now and then, tells whether the workers have had a task and used no processor time for it.
    pub fn feel_pulse(&mut self, now: f64) -> Option<Event> {
        if now < self.felt_at + PULSE {
            return None;
        }
        self.felt_at = now;
        let seconds =
            lock(&self.shared.thread_clocks).iter().map(ThreadClock::seconds).reduce(|a, b| a + b)?;
        let has_task = self.tasks.iter().any(|task| lock(&task.parts).len() < task.threads);
        let is_stuck = has_task && seconds == self.processor_seconds;
        self.processor_seconds = seconds;
        Some(Event::Pulse { is_stuck })
    }

    pub fn cancel(&self) {
        self.shared.cancelled.store(true, Ordering::Relaxed);
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.cancel();
    }
}

impl Shared {
    fn is_cancelled(&self) -> bool {
        self.cancelled.load(Ordering::Relaxed)
    }

    /// The life of a worker thread.
    fn serve(&self, level: Level, tasks: Receiver<Arc<Task>>) {
        lock(&self.thread_clocks).extend(ThreadClock::of_this_thread());
        let mut scratch = Scratch::default();
        for task in tasks {
            let part = catch_unwind(AssertUnwindSafe(|| self.perform(&task, level, &mut scratch)));
            let news = match part.unwrap_or_else(|_| Err(Error::failure("a worker thread failed"))) {
                // A task that was cut short must not pass for done.
                Ok(part) => task.finish(part).filter(|_| !self.is_cancelled()).map(Ok),
                Err(error) => (!self.cancelled.swap(true, Ordering::Relaxed)).then_some(Err(error)),
            };
            if let Some(share) = news {
                self.reporter.tell(Event::Computed(share));
            }
        }
    }

    fn sampler(&self, row: usize, level: Level) -> &Sampler {
        self.samplers[row].get_or_init(|| {
            test_fault::panic_on_request("worker");
            Sampler::new(self.work.seed, self.work.rows[row].id, level)
        })
    }

    /// Takes blocks until none is left, and then does the spot check, which so vouches for them.
    fn perform(&self, task: &Task, level: Level, scratch: &mut Scratch) -> Result<Share> {
        let mut start = self.clock.now();
        let mut charged_until = thread_seconds();
        while !self.is_cancelled()
            && let Some(Assignment { slice, row, block }) = task.take_block()
        {
            let first_use_at = self.samplers[row].get().is_none().then(|| self.clock.now());
            let sampler = self.sampler(row, level);
            if let Some(first_use_at) = first_use_at {
                // Its tables are no part of what an attempt costs.
                charged_until = thread_seconds();
                start += self.clock.now() - first_use_at;
            }
            let sums = self.work.rows[row].run(sampler, block, scratch)?;
            let now = thread_seconds();
            sums.commit(now - charged_until, &mut lock(&task.tallies)[slice])?;
            charged_until = now;
        }
        let seconds = self.clock.now() - start;
        let mut checksum = Hasher::new();
        for probe in task.probes.iter().take_while(|_| !self.is_cancelled()) {
            self.work.rows[probe.row].probe(
                self.sampler(probe.row, level),
                probe.number,
                scratch,
                &mut checksum,
            )?;
        }
        let check_seconds = if task.probes.is_empty() { 0.0 } else { thread_seconds() - charged_until };
        Ok(Share { seconds, digest: Digest::Agreed(checksum.finalize()), check_seconds })
    }
}
