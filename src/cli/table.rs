//! `table`, which shows the shipped record's rows, and `pack`, which makes such a record.

use std::ops::RangeInclusive;
use std::path::Path;

use clap::Args;
use tracing::info;

use super::answer::{AREA, Answer, Format, N, P_N, PERIMETER, Page, Sheet, Title};
use super::values;
use crate::error::{Error, Result};
use crate::job::store::files;
use crate::law::record::{self, Record};
use crate::monte_carlo::tally::Estimate;
use crate::support::table::{self, Row, Table};
use crate::support::text::list_of;
use crate::support::text::notation::{scientific, with_error};

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct TableArguments {
    /// Numbers of sides, or ranges such as 3..10 [default: all]
    #[arg(value_name = "N", value_parser = values::sides)]
    sides: Vec<RangeInclusive<u32>>,
    /// Text for people, a table for programs, or LaTeX for a paper
    #[arg(long, value_enum, ignore_case = true, default_value = "text")]
    format: Format,
}

fn line(row: &Row) -> Vec<String> {
    let estimate = |name: &str| table::estimate(row, name).unwrap_or(Estimate::exact(f64::NAN));
    let p_n = scientific(estimate("p_mantissa"), estimate("p_exponent").value as i64);
    let mut cells = vec![row["n"].to_string(), p_n];
    cells.extend(["perimeter", "perimeter_rms", "area", "area_rms"].map(|name| with_error(estimate(name))));
    cells
}

/// Refuses a range of n in which the record's table has no row.
fn check_held(record: &Table, range: &RangeInclusive<u32>) -> Result<()> {
    let held: Vec<u32> = record.rows.iter().map(table::sides).collect();
    if held.iter().any(|n| range.contains(n)) {
        return Ok(());
    }
    let asked = if range.start() == range.end() {
        range.start().to_string()
    } else {
        format!("{}..{}", range.start(), range.end())
    };
    let held = list_of(&held);
    Err(Error::input(format!(
        "the record has no row for n = {asked}; it has n = {held}\n  help: `pvmc-mpi exact {asked}` gives these values for any n"
    )))
}

pub fn table(TableArguments { sides, format }: TableArguments) -> Result<()> {
    let record = Record::shipped()?;
    let mut table = record.table().clone();
    for range in &sides {
        check_held(&table, range)?;
    }
    if !sides.is_empty() {
        table.rows.retain(|row| sides.iter().any(|range| range.contains(&table::sides(row))));
    }
    let sheet = Sheet {
        name: "record".into(),
        caption: "The probability $p_{n}$ that a cell has $n$ sides, and the means and standard deviations of its perimeter $P$ \
                  and area $A$ at unit density. Brackets hold one standard error of the last digits."
            .into(),
        titles: vec![N, P_N, PERIMETER, Title::new("perimeter_rms", "$δP_{n}$"), AREA, Title::new("area_rms", "$δA_{n}$")],
        rows: table.rows.iter().map(line).collect(),
    };
    Answer { page: Page::of(sheet), table }.print(format, record.source())
}

pub fn pack(path: &Path, output: &Path) -> Result<()> {
    let bytes = record::pack(path)?;
    files::write(output, &bytes)?;
    info!("wrote {}: {} bytes", output.display(), bytes.len());
    Ok(())
}
