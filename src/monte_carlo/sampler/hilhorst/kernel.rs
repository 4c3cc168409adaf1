//! Batches of eight attempts, one in each lane. The symbols are those of "The `hilhorst` sampler" in `docs/theory/method.md`.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use fearless_simd::prelude::*;

use crate::math::elementary::{Product, RESCALE_EVERY, Trig, ln};
use crate::math::lanes::{Floats, Mask, Native, by_parts, largest, splat};
use crate::monte_carlo::sampler::draws::{Side, Sums};
use crate::monte_carlo::sampler::outcome::{Outcome, Sizes};
use crate::monte_carlo::sampler::{Memory, Sink, Slots};

/// What a side's four [`Slots`] hold: the sines and cosines of its angles, at the first guess of β_1.
mod slot {
    pub const SIN_BETA: usize = 0;
    pub const COS_BETA: usize = 1;
    pub const SIN_GAMMA: usize = 2;
    pub const COS_GAMMA: usize = 3;
}

/// What the solver needs to know of the angles at β_1 = 0.
pub struct Survey<S: Simd> {
    max_beta: Floats<S>,
    max_gamma: Floats<S>,
    /// The root of G to lowest order in the angles.
    guess: Floats<S>,
}

impl<S: Simd> Survey<S> {
    /// The pass for Θ: scales each field from its sum to 2π, and follows the recurrence of β and γ from β_1 = 0.
    #[inline(always)]
    pub fn take(sides: &mut [Side], sums: Sums<S>) -> Self {
        let simd = sums.turn.simd;
        let turn_factor = TAU / sums.turn;
        let span_factor = TAU / sums.span;
        let mut beta = splat(simd, 0.0);
        let mut max_beta = splat(simd, 0.0);
        let mut max_gamma = splat(simd, 0.0);
        // Σ (γ² − β²)
        let mut imbalance = splat(simd, 0.0);
        for side in sides {
            let xi = side.turn.load(simd) * turn_factor;
            let eta = side.span.load(simd) * span_factor;
            side.turn.store(xi);
            side.span.store(eta);
            let gamma = xi - beta;
            max_beta = max_beta.max(beta);
            max_gamma = max_gamma.max(gamma);
            imbalance = xi.mul_add(gamma - beta, imbalance);
            beta += eta - xi;
        }
        Self { max_beta, max_gamma, guess: imbalance * (0.25 / PI) }
    }

    /// The condition Θ, under which some rotation closes the polygon.
    #[inline(always)]
    pub fn solvable(&self) -> Mask<S> {
        (self.max_beta + self.max_gamma).simd_lt(PI)
    }

    /// The first guess of β_1, kept clear of the ends of the interval where every angle is below π/2.
    #[inline(always)]
    fn start(&self) -> Floats<S> {
        const MARGIN_SHARE: f64 = 0.2;
        let low = self.max_gamma - FRAC_PI_2;
        let high = FRAC_PI_2 - self.max_beta;
        let margin = (high - low) * MARGIN_SHARE;
        self.guess.max(low + margin).min(high - margin)
    }
}

/// What the kernel knows of eight attempts. Each pass over their sides fills in some of it.
#[derive(Clone, Copy)]
pub struct Batch<S: Simd> {
    succeeded: Mask<S>,
    guess: Guess<S>,
    closure: Closure<S>,
    /// The cosine of the rotation that closes the polygon.
    cos: Floats<S>,
    totals: Totals<S>,
}

impl<S: Simd> Batch<S> {
    /// A batch with no attempts.
    #[inline(always)]
    pub fn empty(simd: S) -> Self {
        let zero = splat(simd, 0.0);
        let none = Mask::splat(simd, false);
        let weight = Product::one(simd);
        Self {
            succeeded: none,
            guess: Guess { beta_1: zero, max_beta: zero, max_gamma: zero, trig: Trig::up_to(0.0) },
            closure: Closure { t: zero, low: zero, high: zero, open: none },
            cos: zero,
            totals: Totals {
                perimeter: zero,
                twice_area: zero,
                sectors: zero,
                slope: zero,
                least_mantissa: zero,
                weight,
            },
        }
    }

    /// Starts on the attempts in the `live` lanes, whose fields have these sums. It scales both to 2π.
    #[inline(always)]
    pub fn begin(&mut self, sides: &mut [Side], sums: Sums<S>, live: Mask<S>) {
        let survey = Survey::take(sides, sums);
        self.succeeded = live & survey.solvable();
        let beta_1 = survey.start();
        let max_beta = survey.max_beta + beta_1;
        let max_gamma = survey.max_gamma - beta_1;
        // β + γ > 0, so no angle is further from 0 than the largest.
        let trig = Trig::up_to(largest(max_beta.max(max_gamma), self.succeeded));
        self.guess = Guess { beta_1, max_beta, max_gamma, trig };
    }
}

/// Weighs batches that have begun, and hands each to `sink`. In `memory`, they take n sides each, one after another.
///
/// With few sides, a batch is one long chain of operations that wait for each other. So each pass is
/// made for all the batches before the next, and the processor works on one while another waits.
#[inline(always)]
pub fn evaluate<S: Simd>(batches: &mut [Batch<S>], n: usize, memory: Memory, sink: Sink) {
    // Enough for bisection alone to reach the last bit.
    const MAX_STEPS: usize = 80;
    let Memory { sides, work } = memory;
    let place = |index: usize| index * n..(index + 1) * n;

    for (index, batch) in batches.iter_mut().enumerate() {
        batch.closure = lay_out(&sides[place(index)], &mut work[place(index)], &batch.guess, batch.succeeded);
    }
    for _ in 0..MAX_STEPS {
        let mut all_closed = true;
        for (index, batch) in batches.iter_mut().enumerate() {
            if batch.closure.open.any_true() {
                batch.closure.step(&work[place(index)]);
                all_closed = false;
            }
        }
        if all_closed {
            break;
        }
    }
    for batch in batches.iter_mut() {
        let t = batch.closure.t;
        batch.cos = 1.0 / t.mul_add(t, 1.0).sqrt();
    }
    for (index, batch) in batches.iter_mut().enumerate() {
        let sin = batch.closure.t * batch.cos;
        batch.totals = weigh(&sides[place(index)], &work[place(index)], batch.cos, sin);
    }
    for (index, batch) in batches.iter().enumerate() {
        sink(&batch.totals.outcome(n, batch.succeeded), &sides[place(index)]);
    }
}

/// The first guess of β_1, and the largest angles that it gives.
#[derive(Clone, Copy)]
struct Guess<S: Simd> {
    beta_1: Floats<S>,
    max_beta: Floats<S>,
    max_gamma: Floats<S>,
    /// The series that serve for those angles.
    trig: Trig,
}

/// The pass for β and γ: stores their sines and cosines at the guess. Returns the start of the search for closure.
#[inline(always)]
fn lay_out<S: Simd>(sides: &[Side], work: &mut [Slots], guess: &Guess<S>, succeeded: Mask<S>) -> Closure<S> {
    let Guess { beta_1, max_beta, max_gamma, trig } = *guess;
    let simd = beta_1.simd;
    trig.unrolled(
        simd,
        #[inline(always)]
        |trig| {
            let mut beta = beta_1;
            for (side, slots) in sides.iter().zip(work) {
                let xi = side.turn.load(simd);
                let gamma = xi - beta;
                // One angle at a time, or narrow registers would spill.
                let [of_beta] = trig.sinc_cos([beta]);
                slots[slot::SIN_BETA].store(of_beta.sinc * beta);
                slots[slot::COS_BETA].store(of_beta.cos);
                let [of_gamma] = trig.sinc_cos([gamma]);
                slots[slot::SIN_GAMMA].store(of_gamma.sinc * gamma);
                slots[slot::COS_GAMMA].store(of_gamma.cos);
                beta += side.span.load(simd) - xi;
            }
            // Beyond these rotations, the largest γ or the largest β would pass π/2.
            let [of_beta, of_gamma] = trig.sinc_cos([max_beta, max_gamma]);
            let low = -of_gamma.cos / (of_gamma.sinc * max_gamma);
            let high = of_beta.cos / (of_beta.sinc * max_beta);
            Closure { t: splat(simd, 0.0), low, high, open: succeeded }
        },
    )
}

/// The search for the tangent `t` of the rotation with `Π (cos γ + t sin γ) = Π (cos β − t sin β)`,
/// which lies between `low` and `high`.
#[derive(Clone, Copy)]
struct Closure<S: Simd> {
    t: Floats<S>,
    low: Floats<S>,
    high: Floats<S>,
    /// The lanes that need another step.
    open: Mask<S>,
}

impl<S: Simd> Closure<S> {
    /// A pass for closure: one step of Newton's method, or of bisection if that would leave the bracket.
    #[inline(always)]
    fn step(&mut self, work: &[Slots]) {
        // The step that follows a mismatch this small leaves about its square.
        const TOLERANCE: f64 = 3e-7;
        let t = self.t;
        // The two sides of the equation, and the rates at which they rise and fall with t.
        let [left, left_rise, right, right_fall] = by_parts(
            t.simd,
            [t],
            #[inline(always)]
            |part, [t]| {
                let mut left = part.splat(1.0);
                let mut right = part.splat(1.0);
                let mut left_rise = part.splat(0.0);
                let mut right_fall = part.splat(0.0);
                for slots in work {
                    let sin_beta = part.load(&slots[slot::SIN_BETA]);
                    let sin_gamma = part.load(&slots[slot::SIN_GAMMA]);
                    let left_factor = t.mul_add(sin_gamma, part.load(&slots[slot::COS_GAMMA]));
                    let right_factor = (-t).mul_add(sin_beta, part.load(&slots[slot::COS_BETA]));
                    left_rise = left_rise.mul_add(left_factor, left * sin_gamma);
                    right_fall = right_fall.mul_add(right_factor, right * sin_beta);
                    left *= left_factor;
                    right *= right_factor;
                }
                [left, left_rise, right, right_fall]
            },
        );
        let mismatch = left - right;
        let above_root = mismatch.simd_gt(0.0);
        self.high = above_root.select(t, self.high);
        self.low = above_root.select(self.low, t);

        let by_newton = t - mismatch / (left_rise + right_fall);
        let converged = mismatch.abs().simd_le((left + right) * TOLERANCE);
        let trusted = converged | (by_newton.simd_gt(self.low) & by_newton.simd_lt(self.high));
        let next = trusted.select(by_newton, (self.low + self.high) * 0.5);
        self.t = self.open.select(next, t);
        self.open &= !converged;
    }
}

/// The sums and the product over the sides of the closed polygon.
#[derive(Clone, Copy)]
struct Totals<S: Simd> {
    perimeter: Floats<S>,
    twice_area: Floats<S>,
    /// `Σ S² ξ`
    sectors: Floats<S>,
    /// `2π G'`
    slope: Floats<S>,
    /// Positive unless the product was negative at some rescaling.
    least_mantissa: Floats<S>,
    /// `Π S² sin ξ / ξ`
    weight: Product<Floats<S>>,
}

impl<S: Simd> Totals<S> {
    /// Finds F and w for cells with n sides.
    #[inline(always)]
    fn outcome(&self, n: usize, succeeded: Mask<S>) -> Outcome {
        let Self { perimeter, twice_area, sectors, slope, least_mantissa, mut weight } = *self;
        let flower = sectors + twice_area;
        weight.mantissa *= TAU / slope;
        let ln_weight = ln(flower * (0.25 / PI)).mul_add(-(n as f64), weight.ln());
        let sound = least_mantissa.min(weight.mantissa).simd_gt(0.0);
        Outcome::new(succeeded, sound, ln_weight, Sizes { perimeter, area: twice_area * 0.5, flower })
    }
}

/// The pass for P̂, Â and G', at the rotation with this cosine and sine.
#[inline(always)]
fn weigh<S: Simd>(sides: &[Side], work: &[Slots], cos: Floats<S>, sin: Floats<S>) -> Totals<S> {
    let simd = cos.simd;
    let [perimeter, twice_area, sectors, slope, least_mantissa, mantissa, exponent] = by_parts(
        simd,
        [cos, sin],
        #[inline(always)]
        |part, [cos, sin]| {
            let mut perimeter = part.splat(0.0);
            let mut twice_area = part.splat(0.0);
            let mut sectors = part.splat(0.0);
            let mut slope = part.splat(0.0);
            let mut rho = part.splat(1.0);
            let mut least_mantissa = part.splat(1.0);
            let mut weight = Product::<Native<S>>::one(simd);
            for (sides, work) in sides.chunks(RESCALE_EVERY).zip(work.chunks(RESCALE_EVERY)) {
                for (side, slots) in sides.iter().zip(work) {
                    let old_sin_beta = part.load(&slots[slot::SIN_BETA]);
                    let old_cos_beta = part.load(&slots[slot::COS_BETA]);
                    let old_sin_gamma = part.load(&slots[slot::SIN_GAMMA]);
                    let old_cos_gamma = part.load(&slots[slot::COS_GAMMA]);

                    // The rotation adds to β what it takes from γ, and leaves their sum ξ.
                    let sin_beta = old_sin_beta.mul_add(cos, old_cos_beta * sin);
                    let cos_beta = old_cos_beta.mul_sub(cos, old_sin_beta * sin);
                    let sin_gamma = old_sin_gamma.mul_sub(cos, old_cos_gamma * sin);
                    let cos_gamma = old_cos_gamma.mul_add(cos, old_sin_gamma * sin);
                    let xi = part.load(&side.turn);
                    let sin_xi = old_sin_beta.mul_add(old_cos_gamma, old_cos_beta * old_sin_gamma);

                    // One division serves for three reciprocals.
                    let cosines = cos_beta * cos_gamma;
                    let inverse = (cosines * xi).recip();
                    let secants = inverse * xi;
                    let secant_beta = secants * cos_gamma;
                    let inverse_xi = inverse * cosines;

                    let s = rho * secant_beta;
                    rho *= secant_beta * cos_gamma;
                    let s_squared = s * s;
                    perimeter = s.mul_add(sin_beta + sin_gamma, perimeter);
                    let triangles = sin_beta.mul_add(cos_beta, sin_gamma * cos_gamma);
                    twice_area = s_squared.mul_add(triangles, twice_area);
                    sectors = s_squared.mul_add(xi, sectors);
                    slope = sin_xi.mul_add(secants, slope);
                    weight.mantissa *= s_squared * sin_xi * inverse_xi;
                }
                // Rescaling drops the product's sign, so a negative one must be noted first.
                least_mantissa = least_mantissa.min(weight.mantissa);
                weight.rescale();
            }
            [perimeter, twice_area, sectors, slope, least_mantissa, weight.mantissa, weight.exponent]
        },
    );
    Totals { perimeter, twice_area, sectors, slope, least_mantissa, weight: Product { mantissa, exponent } }
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;
    use crate::math::lanes::{LANES, Lanes, first_lanes};

    #[test]
    fn a_negative_factor_gives_no_weight() {
        let turn = TAU / 20.0;
        let sides = [Side { turn: Lanes([turn; LANES]), span: Lanes([turn; LANES]) }; 20];
        let (sin, cos) = (0.5 * turn).sin_cos();
        let mut work = [[sin, cos, sin, cos].map(|value| Lanes([value; LANES])); 20];
        // Lane 0 stays a regular polygon, and lane 1 gets one negative turn.
        work[2][slot::SIN_BETA].0[1] = -sin;
        work[2][slot::SIN_GAMMA].0[1] = -sin;
        let outcome = dispatch!(Level::new(), simd => {
            weigh(&sides, &work, splat(simd, 1.0), splat(simd, 0.0)).outcome(sides.len(), first_lanes(simd, 2))
        });
        let Lanes(weights) = outcome.weight;
        assert!(weights[0] > 0.0, "the regular polygon weighs {}", weights[0]);
        assert_eq!(weights[1], 0.0);
    }
}
