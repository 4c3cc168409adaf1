//! The published values in `data/`, for comparison only.

use std::collections::HashMap;
use std::sync::LazyLock;

use serde::Serialize;

use crate::monte_carlo::tally::Estimate;

type PrintedRow = HashMap<String, String>;

fn records(text: &str) -> HashMap<u32, PrintedRow> {
    let records = csv::Reader::from_reader(text.as_bytes()).into_deserialize::<PrintedRow>().flatten();
    records.filter_map(|record| Some((record.get("n")?.parse().ok()?, record))).collect()
}

static HILHORST: LazyLock<HashMap<u32, PrintedRow>> =
    LazyLock::new(|| records(include_str!("../../../data/hilhorst-2007-tables.csv")));
static EARLIER: LazyLock<HashMap<u32, PrintedRow>> =
    LazyLock::new(|| records(include_str!("../../../data/earlier-work.csv")));

/// (n, column, what the rest of its row implies)
pub const MISPRINTS: [(u32, &str, &str); 3] =
    [(7, "perimeter", "4.38010"), (8, "area_rms_over_sqrt_n", "0.19210"), (600, "area2_sd", "0.09")];

#[derive(Clone, Serialize)]
pub struct Published {
    pub source: String,
    /// The digits as printed, with the error in brackets.
    pub printed: String,
    /// For p_n, the power of ten that multiplies the printed digits.
    pub exponent: Option<i64>,
    pub misprinted: bool,
    /// With any misprint corrected. The error is NaN where none is stated.
    #[serde(flatten)]
    pub estimate: Estimate,
    /// The standard deviation of the rounding to the printed digits.
    pub rounding: f64,
}

fn last_digit(number: &str) -> f64 {
    10f64.powi(-(number.split_once('.').map_or(0, |(_, decimals)| decimals.len()) as i32))
}

fn read(
    record: &PrintedRow,
    column: &str,
    source: &str,
    corrected: impl Fn(&str) -> Option<&'static str>,
) -> Option<Published> {
    let sd_column = format!("{column}_sd");
    let (text, sd_text) = (record.get(column)?, record.get(&sd_column).map_or("", String::as_str));
    let bracket = sd_text
        .parse::<f64>()
        .ok()
        .filter(|&sd| sd > 0.0)
        .map(|sd| format!("({:.0})", sd / last_digit(text)));
    let (value, sd) = (corrected(column).unwrap_or(text), corrected(&sd_column).unwrap_or(sd_text));
    Some(Published {
        source: source.into(),
        printed: format!("{text}{}", bracket.unwrap_or_default()),
        exponent: if column == "p_mantissa" { record.get("p_exponent")?.parse().ok() } else { None },
        misprinted: value != text || sd != sd_text,
        estimate: Estimate { value: value.parse().ok()?, sd: sd.parse().unwrap_or(f64::NAN) },
        rounding: last_digit(value) / 12f64.sqrt(),
    })
}

/// One cell of the tables of Hilhorst (2007).
pub fn hilhorst(n: u32, column: &str) -> Option<Published> {
    let record = HILHORST.get(&n)?;
    let corrected =
        |column: &str| MISPRINTS.iter().find(|slip| (slip.0, slip.1) == (n, column)).map(|slip| slip.2);
    let mut cell = read(record, column, "Hilhorst", corrected)?;
    if column == "phi" {
        let phi = cell.estimate.value;
        cell.estimate.sd = (phi * (1.0 - phi) / record.get("attempts")?.parse::<f64>().ok()?).sqrt();
    } else if cell.estimate.sd.is_nan() {
        // The paper gives its fluctuations to one unit of the last digit.
        cell.estimate.sd = last_digit(record.get(column)?);
    }
    Some(cell)
}

/// The best p_n before Hilhorst's.
pub fn earlier(n: u32) -> Option<Published> {
    let record = EARLIER.get(&n)?;
    read(record, "p_mantissa", record.get("source")?, |_| None)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_keep_their_printed_form() {
        assert_eq!((HILHORST.len(), EARLIER.len()), (41, 20));
        let p = hilhorst(1600, "p_mantissa").unwrap();
        assert_eq!((p.printed.as_str(), p.exponent, p.misprinted), ("7.4306(20)", Some(-6796), false));
        let slip = hilhorst(7, "perimeter").unwrap();
        assert_eq!(
            (slip.printed.as_str(), slip.estimate.value, slip.misprinted),
            ("4.380000(6)", 4.3801, true)
        );
        assert!(earlier(40).unwrap().estimate.sd.is_nan() && hilhorst(26, "area").is_none());
    }
}
