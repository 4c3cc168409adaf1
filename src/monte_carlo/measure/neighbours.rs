//! Means over a cell's first neighbours. The definitions are in `docs/theory/neighbours.md`.

use super::{Means, Measure, Recorder};
use crate::math::geometry::{angle_between, length, minus};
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

const SIDEDNESS: usize = 0;
const FOUR_SIDED: usize = 1;
const FIVE_SIDED: usize = 2;
const RADIUS: usize = 3;
const OUTER_SPACING: usize = 4;
/// Each of these two is followed by the sum of its square.
const SPACING: usize = 5;
const DEVIATION: usize = 7;

fn record(survey: &Survey, values: &mut [f64]) {
    let particles = &survey.shape.neighbours;
    let (n, share) = (particles.len(), 1.0 / particles.len() as f64);
    values[RADIUS] = survey.shape.radius();
    values[OUTER_SPACING] = survey.outer_spacing;
    for (m, &sides) in survey.neighbour_sides.iter().enumerate() {
        values[SIDEDNESS] += share * f64::from(sides);
        values[FOUR_SIDED] += share * f64::from(sides == 4);
        values[FIVE_SIDED] += share * f64::from(sides == 5);

        let [before, here, after] = [m + n - 1, m, m + 1].map(|index| particles[index % n]);
        let (behind, ahead) = (angle_between(before, here), angle_between(here, after));
        let smooth = (length(before) * ahead + length(after) * behind) / (behind + ahead);
        for (sum, value) in
            [(SPACING, length(minus(after, here))), (DEVIATION, (length(here) - smooth).abs())]
        {
            values[sum] += share * value;
            values[sum + 1] += share * value * value;
        }
    }
}

fn spread(means: &Means, sum: usize) -> f64 {
    let mean = means.mean(&MEASURE, sum);
    (means.mean(&MEASURE, sum + 1) - mean * mean).sqrt()
}

pub fn m_n(means: &Means) -> f64 {
    means.mean(&MEASURE, SIDEDNESS)
}

pub fn four_sided(means: &Means) -> f64 {
    means.mean(&MEASURE, FOUR_SIDED)
}

pub fn five_sided(means: &Means) -> f64 {
    means.mean(&MEASURE, FIVE_SIDED)
}

pub fn radius(means: &Means) -> f64 {
    means.mean(&MEASURE, RADIUS)
}

pub fn outer_spacing(means: &Means) -> f64 {
    means.mean(&MEASURE, OUTER_SPACING)
}

pub fn spacing(means: &Means) -> f64 {
    means.mean(&MEASURE, SPACING)
}

pub fn spacing_rms(means: &Means) -> f64 {
    spread(means, SPACING)
}

pub fn deviation(means: &Means) -> f64 {
    means.mean(&MEASURE, DEVIATION)
}

pub fn deviation_rms(means: &Means) -> f64 {
    spread(means, DEVIATION)
}
