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
/// How many nodes [`SHARPEN`] reaches on either side.
const REACH: usize = SHARPEN.len() - 1;

/// One point of the grid in `ln(n t)`.
#[derive(Clone, Serialize, Deserialize)]
struct Node {
    /// The node's share of the mean weight C_n. Near an edge of the law it may be negative.
    mass: f64,
    /// The mass before the B-spline's spread is undone, which is never negative.
    spread: f32,
    /// The groups' deviations from the mass are `unit` times these numbers. Their squares add up to its variance.
    deviations: Vec<i16>,
    unit: f32,
}

impl Node {
    /// Stores the groups' deviations in 16 bits each, scaled so that the largest fills the range.
    fn new(mass: f64, spread: f64, deviations: &[f64]) -> Self {
        let largest = deviations.iter().map(|deviation| deviation.abs()).fold(0.0, f64::max);
        let unit = largest / f64::from(i16::MAX);
        Self {
            mass,
            spread: spread as f32,
            deviations: deviations.iter().map(|deviation| (deviation / unit).round() as i16).collect(),
            unit: unit as f32,
        }
    }

    /// Adds `factor` times each group's deviation to that group's sum.
    fn add_deviations(&self, factor: f64, groups: &mut [f64]) {
        for (sum, &deviation) in groups.iter_mut().zip(&self.deviations) {
            *sum += factor * f64::from(self.unit) * f64::from(deviation);
        }
    }
}

/// The law of `1 + t` for one n, on nodes that are evenly spaced in `ln(n t)`.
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
    /// The effective number of shapes that the sample's attempts are expected to give.
    pub shapes: f64,
    /// The warning of the row that the sample comes from.
    pub warning: Option<String>,
}

/// Undoes the spread of the B-spline. The result has [`REACH`] more nodes at each end.
fn sharpen(spread: &[f64]) -> Vec<f64> {
    let padded = [&[0.0; REACH], spread, &[0.0; REACH]].concat();
    // Horner's rule, in the second difference.
    let mut sum = vec![0.0; padded.len()];
    for coefficient in SHARPEN.iter().rev() {
        let next = |node: usize| {
            let before = if node == 0 { 0.0 } else { sum[node - 1] };
            let after = sum.get(node + 1).copied().unwrap_or(0.0);
            before - 2.0 * sum[node] + after + coefficient * padded[node]
        };
        sum = (0..padded.len()).map(next).collect();
    }
    sum
}

/// Picks the sums at the nodes of one grid from all those of the measure `laws`.
fn on_grid(grid: Grid, sums: &[i128]) -> Vec<f64> {
    let start = SAMPLE_SUMS + grid.offset;
    sums[start..start + grid.nodes].iter().copied().map(from_fixed).collect()
}

impl Part {
    /// The part on one grid. `sums` are those of the measure `laws`, with attempts in at least two groups.
    pub fn new(n: u32, grid: Grid, sums: &Sums) -> Self {
        let totals = on_grid(grid, &sums.totals());
        let attempts = sums.attempts().sum::<u64>() as f64;
        let first = totals.iter().position(|&sum| sum > 0.0).unwrap_or(0);
        let last = totals.iter().rposition(|&sum| sum > 0.0).unwrap_or(0);
        let masses_of = |sums: &[f64]| {
            let spreads: Vec<f64> = sums[first..=last].iter().map(|sum| sum / attempts).collect();
            sharpen(&spreads)
        };
        let masses = masses_of(&totals);

        let mut deviations_by_group: Vec<Vec<f64>> = Vec::new();
        for (group_sums, group_attempts) in sums.groups.iter().zip(sums.attempts()) {
            if group_attempts == 0 {
                continue;
            }
            let share = group_attempts as f64 / attempts;
            let group_masses = masses_of(&on_grid(grid, group_sums));
            // The divisor allows for the group's own part in the total.
            let deviation = |(own, all): (&f64, &f64)| (own - share * all) / (1.0 - share).sqrt();
            deviations_by_group.push(group_masses.iter().zip(&masses).map(deviation).collect());
        }

        let mut nodes = Vec::new();
        for (node, &mass) in masses.iter().enumerate() {
            // The nodes that sharpening added at the ends have no spread.
            let total = node.checked_sub(REACH).and_then(|inner| totals.get(first + inner));
            let spread = total.map_or(0.0, |sum| sum / attempts);
            let deviations: Vec<f64> = deviations_by_group.iter().map(|group| group[node]).collect();
            nodes.push(Node::new(mass, spread, &deviations));
        }
        Self { n, start: grid.start + STEP * (first as f64 - REACH as f64), nodes }
    }

    /// `1 + t` at each node.
    pub fn ratios(&self) -> impl Iterator<Item = f64> {
        (0..self.nodes.len()).map(|node| 1.0 + libm::exp(self.start + STEP * node as f64) / f64::from(self.n))
    }

    /// The masses before sharpening.
    pub fn spreads(&self) -> impl Iterator<Item = f64> {
        self.nodes.iter().map(|node| node.spread.into())
    }

    /// The sum of the masses, which estimates C_n.
    pub fn mass(&self) -> f64 {
        self.sum(std::iter::repeat(1.0))
    }

    /// The mean of `z = G / (1 + t)`.
    pub fn mean_z(&self) -> f64 {
        f64::from(self.n) * self.sum(self.ratios().map(f64::recip)) / self.mass()
    }

    /// The sum over the nodes of each one's mass times its value.
    pub fn sum(&self, values: impl Iterator<Item = f64>) -> f64 {
        self.nodes.iter().zip(values).map(|(node, value)| node.mass * value).sum()
    }

    /// The variance of [`Self::sum`].
    pub fn variance(&self, values: impl Iterator<Item = f64>) -> f64 {
        let mut groups = vec![0.0; self.nodes.first().map_or(0, |node| node.deviations.len())];
        for (node, value) in self.nodes.iter().zip(values) {
            node.add_deviations(value, &mut groups);
        }
        groups.iter().map(|sum| sum * sum).sum()
    }
}
