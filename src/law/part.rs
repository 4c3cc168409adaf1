//! The law of one ratio of a shape, for one n, as masses on nodes.

use serde::{Deserialize, Serialize};

use crate::monte_carlo::measure::SAMPLE_SUMS;
use crate::monte_carlo::measure::laws::{Grid, STEP};
use crate::monte_carlo::tally::{Sums, from_fixed};

/// The series of `(2 asinh(δ/2) / δ)⁴` in the second difference δ², which undoes the spread of a cubic B-spline.
const SHARPEN: [f64; 7] = [
    1.0,
    -1.0 / 6.0,
    7.0 / 240.0,
    -41.0 / 7560.0,
    479.0 / 453600.0,
    -59.0 / 277200.0,
    266681.0 / 6054048000.0,
];
/// How many nodes that reaches on either side.
const REACH: usize = SHARPEN.len() - 1;

#[derive(Clone, Serialize, Deserialize)]
struct Node {
    /// Its share of the mean weight C_n. Near an edge of the law it may be negative.
    mass: f64,
    /// The same before the B-spline's spread is undone, which is never negative.
    spread: f32,
    /// The groups' deviations from that are `unit` times these numbers. Their squares add up to its variance.
    deviations: Vec<i16>,
    unit: f32,
}

impl Node {
    fn add_deviations(&self, factor: f64, groups: &mut [f64]) {
        for (sum, &deviation) in groups.iter_mut().zip(&self.deviations) {
            *sum += factor * f64::from(self.unit) * f64::from(deviation);
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Part {
    pub n: u32,
    /// `ln(n t)` at the first node.
    start: f64,
    nodes: Vec<Node>,
}

/// A part, and what is known of the sample behind it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Sample {
    pub part: Part,
    /// The effective number of shapes that its attempts are expected to give.
    pub shapes: f64,
    /// The warning of its row.
    pub warning: Option<String>,
}

fn sharpen(spread: &[f64]) -> Vec<f64> {
    let padded = [&[0.0; REACH], spread, &[0.0; REACH]].concat();
    SHARPEN.iter().rev().fold(vec![0.0; padded.len()], |sum: Vec<f64>, coefficient| {
        let at = |node: usize| sum.get(node).copied().unwrap_or(0.0);
        (0..sum.len())
            .map(|node| {
                at(node.wrapping_sub(1)) - 2.0 * sum[node] + at(node + 1) + coefficient * padded[node]
            })
            .collect()
    })
}

impl Part {
    /// `sums` are those of the measure `laws`, with attempts in at least two groups.
    pub fn new(n: u32, grid: Grid, sums: &Sums) -> Self {
        let on_grid = |sums: &[i128]| {
            sums[SAMPLE_SUMS + grid.offset..][..grid.nodes]
                .iter()
                .copied()
                .map(from_fixed)
                .collect::<Vec<f64>>()
        };
        let (totals, attempts) = (on_grid(&sums.totals()), sums.attempts().sum::<u64>() as f64);
        let first = totals.iter().position(|&sum| sum > 0.0).unwrap_or(0);
        let used = first..=totals.iter().rposition(|&sum| sum > 0.0).unwrap_or(0);
        let masses_of = |sums: &[f64]| {
            sharpen(&sums[used.clone()].iter().map(|sum| sum / attempts).collect::<Vec<f64>>())
        };
        let masses = masses_of(&totals);
        let deviation = |(sums, own): (&Vec<i128>, u64)| {
            let share = own as f64 / attempts;
            masses_of(&on_grid(sums))
                .iter()
                .zip(&masses)
                .map(|(own, all)| (own - share * all) / (1.0 - share).sqrt())
                .collect()
        };
        let groups: Vec<Vec<f64>> =
            sums.groups.iter().zip(sums.attempts()).filter(|group| group.1 > 0).map(deviation).collect();
        let node = |(node, &mass): (usize, &f64)| {
            let unit = groups.iter().map(|group| group[node].abs()).fold(0.0, f64::max) / f64::from(i16::MAX);
            Node {
                mass,
                spread: node
                    .checked_sub(REACH)
                    .and_then(|inner| totals.get(first + inner))
                    .map_or(0.0, |sum| sum / attempts) as f32,
                deviations: groups.iter().map(|group| (group[node] / unit).round() as i16).collect(),
                unit: unit as f32,
            }
        };
        Self {
            n,
            start: grid.start + STEP * (first as f64 - REACH as f64),
            nodes: masses.iter().enumerate().map(node).collect(),
        }
    }

    /// `1 + t` at each node.
    pub fn ratios(&self) -> impl Iterator<Item = f64> {
        (0..self.nodes.len()).map(|node| 1.0 + libm::exp(self.start + STEP * node as f64) / f64::from(self.n))
    }

    /// The masses before sharpening.
    pub fn spreads(&self) -> impl Iterator<Item = f64> {
        self.nodes.iter().map(|node| node.spread.into())
    }

    pub fn mass(&self) -> f64 {
        self.sum(std::iter::repeat(1.0))
    }

    /// The mean of `z = G / (1 + t)`.
    pub fn mean_z(&self) -> f64 {
        f64::from(self.n) * self.sum(self.ratios().map(f64::recip)) / self.mass()
    }

    pub fn sum(&self, values: impl Iterator<Item = f64>) -> f64 {
        self.nodes.iter().zip(values).map(|(node, value)| node.mass * value).sum()
    }

    /// The variance of [`Self::sum`].
    pub fn variance(&self, values: impl Iterator<Item = f64>) -> f64 {
        let mut groups = vec![0.0; self.nodes.first().map_or(0, |node| node.deviations.len())];
        self.nodes.iter().zip(values).for_each(|(node, value)| node.add_deviations(value, &mut groups));
        groups.iter().map(|sum| sum * sum).sum()
    }
}
