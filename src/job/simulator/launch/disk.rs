//! The simulated output folder, and the errands that ranks run on the disk.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use super::Launch;
use super::agenda::{Local, Step};
use crate::error::Error;
use crate::job::plan::Plan;
use crate::job::runner::decisions::protocol::{Action, Contents, Event, Place, SaveKind, Saved};
use crate::job::runner::decisions::start::{Entry, Register};
use crate::job::runner::work::RowWork;
use crate::job::simulator::history::{DiskState, FOR_EVER};
use crate::job::simulator::kernel;
use crate::job::simulator::properties::Audit;
use crate::job::store::Run;
use crate::job::store::receipt::Receipt;

/// The mark of a dead job on another host is cleared at the first look after this time. A look comes every second.
const DEAD_MARK: f64 = 19.5;

/// What outlasts a launch.
#[derive(Default)]
pub struct Folder {
    pub run: Option<Arc<Run>>,
    /// The host of a job that has claimed the folder, and has not left it.
    pub marked_by: Option<String>,
    /// Each writer's latest receipt, by its launch's start and its rank.
    receipts: BTreeMap<(i64, usize), Receipt>,
}

impl Folder {
    fn receipts(&self) -> Vec<Receipt> {
        self.receipts.values().copied().collect()
    }

    pub fn write(&mut self, writer: usize, receipt: Receipt) {
        self.receipts.insert((receipt.started, writer), receipt);
    }

    pub fn discard(&mut self, up_to: &Receipt) {
        self.receipts.retain(|_, receipt| !receipt.is_within(up_to));
    }

    /// The core-seconds that a launch of this plan would find to be spent.
    pub fn charged(&self, plan: &Plan) -> f64 {
        self.charged_apart_from(plan, i64::MIN)
    }

    /// The same, without the launch that started then.
    pub fn charged_apart_from(&self, plan: &Plan, started: i64) -> f64 {
        let launches = self.run.as_ref().map_or(Vec::new(), |run| run.launches.clone());
        let mut run = Run { launches, ..Run::new(plan) };
        run.charge_for(&self.receipts());
        run.launches.retain(|launch| launch.started != Some(started));
        run.charged_core_seconds()
    }
}

pub struct Disk {
    pub state: DiskState,
    pub audit: Audit,
    /// Those of rank 0. The first is under way.
    errands: VecDeque<Action>,
    /// When a dead job's mark will be cleared, once rank 0 has seen it.
    free_at: Option<f64>,
    is_stopping: bool,
    has_claimed: bool,
    /// The ranks that have signed in.
    register: BTreeSet<usize>,
    /// The one of them that clears up after all.
    speaker: Option<usize>,
}

impl Disk {
    pub fn new(folder: &Folder) -> Self {
        Self {
            state: DiskState::Sound,
            audit: Audit::new(folder.run.as_deref()),
            errands: VecDeque::new(),
            free_at: None,
            is_stopping: false,
            has_claimed: false,
            register: BTreeSet::new(),
            speaker: None,
        }
    }

    pub fn mend(&mut self) {
        self.state = DiskState::Sound;
    }
}

fn disk_error() -> Error {
    Error::File("cannot write: the simulated disk fails".into())
}

impl Launch<'_, '_> {
    pub(super) fn run_errand(&mut self, rank: usize, errand: Action) {
        if self.processes[rank].is_unplugged {
            return;
        }
        match errand {
            Action::SignIn => _ = self.disk.register.insert(rank),
            Action::SignOut if self.disk.speaker == Some(rank) => self.disk.register.clear(),
            Action::SignOut => _ = self.disk.register.remove(&rank),
            Action::ReadRegister => {
                let is_first = self.disk.register.first() == Some(&rank);
                if is_first {
                    self.disk.speaker = Some(rank);
                }
                let register = is_first.then(|| Box::new(self.register()));
                self.tell(rank, Event::RegisterRead(register));
            }
            Action::WriteReceipt { .. } | Action::DiscardReceipts { .. }
                if self.disk.state == DiskState::Failing => {}
            Action::WriteReceipt { receipt, .. } => self.folder.write(rank, receipt),
            Action::DiscardReceipts { up_to, .. } => self.folder.discard(&up_to),
            Action::StopOpening => self.disk.is_stopping = true,
            errand => {
                self.disk.errands.push_back(errand);
                if self.disk.errands.len() == 1 {
                    self.begin_errand();
                }
            }
        }
    }

    fn register(&self) -> Register {
        let entry = |rank: usize| {
            let host = self.host_of(rank);
            let entry = Entry { host: host.name.clone(), ranks_on_host: host.ranks as u32 };
            self.disk.register.contains(&rank).then_some(entry)
        };
        Register {
            entries: (0..self.processes.len()).map(entry).collect(),
            hosts: self.setting.hosts.iter().map(|host| host.name.clone()).collect(),
        }
    }

    fn begin_errand(&mut self) {
        let seconds = match (self.disk.errands.front(), self.disk.state) {
            (None, _) => return,
            (Some(Action::Time { seconds, .. }), _) => seconds.min(2.0),
            (_, DiskState::Slow { errand }) => errand,
            _ => self.setting.history.cluster.disk,
        };
        self.stopwatches.disk_until = self.stopwatches.clock + seconds;
        self.after(seconds, Step::On(0, Local::ErrandDone));
    }

    pub(super) fn finish_errand(&mut self) {
        if self.processes[0].is_unplugged {
            self.stopwatches.disk_until = FOR_EVER;
            return;
        }
        if self.must_wait_for_a_mark() {
            self.stopwatches.disk_until = self.stopwatches.clock + 1.0;
            return self.after(1.0, Step::On(0, Local::ErrandDone));
        }
        let event = match self.disk.errands.pop_front() {
            Some(Action::Open(_)) => self.open(),
            Some(Action::Time { run, .. }) => {
                let speed = self.host_of(0).speed;
                let seconds = run.rows.iter().map(|row| kernel::attempt_seconds(&RowWork::of(row)) / speed);
                Event::Timed(Ok(seconds.collect()))
            }
            Some(Action::Save { run, kind }) => {
                let place = self.save(run, kind);
                self.trace(|| format!("a {kind:?} save goes to {place:?}"));
                Event::Saved(Box::new(Saved { place, alarms: Vec::new() }))
            }
            other => panic!("{other:?} is no errand"),
        };
        self.begin_errand();
        self.handle(0, event);
    }

    fn must_wait_for_a_mark(&mut self) -> bool {
        let is_opening = matches!(self.disk.errands.front(), Some(Action::Open(_)));
        let is_foreign = self.folder.marked_by.as_ref().is_some_and(|host| *host != self.host_of(0).name);
        is_opening
            && is_foreign
            && !self.disk.is_stopping
            && self.now < *self.disk.free_at.get_or_insert(self.now + DEAD_MARK)
    }

    fn open(&mut self) -> Event {
        if self.disk.state == DiskState::Failing {
            return Event::Opened(Err(disk_error()));
        }
        if self.disk.free_at.is_some_and(|free_at| self.now < free_at) {
            return Event::Opened(Err(Error::Stopped("stopped while waiting".into())));
        }
        self.disk.has_claimed = true;
        self.folder.marked_by = Some(self.host_of(0).name.clone());
        let run = self.folder.run.as_deref().cloned();
        Event::Opened(Ok(Box::new(Contents { run, receipts: self.folder.receipts() })))
    }

    fn save(&mut self, run: Arc<Run>, kind: SaveKind) -> Place {
        if let Err(breach) = self.disk.audit.check(&run) {
            self.outcome.breaches.push(breach);
        }
        match (self.disk.state, kind) {
            (DiskState::Failing, SaveKind::Periodic | SaveKind::Last) => {
                Place::Rescue { folder: "rescued".into(), error: disk_error(), is_taken_over: false }
            }
            (DiskState::Failing | DiskState::Full, _) => Place::Nowhere(disk_error()),
            _ => {
                if self.outcome.saves == 0 {
                    self.outcome.opened_after = self.outcome.billed_seconds;
                }
                self.outcome.saves += 1;
                self.folder.run = Some(run);
                Place::Output
            }
        }
    }

    /// Call this when rank 0 ends of its own accord.
    pub(super) fn leave_the_folder(&mut self) {
        self.outcome.kept = self.processes[0].rank.results().map(|results| results.run);
        if self.disk.has_claimed && self.disk.errands.is_empty() && !self.processes[0].is_unplugged {
            self.folder.marked_by = None;
        }
    }
}
