//! The integral over s = σ + ik that picks out a total turn of 2π, for some neighbouring n.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use nalgebra::{Complex, ComplexField, DMatrix, DVector};

use super::legendre::Rule;
use super::operator::{Basis, Side, Turns};
use super::traces::{Projection, traces};
use crate::exact::Moments;

/// What multiplies the integrand, so that the integral can end at some K.
///
/// With x = (k/K)², it is the chance of fewer than `flatness` successes before `softness` failures, at the odds
/// x to 1 − x. So it leaves 1 as x^`flatness`, and reaches 0 as (1 − x)^`softness`.
#[derive(Clone, Copy, Debug)]
pub struct Taper {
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
        (0..).scan((1.0 - x).powi(self.softness as i32), move |next, successes| {
            let count = f64::from(successes);
            Some(std::mem::replace(next, *next * x * (softness + count) / (count + 1.0)))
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

    /// Its values at these k, as the mixture of ever flatter tapers that loses nothing of the tail.
    pub fn at(self, ks: impl Iterator<Item = f64>) -> Vec<f64> {
        let count = self.tail.len() + 1;
        let flatter = |more: usize| Self { flatness: self.flatness + more, ..self };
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

    /// About the arithmetic for the operator, and for each point. This serves only the display of progress.
    pub fn costs(&self) -> [f64; 2] {
        let size = self.basis.size();
        let rows = self.projection.map_or(4 * size, |kept| kept.modes * (3 * self.sides.end() + kept.steps));
        [8 * self.basis.quadrature.pow(2), 4 * rows].map(|each| (each * size * size) as f64)
    }

    /// The integrand at one of those, for each n.
    pub fn integrand(&self, side: &Side, turns: &Turns, point: usize) -> Vec<Moments<f64>> {
        let s = Complex::new(self.sigma, self.step() * point as f64);
        let found = traces(side, &turns.at(s), self.sides.clone(), self.projection);
        found
            .into_iter()
            .map(|moments| moments.map(|trace| (trace * ComplexField::exp(s * TAU)).re))
            .collect()
    }

    /// For each n: p_n, and p_n times each moment.
    pub fn integrate(&self, integrands: &[Vec<Moments<f64>>]) -> Vec<Moments<f64>> {
        let mut weights = self.taper.at((0..self.points()).map(|point| self.step() * point as f64));
        weights[0] /= 2.0;
        let integral = |row: usize, moment: usize| {
            2.0 * self.step()
                * integrands
                    .iter()
                    .zip(&weights)
                    .map(|(values, weight)| weight * values[row][moment])
                    .sum::<f64>()
        };
        (0..self.sides.clone().count())
            .map(|row| std::array::from_fn(|moment| integral(row, moment)))
            .collect()
    }
}
