//! Rough models of a sampler's scatter, for planning and for the errors of far tails. No value depends on them.

use super::RowId;
use super::normalisation::rough_probability;

/// The attempts in a group at which the variances were measured.
const MEASURED_AT: f64 = 65536.0;
/// A run of Sobol points that is shorter than this is taken to be as good as one of this length, for each point.
const SHORT_RUN: f64 = 256.0;
/// The effective sample size that a row should reach. Errors are trusted from 1000 on, and the model is rough.
const SAFE_SAMPLE_SIZE: f64 = 1500.0;
/// Weights with a heavy tail need this many times more.
const HEAVY_TAIL_FACTOR: f64 = 10.0;

/// Measured values, as pairs of n and the value there.
pub struct VarianceModel {
    /// The relative variance of one attempt, at 2¹⁶ attempts a group.
    pub variance: &'static [(f64, f64)],
    /// The power of the attempts in a group by which Sobol points lower that variance.
    pub decay: &'static [(f64, f64)],
    /// The effective sample size for each attempt. It is halved for weights with a heavy tail.
    pub efficiency: &'static [(f64, f64)],
}

/// The `transform` of the table's value at n: linear in ln n, and constant beyond the ends.
fn interpolate(table: &[(f64, f64)], n: f64, transform: fn(f64) -> f64) -> f64 {
    let above = table.partition_point(|&(sides, _)| sides <= n).clamp(1, table.len() - 1);
    let (low_n, low_value) = table[above - 1];
    let (high_n, high_value) = table[above];
    let share = ((n / low_n).ln() / (high_n / low_n).ln()).clamp(0.0, 1.0);
    transform(low_value) * (1.0 - share) + transform(high_value) * share
}

/// The squared relative error of a row is `factor / attempts^power`.
struct ErrorLaw {
    factor: f64,
    power: f64,
}

/// The counts above `attempts` that suit Sobol points, since each group gets few binary digits. There are four to each doubling.
pub fn suitable_counts(attempts: u64, groups: u32) -> impl Iterator<Item = u64> {
    let step_up = move |&attempts: &u64| {
        let per_group = attempts / u64::from(groups);
        let step = u64::from(groups).checked_mul(1 << (per_group.max(4).ilog2() - 2))?;
        (attempts / step + 1).checked_mul(step)
    };
    std::iter::successors(Some(attempts), step_up).skip(1)
}

impl RowId {
    /// About the fewest attempts that give trusted errors, the same in each group.
    pub fn trusted_attempts(self, groups: u32) -> u64 {
        let factor = if self.has_heavy_tail() { HEAVY_TAIL_FACTOR } else { 1.0 };
        let trusted = factor * SAFE_SAMPLE_SIZE / self.effective_shapes(1);
        (trusted as u64).next_multiple_of(groups.into())
    }

    /// A mean over all cells comes out best if each row's attempts are in proportion to this.
    pub fn importance(self) -> f64 {
        rough_probability(self.n) / self.effective_shapes(1).sqrt()
    }

    fn error_law(self, groups: u32) -> ErrorLaw {
        let n = f64::from(self.n);
        let model = &self.sampler.definition().variance;
        let variance = interpolate(model.variance, n, f64::ln).exp();
        let decay = interpolate(model.decay, n, f64::from);
        ErrorLaw { factor: variance * (MEASURED_AT * f64::from(groups)).powf(decay), power: 1.0 + decay }
    }

    /// About how many shapes of equal weight these attempts are worth, whatever they turn out to be.
    pub fn effective_shapes(self, attempts: u64) -> f64 {
        let model = &self.sampler.definition().variance;
        let efficiency = interpolate(model.efficiency, self.n.into(), f64::ln).exp();
        attempts as f64 * efficiency
    }

    /// About the relative error of the mean weight, after so many attempts in all.
    pub fn expected_error(self, attempts: f64, groups: u32) -> f64 {
        let ErrorLaw { factor, power } = self.error_law(groups);
        (factor / attempts.powf(power)).sqrt()
    }

    /// The factor by which this quota's variance exceeds the smooth law's, because Sobol points are balanced
    /// only in runs whose length is a power of two. A group is one such run for each binary digit of its attempts.
    pub fn loss_to_uneven_quota(self, attempts: u64, groups: u32) -> f64 {
        let per_group = attempts / u64::from(groups);
        // The variance of a run's sum grows as this power of its length.
        let growth = 2.0 - self.error_law(groups).power;
        // A short run is no worse than random points are.
        let variance = |length: f64| length * length.max(SHORT_RUN).powf(growth - 1.0);
        let run_lengths = (0..u64::BITS).map(|bit| per_group & (1 << bit));
        let of_runs: f64 = run_lengths.map(|length| variance(length as f64)).sum();
        of_runs.max(1.0) / variance(per_group as f64).max(1.0)
    }

    /// About how many attempts in all bring the relative error of the mean weight down to `error`.
    pub fn attempts_for(self, error: f64, groups: u32) -> f64 {
        let ErrorLaw { factor, power } = self.error_law(groups);
        (factor / (error * error)).powf(1.0 / power)
    }
}
