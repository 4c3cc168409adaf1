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
    /// What the solver finds, if it has a value for this.
    pub solver: Option<Ruling>,
}

/// The solver's value of what a claim is about, and whether the claim is true.
#[derive(Serialize)]
pub struct Ruling {
    pub value: f64,
    pub verdict: &'static str,
}

const CONSISTENT: &str = "consistent";

impl Prediction {
    /// Gives a verdict, which changes at 3σ and at 5σ.
    pub fn judge(name: &'static str, label: &'static str, expected: f64, measured: Estimate) -> Self {
        let sigmas = measured.sigmas_from(Estimate::exact(expected));
        // Finding no difference proves nothing, so no claim is said to hold.
        let verdict = match sigmas.abs() {
            5.0.. => "rejected",
            3.0.. => "in tension",
            _ => CONSISTENT,
        };
        Self { name, label, expected, conjectured: expected, measured, sigmas, verdict, solver: None }
    }

    /// Adds the solver's value, which has this relative error. A run that cannot tell a false claim from it decides nothing.
    pub fn beside_solver(self, value: f64, accuracy: f64) -> Self {
        let is_true = (value - self.expected).abs() <= accuracy * value.abs();
        let verdict = if self.verdict == CONSISTENT && !is_true { "undecided" } else { self.verdict };
        let solver = Some(Ruling { value, verdict: if is_true { "true" } else { "false" } });
        Self { verdict, solver, ..self }
    }
}
