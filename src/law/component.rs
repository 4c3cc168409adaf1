//! What the cells of one n add to a law: a sum of Gamma laws, one for each node of `1 + t`.

use std::sync::Arc;

use libm::{exp, expm1, log, log1p};

use super::part::Sample;
use super::tail::{Functions, Tail};
use crate::math::gamma::GammaLaw;
use crate::monte_carlo::measure::laws::STEP;

/// Keeps a term finite on the few nodes that sharpening adds at each end, which alone can exceed the unit.
const LARGEST_LN_TERM: f64 = 300.0;
/// At about this steepness the nodes are too coarse to be sharpened, and their sum could even turn negative.
const FADE_STEEPNESS: f64 = 1.7;
/// The power of the steepness with which sharpening fades. It is so high that no trusted value is touched much.
const FADE_POWER: i32 = 24;
/// With less fading than this, the sharpened sum stands alone.
const LEAST_FADING: f64 = 1e-18;
/// With more fading than this, the unsharpened sum stands alone.
const MOST_FADING: f64 = 700.0;

/// `1 + t` at one node, and its logarithm.
#[derive(Clone, Copy)]
struct Ratio {
    value: f64,
    ln: f64,
}

/// The cells of one n, as a term of a mixture.
pub struct Component {
    pub sample: Arc<Sample>,
    /// The logarithm of the factor that turns the masses of the nodes into probabilities.
    pub ln_factor: f64,
    /// The sum of the masses of the nodes.
    pub mass: f64,
    gamma: GammaLaw,
    /// `1 + t` at each node.
    ratios: Vec<Ratio>,
}

/// One function's values at the nodes.
pub struct Terms {
    values: Vec<f64>,
    /// The logarithm of the unit of the values, if they need one so as not to underflow.
    ln_unit: Option<f64>,
}

/// A component at one point.
pub struct Contribution<'a> {
    pub component: &'a Component,
    pub terms: Functions<Terms>,
    /// The logarithms of what the component adds to the law.
    pub ln_sums: Functions<f64>,
    /// By how much the logarithm of the density changes from one node to the next, where most of it comes from.
    pub steepness: f64,
}

impl Component {
    pub fn new(sample: &Arc<Sample>, ln_factor: f64) -> Self {
        Self {
            sample: Arc::clone(sample),
            ln_factor,
            mass: sample.part.mass(),
            gamma: GammaLaw::new(sample.part.n),
            ratios: sample.part.ratios().map(|value| Ratio { value, ln: log(value) }).collect(),
        }
    }

    pub fn n(&self) -> u32 {
        self.sample.part.n
    }

    pub fn ratios(&self) -> impl Iterator<Item = f64> {
        self.ratios.iter().map(|ratio| ratio.value)
    }

    /// The density and both tails of each node's Gamma law, at this point.
    fn terms(&self, ln_z: f64) -> Functions<Terms> {
        let z = exp(ln_z);
        let n = f64::from(self.n());
        let ln_density = |ratio: &Ratio| self.gamma.ln_density(z * ratio.value, ln_z + ratio.ln);
        let smaller_tail = |ratio: &Ratio| if z * ratio.value < n { Tail::Lower } else { Tail::Upper };
        let nodes = self.ratios.iter().zip(self.sample.part.spreads());
        let occupied: Vec<&Ratio> =
            nodes.filter(|&(_, spread)| spread > 0.0).map(|(ratio, _)| ratio).collect();

        // The unit is the largest density at any node.
        let ln_unit = occupied.iter().map(|ratio| ln_density(ratio)).fold(f64::MIN, f64::max);
        let unit = exp(ln_unit);
        let densities: Vec<f64> =
            self.ratios.iter().map(|ratio| exp((ln_density(ratio) - ln_unit).min(LARGEST_LN_TERM))).collect();
        let small =
            |(ratio, density): (&Ratio, &f64)| density * self.gamma.tail_over_density(z * ratio.value);
        let small_tails: Vec<f64> = self.ratios.iter().zip(&densities).map(small).collect();

        let of_tail = |tail: Tail| {
            // A tail needs the unit only if it is the smaller one at every node.
            let has_unit = occupied.iter().all(|ratio| smaller_tail(ratio) == tail);
            let at_node = |(ratio, &small): (&Ratio, &f64)| {
                let is_smaller = smaller_tail(ratio) == tail;
                if has_unit {
                    if is_smaller { small } else { 1.0 / unit - small }
                } else if is_smaller {
                    small * unit
                } else {
                    1.0 - small * unit
                }
            };
            let values = self.ratios.iter().zip(&small_tails).map(at_node).collect();
            Terms { values, ln_unit: has_unit.then_some(ln_unit) }
        };
        let lower = of_tail(Tail::Lower);
        let upper = of_tail(Tail::Upper);
        Functions { density: Terms { values: densities, ln_unit: Some(ln_unit) }, lower, upper }
    }

    /// The change of ln(density) from one node to the next, averaged by what each node adds to the density.
    fn steepness(&self, z: f64, density: &Terms) -> f64 {
        let shares = || self.sample.part.spreads().zip(&density.values).map(|(spread, term)| spread * term);
        let slopes = self.ratios().map(|ratio| (z * ratio - f64::from(self.n())) * (1.0 - 1.0 / ratio));
        let total: f64 = shares().zip(slopes).map(|(share, slope)| share * slope).sum();
        STEP * (total / shares().sum::<f64>()).abs()
    }

    /// The logarithm of the factor that takes a sum of masses times these terms to its part of the law.
    fn ln_scale(&self, terms: &Terms) -> f64 {
        self.ln_factor + terms.ln_unit.unwrap_or(0.0)
    }

    /// The logarithm of what the terms add up to. As they get too steep, the sharpened sum gives way smoothly
    /// to the unsharpened one, divided by what the cubic B-spline does to an exponential.
    fn ln_sum(&self, terms: &Terms, steepness: f64) -> f64 {
        let sharp = self.sample.part.sum(terms.values.iter().copied());
        let fading = (steepness / FADE_STEEPNESS).powi(FADE_POWER);
        if fading < LEAST_FADING {
            return self.ln_scale(terms) + log(sharp);
        }
        let unsharpened: f64 =
            self.sample.part.spreads().zip(&terms.values).map(|(spread, term)| spread * term).sum();
        let half = 0.5 * steepness;
        // The B-spline multiplies an exponential by (sinh(half) / half)⁴.
        let ln_spline_gain = 4.0 * (half + log(-0.5 * expm1(-2.0 * half) / half));
        let ln_rough = log(unsharpened) - ln_spline_gain;
        let ratio = if fading < MOST_FADING { (sharp / exp(ln_rough)).max(0.0) } else { 1.0 };
        self.ln_scale(terms) + ln_rough + log1p(exp(-fading) * (ratio - 1.0))
    }

    pub fn at(&self, ln_z: f64) -> Contribution<'_> {
        let terms = self.terms(ln_z);
        let steepness = self.steepness(exp(ln_z), &terms.density);
        let lower_is_large = terms.lower.ln_unit.is_none()
            && self.sample.part.sum(terms.lower.values.iter().copied()) > 0.5 * self.mass;
        // The large tail is nearly 1 at every node, however steep the density is.
        let ln_tail = |tail: Tail| {
            let is_flat = terms.tail(tail).ln_unit.is_none() && lower_is_large == (tail == Tail::Lower);
            self.ln_sum(terms.tail(tail), if is_flat { 0.0 } else { steepness })
        };
        let ln_sums = Functions {
            density: self.ln_sum(&terms.density, steepness),
            lower: ln_tail(Tail::Lower),
            upper: ln_tail(Tail::Upper),
        };
        Contribution { component: self, terms, ln_sums, steepness }
    }

    /// What the scatter of this component's groups adds to the relative variance of a value, to which it gave these terms.
    pub fn variance(&self, terms: &Terms, ln_value: f64) -> f64 {
        let scale = exp(self.ln_scale(terms) - ln_value);
        // This is subtracted from each term because the law is divided by its total.
        let factor = exp(self.ln_factor);
        self.sample.part.variance(terms.values.iter().map(|term| term * scale - factor))
    }
}
