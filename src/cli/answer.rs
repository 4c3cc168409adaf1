//! A table of answers, as text, LaTeX, CSV or JSON.

use clap::ValueEnum;
use serde::Serialize;
use tracing::info;

use super::{print, terminal};
use crate::error::Result;
use crate::job::store::results::to_json;
use crate::output::report::paper;
pub use crate::output::report::paper::{Sheet, Title};
use crate::support::table::Table;

/// The titles that several commands have.
pub const N: Title = Title::new("n", "$n$");
pub const P_N: Title = Title::new("p_n", "$p_{n}$");
pub const PERIMETER: Title = Title::new("perimeter", "$⟨P⟩_{n}$");
pub const AREA: Title = Title::new("area", "$⟨A⟩_{n}$");

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Text,
    Csv,
    Json,
    Latex,
}

/// An answer's tables for people, and the lines that the terminal shows before and after them.
#[derive(Default)]
pub struct Page {
    pub opening: String,
    pub sheets: Vec<Sheet>,
    pub closing: &'static str,
}

impl Page {
    pub fn of(sheet: Sheet) -> Self {
        Self { sheets: vec![sheet], ..Self::default() }
    }

    fn into_text(self) -> String {
        let table = |Sheet { titles, rows, .. }: Sheet| {
            terminal::table(&titles.iter().map(|title| title.plain).collect::<Vec<&str>>(), rows)
        };
        let tables: Vec<String> = self.sheets.into_iter().map(table).collect();
        self.opening + &tables.join("\n") + self.closing
    }
}

/// What a command has found, ready for any format.
pub struct Answer {
    pub page: Page,
    /// The table for programs, which is printed as CSV or JSON.
    pub table: Table,
}

impl Answer {
    pub fn print(self, format: Format, source: &str) -> Result<()> {
        print_as(format, source, || self.page, || self.table.to_csv(), &self.table.rows)
    }
}

/// Prints rows in one format, and names their source. For CSV the source goes to stderr, so that any reader can take the rest.
pub fn print_as(
    format: Format,
    source: &str,
    page: impl FnOnce() -> Page,
    csv: impl FnOnce() -> String,
    rows: impl Serialize,
) -> Result<()> {
    #[derive(Serialize)]
    struct Document<'a, T> {
        source: &'a str,
        rows: T,
    }
    let output = match format {
        Format::Text => format!("{}\nfrom {source}\n", page().into_text()),
        Format::Latex => paper::document(page().sheets, source),
        Format::Json => String::from_utf8_lossy(&to_json(&Document { source, rows })).into(),
        Format::Csv => {
            info!("from {source}");
            csv()
        }
    };
    print(&output)
}
