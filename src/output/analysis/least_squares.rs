//! Weighted linear least squares.

use nalgebra::{DMatrix, DVector};
use serde::Serialize;

use crate::monte_carlo::tally::Estimate;

/// If an entry of R⁻¹ reaches this, the columns of a fit are dependent to within rounding.
const SINGULAR: f64 = 1e11;

/// A measured value `y` at an exact `x`, which is most often n.
#[derive(Clone, Copy)]
pub struct Datum {
    pub x: f64,
    pub y: Estimate,
}

/// The outcome of a fit, with the coefficients in the order of their terms.
#[derive(Clone, Serialize)]
pub struct Fit {
    pub coefficients: Vec<f64>,
    pub covariance: Vec<Vec<f64>>,
    pub chi2: f64,
    pub degrees_of_freedom: usize,
}

impl Fit {
    /// Fits `Σ a_k basis(k, x)` over `k < terms`, unless the data cannot fix that many.
    pub fn of(data: &[Datum], terms: usize, basis: impl Fn(usize, f64) -> f64) -> Option<Self> {
        let degrees_of_freedom = data.len().checked_sub(terms)?;
        let mut design =
            DMatrix::from_fn(data.len(), terms, |row, term| basis(term, data[row].x) / data[row].y.sd);
        let values = DVector::from_fn(data.len(), |row, _| data[row].y.value / data[row].y.sd);
        // The terms differ by many orders of magnitude, so each column is scaled to unit length.
        let scales: Vec<f64> = design.column_iter_mut().map(|mut column| column.normalize_mut()).collect();
        let (q, r) = design.qr().unpack();
        let inverse = r.try_inverse().filter(|inverse| inverse.amax() < SINGULAR)?;
        let projected = q.tr_mul(&values);
        let solution = &inverse * &projected;
        let covariance = &inverse * inverse.transpose();
        let unscaled_row =
            |i: usize| (0..terms).map(|j| covariance[(i, j)] / (scales[i] * scales[j])).collect();
        let chi2 = (values - q * projected).norm_squared();
        chi2.is_finite().then(|| Self {
            coefficients: solution.iter().zip(&scales).map(|(value, scale)| value / scale).collect(),
            covariance: (0..terms).map(unscaled_row).collect(),
            chi2,
            degrees_of_freedom,
        })
    }

    /// Fits a straight line. Term 0 is the intercept, and term 1 the slope.
    pub fn line(data: &[Datum]) -> Option<Self> {
        Self::of(data, 2, |term, x| x.powi(term as i32))
    }

    /// The coefficient of one term, with its standard error.
    pub fn estimate(&self, term: usize) -> Estimate {
        Estimate { value: self.coefficients[term], sd: self.covariance[term][term].sqrt() }
    }

    /// Whether χ² is more than about three standard deviations too large (Wilson and Hilferty).
    pub fn is_poor(&self) -> bool {
        let freedom = self.degrees_of_freedom as f64;
        let variance = 2.0 / (9.0 * freedom);
        (self.chi2 / freedom).cbrt() - (1.0 - variance) > 3.0 * variance.sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn three_points() -> [Datum; 3] {
        [(0.0, 1.0), (1.0, 2.0), (2.0, 5.0)].map(|(x, value)| Datum { x, y: Estimate { value, sd: 0.5 } })
    }

    #[test]
    fn a_line_through_three_points_matches_the_closed_form() {
        let fit = Fit::line(&three_points()).unwrap();
        for (name, found, expected) in [
            ("intercept", fit.coefficients[0], 2.0 / 3.0),
            ("slope", fit.coefficients[1], 2.0),
            ("variance of the intercept", fit.covariance[0][0], 5.0 / 24.0),
            ("covariance", fit.covariance[0][1], -0.125),
            ("variance of the slope", fit.covariance[1][1], 0.125),
            ("χ²", fit.chi2, 8.0 / 3.0),
        ] {
            assert!((found - expected).abs() < 1e-12, "{name}: {found}, not {expected}");
        }
    }

    #[test]
    fn one_point_fixes_no_line() {
        let [_, point, _] = three_points();
        assert!(Fit::line(&[point]).is_none(), "given once");
        assert!(Fit::line(&[point; 3]).is_none(), "given three times");
    }
}
