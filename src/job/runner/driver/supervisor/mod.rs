//! Carries out what a job's supervisor decides, and tells it what has happened.

mod children;
mod files;
mod standby;

use std::path::PathBuf;
use std::sync::mpsc::Receiver;
use std::time::Duration;
use std::{env, path};

use jiff::Timestamp;
use nix::sys::signal::Signal;
use tracing::{error, info, warn};

use super::clock::Clock;
use super::news::{self, Helper, News, Reporter};
use super::signals::{self, Signals};
use super::{TICK, register};
use crate::error::{Error, Result};
use crate::job::plan::{Overrides, Plan};
use crate::job::runner::decisions::health::patience::{GRACE, Patience};
use crate::job::runner::decisions::notice::Notice;
use crate::job::runner::decisions::supervisor::protocol::{Action, Ending, Event, Future};
use crate::job::runner::decisions::supervisor::{Charter, Supervisor};
use crate::job::runner::site::batch_job::BatchJob;
use crate::job::runner::site::notes::{self, Notes};
use crate::job::runner::site::{leftovers, slurm};
use crate::job::store::receipt::Writer;
use crate::support::environment::number;
use children::Children;
pub use children::LaunchCommand;
use files::Files;
use standby::Watchword;
pub use standby::stand_by;

/// The most times that a job is requeued, unless `PVMC_MAX_RESTARTS` says otherwise.
const MOST_RESTARTS: u32 = 100;

pub struct Options {
    pub command: LaunchCommand,
    pub requeues: bool,
    /// These are the run's, as the command gives them.
    pub plan: PathBuf,
    pub overrides: Overrides,
    pub time_limit: f64,
    pub stall_limit: f64,
    pub log_is_json: bool,
}

/// Supervises the job that this process is in, and returns its exit code.
pub fn supervise(options: Options) -> Result<u8> {
    let clock = Clock::start();
    let started = Timestamp::now().as_second();
    Signals::install()?;
    let job = BatchJob::this()?;
    let output = Plan::load(&options.plan, &options.overrides)?.output;
    let mut places = job.places()?;
    warn_of_lost_variables();

    let restarts = number("SLURM_RESTART_COUNT").unwrap_or(0);
    let notes = make_notes(&job, &output, restarts);
    let first_host = env::var("SLURMD_NODENAME").unwrap_or_else(|_| places[0].host.clone());
    if !options.command.is_srun() {
        places.retain(|place| place.host == first_host);
    }
    let charter = Charter {
        started,
        first_host,
        places,
        cpus: slurm::cpus_of_job().unwrap_or(1) as u32,
        time_limit: options.time_limit,
        patience: Patience { stall_limit: options.stall_limit },
        may_requeue: options.requeues && restarts < number("PVMC_MAX_RESTARTS").unwrap_or(MOST_RESTARTS),
    };
    let watchword = Watchword {
        first_host: charter.first_host.clone(),
        seconds_between_surveys: charter.patience.between_surveys(),
        may_requeue: charter.may_requeue,
        notes: notes.folder.clone(),
        output: output.clone(),
        log: standby::log_file().filter(|_| !options.log_is_json),
    };
    // The ids of a cluster that was set up anew may be those of old notes.
    let memory = if restarts > 0 { notes.recall() } else { Default::default() };
    let mut files = Files {
        job_id: job.id.clone(),
        plan: options.plan,
        overrides: options.overrides,
        output,
        notes: notes.clone(),
        memory: memory.clone(),
        receipts: Writer::default(),
    };

    let (reporter, news) = Reporter::channel();
    let controller = job.clone();
    let driver = Driver {
        supervisor: Supervisor::new(charter, memory),
        slurm: helper(&reporter, move |errand| ask_slurm(&controller, errand))?,
        disk: helper(&reporter, move |errand| files.carry_out(errand))?,
        command: options.command,
        children: Children::default(),
        step: String::new(),
        job,
        notes,
        watchword,
    };
    let job_id = driver.job.id.clone();
    news::spawn(move || {
        leftovers::clear_after_jobs(&job_id);
        register::clear_after_the_dead();
    })?;
    driver.run(&clock, &news)
}

fn warn_of_lost_variables() {
    let exported = env::var("SLURM_EXPORT_ENV").unwrap_or_default().to_uppercase();
    let has_any = env::vars_os().any(|(name, _)| name.as_encoded_bytes().starts_with(b"PVMC"));
    if !exported.is_empty() && !exported.split(',').any(|word| word == "ALL") && !has_any {
        warn!(
            "SLURM has kept your shell's variables from this job, such as PVMC and PVMC_MPI\n  \
             help: if you rely on any, set them in the batch script, or submit with sbatch --export=ALL"
        );
    }
}

/// The notes lie in the working directory, or in the output folder if only that can be written.
fn make_notes(job: &BatchJob, output: &path::Path, restarts: u32) -> Notes {
    let within = |parent: &path::Path| {
        let folder = parent.join(format!("{}{}", notes::PREFIX, job.id));
        let notes = Notes { folder: path::absolute(&folder).unwrap_or(folder), restarts };
        if restarts == 0 {
            notes.remove();
        }
        let is_usable = notes.create().is_ok();
        (notes, is_usable)
    };
    match within(".".as_ref()) {
        (notes, true) => notes,
        _ => within(output).0,
    }
}

/// A thread that does errands, and reports their answers.
fn helper<T: Send + 'static>(
    reporter: &Reporter<Event>,
    mut serve: impl FnMut(T) -> Option<Event> + Send + 'static,
) -> Result<Helper<T>> {
    let answers = reporter.clone();
    Helper::start(reporter.clone(), move |errand| {
        serve(errand).into_iter().for_each(|event| answers.tell(event))
    })
}

enum Request {
    Survey,
    Keep(Vec<String>),
    TerminateStep(String),
}

fn ask_slurm(job: &BatchJob, request: Request) -> Option<Event> {
    match request {
        Request::Survey => {}
        Request::Keep(hosts) => {
            job.keep(&hosts).unwrap_or_else(|complaint| info!("scontrol says: {complaint}"))
        }
        Request::TerminateStep(name) => {
            job.terminate_step(&name);
            return None;
        }
    }
    Some(Event::Surveyed(job.survey()))
}

struct Driver {
    supervisor: Supervisor,
    job: BatchJob,
    notes: Notes,
    command: LaunchCommand,
    watchword: Watchword,
    children: Children,
    /// The name of the latest launch's step.
    step: String,
    slurm: Helper<Request>,
    disk: Helper<Action>,
}

impl Driver {
    fn run(mut self, clock: &Clock, news: &Receiver<News<Event>>) -> Result<u8> {
        let ending = self.serve(clock, news);
        let failed = Ending { exit_code: 0, future: Future::None };
        self.end(*ending.as_ref().unwrap_or(&failed));
        Ok(ending?.exit_code)
    }

    fn serve(&mut self, clock: &Clock, news: &Receiver<News<Event>>) -> Result<Ending> {
        let mut actions = Vec::new();
        loop {
            let items: Vec<News<Event>> =
                news.recv_timeout(TICK).into_iter().chain(news.try_iter()).collect();
            let now = clock.now();
            // A signal comes first, so that no launch starts after it.
            let mut events: Vec<Event> = Vec::new();
            events.extend(signals::take().map(Event::Signal));
            events.extend(clock.take_pauses().map(|_| Event::Woke));
            events.extend(self.children.take_exit_code().map(|code| Event::Exited { code }));
            for item in items {
                let News::Event(event) = item else {
                    return Err(Error::failure("the supervisor has failed"));
                };
                events.push(event);
            }
            events.push(Event::Tick);
            for event in events {
                self.supervisor.handle(now, event, &mut actions);
                for action in actions.drain(..) {
                    match action {
                        Action::End(ending) => return Ok(ending),
                        action => self.carry_out(action)?,
                    }
                }
            }
        }
    }

    fn carry_out(&mut self, action: Action) -> Result<()> {
        match action {
            Action::Say(Notice::Error(text)) => error!("{text}"),
            Action::Say(Notice::Warning(text)) => warn!("{text}"),
            Action::Say(Notice::Info(text)) => info!("{text}"),
            Action::Ask => self.slurm.send(Request::Survey),
            Action::Keep(hosts) => self.slurm.send(Request::Keep(hosts)),
            Action::TerminateRanks if self.command.is_srun() => {
                self.slurm.send(Request::TerminateStep(self.step.clone()))
            }
            Action::TerminateRanks => self.children.signal_launcher(Signal::SIGTERM),
            Action::SignalLauncher(signal) => self.children.signal_launcher(signal),
            Action::Launch(launch) => {
                self.step = format!("pvmc-{}-{}", self.job.id, launch.number);
                let mut launcher = self.command.on(&launch.places, &self.step);
                self.notes.introduce(&launch, &mut launcher);
                self.children.launch(&mut launcher)?;
            }
            Action::PostStandbys(hosts) => {
                for host in hosts {
                    if let Err(error) = self.children.post_standby(host, &self.watchword) {
                        warn!(
                            "cannot start a standby, so the job would idle if it lost its first host: {error}"
                        );
                    }
                }
            }
            errand => self.disk.send(errand),
        }
        Ok(())
    }

    fn end(mut self, ending: Ending) {
        self.children.dismiss_standbys();
        self.disk.send(Action::End(ending));
        self.disk.close(Duration::from_secs_f64(GRACE));
        if ending.future == Future::Requeue
            && let Err(complaint) = self.job.requeue()
        {
            error!("SLURM does not requeue the job: {complaint}\n  help: submit it again to resume");
            self.notes.remove();
        }
    }
}
