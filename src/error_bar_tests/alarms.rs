//! The alarm, which is tested at every checkpoint, and so has many chances to be wrong in one run.

use super::{Job, for_seeds};
use crate::monte_carlo::sampler::Kind::{Boost, Hilhorst, Squeeze};
use crate::monte_carlo::tally::Summary;
use crate::output::analysis::deviation::Deviation;

/// What the checks of one run found.
#[derive(Default)]
struct Judgements {
    /// How often the row's errors were trusted, so that an alarm was possible.
    trusted: usize,
    alarms: Vec<String>,
}

/// Judges a row after each of its blocks, which covers every state that a checkpoint can hold.
fn judge_each_state(job: Job, seed: u64, weight_factor: f64) -> Judgements {
    let mut judgements = Judgements::default();
    job.grow(seed, weight_factor, |tally| {
        let deviation = Deviation::of(&Summary::new(job.id, tally.clone()));
        judgements.trusted += usize::from(deviation.trusted);
        judgements.alarms.extend(deviation.warning);
    });
    judgements
}

fn in_20_groups(job: Job) -> Job {
    Job { groups: 20, ..job }
}

#[test]
fn five_hundred_honest_runs_raise_no_alarm_at_any_checkpoint() {
    let jobs = [
        // Each group gets one short block, and the errors become trusted while only some groups have theirs.
        Job::new(3, Squeeze, 16_384),
        Job::new(4, Boost, 16_384),
        Job::new(8, Hilhorst, 100_000),
        Job::new(30, Boost, 8192),
        Job::new(400, Squeeze, 4096),
        // Each group gets one whole block and then a short one, so that some have up to twice the attempts of others.
        in_20_groups(Job::new(6, Squeeze, 20 * (16_384 + 100))),
        in_20_groups(Job::new(10, Boost, 20 * (8192 + 4096))),
        in_20_groups(Job::new(60, Hilhorst, 20 * (2048 + 1000))),
        in_20_groups(Job::new(100, Squeeze, 20 * (1024 + 1000))),
        // Each group gets two whole blocks.
        in_20_groups(Job::new(1600, Squeeze, 20 * 2 * 64)),
    ];
    let job_of = |seed: usize| jobs[seed % jobs.len()];
    let runs = for_seeds(500, |seed| judge_each_state(job_of(seed as usize), seed, 1.0));
    for (seed, run) in runs.iter().enumerate() {
        assert!(run.alarms.is_empty(), "seed {seed}: {:?}", run.alarms);
        assert!(run.trusted > 0, "seed {seed}: {} was never trusted", job_of(seed).id);
    }
    // A run has at most 45 states with 20 groups begun if it has 64 groups, and 21 if it has 20. That makes 16,500.
    let trusted: usize = runs.iter().map(|run| run.trusted).sum();
    println!("{trusted} judgements were trusted");
    assert!(trusted >= 12_000, "only {trusted} judgements were trusted");
}

#[test]
fn weights_that_are_one_percent_too_large_raise_an_alarm() {
    let job = Job::new(6, Squeeze, 1 << 20);
    assert_eq!(judge_each_state(job, 1, 1.0).alarms, Vec::<String>::new());
    let alarms = judge_each_state(job, 1, 1.01).alarms;
    assert!(!alarms.is_empty(), "no alarm was raised");
    assert!(alarms[0].contains("p_n is"), "{}", alarms[0]);
}
