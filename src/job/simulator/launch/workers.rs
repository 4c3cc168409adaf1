//! A rank's simulated worker threads.

use std::collections::VecDeque;
use std::sync::Arc;

use rand::RngExt;

use super::Launch;
use super::agenda::{Local, Step};
use crate::job::runner::decisions::health::spot_check::Digest;
use crate::job::runner::decisions::protocol::{Event, Share};
use crate::job::runner::work::{Round, Slice, Work};
use crate::job::simulator::history::Onset;
use crate::job::simulator::kernel::{self, Blocks};

/// A share takes up to this fraction more or less than its usual time.
const JITTER: f64 = 0.1;
/// The processor time that a rank's exchanges take from its workers.
const SECONDS_PER_BYTE_SENT: f64 = 1e-8;

/// A share of a round, as the time that it takes on a host that is not sick.
struct Task {
    seconds_left: f64,
    /// The part of its time that the average thread spends on blocks.
    share_of_blocks: f64,
    check_seconds: f64,
    has_probes: bool,
}

/// What the sums of a share are made from.
#[derive(Clone, Copy)]
pub struct Done {
    pub is_wrong: bool,
    /// Its processor time, over that of a core of the usual speed.
    pub slowness: f64,
}

#[derive(Default)]
pub struct Workers {
    pub work: Option<Arc<Work>>,
    /// The shares whose sums have not been taken.
    pub done: VecDeque<Done>,
    pub is_wrong: bool,
    /// How many times slower a crawling host has become.
    pub crawl: Option<f64>,
    tasks: VecDeque<Task>,
    /// The rows whose tables are built, one in each bit.
    prepared: u64,
    /// When the first task began, by the process's clock.
    began_at: Option<f64>,
    /// The seconds of the first task that are done in each second, since `updated_at`.
    rate: f64,
    updated_at: f64,
    version: u64,
}

impl Workers {
    pub fn have_work(&self) -> bool {
        !self.tasks.is_empty()
    }

    pub fn catch_up(&mut self, now: f64) {
        if let Some(task) = self.tasks.front_mut() {
            task.seconds_left = (task.seconds_left - self.rate * (now - self.updated_at)).max(0.0);
        }
        self.updated_at = now;
    }
}

/// The blocks of a slice that fall to a rank.
pub fn share_of<'a>(work: &'a Work, round: &Round, slice: &Slice, rank: usize) -> Blocks<'a> {
    Blocks { row: &work.rows[slice.row], layout: work.layout_of(slice), numbers: round.share(slice, rank) }
}

impl Launch<'_, '_> {
    pub(super) fn submit(&mut self, rank: usize, round: Arc<Round>) {
        let host = self.setting.hosts[self.processes[rank].host];
        let workers = &mut self.processes[rank].workers;
        let work = workers.work.as_ref().expect("the workers are started before their first round");
        let mut tables = 0.0;
        let mut prepare = |row: usize| {
            if workers.prepared & (1 << row) == 0 {
                workers.prepared |= 1 << row;
                tables += kernel::table_seconds(&work.rows[row]);
            }
        };
        let mut all_blocks = 0.0;
        let mut longest_block = 0.0f64;
        for slice in &round.slices {
            let blocks = share_of(work, &round, slice, rank);
            if !blocks.numbers.is_empty() {
                prepare(slice.row);
                let seconds = blocks.attempts() as f64 * kernel::attempt_seconds(blocks.row);
                all_blocks += seconds;
                longest_block =
                    longest_block.max(seconds / (blocks.numbers.end - blocks.numbers.start) as f64);
            }
        }
        let mut check = 0.0;
        for probe in &round.probes {
            prepare(probe.row);
            let row = &work.rows[probe.row];
            check += f64::from(row.probe_attempts()) * kernel::attempt_seconds(row);
        }
        let threads = f64::from(host.threads);
        let blocks = longest_block.max(all_blocks / threads);
        let talk = self.exchanges.latest_bytes as f64 * SECONDS_PER_BYTE_SENT / threads;
        let chance = self.random.random_range(1.0 - JITTER..1.0 + JITTER);
        let seconds = tables + chance * blocks + check + talk;
        let task = Task {
            seconds_left: seconds / host.thread_speed(),
            share_of_blocks: if all_blocks > 0.0 { chance * all_blocks / threads / seconds } else { 0.0 },
            check_seconds: check / host.speed,
            has_probes: !round.probes.is_empty(),
        };
        self.outcome.longest_share = self.outcome.longest_share.max(task.seconds_left);
        self.stopwatches.has_rounds |= rank == 0;
        self.change(rank, |process| process.workers.tasks.push_back(task));
    }

    /// Puts the end of the first task on the agenda, in place of any earlier plan.
    pub(super) fn plan_share(&mut self, rank: usize) {
        let process = &mut self.processes[rank];
        let is_running = process.is_running();
        let awake = process.awake(self.now);
        let workers = &mut process.workers;
        workers.version += 1;
        workers.rate = if is_running { 1.0 / workers.crawl.unwrap_or(1.0) } else { 0.0 };
        if let Some(task) = workers.tasks.front().filter(|_| is_running) {
            workers.began_at.get_or_insert(awake);
            let step = Step::On(rank, Local::ShareDone { version: workers.version });
            self.agenda.add(self.now + task.seconds_left / workers.rate, step);
        }
    }

    pub(super) fn finish_share(&mut self, rank: usize, version: u64) {
        let speed = self.host_of(rank).speed;
        let process = &mut self.processes[rank];
        let awake = process.awake(self.now);
        let workers = &mut process.workers;
        let Some(task) = workers.tasks.front().filter(|_| version == workers.version) else { return };
        // No two hosts go wrong in the same way.
        let checksum = if workers.is_wrong && task.has_probes { 1 + process.host as u32 } else { 0 };
        let share = Share {
            seconds: task.share_of_blocks * (awake - workers.began_at.take().expect("the task has begun")),
            digest: Digest::Agreed(checksum),
            check_seconds: task.check_seconds,
        };
        workers
            .done
            .push_back(Done { is_wrong: workers.is_wrong, slowness: workers.crawl.unwrap_or(1.0) / speed });
        self.change(rank, |process| _ = process.workers.tasks.pop_front());
        self.handle(rank, Event::Computed(Ok(share)));
    }

    pub(super) fn stop_workers(&mut self, rank: usize) {
        self.change(rank, |process| process.workers.tasks.clear());
        if rank != 0 {
            return;
        }
        self.trace(|| "rank 0 stops its workers".into());
        self.stopwatches.is_ending = true;
        for trouble in &self.setting.stage.troubles {
            if let Onset::InTheEnding(seconds) = trouble.onset {
                self.after(seconds, Step::Strike(trouble.fault));
            }
        }
    }
}
