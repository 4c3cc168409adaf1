//! A table with named columns, as the result files, the commands and Python share it.

use serde::Serialize;
use serde_json::{Map, Value};

use crate::monte_carlo::tally::Estimate;

/// Cells by the name of their column. What the data cannot give is null, or absent.
pub(crate) type Row = Map<String, Value>;

#[derive(Clone, Default)]
pub(crate) struct Table {
    /// The columns of the CSV. A row may have more cells, which only its JSON shows.
    pub header: Vec<String>,
    pub rows: Vec<Row>,
}

/// The value in a column, with the error in its `_sd` column, or NaN for that if there is none.
pub(crate) fn estimate(row: &Row, column: &str) -> Option<Estimate> {
    let sd = row.get(&format!("{column}_sd")).and_then(Value::as_f64);
    Some(Estimate { value: row.get(column)?.as_f64()?, sd: sd.unwrap_or(f64::NAN) })
}

/// The row's number of sides.
pub(crate) fn sides(row: &Row) -> u32 {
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
        to_csv([self.header.clone()].into_iter().chain(lines))
    }

    pub fn columns(&self) -> Columns {
        let mut columns = Columns::new(self.header.iter());
        self.rows.iter().for_each(|row| columns.push(row));
        columns
    }
}

/// A line for each of these lists, or for each of these structures, below the names of their fields.
pub(crate) fn to_csv(lines: impl IntoIterator<Item = impl Serialize>) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for line in lines {
        writer.serialize(line).expect("equal lines can be written to memory");
    }
    String::from_utf8_lossy(&writer.into_inner().expect("memory can be flushed")).into()
}

/// The cells of one column. An empty cell is NaN or "", and turns a column of whole numbers into a real one.
pub enum Column {
    Whole(Vec<i64>),
    Real(Vec<f64>),
    Text(Vec<String>),
}

/// A table by its columns, which Python makes arrays of.
pub struct Columns(pub Vec<(String, Column)>);

impl Columns {
    pub(crate) fn new<'a>(header: impl Iterator<Item = &'a String>) -> Self {
        let empty = |name: &str| match name {
            "sampler" | "warning" => Column::Text(Vec::new()),
            "n" | "attempts" | "p_exponent" => Column::Whole(Vec::new()),
            _ => Column::Real(Vec::new()),
        };
        Self(header.map(|name| (name.clone(), empty(name))).collect())
    }

    pub(crate) fn push(&mut self, row: &Row) {
        for (name, column) in &mut self.0 {
            let cell = row.get(name).unwrap_or(&Value::Null);
            match (&mut *column, cell.as_i64()) {
                (Column::Text(cells), _) => cells.push(cell.as_str().unwrap_or_default().into()),
                (Column::Real(cells), _) => cells.push(cell.as_f64().unwrap_or(f64::NAN)),
                (Column::Whole(cells), Some(number)) => cells.push(number),
                (Column::Whole(cells), None) => {
                    *column =
                        Column::Real(cells.iter().map(|&number| number as f64).chain([f64::NAN]).collect());
                }
            }
        }
    }
}
