//! What a plan will cost, from a brief timing of each row on this machine.

use fearless_simd::Level;

use super::clock::thread_seconds;
use super::rounds::work::RowWork;
use crate::error::Result;
use crate::job::store::Run;
use crate::math::lanes::LANES;
use crate::monte_carlo::measure::Recorder;
use crate::monte_carlo::sampler::{Block, Kind, RowId, Sampler, Scratch};
use crate::monte_carlo::tally::Row;

/// The seconds that the timing takes, for all rows together.
const TIMING_SECONDS: f64 = 2.0;
const FEWEST_USEFUL_ATTEMPTS: f64 = 1500.0;
/// The resident memory of a rank that has no rows, MPI included.
const BASE_BYTES: f64 = 20e6;
/// A triangulation takes about this much for each side.
const MESH_BYTES_PER_SIDE: usize = 400;

pub struct RowForecast {
    pub id: RowId,
    /// The attempts that the row will have when it is finished.
    pub attempts: f64,
    /// The relative error that p_n will then have.
    pub error: f64,
    /// The processor time that the row still needs.
    pub core_seconds: f64,
    /// Whether it will reach its cap of attempts before its target.
    pub capped: bool,
    /// Whether its errors are unlikely to be trusted.
    pub too_few: bool,
    /// About the processor time in which `squeeze` would reach the same error, starting afresh.
    pub seconds_with_squeeze: f64,
    /// A nearby budget that suits Sobol points, if this one wastes much.
    pub better_budget: Option<u64>,
}

pub struct Forecast {
    pub rows: Vec<RowForecast>,
    /// What every rank spends on tables before its first attempts.
    pub setup_seconds: f64,
    pub bytes_per_rank: f64,
}

/// The processor time of an attempt.
fn time(row: &Row, sampler: &Sampler, seconds: f64, scratch: &mut Scratch) -> Result<f64> {
    let work = RowWork::of(row);
    let attempts =
        work.layout.block_size.min(work.layout.budget.div_ceil(work.layout.groups)).max(LANES as u64) as u32;
    let mut run = |number: u64| {
        work.run(
            sampler,
            Block { number, group: 0, first: number * work.layout.block_size, attempts },
            scratch,
        )
    };
    // The first block pays for fresh memory.
    run(0)?;
    let (start, mut blocks) = (thread_seconds(), 0);
    while blocks == 0 || thread_seconds() - start < seconds {
        blocks += 1;
        run(blocks)?;
    }
    Ok((thread_seconds() - start) / (blocks as f64 * f64::from(attempts)))
}

pub fn forecast(run: &Run, threads: u32, level: Level) -> Result<Forecast> {
    let open = || run.rows.iter().filter(|row| !row.finished);
    let seconds = TIMING_SECONDS / open().count().max(2) as f64;
    let scratch_of = |row: &Row| {
        row.id.n as usize
            * (Scratch::BYTES_PER_SIDE
                + usize::from(row.measures().needs_surroundings()) * MESH_BYTES_PER_SIDE)
    };
    let scratch_bytes = f64::from(threads) * open().map(scratch_of).max().unwrap_or(0) as f64;
    // While it saves, rank 0 holds the sums three times over, and their JSON.
    let bytes_per_group = |row: &Row| 2e3 + 5.2e3 * (row.measures().size() - 1) as f64;
    let state_bytes: f64 =
        run.rows.iter().map(|row| 60e3 + f64::from(run.groups) * bytes_per_group(row)).sum();
    let mut forecast = Forecast {
        rows: Vec::new(),
        setup_seconds: 0.0,
        bytes_per_rank: BASE_BYTES + scratch_bytes + state_bytes,
    };
    let mut scratch = Scratch::default();
    for row in run.rows.iter().filter(|row| row.goal.is_some()) {
        let (done, attempts, summary) = (row.attempts() as f64, row.expected_attempts(), row.summary());
        let mut attempt_seconds = 0.0;
        if !row.finished {
            let start = thread_seconds();
            let sampler = Sampler::new(0, row.id, level);
            forecast.setup_seconds += thread_seconds() - start;
            forecast.bytes_per_rank += sampler.table_bytes() as f64;
            attempt_seconds = time(row, &sampler, seconds, &mut scratch)?;
        }
        let core_seconds = (attempts - done) * attempt_seconds;
        let is_fixed = row.target_error().is_none();
        let loss = |attempts: f64| {
            if is_fixed { row.id.loss_to_uneven_budget(attempts as u64, run.groups) } else { 1.0 }
        };
        let modelled = |attempts: f64| row.id.expected_error(attempts, run.groups) * loss(attempts).sqrt();
        let correction = if summary.is_trusted() { summary.relative_error() / modelled(done) } else { 1.0 };
        let error = correction * modelled(attempts);
        // About where the effective sample size is 1000, under any sampler.
        let too_few = error > 0.03 || attempts < FEWEST_USEFUL_ATTEMPTS;
        let capped = row.target_error().is_some_and(|target| error > 1.01 * target);
        // The errors of other measures hardly depend on the sampler, or on the budget's digits.
        let is_open = !row.finished
            && row.measures().iter().all(|measure| matches!(measure.record, Recorder::Outcomes(_)));
        let seconds_with_squeeze = if is_open && row.id.sampler != Kind::Squeeze {
            let needed = RowId { sampler: Kind::Squeeze, ..row.id }
                .attempts_for(error, run.groups)
                .max(FEWEST_USEFUL_ATTEMPTS);
            // Its attempts take at most about twice as long as another sampler's.
            core_seconds.min(2.0 * needed * attempt_seconds)
        } else {
            core_seconds
        };
        let better_budget = (is_open && loss(attempts) > 1.2)
            .then(|| u64::from(run.groups) << (attempts / f64::from(run.groups)).log2().round() as u32);
        forecast.rows.push(RowForecast {
            id: row.id,
            attempts,
            error,
            core_seconds,
            capped,
            too_few,
            seconds_with_squeeze,
            better_budget,
        });
    }
    Ok(forecast)
}
