//! Rough models of a sampler's scatter, for planning and for the errors of far tails. No value depends on them.

use super::RowId;

/// Measured values, as pairs of n and the value there.
pub struct VarianceModel {
    /// The relative variance of one attempt, at 2¹⁶ attempts a group.
    pub variance: &'static [(f64, f64)],
    /// The power of the attempts in a group by which Sobol points lower that variance.
    pub decay: &'static [(f64, f64)],
    /// The effective sample size for each attempt. It is halved for weights with a heavy tail.
    pub efficiency: &'static [(f64, f64)],
}

/// Linear in ln n, and constant beyond the ends.
fn interpolate(table: &[(f64, f64)], n: f64, transform: fn(f64) -> f64) -> f64 {
    let above = table.partition_point(|entry| entry.0 <= n).clamp(1, table.len() - 1);
    let (low, high) = (table[above - 1], table[above]);
    let share = ((n / low.0).ln() / (high.0 / low.0).ln()).clamp(0.0, 1.0);
    transform(low.1) * (1.0 - share) + transform(high.1) * share
}

impl RowId {
    /// `(a, b)` such that the squared relative error is `a / attemptsᵇ`.
    fn error_law(self, groups: u32) -> (f64, f64) {
        let (n, model) = (f64::from(self.n), &self.sampler.definition().variance);
        let (variance, decay) =
            (interpolate(model.variance, n, f64::ln).exp(), interpolate(model.decay, n, f64::from));
        (variance * (65536.0 * f64::from(groups)).powf(decay), 1.0 + decay)
    }

    /// About how many shapes of equal weight these attempts are worth, whatever they turn out to be.
    pub fn effective_shapes(self, attempts: u64) -> f64 {
        attempts as f64
            * interpolate(self.sampler.definition().variance.efficiency, self.n.into(), f64::ln).exp()
    }

    pub fn expected_error(self, attempts: f64, groups: u32) -> f64 {
        let (factor, power) = self.error_law(groups);
        (factor / attempts.powf(power)).sqrt()
    }

    /// The factor by which this budget's variance exceeds the smooth law's, because Sobol points are balanced
    /// only in runs whose length is a power of two. A group is one such run for each binary digit of its attempts.
    pub fn loss_to_uneven_budget(self, attempts: u64, groups: u32) -> f64 {
        let (each, growth) = (attempts / u64::from(groups), 2.0 - self.error_law(groups).1);
        // A short run is no worse than random points are.
        let variance = |length: f64| length * length.max(256.0).powf(growth - 1.0);
        let runs = (0..u64::BITS).map(|bit| each & 1 << bit).map(|length| variance(length as f64));
        runs.sum::<f64>().max(1.0) / variance(each as f64).max(1.0)
    }

    pub fn attempts_for(self, error: f64, groups: u32) -> f64 {
        let (factor, power) = self.error_law(groups);
        (factor / (error * error)).powf(1.0 / power)
    }
}
