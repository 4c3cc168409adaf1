//! Means over a cell's first neighbours. The definitions are in `docs/theory/neighbours.md`.

use super::{Means, Measure, Recorder};
use crate::math::geometry::{length, minus};
use crate::monte_carlo::diagram::Survey;

pub const MEASURE: Measure = Measure {
    name: "neighbours",
    version: 1,
    sums: 9,
    record: Recorder::Surroundings(record),
    columns: &[
        ("m_n", m_n),
        ("four_sided", four_sided),
        ("five_sided", five_sided),
        ("radius", radius),
        ("outer_spacing", outer_spacing),
        ("spacing", spacing),
        ("spacing_rms", spacing_rms),
        ("deviation", deviation),
        ("deviation_rms", deviation_rms),
    ],
};

// The places of the sums.
const SIDEDNESS: usize = 0;
const FOUR_SIDED: usize = 1;
const FIVE_SIDED: usize = 2;
const RADIUS: usize = 3;
const OUTER_SPACING: usize = 4;
const SPACING: usize = 5;
const SPACING_SQUARED: usize = 6;
const DEVIATION: usize = 7;
const DEVIATION_SQUARED: usize = 8;

fn record(survey: &Survey, values: &mut [f64]) {
    let particles = &survey.shape.neighbours[..];
    let n = particles.len();
    let share = 1.0 / n as f64;
    let mut sums = [0.0; MEASURE.sums];
    let mut total_distance = 0.0;
    // From the origin: the distances of the previous particle and of this one, and the angle between them.
    let mut before = length(particles[n - 1]);
    let mut here = length(particles[0]);
    let mut behind = survey.turns[n - 1];
    for (m, (&sides, &ahead)) in survey.neighbour_sides[..n].iter().zip(&survey.turns).enumerate() {
        sums[SIDEDNESS] += share * f64::from(sides);
        sums[FOUR_SIDED] += share * f64::from(sides == 4);
        sums[FIVE_SIDED] += share * f64::from(sides == 5);
        total_distance += here;

        let next = particles[if m + 1 < n { m + 1 } else { 0 }];
        let spacing = length(minus(next, particles[m]));
        sums[SPACING] += share * spacing;
        sums[SPACING_SQUARED] += share * spacing * spacing;

        // The distance that the particles on either side suggest, by linear interpolation in the angle.
        let after = length(next);
        let smooth = (before * ahead + after * behind) / (behind + ahead);
        let deviation = (here - smooth).abs();
        sums[DEVIATION] += share * deviation;
        sums[DEVIATION_SQUARED] += share * deviation * deviation;
        before = here;
        here = after;
        behind = ahead;
    }
    // A side lies halfway to its neighbour.
    sums[RADIUS] = 0.5 * total_distance / n as f64;
    sums[OUTER_SPACING] = survey.outer_spacing;
    values.copy_from_slice(&sums);
}

/// The standard deviation of a quantity, from the places of its sum and of the sum of its square.
fn spread(means: &Means, sum: usize, sum_of_squares: usize) -> f64 {
    let mean = means.mean(&MEASURE, sum);
    (means.mean(&MEASURE, sum_of_squares) - mean * mean).sqrt()
}

/// The mean number of sides of a first neighbour.
pub fn m_n(means: &Means) -> f64 {
    means.mean(&MEASURE, SIDEDNESS)
}

/// The fraction of first neighbours that have four sides.
pub fn four_sided(means: &Means) -> f64 {
    means.mean(&MEASURE, FOUR_SIDED)
}

/// The fraction of first neighbours that have five sides.
pub fn five_sided(means: &Means) -> f64 {
    means.mean(&MEASURE, FIVE_SIDED)
}

/// The mean of the cell's radius.
pub fn radius(means: &Means) -> f64 {
    means.mean(&MEASURE, RADIUS)
}

/// The mean distance between two adjacent second neighbours that share a first neighbour.
pub fn outer_spacing(means: &Means) -> f64 {
    means.mean(&MEASURE, OUTER_SPACING)
}

/// The mean distance between two adjacent first neighbours.
pub fn spacing(means: &Means) -> f64 {
    means.mean(&MEASURE, SPACING)
}

/// The standard deviation of the distance between two adjacent first neighbours.
pub fn spacing_rms(means: &Means) -> f64 {
    spread(means, SPACING, SPACING_SQUARED)
}

/// The mean radial distance of a first neighbour from the curve interpolated between the two beside it.
pub fn deviation(means: &Means) -> f64 {
    means.mean(&MEASURE, DEVIATION)
}

/// The standard deviation of the distance whose mean is [`deviation`].
pub fn deviation_rms(means: &Means) -> f64 {
    spread(means, DEVIATION, DEVIATION_SQUARED)
}
