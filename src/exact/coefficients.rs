//! The large-n series in powers of 1/n, with the names that Hilhorst gave their coefficients.

use std::array::from_fn;

use serde::Serialize;

use super::moments::Moment;
use super::series::{SHIFTS, Series};
use crate::math::gamma::HALF_STEP_SERIES;

/// How many powers of 1/n are kept: as many as the series of [`half_step`] gives.
const ORDERS: usize = 2 * HALF_STEP_SERIES.len() + 1;

/// The coefficients of 1, 1/n, 1/n², …
type Powers = [f64; ORDERS];

/// One coefficient of the series in 1/n, with a name such as `e_1`.
#[derive(Serialize)]
pub struct Coefficient {
    pub name: String,
    pub value: f64,
}

/// `constant + slope / n`
fn line(constant: f64, slope: f64) -> Powers {
    from_fn(|order| match order {
        0 => constant,
        1 => slope,
        _ => 0.0,
    })
}

fn product(a: Powers, b: Powers) -> Powers {
    from_fn(|order| (0..=order).map(|k| a[k] * b[order - k]).sum())
}

fn quotient(a: Powers, b: Powers) -> Powers {
    let mut found = a;
    for order in 0..ORDERS {
        let known: f64 = (0..order).map(|k| found[k] * b[order - k]).sum();
        found[order] = (a[order] - known) / b[0];
    }
    found
}

/// Γ(2n + ½) / (Γ(2n) √(2n)), as the exponential of its logarithm's series.
fn half_step() -> Powers {
    let logarithm = |k: usize| if k % 2 == 1 { HALF_STEP_SERIES[k / 2] / 2f64.powi(k as i32) } else { 0.0 };
    let mut found = line(1.0, 0.0);
    for order in 1..ORDERS {
        // The derivative of an exponential is that of its exponent, times itself.
        let derivative: f64 = (1..=order).map(|k| k as f64 * logarithm(k) * found[order - k]).sum();
        found[order] = derivative / order as f64;
    }
    found
}

/// One quantity's sum over m, divided by its first term.
fn expanded(series: &Series, moment: Moment) -> Powers {
    let mut sum = line(0.0, 0.0);
    for (m, term) in series.terms.iter().enumerate().rev() {
        sum[0] += term[moment] / series.terms[0][moment];
        if m > 0 {
            // Divides by 2n + m − shift, which is n times a line in 1/n.
            let over_n = product(sum, line(0.0, 1.0));
            sum = quotient(over_n, line(2.0, m as f64 - SHIFTS[moment]));
        }
    }
    sum
}

/// The coefficients of C_n and of the four moments, up to this power of 1/n beyond the leading term.
pub fn named(series: &Series, orders: usize) -> Vec<Coefficient> {
    let limits = series.limits();
    let norm = expanded(series, Moment::Plain);
    let mean = |moment: Moment| quotient(expanded(series, moment), norm).map(|term| term * limits[moment]);
    let perimeter = quotient(mean(Moment::Perimeter), half_step());
    let perimeter2 = mean(Moment::Perimeter2);
    let area = mean(Moment::Area);
    let area2 = product(mean(Moment::Area2), line(1.0, -0.5));
    let last = orders.min(ORDERS - 1);

    let mut found = Vec::new();
    let mut add = |name: String, value: f64| found.push(Coefficient { name, value });
    add("C".into(), limits.plain);
    // Hilhorst's e_k are defined with alternating signs.
    (1..=last).for_each(|k| add(format!("e_{k}"), if k % 2 == 0 { norm[k] } else { -norm[k] }));
    (1..=last).for_each(|k| add(format!("a_{}/2", 2 * k - 1), perimeter[k]));
    (1..=last).for_each(|k| add(format!("b_{}", k - 1), perimeter2[k]));
    (1..=last).for_each(|k| add(format!("c_{}", k - 1), area[k]));
    (1..=last).for_each(|k| add(format!("d_{}", k as i32 - 2), area2[k]));
    add("n_0".into(), -4.0 * area[1]);
    found
}
