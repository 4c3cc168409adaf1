//! Between the newest format's types and those that the program works with.

use super::{Fault, v2 as disk};
use crate::job::store::{Origin, Provenance, Run};
use crate::monte_carlo::sampler::{Kind, RowId};
use crate::monte_carlo::tally::{Goal, Row, Sums, Tally};

pub fn to_disk(run: Run) -> disk::Run {
    let Provenance { version, commit, ranks, threads, mpi_library, simd_level, simd_levels, slurm_job_ids } =
        run.provenance;
    let origin = match run.origin {
        Origin::Plan { seed } => disk::Origin::Plan { seed },
        Origin::Merge { complete } => disk::Origin::Merge { complete },
    };
    let (groups, rows) = (run.groups, run.rows.into_iter().map(row_to_disk).collect());
    disk::Run {
        origin,
        groups,
        version,
        commit,
        ranks,
        threads,
        mpi_library,
        simd_level,
        simd_levels,
        slurm_job_ids,
        rows,
    }
}

fn row_to_disk(
    Row { id, stream_version, seeds, goal, finished, budget, blocks, whole, short }: Row,
) -> disk::Row {
    let (n, sampler, goal) =
        (id.n, id.sampler.name().into(), goal.map(|goal| (goal.attempts, goal.target_error)));
    let [whole, short] = [whole, short].map(|Tally { core_seconds, largest_weight, histogram, measures }| {
        let sums = |Sums { name, version, squared_weight, groups }| disk::Sums {
            name,
            version,
            squared_weight,
            groups,
        };
        disk::Tally {
            core_seconds,
            largest_weight,
            histogram,
            measures: measures.into_iter().map(sums).collect(),
        }
    });
    disk::Row { n, sampler, stream_version, seeds, goal, finished, budget, blocks, whole, short }
}

pub fn from_disk(run: disk::Run) -> Result<Run, Fault> {
    let disk::Run {
        version,
        commit,
        ranks,
        threads,
        mpi_library,
        simd_level,
        simd_levels,
        slurm_job_ids,
        ..
    } = run;
    let origin = match run.origin {
        disk::Origin::Plan { seed } => Origin::Plan { seed },
        disk::Origin::Merge { complete } => Origin::Merge { complete },
    };
    let provenance =
        Provenance { version, commit, ranks, threads, mpi_library, simd_level, simd_levels, slurm_job_ids };
    Ok(Run {
        origin,
        groups: run.groups,
        provenance,
        rows: run.rows.into_iter().map(row_from_disk).collect::<Result<_, _>>()?,
    })
}

fn row_from_disk(row: disk::Row) -> Result<Row, Fault> {
    let disk::Row { stream_version, seeds, finished, budget, blocks, .. } = row;
    let id =
        RowId { n: row.n, sampler: Kind::named(&row.sampler).ok_or(Fault::UnknownSampler(row.sampler))? };
    let goal = row.goal.map(|(attempts, target_error)| Goal { attempts, target_error });
    let [whole, short] =
        [row.whole, row.short].map(|disk::Tally { core_seconds, largest_weight, histogram, measures }| {
            let sums = |disk::Sums { name, version, squared_weight, groups }| Sums {
                name,
                version,
                squared_weight,
                groups,
            };
            Tally {
                core_seconds,
                largest_weight,
                histogram,
                measures: measures.into_iter().map(sums).collect(),
            }
        });
    Ok(Row { id, stream_version, seeds, goal, finished, budget, blocks, whole, short })
}
