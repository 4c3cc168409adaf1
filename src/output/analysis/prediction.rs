//! A value that theory expects, beside the one that was measured.

use serde::Serialize;

use crate::monte_carlo::tally::Estimate;

/// A claim of theory, and how it fares against a measurement.
#[derive(Serialize)]
pub struct Prediction {
    pub name: &'static str,
    pub label: &'static str,
    pub expected: f64,
    /// A copy of `expected`, under the other name by which readers of `analysis.json` know it.
    conjectured: f64,
    pub measured: Estimate,
    /// The measured value minus the expected one, in standard errors.
    pub sigmas: f64,
    pub verdict: &'static str,
}

impl Prediction {
    /// Gives a verdict, which changes at 3σ and at 5σ.
    pub fn judge(name: &'static str, label: &'static str, expected: f64, measured: Estimate) -> Self {
        let sigmas = measured.sigmas_from(Estimate::exact(expected));
        // Finding no difference proves nothing, so no claim is said to hold.
        let verdict = match sigmas.abs() {
            5.0.. => "rejected",
            3.0.. => "in tension",
            _ => "consistent",
        };
        Self { name, label, expected, conjectured: expected, measured, sigmas, verdict }
    }
}
