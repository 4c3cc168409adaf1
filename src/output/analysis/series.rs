//! The leading coefficients of an asymptotic series, with the choice of order and range in their errors.
//!
//! Every order and lower cut gets a weight, and is then fitted with one term more than it was
//! weighed with, as the first term that the data cannot see still biases the others. The
//! averages are weighted medians, because a few barely determined fits would swamp a mean.

use serde::Serialize;

use super::least_squares::{Datum, Fit};
use crate::monte_carlo::tally::Estimate;

/// Below this n, no series in 1/n is of use.
pub const LEAST_N: f64 = 6.0;
/// The data must reach this n to be extrapolated.
pub const NEEDED_N: f64 = 100.0;
/// The fewest values of n that a series is fitted to.
pub const NEEDED_POINTS: usize = 8;
/// The largest n must be this many times the smallest, or the terms cannot be told apart.
pub const NEEDED_RANGE: f64 = 4.0;
const MOST_TERMS: usize = 12;
/// Each lower cut that is tried lies at an n at least this many times that of the one before.
const CUT_RATIO: f64 = 1.1;
const LEAST_DEGREES_OF_FREEDOM: usize = 2;

/// A function of n that a coefficient multiplies.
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
    first: Option<Term>,
    step: f64,
}

impl Form {
    /// A series in 1/n.
    pub const PLAIN: Self = Self { first: None, step: 1.0 };
    /// A series in 1/√n.
    pub const HALF_POWERS: Self = Self { first: None, step: 0.5 };
    /// ln n, then a series in 1/√n. Fitted to a quantity's logarithm, it leads with that quantity's exponent.
    pub const EXPONENT: Self = Self { first: Some(Term::Logarithm), step: 0.5 };

    /// The plain series, with one more term that comes first.
    pub const fn with(first: Term) -> Self {
        Self { first: Some(first), step: 1.0 }
    }

    fn term(self, index: usize) -> Term {
        let order = match self.first {
            Some(first) if index == 0 => return first,
            Some(_) => index - 1,
            None => index,
        };
        // Subtracting from 0 gives the constant term the power 0, where negating would give −0.
        Term::Power(0.0 - self.step * order as f64)
    }
}

/// A coefficient of a series, averaged over orders and ranges.
#[derive(Clone, Copy, Serialize)]
pub struct Coefficient {
    /// The value, with an error that includes both `statistical_sd` and `choice_sd`.
    #[serde(flatten)]
    pub estimate: Estimate,
    pub statistical_sd: f64,
    /// The scatter among orders and ranges.
    pub choice_sd: f64,
}

impl Coefficient {
    pub fn times(self, factor: f64) -> Self {
        Self {
            estimate: self.estimate.times(factor),
            statistical_sd: self.statistical_sd * factor.abs(),
            choice_sd: self.choice_sd * factor.abs(),
        }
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
struct Candidate {
    /// −2 ln of its weight, up to a constant.
    penalty: f64,
    cut: usize,
    fit: Fit,
}

/// The fits of every usable order and lower cut, each with at least `wanted` terms.
fn candidates(data: &[Datum], form: Form, wanted: usize) -> Vec<Candidate> {
    let mut cuts: Vec<usize> = (0..data.len()).collect();
    cuts.dedup_by(|next, kept| data[*next].x < CUT_RATIO * data[*kept].x);
    let terms_up_to_constant = 1 + usize::from(form.first.is_some());
    let fewest_terms = wanted.max(terms_up_to_constant);
    let mut candidates = Vec::new();
    for cut in cuts {
        let fit = |terms: usize| Fit::of(&data[cut..], terms, |index, n| form.term(index).at(n));
        let orders: Vec<Fit> = (fewest_terms..=MOST_TERMS).map_while(fit).collect();
        for (weighed, longer) in orders.iter().zip(orders.iter().skip(1)) {
            if longer.degrees_of_freedom >= LEAST_DEGREES_OF_FREEDOM {
                // Akaike's criterion, in which a point left out costs as much as a term (Jay and Neil, 2021).
                let penalty = weighed.chi2 + 2.0 * (weighed.coefficients.len() + cut) as f64;
                candidates.push(Candidate { penalty, cut, fit: longer.clone() });
            }
        }
    }
    candidates
}

/// The quantile at `level`, from 0 to 1, of values that have these weights. There must be at least one.
fn quantile(values: &[f64], weights: &[f64], level: f64) -> f64 {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    let mut total = 0.0;
    let mut running_totals = Vec::new();
    for &index in &order {
        total += weights[index];
        running_totals.push(total);
    }
    let rank = running_totals.partition_point(|&sum| sum < level * total);
    values[order[rank]]
}

/// The weighted median of one term's coefficient over all candidates.
fn average(candidates: &[Candidate], weights: &[f64], term: usize) -> Coefficient {
    let estimates = candidates.iter().map(|candidate| candidate.fit.estimate(term));
    let (values, errors): (Vec<f64>, Vec<f64>) = estimates.map(|found| (found.value, found.sd)).unzip();
    let value = quantile(&values, weights, 0.5);
    let statistical_sd = quantile(&errors, weights, 0.5);
    // These quantiles of a Gaussian lie one standard deviation to either side.
    let choice_sd = 0.5 * (quantile(&values, weights, 0.84) - quantile(&values, weights, 0.16));
    Coefficient {
        estimate: Estimate { value, sd: statistical_sd.hypot(choice_sd) },
        statistical_sd,
        choice_sd,
    }
}

impl Series {
    /// Fits `data`, which is sorted by n, and averages the first `wanted` coefficients. `None` means too few n.
    pub fn fit(data: &[Datum], form: Form, wanted: usize) -> Option<Self> {
        let data: Vec<Datum> =
            data.iter().copied().filter(|datum| datum.x >= LEAST_N && datum.y.has_error_bar()).collect();
        let smallest_n = data.first()?.x;
        let largest_n = data.last()?.x;
        if data.len() < NEEDED_POINTS || largest_n < NEEDED_N.max(NEEDED_RANGE * smallest_n) {
            return None;
        }
        let candidates = candidates(&data, form, wanted);
        let best = candidates.iter().min_by(|a, b| a.penalty.total_cmp(&b.penalty))?;
        let weights: Vec<f64> =
            candidates.iter().map(|candidate| (0.5 * (best.penalty - candidate.penalty)).exp()).collect();
        Some(Self {
            least_n: data[best.cut].x,
            terms: (0..best.fit.coefficients.len()).map(|index| form.term(index)).collect(),
            best: best.fit.clone(),
            averages: (0..wanted).map(|term| average(&candidates, &weights, term)).collect(),
        })
    }

    /// The averaged coefficient of the first term. If that term is the constant, this is the limit at large n.
    pub fn leading(&self) -> Estimate {
        self.averages[0].estimate
    }

    /// The value at n of the fit of greatest weight.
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

    /// `truth` with Gaussian noise, whose errors grow with n as those of n(1 − C_n/C) do.
    fn noisy(truth: impl Fn(f64) -> f64, precision: f64, seed: u64) -> Vec<Datum> {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let sides =
            (3..=25).chain([30, 40, 50, 70, 100, 150, 200, 300, 400, 800, 1600, 10_000]).map(f64::from);
        let datum = |n: f64| {
            let noise: f64 = StandardNormal.sample(&mut random);
            Datum { x: n, y: Estimate { value: truth(n) + precision * n * noise, sd: precision * n } }
        };
        sides.map(datum).collect()
    }

    /// `∫ e^(−t) f(t) dt` over t > 0, by Simpson's rule.
    fn laplace(f: impl Fn(f64) -> f64) -> f64 {
        const STEP: f64 = 0.005;
        let term = |step: u32| (-STEP * f64::from(step)).exp() * f(STEP * f64::from(step));
        let panel = |pair: u32| term(2 * pair) + 4.0 * term(2 * pair + 1) + term(2 * pair + 2);
        (0..4000).map(panel).sum::<f64>() * STEP / 3.0
    }

    /// A function, the form of its series, and that series' first coefficients.
    struct Case {
        name: &'static str,
        truth: fn(f64) -> f64,
        form: Form,
        coefficients: [f64; 3],
    }

    /// None of these series ends, and none had a part in the choice of the method.
    /// The share of fits within 2σ must not fall 4 binomial standard deviations below 95.4%, and none may lie beyond 4σ.
    /// The errors are meant to be cautious, but the rms pull must show that they are not above twice the truth.
    #[test]
    fn errors_cover_the_coefficients_of_convergent_divergent_and_logarithmic_series() {
        const SEEDS: u64 = 50;
        let cases = [
            Case {
                name: "convergent",
                truth: |n| 10.0 * (1.0 + 5.0 / n).powf(-1.5),
                form: Form::PLAIN,
                coefficients: [10.0, -75.0, 468.75],
            },
            Case {
                name: "oscillating",
                truth: |n| 4.0 * (8.0 / n + 1.0).cos(),
                form: Form::PLAIN,
                coefficients: [4.0 * 1f64.cos(), -32.0 * 1f64.sin(), -128.0 * 1f64.cos()],
            },
            Case {
                name: "divergent",
                truth: |n| 14.0 * laplace(|t| 1.0 / (1.0 + 3.0 * t / n)),
                form: Form::PLAIN,
                coefficients: [14.0, -42.0, 252.0],
            },
            Case {
                name: "divergent, with a hidden part",
                truth: |n| 5.0 * laplace(|t| (1.0 + 6.0 * t / n).sqrt()) + (-n / 3.0).exp(),
                form: Form::PLAIN,
                coefficients: [5.0, 15.0, -45.0],
            },
            Case {
                name: "logarithmic",
                truth: |n| 9.0 * n / (n + 7.0) + 2.0 * n.ln() / (n + 1.0),
                form: Form::with(Term::LogarithmOverN),
                coefficients: [2.0, 9.0, -63.0],
            },
            Case {
                name: "half-integer",
                truth: |n| 9.0 * n / (n + 7.0) + 0.5 / (n + 1.0).sqrt(),
                form: Form::with(Term::Power(-0.5)),
                coefficients: [0.5, 9.0, -63.0],
            },
        ];
        for Case { name, truth, form, coefficients } in cases {
            // The integrals are slow, so each function is tabulated once.
            let table = noisy(truth, 0.0, 0);
            let tabulated = |n: f64| table.iter().find(|datum| datum.x == n).unwrap().y.value;
            let mut pulls = Vec::new();
            for (seed, precision) in (0..2 * SEEDS).zip([1e-4, 1e-5].into_iter().cycle()) {
                let series = Series::fit(&noisy(tabulated, precision, seed), form, 3).unwrap();
                for (found, exact) in series.averages.iter().zip(coefficients) {
                    pulls.push(found.estimate.sigmas_from(Estimate::exact(exact)).abs());
                }
            }
            let within = [1.0, 2.0, 3.0]
                .map(|limit| pulls.iter().filter(|&&pull| pull < limit).count() as f64 / pulls.len() as f64);
            let rms = (pulls.iter().map(|pull| pull * pull).sum::<f64>() / pulls.len() as f64).sqrt();
            let largest = pulls.iter().copied().max_by(f64::total_cmp).unwrap();
            println!("{name}: {within:.2?} within 1, 2 and 3σ; rms {rms:.2}, largest {largest:.1}");
            assert!(largest < 4.0, "{name}: the largest pull is {largest}");
            assert!((0.5..1.2).contains(&rms), "{name}: the rms pull is {rms}");
            // The three coefficients of one fit are far from independent.
            let binomial_sd = (0.954 * 0.046 / (2 * SEEDS) as f64).sqrt();
            let [_, within_two, _] = within;
            assert!(within_two > 0.954 - 4.0 * binomial_sd, "{name}: {within_two} lie within 2σ");
        }
    }

    #[test]
    fn a_half_integer_power_is_found_beyond_5_sigma_only_when_present() {
        for planted in [0.0, 0.5] {
            let data = noisy(|n| 2.0 * n / (n + 3.0) + planted / n.sqrt(), 1e-7, 1);
            let found = Series::fit(&data, Form::with(Term::Power(-0.5)), 1).unwrap().leading();
            assert!(found.sigmas_from(Estimate::exact(planted)).abs() < 4.0, "{found:?}, not {planted}");
            assert!(found.sd < 0.5 / 5.0, "{found:?} is too rough to show a term of 0.5 at 5σ");
        }
    }

    #[test]
    fn too_few_or_too_small_n_give_no_fit() {
        let data = noisy(|n| 1.0 / n, 1e-4, 1);
        assert!(Series::fit(&data[..25], Form::PLAIN, 1).is_none(), "n is too small");
        assert!(Series::fit(&data[28..], Form::PLAIN, 1).is_none(), "there are too few n");
        let narrow: Vec<Datum> = (100..120).map(|n| Datum { x: f64::from(n), y: data[0].y }).collect();
        assert!(Series::fit(&narrow, Form::PLAIN, 1).is_none(), "the range is too narrow");
    }
}
