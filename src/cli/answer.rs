//! A table of answers, as text, CSV or JSON.

use clap::ValueEnum;
use serde::Serialize;
use tracing::info;

use super::print;
use crate::error::Result;
use crate::job::store::results::to_json;
use crate::support::table::Table;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Text,
    Csv,
    Json,
}

/// What a command has found, ready for any format.
pub struct Answer {
    /// The table for people.
    pub text: String,
    /// The table for programs, which is printed as CSV or JSON.
    pub table: Table,
}

impl Answer {
    pub fn print(self, format: Format, source: &str) -> Result<()> {
        print_as(format, source, || self.text, || self.table.to_csv(), &self.table.rows)
    }
}

/// Prints rows in one format, and names their source. For CSV the source goes to stderr, so that any reader can take the rest.
pub fn print_as(
    format: Format,
    source: &str,
    text: impl FnOnce() -> String,
    csv: impl FnOnce() -> String,
    rows: impl Serialize,
) -> Result<()> {
    #[derive(Serialize)]
    struct Document<'a, T> {
        source: &'a str,
        rows: T,
    }
    let output = match format {
        Format::Text => format!("{}\nfrom {source}\n", text()),
        Format::Json => String::from_utf8_lossy(&to_json(&Document { source, rows })).into(),
        Format::Csv => {
            info!("from {source}");
            csv()
        }
    };
    print(&output)
}
