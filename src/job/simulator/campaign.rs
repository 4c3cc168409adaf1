//! The launches that it takes to finish a run, as a user or a chain of supervised jobs starts them.

use std::collections::BTreeSet;
use std::fmt::Write;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::batch::{Batch, Chain, Record};
use super::history::{Ailment, Fault, History, Host, Onset, Scheduler, Stage, Trouble};
use super::launch::{self, Folder, Outcome, Setting};
use super::properties::{Case, Finding, check_the_result, require};
use crate::error::EXIT_BAD_INPUT;
use crate::job::runner::decisions::verdict::{Sequel, Verdict};
use crate::job::store::Run;

/// Launches without trouble that a run may need after its last stage. Some may be refused for their budget.
const MOST_CALM_LAUNCHES: usize = 20;
/// The seconds between two launches.
const GAP: f64 = 1.0;
/// The seconds between two jobs.
const QUEUEING: f64 = 10.0;

/// What a user who launches by hand remembers, or a batch script of version 0.2.0.
#[derive(Default)]
struct User {
    job: u32,
    excluded: BTreeSet<String>,
    crashed: BTreeSet<String>,
}

impl User {
    /// A launch that ends the job is followed by a new job, which may get any host again.
    fn hear(&mut self, verdict: Option<&Verdict>, hosts: usize) {
        let suspects = verdict.map_or(&[][..], |verdict| &verdict.suspects);
        let sequel = verdict.map_or(Sequel::Again, Verdict::sequel);
        for host in suspects {
            if sequel == Sequel::Again || !self.crashed.insert(host.clone()) {
                self.excluded.insert(host.clone());
            }
        }
        if sequel == Sequel::End || self.excluded.len() == hosts {
            *self = Self { job: self.job + 1, ..Self::default() };
        }
    }
}

#[derive(Default)]
pub struct Campaign {
    pub launches: Vec<Outcome>,
    /// One for each start of a supervised job.
    pub jobs: Vec<Record>,
    pub folder: Folder,
    pub trace: String,
}

impl Campaign {
    pub fn run(&self) -> &Run {
        self.folder.run.as_ref().expect("a run was saved")
    }
}

struct Course<'a> {
    history: &'a History,
    has_trace: bool,
    random: ChaCha8Rng,
    /// The stage of the launches after the history's own.
    calm: Stage,
    /// In seconds since 1970.
    now: f64,
    campaign: Campaign,
}

impl<'a> Course<'a> {
    fn next_stage(&self) -> Result<Stage, String> {
        let number = self.campaign.launches.len();
        require!(number < self.history.stages.len() + MOST_CALM_LAUNCHES, "2: the run is never complete");
        Ok(self.history.stages.get(number).unwrap_or(&self.calm).clone())
    }

    fn launch(&mut self, setting: &Setting, batch: Option<&mut Batch>) -> Finding {
        let Campaign { launches, folder, trace, .. } = &mut self.campaign;
        let Setting { history, stage, .. } = setting;
        let number = launches.len();
        let charged_before = folder.charged(&stage.plan);
        let stored = folder.run.clone();
        let outcome = launch::run(setting, batch, folder, &mut self.random);
        if self.has_trace {
            _ = write!(
                trace,
                "\nlaunch {number}, without {:?}: {stage:?}\n{}",
                setting.excluded_hosts, outcome.trace
            );
        }
        let case = Case {
            history,
            plan: &stage.plan,
            outcome: &outcome,
            stored: stored.as_deref(),
            saved: folder.run.as_deref(),
            charged_before,
            charged_after: folder.charged(&stage.plan),
        };
        let finding = case.check();
        if outcome.verdict().map(Verdict::exit_code) == Some(EXIT_BAD_INPUT) {
            // The user follows the advice.
            self.calm.plan.core_hours = self.calm.plan.core_hours.map(|hours| 2.0 * hours);
        }
        launches.push(outcome);
        finding.map_err(|breach| format!("{breach} (launch {number})"))
    }

    fn latest(&self) -> &Outcome {
        self.campaign.launches.last().expect("there was a launch")
    }

    /// Whether the run is complete, with no stage to come.
    fn is_done(&self) -> bool {
        self.campaign.launches.len() >= self.history.stages.len()
            && self.latest().verdict().map(Verdict::exit_code) == Some(0)
    }

    fn launch_by_hand(&mut self) -> Finding {
        let history = self.history;
        let mut user = User::default();
        while !self.is_done() {
            let hosts = history.cluster.hosts.iter().filter(|host| !user.excluded.contains(&host.name));
            let setting = Setting {
                history,
                stage: &self.next_stage()?,
                hosts: hosts.collect(),
                excluded_hosts: user.excluded.iter().cloned().collect(),
                job: user.job,
                tariff: None,
                started: self.now,
                has_trace: self.has_trace,
            };
            self.launch(&setting, None)?;
            user.hear(self.latest().verdict(), history.cluster.hosts.len());
            self.now += self.latest().seconds + GAP;
        }
        Ok(())
    }

    /// A job that is not requeued is submitted again.
    fn submit_jobs(&mut self, scheduler: Scheduler) -> Finding {
        let mut chain = Chain::default();
        while !self.is_done() {
            let mut batch = Batch::new(self.history, scheduler, &self.next_stage()?, chain, self.now);
            batch.trace = self.has_trace.then(String::new);
            let finding = self.run_job(&mut batch);
            self.campaign.trace += &batch.trace.unwrap_or_default();
            self.now += batch.now + QUEUEING;
            let is_requeued = batch.record.is_requeued == Some(true);
            chain =
                if is_requeued { batch.chain } else { Chain { id: batch.chain.id + 1, ..Chain::default() } };
            self.campaign.jobs.push(batch.record);
            finding.map_err(|breach| format!("{breach} (job {})", self.campaign.jobs.len() - 1))?;
        }
        Ok(())
    }

    fn run_job(&mut self, batch: &mut Batch<'a>) -> Finding {
        let history = self.history;
        let charged_before = self.campaign.folder.charged(&self.calm.plan);
        batch.run_alone(&mut self.campaign.folder);
        while let Some(launch) = batch.wanted.take() {
            let mut stage = self.next_stage()?;
            batch.record.note_plan(&stage.plan, charged_before);
            batch.begin(&launch, &stage.plan, &mut self.campaign.folder);
            let is_used = |host: &&Host| launch.places.iter().any(|place| place.host == host.name);
            let hosts: Vec<&Host> = history.cluster.hosts.iter().filter(is_used).collect();
            stage.time_limit = batch.time_limit;
            stage.job_limit = batch.seconds_left();
            for place in (0..hosts.len()).filter(|&place| batch.unplugged.contains(&hosts[place].name)) {
                let fault = Fault::Host { place, ailment: Ailment::IsUnplugged };
                stage.troubles.push(Trouble { onset: Onset::AfterTheStart(0.0), fault });
            }
            let setting = Setting {
                history,
                stage: &stage,
                hosts,
                excluded_hosts: batch.chain.memory.sick.iter().cloned().collect(),
                job: batch.chain.id,
                tariff: Some(launch.tariff),
                started: self.now + batch.now,
                has_trace: self.has_trace,
            };
            self.launch(&setting, Some(batch))?;
            batch.note_outcome(self.latest());
            batch.run_alone(&mut self.campaign.folder);
            batch.keeps_to_the_budget(self.latest())?;
        }
        batch.check(self.campaign.folder.charged(&self.calm.plan) - charged_before)
    }
}

/// Launches until the run is complete, or a property is broken.
pub fn run(history: &History, has_trace: bool) -> (Campaign, Finding) {
    let mut course = Course {
        history,
        has_trace,
        random: ChaCha8Rng::seed_from_u64(history.seed),
        calm: Stage::calm(history.stages.last().expect("a history has a stage").plan.clone()),
        now: 0.0,
        campaign: Campaign::default(),
    };
    let finding = match history.scheduler {
        Some(scheduler) => course.submit_jobs(scheduler),
        None => course.launch_by_hand(),
    };
    let finding = finding.and_then(|()| check_the_result(course.campaign.run(), &course.calm.plan));
    (course.campaign, finding)
}
