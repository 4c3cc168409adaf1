//! The atlas: the estimates of `configs/atlas.toml`, which the program ships as the files in `data/atlas`.

use std::path::Path;

use serde_json::Value;

use super::record::{self, QuantityFiles, describe_run};
use crate::error::{Error, Result};
use crate::job::store::findings::Findings;
use crate::job::store::folder;
use crate::job::store::results::{self, Rendered};
use crate::support::table::{self, Table};

const SOURCE: &str = include_str!("../../data/atlas/source.txt");
const RESULTS: &str = include_str!("../../data/atlas/results.csv");
const QUANTITIES: &str = include_str!("../../data/atlas/quantities.csv");
const HISTOGRAMS: &str = include_str!("../../data/atlas/histograms.csv");

/// Says which run the atlas is, for quoting beside its numbers.
pub fn source() -> String {
    format!("the shipped atlas, made by configs/atlas.toml and atlas-shapes.toml ({})", SOURCE.trim_end())
}

/// Its lines of `quantities.csv`.
pub fn means() -> Table {
    Table::from_csv(QUANTITIES)
}

/// The whole atlas, in the form in which the Python package keeps a run.
pub fn snapshot() -> Vec<u8> {
    let files = QuantityFiles { quantities: QUANTITIES.into(), histograms: HISTOGRAMS.into() };
    record::snapshot_without_laws(source(), RESULTS.into(), files)
}

/// The table with three digits of each error, and its value to the same decimal place.
fn rounded(mut table: Table) -> Table {
    for row in &mut table.rows {
        for column in &table.header {
            let Some(found) = table::estimate(row, column).filter(|found| found.sd > 0.0) else { continue };
            let decimals = (2.0 - found.sd.log10().floor()).max(0.0) as usize;
            let round = |number: f64| Value::from(format!("{number:.decimals$}").parse().unwrap_or(number));
            row.insert(column.clone(), round(found.value));
            row.insert(format!("{column}_sd"), round(found.sd));
        }
    }
    table
}

/// The files of `data/atlas` for the run in this folder.
pub fn pack(folder: &Path) -> Result<Vec<Rendered>> {
    let run = folder::load(folder)?.run;
    let findings = Findings::of(&run);
    if !findings.has_histograms() {
        return Err(Error::input(format!("{} has no histograms, so it is no atlas", folder.display())));
    }
    let as_csv =
        |name: &'static str, table: Table| Rendered { name, bytes: rounded(table).to_csv().into_bytes() };
    Ok(vec![
        Rendered { name: "source.txt", bytes: format!("{}\n", describe_run(&run)).into_bytes() },
        as_csv("results.csv", results::table(&run, &run.summaries())),
        as_csv("quantities.csv", findings.means()),
        as_csv("histograms.csv", findings.histograms()),
    ])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_keeps_three_digits_of_each_error_and_all_else() {
        let table =
            Table::from_csv("to,mean,mean_sd\n0.123456789,6.314532365,0.000033392786\n0.5,1.23456789,\n");
        assert_eq!(
            rounded(table).to_csv(),
            "to,mean,mean_sd\n0.123456789,6.3145324,0.0000334\n0.5,1.23456789,\n"
        );
    }
}
