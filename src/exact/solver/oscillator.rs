//! The two-dimensional oscillator `σ g = (t∂x − 2x∂t − 2t² + ⅜∂t²) g`, to which V S tends at large n.
//!
//! A state is a polynomial in the two raising operators, on which the two lowering ones act as derivatives.

use std::ops::Mul;

use nalgebra::Complex;

use super::jet::Jet;

/// ω = (√3 + i√5)/2. Each quantum of j lowers σ by ω, and each of k by its conjugate.
fn frequency() -> Complex<f64> {
    Complex::new(3f64.sqrt(), 5f64.sqrt()) / 2.0
}

/// An eigenstate of the oscillator, by its two quantum numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Level {
    pub j: usize,
    pub k: usize,
}

impl Level {
    /// Every level, without end, in order of j + k and then of k.
    pub fn all() -> impl Iterator<Item = Self> {
        (0..).flat_map(|degree: usize| (0..=degree).map(move |k| Self { j: degree - k, k }))
    }

    /// How many levels have j + k below this degree.
    fn count_below(degree: usize) -> usize {
        degree * (degree + 1) / 2
    }

    /// j + k
    pub fn degree(self) -> usize {
        self.j + self.k
    }

    /// The index of this level in [`Level::all`].
    fn place(self) -> usize {
        Self::count_below(self.degree()) + self.k
    }

    /// The σ of this level.
    pub fn eigenvalue(self) -> Complex<f64> {
        let omega = frequency();
        -omega * self.j as f64 - omega.conj() * self.k as f64 - 3f64.sqrt() / 2.0
    }
}

/// A sum of levels.
#[derive(Clone, Default)]
pub struct State {
    /// In the order of [`Level::all`]. Those past the end are 0.
    coefficients: Vec<Jet>,
}

impl State {
    pub fn of_level(level: Level) -> Self {
        let mut coefficients = vec![Jet::default(); level.place()];
        coefficients.push(Jet::new(1.0.into(), 0.0));
        Self { coefficients }
    }

    pub fn coefficient(&self, level: Level) -> Jet {
        self.coefficients.get(level.place()).copied().unwrap_or_default()
    }

    /// Changes each coefficient, and drops the levels with j + k above `degree`.
    pub fn map(&self, degree: usize, change: impl Fn(Level, Jet) -> Jet) -> Self {
        let kept = Level::all().zip(&self.coefficients).take(Level::count_below(degree + 1));
        Self { coefficients: kept.map(|(level, &coefficient)| change(level, coefficient)).collect() }
    }

    /// This state plus `factor` times the other.
    pub fn plus<F: Copy>(mut self, factor: F, other: &Self) -> Self
    where
        Jet: Mul<F, Output = Jet>,
    {
        let length = self.coefficients.len().max(other.coefficients.len());
        self.coefficients.resize(length, Jet::default());
        for (own, &theirs) in self.coefficients.iter_mut().zip(&other.coefficients) {
            *own = *own + theirs * factor;
        }
        self
    }
}

/// An operator that is linear in x, t, ∂x and ∂t, by its coefficients.
#[derive(Clone, Copy, Default)]
struct Linear {
    x: Complex<f64>,
    t: Complex<f64>,
    dx: Complex<f64>,
    dt: Complex<f64>,
}

/// `ab − ba`, which for linear operators is a number.
fn commutator(a: Linear, b: Linear) -> Complex<f64> {
    a.dx * b.x - a.x * b.dx + a.dt * b.t - a.t * b.dt
}

/// The operator that adds μ to σ. There is one for each root of μ⁴ + μ² + 4.
fn shift(mu: Complex<f64>) -> Linear {
    let common = (mu * mu + 2.0) * (4.0 / 3.0);
    Linear { x: 2.0 * common / mu, t: -common, dx: 1.0.into(), dt: -mu }
}

/// A linear operator, as a combination of those that raise and lower each quantum number.
pub struct Ladder {
    raise_j: Complex<f64>,
    raise_k: Complex<f64>,
    lower_j: Complex<f64>,
    lower_k: Complex<f64>,
}

impl Ladder {
    fn new(operator: Linear) -> Self {
        let raising = |omega: Complex<f64>| {
            commutator(shift(omega), operator) / commutator(shift(omega), shift(-omega))
        };
        let lowering = |omega: Complex<f64>| commutator(operator, shift(-omega));
        let omega = frequency();
        Self {
            raise_j: raising(omega),
            raise_k: raising(omega.conj()),
            lower_j: lowering(omega),
            lower_k: lowering(omega.conj()),
        }
    }

    /// The result of this operator acting on a state.
    pub fn on(&self, state: &State) -> State {
        let Some(highest) = Level::all().take(state.coefficients.len()).last() else {
            return State::default();
        };
        let mut coefficients = vec![Jet::default(); Level::count_below(highest.degree() + 2)];
        let mut add = |level: Level, term: Jet| {
            let sum = &mut coefficients[level.place()];
            *sum = *sum + term;
        };
        for (Level { j, k }, &coefficient) in Level::all().zip(&state.coefficients) {
            // By symmetry, every other degree is empty.
            if coefficient == Jet::default() {
                continue;
            }
            add(Level { j: j + 1, k }, coefficient * self.raise_j);
            add(Level { j, k: k + 1 }, coefficient * self.raise_k);
            if j > 0 {
                add(Level { j: j - 1, k }, coefficient * (self.lower_j * j as f64));
            }
            if k > 0 {
                add(Level { j, k: k - 1 }, coefficient * (self.lower_k * k as f64));
            }
        }
        State { coefficients }
    }
}

/// The operators x, t, ∂x and ∂t, each in terms of raising and lowering.
pub struct Ladders {
    pub x: Ladder,
    pub t: Ladder,
    pub dx: Ladder,
    pub dt: Ladder,
}

impl Ladders {
    pub fn new() -> Self {
        let one = Complex::from(1.0);
        let zero = Linear::default();
        Self {
            x: Ladder::new(Linear { x: one, ..zero }),
            t: Ladder::new(Linear { t: one, ..zero }),
            dx: Ladder::new(Linear { dx: one, ..zero }),
            dt: Ladder::new(Linear { dt: one, ..zero }),
        }
    }
}
