//! The cells that are k steps from the central one. Each k is a measure of its own, so that runs of different depth can be merged.

use super::{Means, Measure, Recorder};
use crate::monte_carlo::diagram::Survey;

/// The outermost shell that can be measured.
pub const MAX_SHELLS: usize = 8;

// The places of the sums.
const CELLS: usize = 0;
const SIDES: usize = 1;

macro_rules! shell {
    ($k:literal) => {
        Measure {
            name: concat!("shell", $k),
            version: 1,
            sums: 2,
            record: Recorder::Surroundings(record::<$k>),
            columns: &[
                (concat!("shell", $k, "_cells"), |means| cells(means, $k)),
                (concat!("shell", $k, "_sides"), |means| sides(means, $k)),
            ],
        }
    };
}

/// Shells 2 and up. Shell 1 is the measure `neighbours`.
pub static MEASURES: [Measure; MAX_SHELLS - 1] =
    [shell!(2), shell!(3), shell!(4), shell!(5), shell!(6), shell!(7), shell!(8)];

/// The measure of shell k, for k from 1 to [`MAX_SHELLS`].
pub fn measure(k: usize) -> &'static Measure {
    if k == 1 { &super::neighbours::MEASURE } else { &MEASURES[k - 2] }
}

fn record<const K: usize>(survey: &Survey, values: &mut [f64]) {
    let shell = survey.outer_shells[K - 2];
    values[CELLS] = shell.cells.into();
    values[SIDES] = shell.sides.into();
}

/// K_k(n), the mean number of cells in shell k, for k from 2 to [`MAX_SHELLS`].
pub fn cells(means: &Means, k: usize) -> f64 {
    means.mean(measure(k), CELLS)
}

/// m_k(n), the mean number of sides of a cell in shell k, for k from 2 to [`MAX_SHELLS`].
pub fn sides(means: &Means, k: usize) -> f64 {
    means.sum(measure(k), SIDES) / means.sum(measure(k), CELLS)
}
