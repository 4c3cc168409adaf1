//! The cells that are k steps from the central one. Each k is a measure of its own, so that runs of different depth can be merged.

use super::{Means, Measure, Recorder};
use crate::monte_carlo::diagram::Survey;

pub const MAX_SHELLS: usize = 8;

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

pub fn measure(k: usize) -> &'static Measure {
    if k == 1 { &super::neighbours::MEASURE } else { &MEASURES[k - 2] }
}

fn record<const K: usize>(survey: &Survey, values: &mut [f64]) {
    let shell = survey.outer_shells[K - 2];
    (values[CELLS], values[SIDES]) = (shell.cells.into(), shell.sides.into());
}

/// K_k(n), the mean number of cells in shell k.
pub fn cells(means: &Means, k: usize) -> f64 {
    means.mean(measure(k), CELLS)
}

/// m_k(n), their mean number of sides.
pub fn sides(means: &Means, k: usize) -> f64 {
    means.sum(measure(k), SIDES) / means.sum(measure(k), CELLS)
}
