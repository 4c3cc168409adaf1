//! The laws of a cell's area and perimeter. The method is in `docs/theory/laws.md`.

pub(crate) mod atlas;
mod component;
mod curve;
mod mixture;
mod part;
mod quantity;
pub mod record;
pub mod set;
mod statistics;
mod tail;
#[cfg(test)]
mod tests;
mod trust;

use std::fmt;
use std::sync::Arc;

use rand::distr::{Distribution, Open01};
use rand::{Rng, RngExt};

use crate::error::Result;
use crate::monte_carlo::tally::Estimate;
use curve::{Curve, LARGEST};
pub use quantity::Quantity;
use tail::Tail;
use trust::Errors;

/// The probability distribution of the area or the perimeter, which [`Record::law`](crate::Record::law) gives.
///
/// Its functions take any `f64`. They give NaN for NaN, and the limiting values below 0 and at infinity.
/// They give a value even where the data cannot support one: [`Law::check`] tells where that is.
///
/// ```
/// use pvmc_mpi::{Quantity, Record};
///
/// let hexagons = Record::shipped()?.law(Quantity::Area, Some(6), 2.5)?;
/// let x = hexagons.ppf(0.01);
/// hexagons.check(x)?;
/// assert!((hexagons.cdf(x) - 0.01).abs() < 1e-12);
/// assert_eq!((hexagons.quantity(), hexagons.sides(), hexagons.density()), (Quantity::Area, Some(6), 2.5));
/// # Ok::<(), pvmc_mpi::Error>(())
/// ```
#[derive(Clone)]
pub struct Law {
    quantity: Quantity,
    sides: Option<u32>,
    curve: Arc<Curve>,
    density: f64,
    /// With `power`, it takes a value x to the variable of the curve: `ln z = ln_scale + power · ln x`.
    ln_scale: f64,
    power: f64,
}

impl fmt::Debug for Law {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Law")
            .field("quantity", &self.quantity)
            .field("sides", &self.sides)
            .field("density", &self.density)
            .finish_non_exhaustive()
    }
}

/// Draws independent values, by [`Law::ppf`], from any generator of `rand` 0.10.
///
/// ```
/// use rand::{RngExt, SeedableRng};
///
/// let area = pvmc_mpi::Record::shipped()?.law(pvmc_mpi::Quantity::Area, None, 1.0)?;
/// let sum: f64 = rand_chacha::ChaCha8Rng::seed_from_u64(1).sample_iter(&area).take(10_000).sum();
/// // The sum's standard deviation is 53.
/// assert!((sum - 10_000.0).abs() < 4.0 * 53.0);
/// # Ok::<(), pvmc_mpi::Error>(())
/// ```
impl Distribution<f64> for Law {
    fn sample<R: Rng + ?Sized>(&self, random: &mut R) -> f64 {
        self.ppf(random.sample(Open01))
    }
}

impl Law {
    fn new(quantity: Quantity, sides: Option<u32>, curve: Arc<Curve>) -> Self {
        let ln_scale = quantity.z_scale().ln();
        Self { quantity, sides, curve, density: 1.0, ln_scale, power: quantity.z_power() }
    }

    /// Whether this is the law of the area or of the perimeter.
    pub fn quantity(&self) -> Quantity {
        self.quantity
    }

    /// The number of sides of the cells that this law describes, or `None` for all cells.
    pub fn sides(&self) -> Option<u32> {
        self.sides
    }

    /// The particles per unit area.
    pub fn density(&self) -> f64 {
        self.density
    }

    /// The law of the same quantity and cells, for particles of another density.
    pub(crate) fn at_density(&self, density: f64) -> Self {
        Self { density, ln_scale: self.quantity.z_scale().ln() + density.ln(), ..self.clone() }
    }

    /// The logarithm of the factor by which this density multiplies the quantity.
    pub(crate) fn ln_unit(&self) -> f64 {
        -self.density.ln() / self.power
    }

    /// Takes an estimate of the quantity to this power from unit density to this one.
    pub(crate) fn scaled(&self, found: Estimate, order: u32) -> Estimate {
        // In two steps, as the whole factor may be out of range where the result is not.
        let half = self.density.powf(-0.5 * f64::from(order) / self.power);
        found.times(half).times(half)
    }

    fn ln_z(&self, x: f64) -> f64 {
        self.ln_scale + self.power * x.max(0.0).ln()
    }

    fn x(&self, ln_z: f64) -> f64 {
        ((ln_z - self.ln_scale) / self.power).exp()
    }

    fn tail(&self, tail: Tail, x: f64) -> f64 {
        if x.is_nan() {
            return x;
        }
        let (smaller, ln_smaller) = self.curve.smaller_tail(self.ln_z(x));
        if smaller == tail { ln_smaller.exp() } else { 1.0 - ln_smaller.exp() }
    }

    fn ln_tail(&self, tail: Tail, x: f64) -> f64 {
        if x.is_nan() { x } else { self.curve.ln_tail(tail, self.ln_z(x)) }
    }

    fn invert(&self, tail: Tail, probability: f64) -> f64 {
        if !(0.0..=1.0).contains(&probability) {
            return f64::NAN;
        }
        match (tail, probability) {
            (Tail::Lower, 0.0) | (Tail::Upper, 1.0) => 0.0,
            (Tail::Lower, 1.0) | (Tail::Upper, 0.0) => f64::INFINITY,
            _ => self.x(self.curve.invert(tail, probability)),
        }
    }

    /// The probability density at `x`.
    ///
    /// ```
    /// # let area = pvmc_mpi::Record::shipped()?.law(pvmc_mpi::Quantity::Area, None, 1.0)?;
    /// assert!((area.pdf(1.0) - 0.73).abs() < 0.01);
    /// # Ok::<(), pvmc_mpi::Error>(())
    /// ```
    pub fn pdf(&self, x: f64) -> f64 {
        self.ln_pdf(x).exp()
    }

    /// The natural logarithm of the probability density at `x`. It stays accurate where [`Law::pdf`] underflows.
    ///
    /// ```
    /// # let area = pvmc_mpi::Record::shipped()?.law(pvmc_mpi::Quantity::Area, None, 1.0)?;
    /// assert_eq!(area.pdf(1e-200), 0.0);
    /// assert!(area.ln_pdf(1e-200) > -920.0);
    /// # Ok::<(), pvmc_mpi::Error>(())
    /// ```
    pub fn ln_pdf(&self, x: f64) -> f64 {
        if x.is_nan() {
            return x;
        }
        if x <= 0.0 {
            return f64::NEG_INFINITY;
        }
        // The curve has the density of ln z, and d(ln z)/dx is power/x.
        self.curve.ln_density(self.ln_z(x)) + self.power.ln() - x.ln()
    }

    /// The lower tail: the probability of a value below `x`.
    ///
    /// ```
    /// # let area = pvmc_mpi::Record::shipped()?.law(pvmc_mpi::Quantity::Area, None, 1.0)?;
    /// assert!((area.cdf(0.1) - 1.96e-3).abs() < 1e-5);
    /// # Ok::<(), pvmc_mpi::Error>(())
    /// ```
    pub fn cdf(&self, x: f64) -> f64 {
        self.tail(Tail::Lower, x)
    }

    /// The natural logarithm of the probability of a value below `x`. It stays accurate where [`Law::cdf`] underflows.
    ///
    /// ```
    /// # let area = pvmc_mpi::Record::shipped()?.law(pvmc_mpi::Quantity::Area, None, 1.0)?;
    /// assert!((area.ln_cdf(1e-200) + 1380.99).abs() < 0.01);
    /// # Ok::<(), pvmc_mpi::Error>(())
    /// ```
    pub fn ln_cdf(&self, x: f64) -> f64 {
        self.ln_tail(Tail::Lower, x)
    }

    /// The upper tail: the probability of a value above `x`.
    ///
    /// ```
    /// # let area = pvmc_mpi::Record::shipped()?.law(pvmc_mpi::Quantity::Area, None, 1.0)?;
    /// assert!((area.sf(4.0) - 1.725e-4).abs() < 1e-7);
    /// # Ok::<(), pvmc_mpi::Error>(())
    /// ```
    pub fn sf(&self, x: f64) -> f64 {
        self.tail(Tail::Upper, x)
    }

    /// The natural logarithm of the probability of a value above `x`. It stays accurate where [`Law::sf`] underflows.
    ///
    /// ```
    /// # let area = pvmc_mpi::Record::shipped()?.law(pvmc_mpi::Quantity::Area, None, 1.0)?;
    /// assert!((area.ln_sf(30.0) + 101.74).abs() < 0.02);
    /// # Ok::<(), pvmc_mpi::Error>(())
    /// ```
    pub fn ln_sf(&self, x: f64) -> f64 {
        self.ln_tail(Tail::Upper, x)
    }

    /// The value with this probability below it, or NaN if that is not between 0 and 1.
    ///
    /// ```
    /// # let area = pvmc_mpi::Record::shipped()?.law(pvmc_mpi::Quantity::Area, None, 1.0)?;
    /// assert!((area.cdf(area.ppf(1e-30)) / 1e-30 - 1.0).abs() < 1e-9);
    /// # Ok::<(), pvmc_mpi::Error>(())
    /// ```
    pub fn ppf(&self, probability: f64) -> f64 {
        self.invert(Tail::Lower, probability)
    }

    /// The value with this probability above it, or NaN if that is not between 0 and 1.
    ///
    /// ```
    /// # let area = pvmc_mpi::Record::shipped()?.law(pvmc_mpi::Quantity::Area, None, 1.0)?;
    /// assert!((area.sf(area.isf(1e-30)) / 1e-30 - 1.0).abs() < 1e-9);
    /// # Ok::<(), pvmc_mpi::Error>(())
    /// ```
    pub fn isf(&self, probability: f64) -> f64 {
        self.invert(Tail::Upper, probability)
    }

    /// The standard error of the smaller tail at `x`, divided by that tail. It is 0 where the tail is exactly 0.
    ///
    /// ```
    /// # let area = pvmc_mpi::Record::shipped()?.law(pvmc_mpi::Quantity::Area, None, 1.0)?;
    /// assert!(area.relative_error(4.0) < 1e-4);
    /// # Ok::<(), pvmc_mpi::Error>(())
    /// ```
    pub fn relative_error(&self, x: f64) -> f64 {
        self.errors(x).tail
    }

    /// Gives [`Error::Untrusted`](crate::Error::Untrusted) if `x` is too far into a tail for the size of the run, or needs an n that the run lacks.
    ///
    /// ```
    /// # let area = pvmc_mpi::Record::shipped()?.law(pvmc_mpi::Quantity::Area, None, 1.0)?;
    /// assert!(area.check(30.0).is_ok());
    /// assert!(area.check(1e4).is_err());
    /// # Ok::<(), pvmc_mpi::Error>(())
    /// ```
    pub fn check(&self, x: f64) -> Result<()> {
        self.relative_errors(x).map(drop)
    }

    /// The warning of a row that this law is made from, if one has any. It concerns the errors, not the values.
    ///
    /// ```
    /// # let area = pvmc_mpi::Record::shipped()?.law(pvmc_mpi::Quantity::Area, None, 1.0)?;
    /// assert_eq!(area.warning(), None);
    /// # Ok::<(), pvmc_mpi::Error>(())
    /// ```
    pub fn warning(&self) -> Option<&str> {
        self.curve.mixture.samples().find_map(|sample| sample.warning.as_deref())
    }

    fn errors(&self, x: f64) -> Errors {
        if x.is_nan() {
            return Errors { density: x, tail: x, verdict: Ok(()) };
        }
        let ln_z = self.ln_z(x);
        if ln_z.is_infinite() {
            // At 0 and at infinity the values are exact.
            return Errors { density: 0.0, tail: 0.0, verdict: Ok(()) };
        }
        if ln_z >= LARGEST {
            let verdict = Err(trust::too_far(f64::INFINITY));
            return Errors { density: f64::NAN, tail: f64::NAN, verdict };
        }
        trust::errors(self.quantity, &self.curve.mixture, ln_z)
    }

    /// The relative errors of the density and of the smaller tail at `x`, if the values there can be trusted.
    pub(crate) fn relative_errors(&self, x: f64) -> Result<[f64; 2]> {
        let Errors { density, tail, verdict } = self.errors(x);
        verdict.map(|()| [density, tail])
    }

    /// For each n that matters at `x`, what it adds to the density.
    pub(crate) fn parts(&self, x: f64) -> impl Iterator<Item = (u32, f64)> {
        let contributions = self.curve.mixture.at(self.ln_z(x)).contributions.into_iter();
        contributions.map(move |own| (own.component.n(), own.ln_sums.density.exp() * self.power / x))
    }

    /// The sum of the p_n that the law of all cells was divided by.
    pub(crate) fn total(&self) -> Estimate {
        self.curve.mixture.total
    }
}
