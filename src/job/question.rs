//! A run that answers at once, in this process, with no plan and no folder.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use super::plan::{DEFAULT_GROUPS, Job, Plan, all_cells, most_rows};
use super::runner::work::RowWork;
use super::store::Run;
use crate::error::{Error, Result};
use crate::math::lanes::chosen_level;
use crate::monte_carlo::diagram::MAX_SIDES_IN_DIAGRAM;
use crate::monte_carlo::measure::Selection;
use crate::monte_carlo::quantity::Quantities;
use crate::monte_carlo::sampler::{Kind, RowId, Sampler, Scratch, check_sides};
use crate::monte_carlo::tally::{Row, Tally};
use crate::support::parallel;
use crate::support::process::thread_seconds;

/// The core-seconds that are aimed at, on a slow processor, if no attempts are named.
const USUAL_SECONDS: f64 = 1.5;
/// The time for each side of an attempt without quantities, on such a processor.
const PLAIN_SECONDS_PER_SIDE: f64 = 15e-9;
const TYPICAL_SIDES: u32 = 6;

/// What is to be measured, by `squeeze`.
pub struct Question {
    /// At least one.
    pub quantities: Quantities,
    /// The numbers of sides, or `None` for all cells.
    pub sides: Option<Vec<u32>>,
    /// The attempts of each n, or of all cells together.
    pub attempts: Option<u64>,
    /// The seed of the run.
    pub seed: u64,
}

impl Question {
    /// A power of two of attempts at n sides that take about this share of the usual time. It is the same on every machine.
    fn usual_attempts(&self, n: u32, share: f64) -> u64 {
        let seconds = f64::from(n) * (PLAIN_SECONDS_PER_SIDE + self.quantities.rough_seconds_per_side());
        let affordable = (share * USUAL_SECONDS / seconds) as u64;
        let least = RowId { n, sampler: Kind::Squeeze }.trusted_attempts(DEFAULT_GROUPS);
        (1 << affordable.max(1).ilog2()).max(least)
    }

    fn jobs(&self) -> Result<Vec<Job>> {
        let Some(sides) = &self.sides else {
            let total = self.attempts.unwrap_or_else(|| self.usual_attempts(TYPICAL_SIDES, 1.0));
            return Ok(all_cells::jobs(Kind::Squeeze, Selection::BASIC, Some(total), DEFAULT_GROUPS));
        };
        let mut sides = sides.clone();
        sides.sort_unstable();
        sides.dedup();
        let job = |&n: &u32| {
            check_sides(n)?;
            if n > MAX_SIDES_IN_DIAGRAM && self.quantities.need_surroundings() {
                return Err(Error::input(format!(
                    "formulas with neighbours work up to n = {MAX_SIDES_IN_DIAGRAM}, not at n = {n}"
                )));
            }
            let attempts = self.attempts.unwrap_or_else(|| self.usual_attempts(n, 1.0 / sides.len() as f64));
            Ok(Job {
                attempts: Some(attempts),
                ..Job::new(RowId { n, sampler: Kind::Squeeze }, Selection::BASIC)
            })
        };
        sides.iter().map(job).collect()
    }

    /// Makes the run that a plan with these jobs would make. It ends early, with an error, once `stop` is set.
    pub(crate) fn answer(self, threads: usize, stop: &AtomicBool) -> Result<Run> {
        let jobs = self.jobs()?;
        let most = most_rows(DEFAULT_GROUPS) / Selection::BASIC.size(&self.quantities);
        if jobs.len() > most {
            return Err(Error::input(format!(
                "these quantities and bins leave room for {most} numbers of sides, not for {}\n  help: ask for fewer at a time",
                jobs.len()
            )));
        }
        let Self { quantities, seed, .. } = self;
        let plan = Plan {
            seed,
            output: Default::default(),
            groups: DEFAULT_GROUPS,
            core_hours: None,
            jobs,
            quantities,
        };
        let mut run = Run::new(&plan);
        run.adopt(&plan)?;
        let level = chosen_level()?;
        for rows in run.rows.chunks_mut(threads.max(1)) {
            let samplers =
                parallel::map(rows.len(), threads, |index| Sampler::new(seed, rows[index].id, level));
            for (row, sampler) in rows.iter_mut().zip(&samplers) {
                // Whole and short blocks are summed apart.
                for end in [row.layout().whole_blocks(), row.layout().blocks()] {
                    let tally = add_up(row, end, sampler, threads, stop)?;
                    row.absorb(end - row.blocks, &tally);
                }
            }
        }
        Ok(run)
    }
}

/// The sums of a row's next blocks, up to the one before `end`.
fn add_up(row: &Row, end: u64, sampler: &Sampler, threads: usize, stop: &AtomicBool) -> Result<Tally> {
    let work = RowWork::of(row);
    let next = AtomicU64::new(row.blocks);
    let part = || {
        let mut tally = work.empty_tally();
        let mut scratch = Scratch::default();
        loop {
            let number = next.fetch_add(1, Ordering::Relaxed);
            if number >= end {
                return Ok(tally);
            }
            if stop.load(Ordering::Relaxed) {
                return Err(Error::Stopped("the measurement was interrupted".into()));
            }
            let start = thread_seconds();
            let sums = work.run(sampler, work.layout.block(number), &mut scratch)?;
            sums.commit(thread_seconds() - start, &mut tally)?;
        }
    };
    // After an error, the other threads take no more blocks.
    let parts = parallel::map(threads.min((end - row.blocks) as usize), threads, |_| {
        part().inspect_err(|_| next.store(end, Ordering::Relaxed))
    });
    let mut total = work.empty_tally();
    for part in parts {
        total.add(&part?);
    }
    Ok(total)
}
