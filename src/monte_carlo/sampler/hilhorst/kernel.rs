//! Eight attempts at once, one in each lane.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use fearless_simd::prelude::*;

use crate::math::elementary::{Product, RESCALE_EVERY, Trig, ln};
use crate::math::lanes::{Floats, Lanes, Mask, Native, by_parts, largest, splat};
use crate::monte_carlo::sampler::draws::Side;
use crate::monte_carlo::sampler::outcome::{Outcome, Sizes};

/// What the solver needs to know of the angles at β_1 = 0.
pub struct Survey<S: Simd> {
    max_beta: Floats<S>,
    max_gamma: Floats<S>,
    /// The root of G to lowest order in the angles.
    guess: Floats<S>,
}

impl<S: Simd> Survey<S> {
    #[inline(always)]
    pub fn of(simd: S, sides: &[Side]) -> Self {
        let zero = splat(simd, 0.0);
        let (mut beta, mut max_beta, mut max_gamma, mut moment) = (zero, zero, zero, zero);
        for side in sides {
            let xi = side.turn.load(simd);
            let gamma = xi - beta;
            max_beta = max_beta.max(beta);
            max_gamma = max_gamma.max(gamma);
            moment = xi.mul_add(gamma - beta, moment);
            beta += side.span.load(simd) - xi;
        }
        Self { max_beta, max_gamma, guess: moment * (0.25 / PI) }
    }

    /// The condition Θ, under which some rotation closes the polygon.
    #[inline(always)]
    pub fn solvable(&self) -> Mask<S> {
        (self.max_beta + self.max_gamma).simd_lt(PI)
    }

    /// The guess, kept clear of the ends of the interval where every angle is below π/2.
    #[inline(always)]
    fn start(&self) -> Floats<S> {
        let (low, high) = (self.max_gamma - FRAC_PI_2, FRAC_PI_2 - self.max_beta);
        let margin = (high - low) * 0.2;
        self.guess.max(low + margin).min(high - margin)
    }
}

#[inline(always)]
pub fn evaluate<S: Simd>(simd: S, sides: &[Side], work: &mut [[Lanes; 4]], live: Mask<S>) -> Outcome {
    let survey = Survey::of(simd, sides);
    let succeeded = live & survey.solvable();
    let start = survey.start();
    let (max_beta, max_gamma) = (survey.max_beta + start, survey.max_gamma - start);
    // β + γ > 0, so no angle is further from 0 than the largest.
    let trig = Trig::up_to(largest(max_beta.max(max_gamma), succeeded));

    let mut beta = start;
    for (side, [sin_beta, cos_beta, sin_gamma, cos_gamma]) in sides.iter().zip(work.iter_mut()) {
        let xi = side.turn.load(simd);
        let gamma = xi - beta;
        let [b, g] = trig.sinc_cos([beta, gamma]);
        sin_beta.store(b.0 * beta);
        cos_beta.store(b.1);
        sin_gamma.store(g.0 * gamma);
        cos_gamma.store(g.1);
        beta += side.span.load(simd) - xi;
    }

    let [b, g] = trig.sinc_cos([max_beta, max_gamma]);
    let bracket = (-g.1 / (g.0 * max_gamma), b.1 / (b.0 * max_beta));
    let tangent = solve(work, bracket, succeeded);
    weigh(sides, work, tangent, succeeded)
}

/// The tangent `t` of the rotation with `Π (cos γ + t sin γ) = Π (cos β − t sin β)`.
#[inline(always)]
fn solve<S: Simd>(work: &[[Lanes; 4]], bracket: (Floats<S>, Floats<S>), mut active: Mask<S>) -> Floats<S> {
    // The step that follows a mismatch this small leaves about its square.
    const TOLERANCE: f64 = 3e-7;
    // Enough for bisection alone to reach the last bit.
    const MAX_STEPS: usize = 80;
    let simd = active.token();
    let (mut low, mut high) = bracket;
    let mut t = splat(simd, 0.0);
    for _ in 0..MAX_STEPS {
        let [p, p_rise, q, q_fall] = by_parts(
            simd,
            [t],
            #[inline(always)]
            |part, [t]| {
                let ([mut p, mut q], [mut p_rise, mut q_fall]) = ([part.splat(1.0); 2], [part.splat(0.0); 2]);
                for [sin_beta, cos_beta, sin_gamma, cos_gamma] in work {
                    let (sin_beta, sin_gamma) = (part.load(sin_beta), part.load(sin_gamma));
                    let p_factor = t.mul_add(sin_gamma, part.load(cos_gamma));
                    let q_factor = (-t).mul_add(sin_beta, part.load(cos_beta));
                    p_rise = p_rise.mul_add(p_factor, p * sin_gamma);
                    q_fall = q_fall.mul_add(q_factor, q * sin_beta);
                    p *= p_factor;
                    q *= q_factor;
                }
                [p, p_rise, q, q_fall]
            },
        );
        let (gap, sum) = (p - q, p + q);
        let above = gap.simd_gt(0.0);
        high = above.select(t, high);
        low = above.select(low, t);
        let next = t - gap / (p_rise + q_fall);
        let close = gap.abs().simd_le(sum * TOLERANCE);
        let trusted = close | (next.simd_gt(low) & next.simd_lt(high));
        t = active.select(trusted.select(next, (low + high) * 0.5), t);
        active &= !close;
        if !active.any_true() {
            break;
        }
    }
    t
}

#[inline(always)]
fn weigh<S: Simd>(sides: &[Side], work: &[[Lanes; 4]], tangent: Floats<S>, succeeded: Mask<S>) -> Outcome {
    let simd = tangent.simd;
    let cos = 1.0 / tangent.mul_add(tangent, 1.0).sqrt();
    let sin = tangent * cos;
    let [perimeter, twice_area, sectors, slope, least, mantissa, exponent] = by_parts(
        simd,
        [cos, sin],
        #[inline(always)]
        |part, [cos, sin]| {
            let [mut perimeter, mut twice_area, mut sectors, mut slope] = [part.splat(0.0); 4];
            // Rescaling drops the product's sign, so a negative one must be noted first.
            let ([mut rho, mut least], mut product) = ([part.splat(1.0); 2], Product::<Native<S>>::one(simd));
            for (sides, work) in sides.chunks(RESCALE_EVERY).zip(work.chunks(RESCALE_EVERY)) {
                for (side, [sb, cb, sg, cg]) in sides.iter().zip(work) {
                    let (sb, cb, sg, cg) = (part.load(sb), part.load(cb), part.load(sg), part.load(cg));
                    let (sin_beta, cos_beta) = (sb.mul_add(cos, cb * sin), cb.mul_sub(cos, sb * sin));
                    let (sin_gamma, cos_gamma) = (sg.mul_sub(cos, cg * sin), cg.mul_add(cos, sg * sin));
                    let xi = part.load(&side.turn);
                    let sin_xi = sb.mul_add(cg, cb * sg);
                    // One division serves for three reciprocals.
                    let cosines = cos_beta * cos_gamma;
                    let inverse = (cosines * xi).recip();
                    let secants = inverse * xi;
                    let secant_beta = secants * cos_gamma;
                    let s = rho * secant_beta;
                    rho *= secant_beta * cos_gamma;
                    let s2 = s * s;
                    perimeter = s.mul_add(sin_beta + sin_gamma, perimeter);
                    twice_area = s2.mul_add(sin_beta.mul_add(cos_beta, sin_gamma * cos_gamma), twice_area);
                    sectors = s2.mul_add(xi, sectors);
                    slope = sin_xi.mul_add(secants, slope);
                    product.mantissa *= s2 * sin_xi * (inverse * cosines);
                }
                least = least.min(product.mantissa);
                product.rescale();
            }
            [perimeter, twice_area, sectors, slope, least, product.mantissa, product.exponent]
        },
    );
    let (flower, product) = (sectors + twice_area, Product { mantissa: mantissa * (TAU / slope), exponent });
    let ln_weight = ln(flower * (0.25 / PI)).mul_add(-(sides.len() as f64), product.ln());
    let sound = least.min(product.mantissa).simd_gt(0.0);
    Outcome::new(succeeded, sound, ln_weight, Sizes { perimeter, area: twice_area * 0.5, flower })
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;
    use crate::math::lanes::first_lanes;

    #[test]
    fn a_negative_factor_gives_no_weight() {
        let turn = TAU / 20.0;
        let sides = [Side { turn: Lanes([turn; 8]), span: Lanes([turn; 8]) }; 20];
        let (sin, cos) = (0.5 * turn).sin_cos();
        let mut work = [[sin, cos, sin, cos].map(|value| Lanes([value; 8])); 20];
        (work[2][0].0[1], work[2][2].0[1]) = (-sin, -sin);
        let outcome =
            dispatch!(Level::new(), simd => weigh(&sides, &work, splat(simd, 0.0), first_lanes(simd, 2)));
        assert!(outcome.weight.0[0] > 0.0 && outcome.weight.0[1] == 0.0);
    }
}
