//! Pooling independent runs.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use tracing::info;

use super::alarm::Judge;
use super::folder::{self, Folder};
use super::{Origin, Provenance, Run, fits};
use crate::error::{Error, Result};
use crate::monte_carlo::quantity::{MOST_QUANTITIES, Quantities, QuantitySums};
use crate::monte_carlo::sampler::RowId;
use crate::monte_carlo::tally::{MAX_ATTEMPTS, Row, Sums};

/// A run to be merged, and the folder that it was read from.
pub(super) struct Input {
    pub path: PathBuf,
    pub run: Run,
}

/// Pools the runs in these folders, and saves the result in `output`.
///
/// `output` may hold an earlier merge, but only one whose work is all in these runs too.
/// `judge` is asked about each run, and then about the result, which keeps any alarms that it gets.
pub fn merge(paths: &[PathBuf], output: &Path, judge: Judge) -> Result<Run> {
    let mut inputs = Vec::new();
    for path in paths {
        inputs.push(Input { path: path.clone(), run: folder::load(path)?.run });
    }
    refuse_alarms(&inputs, judge)?;
    let mut merged = pool(&inputs)?;
    merged.raise_alarms(judge);
    let (mut folder, old) = Folder::claim(output, &mut || false)?;
    if let Some(old) = old {
        let is_merge = matches!(old.origin, Origin::Merge { .. });
        let is_replaceable = is_merge && old.rows.iter().all(|row| is_covered(row, &inputs));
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

/// Refuses the inputs that have an alarm or deserve one, because the others would dilute and hide their fault.
fn refuse_alarms(inputs: &[Input], judge: Judge) -> Result<()> {
    let mut lines = Vec::new();
    for Input { path, run } in inputs {
        let alarms = run.alarms_due(&run.summaries(), judge);
        let Some((first, others)) = alarms.split_first() else { continue };
        let mut line = format!("  {}: {first}", path.display());
        if !others.is_empty() {
            line += &format!(" ({} more of its rows are off too)", others.len());
        }
        lines.push(line);
    }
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

/// Whether the inputs have all the seeds of an old row, and from those at least its attempts at every measure and quantity.
fn is_covered(old: &Row, inputs: &[Input]) -> bool {
    let shares_a_seed = |row: &&Row| row.seeds.iter().any(|seed| old.seeds.contains(seed));
    let parts: Vec<&Row> =
        inputs.iter().filter_map(|input| input.run.row(old.id)).filter(shares_a_seed).collect();
    let has_seed = |seed: &u64| parts.iter().any(|part| part.seeds.contains(seed));
    let has_attempts = |measure: &Sums| attempts_at(measure, &parts) >= attempts_at(measure, &[old]);
    let has_quantity = |old: &QuantitySums| {
        let all_sums =
            parts.iter().flat_map(|part| part.whole.quantities.iter().chain(&part.short.quantities));
        let alike = all_sums.filter(|sums| {
            sums.quantity.name() == old.quantity.name() && sums.quantity.is_equal(&old.quantity)
        });
        alike.map(QuantitySums::attempts).sum::<u64>() >= old.attempts()
    };
    old.seeds.iter().all(has_seed)
        && old.whole.measures.iter().all(has_attempts)
        && old.whole.quantities.iter().all(has_quantity)
}

/// The attempts that these rows have at the measure with this one's name and version.
fn attempts_at(measure: &Sums, rows: &[&Row]) -> u64 {
    let mut attempts = 0;
    for row in rows {
        for sums in row.whole.measures.iter().chain(&row.short.measures) {
            if sums.name == measure.name && sums.version == measure.version {
                attempts += sums.attempts().sum::<u64>();
            }
        }
    }
    attempts
}

/// The inputs' rows that have attempts, by id. No two with the same id may share a seed.
fn parts_by_row(inputs: &[Input]) -> Result<BTreeMap<RowId, Vec<&Row>>> {
    let mut parts: BTreeMap<RowId, Vec<&Row>> = BTreeMap::new();
    let mut owners: BTreeMap<(RowId, u64), &Path> = BTreeMap::new();
    for Input { path, run } in inputs {
        for row in run.begun() {
            for &seed in &row.seeds {
                if let Some(owner) = owners.insert((row.id, seed), path) {
                    return Err(Error::input(format!(
                        "{} and {} share streams: both hold {} from seed {seed}\n  help: name each run once, \
                         never beside a merge that includes it, and give each its own --seed",
                        owner.display(),
                        path.display(),
                        row.id
                    )));
                }
            }
            parts.entry(row.id).or_default().push(row);
        }
    }
    Ok(parts)
}

/// Pools the parts of one row, of which there is at least one.
fn pool_row(id: RowId, parts: &[&Row], groups: u32) -> Result<Row> {
    let (first, others) = parts.split_first().expect("a row has at least one part");
    if others.iter().any(|other| other.stream_version != first.stream_version) {
        return Err(Error::input(format!(
            "these runs drew {id} from different stream versions, and are not mixed"
        )));
    }
    let attempts: u128 = parts.iter().map(|part| u128::from(part.attempts())).sum();
    if attempts > MAX_ATTEMPTS.into() {
        return Err(Error::input(format!("{id} would have more than {MAX_ATTEMPTS:e} attempts")));
    }
    Ok(Row::pooled(first, others, groups))
}

/// The quantities of all the inputs that have attempts. Those with one name must be equal.
fn quantities_of(inputs: &[Input]) -> Result<Quantities> {
    let mut quantities = Quantities::default();
    for Input { path, run } in inputs.iter().filter(|input| input.run.begun().next().is_some()) {
        quantities.include(&run.quantities).map_err(|[earlier, own]| {
            Error::input(format!(
                "{} has {} = {}, but a run before it has {}; nothing was changed\n  \
                 help: merge only runs whose formulas and bins agree, also in the quantities that those name",
                path.display(),
                own.name(),
                own.describe(),
                earlier.describe()
            ))
        })?;
    }
    if quantities.iter().len() > MOST_QUANTITIES {
        return Err(Error::input(format!("the merge would hold more than {MOST_QUANTITIES} quantities")));
    }
    Ok(quantities)
}

/// One run with the attempts of all the inputs, in as many groups as the input that has the fewest.
pub(super) fn pool(inputs: &[Input]) -> Result<Run> {
    let parts = parts_by_row(inputs)?;
    if parts.is_empty() {
        return Err(Error::input("none of these runs has any attempts yet"));
    }
    let quantities = quantities_of(inputs)?;
    let groups = inputs.iter().map(|input| input.run.groups).min().unwrap_or_default();
    let mut rows = Vec::new();
    for (id, parts) in parts {
        rows.push(pool_row(id, &parts, groups)?);
    }
    if !fits(&rows, groups) {
        let count = rows.len();
        return Err(Error::input(format!("the merge would hold {count} rows, which is past the limit")));
    }
    let mut provenance = Provenance::of_this_build();
    for input in inputs {
        provenance.include(&input.run.provenance);
    }
    let mut launches: Vec<_> = inputs.iter().flat_map(|input| input.run.launches.clone()).collect();
    // An unknown start sorts before any known one.
    launches.sort_by_key(|launch| launch.started);
    let complete = inputs.iter().all(|input| input.run.complete());
    Ok(Run {
        origin: Origin::Merge { complete },
        groups,
        provenance,
        rows,
        quantities,
        core_hours: None,
        launches,
        alarms: Vec::new(),
    })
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
