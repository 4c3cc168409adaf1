//! Rayleigh-Schrödinger theory in ε, for one level of the oscillator.
//!
//! With u = 1 + εx, the eigenvalue problem is `u E g = G (g + E g)`, where
//!
//! ```text
//! E = 2A + A² + ε⁴/16        A = ε∂t/4 + ε²(σ − t∂x + x∂t + 2t²)/4        G = ε∂t/2 + ε²(α′/2 + β′u/4)
//! ```

use std::f64::consts::{PI, TAU};

use nalgebra::ComplexField;

use super::jet::Jet;
use super::oscillator::{Ladders, Level, State};

/// The size by which cells are weighted. Its variable, α′ or β′, is that of the jets.
#[derive(Clone, Copy, PartialEq)]
pub enum Weight {
    Perimeter,
    Area,
}

/// A series in ε, with a state for each power.
struct Expansion {
    terms: Vec<State>,
}

impl Expansion {
    fn starting_with(state: State) -> Self {
        Self { terms: vec![state] }
    }

    /// The term `back` powers before `power`, or 0.
    fn before(&self, power: usize, back: usize) -> State {
        power.checked_sub(back).and_then(|power| self.terms.get(power)).cloned().unwrap_or_default()
    }

    /// Replaces the terms from this power on.
    fn set(&mut self, power: usize, state: State) {
        self.terms.truncate(power);
        self.terms.push(state);
    }
}

/// The eigenvalue problem of one level, as far as it is solved.
struct Problem {
    ladders: Ladders,
    alpha: Jet,
    beta: Jet,
    /// The coefficients of 1, ε², ε⁴, … in σ that are known so far.
    sigma: Vec<Jet>,
    /// The eigenfunction.
    g: Expansion,
    /// The product A g.
    a_g: Expansion,
    /// The product E g.
    e_g: Expansion,
}

impl Problem {
    /// This power's term of A f.
    fn a(&self, f: &Expansion, power: usize) -> State {
        let Ladders { x, t, dx, dt } = &self.ladders;
        let one_back = f.before(power, 1);
        let two_back = f.before(power, 2);
        // 2t² − t∂x is t times this.
        let inner = State::default().plus(2.0, &t.on(&two_back)).plus(-1.0, &dx.on(&two_back));
        let mut sum = dt.on(&one_back);
        sum = sum.plus(1.0, &x.on(&dt.on(&two_back)));
        sum = sum.plus(1.0, &t.on(&inner));
        for (half, &sigma) in self.sigma.iter().enumerate() {
            sum = sum.plus(sigma, &f.before(power, 2 + 2 * half));
        }
        State::default().plus(0.25, &sum)
    }

    /// This power's term of `u E g − G (g + E g)`, with all that is not yet known of g and σ left out.
    fn residual(&mut self, power: usize) -> State {
        // The last term of g, which is three powers back, enters A g from two powers back.
        for power in power - 2..=power {
            self.a_g.set(power, self.a(&self.g, power));
            let e_g = self
                .a(&self.a_g, power)
                .plus(2.0, &self.a_g.terms[power])
                .plus(1.0 / 16.0, &self.g.before(power, 4));
            self.e_g.set(power, e_g);
        }
        let Ladders { x, dt, .. } = &self.ladders;
        let u_e_g = self.e_g.before(power, 0).plus(1.0, &x.on(&self.e_g.before(power, 1)));
        let g_and_e_g = |back: usize| self.g.before(power, back).plus(1.0, &self.e_g.before(power, back));
        u_e_g
            .plus(-0.5, &dt.on(&g_and_e_g(1)))
            .plus(self.alpha * -0.5 + self.beta * -0.25, &g_and_e_g(2))
            .plus(self.beta * -0.25, &x.on(&g_and_e_g(3)))
    }
}

/// The first `terms` coefficients of σ, as a series in ε².
fn sigma_series(level: Level, weight: Weight, terms: usize) -> Vec<Jet> {
    let variable = |own: Weight| Jet::new(0.0.into(), if own == weight { 1.0 } else { 0.0 });
    let alpha = variable(Weight::Perimeter);
    let beta = variable(Weight::Area);
    let mut problem = Problem {
        ladders: Ladders::new(),
        alpha,
        beta,
        sigma: vec![Jet::new(level.eigenvalue(), 0.0) + alpha + beta * 0.5],
        g: Expansion::starting_with(State::of_level(level)),
        a_g: Expansion::starting_with(State::default()),
        e_g: Expansion::starting_with(State::default()),
    };
    let last = 2 * (terms - 1);
    for power in 1..=last {
        // The unknown g_p and σ_p add ½ (σ_0 − oscillator) g_p + ½ σ_p g_0 to this.
        let residual = problem.residual(power + 2);
        if power % 2 == 0 {
            problem.sigma.push(residual.coefficient(level) * -2.0);
        }
        // Each power of ε moves j + k by at most 3, so higher levels cannot act back on this one in time.
        let degree = level.degree() + 3 * power.min(last - power);
        let solve = |other: Level, coefficient: Jet| {
            if other == level {
                Jet::default()
            } else {
                coefficient * (2.0 / (other.eigenvalue() - level.eigenvalue()))
            }
        };
        problem.g.set(power, residual.map(degree, solve));
    }
    problem.sigma
}

/// The first `terms` coefficients of exp(2πσ), as a series in 1/w = ε²/8π.
pub fn level_series(level: Level, weight: Weight, terms: usize) -> Vec<Jet> {
    let sigma = sigma_series(level, weight, terms);
    let exponent: Vec<Jet> = (0..terms).map(|m| sigma[m] * (TAU * (8.0 * PI).powi(m as i32))).collect();
    // The leading exponent is linear in the jet's variable.
    let Jet { value, linear, .. } = exponent[0];
    let variation = Jet { value: 1.0.into(), linear, quadratic: linear * linear / 2.0 };
    let mut series = vec![variation * ComplexField::exp(value)];
    // The derivative of an exponential is that of its exponent, times itself.
    for m in 1..terms {
        series.push((1..=m).map(|k| exponent[k] * series[m - k] * (k as f64 / m as f64)).sum());
    }
    series
}
