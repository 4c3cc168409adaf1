//! Pooling independent runs.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use log::info;

use super::folder::{self, Folder};
use super::{Origin, Provenance, Run, fits};
use crate::error::{Error, Result};
use crate::monte_carlo::sampler::RowId;
use crate::monte_carlo::tally::{MAX_ATTEMPTS, Row, Sums};

pub fn merge(inputs: &[PathBuf], output: &Path) -> Result<Run> {
    let load = |path: &PathBuf| Ok((path.clone(), folder::load(path)?.run));
    let inputs = inputs.iter().map(load).collect::<Result<Vec<_>>>()?;
    let merged = pool(&inputs)?;
    let (mut folder, old) = Folder::claim(output, &mut || false)?;
    if let Some(old) = old {
        if !matches!(old.origin, Origin::Merge { .. }) || !old.rows.iter().all(|row| is_covered(row, &inputs))
        {
            return Err(Error::input(format!(
                "{} holds work that this merge would overwrite; nothing was changed\n  help: choose another folder with --output",
                output.display()
            )));
        }
        // A merge does not record each seed's attempts, so one of its seeds could still be making up for another.
        if old.rows != merged.rows {
            info!("the earlier merge is kept in {}", folder.keep_earlier(&old)?.display());
        }
    }
    folder.save(&merged)?;
    Ok(merged)
}

/// Whether the inputs have all the seeds of an old row, and from those at least its attempts at every measure.
fn is_covered(old: &Row, inputs: &[(PathBuf, Run)]) -> bool {
    let shares_a_seed = |row: &&Row| row.seeds.iter().any(|seed| old.seeds.contains(seed));
    let parts: Vec<&Row> =
        inputs.iter().filter_map(|(_, run)| run.row(old.id)).filter(shares_a_seed).collect();
    let attempts = |rows: &[&Row], measure: &Sums| -> u64 {
        let all = rows.iter().flat_map(|row| row.whole.measures.iter().chain(&row.short.measures));
        all.filter(|sums| (&sums.name, sums.version) == (&measure.name, measure.version))
            .flat_map(Sums::attempts)
            .sum()
    };
    old.seeds.iter().all(|seed| parts.iter().any(|part| part.seeds.contains(seed)))
        && old.whole.measures.iter().all(|measure| attempts(&parts, measure) >= attempts(&[old], measure))
}

pub(super) fn pool(inputs: &[(PathBuf, Run)]) -> Result<Run> {
    let mut parts: BTreeMap<RowId, Vec<&Row>> = BTreeMap::new();
    let mut owners: BTreeMap<(RowId, u64), &Path> = BTreeMap::new();
    let mut provenance = Provenance::of_this_build();
    for (path, run) in inputs {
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
        provenance.include(&run.provenance);
    }

    let groups = inputs.iter().map(|(_, run)| run.groups).min().unwrap_or_default();
    if parts.is_empty() {
        return Err(Error::input("none of these runs has any attempts yet"));
    }
    let row = |(id, parts): (RowId, Vec<&Row>)| {
        if parts.iter().any(|part| part.stream_version != parts[0].stream_version) {
            Err(Error::input(format!(
                "these runs drew {id} from different stream versions, and are not mixed"
            )))
        } else if parts.iter().map(|part| u128::from(part.attempts())).sum::<u128>() > MAX_ATTEMPTS.into() {
            Err(Error::input(format!("{id} would have more than {MAX_ATTEMPTS:e} attempts")))
        } else {
            Ok(Row::pooled(parts[0], &parts[1..], groups))
        }
    };
    let origin = Origin::Merge { complete: inputs.iter().all(|(_, run)| run.complete()) };
    let rows: Vec<Row> = parts.into_iter().map(row).collect::<Result<_>>()?;
    if !fits(&rows, groups) {
        return Err(Error::input(format!(
            "the merge would hold {} rows, which is past the limit",
            rows.len()
        )));
    }
    Ok(Run { origin, groups, provenance, rows })
}
