//! Numbers as the field writes them: `7.4306(20)e-6796`.

use std::fmt;

use crate::math::estimate::Estimate;

pub const MISSING: &str = "-";

/// The value, with two digits of its error in brackets. `(?)` marks an unknown error.
pub fn with_error(estimate: Estimate) -> String {
    let Estimate { value, sd } = estimate;
    if !value.is_finite() {
        return MISSING.into();
    } else if !sd.is_finite() {
        return format!("{value:.3}(?)");
    } else if sd <= 1e-15 * value.abs() {
        return format!("{}", (value * 1e9).round() / 1e9);
    }
    // Rounded first, so that an error of 0.0996 counts as 0.10.
    let rounded: f64 = format!("{sd:.1e}").parse().unwrap_or(sd);
    let decimals = (1.0 - (rounded.log10() + 1e-9).floor()).max(0.0) as usize;
    if rounded >= 1.0 {
        format!("{value:.decimals$}({rounded:.decimals$})")
    } else {
        format!("{value:.decimals$}({:.0})", rounded * 10f64.powi(decimals as i32))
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
        let text = match exponent {
            -307.0..=-4.0 | 6.0..=308.0 => scientific(self.times(10f64.powf(-exponent)), exponent as i64),
            _ => with_error(*self),
        };
        // A precision would cut the text short, so only the width is obeyed.
        write!(formatter, "{text:>0$}", formatter.width().unwrap_or(0))
    }
}

pub fn scientific(mantissa: Estimate, exponent: i64) -> String {
    format!("{}e{exponent}", with_error(mantissa))
}

/// A positive number that may be too small for a float, from its logarithm and its relative error.
pub fn from_logarithm(log10: f64, relative_error: f64) -> String {
    // A mantissa that would be rounded up to 10 is shown as 1.
    let exponent = (log10 + 1e-9).floor();
    let value = 10f64.powf(log10 - exponent);
    if log10 == f64::NEG_INFINITY {
        "0".into()
    } else {
        scientific(Estimate { value, sd: value * relative_error }, exponent as i64)
    }
}

/// An exact number, in its shortest usual form.
pub fn plain(value: f64) -> String {
    if value == 0.0 || (1e-4..1e9).contains(&value) { value.to_string() } else { format!("{value:e}") }
}

/// A distance in standard errors, with its sign.
pub fn signed(sigmas: f64) -> String {
    if sigmas.is_finite() { format!("{sigmas:+.1}").replace("-0.0", "+0.0") } else { MISSING.into() }
}

/// Two digits and a power of ten.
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
        assert_eq!(
            [show(1.23456, 0.0996), show(-94.26, 4.04), show(375.2, 83.0)],
            ["1.23(10)", "-94.3(4.0)", "375(83)"]
        );
        assert_eq!([show(1.0, 0.0), show(f64::NAN, 1.0), show(0.5, f64::NAN)], ["1", "-", "0.500(?)"]);
    }
}
