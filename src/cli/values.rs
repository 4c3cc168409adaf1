//! The values of options. What a parser here cannot read, it offers to respell.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};

use crate::job::plan::{check_core_hours, exact_decimal};
use crate::monte_carlo::sampler::{Kind, MAX_SIDES, MIN_SIDES};
use crate::support::text::paths::{self, Typed};
use crate::support::text::{duration, spelling};

/// An option's value, or advice on how to write it.
pub type Parsed<T> = Result<T, String>;

/// Reads `text`, or else states `rule`, with a spelling that `read` accepts if there is one.
fn read_or_respell<T>(text: &str, read: impl Fn(&str) -> Option<T>, rule: &str) -> Parsed<T> {
    if let Some(value) = read(text) {
        return Ok(value);
    }
    match spelling::number(text) {
        Some(respelt) if read(&respelt).is_some() => Err(format!("{rule}; here, write {respelt}")),
        _ => Err(rule.into()),
    }
}

/// A whole number in `range`, which may be written as `1e6` or `1_000_000` too.
pub fn whole<T: Copy + Into<u128> + TryFrom<u128>>(text: &str, range: RangeInclusive<T>) -> Parsed<T> {
    let least: u128 = (*range.start()).into();
    let most: u128 = (*range.end()).into();
    let read = |text: &str| {
        let value = exact_decimal(text).ok().filter(|value| (least..=most).contains(value))?;
        T::try_from(value).ok()
    };
    read_or_respell(text, read, &format!("write a whole number from {least} to {most}"))
}

/// One n, or a range such as 3..10.
pub fn sides(text: &str) -> Parsed<RangeInclusive<u32>> {
    let (first, last) = text.split_once("..").unwrap_or((text, text));
    let first = whole(first, MIN_SIDES..=MAX_SIDES)?;
    let last = whole(last, MIN_SIDES..=MAX_SIDES)?;
    if first <= last {
        Ok(first..=last)
    } else {
        Err(format!("write the smaller number first, as in {last}..{first}"))
    }
}

/// The relative error asked of the solver, from 10⁻¹¹ to 10⁻³.
pub fn accuracy(text: &str) -> Parsed<f64> {
    number(text, |value| (1e-11..=1e-3).contains(&value), "write a relative error from 1e-11 to 1e-3")
}

/// A seed, which is any whole number of 64 bits.
pub fn seed(text: &str) -> Parsed<u64> {
    whole(text, 0..=u64::MAX)
}

/// A finite number that `accept` allows. `rule` tells the user which those are.
fn number(text: &str, accept: fn(f64) -> bool, rule: &str) -> Parsed<f64> {
    let read = |text: &str| {
        let value: f64 = text.trim().parse().ok()?;
        (value.is_finite() && accept(value)).then_some(value)
    };
    read_or_respell(text, read, rule)
}

/// A finite number above 0.
pub fn positive(text: &str) -> Parsed<f64> {
    number(text, |value| value > 0.0, "write a positive number, such as 20 or 0.01")
}

/// A budget in core-hours.
pub fn core_hours(text: &str) -> Parsed<f64> {
    number(
        text,
        |hours| check_core_hours(hours).is_ok(),
        "write a positive number of core-hours, such as 500 or 0.5",
    )
}

/// A sampler's name, in any letter case.
pub fn sampler(text: &str) -> Parsed<Kind> {
    let names = Kind::ALL.map(Kind::name);
    Kind::named(&text.trim().to_lowercase()).ok_or_else(|| format!("write one of {}", names.join(", ")))
}

/// An area or a perimeter: a finite number that is not negative.
pub fn size(text: &str) -> Parsed<f64> {
    let rule = "write a finite number that is not negative, such as 4 or 0.01";
    let value = number(text, |value| value >= 0.0, rule)?;
    // −0 passes the test, and must not keep its sign.
    Ok(value.abs())
}

/// A probability strictly between 0 and 1.
pub fn probability(text: &str) -> Parsed<f64> {
    let rule = "write a probability strictly between 0 and 1, such as 0.95";
    number(text, |value| value > 0.0 && value < 1.0, rule)
}

/// A positive duration, in seconds.
pub fn seconds(text: &str) -> Parsed<f64> {
    const RULE: &str = "write a positive time, such as 90s, 30m, 2h, 1:30:00 or 2-12";
    let read = |text: &str| duration::parse(text).filter(|&seconds| seconds > 0.0);
    if let Some(seconds) = read(text) {
        return Ok(seconds);
    }
    let respelt = text.replace(',', ".");
    match read(&respelt) {
        Some(_) => Err(format!("{RULE}; here, write {respelt}")),
        None => Err(RULE.into()),
    }
}

/// A path, with `~` and variables expanded.
///
/// A shell leaves `~` alone in `--output=~/run`, and variables in single quotes.
pub fn path() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(|path| {
        paths::expand(&path, Typed::OnCommandLine).map_err(|(problem, fix)| format!("{problem}; {fix}"))
    })
}

/// What [`sides`] reads, or else `None` for all cells together.
pub fn sides_or_all(text: &str) -> Parsed<Option<RangeInclusive<u32>>> {
    if text.eq_ignore_ascii_case("all") { Ok(None) } else { sides(text).map(Some) }
}
