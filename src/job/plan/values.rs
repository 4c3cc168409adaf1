//! The value of each key. An error here is a problem and its fix, without a place.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use toml::de::DeValue;

use super::GROUPS;
use crate::monte_carlo::measure::shells::MAX_SHELLS;
use crate::monte_carlo::sampler::{Kind, MAX_SIDES, MIN_SIDES};
use crate::monte_carlo::tally::MAX_ATTEMPTS;
use crate::support::text::spelling::printable;

pub type Checked<T> = Result<T, (String, String)>;

/// Reads a decimal such as `1.2e10` exactly. The error completes "it is …".
pub fn exact_decimal(text: &str) -> Result<u128, &'static str> {
    let text = text.trim().replace('_', "").to_lowercase();
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    let unsigned = mantissa.strip_prefix(['+', '-']).unwrap_or(mantissa);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let digits = format!("{whole}{fraction}");
    let exponent = exponent.parse::<i32>().map_err(|_| "not a number")?;
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err("not a number");
    }
    let significant = digits.trim_end_matches('0');
    let power = i64::from(exponent) + whole.len() as i64 - significant.len() as i64;
    match u32::try_from(power) {
        _ if significant.is_empty() => Ok(0),
        _ if mantissa.starts_with('-') => Err("negative"),
        Err(_) => Err("not a whole number"),
        Ok(power) => {
            let value = || significant.parse::<u128>().ok()?.checked_mul(10u128.checked_pow(power)?);
            value().ok_or("too large")
        }
    }
}

fn within(key: &str, number: Result<u128, &str>, range: RangeInclusive<u64>, fix: String) -> Checked<u64> {
    let fault = match number {
        Ok(0) if *range.start() > 0 => "zero",
        Ok(number) if number < u128::from(*range.start()) => "too small",
        Ok(number) if number > u128::from(*range.end()) => "too large",
        Ok(number) => return Ok(number as u64),
        Err(fault) => fault,
    };
    Err((format!("`{key}` is {fault}"), fix))
}

fn whole_number(value: &DeValue) -> Result<u128, &'static str> {
    match value {
        DeValue::Integer(integer) if integer.radix() != 10 => {
            u128::from_str_radix(integer.as_str(), integer.radix()).map_err(|_| "too large")
        }
        DeValue::Integer(integer) => exact_decimal(integer.as_str()),
        DeValue::Float(float) => exact_decimal(float.as_str()),
        DeValue::String(text) => exact_decimal(text),
        _ => Err("not a number"),
    }
}

pub fn seed(value: &DeValue) -> Checked<u64> {
    within("seed", whole_number(value), 0..=u64::MAX, format!("write a whole number from 0 to {}", u64::MAX))
}

pub fn groups(value: &DeValue) -> Checked<u32> {
    let (least, most) = GROUPS.into_inner();
    let fix = format!("write a whole number from {least} to {most}, or leave it out");
    Ok(within("groups", whole_number(value), least.into()..=most.into(), fix)? as u32)
}

pub fn shells(value: &DeValue) -> Checked<usize> {
    let fix = format!("write the number of shells to measure, from 1 to {MAX_SHELLS}, or leave it out");
    Ok(within("shells", whole_number(value), 1..=MAX_SHELLS as u64, fix)? as usize)
}

pub fn attempts(value: &DeValue) -> Checked<u64> {
    let fix = format!("write a whole number from 1 to {MAX_ATTEMPTS:e}, such as 2e6 or 2_000_000");
    within("attempts", whole_number(value), 1..=MAX_ATTEMPTS, fix)
}

/// One n, or one inclusive range.
pub fn sides(value: &DeValue) -> Checked<RangeInclusive<u32>> {
    let one = |number: Result<u128, &str>| {
        let fix = format!(
            "n runs from {MIN_SIDES} to {MAX_SIDES}: write one n, a list [4, 5] or a range \"6..25\""
        );
        within("n", number, MIN_SIDES.into()..=MAX_SIDES.into(), fix).map(|n| n as u32)
    };
    let Some((first, last)) = value.as_str().and_then(|text| text.split_once("..")) else {
        return one(whole_number(value)).map(|n| n..=n);
    };
    // Otherwise "3...5" would end at 0.5.
    let last = if last.starts_with('.') { "" } else { last.strip_prefix('=').unwrap_or(last) };
    let (first, last) = (one(exact_decimal(first))?, one(exact_decimal(last))?);
    if first > last {
        return Err(("the range of `n` runs backwards".into(), format!("write \"{last}..{first}\"")));
    }
    Ok(first..=last)
}

pub fn target_error(value: &DeValue) -> Checked<f64> {
    let text = value.as_float().map(|float| float.as_str()).or(value.as_str());
    let target = text.and_then(|text| text.trim().parse::<f64>().ok());
    target.filter(|&target| target > 0.0 && target < 1.0).ok_or_else(|| {
        let problem = "`target_error` must be a number between 0 and 1".into();
        (problem, "write the relative error wanted on p_n, such as 1e-5".into())
    })
}

pub fn sampler(value: &DeValue) -> Checked<Kind> {
    value.as_str().and_then(|name| Kind::named(&name.trim().to_lowercase())).ok_or_else(|| {
        let problem = match value.as_str() {
            Some(name) => format!("unknown `sampler` \"{}\"", printable(name)),
            None => "`sampler` is not a string".into(),
        };
        (problem, format!("write one of {}", Kind::ALL.map(|kind| format!("\"{}\"", kind.name())).join(", ")))
    })
}

pub fn switch(key: &str, value: &DeValue) -> Checked<bool> {
    value
        .as_bool()
        .ok_or_else(|| (format!("`{key}` is not a boolean"), "write true or false, without quotes".into()))
}

pub fn output(value: &DeValue) -> Checked<PathBuf> {
    let Some(name) =
        value.as_str().filter(|name| !name.trim().is_empty() && !name.contains(char::is_control))
    else {
        return Err((
            "`output` is not a folder's name".into(),
            "write it in quotes, such as \"results/full\"".into(),
        ));
    };
    Ok(name.into())
}
