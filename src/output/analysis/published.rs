//! The published values in `data/`, for comparison only.

use std::collections::HashMap;
use std::sync::LazyLock;

use serde::Serialize;

use crate::monte_carlo::tally::Estimate;

/// One line of a published table: the text in each column, by the column's name.
type PrintedRow = HashMap<String, String>;

/// The lines of a CSV table, by their n.
fn records(text: &str) -> HashMap<u32, PrintedRow> {
    let records = csv::Reader::from_reader(text.as_bytes()).into_deserialize::<PrintedRow>().flatten();
    let with_n = |record: PrintedRow| {
        let n = record.get("n")?.parse().ok()?;
        Some((n, record))
    };
    records.filter_map(with_n).collect()
}

static HILHORST: LazyLock<HashMap<u32, PrintedRow>> =
    LazyLock::new(|| records(include_str!("../../../data/hilhorst-2007-tables.csv")));
static EARLIER: LazyLock<HashMap<u32, PrintedRow>> =
    LazyLock::new(|| records(include_str!("../../../data/earlier-work.csv")));

/// A cell of Hilhorst's tables that contradicts the rest of its row.
struct Misprint {
    n: u32,
    column: &'static str,
    /// What the rest of the row implies.
    corrected: &'static str,
}

const MISPRINTS: [Misprint; 3] = [
    Misprint { n: 7, column: "perimeter", corrected: "4.38010" },
    Misprint { n: 8, column: "area_rms_over_sqrt_n", corrected: "0.19210" },
    Misprint { n: 600, column: "area2_sd", corrected: "0.09" },
];

/// A value from the literature, as printed and as a number.
#[derive(Clone, Serialize)]
pub struct Published {
    pub source: String,
    /// The digits as printed, with the error in brackets.
    pub printed: String,
    /// For p_n, the power of ten that multiplies the printed digits.
    pub exponent: Option<i64>,
    pub misprinted: bool,
    /// The value, with any misprint corrected. The error is NaN where none is stated.
    #[serde(flatten)]
    pub estimate: Estimate,
    /// The standard deviation of the rounding to the printed digits.
    pub rounding: f64,
}

/// One unit in the last decimal place of a printed number.
fn last_digit(number: &str) -> f64 {
    let decimals = number.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    10f64.powi(-(decimals as i32))
}

/// One cell of a record, with its error. `corrected` gives the right text for a misprinted column.
fn read(
    record: &PrintedRow,
    column: &str,
    source: &str,
    corrected: impl Fn(&str) -> Option<&'static str>,
) -> Option<Published> {
    let sd_column = format!("{column}_sd");
    let text = record.get(column)?;
    let sd_text = record.get(&sd_column).map_or("", String::as_str);
    let bracket = match sd_text.parse::<f64>() {
        Ok(sd) if sd > 0.0 => format!("({:.0})", sd / last_digit(text)),
        _ => String::new(),
    };
    let value = corrected(column).unwrap_or(text);
    let sd = corrected(&sd_column).unwrap_or(sd_text);
    Some(Published {
        source: source.into(),
        printed: format!("{text}{bracket}"),
        exponent: if column == "p_mantissa" { record.get("p_exponent")?.parse().ok() } else { None },
        misprinted: value != text || sd != sd_text,
        estimate: Estimate { value: value.parse().ok()?, sd: sd.parse().unwrap_or(f64::NAN) },
        rounding: last_digit(value) / 12f64.sqrt(),
    })
}

/// One cell of the tables of Hilhorst (2007).
pub fn hilhorst(n: u32, column: &str) -> Option<Published> {
    let record = HILHORST.get(&n)?;
    let corrected = |column: &str| {
        let misprint = MISPRINTS.iter().find(|misprint| misprint.n == n && misprint.column == column)?;
        Some(misprint.corrected)
    };
    let mut cell = read(record, column, "Hilhorst", corrected)?;
    if column == "phi" {
        // A fraction of the attempts has a binomial error.
        let phi = cell.estimate.value;
        let attempts: f64 = record.get("attempts")?.parse().ok()?;
        cell.estimate.sd = (phi * (1.0 - phi) / attempts).sqrt();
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
        assert_eq!(HILHORST.len(), 41);
        assert_eq!(EARLIER.len(), 20);

        let p_n = hilhorst(1600, "p_mantissa").unwrap();
        assert_eq!(p_n.printed, "7.4306(20)");
        assert_eq!(p_n.exponent, Some(-6796));
        assert!(!p_n.misprinted);

        let misprint = hilhorst(7, "perimeter").unwrap();
        assert_eq!(misprint.printed, "4.380000(6)");
        assert_eq!(misprint.estimate.value, 4.3801);
        assert!(misprint.misprinted);

        let unstated_error = earlier(40).unwrap().estimate.sd;
        assert!(unstated_error.is_nan(), "{unstated_error}");
        assert!(hilhorst(26, "area").is_none(), "the paper has no row for n = 26");
    }
}
