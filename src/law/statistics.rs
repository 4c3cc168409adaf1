//! The numbers that sum up a law, each with its error.

use super::{Law, trust};
use crate::error::{Error, Result};
use crate::math::gamma::{GammaLaw, ln_half_step};
use crate::monte_carlo::tally::Estimate;

/// The highest order of a moment that is given.
const HIGHEST_ORDER: u32 = 40;
/// The search for the mode starts at this quantile. The laws lean to the right, so the mode is below the median.
const QUANTILE_NEAR_MODE: f64 = 0.45;
/// The steps of Newton's method from that start to the mode.
const MODE_STEPS: usize = 6;

impl Law {
    /// The mean. It is [`Error::Untrusted`] if it needs an n that the run lacks.
    ///
    /// ```
    /// # let area = pvmc_mpi::Record::shipped()?.law(pvmc_mpi::Quantity::Area, None, 1.0)?;
    /// assert!((area.mean()?.value - 1.0).abs() < 1e-6);
    /// # Ok::<(), pvmc_mpi::Error>(())
    /// ```
    pub fn mean(&self) -> Result<Estimate> {
        self.moment(1)
    }

    /// The mean of the quantity to this power.
    ///
    /// It is [`Error::Input`] above order 40, and [`Error::Untrusted`] if it needs an n that the run lacks.
    ///
    /// ```
    /// # let area = pvmc_mpi::Record::shipped()?.law(pvmc_mpi::Quantity::Area, None, 1.0)?;
    /// assert!((area.moment(2)?.value - 1.280176).abs() < 1e-5);
    /// # Ok::<(), pvmc_mpi::Error>(())
    /// ```
    pub fn moment(&self, order: u32) -> Result<Estimate> {
        match order {
            0 => Ok(Estimate::exact(1.0)),
            1..=HIGHEST_ORDER => self.mean_of(|moment| moment(order), order),
            _ => Err(Error::input(format!("moments are given up to order {HIGHEST_ORDER}, not {order}"))),
        }
    }

    /// The moment of this order over the sizes of one shape, which has n sides and `1 + t = ratio`.
    fn moment_of_shape(&self, n: u32, ratio: f64, order: u32) -> f64 {
        // The mean of Gᵏ is Γ(n + k) / Γ(n). Here k = order / power, which is whole or half-odd.
        let sides = f64::from(n);
        let power = self.power as u32;
        let whole = order / power;
        let whole_steps: f64 = (0..whole).map(|step| sides + f64::from(step)).product();
        let half_step = if order.is_multiple_of(power) {
            1.0
        } else {
            (sides + f64::from(whole)).sqrt() * ln_half_step(n + whole).exp()
        };
        whole_steps * half_step * self.x(-ratio.ln()).powi(order as i32)
    }

    /// The mean of a linear combination of moments, which `combine` forms at unit density from their orders.
    /// The result is scaled to this law's density as the power `highest` of the quantity.
    fn mean_of(&self, combine: impl Fn(&dyn Fn(u32) -> f64) -> f64, highest: u32) -> Result<Estimate> {
        let unit = self.at_density(1.0);
        let moment = |n: u32, ratio: f64, order: u32| unit.moment_of_shape(n, ratio, order);
        let mixture = &self.curve.mixture;
        let found = mixture.mean(highest, |n, ratio| combine(&|order| moment(n, ratio, order)));
        // A circle, whose ratio is 1, has the largest moments of any shape.
        trust::check_mean(mixture, found.relative_error(), |n| moment(n, 1.0, highest) / found.value)?;
        Ok(self.scaled(found, highest))
    }

    /// The variance. It is [`Error::Untrusted`] if it needs an n that the run lacks.
    ///
    /// ```
    /// # let area = pvmc_mpi::Record::shipped()?.law(pvmc_mpi::Quantity::Area, None, 1.0)?;
    /// assert!((area.variance()?.value - 0.280176).abs() < 1e-5);
    /// # Ok::<(), pvmc_mpi::Error>(())
    /// ```
    pub fn variance(&self) -> Result<Estimate> {
        let mean = self.at_density(1.0).moment(1)?.value;
        self.mean_of(|moment| moment(2) - 2.0 * mean * moment(1) + mean * mean, 2)
    }

    /// The most likely value. It is [`Error::Untrusted`] where [`Law::check`] is.
    ///
    /// ```
    /// # let area = pvmc_mpi::Record::shipped()?.law(pvmc_mpi::Quantity::Area, None, 1.0)?;
    /// assert!((area.mode()?.value - 0.72591).abs() < 1e-5);
    /// # Ok::<(), pvmc_mpi::Error>(())
    /// ```
    pub fn mode(&self) -> Result<Estimate> {
        let mut ln_z = self.ln_z(self.ppf(QUANTILE_NEAR_MODE));
        let mut ln_z_sd = 0.0;
        for _ in 0..MODE_STEPS {
            let slope = self.density_derivative(ln_z, |growth, _| growth);
            let curvature = self.density_derivative(ln_z, |growth, y| growth * growth - y);
            ln_z -= slope.value / curvature.value;
            ln_z_sd = slope.sd / curvature.value.abs();
        }
        let value = self.x(ln_z);
        self.check(value)?;
        Ok(Estimate { value, sd: value * ln_z_sd / self.power })
    }

    /// A derivative by ln z of the density of x, up to a factor that is the same for every order.
    ///
    /// `relative(growth, y)` is that derivative for one shape, over its density.
    /// There `y = z (1 + t)`, and `growth` is the slope of the density's logarithm.
    fn density_derivative(&self, ln_z: f64, relative: impl Fn(f64, f64) -> f64) -> Estimate {
        self.curve.mixture.mean(2, |n, ratio| {
            let y = ln_z.exp() * ratio;
            let growth = f64::from(n) - y - 1.0 / self.power;
            let density = GammaLaw::new(n).ln_density(y, y.ln()).exp();
            density * relative(growth, y)
        })
    }

    /// The value with this probability below it, as [`Law::ppf`] gives it, but with its error.
    ///
    /// It is [`Error::Input`] unless the probability lies strictly between 0 and 1, and [`Error::Untrusted`] where [`Law::check`] is.
    ///
    /// ```
    /// # let area = pvmc_mpi::Record::shipped()?.law(pvmc_mpi::Quantity::Area, None, 1.0)?;
    /// assert!((area.quantile(0.5)?.value - 0.91055).abs() < 1e-5);
    /// assert!(area.quantile(1.0).is_err());
    /// # Ok::<(), pvmc_mpi::Error>(())
    /// ```
    pub fn quantile(&self, probability: f64) -> Result<Estimate> {
        if !(probability > 0.0 && probability < 1.0) {
            return Err(Error::input(format!(
                "a probability must lie strictly between 0 and 1, not {probability}"
            )));
        }
        let value = self.ppf(probability);
        let [_, tail_error] = self.relative_errors(value)?;
        // An error of the tail moves the quantile by that error over the density. Both may underflow, so logarithms are used.
        let smaller_tail = probability.min(1.0 - probability);
        let tail_over_density = (smaller_tail.ln() - self.ln_pdf(value)).exp();
        Ok(Estimate { value, sd: tail_error * tail_over_density })
    }
}
