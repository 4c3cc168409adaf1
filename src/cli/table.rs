//! `table`, which shows the shipped record's rows, and `pack`, which makes such a record.

use std::ops::RangeInclusive;
use std::path::Path;

use clap::Args;
use log::info;

use super::answer::{Answer, Format};
use super::terminal;
use super::values;
use crate::error::{Error, Result};
use crate::job::store::files;
use crate::law::record::{self, Record};
use crate::monte_carlo::tally::Estimate;
use crate::support::table::{self, Row};
use crate::support::text::list_of;
use crate::support::text::notation::{scientific, with_error};

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct TableArguments {
    /// Numbers of sides, or ranges such as 3..10 [default: all]
    #[arg(value_name = "N", value_parser = values::sides)]
    sides: Vec<RangeInclusive<u32>>,
    #[arg(long, value_enum, ignore_case = true, default_value = "text")]
    format: Format,
}

fn line(row: &Row) -> Vec<String> {
    let estimate = |name: &str| table::estimate(row, name).unwrap_or(Estimate::exact(f64::NAN));
    let sizes = ["perimeter", "perimeter_rms", "area", "area_rms"].map(|name| with_error(estimate(name)));
    let p_n = scientific(estimate("p_mantissa"), estimate("p_exponent").value as i64);
    [row["n"].to_string(), p_n].into_iter().chain(sizes).collect()
}

pub fn table(TableArguments { sides, format }: TableArguments) -> Result<()> {
    let record = Record::shipped()?;
    let mut table = record.table().clone();
    let (rows, n) = (&mut table.rows, table::sides);
    if let Some(absent) = sides.iter().find(|range| !rows.iter().any(|row| range.contains(&n(row)))) {
        let asked = if absent.start() == absent.end() {
            absent.start().to_string()
        } else {
            format!("{}..{}", absent.start(), absent.end())
        };
        let held = list_of(&rows.iter().map(n).collect::<Vec<u32>>());
        return Err(Error::input(format!(
            "the record has no row for n = {asked}; it has n = {held}\n  help: `pvmc-mpi exact {asked}` gives these values for any n"
        )));
    }
    rows.retain(|row| sides.is_empty() || sides.iter().any(|range| range.contains(&n(row))));
    let text = terminal::table(
        &["n", "p_n", "perimeter", "perimeter_rms", "area", "area_rms"],
        rows.iter().map(line),
    );
    Answer { text, table }.print(format, record.source())
}

pub fn pack(path: &Path, output: &Path) -> Result<()> {
    let bytes = record::pack(path)?;
    files::write(output, &bytes)?;
    info!("wrote {}: {} bytes", output.display(), bytes.len());
    Ok(())
}
