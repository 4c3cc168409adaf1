//! Carries out what a rank decides, and tells it what has happened. It decides nothing itself.
//!
//! The decisions have a thread of their own, which never waits for another. So they go on while MPI, the disk, SLURM
//! or a worker hangs.

mod clock;
mod costs;
mod disk;
mod handshake;
mod link;
mod log;
#[cfg_attr(not(feature = "mpi"), path = "no_mpi.rs")]
mod mpi;
mod news;
mod pool;
mod receipts;
mod register;
mod signals;
pub mod supervisor;
pub mod wire;
mod world;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use jiff::Timestamp;

use super::decisions::health::patience::{GRACE, Patience};
use super::decisions::notice::Notice;
use super::decisions::protocol::{Action, Event, Exchange};
use super::decisions::verdict::Verdict;
use super::decisions::{Brief, Rank, Results};
use super::site::launcher::Launcher;
use super::site::{cores, host, notes, slurm};
use crate::error::{Error, Result};
use crate::job::plan::Overrides;
use crate::job::store::alarm::Judge;
use crate::support::cores::allowed_cores;
use crate::support::environment;
use clock::Clock;
use disk::Disk;
use link::Order;
use log::Log;
pub use mpi::library as mpi_library;
use news::{Helper, News, Reporter};
use pool::Pool;
use signals::Signals;

/// The time between two ticks. A launcher may follow TERM with KILL within a quarter of a second.
const TICK: Duration = Duration::from_millis(25);
/// The time for which an abort waits for the disk, and then for MPI.
const LAST_RESORT: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub struct Options {
    pub plan: PathBuf,
    pub overrides: Overrides,
    /// `None` for a run on its own.
    pub launcher: Option<Launcher>,
    pub threads: u32,
    /// The seconds after which to stop; infinite for no limit.
    pub time_limit: f64,
    /// The seconds between checkpoints.
    pub checkpoint_every: f64,
    /// The seconds for which to wait for a silent rank.
    pub stall_limit: f64,
    /// What raises alarms.
    pub judge: Judge,
    /// Whether a program reads the log, so that it must have no progress bar.
    pub log_is_json: bool,
}

impl Options {
    /// The launcher, unless it is known to have started only this process.
    fn launcher_of_several(&self) -> Option<Launcher> {
        self.launcher.filter(|launcher| !launcher.is_alone())
    }

    fn brief(&self) -> Brief {
        Brief {
            time_limit: self.time_limit,
            checkpoint_every: self.checkpoint_every,
            patience: Patience { stall_limit: self.stall_limit },
            started: Timestamp::now().as_second(),
            host: host::name(self.launcher.as_ref()),
            has_launcher: self.launcher_of_several().is_some(),
            cores: self.threads.min(allowed_cores()),
            held_cpus: cores::held_by_step(self.launcher.as_ref()).unwrap_or(0),
            supervised: notes::tariff(),
            has_script: notes::folder().is_some(),
            excluded_hosts: notes::excluded_hosts(),
            slurm_job_id: slurm::job_id(),
            mpi_library: mpi::library(),
            reports_mistakes: self.launcher.is_none_or(|launcher| launcher.should_report()),
        }
    }
}

/// What is left when this process has played its part.
#[derive(Default)]
pub struct Finished {
    pub exit_code: u8,
    /// Only rank 0 has any, and only if its launch has not failed.
    pub results: Option<Results>,
}

/// Runs a plan. The log has said how it has ended.
pub fn run(options: &Options) -> Result<Finished> {
    let clock = Arc::new(Clock::start());
    let signals = Signals::install()?;
    mpi::prepare();
    environment::freeze();
    let (reporter, news) = Reporter::channel();
    let (orders, order_queue) = channel();
    let (link_is_running, link_has_ended) = channel::<()>();
    let brief = options.brief();
    let mut driver = Driver {
        options: options.clone(),
        log: Log::new(options, &brief),
        host: brief.host.clone(),
        rank: Rank::new(brief),
        clock: Arc::clone(&clock),
        reporter: reporter.clone(),
        orders,
        link_has_ended,
        pool: None,
        disk: None,
        clerk: None,
    };
    driver.log.meter.add_this_thread();
    let decisions = news::spawn(move || driver.run(&news))?;
    // Only the main thread may call MPI.
    let has_company = link::serve(options, &signals, &clock, order_queue, &reporter);
    drop(link_is_running);
    let finished = decisions.join().map_err(|_| Error::failure("the run has failed"))?;
    if has_company && finished.exit_code != 0 {
        // Rank 0 alone sets the exit code. If the others were still there, the launcher would
        // kill them and might report that instead.
        std::thread::sleep(Duration::from_millis(100));
    }
    Ok(finished)
}

struct Driver {
    options: Options,
    rank: Rank,
    host: String,
    clock: Arc<Clock>,
    log: Log,
    reporter: Reporter,
    /// What the thread that calls MPI is to do.
    orders: Sender<Order>,
    /// Nothing is ever sent. It is cut off once MPI has ended.
    link_has_ended: Receiver<()>,
    pool: Option<Pool>,
    /// The threads for files and for receipts. Most ranks never need them.
    disk: Option<Helper<Action>>,
    clerk: Option<Helper<Action>>,
}

impl Driver {
    fn run(mut self, news: &Receiver<News>) -> Finished {
        self.log.meter.add_this_thread();
        // After a panic the run may be half changed, so it is not saved.
        let verdict =
            catch_unwind(AssertUnwindSafe(|| self.serve(news))).unwrap_or_else(|_| Some(self.crash()));
        verdict.map_or_else(Finished::default, |verdict| self.end(&verdict))
    }

    /// Goes on until the rank has played its part, and returns its verdict if it has one.
    fn serve(&mut self, news: &Receiver<News>) -> Option<Verdict> {
        let mut next_tick = 0.0;
        let mut actions = Vec::new();
        loop {
            let wait = Duration::try_from_secs_f64(next_tick - self.clock.now()).unwrap_or_default();
            let mut events = Vec::new();
            for item in news.recv_timeout(wait).into_iter().chain(news.try_iter()) {
                match item {
                    News::Event(event) => events.push(event),
                    News::Panic => return Some(self.crash()),
                }
            }
            let now = self.clock.now();
            // The news may tell of the time that this process has missed, so its pause comes first.
            if let Some(seconds) = self.clock.take_pauses() {
                events.insert(0, Event::Woke { seconds });
            }
            if now >= next_tick {
                next_tick = now + TICK.as_secs_f64();
                events.extend(signals::take().map(Event::Signal));
                events.extend(self.pool.as_mut().and_then(|pool| pool.feel_pulse(now)));
                events.push(Event::Tick);
            }
            for event in events {
                self.rank.handle(now, event, &mut actions);
                for action in actions.drain(..) {
                    match action {
                        Action::End(verdict) => return Some(verdict),
                        Action::Quit => return None,
                        action => self
                            .carry_out(action)
                            .unwrap_or_else(|error| self.reporter.tell(Event::Failed(error))),
                    }
                }
            }
        }
    }

    fn carry_out(&mut self, action: Action) -> Result<()> {
        match action {
            Action::Say(notice) => self.log.say(notice),
            Action::Exchange(exchange) => {
                let mut tallies = Vec::new();
                if let (Exchange::Collect { round, report }, Some(pool)) = (&exchange, &mut self.pool) {
                    tallies = pool.take_tallies(round, report.digest().is_some());
                }
                _ = self.orders.send(Order::Exchange { exchange, tallies });
            }
            Action::Post { to, note } => _ = self.orders.send(Order::Post { to, note }),
            Action::StartWorkers { work, rank } => {
                let pool =
                    self.pool.insert(Pool::new(work, rank, Arc::clone(&self.clock), self.reporter.clone()));
                pool.start(self.options.threads)?;
            }
            Action::Compute(round) => self.pool.iter_mut().for_each(|pool| pool.submit(&round)),
            Action::StopWorkers => self.pool.iter().for_each(Pool::cancel),
            Action::AskTimeLeft { is_first_time } => {
                let reporter = self.reporter.clone();
                news::spawn(move || reporter.tell(Event::TimeLeft(slurm::seconds_left(is_first_time))))?;
            }
            Action::StopOpening => disk::stop_opening(),
            Action::WriteReceipt { .. } | Action::DiscardReceipts { .. } => self.clerk()?.send(action),
            errand => self.disk()?.send(errand),
        }
        Ok(())
    }

    fn clerk(&mut self) -> Result<&Helper<Action>> {
        match &mut self.clerk {
            Some(clerk) => Ok(clerk),
            none => {
                Ok(none.insert(Helper::start(self.reporter.clone(), receipts::clerk(self.options.clone()))?))
            }
        }
    }

    fn disk(&mut self) -> Result<&Helper<Action>> {
        match &mut self.disk {
            Some(disk) => Ok(disk),
            none => {
                let mut disk = Disk::new(&self.options, self.reporter.clone());
                let serve = move |errand: Action| disk.carry_out(errand);
                Ok(none.insert(Helper::start(self.reporter.clone(), serve)?))
            }
        }
    }

    /// The verdict after a panic, whose own message is in the log already.
    fn crash(&mut self) -> Verdict {
        let verdict =
            Verdict::of_failure(Error::failure(format!("a rank on {} has failed", self.host)), &self.host);
        self.log.say(Notice::Verdict(verdict.clone()));
        verdict
    }

    /// The one place where a launch ends.
    fn end(mut self, verdict: &Verdict) -> Finished {
        let exit_code = verdict.exit_code();
        self.pool = None;
        // The next launch may follow at once, and must find the folder free.
        let is_orderly = news::is_cut_off(&self.link_has_ended, TICK);
        disk::stop_opening();
        for helper in [self.clerk.take(), self.disk.take()].into_iter().flatten() {
            helper.close(if is_orderly { Duration::from_secs_f64(GRACE) } else { LAST_RESORT });
        }
        // The verdict's file may lie on a disk that hangs.
        if let Ok(writer) = Helper::start(self.reporter.clone(), |verdict: Verdict| notes::give(&verdict)) {
            writer.send(verdict.clone());
            writer.close(Duration::from_secs_f64(GRACE));
        }
        _ = self.orders.send(Order::Abort(exit_code));
        if !news::is_cut_off(&self.link_has_ended, LAST_RESORT) {
            exit_at_once(exit_code);
        }
        Finished { exit_code, results: self.rank.results().filter(|_| !verdict.is_a_failure()) }
    }
}

/// Ends this process without running MPI's handlers, which may hang.
fn exit_at_once(exit_code: u8) -> ! {
    #[expect(unsafe_code)]
    // SAFETY: this has no conditions.
    unsafe {
        nix::libc::_exit(exit_code.into())
    }
}
