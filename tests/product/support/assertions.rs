//! Assertions whose messages show the values that broke them. NaN fails every numerical one.

use std::fmt::Display;

use serde_json::{Value, json};

use super::{Site, field, items, rows};

#[track_caller]
pub fn assert_contains(text: &str, words: &str) {
    assert!(text.contains(words), "no {words:?} in:\n{text}");
}

#[track_caller]
pub fn assert_lacks(text: &str, words: &str) {
    assert!(!text.contains(words), "unwanted {words:?} in:\n{text}");
}

#[track_caller]
pub fn assert_starts_with(text: &str, words: &str) {
    assert!(text.starts_with(words), "no {words:?} at the start of:\n{text}");
}

#[track_caller]
pub fn assert_ends_with(text: &str, words: &str) {
    assert!(text.ends_with(words), "no {words:?} at the end of:\n{text}");
}

#[track_caller]
pub fn assert_below(found: f64, limit: f64, what: impl Display) {
    assert!(found < limit, "{what}: {found} is not below {limit}");
}

#[track_caller]
pub fn assert_above(found: f64, limit: f64, what: impl Display) {
    assert!(found > limit, "{what}: {found} is not above {limit}");
}

/// Asserts that the absolute difference is less than `tolerance`.
#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64, what: impl Display) {
    assert!((found - expected).abs() < tolerance, "{what}: {found} is not within {tolerance} of {expected}");
}

/// `sigmas` is a difference in units of its standard error, and may have either sign.
#[track_caller]
pub fn assert_within_4_sigma(sigmas: f64, what: impl Display) {
    assert!(sigmas.abs() < 4.0, "{what}: {sigmas:+.2}σ");
}

/// Asserts that each of k independent differences, in units of their errors, is within 4σ.
/// So must their χ² be, which has the mean k and the standard deviation √(2k).
#[track_caller]
pub fn assert_chi_squared_within_4_sigma(pulls: &[f64], what: &str) {
    let count = pulls.len() as f64;
    let chi2: f64 = pulls.iter().map(|pull| pull * pull).sum();
    let largest = pulls.iter().map(|pull| pull.abs()).fold(0.0, f64::max);
    println!("{what}: χ² = {chi2:.1} for {count} rows, and at most {largest:.1}σ");
    assert_near(chi2, count, 4.0 * (2.0 * count).sqrt(), format!("χ² of {what}"));
    assert_within_4_sigma(largest, format!("the worst row of {what}"));
}

/// Asserts that the numbers of two CSV texts agree to the relative `tolerance`, and their errors to 10⁵ times that.
/// Other cells must be equal. `found` may have more columns.
#[track_caller]
pub fn assert_close(found: &str, expected: &str, tolerance: f64) {
    let found = rows(found);
    let expected = rows(expected);
    assert!(!expected.is_empty(), "there are no rows to compare");
    assert_eq!(found.len(), expected.len(), "the number of rows");
    for (found, expected) in found.iter().zip(&expected) {
        for column in expected.columns() {
            let allowed = if column.ends_with("_sd") { 1e5 * tolerance } else { tolerance };
            let is_close = (found.get(column) / expected.get(column) - 1.0).abs() <= allowed;
            if !is_close {
                assert_eq!(found.text(column), expected.text(column), "{column} in {expected:?}");
            }
        }
    }
}

/// Asserts that two CSV texts have the same cells, but for the last digits of `outer_spacing` and its error,
/// which may differ between releases. `found` may have more columns.
#[track_caller]
pub fn assert_same_but_for_the_outer_spacing(found: &str, released: &str) {
    assert_close(found, released, 1e-9);
    for (found, released) in rows(found).iter().zip(rows(released)) {
        for column in released.columns().filter(|column| !column.starts_with("outer_spacing")) {
            assert_eq!(found.text(column), released.text(column), "{column} at {}", released.name());
        }
    }
}

/// Asserts that a folder's one launch was complete, with no alarm and no host to blame.
#[track_caller]
pub fn assert_all_well(site: &Site, output: &str) {
    let results = site.results(output);
    assert_eq!(*field(&results, "alarm"), Value::Null);
    let [launch] = items(&results["launches"]) else { panic!("not one launch: {}", results["launches"]) };
    assert_eq!(launch["ended"], "complete");
    assert_eq!(launch["suspect_hosts"], json!([]));
    assert_eq!(launch["slow_hosts"], json!([]));
}
