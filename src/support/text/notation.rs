//! Numbers as the field writes them: `7.4306(20)e-6796`.

use std::fmt;

use crate::math::estimate::Estimate;

/// What is shown in place of a number that the data cannot give.
pub const MISSING: &str = "-";

/// A relative error up to this size is only rounding, and the value counts as exact.
const ROUNDING_ERROR: f64 = 1e-15;
/// An exact value is rounded to a whole number of parts, of which this many make 1.
const EXACT_PARTS: f64 = 1e9;

/// The power of ten of a number's leading digit, from the number's logarithm.
/// A number just below a power of ten, which would be rounded up to it, counts as that power.
fn leading_power(log10: f64) -> f64 {
    const SLACK: f64 = 1e-9;
    (log10 + SLACK).floor()
}

/// The value, with two digits of its error in brackets. `(?)` marks an unknown error.
pub fn with_error(estimate: Estimate) -> String {
    let Estimate { value, sd } = estimate;
    if !value.is_finite() {
        return MISSING.into();
    }
    if !sd.is_finite() {
        return format!("{value:.3}(?)");
    }
    if sd <= ROUNDING_ERROR * value.abs() {
        let exact = (value * EXACT_PARTS).round() / EXACT_PARTS;
        return exact.to_string();
    }
    // Rounded first, so that an error of 0.0996 counts as 0.10.
    let rounded: f64 = format!("{sd:.1e}").parse().unwrap_or(sd);
    let decimals = (1.0 - leading_power(rounded.log10())).max(0.0) as usize;
    if rounded >= 1.0 {
        format!("{value:.decimals$}({rounded:.decimals$})")
    } else {
        let last_digits = rounded * 10f64.powi(decimals as i32);
        format!("{value:.decimals$}({last_digits:.0})")
    }
}

/// Shows two digits of the error in brackets, with a power of ten if the value is very small or large.
///
/// ```
/// use pvmc_mpi::Estimate;
///
/// assert_eq!(Estimate { value: 0.74306, sd: 0.0002 }.to_string(), "0.74306(20)");
/// assert_eq!(format!("{:>16}", Estimate { value: -3.7264e-13, sd: 8e-17 }), "-3.72640(80)e-13");
/// ```
impl fmt::Display for Estimate {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let exponent = self.value.abs().max(self.sd).log10().floor();
        // The outer bounds keep the power of ten within the range of a float.
        let text = match exponent {
            -307.0..=-4.0 | 6.0..=308.0 => scientific(self.times(10f64.powf(-exponent)), exponent as i64),
            _ => with_error(*self),
        };
        // A precision would cut the text short, so only the width is obeyed.
        let width = formatter.width().unwrap_or(0);
        write!(formatter, "{text:>width$}")
    }
}

/// A mantissa with its error, and a power of ten, as in `7.4306(20)e-6796`.
pub fn scientific(mantissa: Estimate, exponent: i64) -> String {
    format!("{}e{exponent}", with_error(mantissa))
}

/// A positive number that may be too small for a float, from its logarithm and its relative error.
pub fn from_logarithm(log10: f64, relative_error: f64) -> String {
    if log10 == f64::NEG_INFINITY {
        return "0".into();
    }
    let exponent = leading_power(log10);
    let value = 10f64.powf(log10 - exponent);
    scientific(Estimate { value, sd: value * relative_error }, exponent as i64)
}

/// An exact number, in its shortest usual form.
pub fn plain(value: f64) -> String {
    if value == 0.0 || (1e-4..1e9).contains(&value) { value.to_string() } else { format!("{value:e}") }
}

/// A distance in standard errors, with its sign.
pub fn signed(sigmas: f64) -> String {
    if sigmas.is_finite() { format!("{sigmas:+.1}").replace("-0.0", "+0.0") } else { MISSING.into() }
}

/// A number as two digits and a power of ten, such as `1.2e-5`.
pub fn two_digits(value: f64) -> String {
    if value.is_finite() { format!("{value:.1e}") } else { MISSING.into() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn errors_take_two_digits() {
        let show = |value, sd| with_error(Estimate { value, sd });
        assert_eq!(scientific(Estimate { value: 7.43061, sd: 0.00202 }, -6796), "7.4306(20)e-6796");
        assert_eq!(show(1.23456, 0.0996), "1.23(10)");
        assert_eq!(show(-94.26, 4.04), "-94.3(4.0)");
        assert_eq!(show(375.2, 83.0), "375(83)");
        assert_eq!(show(1.0, 0.0), "1");
        assert_eq!(show(f64::NAN, 1.0), "-");
        assert_eq!(show(0.5, f64::NAN), "0.500(?)");
    }
}
