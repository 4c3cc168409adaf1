//! The values of options. What a parser here cannot read, it offers to respell.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};

use crate::job::plan::exact_decimal;
use crate::monte_carlo::sampler::{MAX_SIDES, MIN_SIDES};
use crate::support::text::paths::{self, Typed};
use crate::support::text::{duration, spelling};

pub type Parsed<T> = Result<T, String>;

fn read_or_respell<T>(text: &str, read: impl Fn(&str) -> Option<T>, rule: &str) -> Parsed<T> {
    read(text).ok_or_else(|| match spelling::number(text).filter(|respelt| read(respelt).is_some()) {
        Some(respelt) => format!("{rule}; here, write {respelt}"),
        None => rule.into(),
    })
}

/// Takes `1e6` and `1_000_000` too.
pub fn whole<T: Copy + Into<u128> + TryFrom<u128>>(text: &str, range: RangeInclusive<T>) -> Parsed<T> {
    let (least, most) = ((*range.start()).into(), (*range.end()).into());
    let read =
        |text: &str| exact_decimal(text).ok().filter(|value| (least..=most).contains(value))?.try_into().ok();
    read_or_respell(text, read, &format!("write a whole number from {least} to {most}"))
}

/// One n, or a range such as 3..10.
pub fn sides(text: &str) -> Parsed<RangeInclusive<u32>> {
    let (first, last) = text.split_once("..").unwrap_or((text, text));
    let (first, last) = (whole(first, MIN_SIDES..=MAX_SIDES)?, whole(last, MIN_SIDES..=MAX_SIDES)?);
    if first <= last {
        Ok(first..=last)
    } else {
        Err(format!("write the smaller number first, as in {last}..{first}"))
    }
}

pub fn accuracy(text: &str) -> Parsed<f64> {
    number(text, |value| (1e-11..=1e-3).contains(&value), "write a relative error from 1e-11 to 1e-3")
}

pub fn seed(text: &str) -> Parsed<u64> {
    whole(text, 0..=u64::MAX)
}

fn number(text: &str, accept: fn(f64) -> bool, rule: &str) -> Parsed<f64> {
    read_or_respell(
        text,
        |text| text.trim().parse().ok().filter(|&value: &f64| value.is_finite() && accept(value)),
        rule,
    )
}

pub fn positive(text: &str) -> Parsed<f64> {
    number(text, |value| value > 0.0, "write a positive number, such as 20 or 0.01")
}

pub fn size(text: &str) -> Parsed<f64> {
    number(text, |value| value >= 0.0, "write a finite number that is not negative, such as 4 or 0.01")
        .map(f64::abs)
}

pub fn probability(text: &str) -> Parsed<f64> {
    number(
        text,
        |value| value > 0.0 && value < 1.0,
        "write a probability strictly between 0 and 1, such as 0.95",
    )
}

pub fn seconds(text: &str) -> Parsed<f64> {
    let read = |text: &str| duration::parse(text).filter(|&seconds| seconds > 0.0);
    read(text).ok_or_else(|| {
        let respelt = text.replace(',', ".");
        let offer = read(&respelt).map(|_| format!("; here, write {respelt}"));
        format!("write a positive time, such as 90s, 30m, 2h, 1:30:00 or 2-12{}", offer.unwrap_or_default())
    })
}

/// A shell leaves `~` alone in `--output=~/run`, and variables in single quotes.
pub fn path() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(|path| {
        paths::expand(&path, Typed::OnCommandLine).map_err(|(problem, fix)| format!("{problem}; {fix}"))
    })
}
