//! The leading coefficients of an asymptotic series, with the choice of order and range in their errors.
//!
//! Every order and lower cut gets a weight, and is then fitted with one term more than it was
//! weighed with, as the first term that the data cannot see still biases the others. The
//! averages are weighted medians, because a few barely determined fits would swamp a mean.

use serde::Serialize;

use super::least_squares::{Datum, Fit};
use crate::monte_carlo::tally::Estimate;

/// Below this no series in 1/n is of use.
pub const LEAST_N: f64 = 6.0;
/// An extrapolation must reach this far.
pub const NEEDED_N: f64 = 100.0;
pub const NEEDED_POINTS: usize = 8;
/// The largest n must be this many times the smallest, or the terms cannot be told apart.
pub const NEEDED_RANGE: f64 = 4.0;
const MOST_TERMS: usize = 12;

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Term {
    Power(f64),
    Logarithm,
    LogarithmOverN,
}

impl Term {
    fn at(self, n: f64) -> f64 {
        match self {
            Self::Power(power) => n.powf(power),
            Self::Logarithm => n.ln(),
            Self::LogarithmOverN => n.ln() / n,
        }
    }
}

/// An optional first term, then 1, n^(−step), n^(−2·step), …
#[derive(Clone, Copy)]
pub struct Form {
    pub first: Option<Term>,
    pub step: f64,
}

impl Form {
    pub const PLAIN: Self = Self { first: None, step: 1.0 };

    /// The plain series, with one more term that comes first.
    pub const fn with(first: Term) -> Self {
        Self { first: Some(first), step: 1.0 }
    }

    fn term(self, index: usize) -> Term {
        match (self.first, index) {
            (Some(first), 0) => first,
            (first, index) => Term::Power(0.0 - self.step * (index - usize::from(first.is_some())) as f64),
        }
    }
}

#[derive(Clone, Copy, Serialize)]
pub struct Coefficient {
    /// The error includes both parts below.
    #[serde(flatten)]
    pub estimate: Estimate,
    pub statistical_sd: f64,
    /// The scatter among orders and ranges.
    pub choice_sd: f64,
}

impl Coefficient {
    pub fn times(self, factor: f64) -> Self {
        let (statistical_sd, choice_sd) = (self.statistical_sd * factor.abs(), self.choice_sd * factor.abs());
        Self { estimate: self.estimate.times(factor), statistical_sd, choice_sd }
    }
}

/// The fit of greatest weight, and the averages over all.
#[derive(Serialize)]
pub struct Series {
    pub least_n: f64,
    pub terms: Vec<Term>,
    #[serde(flatten)]
    pub best: Fit,
    pub averages: Vec<Coefficient>,
}

/// One order and range, which leaves out the first `cut` points.
#[derive(Clone)]
struct Candidate {
    penalty: f64,
    cut: usize,
    fit: Fit,
}

/// The quantiles of weighted values, given as (value, weight) pairs.
fn quantiles<const N: usize>(pairs: impl Iterator<Item = (f64, f64)>, levels: [f64; N]) -> [f64; N] {
    let mut pairs: Vec<(f64, f64)> = pairs.collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut total = 0.0;
    for pair in &mut pairs {
        total += pair.1;
        pair.1 = total;
    }
    levels.map(|level| pairs[pairs.partition_point(|pair| pair.1 < level * total)].0)
}

impl Series {
    /// `data` is sorted by n. `None` means too few n.
    pub fn fit(data: &[Datum], form: Form, wanted: usize) -> Option<Self> {
        let data: Vec<Datum> =
            data.iter().copied().filter(|(n, y)| *n >= LEAST_N && y.has_error_bar()).collect();
        if data.len() < NEEDED_POINTS || data.last()?.0 < NEEDED_N.max(NEEDED_RANGE * data[0].0) {
            return None;
        }
        let mut cuts: Vec<usize> = (0..data.len()).collect();
        cuts.dedup_by(|next, kept| data[*next].0 < 1.1 * data[*kept].0);
        let fewest = wanted.max(1 + usize::from(form.first.is_some()));
        let mut fits = Vec::new();
        for cut in cuts {
            let fit = |terms: usize| Fit::of(&data[cut..], terms, |index, n| form.term(index).at(n));
            let orders: Vec<Fit> = (fewest..=MOST_TERMS).map_while(fit).collect();
            for pair in orders.windows(2).filter(|pair| pair[1].degrees_of_freedom >= 2) {
                // Akaike's criterion, in which a point left out costs as much as a term (Jay and Neil, 2021).
                let penalty = pair[0].chi2 + 2.0 * (pair[0].coefficients.len() + cut) as f64;
                fits.push(Candidate { penalty, cut, fit: pair[1].clone() });
            }
        }
        let Candidate { penalty: least, cut, fit: best } =
            fits.iter().min_by(|a, b| a.penalty.total_cmp(&b.penalty))?.clone();
        let weights: Vec<f64> =
            fits.iter().map(|candidate| (0.5 * (least - candidate.penalty)).exp()).collect();
        let average = |term: usize| {
            let column = |of: fn(Estimate) -> f64| {
                fits.iter()
                    .map(move |candidate| of(candidate.fit.estimate(term)))
                    .zip(weights.iter().copied())
            };
            let [low, value, high] = quantiles(column(|found| found.value), [0.16, 0.5, 0.84]);
            let ([statistical_sd], choice_sd) =
                (quantiles(column(|found| found.sd), [0.5]), 0.5 * (high - low));
            Coefficient {
                estimate: Estimate { value, sd: statistical_sd.hypot(choice_sd) },
                statistical_sd,
                choice_sd,
            }
        };
        let terms = (0..best.coefficients.len()).map(|index| form.term(index)).collect();
        Some(Self { least_n: data[cut].0, terms, averages: (0..wanted).map(average).collect(), best })
    }

    pub fn at(&self, n: f64) -> f64 {
        self.terms
            .iter()
            .zip(&self.best.coefficients)
            .map(|(term, coefficient)| coefficient * term.at(n))
            .sum()
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_chacha::ChaCha8Rng;
    use rand_distr::{Distribution, StandardNormal};

    use super::*;

    /// Errors grow with n, as those of n(1 − C_n/C) do.
    fn noisy(truth: impl Fn(f64) -> f64, precision: f64, seed: u64) -> Vec<Datum> {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let sides =
            (3..=25).chain([30, 40, 50, 70, 100, 150, 200, 300, 400, 800, 1600, 10_000]).map(f64::from);
        let datum = |n: f64| {
            let noise: f64 = StandardNormal.sample(&mut random);
            (n, Estimate { value: truth(n) + precision * n * noise, sd: precision * n })
        };
        sides.map(datum).collect()
    }

    /// `∫ e^(−t) f(t) dt` over t > 0, by Simpson's rule.
    fn laplace(f: impl Fn(f64) -> f64) -> f64 {
        let term = |step: u32| (-0.005 * f64::from(step)).exp() * f(0.005 * f64::from(step));
        (0..4000).map(|pair| term(2 * pair) + 4.0 * term(2 * pair + 1) + term(2 * pair + 2)).sum::<f64>()
            * 0.005
            / 3.0
    }

    /// None of these series ends, and none had a part in the choice of the method.
    /// The share of fits within 2σ must not fall 4 binomial standard deviations below 95.4%, and none may lie beyond 4σ.
    /// The errors are meant to be cautious, but the rms pull must show that they are not above twice the truth.
    #[test]
    fn errors_cover_the_coefficients_of_convergent_divergent_and_logarithmic_series() {
        const SEEDS: u64 = 50;
        let (half, logarithm) = (Form::with(Term::Power(-0.5)), Form::with(Term::LogarithmOverN));
        type Case = (&'static str, fn(f64) -> f64, Form, [f64; 3]);
        let cases: [Case; 6] = [
            ("convergent", |n| 10.0 * (1.0 + 5.0 / n).powf(-1.5), Form::PLAIN, [10.0, -75.0, 468.75]),
            (
                "oscillating",
                |n| 4.0 * (8.0 / n + 1.0).cos(),
                Form::PLAIN,
                [4.0 * 1f64.cos(), -32.0 * 1f64.sin(), -128.0 * 1f64.cos()],
            ),
            (
                "divergent",
                |n| 14.0 * laplace(|t| 1.0 / (1.0 + 3.0 * t / n)),
                Form::PLAIN,
                [14.0, -42.0, 252.0],
            ),
            (
                "divergent, with a hidden part",
                |n| 5.0 * laplace(|t| (1.0 + 6.0 * t / n).sqrt()) + (-n / 3.0).exp(),
                Form::PLAIN,
                [5.0, 15.0, -45.0],
            ),
            ("logarithmic", |n| 9.0 * n / (n + 7.0) + 2.0 * n.ln() / (n + 1.0), logarithm, [2.0, 9.0, -63.0]),
            ("half-integer", |n| 9.0 * n / (n + 7.0) + 0.5 / (n + 1.0).sqrt(), half, [0.5, 9.0, -63.0]),
        ];
        for (name, truth, form, coefficients) in cases {
            let truth: Vec<Datum> = noisy(truth, 0.0, 0);
            let mut pulls = Vec::new();
            for (seed, precision) in (0..2 * SEEDS).zip([1e-4, 1e-5].into_iter().cycle()) {
                let data =
                    noisy(|n| truth.iter().find(|datum| datum.0 == n).unwrap().1.value, precision, seed);
                let found = Series::fit(&data, form, 3).unwrap().averages;
                pulls.extend(
                    found
                        .iter()
                        .zip(coefficients)
                        .map(|(found, exact)| found.estimate.sigmas_from(Estimate::exact(exact)).abs()),
                );
            }
            let within = [1.0, 2.0, 3.0]
                .map(|limit| pulls.iter().filter(|&&pull| pull < limit).count() as f64 / pulls.len() as f64);
            let rms = (pulls.iter().map(|pull| pull * pull).sum::<f64>() / pulls.len() as f64).sqrt();
            let largest = pulls.iter().copied().max_by(f64::total_cmp).unwrap();
            println!("{name}: {within:.2?} within 1, 2 and 3σ; rms {rms:.2}, largest {largest:.1}");
            assert!(largest < 4.0 && (0.5..1.2).contains(&rms), "{name}");
            // The three coefficients of one fit are far from independent.
            assert!(within[1] > 0.954 - 4.0 * (0.954 * 0.046 / (2 * SEEDS) as f64).sqrt(), "{name}");
        }
    }

    #[test]
    fn a_half_integer_power_is_found_beyond_5_sigma_only_when_present() {
        for planted in [0.0, 0.5] {
            let data = noisy(|n| 2.0 * n / (n + 3.0) + planted / n.sqrt(), 1e-7, 1);
            let found = Series::fit(&data, Form::with(Term::Power(-0.5)), 1).unwrap().averages[0].estimate;
            assert!(
                found.sigmas_from(Estimate::exact(planted)).abs() < 4.0 && found.sd < 0.5 / 5.0,
                "{found:?}"
            );
        }
    }

    #[test]
    fn too_few_or_too_small_n_give_no_fit() {
        let data = noisy(|n| 1.0 / n, 1e-4, 1);
        assert!(
            Series::fit(&data[..25], Form::PLAIN, 1).is_none()
                && Series::fit(&data[28..], Form::PLAIN, 1).is_none()
        );
        let narrow: Vec<Datum> = (100..120).map(|n| (f64::from(n), data[0].1)).collect();
        assert!(Series::fit(&narrow, Form::PLAIN, 1).is_none());
    }
}
