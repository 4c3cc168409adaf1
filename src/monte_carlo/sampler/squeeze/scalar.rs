//! One attempt, written to be read: the kernel's reference implementation, and the source of shapes.

use std::f64::consts::{PI, TAU};

use libm::log;
use nalgebra::Complex;

use super::tuning::Constants;
use crate::math::geometry::{Point, length};
use crate::monte_carlo::sampler::boost::scalar::{Polygon, close, directions};
use crate::monte_carlo::sampler::shape::WeightedShape;

type Number = Complex<f64>;

fn number([x, y]: Point) -> Number {
    Number::new(x, y)
}

/// The factors s that make sides shorter where normals crowd, scaled so that `Σ e s = 2π`.
fn couple(xi_prime: &[f64], drawn: &[Point], e: &[f64], gamma: f64) -> Vec<f64> {
    let n = e.len() as f64;
    let (mut phi, mut first, mut second, mut moment) = (0.0, Number::ZERO, Number::ZERO, Number::ZERO);
    for (turn, u) in xi_prime.iter().zip(drawn.iter().copied().map(number)) {
        phi += turn;
        (first, second, moment) = (first + u / n, second + u * u / n, moment + u.conj() * phi / n);
    }
    let (mut phi, mut passed) = (0.0, Number::ZERO);
    let factor = |(turn, u): (&f64, Number)| {
        (phi, passed) = (phi + turn, passed + u.conj());
        let all_modes = (u * (moment - first.conj() * (PI + phi) + passed * TAU / n)).im;
        let h = all_modes - 0.5 * (first * u.conj()).re + 2.0 / 3.0 * (second * (u * u).conj()).re - 1.0;
        gamma * h + (1.0 + gamma * h * gamma * h).sqrt()
    };
    let factors: Vec<f64> = xi_prime.iter().zip(drawn.iter().copied().map(number)).map(factor).collect();
    let total: f64 = factors.iter().zip(e).map(|(s, e)| s * e).sum();
    factors.iter().map(|s| s * TAU / total).collect()
}

/// `τ = K / √(T² − |K|²)`, where T and K are the integrals of |r|² and r² about the centroid.
fn elongation(corners: &[Point]) -> Number {
    let (mut area, mut first, mut t, mut k) = (0.0, Number::ZERO, 0.0, Number::ZERO);
    for (&a, &b) in corners.iter().zip(corners.iter().cycle().skip(1)) {
        let (a, b) = (number(a), number(b));
        let triangle = 0.5 * (a.conj() * b).im;
        area += triangle;
        first += (a + b) * triangle / 3.0;
        t += (a.norm_sqr() + (a.conj() * b).re + b.norm_sqr()) * triangle / 6.0;
        k += (a * a + a * b + b * b) * triangle / 6.0;
    }
    let (t, k) = (t - first.norm_sqr() / area, k - first * first / area);
    k / (t * t - k.norm_sqr()).sqrt()
}

/// The polygon whose elongation is κτ where this one's is τ, and the logarithm of the Jacobian J_2.
fn squeeze(polygon: &Polygon, tau: Number, kappa: f64) -> (Polygon, f64) {
    let (size, n) = (tau.norm_sqr(), polygon.lengths.len());
    let (b, squeezed_b) = ((1.0 + size).sqrt(), (1.0 + kappa * kappa * size).sqrt());
    let mu =
        tau * -(1.0 - kappa * kappa) / ((kappa * b + squeezed_b) * (1.0 + b * squeezed_b - kappa * size));
    // A side is i ℓ u, so the map z + μ z̄ takes u to u − μ ū, which also stretches the side.
    let map = |&u: &Point| {
        let image = number(u) - mu * number(u).conj();
        let stretch = length([image.re, image.im]);
        ([image.re / stretch, image.im / stretch], stretch)
    };
    let images: Vec<(Point, f64)> = polygon.normals.iter().map(map).collect();
    let sides = || images.iter().zip(&polygon.lengths);
    let sigma = TAU / sides().map(|((_, stretch), length)| stretch * length).sum::<f64>();
    let ln_jacobian = log(kappa * kappa * b / squeezed_b)
        + (n - 1) as f64 * log(sigma * sigma * (1.0 - mu.norm_sqr()))
        - images.iter().map(|(_, stretch)| log(sigma * stretch)).sum::<f64>();
    let sides = sides().map(|(&(normal, stretch), length)| (normal, sigma * stretch * length));
    (Polygon::walk(images[n - 1].0, sides), ln_jacobian)
}

/// `None` where the weight is 0.
pub fn attempt(xi_prime: &[f64], e: &[f64], constants: Constants) -> Option<WeightedShape> {
    let Constants { gamma, kappa, epsilon, a } = constants;
    let drawn = directions(xi_prime);
    let factors = couple(xi_prime, &drawn, e, gamma);
    let x: Vec<f64> = e.iter().zip(&factors).map(|(e, s)| e * s).collect();
    let (closed, c, g) = close(&drawn, &x);
    let tau = elongation(&closed.corners);
    let (squeezed, ln_jacobian) = squeeze(&closed, tau, kappa);

    let (c, k) = (number(c), tau * epsilon * kappa);
    let shift = (c * (1.0 + k.norm_sqr()).sqrt() + k * c.conj()) * a * g.sqrt();
    let ln_factor = factors.iter().map(|&s| log(s * g)).sum::<f64>()
        + ln_jacobian
        + log(a * a * (1.0 - 0.5 * c.norm_sqr()));
    squeezed.weigh(xi_prime, [shift.re, shift.im], ln_factor)
}
