//! A table of answers, as text, CSV or JSON.

use clap::ValueEnum;
use log::info;
use serde::Serialize;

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

pub struct Answer {
    /// The table for people.
    pub text: String,
    /// The same for programs.
    pub table: Table,
}

impl Answer {
    pub fn print(self, format: Format, source: &str) -> Result<()> {
        print_as(format, source, || self.text, || self.table.to_csv(), &self.table.rows)
    }
}

/// Each format names the source that it quotes. For CSV that goes to stderr, so that any reader can take the rest.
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
    print(&match format {
        Format::Text => format!("{}\nfrom {source}\n", text()),
        Format::Json => String::from_utf8_lossy(&to_json(&Document { source, rows })).into(),
        Format::Csv => {
            info!("from {source}");
            csv()
        }
    })
}
