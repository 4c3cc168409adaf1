//! One launch on the simulated cluster: its processes, and the loop that tells each what has happened.

mod agenda;
mod disk;
mod exchanges;
mod notes;
mod outcome;
mod process;
mod supervised;
mod troubles;
mod workers;

use std::fmt::Write;

use nix::sys::signal::Signal;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::batch::Batch;
use super::history::{History, Host, Onset, Stage};
use crate::job::runner::decisions::Brief;
use crate::job::runner::decisions::health::patience::Patience;
use crate::job::runner::decisions::notice::Notice;
use crate::job::runner::decisions::protocol::{Action, Event};
use crate::job::runner::decisions::supervisor::protocol::Report;
use crate::job::runner::decisions::tariff::Tariff;
use crate::job::runner::decisions::verdict::Verdict;
use agenda::{Agenda, Local, Step};
use disk::Disk;
pub use disk::Folder;
use exchanges::Exchanges;
use notes::Post;
use outcome::Stopwatches;
pub use outcome::{Given, Outcome};
use process::Process;

/// The time from a verdict until the launcher has ended the other ranks.
const ABORT: f64 = 0.5;
/// No launch of a history has anything to do for so long.
const ETERNITY: f64 = 20_000.0;

/// What a launch starts from.
pub struct Setting<'a> {
    pub history: &'a History,
    pub stage: &'a Stage,
    /// Those of the cluster that are not left out.
    pub hosts: Vec<&'a Host>,
    pub excluded_hosts: Vec<String>,
    pub job: u32,
    pub tariff: Option<Tariff>,
    /// In seconds since 1970.
    pub started: f64,
    pub has_trace: bool,
}

struct Launch<'a, 'history> {
    setting: &'a Setting<'a>,
    /// The job, if it has a supervisor.
    batch: Option<&'a mut Batch<'history>>,
    /// The time up to which that has been run.
    batch_at: f64,
    random: &'a mut ChaCha8Rng,
    folder: &'a mut Folder,
    now: f64,
    agenda: Agenda,
    processes: Vec<Process>,
    exchanges: Exchanges,
    post: Post,
    disk: Disk,
    stopwatches: Stopwatches,
    /// The seconds for which SLURM has suspended the job.
    suspended: f64,
    /// The seconds from the launch's start to the job's end, without those.
    job_limit: f64,
    /// It is kept between events, to save allocations.
    actions: Vec<Action>,
    outcome: Outcome,
}

/// Runs a launch until its last process is gone.
pub fn run(
    setting: &Setting,
    batch: Option<&mut Batch>,
    folder: &mut Folder,
    random: &mut ChaCha8Rng,
) -> Outcome {
    let mut launch = Launch {
        setting,
        batch,
        batch_at: 0.0,
        random,
        disk: Disk::new(folder),
        folder,
        now: 0.0,
        agenda: Agenda::default(),
        processes: Vec::new(),
        exchanges: Exchanges::default(),
        post: Post::default(),
        stopwatches: Stopwatches::default(),
        suspended: 0.0,
        job_limit: setting.stage.job_limit,
        actions: Vec::new(),
        outcome: Outcome::new(setting),
    };
    launch.begin();
    while launch.processes_matter() {
        let (time, step) = launch.agenda.next(launch.now);
        launch.stopwatches.advance(time - launch.now, &mut launch.outcome);
        launch.now = time;
        launch.take(step);
        if launch.now > ETERNITY {
            launch.outcome.breaches.push("the launch never ends".into());
            break;
        }
    }
    launch.leave_the_job();
    launch.outcome.seconds = launch.now;
    launch.outcome
}

impl Launch<'_, '_> {
    fn begin(&mut self) {
        let Setting { history, stage, hosts, .. } = self.setting;
        let start = history.cluster.start;
        for (place, host) in hosts.iter().enumerate() {
            let born_at =
                if place == hosts.len() / 2 { 0.0 } else { self.random.random_range(0.0..start / 2.0) };
            for _ in 0..host.ranks {
                let rank = self.processes.len();
                self.processes.push(Process::new(self.brief(rank, host, born_at), place, born_at));
                self.agenda.add(born_at, Step::Birth(rank));
                self.agenda.add(start, Step::On(rank, Local::StartMpi));
            }
        }
        self.stopwatches.alive = self.processes.len();
        self.agenda.add(0.0, Step::Tick);
        for trouble in &stage.troubles {
            if let Onset::AfterTheStart(seconds) = trouble.onset {
                self.agenda.add(seconds, Step::Strike(trouble.fault));
            }
        }
        if let Some(extension) = stage.extension {
            self.agenda.add(extension.at, Step::Extend(extension.seconds));
        }
        if self.batch.is_none() {
            self.agenda.add(stage.job_limit, Step::JobLimit);
        }
    }

    fn brief(&self, rank: usize, host: &Host, born_at: f64) -> Brief {
        let Setting { history, stage, .. } = self.setting;
        Brief {
            time_limit: stage.time_limit,
            checkpoint_every: history.checkpoint_every,
            patience: Patience { stall_limit: history.stall_limit },
            started: (self.setting.started + born_at) as i64,
            host: host.name.clone(),
            has_launcher: self.outcome.ranks > 1,
            cores: host.threads.min(host.cores),
            held_cpus: 0,
            supervised: self.setting.tariff,
            has_script: true,
            excluded_hosts: self.setting.excluded_hosts.clone(),
            slurm_job_id: Some(self.setting.job.to_string()),
            mpi_library: "simulated".into(),
            reports_mistakes: rank == 0,
        }
    }

    /// Whether any process is left that can still act.
    fn processes_matter(&self) -> bool {
        self.stopwatches.alive > 0 && !(self.stopwatches.is_over && self.stopwatches.running == 0)
    }

    fn host_of(&self, rank: usize) -> &Host {
        self.setting.hosts[self.processes[rank].host]
    }

    fn after(&mut self, seconds: f64, step: Step) {
        self.agenda.add(self.now + seconds, step);
    }

    /// Tells a rank of an event, as soon as it runs.
    fn tell(&mut self, rank: usize, event: Event) {
        self.agenda.add_now(Step::On(rank, Local::Event(event)));
    }

    fn trace(&mut self, line: impl FnOnce() -> String) {
        if self.setting.has_trace {
            _ = writeln!(self.outcome.trace, "{:9.3}  {}", self.now, line());
        }
    }

    fn take(&mut self, step: Step) {
        match step {
            Step::Tick => self.tick(),
            Step::Birth(rank) => self.wake(rank),
            Step::On(rank, local) if self.processes[rank].is_running() => self.take_locally(rank, local),
            Step::On(rank, local) => self.processes[rank].inbox.push(local),
            Step::Open(number) => self.open_exchange(number),
            Step::Deliver(letter) => self.deliver(letter),
            Step::Strike(fault) => self.strike(fault),
            Step::Pause(pause) => self.pause(pause),
            Step::Resume(pause) => self.resume(pause),
            Step::Reconnect(host) => self.reconnect(host),
            Step::MendDisk => self.disk.mend(),
            Step::Extend(seconds) => self.extend_the_job(seconds),
            Step::JobLimit => self.enforce_the_job_limit(),
            Step::Terminate => self.terminate(),
            Step::Kill => self.kill_all(),
        }
    }

    fn take_locally(&mut self, rank: usize, local: Local) {
        match local {
            Local::Event(event) => self.handle(rank, event),
            Local::StartMpi => self.enter(rank, None),
            Local::TryExchange => self.try_to_complete(rank),
            Local::ShareDone { version } => self.finish_share(rank, version),
            Local::ErrandDone => self.finish_errand(),
        }
    }

    fn tick(&mut self) {
        self.follow_the_job();
        let stage = self.setting.stage;
        for rank in 0..self.processes.len() {
            if self.processes[rank].is_running() {
                self.handle(rank, Event::Tick);
                let process = &mut self.processes[rank];
                let awake = process.awake(self.now);
                let told_at = process.signalled_at.min(stage.time_limit);
                self.outcome.longest_stop = self.outcome.longest_stop.max(awake - told_at);
            }
        }
        // If the last ranks freeze after the others have left, only SLURM or the user can end the launch.
        if self.processes.iter().all(|process| process.is_gone || process.is_lost) {
            self.outcome.was_terminated = true;
            self.kill_all();
        }
        self.after(self.outcome.tick, Step::Tick);
    }

    fn handle(&mut self, rank: usize, event: Event) {
        let mut actions = std::mem::take(&mut self.actions);
        let process = &mut self.processes[rank];
        let awake = process.awake(self.now);
        if let Event::Signal(_) = event {
            process.signalled_at = process.signalled_at.min(awake);
        }
        process.rank.handle(awake, event, &mut actions);
        for action in actions.drain(..) {
            if self.processes[rank].is_gone {
                self.outcome.breaches.push(format!("rank {rank} acts after its end: {action:?}"));
            } else {
                self.carry_out(rank, action);
            }
        }
        self.actions = actions;
    }

    fn carry_out(&mut self, rank: usize, action: Action) {
        match action {
            Action::Say(Notice::Progress(_)) => {}
            Action::Say(notice) => {
                self.trace(|| format!("rank {rank} says {notice:?}"));
                self.outcome.log.push(notice);
            }
            Action::Exchange(exchange) => self.enter(rank, Some(exchange)),
            Action::Post { to, note } => self.send(rank, to, note),
            Action::StartWorkers { work, .. } => self.processes[rank].workers.work = Some(work),
            Action::Compute(round) => self.submit(rank, round),
            Action::StopWorkers => self.stop_workers(rank),
            Action::AskTimeLeft { .. } => {
                let delay = self.setting.history.scheduler.map_or(0.1, |scheduler| scheduler.answer);
                let seconds = self.job_limit + self.suspended - (self.now + delay);
                self.after(delay, Step::On(rank, Local::Event(Event::TimeLeft(Some(seconds)))));
            }
            Action::NoteProgress => {
                self.outcome.made_progress = true;
                self.tell_the_supervisor(rank, |word| word.has_made_progress = true);
            }
            Action::NoteExemption => self.tell_the_supervisor(rank, |word| word.is_exempt = true),
            Action::End(verdict) => self.end(rank, verdict),
            Action::Quit => self.remove(rank),
            errand => self.run_errand(rank, errand),
        }
    }

    fn end(&mut self, rank: usize, verdict: Verdict) {
        self.trace(|| format!("rank {rank} ends the launch with {verdict:?}"));
        let is_heard = !self.processes[rank].is_unplugged;
        if rank == 0 {
            self.leave_the_folder();
        }
        self.tell_the_supervisor(rank, |word| _ = word.report.get_or_insert(Report::of(&verdict)));
        self.outcome.verdicts.push(Given { rank, verdict, is_heard });
        self.remove(rank);
        if is_heard {
            self.after(ABORT, Step::Kill);
        }
    }

    /// Sends a signal to every process that the launcher can reach.
    fn signal_all(&mut self, signal: Signal) {
        for rank in 0..self.processes.len() {
            if !self.processes[rank].is_unplugged {
                self.tell(rank, Event::Signal(signal));
            }
        }
    }
}
