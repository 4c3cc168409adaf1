//! The large-n series again, in powers of 1/n, with the names that Hilhorst gave their coefficients.

use std::array::from_fn;

use super::series::{SHIFTS, Series};
use crate::math::gamma::HALF_STEP_SERIES;

const ORDERS: usize = 2 * HALF_STEP_SERIES.len() + 1;

/// The coefficients of 1, 1/n, 1/n², …
type Powers = [f64; ORDERS];

fn line(constant: f64, slope: f64) -> Powers {
    from_fn(|order| [constant, slope].get(order).copied().unwrap_or(0.0))
}

fn product(a: Powers, b: Powers) -> Powers {
    from_fn(|order| (0..=order).map(|k| a[k] * b[order - k]).sum())
}

fn quotient(a: Powers, b: Powers) -> Powers {
    let mut found = a;
    for order in 0..ORDERS {
        found[order] = (a[order] - (0..order).map(|k| found[k] * b[order - k]).sum::<f64>()) / b[0];
    }
    found
}

/// Γ(2n + ½) / (Γ(2n) √(2n)), as the exponential of its logarithm's series.
fn half_step() -> Powers {
    let logarithm = |k: usize| if k % 2 == 1 { HALF_STEP_SERIES[k / 2] / 2f64.powi(k as i32) } else { 0.0 };
    let mut found = line(1.0, 0.0);
    for order in 1..ORDERS {
        found[order] =
            (1..=order).map(|k| k as f64 * logarithm(k) * found[order - k]).sum::<f64>() / order as f64;
    }
    found
}

/// One quantity's sum over m, divided by its first term.
fn expanded(series: &Series, index: usize) -> Powers {
    let mut sum = line(0.0, 0.0);
    for (m, terms) in series.0.iter().enumerate().rev() {
        sum[0] += terms[index] / series.0[0][index];
        if m > 0 {
            sum = quotient(product(sum, line(0.0, 1.0)), line(2.0, m as f64 - SHIFTS[index]));
        }
    }
    sum
}

/// Each name with its value, up to this power of 1/n beyond the leading term.
pub fn named(series: &Series, orders: usize) -> Vec<(String, f64)> {
    let (limits, norm) = (series.limits(), expanded(series, 0));
    let moment = |index: usize| quotient(expanded(series, index), norm).map(|term| term * limits[index]);
    let (perimeter, perimeter2) = (quotient(moment(1), half_step()), moment(2));
    let (area, area2) = (moment(3), product(moment(4), line(1.0, -0.5)));
    let orders = 1..=orders.min(ORDERS - 1);

    let mut found = vec![("C".to_owned(), limits[0])];
    found.extend(orders.clone().map(|k| (format!("e_{k}"), if k % 2 == 0 { norm[k] } else { -norm[k] })));
    found.extend(orders.clone().map(|k| (format!("a_{}/2", 2 * k - 1), perimeter[k])));
    found.extend(orders.clone().map(|k| (format!("b_{}", k - 1), perimeter2[k])));
    found.extend(orders.clone().map(|k| (format!("c_{}", k - 1), area[k])));
    found.extend(orders.map(|k| (format!("d_{}", k as i32 - 2), area2[k])));
    found.push(("n_0".into(), -4.0 * area[1]));
    found
}
