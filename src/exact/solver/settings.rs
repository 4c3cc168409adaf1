//! Every setting of the solver, as a function of one number: the fineness.
//!
//! At a fineness of 1, p_3 is right to about 5e-10, and the values from n = 5 on to better than 1e-10.

use std::f64::consts::PI;
use std::ops::RangeInclusive;

use super::line::{Line, Taper};
use super::operator::Basis;
use super::traces::Projection;

/// How much finer the solution is than the one that it is checked against. That cuts the error about threefold.
const REFINEMENT: f64 = 1.12;
/// Over a smaller step of the fineness, the two solutions could share their radial nodes, and so their error.
const LEAST_STEP: f64 = 0.096;
/// The accuracy at a fineness of 1.
pub const SHIPPED_ACCURACY: f64 = 1e-9;
/// Above this error, every setting is near its least, and the error grows three times as fast as they fall.
const STEEP_FROM: f64 = 1e-7;

/// The series diverges, and at n = 25 its terms begin to grow soon after this many.
const MOST_TERMS: usize = 20;

/// Which of the two solutions some settings are for.
#[derive(Clone, Copy, PartialEq)]
pub enum Pass {
    Coarse,
    Fine,
}

impl Pass {
    fn fineness(self, accuracy: f64, exponent: f64) -> f64 {
        let eased = accuracy.min(STEEP_FROM * libm::pow(accuracy / STEEP_FROM, 0.35));
        let coarse = libm::pow(SHIPPED_ACCURACY / eased, exponent);
        let fine = REFINEMENT * coarse;
        if self == Self::Fine { fine } else { coarse.min(fine - LEAST_STEP) }
    }
}

/// The settings of one line at a fineness of 1.
struct Band {
    sides: RangeInclusive<usize>,
    /// Near the saddle point, n/π − 1.2.
    sigma: f64,
    period: f64,
    radius: f64,
    radial: f64,
    angular: f64,
    /// The modes and steps of a projection.
    projection: Option<[f64; 2]>,
    /// The taper's end, flatness and softness, for each polynomial in γ. The basis adds a false peak
    /// near k = 0.6 for each, so the taper closes at about 0.4.
    taper: [f64; 3],
    tail: &'static [i32],
}

#[rustfmt::skip]
const BANDS: [Band; 6] = [
    Band { sides: 3..=6,   sigma: 0.0,  period: 4.0 * PI, radius: 3.15, radial: 19.5, angular: 45.0, projection: None,                taper: [0.76, 0.25, 0.64], tail: &[6, 8, 10] },
    Band { sides: 7..=10,  sigma: 1.8,  period: 13.0,     radius: 3.35, radial: 21.5, angular: 42.0, projection: Some([170.0, 6.0]),  taper: [0.6, 0.31, 0.48],  tail: &[10] },
    Band { sides: 11..=16, sigma: 3.0,  period: 13.7,     radius: 3.6,  radial: 23.0, angular: 42.0, projection: Some([115.0, 11.0]), taper: [0.52, 0.38, 0.34], tail: &[] },
    Band { sides: 17..=24, sigma: 5.4,  period: 11.4,     radius: 3.85, radial: 25.0, angular: 42.0, projection: Some([56.0, 20.0]),  taper: [0.5, 0.46, 0.32],  tail: &[] },
    Band { sides: 25..=38, sigma: 8.8,  period: 9.5,      radius: 4.2,  radial: 27.0, angular: 42.0, projection: Some([46.0, 34.0]),  taper: [0.48, 0.6, 0.3],   tail: &[] },
    Band { sides: 39..=55, sigma: 13.8, period: 7.6,      radius: 4.55, radial: 29.0, angular: 42.0, projection: Some([40.0, 52.0]),  taper: [0.44, 0.6, 0.25],  tail: &[] },
];

fn whole(value: f64) -> usize {
    value.round() as usize
}

impl Band {
    fn at(&self, accuracy: f64, pass: Pass) -> Line {
        // The error of triangles falls as about the thirteenth power of the fineness. The other bands start with room to spare.
        let fineness = pass.fineness(accuracy, if self.projection.is_none() { 0.079 } else { 0.112 });
        let (excess, angular) = (fineness - 1.0, self.angular * fineness);
        // The radial error falls exponentially, so those nodes need to change less.
        let radial = self.radial * (1.0 + 0.55 * excess);
        let [end, flatness, softness] = self.taper;
        Line {
            sides: self.sides.clone(),
            sigma: self.sigma + 0.1 * excess,
            period: self.period + excess,
            taper: Taper {
                end: end * angular,
                flatness: whole(flatness * angular).max(5),
                softness: whole(softness * angular),
                tail: self.tail,
            },
            basis: Basis {
                radial: whole(radial),
                radius: self.radius + 0.6 * excess,
                angular: whole(angular),
                quadrature: whole(1.8 * (radial + angular)),
            },
            projection: self.projection.map(|[modes, steps]| Projection {
                modes: whole(modes * fineness),
                steps: whole(steps * (1.0 + 0.6 * excess)),
            }),
        }
    }
}

/// The lines for a solution of this accuracy. Above 1e-8, the series can take the place of the last.
pub fn lines(accuracy: f64, pass: Pass) -> Vec<Line> {
    BANDS[..if accuracy > 1e-8 { 5 } else { 6 }].iter().map(|band| band.at(accuracy, pass)).collect()
}

/// The largest j + k among the levels of the series, and the number of its terms.
pub fn series_size(accuracy: f64, pass: Pass) -> (usize, usize) {
    let fineness = pass.fineness(accuracy, 0.1);
    (whole(11.0 * fineness), whole(2.0 + 14.0 * fineness).min(MOST_TERMS))
}
