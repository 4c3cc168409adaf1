//! A value with its error, and the jackknife for groups of unequal size (Busing, Meijer and van der Leeden, 1999).

use serde::Serialize;

/// A value and its standard error. Either is NaN where the data cannot give it.
///
/// ```
/// let pvmc_mpi::Estimate { value, sd } = pvmc_mpi::Record::shipped()?.estimate(6, "area").unwrap();
/// assert!((value - 0.99579).abs() < 1e-5 && sd < 1e-6);
/// # Ok::<(), pvmc_mpi::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Estimate {
    /// The estimate itself.
    pub value: f64,
    /// Its standard error.
    pub sd: f64,
}

impl Estimate {
    pub(crate) fn exact(value: f64) -> Self {
        Self { value, sd: 0.0 }
    }

    /// From the value for all groups, and (share of the attempts, value without it) for each group.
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
        Self { value, sd: (left_out.iter().map(term).sum::<f64>() / left_out.len() as f64).sqrt() }
    }

    pub(crate) fn relative_error(self) -> f64 {
        self.sd / self.value.abs()
    }

    pub(crate) fn times(self, factor: f64) -> Self {
        Self { value: self.value * factor, sd: self.sd * factor.abs() }
    }

    /// The signed distance from an independent estimate, in combined standard deviations.
    pub(crate) fn sigmas_from(self, other: Self) -> f64 {
        (self.value - other.value) / self.sd.hypot(other.sd)
    }

    pub(crate) fn has_error_bar(self) -> bool {
        self.value.is_finite() && self.sd > 0.0 && self.sd.is_finite()
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    fn of_mean(groups: &[(f64, f64)]) -> Estimate {
        let (count, sum) =
            groups.iter().fold((0.0, 0.0), |total, group| (total.0 + group.0, total.1 + group.1));
        let left_out: Vec<_> =
            groups.iter().map(|group| (group.0 / count, (sum - group.1) / (count - group.0))).collect();
        Estimate::by_jackknife(sum / count, &left_out)
    }

    #[test]
    fn equal_groups_give_the_standard_error_of_the_mean() {
        let found = of_mean(&[(1.0, 1.0), (1.0, 2.0), (1.0, 6.0)]);
        assert!((found.sd - (7.0f64 / 3.0).sqrt()).abs() < 1e-14);
        assert!(of_mean(&[(4.0, 1.0)]).sd.is_nan());
    }

    #[test]
    fn unequal_groups_give_an_unbiased_variance_within_4_sigma() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let sizes = [1, 1, 2, 3, 8, 25];
        let mut trial = || {
            let groups = sizes.map(|size| (f64::from(size), (0..size).map(|_| random.random::<f64>()).sum()));
            of_mean(&groups).sd.powi(2) * 12.0 * 40.0
        };
        let ratios: Vec<(f64, f64)> = (0..20_000).map(|_| (1.0, trial())).collect();
        assert!(of_mean(&ratios).sigmas_from(Estimate::exact(1.0)).abs() < 4.0);
    }
}
