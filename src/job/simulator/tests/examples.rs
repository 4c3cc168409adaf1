//! Plain histories, for tests to vary.

use crate::job::plan::{Job, Plan};
use crate::job::runner::decisions::notice::Notice;
use crate::job::runner::decisions::verdict::Verdict;
use crate::job::simulator::campaign::{self, Campaign};
use crate::job::simulator::history::{Ailment, Cluster, Fault, History, Host, Onset, Stage, Trouble};
use crate::job::simulator::launch::Outcome;
use crate::monte_carlo::measure::Selection;
use crate::monte_carlo::sampler::{Kind, RowId};

/// A plan whose rows share so many core-seconds.
pub fn budget(core_seconds: f64, sides: &[u32]) -> Plan {
    let job = |&n: &u32| Job::new(RowId { n, sampler: Kind::Squeeze }, Selection::BASIC);
    let jobs = sides.iter().map(job).collect();
    Plan {
        seed: 0,
        output: "out".into(),
        groups: 20,
        core_hours: Some(core_seconds / 3600.0),
        jobs,
        quantities: Default::default(),
    }
}

/// A plan of fixed attempts that take so many core-seconds.
pub fn work(core_seconds: f64) -> Plan {
    let mut plan = Plan { core_hours: None, ..budget(0.0, &[100]) };
    plan.jobs[0].attempts = Some((core_seconds / 6e-7) as u64);
    plan
}

/// A plan on the hosts h1, h2 and so on, each with so many ranks of one thread, and the default settings.
pub fn job(hosts: usize, ranks: usize, plan: Plan) -> History {
    let host = |number: usize| Host {
        name: format!("h{number}"),
        ranks,
        threads: 1,
        cores: ranks as u32,
        speed: 1.0,
    };
    let cluster = Cluster {
        hosts: (1..=hosts).map(host).collect(),
        hop: 1e-3,
        seconds_per_byte: 1e-8,
        is_eager: true,
        start: 0.5,
        kill_wait: 30.0,
        disk: 0.02,
    };
    History {
        seed: 0,
        cluster,
        scheduler: None,
        stall_limit: 300.0,
        checkpoint_every: 60.0,
        stages: vec![Stage::calm(plan)],
    }
}

/// An ailment of the host with this number.
pub fn on_host(number: usize, ailment: Ailment) -> Fault {
    Fault::Host { place: number - 1, ailment }
}

impl History {
    pub fn with_stall_limit(self, stall_limit: f64) -> Self {
        Self { stall_limit, ..self }
    }

    /// Changes the last stage.
    pub fn with(mut self, change: impl FnOnce(&mut Stage)) -> Self {
        change(self.stages.last_mut().unwrap());
        self
    }

    /// Adds a fault to the last stage, so many seconds after its start.
    pub fn at(self, seconds: f64, fault: Fault) -> Self {
        self.with(|stage| stage.troubles.push(Trouble { onset: Onset::AfterTheStart(seconds), fault }))
    }

    /// Adds a stage with the last one's plan.
    pub fn then(mut self) -> Self {
        self.stages.push(Stage::calm(self.stages.last().unwrap().plan.clone()));
        self
    }

    /// Runs it, and asserts the five properties.
    #[track_caller]
    pub fn run(&self) -> Campaign {
        let (campaign, finding) = campaign::run(self, false);
        if let Err(breach) = finding {
            let (traced, _) = campaign::run(self, true);
            panic!("{}\n{breach}", traced.trace);
        }
        campaign
    }
}

impl Outcome {
    /// The lines of the log that are not of the usual course of a launch, and any complaint.
    pub fn warnings(&self) -> Vec<String> {
        let text = |notice: &Notice| match notice {
            Notice::Warning(text) | Notice::Error(text) | Notice::Waiting { text, .. } => Some(text.clone()),
            Notice::SlowHost { host, .. } => Some(format!("{host} is slow")),
            Notice::PoorShare(share) => Some(format!("the share of sampling is {share:.2}")),
            Notice::Verdict(verdict) => (verdict.exit_code() != 0).then(|| verdict.explanation()),
            _ => None,
        };
        self.log.iter().filter_map(text).collect()
    }

    /// Asserts that exactly one warning has these words.
    #[track_caller]
    pub fn says(&self, words: &str) -> &Self {
        let warnings = self.warnings();
        assert_eq!(
            warnings.iter().filter(|line| line.contains(words)).count(),
            1,
            "{words:?} in {warnings:#?}"
        );
        self
    }

    /// Asserts the exit code, and the suspects.
    #[track_caller]
    pub fn ends(&self, exit_code: u8, suspects: &[&str]) -> &Self {
        let verdict = self.verdict();
        assert_eq!(verdict.map(Verdict::exit_code), Some(exit_code), "{verdict:?}");
        assert_eq!(verdict.unwrap().suspects, suspects, "{verdict:?}");
        self
    }

    /// Asserts how long the launch took.
    #[track_caller]
    pub fn takes(&self, seconds: std::ops::Range<f64>) -> &Self {
        assert!(seconds.contains(&self.billed_seconds), "{} s, not {seconds:?}", self.billed_seconds);
        self
    }
}
