//! A run's table and laws, from its folder or from the file that the program ships.

use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use once_cell::race::OnceBox;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::part::{Part, Sample};
use super::quantity::ByQuantity;
use super::set::{Laws, Samples, samples_of};
use super::{Law, Quantity};
use crate::error::{Error, Result};
use crate::job::question::Question;
use crate::job::store::findings::Findings;
use crate::job::store::{Run, folder, results};
use crate::monte_carlo::sampler::{Kind, RowId, check_sides};
use crate::monte_carlo::tally::Estimate;
use crate::support::cores::default_threads;
use crate::support::table::{self, Columns, Row, Table};
use crate::support::text::duration::describe;

/// The contents of `data/record.bin`. Only the build that holds that file reads it, so its layout may change.
#[derive(Serialize, Deserialize)]
struct Packed {
    source: String,
    csv: String,
    /// For each quantity, sorted by n.
    parts: ByQuantity<Vec<Part>>,
}

/// What Python pickles, after [`SNAPSHOT_MAGIC`]. Users may store it, so a change needs a new version.
#[derive(Serialize, Deserialize)]
struct Snapshot {
    source: String,
    csv: String,
    samples: Samples,
}

/// What follows the [`Snapshot`] of a run with quantities: the texts of its two files.
#[derive(Serialize, Deserialize)]
pub(super) struct QuantityFiles {
    pub quantities: String,
    pub histograms: String,
}

const SNAPSHOT_MAGIC: &[u8] = b"PVMCLAWS1";
const SNAPSHOT_MAGIC_WITH_QUANTITIES: &[u8] = b"PVMCLAWS2";
/// Keeps a damaged length from claiming more memory than this many bytes.
const DECODING_LIMIT: usize = 1 << 28;

fn encode(data: impl Serialize) -> Vec<u8> {
    bincode::serde::encode_to_vec(data, bincode::config::legacy()).expect("plain data can be encoded")
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    let config = bincode::config::legacy().with_limit::<DECODING_LIMIT>();
    let (decoded, _length) = bincode::serde::decode_from_slice(bytes, config).ok()?;
    Some(decoded)
}

/// What [`Record::to_snapshot`] gives for a run with these files and no laws.
pub(super) fn snapshot_without_laws(source: String, csv: String, files: QuantityFiles) -> Vec<u8> {
    let samples = Samples { area: Vec::new(), perimeter: Vec::new() };
    [SNAPSHOT_MAGIC_WITH_QUANTITIES, &encode((Snapshot { source, csv, samples }, files))].concat()
}

pub(crate) fn describe_run(run: &Run) -> String {
    let attempts: f64 = run.rows.iter().map(|row| row.attempts() as f64).sum();
    let seeds: Vec<String> = run.seeds().iter().map(u64::to_string).collect();
    format!(
        "{attempts:.1e} attempts from {} {}, in {} of core time, by pvmc-mpi {} at commit {:.12}{}{}",
        if seeds.len() > 1 { "seeds" } else { "seed" },
        seeds.join(", "),
        describe(run.core_seconds()),
        run.provenance.version,
        run.provenance.commit,
        if run.complete() { "" } else { "; not complete" },
        if run.alarms.is_empty() { "" } else { "; it has an alarm, so do not publish it" }
    )
}

/// The bytes of `data/record.bin` for the run in this folder, which must have the laws of all cells.
pub fn pack(folder: &Path) -> Result<Vec<u8>> {
    let run = folder::load(folder)?.run;
    let record = Record::of(&run, folder);
    // Refuses a run that lacks the law of all cells.
    record.law(Quantity::Area, None, 1.0)?;
    let parts =
        record.contents.laws.samples().map(|samples| samples.into_iter().map(|sample| sample.part).collect());
    Ok(encode(Packed { source: describe_run(&run), csv: record.csv().into(), parts }))
}

/// Reads what [`pack`] wrote. The shipped record has one row for each n, whose laws have seen all its attempts.
fn unpack(bytes: &[u8]) -> Option<Record> {
    let Packed { source, csv, parts } = decode(bytes)?;
    let table = Table::from_csv(&csv);
    let sample = |part: Part| {
        let row = table.rows.iter().find(|row| table::sides(row) == part.n)?;
        let id = RowId { n: part.n, sampler: Kind::named(row["sampler"].as_str()?)? };
        let shapes = id.effective_shapes(row["attempts"].as_u64()?);
        Some(Sample { part, shapes, warning: None })
    };
    let samples_from = |parts: Vec<Part>| parts.into_iter().map(sample).collect::<Option<Vec<Sample>>>();
    let samples = Samples { area: samples_from(parts.area)?, perimeter: samples_from(parts.perimeter)? };
    let source = format!("the shipped record, made by configs/record.toml ({source})");
    Some(Record::new(source, table, samples, QuantityTables::default()))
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
pub struct Record {
    contents: Arc<Contents>,
}

struct Contents {
    source: String,
    table: Table,
    csv: String,
    laws: Laws,
    quantities: QuantityTables,
}

/// What `quantities.csv` and `histograms.csv` hold.
struct QuantityTables {
    means: Table,
    histograms: Table,
}

impl QuantityTables {
    fn of(findings: &Findings) -> Self {
        Self { means: findings.means(), histograms: findings.histograms() }
    }
}

impl Default for QuantityTables {
    fn default() -> Self {
        Self::of(&Findings(Vec::new()))
    }
}

impl fmt::Debug for Record {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Record").field(&self.source()).finish()
    }
}

impl Record {
    fn new(source: String, table: Table, samples: Samples, quantities: QuantityTables) -> Self {
        let contents = Contents { source, csv: table.to_csv(), table, laws: Laws::new(samples), quantities };
        Self { contents: Arc::new(contents) }
    }

    fn of(run: &Run, folder: &Path) -> Self {
        Self::named(run, &format!("the run in {}", folder.display()))
    }

    fn named(run: &Run, name: &str) -> Self {
        let summaries = run.summaries();
        let source = format!("{name} ({})", describe_run(run));
        Self::new(
            source,
            results::table(run, &summaries),
            samples_of(&summaries),
            QuantityTables::of(&Findings::of(run)),
        )
    }

    /// Makes a run for the Python package. It ends early, with an error, once `stop` is set.
    #[doc(hidden)]
    pub fn measure(question: Question, workers: Option<usize>, stop: &AtomicBool) -> Result<Self> {
        let threads = workers.unwrap_or_else(|| default_threads(false) as usize);
        Ok(Self::named(&question.answer(threads, stop)?, "a run of pvmc.measure"))
    }

    /// The columns of `quantities.csv`, for the Python package.
    #[doc(hidden)]
    pub fn quantity_columns(&self) -> Columns {
        self.contents.quantities.means.columns()
    }

    /// The columns of `histograms.csv`, for the Python package.
    #[doc(hidden)]
    pub fn histogram_columns(&self) -> Columns {
        self.contents.quantities.histograms.columns()
    }

    pub(crate) fn table(&self) -> &Table {
        &self.contents.table
    }

    /// The table by columns, for the Python package.
    #[doc(hidden)]
    pub fn columns(&self) -> Columns {
        self.contents.table.columns()
    }

    /// The whole record as bytes, for the Python package, which pickles it by value.
    #[doc(hidden)]
    pub fn to_snapshot(&self) -> Vec<u8> {
        let snapshot = Snapshot {
            source: self.source().into(),
            csv: self.csv().into(),
            samples: self.contents.laws.samples(),
        };
        let QuantityTables { means, histograms } = &self.contents.quantities;
        if means.rows.is_empty() {
            return [SNAPSHOT_MAGIC, &encode(snapshot)].concat();
        }
        let files = QuantityFiles { quantities: means.to_csv(), histograms: histograms.to_csv() };
        [SNAPSHOT_MAGIC_WITH_QUANTITIES, &encode((snapshot, files))].concat()
    }

    /// The snapshot of the atlas that is built in, for the Python package.
    #[doc(hidden)]
    pub fn atlas_snapshot() -> Vec<u8> {
        super::atlas::snapshot()
    }

    /// Reads the bytes that [`Record::to_snapshot`] gave.
    #[doc(hidden)]
    pub fn from_snapshot(bytes: &[u8]) -> Result<Self> {
        let plain = || Some((decode(bytes.strip_prefix(SNAPSHOT_MAGIC)?)?, QuantityTables::default()));
        let with_quantities = || {
            let (snapshot, QuantityFiles { quantities, histograms }) =
                decode(bytes.strip_prefix(SNAPSHOT_MAGIC_WITH_QUANTITIES)?)?;
            Some((
                snapshot,
                QuantityTables {
                    means: Table::from_csv(&quantities),
                    histograms: Table::from_csv(&histograms),
                },
            ))
        };
        let (Snapshot { source, csv, samples }, quantities) = plain()
            .or_else(with_quantities)
            .ok_or_else(|| Error::input("this stored run is damaged, or from a later release"))?;
        Ok(Self::new(source, Table::from_csv(&csv), samples, quantities))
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
        let folder = folder.as_ref();
        let run = folder::load(folder)?.run;
        Ok(Self::of(&run, folder))
    }

    /// Says which run this is, for quoting beside its numbers.
    ///
    /// ```
    /// assert!(pvmc_mpi::Record::shipped()?.source().contains("seed"));
    /// # Ok::<(), pvmc_mpi::Error>(())
    /// ```
    pub fn source(&self) -> &str {
        &self.contents.source
    }

    /// The whole table, as the text of the run's `results.csv`.
    ///
    /// ```
    /// assert!(pvmc_mpi::Record::shipped()?.csv().starts_with("n,sampler,attempts,"));
    /// # Ok::<(), pvmc_mpi::Error>(())
    /// ```
    pub fn csv(&self) -> &str {
        &self.contents.csv
    }

    /// The most precise estimate in a column of [`Record::csv`] for cells with this many sides, if there is one.
    /// It may come from a row whose `warning` column is not empty. Its `sd` is NaN if the column has no error.
    ///
    /// ```
    /// let perimeter = pvmc_mpi::Record::shipped()?.estimate(3, "perimeter").unwrap();
    /// assert!((perimeter.value - 2.7403).abs() < 1e-4);
    /// # Ok::<(), pvmc_mpi::Error>(())
    /// ```
    pub fn estimate(&self, sides: u32, column: &str) -> Option<Estimate> {
        let rows = || self.contents.table.rows.iter().filter(|row| table::sides(row) == sides);
        let error_column = format!("{column}_sd");
        let has_errors = rows().any(|row| row.contains_key(&error_column));
        // Columns that belong together, as a mantissa and its exponent do, come from the same row.
        let ranked_by = if has_errors && column != "p_mantissa" { column } else { "c_n" };
        let error = |row: &Row| table::estimate(row, ranked_by).map_or(f64::NAN, |found| found.sd);
        let best = rows()
            .filter(|row| table::estimate(row, column).is_some())
            .min_by(|a, b| error(a).total_cmp(&error(b)))?;
        table::estimate(best, column)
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
        if let Some(n) = sides {
            check_sides(n)?;
        }
        if !(density > 0.0 && density.is_finite()) {
            return Err(Error::input(format!("the density must be a positive number, not {density}")));
        }
        if self.contents.laws.is_empty() {
            return Err(Error::input(format!(
                "{} has no laws, or too few attempts for them\n  help: run a plan with laws = true in its jobs",
                self.source()
            )));
        }
        Ok(self.contents.laws.law(quantity, sides)?.at_density(density))
    }
}
