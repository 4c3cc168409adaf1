//! One attempt, written to be read: the reference implementation of `kernel.rs` and `shapes.rs`.

use std::f64::consts::{PI, TAU};

use libm::log;
use nalgebra::Complex;

use super::tuning::Constants;
use crate::math::geometry::{Point, length};
use crate::monte_carlo::sampler::boost::scalar::{Boosted, Polygon, close, directions};
use crate::monte_carlo::sampler::shape::WeightedShape;

type Number = Complex<f64>;

fn number([x, y]: Point) -> Number {
    Number::new(x, y)
}

/// Step 1: the factors s that make sides shorter where normals crowd, scaled so that `Σ e s = 2π`.
fn couple(xi_prime: &[f64], drawn: &[Point], e: &[f64], gamma: f64) -> Vec<f64> {
    let n = e.len() as f64;
    let normals = || drawn.iter().copied().map(number);

    // A_1, A_2 and mean(Φ ū').
    let mut first = Number::ZERO;
    let mut second = Number::ZERO;
    let mut moment = Number::ZERO;
    let mut phi = 0.0;
    for (turn, u) in xi_prime.iter().zip(normals()) {
        phi += turn;
        first += u / n;
        second += u * u / n;
        moment += u.conj() * phi / n;
    }

    let mut factors = Vec::with_capacity(e.len());
    let mut phi = 0.0;
    // Σ ū' over the sides so far.
    let mut passed = Number::ZERO;
    for (turn, u) in xi_prime.iter().zip(normals()) {
        phi += turn;
        passed += u.conj();
        let all_modes = (u * (moment - first.conj() * (PI + phi) + passed * TAU / n)).im;
        let h = all_modes - 0.5 * (first * u.conj()).re + 2.0 / 3.0 * (second * (u * u).conj()).re - 1.0;
        factors.push(gamma * h + (1.0 + gamma * h * gamma * h).sqrt());
    }
    let total: f64 = factors.iter().zip(e).map(|(s, e)| s * e).sum();
    factors.iter().map(|s| s * TAU / total).collect()
}

/// `τ = K / √(T² − |K|²)`, where T and K are the integrals of |r|² and r² about the centroid.
fn elongation(corners: &[Point]) -> Number {
    let mut area = 0.0;
    let mut first = Number::ZERO;
    let mut t = 0.0;
    let mut k = Number::ZERO;
    for (&a, &b) in corners.iter().zip(corners.iter().cycle().skip(1)) {
        let a = number(a);
        let b = number(b);
        let triangle = 0.5 * (a.conj() * b).im;
        area += triangle;
        first += (a + b) * triangle / 3.0;
        t += (a.norm_sqr() + (a.conj() * b).re + b.norm_sqr()) * triangle / 6.0;
        k += (a * a + a * b + b * b) * triangle / 6.0;
    }
    // Moves both from the origin to the centroid.
    t -= first.norm_sqr() / area;
    k -= first * first / area;
    k / (t * t - k.norm_sqr()).sqrt()
}

/// What the squeeze makes of a side.
struct Image {
    /// The new unit normal.
    normal: Point,
    /// The factor by which the side's length grows, before the perimeter is restored.
    stretch: f64,
}

/// Step 3: the polygon whose elongation is κτ where this one's is τ, and the logarithm of the Jacobian J_2.
fn squeeze(polygon: &Polygon, tau: Number, kappa: f64) -> (Polygon, f64) {
    let n = polygon.lengths.len();
    let tau_squared = tau.norm_sqr();
    let b = (1.0 + tau_squared).sqrt();
    let squeezed_b = (1.0 + kappa * kappa * tau_squared).sqrt();
    let denominator = (kappa * b + squeezed_b) * (1.0 + b * squeezed_b - kappa * tau_squared);
    let mu = tau * -(1.0 - kappa * kappa) / denominator;

    // A side is i ℓ u, so the map z + μ z̄ takes u to u − μ ū, which also stretches the side.
    let map = |&u: &Point| {
        let image = number(u) - mu * number(u).conj();
        let stretch = length([image.re, image.im]);
        Image { normal: [image.re / stretch, image.im / stretch], stretch }
    };
    let images: Vec<Image> = polygon.normals.iter().map(map).collect();
    let sides = || images.iter().zip(&polygon.lengths);
    let perimeter: f64 = sides().map(|(image, length)| image.stretch * length).sum();
    let sigma = TAU / perimeter;

    let ln_stretches: f64 = images.iter().map(|image| log(sigma * image.stretch)).sum();
    let ln_jacobian = log(kappa * kappa * b / squeezed_b)
        + (n - 1) as f64 * log(sigma * sigma * (1.0 - mu.norm_sqr()))
        - ln_stretches;
    let sides = sides().map(|(image, length)| (image.normal, sigma * image.stretch * length));
    (Polygon::walk(images[n - 1].normal, sides), ln_jacobian)
}

/// The shape and weight that the fields ξ' and e give, or `None` where the weight is 0.
pub fn attempt(xi_prime: &[f64], e: &[f64], constants: Constants) -> Option<WeightedShape> {
    let Constants { gamma, kappa, epsilon, a } = constants;
    let drawn = directions(xi_prime);
    let factors = couple(xi_prime, &drawn, e, gamma);
    let x: Vec<f64> = e.iter().zip(&factors).map(|(e, s)| e * s).collect();
    let Boosted { polygon: closed, c, g } = close(&drawn, &x);
    let tau = elongation(&closed.corners);
    let (squeezed, ln_jacobian) = squeeze(&closed, tau, kappa);

    // Step 4: place the particle.
    let c = number(c);
    let k = tau * epsilon * kappa;
    let shift = (c * (1.0 + k.norm_sqr()).sqrt() + k * c.conj()) * a * g.sqrt();
    // J_1 gⁿ
    let ln_per_side: f64 = factors.iter().map(|&s| log(s * g)).sum();
    let ln_factor = ln_per_side + ln_jacobian + log(a * a * (1.0 - 0.5 * c.norm_sqr()));
    squeezed.weigh(xi_prime, [shift.re, shift.im], ln_factor)
}
