//! The value of each key. An error here is a problem and its fix, without a place.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use toml::de::DeValue;

use super::{CORE_HOURS, GROUPS};
use crate::monte_carlo::measure::shells::MAX_SHELLS;
use crate::monte_carlo::sampler::{Kind, MAX_SIDES, MIN_SIDES};
use crate::monte_carlo::tally::{MAX_ATTEMPTS, Target};
use crate::support::text::spelling::{nearest, printable};

/// Why a value is refused.
pub struct Mistake {
    pub problem: String,
    pub fix: String,
}

impl Mistake {
    pub fn new(problem: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { problem: problem.into(), fix: fix.into() }
    }
}

pub type Checked<T> = Result<T, Mistake>;

/// Reads a whole number exactly, from a decimal such as `1.2e10`. The error completes "it is …".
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
    if significant.is_empty() {
        return Ok(0);
    }
    if mantissa.starts_with('-') {
        return Err("negative");
    }
    // The number is `significant` times ten to this power.
    let power = i64::from(exponent) + whole.len() as i64 - significant.len() as i64;
    let power = u32::try_from(power).map_err(|_| "not a whole number")?;
    let significant = significant.parse::<u128>().map_err(|_| "too large")?;
    let scale = 10u128.checked_pow(power).ok_or("too large")?;
    significant.checked_mul(scale).ok_or("too large")
}

/// The number, if it could be read and lies in the range. Otherwise the mistake names `key` and gives `fix`.
fn within(key: &str, number: Result<u128, &str>, range: RangeInclusive<u64>, fix: String) -> Checked<u64> {
    let fault = match number {
        Ok(0) if *range.start() > 0 => "zero",
        Ok(number) if number < u128::from(*range.start()) => "too small",
        Ok(number) if number > u128::from(*range.end()) => "too large",
        Ok(number) => return Ok(number as u64),
        Err(fault) => fault,
    };
    Err(Mistake::new(format!("`{key}` is {fault}"), fix))
}

/// Reads a whole number from an integer, a float or a string. The error completes "it is …".
pub fn whole_number(value: &DeValue) -> Result<u128, &'static str> {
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
    let fix = format!("write a whole number from 0 to {}", u64::MAX);
    within("seed", whole_number(value), 0..=u64::MAX, fix)
}

pub fn groups(value: &DeValue) -> Checked<u32> {
    let (least, most) = GROUPS.into_inner();
    let fix = format!("write a whole number from {least} to {most}, or leave it out");
    let groups = within("groups", whole_number(value), least.into()..=most.into(), fix)?;
    Ok(groups as u32)
}

pub fn shells(value: &DeValue) -> Checked<usize> {
    let fix = format!("write the number of shells to measure, from 1 to {MAX_SHELLS}, or leave it out");
    let shells = within("shells", whole_number(value), 1..=MAX_SHELLS as u64, fix)?;
    Ok(shells as usize)
}

pub fn attempts(value: &DeValue) -> Checked<u64> {
    let fix = format!("write a whole number from 1 to {MAX_ATTEMPTS:e}, such as 2e6 or 2_000_000");
    within("attempts", whole_number(value), 1..=MAX_ATTEMPTS, fix)
}

pub fn part_of(value: &DeValue, attempts: u64) -> Checked<u64> {
    let fix = "it cannot be below `attempts`; keep what reproduce.toml has, or remove the line".to_owned();
    within("part_of", whole_number(value), attempts..=MAX_ATTEMPTS, fix)
}

/// Checks a single n, or one end of a range.
fn one_n(number: Result<u128, &str>) -> Checked<u32> {
    let fix = format!(
        "n runs from {MIN_SIDES} to {MAX_SIDES}: write one n, a list [4, 5], a range \"6..25\" or \"all\""
    );
    let n = within("n", number, MIN_SIDES.into()..=MAX_SIDES.into(), fix)?;
    Ok(n as u32)
}

/// Whether an item of `n` stands for all cells.
pub fn means_all(value: &DeValue) -> bool {
    value.as_str().is_some_and(|text| text.trim().eq_ignore_ascii_case("all"))
}

/// Reads the name of one of the `choices`.
pub fn target(value: &DeValue, choices: &[(&str, Target)]) -> Checked<Target> {
    let Some(name) = value.as_str() else {
        let fix = "write the name of a quantity or a column in quotes; for a relative error, did you mean `target_error`?";
        return Err(Mistake::new("`target` is not a name", fix));
    };
    if let Some(&(_, target)) = choices.iter().find(|&&(known, _)| known == name) {
        return Ok(target);
    }
    let names = choices.iter().map(|&(name, _)| name);
    let fix = match nearest(name, names.clone()) {
        Some(meant) => format!("did you mean \"{meant}\"?"),
        None => format!("this job measures {}", names.collect::<Vec<&str>>().join(", ")),
    };
    Err(Mistake::new(format!("unknown `target` \"{}\"", printable(name)), fix))
}

/// Reads one item of `n`: a single number of sides, or an inclusive range.
pub fn sides(value: &DeValue) -> Checked<RangeInclusive<u32>> {
    let Some((first, last)) = value.as_str().and_then(|text| text.split_once("..")) else {
        let n = one_n(whole_number(value))?;
        return Ok(n..=n);
    };
    // A third dot is refused, or else "3...5" would end at 0.5.
    let last = if last.starts_with('.') { "" } else { last.strip_prefix('=').unwrap_or(last) };
    let first = one_n(exact_decimal(first))?;
    let last = one_n(exact_decimal(last))?;
    if first > last {
        return Err(Mistake::new("the range of `n` runs backwards", format!("write \"{last}..{first}\"")));
    }
    Ok(first..=last)
}

pub fn target_error(value: &DeValue) -> Checked<f64> {
    let text = value.as_float().map(|float| float.as_str()).or(value.as_str());
    match text.and_then(|text| text.trim().parse::<f64>().ok()) {
        Some(target) if target > 0.0 && target < 1.0 => Ok(target),
        _ => Err(Mistake::new(
            "`target_error` must be a number between 0 and 1",
            "write the relative error that is wanted, such as 1e-5",
        )),
    }
}

pub fn core_hours(value: &DeValue) -> Checked<f64> {
    let hours = match value {
        DeValue::Integer(integer) if integer.radix() == 10 => integer.as_str().parse().ok(),
        DeValue::Float(float) => float.as_str().parse().ok(),
        DeValue::String(text) => text.trim().parse().ok(),
        _ => None,
    };
    check_core_hours(hours.unwrap_or(f64::NAN)).map_err(|fault| {
        Mistake::new(format!("`core_hours` is {fault}"), "write the core-hours to spend, such as 500 or 0.5")
    })
}

/// Accepts a budget in core-hours. The error completes "it is …".
pub fn check_core_hours(hours: f64) -> Result<f64, &'static str> {
    match hours {
        _ if CORE_HOURS.contains(&hours) => Ok(hours),
        0.0 => Err("zero"),
        ..0.0 => Err("negative"),
        ..1.0 => Err("too small"),
        1.0.. => Err("too large"),
        _ => Err("not a number"),
    }
}

pub fn sampler(value: &DeValue) -> Checked<Kind> {
    let names = Kind::ALL.map(|kind| format!("\"{}\"", kind.name()));
    let fix = format!("write one of {}", names.join(", "));
    let Some(name) = value.as_str() else {
        return Err(Mistake::new("`sampler` is not a string", fix));
    };
    match Kind::named(&name.trim().to_lowercase()) {
        Some(kind) => Ok(kind),
        None => Err(Mistake::new(format!("unknown `sampler` \"{}\"", printable(name)), fix)),
    }
}

/// Reads the value of a key that turns a measure on or off.
pub fn switch(key: &str, value: &DeValue) -> Checked<bool> {
    let fix = "write true or false, without quotes";
    value.as_bool().ok_or_else(|| Mistake::new(format!("`{key}` is not a boolean"), fix))
}

/// Reads the output folder as it is written, with any `~` and variables still in it.
pub fn output(value: &DeValue) -> Checked<PathBuf> {
    match value.as_str() {
        Some(name) if !name.trim().is_empty() && !name.contains(char::is_control) => Ok(name.into()),
        _ => Err(Mistake::new(
            "`output` is not a folder's name",
            "write it in quotes, such as \"results/full\"",
        )),
    }
}
