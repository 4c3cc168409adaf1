//! The five properties, in histories that are drawn from seeds.

use std::collections::BTreeMap;
use std::panic::catch_unwind;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::job::runner::decisions::verdict::Cause;
use crate::job::simulator::campaign::{self, Campaign};
use crate::job::simulator::draw;
use crate::job::simulator::history::{Fault, History};
use crate::support::cores::allowed_cores;
use crate::support::environment::number;

/// The variable that names one history, which is then replayed with a trace.
const REPLAY: &str = "PVMC_HISTORY";
/// What must occur besides each kind of [`Fault`].
const OTHER_KINDS: [&str; 15] = [
    "rank 0 is sick",
    "sick before MPI starts",
    "out of time",
    "plan edited",
    "budget",
    "target",
    "one rank",
    "10,000 ranks",
    "an exchange of seconds",
    "a job requeues itself",
    "a job launches again",
    "a job gives up",
    "a host is given back",
    "SLURM takes a host",
    "a job loses its first host",
];

/// What has occurred in a history.
fn kinds(history: &History, campaign: &Campaign) -> Vec<&'static str> {
    let plans: Vec<_> = history.stages.iter().map(|stage| &stage.plan).collect();
    let mut kinds = Vec::new();
    for launch in &campaign.launches {
        kinds.extend(launch.faults.iter().map(|fault| fault.kind()));
        let others = [
            ("rank 0 is sick", launch.is_leader_sick),
            ("sick before MPI starts", launch.was_sick_at_the_start),
            (
                "out of time",
                launch.verdict().is_some_and(|verdict| matches!(verdict.cause, Cause::OutOfTime(_))),
            ),
            ("plan edited", plans.iter().any(|plan| *plan != plans[0])),
            ("budget", plans[0].core_hours.is_some()),
            ("target", plans[0].jobs.iter().any(|job| job.target_error.is_some())),
            ("one rank", launch.ranks == 1),
            ("10,000 ranks", launch.ranks == 10_000),
            ("an exchange of seconds", launch.longest_exchange > 1.0),
        ];
        kinds.extend(others.iter().filter(|(_, has_occurred)| *has_occurred).map(|(kind, _)| kind));
    }
    for job in &campaign.jobs {
        let has_said = |words: &str| job.log.iter().any(|line| line.contains(words));
        let others = [
            ("a job requeues itself", has_said("back into the queue")),
            ("a job launches again", has_said("launching again")),
            ("a job gives up", has_said("giving up")),
            ("a host is given back", has_said("back to SLURM")),
            ("SLURM takes a host", has_said("SLURM has taken")),
            ("a job loses its first host", job.has_lost_its_supervisor),
        ];
        kinds.extend(others.iter().filter(|(_, has_occurred)| *has_occurred).map(|(kind, _)| kind));
    }
    kinds.sort_unstable();
    kinds.dedup();
    kinds
}

fn replay(seed: u64) {
    let history = draw::history(seed);
    let (campaign, finding) = campaign::run(&history, true);
    let History { stall_limit, cluster, scheduler, .. } = &history;
    println!("stall limit {stall_limit}, {cluster:?}, {scheduler:?}\n{}", campaign.trace);
    assert_eq!(finding, Ok(()));
}

#[test]
fn every_history_has_the_five_properties_and_every_kind_of_fault_occurs() {
    if let Some(seed) = number(REPLAY) {
        return replay(seed.into());
    }
    let count = if std::env::var_os("PVMC_LONG_TESTS").is_some() { 200_000 } else { 5_000 };
    let next_seed = AtomicU64::new(0);
    let occurrences = Mutex::new(BTreeMap::<&str, u64>::new());
    let failures = Mutex::new(BTreeMap::new());
    let try_seeds = || {
        while let seed = next_seed.fetch_add(1, Ordering::Relaxed)
            && seed < count
        {
            let history = draw::history(seed);
            let finding = catch_unwind(|| campaign::run(&history, false)).map(|(campaign, finding)| {
                for kind in kinds(&history, &campaign) {
                    *occurrences.lock().unwrap().entry(kind).or_default() += 1;
                }
                finding
            });
            if let Err(breach) = finding.unwrap_or(Err("a panic".into())) {
                failures.lock().unwrap().insert(seed, format!("{REPLAY}={seed}: {breach}\n"));
            }
        }
    };
    std::thread::scope(|scope| (0..allowed_cores()).for_each(|_| _ = scope.spawn(try_seeds)));

    let failures = failures.into_inner().unwrap();
    let lines: String = failures.values().map(String::as_str).collect();
    let advice = "set that variable to replay one with a trace";
    assert!(failures.is_empty(), "{lines}{} of {count} histories break a property; {advice}", failures.len());
    let occurrences = occurrences.into_inner().unwrap();
    println!("of {count} histories, these had each kind: {occurrences:?}");
    for kind in Fault::KINDS.into_iter().chain(OTHER_KINDS) {
        assert!(occurrences.contains_key(kind), "no history had this: {kind}");
    }
}

#[test]
fn a_seed_gives_the_same_trace_again() {
    for seed in 0..20 {
        let [first, second] = [(); 2].map(|()| campaign::run(&draw::history(seed), true).0.trace);
        assert!(first.contains("rank 0"), "{first}");
        assert_eq!(first, second);
    }
}
