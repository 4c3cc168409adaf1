//! A rough model of the error of p_n, for planning only. No estimate depends on it.

use super::{Kind, RowId};

/// (n, relative variance per attempt)
const HILHORST: [(f64, f64); 8] =
    [(3.0, 71.0), (4.0, 27.0), (5.0, 16.5), (6.0, 12.6), (8.0, 9.6), (10.0, 8.5), (20.0, 7.3), (100.0, 6.9)];

/// (n, relative variance per attempt at 2¹⁶ attempts a group)
const BOOST: [(f64, f64); 4] = [(3.0, 0.02), (6.0, 0.06), (100.0, 0.02), (1600.0, 0.003)];

/// (n, the power of the attempts in a group by which Sobol points lower that variance)
const BOOST_DECAY: [(f64, f64); 3] = [(3.0, 0.3), (6.0, 0.15), (100.0, 0.05)];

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
        let n = f64::from(self.n);
        match self.sampler {
            Kind::Hilhorst => (interpolate(&HILHORST, n, f64::ln).exp(), 1.0),
            Kind::Boost => {
                let decay = interpolate(&BOOST_DECAY, n, f64::from);
                (
                    interpolate(&BOOST, n, f64::ln).exp() * (65536.0 * f64::from(groups)).powf(decay),
                    1.0 + decay,
                )
            }
        }
    }

    pub fn expected_error(self, attempts: f64, groups: u32) -> f64 {
        let (factor, power) = self.error_law(groups);
        (factor / attempts.powf(power)).sqrt()
    }

    pub fn attempts_for(self, error: f64, groups: u32) -> f64 {
        let (factor, power) = self.error_law(groups);
        (factor / (error * error)).powf(1.0 / power)
    }
}
