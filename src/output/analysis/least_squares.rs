//! Weighted linear least squares.

use nalgebra::{DMatrix, DVector};
use serde::Serialize;

use crate::monte_carlo::tally::Estimate;

pub type Datum = (f64, Estimate);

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
            DMatrix::from_fn(data.len(), terms, |row, term| basis(term, data[row].0) / data[row].1.sd);
        let scales: Vec<f64> = design.column_iter_mut().map(|mut column| column.normalize_mut()).collect();
        let values = DVector::from_fn(data.len(), |row, _| data[row].1.value / data[row].1.sd);
        let (q, r) = design.qr().unpack();
        // Beyond this the columns are dependent to within rounding.
        let inverse = r.try_inverse().filter(|inverse| inverse.amax() < 1e11)?;
        let projected = q.tr_mul(&values);
        let (solution, covariance) = (&inverse * &projected, &inverse * inverse.transpose());
        let row = |i: usize| (0..terms).map(|j| covariance[(i, j)] / (scales[i] * scales[j])).collect();
        let chi2 = (values - q * projected).norm_squared();
        chi2.is_finite().then(|| Self {
            coefficients: solution.iter().zip(&scales).map(|(value, scale)| value / scale).collect(),
            covariance: (0..terms).map(row).collect(),
            chi2,
            degrees_of_freedom,
        })
    }

    pub fn line(data: &[Datum]) -> Option<Self> {
        Self::of(data, 2, |term, x| x.powi(term as i32))
    }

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

    #[test]
    fn a_line_through_three_points_matches_the_closed_form() {
        let data = [(0.0, 1.0), (1.0, 2.0), (2.0, 5.0)].map(|(x, value)| (x, Estimate { value, sd: 0.5 }));
        let fit = Fit::line(&data).unwrap();
        let found = [
            fit.coefficients[0],
            fit.coefficients[1],
            fit.covariance[0][0],
            fit.covariance[0][1],
            fit.covariance[1][1],
            fit.chi2,
        ];
        let expected = [2.0 / 3.0, 2.0, 5.0 / 24.0, -0.125, 0.125, 8.0 / 3.0];
        assert!(
            found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-12),
            "{found:?}"
        );
        assert!(Fit::line(&data[..1]).is_none() && Fit::line(&[data[1]; 3]).is_none());
    }
}
