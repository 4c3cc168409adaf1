//! Draws a whole history from one seed.

use std::ops::Range;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::history::{
    Ailment, Cluster, DiskState, FOR_EVER, Fault, History, Host, Onset, Scheduler, Stage, Trouble,
};
use super::kernel;
use crate::job::plan::{Job, Plan};
use crate::job::runner::work::RowWork;
use crate::monte_carlo::measure::Selection;
use crate::monte_carlo::sampler::{Kind, RowId};
use crate::monte_carlo::tally::Row;

/// The fewest that a plan may have, which makes the sums cheap.
const GROUPS: u32 = 20;
const SIDES: [u32; 10] = [3, 6, 7, 20, 64, 100, 1600, 20_000, 100_000, 1_000_000];

struct Dice {
    random: ChaCha8Rng,
    stall_limit: f64,
    /// About how long the plan takes on the whole cluster.
    duration: f64,
    cores: f64,
}

pub fn history(seed: u64) -> History {
    let mut dice =
        Dice { random: ChaCha8Rng::seed_from_u64(seed), stall_limit: 0.0, duration: 0.0, cores: 0.0 };
    dice.stall_limit = dice.pick(&[8.0, 16.0, 16.0, 45.0, 45.0, 300.0]);
    let cluster = dice.cluster();
    dice.cores = cluster.hosts.iter().map(|host| f64::from(host.cores_in_use())).sum();
    // Only a long run shows what a stuttering host costs in the end.
    let is_long = dice.cores < 20.0 && dice.chance(0.1);
    dice.duration = dice.spread(if is_long { 60.0..400.0 } else { 0.3..60.0 });
    let mut plan = dice.plan();
    let mut stages = Vec::new();
    for _ in 0..dice.random.random_range(1..=4) {
        stages.push(dice.stage(plan.clone(), cluster.start));
        if dice.chance(0.3) {
            dice.edit(&mut plan);
        }
    }
    let checkpoint_every = dice.spread(1.0..120.0);
    let scheduler = dice.chance(0.5).then(|| dice.scheduler());
    History { seed, cluster, scheduler, stall_limit: dice.stall_limit, checkpoint_every, stages }
}

impl Dice {
    fn chance(&mut self, probability: f64) -> bool {
        self.random.random_bool(probability)
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.random_range(0..choices.len())]
    }

    /// A number whose logarithm is uniform.
    fn spread(&mut self, range: Range<f64>) -> f64 {
        libm::exp(self.random.random_range(libm::log(range.start)..libm::log(range.end)))
    }

    fn cluster(&mut self) -> Cluster {
        // A history costs in proportion to its ranks, so large ones are rare.
        let (hosts, ranks_on_a_host) = match self.random.random_range(0..1000) {
            0 => (100, 100),
            1..5 => (self.random.random_range(10..60), 32),
            5..80 => (self.random.random_range(3..12), 8),
            _ => (self.random.random_range(1..=5), self.pick(&[1, 1, 2, 3])),
        };
        let is_uneven = hosts < 100 && self.chance(0.4);
        let threads = self.pick(&[1, 1, 1, 4]);
        let host = |number: usize| {
            let ranks =
                if is_uneven { self.random.random_range(1..=ranks_on_a_host) } else { ranks_on_a_host };
            let all_threads = ranks as u32 * threads;
            Host {
                name: format!("h{number}"),
                ranks,
                threads,
                cores: if is_uneven && self.chance(0.2) { all_threads.div_ceil(4) } else { all_threads },
                speed: if is_uneven { self.spread(0.3..2.0) } else { 1.0 },
            }
        };
        let hosts: Vec<Host> = (1..=hosts).map(host).collect();
        let ranks: usize = hosts.iter().map(|host| host.ranks).sum();
        // A round's exchanges take some twelve hops for each level of the tree, and must fit well within the stall limit.
        let longest_hop = self.stall_limit / 60.0 / f64::from(ranks.ilog2() + 1);
        Cluster {
            hosts,
            hop: self.spread(1e-6..longest_hop.min(0.3)),
            seconds_per_byte: self.spread(1e-10..3e-8),
            is_eager: self.chance(0.7),
            start: self.spread(0.05..(self.stall_limit / 4.0).min(20.0)),
            kill_wait: self.pick(&[0.25, 5.0, 30.0]),
            disk: self.spread(0.002..0.3),
        }
    }

    fn scheduler(&mut self) -> Scheduler {
        Scheduler {
            requeues: self.chance(0.7),
            takes_hosts_back: self.chance(0.7),
            cpus_per_core: self.pick(&[1, 1, 1, 2, 4]),
            prolog: self.spread(0.05..10.0),
            srun: self.spread(0.02..2.0),
            answer: self.spread(0.005..1.0),
            noticing: self.spread(1.0..300.0),
            causes_deaths: self.chance(0.5),
        }
    }

    /// A job for an n that the plan lacks, which takes about so many core-seconds if it has a goal.
    fn add_job(&mut self, plan: &mut Plan, core_seconds: f64) {
        let n = self.pick(&SIDES);
        if plan.jobs.iter().any(|job| job.id.n == n) {
            return;
        }
        // The same n always has the same sampler and measures, as a row that comes back must.
        let id = RowId { n, sampler: [Kind::Hilhorst, Kind::Boost, Kind::Squeeze][n as usize % 3] };
        let measures = Selection::BASIC.with_shells(if matches!(n, 7 | 20_000) { 2 } else { 0 });
        let cost = kernel::attempt_seconds(&RowWork::of(&Row::new(id, 0, GROUPS, measures)));
        let attempts = (core_seconds / cost).max(1.0);
        let mut job = Job { attempts: Some(attempts as u64), ..Job::new(id, measures) };
        if plan.core_hours.is_some() && self.chance(0.7) {
            job.attempts = None;
        } else if self.chance(0.2) {
            job.target_error = Some(attempts.max(2000.0).sqrt().recip());
            job.attempts = Some((self.spread(0.5..4.0) * attempts).ceil() as u64);
        }
        plan.jobs.push(job);
        plan.jobs.sort_by_key(|job| job.id);
    }

    fn plan(&mut self) -> Plan {
        let core_seconds = self.cores * self.duration;
        let core_hours = self.chance(0.45).then_some(core_seconds / 3600.0);
        let mut plan = Plan {
            seed: 0,
            output: "out".into(),
            groups: GROUPS,
            core_hours,
            jobs: Vec::new(),
            quantities: Default::default(),
        };
        let rows = self.random.random_range(1..=4);
        for _ in 0..rows {
            self.add_job(&mut plan, core_seconds / f64::from(rows));
        }
        plan
    }

    /// What a user may do to a plan between two launches.
    fn edit(&mut self, plan: &mut Plan) {
        let row = self.random.random_range(0..plan.jobs.len());
        let factor = self.spread(0.2..3.0);
        match self.random.random_range(0..4) {
            0 => self.add_job(plan, self.cores * self.duration / 2.0),
            1 if plan.jobs.len() > 1 => _ = plan.jobs.remove(row),
            2 => plan.core_hours = plan.core_hours.map(|hours| factor * hours),
            _ => {
                let attempts = &mut plan.jobs[row].attempts;
                *attempts = attempts.map(|attempts| (factor * attempts as f64).ceil() as u64);
            }
        }
    }

    fn stage(&mut self, plan: Plan, start: f64) -> Stage {
        let mut stage = Stage::calm(plan);
        if self.chance(0.15) {
            stage.time_limit = self.spread(0.01..1.2) * (start + self.duration);
        }
        if self.chance(0.15) {
            stage.job_limit = 2.0 * start + 5.0 + self.spread(0.1..1.2) * self.duration;
        }
        for _ in 0..self.pick(&[0, 1, 1, 1, 1, 2, 2, 3]) {
            let onset = match self.random.random_range(0..10) {
                0 => Onset::AfterTheStart(self.random.random_range(0.5..1.5) * start),
                1 => Onset::InTheEnding(self.spread(1e-5..0.5)),
                _ => Onset::AfterTheStart(start + self.random.random_range(0.0..0.7) * self.duration),
            };
            stage.troubles.push(Trouble { onset, fault: self.fault() });
        }
        stage
    }

    /// How long a trouble lasts, which may be on either side of the stall limit.
    fn spell(&mut self) -> f64 {
        self.spread(1.0..3.0 * self.stall_limit)
    }

    fn spell_or_for_ever(&mut self) -> f64 {
        if self.chance(0.4) { FOR_EVER } else { self.spell() }
    }

    fn fault(&mut self) -> Fault {
        let place = if self.chance(0.3) { 0 } else { self.random.random_range(0..10_000) };
        let host = |ailment: Ailment| Fault::Host { place, ailment };
        match self.random.random_range(0..17) {
            0..3 => host(Ailment::Freezes { seconds: self.spell_or_for_ever() }),
            3..5 => host(Ailment::Stutters { paused: self.spread(0.2..30.0), awake: self.spread(0.2..5.0) }),
            5 => host(Ailment::Crawls { factor: self.spread(2.0..3000.0) }),
            6 => host(Ailment::Dies),
            7 => host(Ailment::IsCutOff { seconds: self.spell_or_for_ever() }),
            8 => host(Ailment::IsUnplugged),
            9 => host(Ailment::ComputesWrongly),
            10 => Fault::Suspended { seconds: self.spell() },
            11 => Fault::Signalled { rank: self.chance(0.5).then_some(place) },
            12 => Fault::Killed,
            13 => Fault::Requeued,
            14 => Fault::Disk {
                seconds: self.spell(),
                state: DiskState::Slow { errand: self.spread(1.0..900.0) },
            },
            15 => Fault::Disk { seconds: self.spell(), state: DiskState::Full },
            _ => Fault::Disk { seconds: self.spell(), state: DiskState::Failing },
        }
    }
}
