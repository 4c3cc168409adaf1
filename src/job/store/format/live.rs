//! Between the types of format 3 and those that the program works with.

use super::{Fault, v3 as disk};
use crate::job::store::alarm::Alarm;
use crate::job::store::ledger::{Ended, Launch};
use crate::job::store::{Origin, Provenance, Run};
use crate::monte_carlo::sampler::{Kind, RowId};
use crate::monte_carlo::tally::{Goal, Row, Sums, Tally};

/// An alarm on the whole run is stored as one on this row, which no run has.
const WHOLE_RUN: RowId = RowId { n: 0, sampler: Kind::Hilhorst };

/// The run in the types of format 3, but with no rows.
pub fn head_to_disk(run: &Run) -> disk::Run {
    let &Run { origin, groups, ref provenance, rows: _, quantities: _, core_hours, ref launches, ref alarms } =
        run;
    let Provenance { version, commit, ranks, threads, mpi_library, simd_level, simd_levels, slurm_job_ids } =
        provenance.clone();
    let origin = match origin {
        Origin::Plan { seed } => disk::Origin::Plan { seed },
        Origin::Merge { complete } => disk::Origin::Merge { complete },
    };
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
        core_hours,
        launches: launches.iter().cloned().map(launch_to_disk).collect(),
        alarms: alarms.iter().cloned().map(alarm_to_disk).collect(),
        rows: Vec::new(),
    }
}

fn launch_to_disk(launch: Launch) -> disk::Launch {
    let ended = launch.ended.map(|ended| match ended {
        Ended::Complete => disk::Ended::Complete,
        Ended::Stopped => disk::Ended::Stopped,
        Ended::Stalled => disk::Ended::Stalled,
        Ended::Faulty => disk::Ended::Faulty,
        Ended::Failed => disk::Ended::Failed,
    });
    disk::Launch {
        started: launch.started,
        wall_seconds: launch.wall_seconds,
        version: launch.version,
        commit: launch.commit,
        slurm_job_id: launch.slurm_job_id,
        ranks: launch.ranks,
        threads: launch.threads,
        hosts: launch.hosts,
        charged_core_seconds: launch.charged_core_seconds,
        sampling_core_seconds: launch.sampling_core_seconds,
        ended,
        slow_hosts: launch.slow_hosts,
        suspect_hosts: launch.suspect_hosts,
    }
}

fn alarm_to_disk(alarm: Alarm) -> disk::Alarm {
    let Alarm { row, text } = alarm;
    let row = row.unwrap_or(WHOLE_RUN);
    disk::Alarm { n: row.n, sampler: row.sampler.name().into(), text }
}

pub fn row_to_disk(row: Row) -> disk::Row {
    let Row {
        id,
        stream_version,
        seeds,
        goal,
        finished,
        quota,
        blocks,
        stop_at: _,
        is_of_all: _,
        whole,
        short,
    } = row;
    disk::Row {
        n: id.n,
        sampler: id.sampler.name().into(),
        stream_version,
        seeds,
        goal: goal.map(|goal| (if goal.is_shared { 0 } else { goal.attempts }, goal.target_error)),
        finished,
        budget: quota,
        blocks,
        whole: tally_to_disk(whole),
        short: tally_to_disk(short),
    }
}

fn tally_to_disk(tally: Tally) -> disk::Tally {
    let Tally { core_seconds, largest_weight, histogram, measures, quantities: _ } = tally;
    let measures = measures.into_iter().map(sums_to_disk).collect();
    disk::Tally { core_seconds, largest_weight, histogram, measures }
}

fn sums_to_disk(sums: Sums) -> disk::Sums {
    let Sums { name, version, squared_weight, groups } = sums;
    disk::Sums { name, version, squared_weight, groups }
}

/// The run in the program's own types. It fails only for a sampler that this release lacks.
pub fn from_disk(run: disk::Run) -> Result<Run, Fault> {
    let origin = match run.origin {
        disk::Origin::Plan { seed } => Origin::Plan { seed },
        disk::Origin::Merge { complete } => Origin::Merge { complete },
    };
    let provenance = Provenance {
        version: run.version,
        commit: run.commit,
        ranks: run.ranks,
        threads: run.threads,
        mpi_library: run.mpi_library,
        simd_level: run.simd_level,
        simd_levels: run.simd_levels,
        slurm_job_ids: run.slurm_job_ids,
    };
    let rows = run.rows.into_iter().map(row_from_disk).collect::<Result<_, _>>()?;
    let launches = run.launches.into_iter().map(launch_from_disk).collect();
    let alarms = run.alarms.into_iter().map(alarm_from_disk).collect::<Result<_, _>>()?;
    Ok(Run {
        origin,
        groups: run.groups,
        provenance,
        rows,
        quantities: Default::default(),
        core_hours: run.core_hours,
        launches,
        alarms,
    })
}

fn launch_from_disk(launch: disk::Launch) -> Launch {
    let ended = launch.ended.map(|ended| match ended {
        disk::Ended::Complete => Ended::Complete,
        disk::Ended::Stopped => Ended::Stopped,
        disk::Ended::Stalled => Ended::Stalled,
        disk::Ended::Faulty => Ended::Faulty,
        disk::Ended::Failed => Ended::Failed,
    });
    Launch {
        started: launch.started,
        wall_seconds: launch.wall_seconds,
        version: launch.version,
        commit: launch.commit,
        slurm_job_id: launch.slurm_job_id,
        ranks: launch.ranks,
        threads: launch.threads,
        hosts: launch.hosts,
        charged_core_seconds: launch.charged_core_seconds,
        sampling_core_seconds: launch.sampling_core_seconds,
        ended,
        slow_hosts: launch.slow_hosts,
        suspect_hosts: launch.suspect_hosts,
    }
}

fn alarm_from_disk(alarm: disk::Alarm) -> Result<Alarm, Fault> {
    let row = row_id(alarm.n, alarm.sampler)?;
    Ok(Alarm { row: (row != WHOLE_RUN).then_some(row), text: alarm.text })
}

fn row_id(n: u32, sampler: String) -> Result<RowId, Fault> {
    match Kind::named(&sampler) {
        Some(sampler) => Ok(RowId { n, sampler }),
        None => Err(Fault::UnknownSampler(sampler)),
    }
}

fn row_from_disk(row: disk::Row) -> Result<Row, Fault> {
    Ok(Row {
        id: row_id(row.n, row.sampler)?,
        stream_version: row.stream_version,
        seeds: row.seeds,
        goal: row.goal.map(goal_from_disk),
        finished: row.finished,
        quota: row.budget,
        blocks: row.blocks,
        stop_at: None,
        is_of_all: false,
        whole: tally_from_disk(row.whole),
        short: tally_from_disk(row.short),
    })
}

fn goal_from_disk((attempts, target_error): (u64, Option<f64>)) -> Goal {
    if attempts == 0 {
        Goal::SHARED
    } else {
        Goal { attempts, target_error, is_shared: false, ..Goal::SHARED }
    }
}

fn tally_from_disk(tally: disk::Tally) -> Tally {
    let disk::Tally { core_seconds, largest_weight, histogram, measures } = tally;
    let measures = measures.into_iter().map(sums_from_disk).collect();
    Tally { core_seconds, largest_weight, histogram, measures, quantities: Vec::new() }
}

fn sums_from_disk(sums: disk::Sums) -> Sums {
    let disk::Sums { name, version, squared_weight, groups } = sums;
    Sums { name, version, squared_weight, groups }
}
