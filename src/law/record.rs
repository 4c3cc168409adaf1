//! A run's table and laws, from its folder or from the file that the program ships.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use once_cell::race::OnceBox;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::part::{Part, Sample};
use super::set::{Laws, Samples, samples_of};
use super::{Law, Quantity};
use crate::error::{Error, Result};
use crate::job::store::{Run, folder, results};
use crate::monte_carlo::sampler::{Kind, RowId, check_sides};
use crate::monte_carlo::tally::Estimate;
use crate::support::table::{self, Columns, Row, Table};
use crate::support::text::duration::describe;

/// The contents of `data/record.bin`. Only the build that holds that file reads it, so its layout may change.
#[derive(Serialize, Deserialize)]
struct Packed {
    source: String,
    csv: String,
    /// For each quantity, sorted by n.
    parts: [Vec<Part>; 2],
}

/// What Python pickles, after [`SNAPSHOT_MAGIC`]. Users may store it, so a change needs a new version.
#[derive(Serialize, Deserialize)]
struct Snapshot {
    source: String,
    csv: String,
    samples: Samples,
}

const SNAPSHOT_MAGIC: &[u8] = b"PVMCLAWS1";

fn encode(data: impl Serialize) -> Vec<u8> {
    bincode::serde::encode_to_vec(data, bincode::config::legacy()).expect("plain data can be encoded")
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    let config = bincode::config::legacy().with_limit::<{ 1 << 28 }>();
    bincode::serde::decode_from_slice(bytes, config).ok().map(|found| found.0)
}

fn describe_run(run: &Run) -> String {
    let attempts: f64 = run.rows.iter().map(|row| row.attempts() as f64).sum();
    format!(
        "{attempts:.1e} attempts from seed {}, in {} of core time, by pvmc-mpi {} at commit {:.12}{}",
        run.seeds().iter().map(u64::to_string).collect::<Vec<String>>().join(", "),
        describe(run.core_seconds()),
        run.provenance.version,
        run.provenance.commit,
        if run.complete() { "" } else { "; not complete" }
    )
}

/// The bytes of `data/record.bin` for the run in this folder, which must have the laws of all cells.
pub fn pack(folder: &Path) -> Result<Vec<u8>> {
    let run = folder::load(folder)?.run;
    let record = Record::of(&run, folder);
    record.law(Quantity::Area, None, 1.0)?;
    let parts =
        record.0.laws.samples().map(|samples| samples.into_iter().map(|sample| sample.part).collect());
    Ok(encode(Packed { source: describe_run(&run), csv: record.csv().into(), parts }))
}

/// The shipped record has one row for each n, whose laws have seen all its attempts.
fn unpack(bytes: &[u8]) -> Option<Record> {
    let Packed { source, csv, parts } = decode(bytes)?;
    let table = Table::from_csv(&csv);
    let sample = |part: Part| {
        let row = table.rows.iter().find(|row| table::sides(row) == part.n)?;
        let id = RowId { n: part.n, sampler: Kind::named(row["sampler"].as_str()?)? };
        Some(Sample { part, shapes: id.effective_shapes(row["attempts"].as_u64()?), warning: None })
    };
    let [area, perimeter] = parts.map(|parts| parts.into_iter().map(sample).collect::<Option<Vec<Sample>>>());
    let source = format!("the shipped record, made by configs/record.toml ({source})");
    Some(Record::new(source, table, [area?, perimeter?]))
}

/// The results of a run: its table of estimates, and its laws of area and perimeter.
///
/// ```
/// use pvmc_mpi::{Quantity, Record};
///
/// let record = Record::shipped()?;
/// let p_value = record.law(Quantity::Area, None, 1.0)?.sf(4.0);
/// println!("{p_value:e}, from {}", record.source());
/// # Ok::<(), pvmc_mpi::Error>(())
/// ```
#[derive(Clone)]
pub struct Record(Arc<Contents>);

struct Contents {
    source: String,
    table: Table,
    csv: String,
    laws: Laws,
}

impl fmt::Debug for Record {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Record").field(&self.source()).finish()
    }
}

impl Record {
    fn new(source: String, table: Table, samples: Samples) -> Self {
        Self(Arc::new(Contents { source, csv: table.to_csv(), table, laws: Laws::new(samples) }))
    }

    fn of(run: &Run, folder: &Path) -> Self {
        let (summaries, source) =
            (run.summaries(), format!("the run in {} ({})", folder.display(), describe_run(run)));
        Self::new(source, results::table(run, &summaries), samples_of(&summaries))
    }

    pub(crate) fn table(&self) -> &Table {
        &self.0.table
    }

    #[doc(hidden)]
    pub fn columns(&self) -> Columns {
        self.0.table.columns()
    }

    /// For the Python package, which pickles a record by value.
    #[doc(hidden)]
    pub fn to_snapshot(&self) -> Vec<u8> {
        let snapshot =
            Snapshot { source: self.source().into(), csv: self.csv().into(), samples: self.0.laws.samples() };
        [SNAPSHOT_MAGIC, &encode(snapshot)].concat()
    }

    #[doc(hidden)]
    pub fn from_snapshot(bytes: &[u8]) -> Result<Self> {
        let Snapshot { source, csv, samples } = bytes
            .strip_prefix(SNAPSHOT_MAGIC)
            .and_then(decode)
            .ok_or_else(|| Error::input("this stored run is damaged, or from a later release"))?;
        Ok(Self::new(source, Table::from_csv(&csv), samples))
    }

    /// The record that is built into the library, from the plan `configs/record.toml`.
    ///
    /// ```
    /// assert!(pvmc_mpi::Record::shipped()?.estimate(1600, "log10_p").is_some());
    /// # Ok::<(), pvmc_mpi::Error>(())
    /// ```
    pub fn shipped() -> Result<Self> {
        static SHIPPED: OnceBox<Option<Record>> = OnceBox::new();
        let record = SHIPPED.get_or_init(|| Box::new(unpack(include_bytes!("../../data/record.bin"))));
        record.clone().ok_or_else(|| Error::failure("this build's record is damaged"))
    }

    /// Reads the last checkpoint in the output folder of a run, which may still be running. Nothing is written.
    ///
    /// ```
    /// let run = pvmc_mpi::Record::load("tests/data/format-1/finished")?;
    /// assert!(run.estimate(6, "area").is_some());
    /// # Ok::<(), pvmc_mpi::Error>(())
    /// ```
    pub fn load(folder: impl AsRef<Path>) -> Result<Self> {
        Ok(Self::of(&folder::load(folder.as_ref())?.run, folder.as_ref()))
    }

    /// Says which run this is, for quoting beside its numbers.
    ///
    /// ```
    /// assert!(pvmc_mpi::Record::shipped()?.source().contains("seed"));
    /// # Ok::<(), pvmc_mpi::Error>(())
    /// ```
    pub fn source(&self) -> &str {
        &self.0.source
    }

    /// The whole table, as the text of the run's `results.csv`.
    ///
    /// ```
    /// assert!(pvmc_mpi::Record::shipped()?.csv().starts_with("n,sampler,attempts,"));
    /// # Ok::<(), pvmc_mpi::Error>(())
    /// ```
    pub fn csv(&self) -> &str {
        &self.0.csv
    }

    /// The most precise estimate in a column of that table for cells with this many sides, if there is one.
    /// It may come from a row whose `warning` column is not empty. Its `sd` is NaN if the column has no error.
    ///
    /// ```
    /// let perimeter = pvmc_mpi::Record::shipped()?.estimate(3, "perimeter").unwrap();
    /// assert!((perimeter.value - 2.7403).abs() < 1e-4);
    /// # Ok::<(), pvmc_mpi::Error>(())
    /// ```
    pub fn estimate(&self, sides: u32, column: &str) -> Option<Estimate> {
        let rows = || self.0.table.rows.iter().filter(|row| table::sides(row) == sides);
        // Columns that belong together, as a mantissa and its exponent do, come from the same row.
        let ranked_by =
            if rows().any(|row| row.contains_key(&format!("{column}_sd"))) && column != "p_mantissa" {
                column
            } else {
                "c_n"
            };
        let error = |row: &Row| table::estimate(row, ranked_by).map_or(f64::NAN, |found| found.sd);
        let found = rows().filter_map(|row| Some((error(row), table::estimate(row, column)?)));
        found.min_by(|a, b| a.0.total_cmp(&b.0)).map(|found| found.1)
    }

    /// The law of a quantity over all cells, or over those with this many sides, for particles of this density.
    ///
    /// It is [`Error::Input`] if the density is not a positive number, or if the run has no laws for those cells.
    ///
    /// ```
    /// use pvmc_mpi::{Quantity, Record};
    ///
    /// let area = Record::shipped()?.law(Quantity::Area, None, 4.0)?;
    /// assert!((area.moment(1)?.value - 0.25).abs() < 1e-5);
    /// # Ok::<(), pvmc_mpi::Error>(())
    /// ```
    pub fn law(&self, quantity: Quantity, sides: Option<u32>, density: f64) -> Result<Law> {
        sides.map_or(Ok(()), check_sides)?;
        if !(density > 0.0 && density.is_finite()) {
            return Err(Error::input(format!("the density must be a positive number, not {density}")));
        } else if self.0.laws.is_empty() {
            return Err(Error::input(format!(
                "{} has no laws, or too few attempts for them\n  help: run a plan with laws = true in its jobs",
                self.source()
            )));
        }
        Ok(self.0.laws.law(quantity, sides)?.at_density(density))
    }
}
