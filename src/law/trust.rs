//! The error of a law's value, and the two rules by which a value is withheld. `docs/theory/laws.md` derives them.
//!
//! The error is the scatter of the groups, plus what the groups cannot see: the shapes that are too rare to have
//! been drawn, and the binning. A value is withheld if
//!
//! 1. the n that the run lacks could add more than that error, or
//! 2. fewer than [`FEWEST_CARRIERS`] shapes are expected to carry it.
//!
//! The rare shapes and the carriers are worked out from n, the point and the number of attempts. A rule that looked
//! at the scatter would favour the runs that missed the rare shapes, and those come out too low.

use std::f64::consts::LN_10;

use libm::{exp, log};

use super::Quantity;
use super::component::Contribution;
use super::mixture::{Evaluation, Mixture};
use super::tail::Tail;
use crate::error::{Error, Result};
use crate::math::gamma::GammaLaw;
use crate::monte_carlo::sampler::normalisation::{limit_of_c_n, log10_p0};

/// With fewer shapes to carry it, a value's scatter is too skewed for a standard error to describe it.
const FEWEST_CARRIERS: f64 = 100.0;
/// A kind of shape that was never drawn may still be expected three times, at 95% confidence.
const UNSEEN_SHAPES: f64 = 3.0;
/// The largest [`mode_variance`]. In the Gaussian limit, P(n t > u) falls as `exp(−u / SOFTEST_MODE)`.
const SOFTEST_MODE: f64 = 0.75;
/// Modes above this one are too stiff to matter in any tail that a float can hold.
const MOST_MODES: u32 = 1000;
/// Terms that are steeper than this between nodes count as carried by a single shape.
const MOST_STEEPNESS: f64 = 1.4;
/// A refusal says how many times longer the run would have to be, if that factor is below this.
const MOST_ADVISED_FACTOR: f64 = 100.0;

/// What mode q of the outline adds to the mean of n t, in the Gaussian limit.
fn mode_variance(quantity: Quantity, q: f64) -> f64 {
    let of_radius = 3.0 / (q.powi(4) - q * q + 4.0);
    match quantity {
        Quantity::Area => q * q * of_radius,
        Quantity::Perimeter => of_radius,
    }
}

/// The sample of one n, and a point on its law.
struct Setting {
    quantity: Quantity,
    n: u32,
    /// The effective number of shapes that its attempts are expected to give.
    shapes: f64,
    /// The point, as z over the mean z of this n.
    size: f64,
}

impl Setting {
    /// How many of the shapes carry the value. Above the mean, that is an ever smaller number of round ones.
    fn carriers(&self) -> f64 {
        let share = |q: u32| {
            let tilt = (self.size - 1.0).max(0.0) * mode_variance(self.quantity, q.into());
            (1.0 + 2.0 * tilt) / (1.0 + tilt).powi(2)
        };
        self.shapes * (1..self.n.min(MOST_MODES)).map(share).product::<f64>()
    }

    /// The share of the lower tail that is owed to shapes more elongated than any in the sample.
    /// At large n it is `shapes^(3f/4 − 1)`, with `f = 1 − size`. The three offsets of n are fitted to short runs.
    fn missed_needles(&self) -> f64 {
        let n = f64::from(self.n);
        let harmless_sides = match self.quantity {
            Quantity::Area => 3.0,
            Quantity::Perimeter => 10.0,
        };
        let at_size_zero = (1.0 - harmless_sides / n).max(0.0) * self.shapes.powf(SOFTEST_MODE - 1.0);
        // The `1 + t` of the most elongated shape, over a typical one.
        let reach = self.shapes.powf(SOFTEST_MODE / (n - 1.5));
        at_size_zero * exp(-n * self.size * (reach - 1.0))
    }
}

/// A bound on the relative error of binning. It is measured on triangles, whose law has the sharpest edge.
fn binning_error(steepness: f64) -> f64 {
    const AT_UNIT_STEEPNESS: f64 = 2e-5;
    const POWER: f64 = 7.5;
    AT_UNIT_STEEPNESS * steepness.min(MOST_STEEPNESS).powf(POWER)
}

/// The relative errors of the density and of the smaller tail, and whether those may be given.
pub struct Errors {
    pub density: f64,
    pub tail: f64,
    pub verdict: Result<()>,
}

/// The errors of a mixture at one point, and the verdict of the two rules there.
pub fn errors(quantity: Quantity, mixture: &Mixture, ln_z: f64) -> Errors {
    let found = mixture.at(ln_z);
    let tail = found.ln_values.smaller_tail();
    let ln_density = found.ln_values.density;
    let ln_tail = *found.ln_values.tail(tail);
    let mut density_variance = 0.0;
    let mut tail_variance = 0.0;
    // The relative error that the groups cannot see.
    let mut unseen = 0.0;
    // The share of the tail that one shape makes up.
    let mut per_carrier = 0.0;
    for Contribution { component, terms, ln_sums, steepness } in &found.contributions {
        density_variance += component.variance(&terms.density, ln_density);
        tail_variance += component.variance(terms.tail(tail), ln_tail);
        let share = exp(ln_sums.tail(tail) - ln_tail);
        if share != 0.0 {
            let sample = &component.sample;
            let size = exp(ln_z) / sample.part.mean_z();
            let setting = Setting { quantity, n: component.n(), shapes: sample.shapes, size };
            let carriers = if *steepness <= MOST_STEEPNESS { setting.carriers() } else { 1.0 };
            per_carrier += share / carriers;
            unseen +=
                share * (UNSEEN_SHAPES / carriers + setting.missed_needles() + binning_error(*steepness));
        }
    }
    let error = tail_variance.sqrt() + unseen;
    let verdict =
        check_absent(mixture, error.min(1.0), |n| absent_share(n, &found)).and(check_carriers(per_carrier));
    Errors { density: density_variance.sqrt() + unseen, tail: error, verdict }
}

/// Refuses a value of which one shape would make up too large a share.
fn check_carriers(per_carrier: f64) -> Result<()> {
    if per_carrier <= 1.0 / FEWEST_CARRIERS { Ok(()) } else { Err(too_far(per_carrier)) }
}

/// The refusal of a value of which one shape would make up this share.
pub fn too_far(per_carrier: f64) -> Error {
    let factor = (per_carrier * FEWEST_CARRIERS).ceil();
    let advice = if factor < MOST_ADVISED_FACTOR {
        format!("about {factor} times its attempts would reach it")
    } else {
        "ask for a value nearer the mean".into()
    };
    Error::Untrusted(format!(
        "this lies so far into the tail that the run has too few cells like it; {advice}"
    ))
}

/// Refuses a mean with this relative error if the absent n could change it by more.
/// `bound(n)` is at least the mean for that n over the mean for all.
pub fn check_mean(mixture: &Mixture, error: f64, bound: impl Fn(u32) -> f64) -> Result<()> {
    check_absent(mixture, error, |n| exp(ln_most_probability(n) + log(bound(n).max(1.0))))
}

/// Refuses a value with this relative error if the absent n together could change it by more.
/// `share(n)` bounds the relative change that an absent n could make. The one that could make most is named.
fn check_absent(mixture: &Mixture, error: f64, share: impl Fn(u32) -> f64) -> Result<()> {
    let shares: Vec<(u32, f64)> = mixture.absent.iter().map(|&n| (n, share(n))).collect();
    let total: f64 = shares.iter().map(|(_, share)| share).sum();
    let largest = shares.iter().max_by(|(_, a), (_, b)| a.total_cmp(b));
    match largest {
        Some((n, _)) if total > error => Err(Error::Untrusted(format!(
            "this value needs the laws of n = {n}, which the run lacks or has too few attempts for"
        ))),
        _ => Ok(()),
    }
}

/// A bound on ln p_n, which rests on C_n < C.
fn ln_most_probability(n: u32) -> f64 {
    LN_10 * log10_p0(n) + log(limit_of_c_n())
}

/// The most by which an absent n could change the smaller tail, as a share of it. Circles have the heaviest upper
/// tail, and the lower tail is taken to be no heavier than that of the nearest smaller n.
fn absent_share(n: u32, found: &Evaluation) -> f64 {
    let tail = found.ln_values.smaller_tail();
    let gamma = GammaLaw::new(n);
    let z = exp(found.ln_z);
    // A bound on the logarithm of this tail among the cells with n sides.
    let ln_own = match tail {
        Tail::Lower => match found.contributions.iter().rfind(|smaller| smaller.component.n() < n) {
            Some(Contribution { component, ln_sums, .. }) => {
                ln_sums.lower - component.ln_factor - log(component.mass)
            }
            None => 0.0,
        },
        Tail::Upper if z < f64::from(n) => 0.0,
        Tail::Upper => gamma.ln_density(z, found.ln_z) + log(gamma.tail_over_density(z)),
    };
    exp(ln_most_probability(n) + (ln_own - found.ln_values.tail(tail)).max(0.0))
}
