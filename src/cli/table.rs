//! `table`, which shows the shipped record's rows, and `pack`, which makes such a record.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::path::Path;

use clap::Args;
use tracing::info;

use super::answer::{AREA, Answer, Format, N, P_N, PERIMETER, Page, Sheet, Title};
use super::{atlas, values};
use crate::error::{Error, Result};
use crate::job::store::files;
use crate::law;
use crate::law::record::{self, Record};
use crate::monte_carlo::tally::Estimate;
use crate::support::table::{self, ALL_CELLS, Row, Table};
use crate::support::text::list_of;
use crate::support::text::notation::{scientific, with_error};

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct TableArguments {
    /// Numbers of sides, or ranges such as 3..10. In the atlas, `all` is all cells together [default: every line]
    #[arg(value_name = "N", value_parser = values::sides_or_all)]
    sides: Vec<Option<RangeInclusive<u32>>>,
    /// Show the atlas of shapes and neighbours, which is built in too
    #[arg(long)]
    atlas: bool,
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

/// Keeps the lines that are asked for, and refuses a range of n that has none. `advise` says where else to find that range.
fn select(
    table: &mut Table,
    asked: &[Option<RangeInclusive<u32>>],
    name: &str,
    advise: fn(&str) -> String,
) -> Result<()> {
    let is_in = |row: &Row, range: &Option<RangeInclusive<u32>>| match range {
        Some(range) => range.contains(&table::sides(row)),
        None => row["n"] == ALL_CELLS,
    };
    if let Some(lacking) = asked.iter().find(|range| !table.rows.iter().any(|row| is_in(row, range))) {
        let Some(range) = lacking else {
            return Err(Error::input(format!(
                "the {name} has no row for all cells together\n  help: add --atlas"
            )));
        };
        let range = if range.start() == range.end() {
            range.start().to_string()
        } else {
            format!("{}..{}", range.start(), range.end())
        };
        let held: BTreeSet<u32> = table.rows.iter().map(table::sides).filter(|&n| n > 0).collect();
        let held = list_of(&Vec::from_iter(held));
        return Err(Error::input(format!(
            "the {name} has no row for n = {range}; it has n = {held}\n  help: {}",
            advise(&range)
        )));
    }
    table.rows.retain(|row| asked.is_empty() || asked.iter().any(|range| is_in(row, range)));
    Ok(())
}

pub fn table(TableArguments { sides, atlas, format }: TableArguments) -> Result<()> {
    if atlas {
        let mut table = law::atlas::means();
        select(&mut table, &sides, "atlas", |range| {
            format!("`pvmc-mpi measure FORMULA --sides {range}` samples any n")
        })?;
        return atlas::show(table, format);
    }
    let record = Record::shipped()?;
    let mut table = record.table().clone();
    select(&mut table, &sides, "record", |range| {
        format!("`pvmc-mpi exact {range}` gives these values for any n")
    })?;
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
