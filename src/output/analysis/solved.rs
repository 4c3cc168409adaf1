//! The solver's values of what the report fits. They stand beside the fits, and have no part in them.

use std::f64::consts::PI;

use super::asymptotics::Asymptotics;
use crate::exact::Solution;

/// The coefficient or the limit that a fit or a conjecture of this name is about.
fn value(name: &str, coefficient: &impl Fn(&str) -> Option<f64>) -> Option<f64> {
    match name {
        // A symmetry keeps these terms out of the solver's series.
        "p_n_half" | "p_n_three_halves" | "perimeter_half" | "area_half" => Some(0.0),
        // These are the leading terms of ⟨P²⟩ − ⟨P⟩², and of (⟨A²⟩ − ⟨A⟩²)/n.
        "perimeter_rms" => Some((coefficient("b_0")? - 2.0 * PI.sqrt() * coefficient("a_1/2")?).sqrt()),
        "area_rms" => Some((coefficient("d_-1")? - 0.5 * coefficient("c_0")?).sqrt()),
        "e_1_half_power_free" | "e_1_logarithm_free" => coefficient("e_1"),
        _ => coefficient(name.trim_end_matches("_gaussian")),
    }
}

/// Gives each coefficient and conjecture the solver's value.
pub fn add_to(mut found: Asymptotics) -> Asymptotics {
    let Ok(solution) = Solution::shipped() else { return found };
    let series = solution.coefficients();
    let coefficient = |name: &str| series.iter().find(|term| term.name == name).map(|term| term.value);
    for fitted in &mut found.coefficients {
        fitted.solver = value(fitted.name, &coefficient);
    }
    let judged = found.conjectures.into_iter().map(|claim| match value(claim.name, &coefficient) {
        Some(value) => claim.beside_solver(value, solution.accuracy),
        None => claim,
    });
    Asymptotics { conjectures: judged.collect(), ..found }
}
