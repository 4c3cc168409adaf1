//! Pooling independent runs.

use std::path::{Path, PathBuf};

use tracing::info;

use super::alarm::Judge;
use super::folder::{self, Folder};
use super::pool::Pool;
use super::{Origin, Run};
use crate::error::{Error, Result};

/// Pools the runs in these folders, and saves the result in `output`.
///
/// `output` may hold an earlier merge, but only one whose work is all in these runs too.
/// `judge` is asked about each run, and then about the result, which keeps any alarms that it gets.
pub fn merge(paths: &[PathBuf], output: &Path, judge: Judge) -> Result<Run> {
    let (mut merged, contributions) = read(paths, None, judge)?.finish()?;
    merged.raise_alarms(judge);
    let (mut folder, old) = Folder::claim(output, &mut || false)?;
    if let Some(old) = old {
        let is_merge = matches!(old.origin, Origin::Merge { .. });
        let is_replaceable = is_merge && contributions.cover(&old);
        if !is_replaceable {
            return Err(Error::input(format!(
                "{} holds work that this merge would overwrite; nothing was changed\n  help: choose another folder with --output",
                output.display()
            )));
        }
        // A merge does not record each seed's attempts, so one of its seeds could still be making up for another.
        let has_other_rows = old.rows != merged.rows;
        let loses_an_alarm = old.alarms.iter().any(|alarm| merged.alarm_on(alarm.row).is_none());
        if has_other_rows || loses_an_alarm {
            let place = folder.keep_earlier(&old)?;
            info!("the earlier merge is kept in {}", place.display());
        }
    }
    folder.save(&merged)?;
    Ok(merged)
}

/// Adds up the runs, in as many groups as the one that has the fewest. `groups` is that number, once it is known.
fn read(paths: &[PathBuf], groups: Option<u32>, judge: Judge) -> Result<Pool<'_>> {
    let mut pool = groups.map(Pool::new);
    let mut fewest_groups = u32::MAX;
    let mut alarms = Vec::new();
    let mut outcome = Ok(());
    // Every run is read even after a refusal, so that all those with an alarm are named at once.
    for path in paths {
        let run = folder::load(path)?.run;
        fewest_groups = fewest_groups.min(run.groups);
        alarms.extend(alarm_line(path, &run, judge));
        let pool = pool.get_or_insert_with(|| Pool::new(run.groups));
        outcome = outcome.and_then(|()| pool.add(path, run));
    }
    refuse_alarms(&alarms)?;
    outcome?;
    let pool = pool.ok_or_else(|| Error::input("there are no runs to merge"))?;
    if fewest_groups < pool.groups() {
        drop(pool);
        return read(paths, Some(fewest_groups), judge);
    }
    Ok(pool)
}

/// A line on a run that has an alarm, or deserves one.
fn alarm_line(path: &Path, run: &Run, judge: Judge) -> Option<String> {
    let mut alarms = run.alarms.clone();
    alarms.extend(run.new_alarms(judge));
    let (first, others) = alarms.split_first()?;
    let mut line = format!("  {}: {}", path.display(), first.text);
    if !others.is_empty() {
        line += &format!(" ({} more of its rows are off too)", others.len());
    }
    Some(line)
}

/// Refuses the runs that these lines name, because the others would dilute and hide their fault.
fn refuse_alarms(lines: &[String]) -> Result<()> {
    if lines.is_empty() {
        return Ok(());
    }
    Err(Error::input(format!(
        "{} of these runs failed the check against exact values; nothing was changed\n{}\n  \
         help: leave out each folder that is named here, or run its seed again in a new folder",
        lines.len(),
        lines.join("\n")
    )))
}

#[cfg(test)]
mod tests {
    use tempfile::TempDir;

    use super::*;
    use crate::job::store::alarm::Alarm;
    use crate::job::store::examples::{launch, old_run};
    use crate::job::store::ledger::Launch;
    use crate::monte_carlo::tally::Summary;

    const ACCEPT_ALL: Judge = |_| None;

    /// Saves the runs in numbered folders, each with a seed of its own.
    fn saved(site: &TempDir, runs: [Run; 2]) -> Vec<PathBuf> {
        let mut paths = Vec::new();
        for (seed, mut run) in (1..).zip(runs) {
            for row in &mut run.rows {
                row.seeds = vec![seed];
            }
            let path = site.path().join(format!("seed-{seed}"));
            let (mut folder, _) = Folder::claim(&path, &mut || false).unwrap();
            folder.save(&run).unwrap();
            paths.push(path);
        }
        paths
    }

    #[test]
    fn all_launches_are_kept_in_the_order_of_their_starts() {
        let run = |starts: [Option<i64>; 2]| Run {
            launches: starts.map(|started| Launch { started, ..launch() }).into(),
            ..old_run()
        };
        let site = TempDir::new().unwrap();
        let paths = saved(&site, [run([Some(10), Some(30)]), run([None, Some(20)])]);
        let merged = merge(&paths, &site.path().join("out"), ACCEPT_ALL).unwrap();
        let starts: Vec<_> = merged.launches.iter().map(|launch| launch.started).collect();
        assert_eq!(starts, [None, Some(10), Some(20), Some(30)]);
    }

    #[test]
    fn a_stored_alarm_is_refused_though_its_row_now_passes() {
        let mut bad = old_run();
        bad.alarms.push(Alarm { row: Some(bad.rows[0].id), text: "it was off".into() });
        let site = TempDir::new().unwrap();
        let paths = saved(&site, [old_run(), bad]);
        let message = merge(&paths, &site.path().join("out"), ACCEPT_ALL).unwrap_err().to_string();
        assert!(message.contains("seed-2: it was off"), "{message}");
        assert!(!message.contains("seed-1"), "{message}");
    }

    #[test]
    fn an_alarm_of_the_pool_is_stored_and_outlives_its_merge() {
        fn is_pooled(summary: &Summary) -> Option<String> {
            let attempts_of_one = old_run().row(summary.id)?.attempts();
            (summary.tally.attempts() > attempts_of_one).then(|| "it is off".into())
        }
        let site = TempDir::new().unwrap();
        let paths = saved(&site, [old_run(), old_run()]);
        let output = site.path().join("out");
        let alarms_in = |path: &Path| folder::load(path).unwrap().run.alarms.len();
        let rows = old_run().begun().count();
        for _ in 0..2 {
            merge(&paths, &output, is_pooled).unwrap();
            assert_eq!(alarms_in(&output), rows);
            assert!(!output.join("earlier-1").exists(), "an equal merge was kept");
        }
        merge(&paths, &output, ACCEPT_ALL).unwrap();
        assert_eq!(alarms_in(&output.join("earlier-1")), rows);
    }
}
