//! The numbers that sum up a law, each with its error.

use super::{Law, trust};
use crate::error::{Error, Result};
use crate::math::gamma::{GammaLaw, ln_half_step};
use crate::monte_carlo::tally::Estimate;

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

    /// The mean of the quantity to this power. It is [`Error::Untrusted`] if it needs an n that the run lacks.
    ///
    /// ```
    /// # let area = pvmc_mpi::Record::shipped()?.law(pvmc_mpi::Quantity::Area, None, 1.0)?;
    /// assert!((area.moment(2)?.value - 1.280176).abs() < 1e-5);
    /// # Ok::<(), pvmc_mpi::Error>(())
    /// ```
    pub fn moment(&self, order: u32) -> Result<Estimate> {
        const HIGHEST: u32 = 40;
        match order {
            0 => Ok(Estimate::exact(1.0)),
            1..=HIGHEST => self.mean_of(|moment| moment(order), order),
            _ => Err(Error::input(format!("moments are given up to order {HIGHEST}, not {order}"))),
        }
    }

    /// The mean of a linear combination of moments at unit density, as a power `highest` of the quantity at this one.
    fn mean_of(&self, combine: impl Fn(&dyn Fn(u32) -> f64) -> f64, highest: u32) -> Result<Estimate> {
        let unit = self.at_density(1.0);
        // The moment over the sizes of one shape.
        let moment = |n: u32, ratio: f64, order: u32| {
            let (whole, sides) = (order / self.power as u32, f64::from(n));
            let half = if whole * self.power as u32 == order {
                1.0
            } else {
                (sides + f64::from(whole)).sqrt() * ln_half_step(n + whole).exp()
            };
            (0..whole).map(|step| sides + f64::from(step)).product::<f64>()
                * half
                * unit.x(-ratio.ln()).powi(order as i32)
        };
        let mixture = &self.curve.mixture;
        let found = mixture.mean(highest, |n, ratio| combine(&|order| moment(n, ratio, order)));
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
        let (mut ln_z, mut sd) = (self.ln_z(self.ppf(0.45)), 0.0);
        for _ in 0..6 {
            // The first two derivatives of the density by ln z, up to a common factor.
            let [slope, curvature] = [1, 2].map(|order| {
                self.curve.mixture.mean(2, |n, ratio| {
                    let y = ln_z.exp() * ratio;
                    let growth = f64::from(n) - y - 1.0 / self.power;
                    GammaLaw::new(n).ln_density(y, y.ln()).exp()
                        * if order == 1 { growth } else { growth * growth - y }
                })
            });
            (ln_z, sd) = (ln_z - slope.value / curvature.value, slope.sd / curvature.value.abs());
        }
        let value = self.x(ln_z);
        self.check(value).map(|()| Estimate { value, sd: value * sd / self.power })
    }

    /// The value with this probability below it, as [`Law::ppf`] gives it, but with its error.
    ///
    /// It is [`Error::Input`] unless the probability lies strictly between 0 and 1, and [`Error::Untrusted`] where [`Law::check`] is.
    ///
    /// ```
    /// # let area = pvmc_mpi::Record::shipped()?.law(pvmc_mpi::Quantity::Area, None, 1.0)?;
    /// assert!((area.quantile(0.5)?.value - 0.91055).abs() < 1e-5 && area.quantile(1.0).is_err());
    /// # Ok::<(), pvmc_mpi::Error>(())
    /// ```
    pub fn quantile(&self, probability: f64) -> Result<Estimate> {
        if !(probability > 0.0 && probability < 1.0) {
            return Err(Error::input(format!(
                "a probability must lie strictly between 0 and 1, not {probability}"
            )));
        }
        let value = self.ppf(probability);
        let [_, error] = self.relative_errors(value)?;
        Ok(Estimate {
            value,
            sd: error * (probability.min(1.0 - probability).ln() - self.ln_pdf(value)).exp(),
        })
    }
}
