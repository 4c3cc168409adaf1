//! A table of answers, as text, CSV or JSON.

use clap::ValueEnum;
use serde_json::json;
use tracing::info;

use super::print;
use crate::error::Result;
use crate::store::results::to_json;
use crate::table::Table;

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
    /// Each format names the run that it quotes. For CSV that goes to stderr, so that any reader can take the rest.
    pub fn print(self, format: Format, source: &str) -> Result<()> {
        let bytes = match format {
            Format::Text => format!("{}\nfrom {source}\n", self.text).into_bytes(),
            Format::Json => to_json(&json!({ "source": source, "rows": self.table.rows })),
            Format::Csv => {
                info!("from {source}");
                self.table.to_csv().into_bytes()
            }
        };
        print(&String::from_utf8_lossy(&bytes))
    }
}
