//! What rows cost on this machine. A few are timed briefly, and the others are scaled from those.

use fearless_simd::Level;

use super::work::RowWork;
use crate::error::Result;
use crate::math::lanes::LANES;
use crate::monte_carlo::sampler::{Block, Sampler, Scratch};
use crate::monte_carlo::tally::Row;
use crate::support::process::thread_seconds;

/// The most seconds of attempts that are timed, for all rows together.
const TIMING_SECONDS: f64 = 2.0;
/// Once the timing has taken this many times as long, with its tables and first blocks, the remaining rows are scaled.
const OVERRUN: f64 = 1.5;

/// The costs of one row.
#[derive(Clone, Copy, Default)]
pub struct Timing {
    /// The processor time of one attempt.
    pub attempt_seconds: f64,
    /// The processor time that each rank spends on the row's tables.
    pub setup_seconds: f64,
    pub table_bytes: f64,
}

impl Timing {
    /// All three grow about in proportion to n.
    fn scaled(self, factor: f64) -> Self {
        Self {
            attempt_seconds: factor * self.attempt_seconds,
            setup_seconds: factor * self.setup_seconds,
            table_bytes: factor * self.table_bytes,
        }
    }
}

/// A row that has not been timed.
struct Untimed {
    index: usize,
    /// How far it is, in ln n, from the nearest timed row with its sampler and measures.
    distance: f64,
}

/// A timing for each row, in up to about `seconds`, but never more than a few. Rows that want no more attempts cost nothing.
pub fn time_rows(rows: &[Row], level: Level, seconds: f64) -> Result<Vec<Timing>> {
    let open = (0..rows.len()).filter(|&index| rows[index].wants_more());
    let mut untimed: Vec<Untimed> = open.map(|index| Untimed { index, distance: f64::INFINITY }).collect();
    let seconds = seconds.min(TIMING_SECONDS);
    let seconds_per_row = seconds / untimed.len().max(2) as f64;
    let deadline = thread_seconds() + OVERRUN * seconds;
    let measures: Vec<_> = rows.iter().map(Row::measures).collect();
    let mut timings = vec![Timing::default(); rows.len()];
    let mut scratch = Scratch::default();
    // The row that is furthest from all timed ones comes next, so that they spread over the plan.
    while let Some(place) =
        (0..untimed.len()).max_by(|&a, &b| untimed[a].distance.total_cmp(&untimed[b].distance))
    {
        let Untimed { index, distance } = untimed.swap_remove(place);
        if distance.is_finite() && thread_seconds() > deadline {
            break;
        }
        let timed = rows[index].id;
        timings[index] = time_row(&rows[index], level, seconds_per_row, &mut scratch)?;
        for other in &mut untimed {
            let id = rows[other.index].id;
            let factor = f64::from(id.n) / f64::from(timed.n);
            let is_alike = id.sampler == timed.sampler && measures[other.index] == measures[index];
            if is_alike && factor.ln().abs() < other.distance {
                other.distance = factor.ln().abs();
                timings[other.index] = timings[index].scaled(factor);
            }
        }
    }
    Ok(timings)
}

fn time_row(row: &Row, level: Level, seconds: f64, scratch: &mut Scratch) -> Result<Timing> {
    let start = thread_seconds();
    let sampler = Sampler::new(0, row.id, level);
    let setup_seconds = thread_seconds() - start;

    let work = RowWork::of(row);
    let block_size = work.layout.block_size;
    let per_group = row.goal.map_or(block_size, |goal| goal.attempts.div_ceil(work.layout.groups));
    let attempts = block_size.min(per_group).max(LANES as u64);
    let block =
        |number: u64| Block { number, group: 0, first: number * block_size, attempts: attempts as u32 };
    // The first block pays for fresh memory. Storing it refuses a formula whose values are not finite.
    work.run(&sampler, block(0), scratch)?.commit(0.0, &mut work.empty_tally())?;
    let start = thread_seconds();
    let mut blocks = 0;
    while blocks == 0 || thread_seconds() - start < seconds {
        blocks += 1;
        work.run(&sampler, block(blocks), scratch)?;
    }
    let attempt_seconds = (thread_seconds() - start) / (blocks * attempts) as f64;
    Ok(Timing { attempt_seconds, setup_seconds, table_bytes: sampler.table_bytes() as f64 })
}
