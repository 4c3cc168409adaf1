//! A value with its error, and the jackknife for groups of unequal size (Busing, Meijer and van der Leeden, 1999).

use serde::Serialize;

/// Below this, the weight's heavy tail is poorly sampled, and error bars tend to be too small.
const TRUSTED_SAMPLE_SIZE: f64 = 1000.0;
/// With fewer groups, an error bar is itself uncertain by more than 16%.
const TRUSTED_GROUPS: usize = 20;

/// Why a sample of this effective size, in so many groups, is too small for its errors to be trusted, if it is.
pub(crate) fn shortfall(size: f64, groups: usize) -> Option<String> {
    if size < TRUSTED_SAMPLE_SIZE {
        Some(format!("its effective sample size is {}, below {TRUSTED_SAMPLE_SIZE}", size.floor()))
    } else if groups < TRUSTED_GROUPS {
        Some(format!("only {groups} of its groups have begun, fewer than {TRUSTED_GROUPS}"))
    } else {
        None
    }
}

/// A value and its standard error. Either is NaN where the data cannot give it.
///
/// ```
/// let pvmc_mpi::Estimate { value, sd } = pvmc_mpi::Record::shipped()?.estimate(6, "area").unwrap();
/// assert!((value - 0.99579).abs() < 1e-5);
/// assert!(sd < 1e-6);
/// # Ok::<(), pvmc_mpi::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Estimate {
    /// The estimate itself.
    pub value: f64,
    /// The standard error of the value.
    pub sd: f64,
}

impl Estimate {
    pub(crate) const UNKNOWN: Self = Self { value: f64::NAN, sd: f64::NAN };

    /// A value without error.
    pub(crate) fn exact(value: f64) -> Self {
        Self { value, sd: 0.0 }
    }

    /// The jackknife's error for the `value` of all groups, or NaN with fewer than two.
    /// `left_out` has a pair for each group: its share of the attempts, and the value without it.
    pub(crate) fn by_jackknife(value: f64, left_out: &[(f64, f64)]) -> Self {
        if left_out.len() < 2 {
            return Self { value, sd: f64::NAN };
        }
        let bias: f64 = left_out.iter().map(|(share, without)| (1.0 - share) * (value - without)).sum();
        let term = |(share, without): &(f64, f64)| {
            let others = 1.0 / share - 1.0;
            let residual = others * (value - without) - bias;
            residual * residual / others
        };
        let variance = left_out.iter().map(term).sum::<f64>() / left_out.len() as f64;
        Self { value, sd: variance.sqrt() }
    }

    pub(crate) fn relative_error(self) -> f64 {
        self.sd / self.value.abs()
    }

    /// This estimate times an exact factor.
    pub(crate) fn times(self, factor: f64) -> Self {
        Self { value: self.value * factor, sd: self.sd * factor.abs() }
    }

    /// The signed distance from an independent estimate, in combined standard deviations.
    pub(crate) fn sigmas_from(self, other: Self) -> f64 {
        (self.value - other.value) / self.sd.hypot(other.sd)
    }

    /// Whether the value is finite, and its error finite and positive.
    pub(crate) fn has_error_bar(self) -> bool {
        self.value.is_finite() && self.sd > 0.0 && self.sd.is_finite()
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    /// The mean of all values, from each group's count and sum.
    fn of_mean(groups: &[(f64, f64)]) -> Estimate {
        let count: f64 = groups.iter().map(|(count, _)| count).sum();
        let sum: f64 = groups.iter().map(|(_, sum)| sum).sum();
        let leave_out =
            |&(own_count, own_sum): &(f64, f64)| (own_count / count, (sum - own_sum) / (count - own_count));
        let left_out: Vec<_> = groups.iter().map(leave_out).collect();
        Estimate::by_jackknife(sum / count, &left_out)
    }

    #[test]
    fn equal_groups_give_the_standard_error_of_the_mean() {
        let found = of_mean(&[(1.0, 1.0), (1.0, 2.0), (1.0, 6.0)]);
        assert!((found.sd - (7.0f64 / 3.0).sqrt()).abs() < 1e-14, "{found:?}");
        assert!(of_mean(&[(4.0, 1.0)]).sd.is_nan());
    }

    #[test]
    fn unequal_groups_give_an_unbiased_variance_within_4_sigma() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let sizes = [1, 1, 2, 3, 8, 25];
        let mut trial = || {
            let groups = sizes.map(|size| (f64::from(size), (0..size).map(|_| random.random::<f64>()).sum()));
            // The mean of 40 uniform variates has the variance 1/(12 · 40).
            of_mean(&groups).sd.powi(2) * 12.0 * 40.0
        };
        let ratios: Vec<(f64, f64)> = (0..20_000).map(|_| (1.0, trial())).collect();
        let ratio = of_mean(&ratios);
        assert!(ratio.sigmas_from(Estimate::exact(1.0)).abs() < 4.0, "{ratio:?}");
    }
}
