//! `quantities.csv` and `histograms.csv`. The fields are in `docs/reference/outputs.md`.

use std::borrow::Cow;

use serde_json::{Value, json};

use super::Run;
use super::results::insert_estimate;
use crate::monte_carlo::measure;
use crate::monte_carlo::quantity::{Bins, Finding, Judged, QuantitySums};
use crate::monte_carlo::sampler::RowId;
use crate::monte_carlo::tally::{Estimate, Row};
use crate::support::table::{self, Table};

const MEAN_COLUMNS: [&str; 8] = ["quantity", "n", "sampler", "mean", "mean_sd", "rms", "rms_sd", "warning"];
const BIN_COLUMNS: [&str; 8] =
    ["quantity", "n", "sampler", "from", "to", "probability", "probability_sd", "warning"];

/// What a run has found of one quantity.
pub struct Measured {
    pub name: String,
    /// A column of a measure that is written in Rust has none.
    pub formula: Option<String>,
    pub bins: Option<Bins>,
    /// One for each row, and then any for all cells.
    pub findings: Vec<Finding>,
}

impl Measured {
    /// The fields with which each of a finding's lines starts.
    fn line(&self, finding: &Finding) -> table::Row {
        let n = finding.n.map_or(table::ALL_CELLS.into(), Value::from);
        let fields = [self.name.as_str().into(), n, finding.sampler.map(|kind| kind.name()).into()];
        MEAN_COLUMNS.into_iter().map(String::from).zip(fields).collect()
    }

    fn means(&self) -> impl Iterator<Item = table::Row> {
        self.findings.iter().map(|finding| {
            let mut line = self.line(finding);
            insert_estimate(&mut line, "mean", finding.mean.estimate);
            insert_estimate(&mut line, "rms", finding.rms.estimate);
            line.insert("warning".into(), finding.warning().into());
            line
        })
    }

    fn histograms(&self) -> Vec<table::Row> {
        // JSON has no infinite numbers.
        let to_field = |edge: f64| if edge.is_finite() { Value::from(edge) } else { edge.to_string().into() };
        let edges = self.bins.map(Bins::edges).unwrap_or_default();
        let mut lines = Vec::new();
        for finding in &self.findings {
            for (bin, ends) in finding.bins.iter().zip(edges.windows(2)) {
                let mut line = self.line(finding);
                line.insert("from".into(), to_field(ends[0]));
                line.insert("to".into(), to_field(ends[1]));
                insert_estimate(&mut line, "probability", bin.estimate);
                line.insert("warning".into(), bin.doubt.as_deref().into());
                lines.push(line);
            }
        }
        lines
    }
}

/// The sums of a quantity over all of a row's blocks, if it has any attempts at it.
fn sums_of<'a>(row: &'a Row, name: &str) -> Option<Cow<'a, QuantitySums>> {
    let mut sums = Cow::Borrowed(row.whole.quantity(name)?);
    if let Some(short) = row.short.quantity(name).filter(|short| short.attempts() > 0) {
        sums.to_mut().add(short);
    }
    (sums.attempts() > 0).then_some(sums)
}

/// A line for each column of the measures that users have written in Rust.
fn added_columns(run: &Run) -> Vec<Measured> {
    let mut columns = Vec::new();
    for &measure in measure::added() {
        let summaries: Vec<_> =
            run.begun().filter(|row| row.measures().contains(measure)).map(Row::summary).collect();
        for column @ &(name, observable) in measure.columns.iter().filter(|_| !summaries.is_empty()) {
            let findings = summaries.iter().map(|summary| Finding {
                n: Some(summary.id.n),
                sampler: Some(summary.id.sampler),
                mean: Judged {
                    estimate: summary.estimate(observable),
                    doubt: summary.doubt(measure, column),
                },
                rms: Judged { estimate: Estimate::UNKNOWN, doubt: None },
                bins: Vec::new(),
            });
            columns.push(Measured {
                name: name.into(),
                formula: None,
                bins: None,
                findings: findings.collect(),
            });
        }
    }
    columns
}

/// All that a run has found of its quantities, in the order of their definitions.
pub struct Findings(pub Vec<Measured>);

impl Findings {
    pub fn of(run: &Run) -> Self {
        let mut all = Vec::new();
        for quantity in run.quantities.iter() {
            let sums: Vec<_> =
                run.rows.iter().filter_map(|row| Some((row.id, sums_of(row, quantity.name())?))).collect();
            let rows: Vec<(RowId, &QuantitySums)> =
                sums.iter().map(|(id, sums)| (*id, sums.as_ref())).collect();
            let mut findings: Vec<Finding> =
                rows.iter().map(|&(id, sums)| Finding::of_row(id, sums)).collect();
            findings.extend(Finding::of_all_cells(&rows));
            for finding in &mut findings {
                let bears_on_it =
                    |row: Option<RowId>| row.is_none_or(|row| finding.n.is_none_or(|n| n == row.n));
                if let Some(alarm) = run.alarms.iter().find(|alarm| bears_on_it(alarm.row)) {
                    finding.all_mut().for_each(|judged| judged.doubt = Some(alarm.text.clone()));
                }
            }
            let definition = quantity.definition.clone();
            all.push(Measured {
                name: definition.name,
                formula: Some(definition.formula),
                bins: definition.bins,
                findings,
            });
        }
        all.extend(added_columns(run));
        Self(all)
    }

    pub fn has_histograms(&self) -> bool {
        self.0.iter().any(|measured| measured.bins.is_some())
    }

    /// What `quantities.csv` holds.
    pub fn means(&self) -> Table {
        Table {
            header: MEAN_COLUMNS.map(String::from).into(),
            rows: self.0.iter().flat_map(Measured::means).collect(),
        }
    }

    /// What `histograms.csv` holds.
    pub fn histograms(&self) -> Table {
        Table {
            header: BIN_COLUMNS.map(String::from).into(),
            rows: self.0.iter().flat_map(Measured::histograms).collect(),
        }
    }

    /// The field `quantities` of `results.json`.
    pub fn to_json(&self) -> Value {
        let entry = |measured: &Measured| {
            let mut entry = json!({
                "name": measured.name,
                "formula": measured.formula,
                "from": measured.bins.map(|bins| bins.from),
                "to": measured.bins.map(|bins| bins.to),
                "bins": measured.bins.map(|bins| bins.count),
            });
            entry["means"] = measured.means().collect();
            entry["histograms"] = measured.histograms().into();
            entry
        };
        self.0.iter().map(entry).collect()
    }
}
