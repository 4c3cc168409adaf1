//! Means over the cells of one row or of several, with their jackknife errors.

use libm::{exp, exp10};

use super::sums::{self, QuantitySums};
use crate::math::estimate::Estimate;
use crate::math::fixed::from_fixed;
use crate::math::gamma::ln_size_moment;
use crate::monte_carlo::sampler::RowId;
use crate::monte_carlo::sampler::normalisation::log10_p0;

/// Sums for each attempt, on a scale that is common to all the rows of a pool.
#[derive(Clone)]
pub struct Rates {
    pub weight: f64,
    pub value: f64,
    pub square: f64,
    pub bins: Vec<f64>,
}

impl Rates {
    pub fn mean(&self) -> f64 {
        self.value / self.weight
    }

    pub fn mean_square(&self) -> f64 {
        self.square / self.weight
    }

    pub fn variance(&self) -> f64 {
        self.mean_square() - self.mean() * self.mean()
    }

    /// These plus a multiple of others.
    fn plus(mut self, factor: f64, other: &Self) -> Self {
        self.weight += factor * other.weight;
        self.value += factor * other.value;
        self.square += factor * other.square;
        self.bins.iter_mut().zip(&other.bins).for_each(|(bin, more)| *bin += factor * more);
        self
    }
}

/// One row of a pool.
pub struct Part<'a> {
    pub id: RowId,
    pub sums: &'a QuantitySums,
    /// The factor on its weights.
    scale: f64,
    /// The means over the cell's size of the factors on the values and on their squares. Either may be infinite.
    pub size_factors: [f64; 2],
    pub rates: Rates,
    /// For each group that has attempts, its share of them and the pool's rates without it.
    left_out: Vec<(f64, Rates)>,
}

impl<'a> Part<'a> {
    fn new(id: RowId, sums: &'a QuantitySums, scale: f64) -> Self {
        let degree = sums.quantity.expression.traits().degree.unwrap_or(0.0);
        let size_factors = [0.5 * degree, degree].map(|power| exp(ln_size_moment(id.n, power)));
        let rates = rates(&sums.totals(), scale, size_factors);
        Self { id, sums, scale, size_factors, rates, left_out: Vec::new() }
    }

    /// `others` are the rates of the pool's other rows.
    fn leave_out_groups(&mut self, others: &Rates) {
        let totals = self.sums.totals();
        for group in self.sums.groups.iter().filter(|group| group[sums::ATTEMPTS] > 0) {
            let rest: Vec<i128> =
                totals.iter().zip(group).map(|(total, &own)| total.wrapping_sub(own)).collect();
            let share = group[sums::ATTEMPTS] as f64 / totals[sums::ATTEMPTS] as f64;
            self.left_out.push((share, rates(&rest, self.scale, self.size_factors).plus(1.0, others)));
        }
    }

    pub fn groups(&self) -> usize {
        self.left_out.len()
    }

    /// The factor that turns one of its sums into a rate.
    pub fn per_attempt(&self) -> f64 {
        self.scale / self.sums.attempts() as f64
    }
}

fn rates(list: &[i128], scale: f64, [for_value, for_square]: [f64; 2]) -> Rates {
    let per_attempt = scale / from_fixed(list[sums::ATTEMPTS]);
    Rates {
        weight: per_attempt * from_fixed(list[sums::WEIGHT]),
        value: per_attempt * for_value * sums::VALUES.value(list),
        square: per_attempt * for_square * sums::SQUARES.value(list),
        bins: list[sums::FIRST_BIN..].iter().map(|&sum| per_attempt * from_fixed(sum)).collect(),
    }
}

/// Independent rows, each of which counts by its own estimate of p_n.
pub struct Pool<'a> {
    pub parts: Vec<Part<'a>>,
    pub rates: Rates,
}

impl<'a> Pool<'a> {
    /// There must be at least one row, and each must have attempts.
    pub fn new(rows: &[(RowId, &'a QuantitySums)]) -> Self {
        let part = |&(id, sums): &(RowId, &'a QuantitySums)| {
            // Each side of a list counts once.
            let values = sums.quantity.values_per_cell(id.n);
            let scale = if rows.len() == 1 { 1.0 } else { values * exp10(log10_p0(id.n)) };
            Part::new(id, sums, scale)
        };
        let mut parts: Vec<Part> = rows.iter().map(part).collect();
        let none = Rates { weight: 0.0, value: 0.0, square: 0.0, bins: vec![0.0; parts[0].rates.bins.len()] };
        let without = |skipped: Option<usize>| {
            let kept = parts.iter().enumerate().filter(|&(place, _)| Some(place) != skipped);
            kept.fold(none.clone(), |sum, (_, part)| sum.plus(1.0, &part.rates))
        };
        let rates = without(None);
        let others: Vec<Rates> = (0..parts.len()).map(|place| without(Some(place))).collect();
        for (part, others) in parts.iter_mut().zip(&others) {
            part.leave_out_groups(others);
        }
        Self { parts, rates }
    }

    /// What one row adds to the variance of an observable.
    pub fn variance_from(&self, part: &Part, observable: &impl Fn(&Rates) -> f64) -> f64 {
        let left_out: Vec<(f64, f64)> =
            part.left_out.iter().map(|(share, rates)| (*share, observable(rates))).collect();
        Estimate::by_jackknife(observable(&self.rates), &left_out).sd.powi(2)
    }

    pub fn estimate(&self, observable: impl Fn(&Rates) -> f64) -> Estimate {
        let variance: f64 = self.parts.iter().map(|part| self.variance_from(part, &observable)).sum();
        Estimate { value: observable(&self.rates), sd: variance.sqrt() }
    }

    /// The share of the pool's cells, or of their sides, that one row holds.
    pub fn share_of(&self, part: &Part) -> f64 {
        part.rates.weight / self.rates.weight
    }
}
