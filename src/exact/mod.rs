//! p_n and the moments with no sampling, from the solution that the program ships or from a new one.

mod coefficients;
mod prefactor;
mod series;
pub mod solver;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicBool, Ordering};

use once_cell::race::OnceBox;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::error::{Error, Result};
use crate::monte_carlo::sampler::{MIN_SIDES, check_sides};
use crate::support::table::{Columns, Row};
use series::{Series, Shortfall};

/// What belongs to 1, P, P², A and A².
type Moments<T> = [T; 5];

/// No error is stated as less than this, which covers the rounding of the series and of the mantissa.
const ROUNDING: f64 = 5e-14;

/// The probability that a cell has n sides, and the moments of its perimeter P and its area A at unit density.
///
/// They are computed with no sampling, from a transfer operator and its large-n series.
///
/// ```
/// let hexagons = pvmc_mpi::Exact::new(6)?;
/// assert!((hexagons.p_mantissa - 2.9473468).abs() < 1e-7 && hexagons.p_exponent == -1);
/// assert!(hexagons.relative_error < 1e-10);
/// # Ok::<(), pvmc_mpi::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Exact {
    /// The number of sides.
    pub n: u32,
    /// p_n divided by `(8π²)ⁿ / (4π² (2n)!)`.
    pub c_n: f64,
    /// log₁₀ p_n. At large n it holds fewer digits of p_n than the mantissa does.
    pub log10_p: f64,
    /// p_n is this number, from 1 to 10, times ten to the power `p_exponent`.
    pub p_mantissa: f64,
    /// As one float, p_n would underflow from n = 150 on.
    pub p_exponent: i64,
    /// ⟨P⟩
    pub perimeter: f64,
    /// ⟨P²⟩
    pub perimeter2: f64,
    /// The standard deviation of P.
    pub perimeter_rms: f64,
    /// ⟨A⟩
    pub area: f64,
    /// ⟨A²⟩
    pub area2: f64,
    /// The standard deviation of A.
    pub area_rms: f64,
    /// The largest relative error of p_n and the four moments. It is an estimate of convergence, not a proven bound.
    pub relative_error: f64,
}

impl Exact {
    /// The values for cells with this many sides. It is [`Error::Input`] unless they number from 3 to 1,000,000.
    pub fn new(sides: u32) -> Result<Self> {
        Solution::shipped()?.at(sides)
    }

    fn to_row(self) -> Row {
        if let Ok(Value::Object(row)) = serde_json::to_value(self) { row } else { Row::new() }
    }

    /// For the Python package, which can stop it.
    #[doc(hidden)]
    pub fn columns(sides: &[u32], stop: &AtomicBool) -> Result<Columns> {
        let mut columns = Columns::new(Self::new(MIN_SIDES)?.to_row().keys());
        for &n in sides.iter().take_while(|_| !stop.load(Ordering::Relaxed)) {
            columns.push(&Self::new(n)?.to_row());
        }
        Ok(columns)
    }
}

/// The operator's C_n and four moments at one n.
#[derive(Serialize, Deserialize)]
struct Solved {
    n: u32,
    values: Moments<f64>,
    error: f64,
}

/// What the solver finds, and what `data/exact.json` holds.
#[derive(Serialize, Deserialize)]
pub struct Solution {
    /// The relative error that was asked for.
    pub accuracy: f64,
    /// One for each n from 3 on.
    rows: Vec<Solved>,
    series: Series,
    /// The same with fewer levels and terms.
    coarse_series: Series,
    shortfall: Shortfall,
}

/// The largest relative difference, or NaN if there is one.
fn largest_difference(a: Moments<f64>, b: Moments<f64>) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a / b - 1.0).abs()).max_by(f64::total_cmp).unwrap_or(f64::NAN)
}

impl Solution {
    pub fn shipped() -> Result<&'static Self> {
        static SHIPPED: OnceBox<Option<Solution>> = OnceBox::new();
        let solution = SHIPPED
            .get_or_init(|| Box::new(serde_json::from_str(include_str!("../../data/exact.json")).ok()));
        solution.as_ref().ok_or_else(|| Error::failure("this build's exact values are damaged"))
    }

    /// The largest n for which the operator was used.
    pub fn last_solved(&self) -> u32 {
        self.rows.last().map_or(MIN_SIDES, |row| row.n)
    }

    fn by_series(&self, n: u32) -> Solved {
        let values = self.series.at(n);
        Solved {
            n,
            values,
            error: largest_difference(values, self.coarse_series.at(n)) + self.shortfall.at(n),
        }
    }

    /// From the operator where it reaches, and from the series beyond.
    pub fn at(&self, n: u32) -> Result<Exact> {
        check_sides(n)?;
        let (values, error, variances) = match self.rows.get((n - MIN_SIDES) as usize) {
            Some(&Solved { values, error, .. }) => {
                (values, error, [1, 3].map(|mean| values[mean + 1] / values[mean].powi(2) - 1.0))
            }
            None => {
                let Solved { values, error, .. } = self.by_series(n);
                (values, error, self.series.relative_variances(n))
            }
        };
        let [c_n, perimeter, perimeter2, area, area2] = values;
        let (p_mantissa, p_exponent) = prefactor::times_p0(c_n, n);
        Ok(Exact {
            n,
            c_n,
            log10_p: libm::log10(p_mantissa) + p_exponent as f64,
            p_mantissa,
            p_exponent,
            perimeter,
            perimeter2,
            perimeter_rms: perimeter * variances[0].sqrt(),
            area,
            area2,
            area_rms: area * variances[1].sqrt(),
            relative_error: error + ROUNDING,
        })
    }

    /// The coefficients of the series in 1/n, as far as refining it leaves them within the accuracy.
    pub fn coefficients(&self) -> Vec<(String, f64)> {
        let orders = self.coarse_series.0.len() - 1;
        let [fine, coarse] =
            [&self.series, &self.coarse_series].map(|series| coefficients::named(series, orders));
        let is_settled =
            |(fine, coarse): &((String, f64), (String, f64))| (fine.1 / coarse.1 - 1.0).abs() < self.accuracy;
        fine.into_iter().zip(coarse).filter(is_settled).map(|pair| pair.0).collect()
    }
}
