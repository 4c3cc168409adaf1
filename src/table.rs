//! A table with named columns, as the result files, the commands and Python share it.

use serde_json::{Map, Value};

use crate::tally::Estimate;

/// Cells by the name of their column. What the data cannot give is null, or absent.
pub type Row = Map<String, Value>;

#[derive(Clone, Default)]
pub struct Table {
    /// The columns of the CSV. A row may have more cells, which only its JSON shows.
    pub header: Vec<String>,
    pub rows: Vec<Row>,
}

/// The value in a column, with the error in its `_sd` column, or NaN for that if there is none.
pub fn estimate(row: &Row, column: &str) -> Option<Estimate> {
    let sd = row.get(&format!("{column}_sd")).and_then(Value::as_f64);
    Some(Estimate { value: row.get(column)?.as_f64()?, sd: sd.unwrap_or(f64::NAN) })
}

/// The row's number of sides.
pub fn sides(row: &Row) -> u32 {
    row.get("n").and_then(Value::as_u64).unwrap_or(0) as u32
}

impl Table {
    /// Reads what [`Self::to_csv`] wrote.
    pub fn from_csv(text: &str) -> Self {
        let reader = csv::ReaderBuilder::new().has_headers(false).from_reader(text.as_bytes());
        let mut lines = reader.into_records().flatten();
        let header: Vec<String> = lines.next().iter().flatten().map(String::from).collect();
        let value = |cell: &str| match cell {
            "" => Value::Null,
            _ => cell.parse().map_or_else(|_| cell.into(), Value::Number),
        };
        let rows = lines.map(|line| header.iter().cloned().zip(line.iter().map(value)).collect()).collect();
        Self { header, rows }
    }

    pub fn to_csv(&self) -> String {
        let text = |cell: Option<&Value>| match cell {
            None | Some(Value::Null) => String::new(),
            Some(Value::String(text)) => text.clone(),
            Some(number) => number.to_string(),
        };
        let lines = self.rows.iter().map(|row| self.header.iter().map(|name| text(row.get(name))).collect());
        let mut writer = csv::Writer::from_writer(Vec::new());
        for line in [self.header.clone()].into_iter().chain(lines) {
            writer.write_record(line).expect("equal records can be written to memory");
        }
        String::from_utf8_lossy(&writer.into_inner().expect("memory can be flushed")).into()
    }
}
