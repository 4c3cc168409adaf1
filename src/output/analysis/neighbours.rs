//! How the first neighbours scale with n.

use std::f64::consts::PI;

use serde::Serialize;

use super::data;
use super::least_squares::{Datum, Fit};
use super::prediction::Prediction;
use super::series::{Form, Series};
use crate::monte_carlo::measure::{Observable, neighbours};
use crate::monte_carlo::tally::Summary;

/// Aboav's law is fitted to the common cells, which have at most this many sides.
const MOST_SIDES_FOR_ABOAV: f64 = 9.0;

/// The fitted laws of the first neighbours. Each is absent where there are too few n.
#[derive(Serialize)]
pub struct NeighbourLaws {
    /// `n m_n` as a line in n, up to n = 9.
    pub aboav: Option<Fit>,
    /// The exponent of each of [`SCALINGS`], against the one that the arguments of Hilhorst (2007) give.
    pub exponents: Vec<Prediction>,
    /// `(m_n − 4) √n` as a series in 1/√n.
    pub sidedness: Option<Series>,
    /// The limit of `(m_n − 4) √n`, against `3√π`.
    pub sidedness_limit: Option<Prediction>,
}

/// A quantity that is expected to go as a power of n.
pub struct Scaling {
    name: &'static str,
    pub label: &'static str,
    pub observable: Observable,
    expected_exponent: f64,
    /// Whether it is one of the four length scales, and not a spread or a fraction.
    pub is_length_scale: bool,
}

/// The quantities whose exponents are fitted.
pub const SCALINGS: [Scaling; 7] = [
    Scaling {
        name: "five_sided",
        label: "five-sided fraction",
        observable: neighbours::five_sided,
        expected_exponent: -0.5,
        is_length_scale: false,
    },
    Scaling {
        name: "radius",
        label: "cell radius",
        observable: neighbours::radius,
        expected_exponent: 0.5,
        is_length_scale: true,
    },
    Scaling {
        name: "outer_spacing",
        label: "spacing of second neighbours",
        observable: neighbours::outer_spacing,
        expected_exponent: 0.0,
        is_length_scale: true,
    },
    Scaling {
        name: "spacing",
        label: "spacing of first neighbours",
        observable: neighbours::spacing,
        expected_exponent: -0.5,
        is_length_scale: true,
    },
    Scaling {
        name: "spacing_rms",
        label: "spread of that spacing",
        observable: neighbours::spacing_rms,
        expected_exponent: -0.5,
        is_length_scale: false,
    },
    Scaling {
        name: "deviation",
        label: "deviation from a smooth curve",
        observable: neighbours::deviation,
        expected_exponent: -1.5,
        is_length_scale: true,
    },
    Scaling {
        name: "deviation_rms",
        label: "spread of that deviation",
        observable: neighbours::deviation_rms,
        expected_exponent: -1.5,
        is_length_scale: false,
    },
];

fn exponent(rows: &[&Summary], scaling: &Scaling) -> Option<Prediction> {
    let logarithms = data(rows, |means| (scaling.observable)(means).ln());
    let measured = Series::fit(&logarithms, Form::EXPONENT, 1)?.leading();
    Some(Prediction::judge(scaling.name, scaling.label, scaling.expected_exponent, measured))
}

fn aboav(rows: &[&Summary]) -> Option<Fit> {
    let mut total_sides: Vec<Datum> = data(rows, |means| means.n() * neighbours::m_n(means));
    total_sides.retain(|datum| datum.x <= MOST_SIDES_FOR_ABOAV);
    Fit::line(&total_sides).filter(|fit| fit.degrees_of_freedom > 0)
}

/// Fits the laws to rows that measured neighbours, one for each n and sorted by n.
pub fn laws(rows: &[&Summary]) -> NeighbourLaws {
    let excess = data(rows, |means| (neighbours::m_n(means) - 4.0) * means.n().sqrt());
    let sidedness = Series::fit(&excess, Form::HALF_POWERS, 2);
    let sidedness_limit = sidedness.as_ref().map(|series| {
        Prediction::judge("m_n", "$(m_{n} − 4) n^{1/2} → 3π^{1/2}$", 3.0 * PI.sqrt(), series.leading())
    });
    NeighbourLaws {
        aboav: aboav(rows),
        exponents: SCALINGS.iter().filter_map(|scaling| exponent(rows, scaling)).collect(),
        sidedness,
        sidedness_limit,
    }
}
