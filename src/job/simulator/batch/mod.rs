//! One start of a batch job: SLURM's side of it, and the driver of its supervisor and standbys.

mod properties;
mod slurm;

use std::collections::BTreeSet;
use std::fmt::Write;

use nix::sys::signal::Signal;

use super::history::{FOR_EVER, History, Host, Scheduler, Stage};
use super::launch::Folder;
use crate::job::plan::Plan;
use crate::job::runner::decisions::health::patience::Patience;
use crate::job::runner::decisions::notice::Notice;
use crate::job::runner::decisions::supervisor::memory::Memory;
use crate::job::runner::decisions::supervisor::protocol::{
    Action, Ending, Event, Future, Launch, Place, Word,
};
use crate::job::runner::decisions::supervisor::{Charter, Supervisor};
pub use properties::Record;

/// The time between two ticks while there is no launch.
const TICK: f64 = 0.1;
/// The time that `srun` takes to end after its ranks.
const EXITING: f64 = 0.2;
/// The place of the supervisor among those who write receipts.
const WRITER: usize = usize::MAX;

/// What the starts of one job share.
#[derive(Default)]
pub struct Chain {
    pub id: u32,
    /// As it is in the job's notes.
    pub memory: Memory,
    /// The hosts that a launch has named, or that SLURM has taken.
    pub suspects: BTreeSet<String>,
    /// Those that no later launch may use.
    pub convicts: BTreeSet<String>,
}

/// What a job does to its ranks.
pub enum Order {
    Signal(Signal),
    /// TERM, and KILL after a while.
    Terminate,
    Kill,
}

enum Happening {
    Tell(Event),
    Answer,
    Keep(Vec<String>),
    Order(Order),
    Lose(String),
    StandbysLook,
}

pub struct Batch<'a> {
    history: &'a History,
    scheduler: Scheduler,
    pub chain: Chain,
    /// That of each launch.
    pub time_limit: f64,
    /// The seconds since the job's start.
    pub now: f64,
    /// Those in which it was not suspended.
    elapsed: f64,
    limit: f64,
    suspended_until: f64,
    held: Vec<&'a Host>,
    pub unplugged: BTreeSet<String>,
    /// `None` once it has ended, or its host has gone.
    supervisor: Option<Supervisor>,
    standbys: Vec<String>,
    agenda: Vec<(f64, Happening)>,
    /// The launch that the supervisor has asked for, until it is begun.
    pub wanted: Option<Launch>,
    launcher: Launcher,
    /// What the launch has written to the notes.
    pub word: Word,
    pub orders: Vec<Order>,
    pub can_write_receipts: bool,
    pub record: Record,
    pub trace: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Launcher {
    None,
    Running,
    /// Its ranks have gone, as far as it can reach them.
    Hanging,
}

impl<'a> Batch<'a> {
    /// The job gets all the cluster's hosts, and the limits of this stage. It starts at `started` seconds since 1970.
    pub fn new(
        history: &'a History,
        scheduler: Scheduler,
        stage: &Stage,
        chain: Chain,
        started: f64,
    ) -> Self {
        let hosts = &history.cluster.hosts;
        let place = |host: &Host| Place { host: host.name.clone(), ranks: host.ranks as u32 };
        let charter = Charter {
            started: (started + scheduler.prolog) as i64,
            first_host: hosts[0].name.clone(),
            places: hosts.iter().map(place).collect(),
            cpus: hosts.iter().map(Host::cores_in_use).sum(),
            time_limit: stage.time_limit,
            patience: Patience { stall_limit: history.stall_limit },
            may_requeue: scheduler.requeues,
        };
        Self {
            history,
            scheduler,
            supervisor: Some(Supervisor::new(charter, chain.memory.clone())),
            chain,
            time_limit: stage.time_limit,
            now: 0.0,
            elapsed: 0.0,
            limit: stage.job_limit + scheduler.prolog + scheduler.srun,
            suspended_until: 0.0,
            held: hosts.iter().collect(),
            unplugged: BTreeSet::new(),
            standbys: Vec::new(),
            agenda: Vec::new(),
            wanted: None,
            launcher: Launcher::None,
            word: Word::default(),
            orders: Vec::new(),
            can_write_receipts: true,
            record: Record::default(),
            trace: None,
        }
    }

    pub fn seconds_left(&self) -> f64 {
        self.limit - self.elapsed
    }

    /// Goes on until the supervisor wants a launch, or the job has ended.
    pub fn run_alone(&mut self, folder: &mut Folder) {
        self.can_write_receipts = true;
        while self.wanted.is_none() && (self.supervisor.is_some() || self.record.is_billed()) {
            self.advance(TICK, folder);
            if self.record.has_idled_for_ever() {
                return;
            }
        }
    }

    /// Starts `srun`, and goes on until the first rank is born.
    pub fn begin(&mut self, launch: &Launch, plan: &Plan, folder: &mut Folder) {
        self.launcher = Launcher::Running;
        self.word = Word::default();
        self.orders.clear();
        if let Some(hours) = plan.core_hours {
            let started = launch.tariff.started;
            let core_seconds = 3600.0 * hours - folder.charged_apart_from(plan, started);
            self.after(self.history.cluster.disk, Happening::Tell(Event::Budget { started, core_seconds }));
        }
        let steps = (self.scheduler.srun / TICK).ceil();
        (0..steps as u32).for_each(|_| self.advance(self.scheduler.srun / steps, folder));
    }

    /// Call this once the launch's processes are gone, or can do no more.
    pub fn note_the_ranks_end(&mut self, is_held_up: bool) {
        if self.launcher == Launcher::Running {
            self.launcher = Launcher::Hanging;
            if !is_held_up {
                self.end_launcher();
            }
        }
    }

    fn end_launcher(&mut self) {
        if std::mem::replace(&mut self.launcher, Launcher::None) != Launcher::None {
            let code = self.word.report.as_ref().map_or(137, |report| report.exit_code);
            self.after(EXITING, Happening::Tell(Event::Exited { code }));
        }
    }

    fn after(&mut self, seconds: f64, happening: Happening) {
        self.agenda.push((self.now + seconds, happening));
    }

    fn trace(&mut self, line: impl FnOnce() -> String) {
        if let Some(trace) = &mut self.trace {
            _ = writeln!(trace, "{:9.3}  job: {}", self.now, line());
        }
    }

    pub fn advance(&mut self, seconds: f64, folder: &mut Folder) {
        let was_suspended = self.now < self.suspended_until;
        let running = (self.now + seconds - self.suspended_until).clamp(0.0, seconds);
        self.now += seconds;
        self.elapsed += running;
        self.record.advance(running, self.cpus(), self.launcher == Launcher::Running);
        if self.now < self.suspended_until.max(self.scheduler.prolog) {
            return;
        }
        if was_suspended {
            self.tell(Event::Woke, folder);
        }
        self.enforce_the_limit();
        while let Some(place) = self.agenda.iter().position(|(time, _)| *time <= self.now) {
            match self.agenda.remove(place).1 {
                Happening::Tell(event) => self.tell(event, folder),
                Happening::Answer => self.tell(Event::Surveyed(self.survey()), folder),
                Happening::Keep(hosts) => {
                    self.keep(&hosts);
                    self.tell(Event::Surveyed(self.survey()), folder);
                }
                Happening::Order(order) => self.orders.push(order),
                Happening::Lose(host) => self.lose(&host),
                Happening::StandbysLook => self.let_standbys_look(folder),
            }
        }
        self.tell(Event::Tick, folder);
    }

    fn tell(&mut self, event: Event, folder: &mut Folder) {
        let Some(supervisor) = &mut self.supervisor else { return };
        let mut actions = Vec::new();
        supervisor.handle(self.elapsed - self.scheduler.prolog, event, &mut actions);
        for action in actions {
            if !matches!(action, Action::WriteReceipt(_) | Action::Listen { .. }) {
                self.trace(|| format!("{action:?}"));
            }
            self.carry_out(action, folder);
        }
    }

    fn carry_out(&mut self, action: Action, folder: &mut Folder) {
        let answer = self.scheduler.answer;
        match action {
            Action::Say(Notice::Info(text) | Notice::Warning(text) | Notice::Error(text)) => {
                self.record.log.push(text)
            }
            Action::Ask => self.after(answer, Happening::Answer),
            Action::Keep(hosts) => self.after(answer, Happening::Keep(hosts)),
            Action::Remember(memory) => self.chain.memory = memory,
            Action::Launch(launch) => {
                self.check_places(&launch);
                self.wanted = Some(launch);
            }
            Action::PostStandbys(hosts) => {
                if self.standbys.is_empty() && !hosts.is_empty() {
                    self.after(0.0, Happening::StandbysLook);
                }
                self.standbys.extend(hosts);
            }
            Action::Listen { launch } => {
                let word = if self.wanted.is_some() { Word::default() } else { self.word.clone() };
                self.after(0.0, Happening::Tell(Event::Heard { launch, word }));
            }
            Action::SignalLauncher(signal @ (Signal::SIGUSR1 | Signal::SIGUSR2)) => {
                self.orders.push(Order::Signal(signal))
            }
            Action::SignalLauncher(signal) => {
                self.orders.push(Order::Kill);
                // An srun that cannot reach a host outlasts TERM.
                if signal == Signal::SIGKILL || self.unplugged.is_empty() {
                    self.end_launcher();
                }
            }
            Action::TerminateRanks => self.after(answer, Happening::Order(Order::Signal(Signal::SIGTERM))),
            Action::WriteReceipt(receipt) if self.can_write_receipts => folder.write(WRITER, receipt),
            Action::DiscardReceipts { up_to } => {
                self.record.is_exempt = true;
                folder.discard(&up_to);
            }
            Action::End(ending) => self.end(ending),
            Action::Say(_) | Action::WriteReceipt(_) | Action::ReadBudget { .. } => {}
        }
    }

    fn end(&mut self, ending: Ending) {
        self.supervisor = None;
        self.record.ending = Some(ending);
        self.close(ending.future == Future::Requeue);
        self.limit = FOR_EVER;
    }
}
