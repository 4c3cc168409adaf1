//! Numbers as markup, for the cells of tables and for the text.

use crate::monte_carlo::tally::{Estimate, Summary};
use crate::support::text::notation::{MISSING, signed, with_error};

/// A printed number as mathematics, or a dash if it is missing.
pub fn math(number: &str) -> String {
    if number == MISSING { "–".into() } else { format!("${}$", number.replace('-', "−")) }
}

/// An estimate, with the error of its last digits in brackets.
pub fn number(estimate: Estimate) -> String {
    math(&with_error(estimate))
}

/// A printed mantissa times a power of ten.
pub fn scientific(mantissa: &str, exponent: impl std::fmt::Display) -> String {
    math(&format!("{mantissa} × 10^{{{exponent}}}"))
}

/// A number as two digits times a power of ten, or a dash if it is not finite.
pub fn times_ten(value: f64) -> String {
    if value == 0.0 {
        return math("0");
    }
    match format!("{value:.1e}").split_once('e') {
        Some((mantissa, exponent)) => scientific(mantissa, exponent),
        None => math(MISSING),
    }
}

/// A row's p_n with its error, or a dash if it has none.
pub fn p_n(summary: &Summary) -> String {
    match summary.p_n() {
        Some((mantissa, exponent)) => scientific(&with_error(mantissa), exponent),
        None => math(MISSING),
    }
}

/// A deviation with its sign, or a blank if it is not finite.
pub fn sigmas(value: f64) -> String {
    if value.is_finite() { math(&signed(value)) } else { String::new() }
}

/// A positive number to two digits or so, or a blank for any other.
pub fn ratio(value: f64) -> String {
    if (1e-3..1e6).contains(&value) {
        let decimals = (1.0 - value.log10().floor()).max(0.0) as usize;
        format!("{value:.decimals$}")
    } else if value > 0.0 && value.is_finite() {
        times_ten(value)
    } else {
        String::new()
    }
}

/// A cell of the terminal's as markup. A number becomes mathematics, and keeps its error and any star.
pub fn printed(cell: &str) -> String {
    let number = cell.trim_end_matches('*');
    let star = &cell[number.len()..];
    let (mantissa, exponent) = number.split_once('e').unwrap_or((number, "0"));
    let (value, error) = mantissa.split_once('(').unwrap_or((mantissa, ")"));
    let is_error =
        error.strip_suffix(')').is_some_and(|digits| digits.chars().all(|c| "0123456789.?".contains(c)));
    let is_number = is_error && value.parse::<f64>().is_ok_and(f64::is_finite);
    let markup = match exponent.parse::<i64>() {
        Ok(0) if is_number => math(mantissa),
        Ok(exponent) if is_number => scientific(mantissa, exponent),
        _ if [MISSING, "inf", "-inf"].contains(&number) => math(&number.replace("inf", "∞")),
        _ => number.into(),
    };
    markup + star
}

#[cfg(test)]
mod tests {
    use super::printed;

    #[test]
    fn numbers_become_mathematics_and_words_stay() {
        for (cell, markup) in [
            ("7.4306(20)e-6796", "$7.4306(20) × 10^{−6796}$"),
            ("-94.3(4.0)", "$−94.3(4.0)$"),
            ("0.000(?)*", "$0.000(?)$*"),
            ("1.5e0", "$1.5$"),
            ("-inf", "$−∞$"),
            ("-*", "–*"),
            ("1e3*2e3", "1e3*2e3"),
            ("perimeter", "perimeter"),
            ("", ""),
        ] {
            assert_eq!(printed(cell), markup);
        }
    }
}
