//! How the first neighbours scale with n.

use std::f64::consts::PI;

use serde::Serialize;

use super::data;
use super::least_squares::{Datum, Fit};
use super::prediction::Prediction;
use super::series::{Form, Series, Term};
use crate::monte_carlo::measure::{Observable, neighbours};
use crate::monte_carlo::tally::Summary;

#[derive(Serialize)]
pub struct NeighbourLaws {
    /// `n m_n` as a line in n, up to n = 9.
    pub aboav: Option<Fit>,
    /// Against those that the arguments of Hilhorst (2007) give.
    pub exponents: Vec<Prediction>,
    /// `(m_n − 4) √n` as a series in 1/√n.
    pub sidedness: Option<Series>,
    /// The limit of that series, against `3√π`.
    pub sidedness_limit: Option<Prediction>,
}

/// (name, label, observable, expected exponent)
pub const SCALES: [(&str, &str, Observable, f64); 7] = [
    ("five_sided", "five-sided fraction", neighbours::five_sided, -0.5),
    ("radius", "cell radius", neighbours::radius, 0.5),
    ("outer_spacing", "spacing of second neighbours", neighbours::outer_spacing, 0.0),
    ("spacing", "spacing of first neighbours", neighbours::spacing, -0.5),
    ("spacing_rms", "spread of that spacing", neighbours::spacing_rms, -0.5),
    ("deviation", "deviation from a smooth curve", neighbours::deviation, -1.5),
    ("deviation_rms", "spread of that deviation", neighbours::deviation_rms, -1.5),
];

pub fn laws(rows: &[&Summary]) -> NeighbourLaws {
    let exponent = |(name, label, observable, expected): (&'static str, &'static str, Observable, f64)| {
        let form = Form { first: Some(Term::Logarithm), step: 0.5 };
        let measured =
            Series::fit(&data(rows, |means| observable(means).ln()), form, 1)?.averages[0].estimate;
        Some(Prediction::judge(name, label, expected, measured))
    };
    let common: Vec<Datum> = data(rows, |means| means.n() * neighbours::m_n(means))
        .into_iter()
        .filter(|datum| datum.0 <= 9.0)
        .collect();
    let excess = data(rows, |means| (neighbours::m_n(means) - 4.0) * means.n().sqrt());
    let sidedness = Series::fit(&excess, Form { first: None, step: 0.5 }, 2);
    let judge = |series: &Series| {
        Prediction::judge(
            "m_n",
            "$(m_{n} − 4) n^{1/2} → 3π^{1/2}$",
            3.0 * PI.sqrt(),
            series.averages[0].estimate,
        )
    };
    NeighbourLaws {
        sidedness_limit: sidedness.as_ref().map(judge),
        sidedness,
        aboav: Fit::line(&common).filter(|fit| fit.degrees_of_freedom > 0),
        exponents: SCALES.into_iter().filter_map(exponent).collect(),
    }
}
