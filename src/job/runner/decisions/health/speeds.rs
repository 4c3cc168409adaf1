//! Finds the hosts whose threads run at under half the median speed.

use std::collections::{BTreeMap, BTreeSet};

use super::roster::Roster;
use crate::job::runner::decisions::Moment;
use crate::job::runner::decisions::notice::Notice;
use crate::job::runner::decisions::protocol::Report;

/// Speeds are judged once the rounds have run for this many seconds, and then this often.
const JUDGE_EVERY: f64 = 4.0;
/// A host is slow below this share of the median speed.
const SLOW: f64 = 0.5;
/// A host is judged only once its threads have had work for this many seconds.
const LEAST_EVIDENCE: f64 = 1.0;

/// What a rank has done since the first round.
#[derive(Clone, Copy, Default)]
struct Record {
    /// Its work, as the seconds that an average core would need for it.
    work: f64,
    /// The seconds that it took for that work, by its own awake clock.
    busy: f64,
    /// The seconds for which it was paused while other ranks ran.
    paused: f64,
    /// The seconds since the first round, as far as it knows.
    elapsed: f64,
}

/// The work of a host's ranks, and the time of all their threads.
#[derive(Default)]
struct HostTotal {
    work: f64,
    thread_seconds: f64,
    threads: u64,
}

impl HostTotal {
    fn speed(&self) -> f64 {
        self.work / self.thread_seconds
    }
}

pub struct Speeds {
    records: Vec<Record>,
    /// The launch's age at the first round.
    began_at: f64,
    judge_at: f64,
    warned_of: BTreeSet<String>,
}

impl Speeds {
    pub fn new(ranks: usize, began_at: f64) -> Self {
        Self {
            records: vec![Record::default(); ranks],
            began_at,
            judge_at: JUDGE_EVERY,
            warned_of: BTreeSet::new(),
        }
    }

    /// Takes each rank's report on a round, and its core-seconds in that.
    pub fn add(&mut self, reports: &[Report], loads: &[f64]) {
        for ((record, report), &load) in self.records.iter_mut().zip(reports).zip(loads) {
            record.paused += report.paused;
            record.elapsed = report.age - self.began_at;
            if load > 0.0 {
                record.work += load;
                record.busy += report.busy;
            }
        }
    }

    /// The slow hosts, if it is time to judge them after so many seconds of rounds. It warns of each host once.
    pub fn judge(&mut self, roster: &Roster, elapsed: f64, moment: &mut Moment) -> Option<Vec<String>> {
        if elapsed < self.judge_at {
            return None;
        }
        self.judge_at = elapsed + JUDGE_EVERY;
        let totals = self.totals(roster);
        let median = median_speed(totals.values().collect())?;
        let mut slow = Vec::new();
        for (host, total) in totals {
            let speed = total.speed() / median;
            if speed >= SLOW || total.thread_seconds < LEAST_EVIDENCE * total.threads as f64 {
                continue;
            }
            slow.push(host.to_owned());
            if self.warned_of.insert(host.to_owned()) {
                moment.say(Notice::SlowHost { host: host.to_owned(), speed });
            }
        }
        Some(slow)
    }

    fn totals<'a>(&self, roster: &'a Roster) -> BTreeMap<&'a str, HostTotal> {
        let mut totals: BTreeMap<&str, HostTotal> = BTreeMap::new();
        for (member, record) in
            roster.members.iter().zip(&self.records).filter(|(_, record)| record.work > 0.0)
        {
            // A rank's clock leaves out its long pauses, which count against it all the same.
            let seconds =
                record.busy * (1.0 + record.paused / (record.elapsed - record.paused).max(record.busy));
            let total = totals.entry(&member.host).or_default();
            total.work += record.work;
            total.thread_seconds += f64::from(member.threads) * seconds;
            total.threads += u64::from(member.threads);
        }
        totals
    }
}

/// The speed of the median thread. Of two in the middle it takes the faster, so that one of two hosts can be slow.
fn median_speed(mut hosts: Vec<&HostTotal>) -> Option<f64> {
    hosts.sort_by(|a, b| a.speed().total_cmp(&b.speed()));
    let all: u64 = hosts.iter().map(|host| host.threads).sum();
    let mut passed = 0;
    for host in hosts {
        passed += host.threads;
        if 2 * passed > all {
            return Some(host.speed());
        }
    }
    None
}
