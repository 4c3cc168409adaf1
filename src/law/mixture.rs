//! The law of `z = G / (1 + t)`, where G is a Gamma(n, 1) variate, over the shapes of one n or of all.
//! It is the law of 4A, or of P²/π.

use std::f64::consts::LN_10;
use std::sync::Arc;

use libm::{exp, log, log1p};

use super::component::{Component, Contribution};
use super::part::Sample;
use super::tail::Functions;
use crate::monte_carlo::sampler::MIN_SIDES;
use crate::monte_carlo::sampler::normalisation::log10_p0;
use crate::monte_carlo::tally::Estimate;

/// Cells with more sides than this matter only far beyond any tail that can be sampled.
const LAST_ABSENT: u32 = 200;
/// A term whose logarithm is this far below that of a sum is lost in its rounding.
const NEGLIGIBLE: f64 = -40.0;

/// A law of z, with a component for each n in it.
pub struct Mixture {
    components: Vec<Component>,
    /// The n that belong to the law, but were not sampled.
    pub absent: Vec<u32>,
    /// The sum of the p_n, by which all else is divided.
    pub total: Estimate,
}

/// A mixture at one point.
pub struct Evaluation<'a> {
    pub ln_z: f64,
    /// The contributions of the components that matter here, in order of n.
    pub contributions: Vec<Contribution<'a>>,
    /// The logarithms of the density of ln z and of both tails.
    pub ln_values: Functions<f64>,
}

/// `ln(eᵃ + eᵇ)`, with no overflow.
fn ln_add(a: f64, b: f64) -> f64 {
    let larger = a.max(b);
    if a.min(b) == f64::NEG_INFINITY { larger } else { larger + log1p(exp(-(a - b).abs())) }
}

impl Mixture {
    /// The law of the cells with one number of sides.
    pub fn of_one(sample: &Arc<Sample>) -> Self {
        Self::new(std::slice::from_ref(sample), |_| 0.0, Vec::new())
    }

    /// The law of all cells, from samples that are sorted by n.
    pub fn of_all_cells(samples: &[Arc<Sample>]) -> Self {
        let absent = (MIN_SIDES..=LAST_ABSENT).filter(|&n| samples.iter().all(|sample| sample.part.n != n));
        Self::new(samples, |n| LN_10 * log10_p0(n), absent.collect())
    }

    /// `ln_prior` gives the logarithm of the factor by which the masses of each n count.
    fn new(samples: &[Arc<Sample>], ln_prior: fn(u32) -> f64, absent: Vec<u32>) -> Self {
        let parts = || samples.iter().map(|sample| &sample.part);
        let value: f64 = parts().map(|part| exp(ln_prior(part.n)) * part.mass()).sum();
        let variance: f64 =
            parts().map(|part| exp(2.0 * ln_prior(part.n)) * part.variance(std::iter::repeat(1.0))).sum();
        let ln_total = log(value.max(f64::MIN_POSITIVE));
        let component = |sample: &Arc<Sample>| Component::new(sample, ln_prior(sample.part.n) - ln_total);
        Self {
            components: samples.iter().map(component).collect(),
            absent,
            total: Estimate { value, sd: variance.sqrt() },
        }
    }

    pub fn samples(&self) -> impl Iterator<Item = &Sample> {
        self.components.iter().map(|component| &*component.sample)
    }

    pub fn at(&self, ln_z: f64) -> Evaluation<'_> {
        let mut contributions = Vec::new();
        let mut density = f64::NEG_INFINITY;
        let mut lower = f64::NEG_INFINITY;
        let mut upper = f64::NEG_INFINITY;
        for component in &self.components {
            // Its probability bounds all three of its terms, and falls with n.
            if [density, lower, upper].iter().all(|sum| component.ln_factor < sum + NEGLIGIBLE) {
                break;
            }
            let contribution = component.at(ln_z);
            density = ln_add(density, contribution.ln_sums.density);
            lower = ln_add(lower, contribution.ln_sums.lower);
            upper = ln_add(upper, contribution.ln_sums.upper);
            contributions.push(contribution);
        }
        Evaluation { ln_z, contributions, ln_values: Functions { density, lower, upper } }
    }

    /// The mean of a function of n and of `1 + t`, which grows no faster than n to the power `growth`.
    pub fn mean(&self, growth: u32, of: impl Fn(u32, f64) -> f64) -> Estimate {
        let matters = |component: &&Component| {
            component.ln_factor + f64::from(growth) * log(component.n().into()) > NEGLIGIBLE
        };
        let mut value = 0.0;
        let mut terms = Vec::new();
        for component in self.components.iter().filter(matters) {
            let part = &component.sample.part;
            let factor = exp(component.ln_factor);
            let values: Vec<f64> = component.ratios().map(|ratio| of(part.n, ratio)).collect();
            value += factor * part.sum(values.iter().copied());
            terms.push((part, factor, values));
        }
        // The mean is subtracted from each value because the law is divided by its total.
        let mut variance = 0.0;
        for (part, factor, values) in terms {
            variance += part.variance(values.iter().map(|own| factor * (own - value)));
        }
        Estimate { value, sd: variance.sqrt() }
    }
}
