//! The program's CSV and JSON, and the values to compare them with.

use std::collections::BTreeMap;

use serde_json::Value;

use super::{Site, read_source};

/// One line of a CSV file. Asking for a column that it lacks is a failure.
#[derive(Debug)]
pub struct Row {
    cells: BTreeMap<String, String>,
}

impl Row {
    /// The names of the columns, in alphabetical order.
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.cells.keys().map(String::as_str)
    }

    /// A cell as it was written.
    #[track_caller]
    pub fn text(&self, column: &str) -> &str {
        let Some(text) = self.cells.get(column) else { panic!("no {column} in {self:?}") };
        text
    }

    /// The number in a cell, or NaN if it holds none.
    #[track_caller]
    pub fn get(&self, column: &str) -> f64 {
        self.text(column).parse().unwrap_or(f64::NAN)
    }

    /// The standard error of a column.
    pub fn sd(&self, column: &str) -> f64 {
        self.get(&format!("{column}_sd"))
    }

    pub fn relative_error(&self, column: &str) -> f64 {
        self.sd(column) / self.get(column)
    }

    /// Names a row of `results.csv` in a message.
    pub fn name(&self) -> String {
        format!("n = {} ({})", self.text("n"), self.text("sampler"))
    }

    /// This row's value minus that of an independent one, in units of their joint error.
    pub fn sigmas_from(&self, other: &Self, column: &str) -> f64 {
        (self.get(column) - other.get(column)) / self.sd(column).hypot(other.sd(column))
    }

    /// This row's value minus the exact one, in units of this row's error.
    /// The error of an exact value is at least a thousand times smaller than that of any run.
    pub fn sigmas_from_exact(&self, exact: &Self, column: &str) -> f64 {
        assert_eq!(self.text("n"), exact.text("n"));
        (self.get(column) - exact.get(column)) / self.sd(column)
    }
}

/// Parses CSV with a header.
pub fn rows(csv: &str) -> Vec<Row> {
    let mut reader = csv::Reader::from_reader(csv.as_bytes());
    reader.deserialize().map(|cells| Row { cells: cells.unwrap() }).collect()
}

/// The columns of `results.csv` that have exact values.
pub const EXACT_COLUMNS: [&str; 5] = ["c_n", "perimeter", "perimeter2", "area", "area2"];

/// The shipped exact values. `sides` is written as for the command, such as `3..60 100`.
pub fn exact(sides: &str) -> Vec<Row> {
    Site::new("").printed_rows(&format!("exact {sides}"))
}

/// The shipped exact values at the n of each of these rows, in the same order.
pub fn exact_for(rows: &[Row]) -> Vec<Row> {
    let sides: Vec<&str> = rows.iter().map(|row| row.text("n")).collect();
    let truths = exact(&sides.join(" "));
    assert_eq!(truths.len(), rows.len(), "the number of exact rows");
    truths
}

/// The rows of the shipped record, which is of `squeeze`.
pub fn shipped_record() -> Vec<Row> {
    Site::new("").printed_rows("table")
}

/// Two core-hours of `boost`, which owe nothing to `squeeze` or to the shipped record.
pub fn boost_record() -> Vec<Row> {
    rows(&read_source("tests/data/boost-record.csv"))
}

/// A field that must be present. Plain indexing cannot tell a missing field from a null one.
#[track_caller]
pub fn field<'a>(object: &'a Value, key: &str) -> &'a Value {
    let Some(value) = object.get(key) else { panic!("no {key} in {object}") };
    value
}

/// The items of what must be a JSON list.
#[track_caller]
pub fn items(list: &Value) -> &[Value] {
    let Some(items) = list.as_array() else { panic!("{list} is not a list") };
    items
}

/// The value of what must be a JSON number.
#[track_caller]
pub fn number(value: &Value) -> f64 {
    let Some(number) = value.as_f64() else { panic!("{value} is not a number") };
    number
}

/// The text of what must be a JSON string.
#[track_caller]
pub fn string(value: &Value) -> &str {
    let Some(text) = value.as_str() else { panic!("{value} is not a string") };
    text
}
