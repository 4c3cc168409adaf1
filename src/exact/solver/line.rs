//! The integral over s = σ + ik that picks out a total turn of 2π, for some neighbouring n.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use nalgebra::{Complex, ComplexField, DMatrix, DVector};

use super::legendre::Rule;
use super::operator::{Basis, Operator};
use super::traces::{Projection, traces};
use crate::exact::moments::Moments;

/// What multiplies the integrand, so that the integral can end at some K.
///
/// With x = (k/K)², it is the chance of fewer than `flatness` successes before `softness` failures, at the odds
/// x to 1 − x. So it leaves 1 as x^`flatness`, and reaches 0 as (1 − x)^`softness`.
#[derive(Clone, Copy, Debug)]
pub struct Taper {
    /// K, from which on the taper is 0.
    pub end: f64,
    pub flatness: usize,
    pub softness: usize,
    /// Needle-like cells give the integrand a tail in these powers of 1/k, whose integrals are restored.
    pub tail: &'static [i32],
}

impl Taper {
    /// The chances of 0, 1, 2, … successes.
    fn chances(self, x: f64) -> impl Iterator<Item = f64> {
        let softness = self.softness as f64;
        let no_success = (1.0 - x).powi(self.softness as i32);
        (0..).scan(no_success, move |next, successes| {
            let chance = *next;
            let count = f64::from(successes);
            *next = chance * x * (softness + count) / (count + 1.0);
            Some(chance)
        })
    }

    /// The integral of k^(−power) that the taper leaves out, for K = 1.
    fn loss(self, power: i32) -> f64 {
        // By parts, that is a moment of the taper's slope, which is a Beta density in x.
        let slope =
            |k: f64| k.powi(2 * self.flatness as i32 - 1) * (1.0 - k * k).powi(self.softness as i32 - 1);
        let rule = Rule::standard(self.flatness + self.softness).on(0.0, 1.0);
        let moment =
            |order: i32| rule.points().map(|(k, weight)| weight * slope(k) * k.powi(order)).sum::<f64>();
        moment(1 - power) / moment(0) / f64::from(power - 1)
    }

    /// The taper at these k, as the mixture of ever flatter tapers that loses nothing of the tail.
    pub fn at(self, ks: impl Iterator<Item = f64>) -> Vec<f64> {
        let count = self.tail.len() + 1;
        let flatter = |more: usize| Self { flatness: self.flatness + more, ..self };
        // The first equation makes the shares add up to 1. Each other cancels the loss of one power.
        let losses = DMatrix::from_fn(count, count, |row, more| {
            if row == 0 { 1.0 } else { flatter(more).loss(self.tail[row - 1]) }
        });
        let wanted = DVector::from_fn(count, |row, _| if row == 0 { 1.0 } else { 0.0 });
        let shares = losses.lu().solve(&wanted).expect("the tapers differ");
        let value = |k: f64, more: usize| {
            self.chances((k / self.end).powi(2)).take(self.flatness + more).sum::<f64>()
        };
        ks.map(|k| (0..count).map(|more| shares[more] * value(k, more)).sum()).collect()
    }
}

/// A line of constant σ in the plane of s, with the settings for the n that are integrated along it.
#[derive(Clone, Debug)]
pub struct Line {
    pub sides: RangeInclusive<usize>,
    pub sigma: f64,
    /// The trapezoidal rule has the step 2π/`period`, and so adds the value at a total turn of 2π + `period`.
    pub period: f64,
    pub taper: Taper,
    pub basis: Basis,
    pub projection: Option<Projection>,
}

impl Line {
    fn step(&self) -> f64 {
        TAU / self.period
    }

    /// The number of values of k, from 0 up. Those below 0 give the complex conjugates.
    pub fn points(&self) -> usize {
        (self.taper.end / self.step()).ceil() as usize
    }

    /// About the arithmetic of building the operator, for the display of progress.
    pub fn operator_cost(&self) -> f64 {
        (8 * self.basis.quadrature.pow(2) * self.basis.size().pow(2)) as f64
    }

    /// About the arithmetic of the integrand at one point, for the display of progress.
    pub fn point_cost(&self) -> f64 {
        let size = self.basis.size();
        let rows = match self.projection {
            Some(Projection { modes, steps }) => modes * (3 * self.sides.end() + steps),
            None => 4 * size,
        };
        (4 * rows * size * size) as f64
    }

    /// About the arithmetic of the whole line, for the display of progress.
    pub fn total_cost(&self) -> f64 {
        self.operator_cost() + self.point_cost() * self.points() as f64
    }

    /// For each n, the integrand at the k that lies `point` steps above 0.
    pub fn integrand(&self, operator: &Operator, point: usize) -> Vec<Moments<f64>> {
        let s = Complex::new(self.sigma, self.step() * point as f64);
        let found = traces(&operator.side, &operator.turns.at(s), self.sides.clone(), self.projection);
        let full_turn = ComplexField::exp(s * TAU);
        found.into_iter().map(|moments| moments.map(|trace| (trace * full_turn).re)).collect()
    }

    /// For each n: p_n, and p_n times each moment. `integrands` has the integrand at each point.
    pub fn integrate(&self, integrands: &[Vec<Moments<f64>>]) -> Vec<Moments<f64>> {
        let ks = (0..self.points()).map(|point| self.step() * point as f64);
        let mut weights = self.taper.at(ks);
        // The sum is doubled for the k below 0, but k = 0 counts only once.
        weights[0] /= 2.0;
        let integrals = |row: usize| {
            Moments::from_fn(|moment| {
                let terms =
                    integrands.iter().zip(&weights).map(|(values, weight)| weight * values[row][moment]);
                2.0 * self.step() * terms.sum::<f64>()
            })
        };
        (0..self.sides.clone().count()).map(integrals).collect()
    }
}
