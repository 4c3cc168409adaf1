//! What a plan will cost, from a brief timing of each row on this machine.

use fearless_simd::Level;

use super::decisions::budget::{self, Pace};
use super::timing::{Timing, time_rows};
use crate::error::Result;
use crate::job::store::Run;
use crate::math::lanes::Lanes;
use crate::monte_carlo::measure::Recorder;
use crate::monte_carlo::sampler::{Kind, RowId, Scratch};
use crate::monte_carlo::tally::{Row, Target};

/// Fewer attempts never reach the effective sample size at which errors are trusted.
const FEWEST_USEFUL_ATTEMPTS: f64 = 1500.0;
/// The relative error of p_n at about that effective sample size, under any sampler.
const LARGEST_USEFUL_ERROR: f64 = 0.03;
/// A quota is worth changing if its digits cost this factor in variance.
const NOTABLE_LOSS: f64 = 1.2;
/// The resident memory of a rank that has no rows, MPI included.
const BASE_BYTES: f64 = 20e6;
/// A cell and the particles around it take about this much for each side.
const SURROUNDINGS_BYTES_PER_SIDE: usize = 600;
/// A list of formulas has a vector for each side.
const LIST_BYTES_PER_SIDE: usize = size_of::<Lanes>();
/// The shapes take four such lists, and the steps of formulas a few more.
const SHARED_LISTS: usize = 6;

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
    /// Whether the core-hours will run out before it has the attempts of its own goal.
    pub cut_short: bool,
    /// Whether its errors are unlikely to be trusted.
    pub too_few: bool,
    /// About the processor time in which `squeeze` would reach the same error, starting afresh.
    pub seconds_with_squeeze: f64,
    /// A nearby quota that suits Sobol points, if this one wastes much.
    pub better_quota: Option<u64>,
}

pub struct Forecast {
    pub rows: Vec<RowForecast>,
    /// What every rank spends on tables before its first attempts.
    pub setup_seconds: f64,
    pub bytes_per_rank: f64,
}

/// The working memory that a thread needs for this row.
fn scratch_bytes(row: &Row) -> usize {
    let cells = if row.needs_surroundings() { SURROUNDINGS_BYTES_PER_SIDE } else { 0 };
    let quantities = row.quantities();
    let lists = if quantities.need_shapes() {
        LIST_BYTES_PER_SIDE * (SHARED_LISTS + quantities.iter().len())
    } else {
        0
    };
    row.id.n as usize * (Scratch::BYTES_PER_SIDE + cells + lists)
}

/// The memory that rank 0 needs for this row while it saves: the sums, their copy for the save, its bytes, and the JSON.
fn state_bytes(row: &Row, groups: u32) -> f64 {
    // This is for a resumed run, which peaks a tenth higher than a fresh one.
    let per_group = 2e3 + 5.8e3 * (row.size() - 1) as f64;
    60e3 + f64::from(groups) * per_group
}

/// An attempt of `squeeze` takes at most about this many times as long as one of this row.
fn squeeze_slowdown(row: RowId) -> f64 {
    match (row.sampler, row.n) {
        // Here `hilhorst` drops most attempts at little cost.
        (Kind::Hilhorst, 3) => 5.5,
        (Kind::Hilhorst, 4) => 3.5,
        (Kind::Hilhorst, _) => 2.5,
        (Kind::Boost, _) => 1.2,
        (Kind::Squeeze, _) => 1.0,
    }
}

fn forecast_row(row: &Row, groups: u32, attempt_seconds: f64) -> RowForecast {
    let done = row.attempts() as f64;
    let attempts = row.expected_attempts();
    let core_seconds = (attempts - done) * attempt_seconds;

    // A row with a target stops on its ladder, where there is no such loss.
    let loss = |attempts: f64| match row.target_error() {
        None => row.id.loss_to_uneven_quota(attempts as u64, groups),
        Some(_) => 1.0,
    };
    let modelled = |attempts: f64| row.id.expected_error(attempts, groups) * loss(attempts).sqrt();
    // The work that is done knows better than the model.
    let summary = row.summary();
    let correction = if summary.is_trusted() { summary.relative_error() / modelled(done) } else { 1.0 };
    let error = correction * modelled(attempts);

    // The errors of other measures hardly depend on the sampler, or on the quota's digits.
    let is_basic = row.measures().iter().all(|measure| matches!(measure.record, Recorder::Outcomes(_)));
    let is_for_p_n = row.whole.quantities.is_empty() && !row.is_of_all && row.target() == Target::Probability;
    let can_improve = is_basic && is_for_p_n && !row.finished;
    let mut seconds_with_squeeze = core_seconds;
    if can_improve && row.id.sampler != Kind::Squeeze {
        let squeeze = RowId { sampler: Kind::Squeeze, ..row.id };
        let needed = squeeze.attempts_for(error, groups).max(FEWEST_USEFUL_ATTEMPTS);
        seconds_with_squeeze = core_seconds.min(squeeze_slowdown(row.id) * needed * attempt_seconds);
    }
    let is_shared = row.goal.is_some_and(|goal| goal.is_shared);
    let cut_short = !is_shared && row.wants_more() && attempts < row.wanted_attempts();
    let chooses_its_attempts = can_improve && !is_shared && !cut_short;
    let doublings = (attempts / f64::from(groups)).log2().round() as u32;
    RowForecast {
        id: row.id,
        attempts,
        error,
        core_seconds,
        capped: row.target() == Target::Probability
            && row.target_error().is_some_and(|target| error > 1.01 * target),
        cut_short,
        too_few: error > LARGEST_USEFUL_ERROR || attempts < FEWEST_USEFUL_ATTEMPTS,
        seconds_with_squeeze,
        better_quota: (chooses_its_attempts && loss(attempts) > NOTABLE_LOSS)
            .then(|| u64::from(groups) << doublings),
    }
}

/// The forecast for so many ranks of so many threads. Under a budget, it gives the rows the attempts that they would reach.
pub fn forecast(run: &mut Run, ranks: u32, threads: u32, level: Level) -> Result<Forecast> {
    let timings = time_rows(&run.rows, level, f64::INFINITY)?;
    let setup_seconds: f64 = timings.iter().map(|timing| timing.setup_seconds).sum();
    if let Some(left) = run.core_seconds_left() {
        let pace = |(row, timing): (&Row, &Timing)| Pace {
            issued: row.blocks,
            earlier: row.attempts(),
            attempt_seconds: timing.attempt_seconds,
        };
        let paces: Vec<Pace> = run.rows.iter().zip(&timings).map(pace).collect();
        let start = setup_seconds * f64::from(ranks) * f64::from(threads);
        budget::refuse_too_little(run, start, budget::least_seconds(run, &paces))?;
        budget::predict(run, &paces, left - start);
    }

    let largest_scratch = run.rows.iter().filter(|row| !row.finished).map(scratch_bytes).max().unwrap_or(0);
    let state: f64 = run.rows.iter().map(|row| state_bytes(row, run.groups)).sum();
    let tables: f64 = timings.iter().map(|timing| timing.table_bytes).sum();
    let planned = run.rows.iter().zip(&timings).filter(|(row, _)| row.goal.is_some());
    Ok(Forecast {
        rows: planned.map(|(row, timing)| forecast_row(row, run.groups, timing.attempt_seconds)).collect(),
        setup_seconds,
        bytes_per_rank: BASE_BYTES + f64::from(threads) * largest_scratch as f64 + state + tables,
    })
}
