//! The launches that it takes to finish a run, as a batch script and its user would start them.

use std::collections::BTreeSet;
use std::fmt::Write;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::history::{History, Stage};
use super::launch::{self, Folder, Outcome, Setting};
use super::properties::{Case, Finding, check_the_result};
use crate::error::EXIT_BAD_INPUT;
use crate::job::runner::decisions::verdict::{Sequel, Verdict};
use crate::job::store::Run;

/// Launches without trouble that a run may need after its last stage. Some may be refused for their budget.
const MOST_CALM_LAUNCHES: usize = 20;
/// The seconds between two launches.
const GAP: f64 = 1.0;

/// What a batch script remembers between the launches of one job.
#[derive(Default)]
struct Script {
    job: u32,
    excluded: BTreeSet<String>,
    crashed: BTreeSet<String>,
}

impl Script {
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

pub struct Campaign {
    pub launches: Vec<Outcome>,
    pub folder: Folder,
    pub trace: String,
    pub finding: Finding,
}

impl Campaign {
    pub fn run(&self) -> &Run {
        self.folder.run.as_ref().expect("a run was saved")
    }

    fn go_through(&mut self, history: &History, has_trace: bool) -> Finding {
        let mut random = ChaCha8Rng::seed_from_u64(history.seed);
        let mut script = Script::default();
        let mut started = 0.0;
        let mut calm = Stage::calm(history.stages.last().expect("a history has a stage").plan.clone());
        for number in 0..history.stages.len() + MOST_CALM_LAUNCHES {
            let stage = history.stages.get(number).unwrap_or(&calm);
            let hosts = history.cluster.hosts.iter().filter(|host| !script.excluded.contains(&host.name));
            let setting = Setting {
                history,
                stage,
                hosts: hosts.collect(),
                excluded_hosts: script.excluded.iter().cloned().collect(),
                job: script.job,
                started,
                has_trace,
            };
            let charged_before = self.folder.charged(&stage.plan);
            let stored = self.folder.run.clone();
            let outcome = launch::run(&setting, &mut self.folder, &mut random);
            if has_trace {
                _ = write!(
                    self.trace,
                    "\nlaunch {number}, without {:?}: {stage:?}\n{}",
                    script.excluded, outcome.trace
                );
            }
            let case = Case {
                history,
                plan: &stage.plan,
                outcome: &outcome,
                stored: stored.as_deref(),
                saved: self.folder.run.as_deref(),
                charged_before,
                charged_after: self.folder.charged(&stage.plan),
            };
            let finding = case.check();
            let exit_code = outcome.verdict().map(Verdict::exit_code);
            script.hear(outcome.verdict(), history.cluster.hosts.len());
            started += outcome.seconds + GAP;
            self.launches.push(outcome);
            finding.map_err(|breach| format!("{breach} (launch {number})"))?;
            match exit_code {
                Some(0) if number + 1 >= history.stages.len() => {
                    return check_the_result(self.run(), &stage.plan);
                }
                // The user follows the advice.
                Some(EXIT_BAD_INPUT) => calm.plan.core_hours = calm.plan.core_hours.map(|hours| 2.0 * hours),
                _ => {}
            }
        }
        Err("2: the run is never complete".into())
    }
}

/// Launches until the run is complete, or a property is broken.
pub fn run(history: &History, has_trace: bool) -> Campaign {
    let mut campaign =
        Campaign { launches: Vec::new(), folder: Folder::default(), trace: String::new(), finding: Ok(()) };
    campaign.finding = campaign.go_through(history, has_trace);
    campaign
}
