//! The shipped atlas for `table --atlas`, and its making for `pack --atlas`.

use std::path::Path;

use tracing::info;

use super::answer::{Answer, Format, Page, Title};
use super::quantities;
use crate::error::Result;
use crate::job::store::files;
use crate::law::atlas;
use crate::monte_carlo::tally::Estimate;
use crate::support::table::{self, Row, Table};

fn line(row: &Row) -> Vec<String> {
    let text = |column: &str| table::field_to_text(row.get(column));
    let estimate = |column: &str| table::estimate(row, column).unwrap_or(Estimate::UNKNOWN).to_string();
    vec![text("quantity"), text("n"), estimate("mean"), estimate("rms"), text("warning")]
}

/// Prints some of the atlas's means.
pub fn show(table: Table, format: Format) -> Result<()> {
    let mut sheet = quantities::sheet_of_means("atlas", table.rows.iter().map(line).collect());
    sheet.titles.push(Title::word(""));
    Answer { page: Page::of(sheet), table }.print(format, &atlas::source())
}

pub fn pack(folder: &Path, output: &Path) -> Result<()> {
    for file in atlas::pack(folder)? {
        let path = output.join(file.name);
        files::write(&path, &file.bytes)?;
        info!("wrote {}: {} bytes", path.display(), file.bytes.len());
    }
    Ok(())
}
