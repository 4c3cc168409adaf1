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
/// Above [`STEEP_FROM`], the settings follow only this power of the accuracy.
const STEEP_EASING: f64 = 0.35;
/// The error of triangles falls as about the thirteenth power of the fineness, and this is the inverse of that power.
const TRIANGLE_EXPONENT: f64 = 0.079;
/// The power of the accuracy that the fineness of the other bands follows. They start with room to spare.
const PROJECTED_EXPONENT: f64 = 0.112;
/// The power of the accuracy that the fineness of the series follows.
const SERIES_EXPONENT: f64 = 0.1;
/// Above this error, the series can take the place of the last band.
const LAST_BAND_UP_TO: f64 = 1e-8;
/// No taper is less flat than this, however coarse its basis.
const LEAST_FLATNESS: usize = 5;

/// The series diverges, and at n = 25 its terms begin to grow soon after this many.
const MOST_TERMS: usize = 20;

/// Which of the two solutions some settings are for.
#[derive(Clone, Copy, PartialEq)]
pub enum Pass {
    Coarse,
    Fine,
}

impl Pass {
    /// The fineness for this relative error, in a part of the solver whose error falls as its power −1/`exponent`.
    fn fineness(self, accuracy: f64, exponent: f64) -> f64 {
        let eased = accuracy.min(STEEP_FROM * libm::pow(accuracy / STEEP_FROM, STEEP_EASING));
        let coarse = libm::pow(SHIPPED_ACCURACY / eased, exponent);
        let fine = REFINEMENT * coarse;
        match self {
            Self::Fine => fine,
            Self::Coarse => coarse.min(fine - LEAST_STEP),
        }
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
    projection: Option<Projection>,
    /// The taper's end, for each polynomial in γ. The basis adds a false peak
    /// near k = 0.6 for each, so the taper closes at about 0.4.
    end: f64,
    /// The taper's flatness, for each polynomial in γ.
    flatness: f64,
    /// The taper's softness, for each polynomial in γ.
    softness: f64,
    /// The powers of 1/k in the tail that the taper restores.
    tail: &'static [i32],
}

#[rustfmt::skip]
const BANDS: [Band; 6] = [
    Band {
        sides: 3..=6, sigma: 0.0, period: 4.0 * PI, radius: 3.15, radial: 19.5, angular: 45.0,
        projection: None,
        end: 0.76, flatness: 0.25, softness: 0.64, tail: &[6, 8, 10],
    },
    Band {
        sides: 7..=10, sigma: 1.8, period: 13.0, radius: 3.35, radial: 21.5, angular: 42.0,
        projection: Some(Projection { modes: 170, steps: 6 }),
        end: 0.6, flatness: 0.31, softness: 0.48, tail: &[10],
    },
    Band {
        sides: 11..=16, sigma: 3.0, period: 13.7, radius: 3.6, radial: 23.0, angular: 42.0,
        projection: Some(Projection { modes: 115, steps: 11 }),
        end: 0.52, flatness: 0.38, softness: 0.34, tail: &[],
    },
    Band {
        sides: 17..=24, sigma: 5.4, period: 11.4, radius: 3.85, radial: 25.0, angular: 42.0,
        projection: Some(Projection { modes: 56, steps: 20 }),
        end: 0.5, flatness: 0.46, softness: 0.32, tail: &[],
    },
    Band {
        sides: 25..=38, sigma: 8.8, period: 9.5, radius: 4.2, radial: 27.0, angular: 42.0,
        projection: Some(Projection { modes: 46, steps: 34 }),
        end: 0.48, flatness: 0.6, softness: 0.3, tail: &[],
    },
    Band {
        sides: 39..=55, sigma: 13.8, period: 7.6, radius: 4.55, radial: 29.0, angular: 42.0,
        projection: Some(Projection { modes: 40, steps: 52 }),
        end: 0.44, flatness: 0.6, softness: 0.25, tail: &[],
    },
];

fn whole(value: f64) -> usize {
    value.round() as usize
}

impl Band {
    fn at(&self, accuracy: f64, pass: Pass) -> Line {
        let exponent = if self.projection.is_none() { TRIANGLE_EXPONENT } else { PROJECTED_EXPONENT };
        let fineness = pass.fineness(accuracy, exponent);
        let excess = fineness - 1.0;
        let angular = self.angular * fineness;
        // The radial error falls exponentially, so those nodes need to change less.
        let radial = self.radial * (1.0 + 0.55 * excess);
        Line {
            sides: self.sides.clone(),
            sigma: self.sigma + 0.1 * excess,
            period: self.period + excess,
            taper: Taper {
                end: self.end * angular,
                flatness: whole(self.flatness * angular).max(LEAST_FLATNESS),
                softness: whole(self.softness * angular),
                tail: self.tail,
            },
            basis: Basis {
                radial: whole(radial),
                radius: self.radius + 0.6 * excess,
                angular: whole(angular),
                quadrature: whole(1.8 * (radial + angular)),
            },
            projection: self.projection.map(|Projection { modes, steps }| Projection {
                modes: whole(modes as f64 * fineness),
                steps: whole(steps as f64 * (1.0 + 0.6 * excess)),
            }),
        }
    }
}

/// The lines for a solution of this accuracy, in order of n.
pub fn lines(accuracy: f64, pass: Pass) -> Vec<Line> {
    let count = if accuracy > LAST_BAND_UP_TO { BANDS.len() - 1 } else { BANDS.len() };
    BANDS[..count].iter().map(|band| band.at(accuracy, pass)).collect()
}

/// How much of the large-n series is computed.
pub struct SeriesSize {
    /// The largest j + k among its levels.
    pub degree: usize,
    pub terms: usize,
}

pub fn series_size(accuracy: f64, pass: Pass) -> SeriesSize {
    let fineness = pass.fineness(accuracy, SERIES_EXPONENT);
    SeriesSize { degree: whole(11.0 * fineness), terms: whole(2.0 + 14.0 * fineness).min(MOST_TERMS) }
}
