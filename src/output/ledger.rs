//! A run's ledger as plain text for people, which `status` and the report both show.

use std::collections::BTreeSet;

use crate::job::store::ledger::{Launch, Totals};
use crate::job::store::{Origin, Run};
use crate::support::text::duration::describe;
use crate::support::text::first_few;
use crate::support::text::notation::MISSING;
use crate::support::text::spelling::printable;

/// The most launches that are listed.
const MOST_LAUNCHES: usize = 10;
/// The most hosts that one list names.
const MOST_HOSTS: usize = 20;
/// The characters of a commit's hash that are shown.
const SHORT_COMMIT: usize = 7;

/// The names of the columns of [`LedgerText::rows`].
pub const HEADER: [&str; 9] = [
    "launch",
    "started (UTC)",
    "commit",
    "SLURM job",
    "ranks × threads",
    "wall",
    "charged",
    "sampling",
    "ended",
];

/// What is shown of a ledger. It has no control characters, but may hold any others.
pub struct LedgerText {
    /// The latest launches, oldest first.
    pub rows: Vec<Vec<String>>,
    /// Pairs of a name and a value, which cover all the launches.
    pub facts: Vec<(&'static str, String)>,
}

impl LedgerText {
    /// The ledger of a run. `is_in_use` tells whether a job holds its folder.
    pub fn of(run: &Run, is_in_use: bool) -> Self {
        let count = run.launches.len();
        let left_out = count.saturating_sub(MOST_LAUNCHES);
        let mut rows = Vec::new();
        for (index, launch) in run.launches.iter().enumerate().skip(left_out) {
            let number = index + 1;
            let is_running = is_in_use && number == count;
            rows.push(row(number, launch, ending(launch, run.origin, is_running)));
        }
        Self { rows, facts: facts(&run.launches, left_out) }
    }
}

/// One word for how a launch ended.
fn ending(launch: &Launch, origin: Origin, is_running: bool) -> &'static str {
    let is_from_older_release = launch.started.is_none();
    // A merge of unfinished runs cannot tell which of them were still going on.
    let may_have_gone_on = origin == Origin::Merge { complete: false };
    match launch.ended {
        Some(ended) => ended.name(),
        None if is_running => "running",
        None if is_from_older_release || may_have_gone_on => "unknown",
        None => "killed",
    }
}

fn row(number: usize, launch: &Launch, ending: &str) -> Vec<String> {
    let started = launch.start_time().map(|time| time.strftime("%Y-%m-%d %H:%M").to_string());
    let commit = launch.commit.as_deref().map(|hash| printable(hash).chars().take(SHORT_COMMIT).collect());
    let size = launch.ranks.zip(launch.threads).map(|(ranks, threads)| format!("{ranks} × {threads}"));
    let fields = [
        Some(number.to_string()),
        started,
        commit,
        launch.slurm_job_id.as_deref().map(printable),
        size,
        launch.wall_seconds.map(describe),
        launch.charged_core_seconds.map(describe),
        Some(describe(launch.sampling_core_seconds)),
        Some(ending.into()),
    ];
    fields.into_iter().map(|field| field.unwrap_or_else(|| MISSING.into())).collect()
}

/// The totals and the hosts. What is unknown or empty is left out.
fn facts(launches: &[Launch], left_out: usize) -> Vec<(&'static str, String)> {
    let totals = Totals::of(launches);
    let mut count = launches.len().to_string();
    if left_out > 0 {
        count += &format!(", of which the table leaves out the first {left_out}");
    }
    let slow = launches.iter().flat_map(|launch| launch.slow_hosts.iter().flatten());
    let suspect = launches.iter().flat_map(|launch| launch.suspect_hosts.iter().flatten());
    let mut facts = vec![
        ("launches", count),
        ("wall time", totals.wall_seconds.map(describe).unwrap_or_default()),
        ("core time charged", charge(&totals).unwrap_or_default()),
        ("core time sampling", describe(totals.sampling_core_seconds)),
        ("slow hosts", host_list(slow)),
        ("suspect hosts", host_list(suspect)),
    ];
    facts.retain(|(_, value)| !value.is_empty());
    facts
}

/// The known charge, with the share of it that went into sampling.
fn charge(totals: &Totals) -> Option<String> {
    let mut text = describe(totals.charged_core_seconds?);
    if let Some(share) = totals.sampling_share {
        text += &format!(", of which {:.0}% went into sampling", 100.0 * share);
    }
    if totals.unknown_charges > 0 {
        text += &format!("; the charge of {} launch(es) is unknown", totals.unknown_charges);
    }
    Some(text)
}

/// The names of hosts, sorted, without repeats and without control characters.
pub fn host_list<'a>(hosts: impl IntoIterator<Item = &'a String>) -> String {
    let hosts: BTreeSet<&String> = hosts.into_iter().collect();
    first_few(hosts.into_iter().map(|host| printable(host)), MOST_HOSTS)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::job::store::examples::{launch, old_run};
    use crate::job::store::ledger::Ended;

    fn fact(run: &Run, name: &str) -> Option<String> {
        let facts = LedgerText::of(run, false).facts;
        facts.into_iter().find(|fact| fact.0 == name).map(|fact| fact.1)
    }

    fn endings(run: &Run, is_in_use: bool) -> Vec<String> {
        let rows = LedgerText::of(run, is_in_use).rows;
        rows.iter().map(|row| row[HEADER.len() - 1].clone()).collect()
    }

    #[test]
    fn a_launch_is_one_row() {
        let run = Run { launches: vec![launch()], ..old_run() };
        let expected =
            ["1", "2001-09-09 01:46", "0123456", "4711", "4 × 2", "10 s", "80 s", "60 s", "stopped"];
        assert_eq!(LedgerText::of(&run, false).rows, [expected]);
    }

    #[test]
    fn only_the_last_launch_of_a_folder_in_use_is_running() {
        let mut run = old_run();
        let open = Launch { ended: None, ..launch() };
        run.launches.extend([open.clone(), Launch { ended: Some(Ended::Stalled), ..launch() }, open]);
        assert_eq!(endings(&run, true), ["unknown", "killed", "stalled", "running"]);
        assert_eq!(endings(&run, false), ["unknown", "killed", "stalled", "killed"]);
        run.origin = Origin::Merge { complete: false };
        assert_eq!(endings(&run, false), ["unknown", "unknown", "stalled", "unknown"]);
    }

    #[test]
    fn the_share_leaves_out_work_whose_charge_is_unknown() {
        let mut run = old_run();
        assert_eq!(fact(&run, "core time charged"), None);
        run.launches[0].sampling_core_seconds = 40.0;
        run.launches.push(launch());
        let charge = "80 s, of which 75% went into sampling; the charge of 1 launch(es) is unknown";
        assert_eq!(fact(&run, "core time charged").unwrap(), charge);
        assert_eq!(fact(&run, "core time sampling").unwrap(), "100 s");
    }

    #[test]
    fn launches_that_are_left_out_still_count() {
        let mut run = Run { launches: vec![launch(); 12], ..old_run() };
        run.launches[0].slow_hosts = Some(vec!["b\x1b[2J".into(), "a".into()]);
        run.launches[11].slow_hosts = Some(vec!["a".into()]);
        let rows = LedgerText::of(&run, false).rows;
        assert_eq!(rows.len(), 10);
        assert_eq!(rows[0][0], "3");
        assert_eq!(fact(&run, "launches").unwrap(), "12, of which the table leaves out the first 2");
        assert_eq!(fact(&run, "wall time").unwrap(), "2 min 0 s");
        assert_eq!(fact(&run, "slow hosts").unwrap(), "a, b [2J");
        assert_eq!(fact(&run, "suspect hosts"), None);
    }

    #[test]
    fn a_wild_start_is_shown_as_unknown() {
        for started in [i64::MIN, i64::MAX] {
            let run = Run { launches: vec![Launch { started: Some(started), ..launch() }], ..old_run() };
            assert_eq!(LedgerText::of(&run, false).rows[0][1], MISSING);
        }
    }
}
