//! A table with named columns, as the result files, the commands and Python share it.

use serde::Serialize;
use serde_json::{Map, Value};

use crate::math::estimate::Estimate;

/// Fields by the name of their column. What the data cannot give is null, or absent.
pub(crate) type Row = Map<String, Value>;

/// What stands for all cells in a column `n`. Python gets 0 in its place.
pub(crate) const ALL_CELLS: &str = "all";

/// A table by its rows.
#[derive(Clone, Default)]
pub(crate) struct Table {
    /// The columns of the CSV. A row may have more fields, which only its JSON shows.
    pub header: Vec<String>,
    pub rows: Vec<Row>,
}

/// The value in a column, with the error in its `_sd` column. A missing error is NaN.
pub(crate) fn estimate(row: &Row, column: &str) -> Option<Estimate> {
    let sd = row.get(&format!("{column}_sd")).and_then(Value::as_f64);
    Some(Estimate { value: row.get(column)?.as_f64()?, sd: sd.unwrap_or(f64::NAN) })
}

/// The row's number of sides, or 0 if it has no `n`.
pub(crate) fn sides(row: &Row) -> u32 {
    row.get("n").and_then(Value::as_u64).unwrap_or(0) as u32
}

impl Table {
    /// Reads what [`Self::to_csv`] wrote.
    pub fn from_csv(text: &str) -> Self {
        let reader = csv::ReaderBuilder::new().has_headers(false).from_reader(text.as_bytes());
        let mut lines = reader.into_records().flatten();
        let names = lines.next().unwrap_or_default();
        let header: Vec<String> = names.iter().map(String::from).collect();
        let mut rows = Vec::new();
        for line in lines {
            let fields = line.iter().map(field_from_text);
            rows.push(header.iter().cloned().zip(fields).collect());
        }
        Self { header, rows }
    }

    /// The header and the rows as CSV. A null or absent field is left empty.
    pub fn to_csv(&self) -> String {
        let line = |row: &Row| self.header.iter().map(|name| field_to_text(row.get(name))).collect();
        let header = std::iter::once(self.header.clone());
        to_csv(header.chain(self.rows.iter().map(line)))
    }

    /// The table's fields, column by column.
    pub fn columns(&self) -> Columns {
        let mut columns = Columns::new(self.header.iter());
        for row in &self.rows {
            columns.push(row);
        }
        columns
    }
}

fn field_from_text(text: &str) -> Value {
    if text.is_empty() {
        return Value::Null;
    }
    match text.parse() {
        Ok(number) => Value::Number(number),
        Err(_) => text.into(),
    }
}

pub(crate) fn field_to_text(field: Option<&Value>) -> String {
    match field {
        None | Some(Value::Null) => String::new(),
        Some(Value::String(text)) => text.clone(),
        Some(number) => number.to_string(),
    }
}

/// CSV with a line for each list or structure. Structures get a header, made of their members' names.
pub(crate) fn to_csv(lines: impl IntoIterator<Item = impl Serialize>) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for line in lines {
        writer.serialize(line).expect("equal lines can be written to memory");
    }
    let bytes = writer.into_inner().expect("memory can be flushed");
    String::from_utf8_lossy(&bytes).into()
}

/// The fields of one column. An empty field is NaN or "", and turns a column of whole numbers into a real one.
pub enum Column {
    Whole(Vec<i64>),
    Real(Vec<f64>),
    Text(Vec<String>),
}

impl Column {
    /// A column without fields, of the type that goes with this name.
    fn empty(name: &str) -> Self {
        match name {
            "quantity" | "sampler" | "warning" => Self::Text(Vec::new()),
            "n" | "attempts" | "p_exponent" => Self::Whole(Vec::new()),
            _ => Self::Real(Vec::new()),
        }
    }

    fn push(&mut self, field: &Value) {
        match self {
            Self::Text(fields) => fields.push(field_to_text(Some(field))),
            // An infinite number is held as text.
            Self::Real(fields) => {
                fields.push(field.as_f64().or_else(|| field.as_str()?.parse().ok()).unwrap_or(f64::NAN))
            }
            Self::Whole(fields) => match field.as_i64().or((field == ALL_CELLS).then_some(0)) {
                Some(number) => fields.push(number),
                None => {
                    let mut reals: Vec<f64> = fields.iter().map(|&number| number as f64).collect();
                    reals.push(f64::NAN);
                    *self = Self::Real(reals);
                }
            },
        }
    }
}

/// A table by its named columns, which Python makes arrays of.
pub struct Columns(pub Vec<(String, Column)>);

impl Columns {
    /// An empty column for each name.
    pub(crate) fn new<'a>(header: impl Iterator<Item = &'a String>) -> Self {
        Self(header.map(|name| (name.clone(), Column::empty(name))).collect())
    }

    /// Adds the row's field to each column.
    pub(crate) fn push(&mut self, row: &Row) {
        let Self(columns) = self;
        for (name, column) in columns {
            column.push(row.get(name).unwrap_or(&Value::Null));
        }
    }
}
