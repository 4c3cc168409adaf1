//! A rough model of the error of p_n, for planning only. No estimate depends on it.

use super::{Kind, RowId};

/// (n, relative variance per attempt), as measured.
const HILHORST: [(f64, f64); 8] =
    [(3.0, 71.0), (4.0, 26.4), (5.0, 16.3), (6.0, 12.4), (8.0, 9.5), (12.0, 8.2), (25.0, 7.9), (200.0, 6.8)];

/// (n, relative variance per attempt at 2¹⁶ attempts a group), as measured.
const BOOST: [(f64, f64); 8] = [
    (3.0, 0.062),
    (8.0, 0.1),
    (14.0, 0.07),
    (40.0, 0.027),
    (100.0, 0.017),
    (400.0, 4e-3),
    (4e3, 6e-4),
    (1e5, 1e-4),
];

/// (n, the power of the attempts in a group by which Sobol points lower that variance)
const BOOST_DECAY: [(f64, f64); 5] = [(3.0, 0.59), (5.0, 0.3), (14.0, 0.2), (400.0, 0.15), (4e3, 0.06)];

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
