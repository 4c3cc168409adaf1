//! The two-dimensional oscillator `σ g = (t∂x − 2x∂t − 2t² + ⅜∂t²) g`, to which V S tends at large n.
//!
//! A state is a polynomial in the two raising operators, on which the two lowering ones act as derivatives.

use std::ops::Mul;

use nalgebra::Complex;

use super::jet::Jet;

/// ω = (√3 + i√5)/2, and its conjugate.
fn frequencies() -> [Complex<f64>; 2] {
    [1.0, -1.0].map(|sign| Complex::new(3f64.sqrt(), sign * 5f64.sqrt()) / 2.0)
}

/// The σ of the level with these two quantum numbers.
pub fn eigenvalue([j, k]: [usize; 2]) -> Complex<f64> {
    let [omega, conjugate] = frequencies();
    -omega * j as f64 - conjugate * k as f64 - 3f64.sqrt() / 2.0
}

/// The coefficients of the levels, in order of j + k and then of k. Those past the end are 0.
#[derive(Clone, Default)]
pub struct State(Vec<Jet>);

fn place([j, k]: [usize; 2]) -> usize {
    (j + k) * (j + k + 1) / 2 + k
}

fn levels() -> impl Iterator<Item = [usize; 2]> {
    (0..).flat_map(|degree: usize| (0..=degree).map(move |k| [degree - k, k]))
}

impl State {
    pub fn of_level(level: [usize; 2]) -> Self {
        let mut coefficients = vec![Jet::default(); place(level)];
        coefficients.push(Jet::new(1.0.into(), 0.0));
        Self(coefficients)
    }

    pub fn coefficient(&self, level: [usize; 2]) -> Jet {
        self.0.get(place(level)).copied().unwrap_or_default()
    }

    /// Changes each coefficient, and drops the levels with j + k above `degree`.
    pub fn map(&self, degree: usize, change: impl Fn([usize; 2], Jet) -> Jet) -> Self {
        let kept = levels().zip(&self.0).take(place([degree + 1, 0]));
        Self(kept.map(|(level, &coefficient)| change(level, coefficient)).collect())
    }

    /// This state plus `factor` times the other.
    pub fn plus<F: Copy>(mut self, factor: F, other: &Self) -> Self
    where
        Jet: Mul<F, Output = Jet>,
    {
        self.0.resize(self.0.len().max(other.0.len()), Jet::default());
        self.0.iter_mut().zip(&other.0).for_each(|(own, &theirs)| *own = *own + theirs * factor);
        self
    }
}

/// The coefficients of x, t, ∂x and ∂t in an operator.
type Linear = [Complex<f64>; 4];

fn commutator(a: Linear, b: Linear) -> Complex<f64> {
    a[2] * b[0] - a[0] * b[2] + a[3] * b[1] - a[1] * b[3]
}

/// The operator that adds μ to σ. There is one for each root of μ⁴ + μ² + 4.
fn shift(mu: Complex<f64>) -> Linear {
    let common = (mu * mu + 2.0) * (4.0 / 3.0);
    [2.0 * common / mu, -common, 1.0.into(), -mu]
}

/// One of x, t, ∂x and ∂t, as a combination of the raising and lowering operators.
pub struct Ladder {
    raising: [Complex<f64>; 2],
    lowering: [Complex<f64>; 2],
}

impl Ladder {
    /// Those four, in that order.
    pub fn all() -> [Self; 4] {
        [0, 1, 2, 3].map(|index| {
            let own: Linear = [0, 1, 2, 3].map(|other| Complex::from(if other == index { 1.0 } else { 0.0 }));
            Self {
                raising: frequencies()
                    .map(|omega| commutator(shift(omega), own) / commutator(shift(omega), shift(-omega))),
                lowering: frequencies().map(|omega| commutator(own, shift(-omega))),
            }
        })
    }

    pub fn on(&self, state: &State) -> State {
        let Some([j, k]) = levels().take(state.0.len()).last() else { return State::default() };
        let mut result = vec![Jet::default(); place([j + k + 2, 0])];
        let mut add = |level: [usize; 2], term: Jet| result[place(level)] = result[place(level)] + term;
        // By symmetry, every other degree is empty.
        let occupied = levels().zip(&state.0).filter(|(_, coefficient)| coefficient.0 != Jet::default().0);
        for ([j, k], &coefficient) in occupied {
            add([j + 1, k], coefficient * self.raising[0]);
            add([j, k + 1], coefficient * self.raising[1]);
            if j > 0 {
                add([j - 1, k], coefficient * (self.lowering[0] * j as f64));
            }
            if k > 0 {
                add([j, k - 1], coefficient * (self.lowering[1] * k as f64));
            }
        }
        State(result)
    }
}
