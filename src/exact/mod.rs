//! p_n and the moments with no sampling, from the solution that the program ships or from a new one.

mod coefficients;
mod moments;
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
pub use coefficients::Coefficient;
use moments::{Moments, RelativeVariances};
use series::{Series, Shortfall};

/// No error is stated as less than this, which covers the rounding of the series and of the mantissa.
const ROUNDING: f64 = 5e-14;

/// The probability that a cell has n sides, and the moments of its perimeter P and its area A at unit density.
///
/// They are computed with no sampling, from a transfer operator and its large-n series.
///
/// ```
/// let hexagons = pvmc_mpi::Exact::new(6)?;
/// assert!((hexagons.p_mantissa - 2.9473468).abs() < 1e-7);
/// assert_eq!(hexagons.p_exponent, -1);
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
    /// The power of ten that multiplies `p_mantissa`. As one float, p_n would underflow from n = 150 on.
    pub p_exponent: i64,
    /// The mean perimeter, ⟨P⟩.
    pub perimeter: f64,
    /// The mean squared perimeter, ⟨P²⟩.
    pub perimeter2: f64,
    /// The standard deviation of the perimeter.
    pub perimeter_rms: f64,
    /// The mean area, ⟨A⟩.
    pub area: f64,
    /// The mean squared area, ⟨A²⟩.
    pub area2: f64,
    /// The standard deviation of the area.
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

    /// A table with a row for each n, for the Python package. It ends early once `stop` is set.
    #[doc(hidden)]
    pub fn columns(sides: &[u32], stop: &AtomicBool) -> Result<Columns> {
        let mut columns = Columns::new(Self::new(MIN_SIDES)?.to_row().keys());
        for &n in sides.iter().take_while(|_| !stop.load(Ordering::Relaxed)) {
            columns.push(&Self::new(n)?.to_row());
        }
        Ok(columns)
    }
}

/// C_n and the four moments at one n.
#[derive(Serialize, Deserialize)]
struct Solved {
    n: u32,
    values: Moments<f64>,
    /// The largest relative error among the values.
    error: f64,
}

impl Solved {
    fn to_exact(&self, variances: RelativeVariances) -> Exact {
        let Moments { plain: c_n, perimeter, perimeter2, area, area2 } = self.values;
        let p_n = prefactor::times_p0(c_n, self.n);
        Exact {
            n: self.n,
            c_n,
            log10_p: libm::log10(p_n.mantissa) + p_n.exponent as f64,
            p_mantissa: p_n.mantissa,
            p_exponent: p_n.exponent,
            perimeter,
            perimeter2,
            perimeter_rms: perimeter * variances.perimeter.sqrt(),
            area,
            area2,
            area_rms: area * variances.area.sqrt(),
            relative_error: self.error + ROUNDING,
        }
    }
}

/// What the solver finds, and what `data/exact.json` holds.
#[derive(Serialize, Deserialize)]
pub struct Solution {
    /// The relative error that was asked for.
    pub accuracy: f64,
    /// The operator's values, for each n from 3 on.
    rows: Vec<Solved>,
    series: Series,
    /// The series with fewer levels and terms. Its distance from `series` is taken as the error.
    coarse_series: Series,
    shortfall: Shortfall,
}

impl Solution {
    /// The solution that is built in, from `data/exact.json`.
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
        let truncation = values.largest_difference(self.coarse_series.at(n));
        Solved { n, values, error: truncation + self.shortfall.at(n) }
    }

    /// The values for cells with n sides: from the operator where it reaches, and from the series beyond.
    pub fn at(&self, n: u32) -> Result<Exact> {
        check_sides(n)?;
        Ok(match self.rows.get((n - MIN_SIDES) as usize) {
            Some(row) => row.to_exact(RelativeVariances::of(row.values)),
            None => self.by_series(n).to_exact(self.series.relative_variances(n)),
        })
    }

    /// The coefficients of the series in 1/n, as far as refining it leaves them within the accuracy.
    pub fn coefficients(&self) -> Vec<Coefficient> {
        let orders = self.coarse_series.terms.len() - 1;
        let fine = coefficients::named(&self.series, orders);
        let coarse = coefficients::named(&self.coarse_series, orders);
        let mut settled = Vec::new();
        for (fine, coarse) in fine.into_iter().zip(coarse) {
            if (fine.value / coarse.value - 1.0).abs() < self.accuracy {
                settled.push(fine);
            }
        }
        settled
    }
}
