//! Sum rules, fits, and comparison with published values. The methods are in `docs/theory/fits.md`.

pub mod asymptotics;
pub mod comparison;
pub mod deviation;
pub mod laws;
pub mod least_squares;
pub mod neighbours;
pub mod prediction;
pub mod published;
pub mod series;
pub mod shells;
mod solved;
pub mod sum_rules;
pub mod tails;

use serde::Serialize;

use crate::job::store::Run;
use crate::monte_carlo::measure::{self, Means, Measure, sizes, weights};
use crate::monte_carlo::tally::{Summary, most_precise};
use least_squares::Datum;

/// All of `analysis.json`. Labels use the notation of `report::markup`.
#[derive(Serialize)]
pub struct Analysis {
    format_version: u32,
    pub complete: bool,
    /// The attempts of all rows, which tell whether the run has gone on since.
    pub attempts: u64,
    pub comparisons: Vec<comparison::Comparison>,
    pub exact: Vec<deviation::Deviation>,
    pub samplers: Vec<comparison::SamplerPair>,
    pub sum_rules: Vec<sum_rules::SumRule>,
    #[serde(flatten)]
    pub asymptotics: asymptotics::Asymptotics,
    pub tails: Vec<tails::Tails>,
    pub neighbours: Option<neighbours::NeighbourLaws>,
    pub shells: Vec<shells::ShellLaws>,
    pub laws: Option<laws::SizeLaws>,
}

impl Analysis {
    /// Analyses a run, given its summaries.
    pub fn of(run: &Run, summaries: &[Summary]) -> Self {
        let has_laws = summaries.iter().any(|row| row.has(&measure::laws::MEASURE));
        let surveyed = surveyed_rows(summaries);
        let (shells, shell_rules) = shells::of(summaries);
        let mut sum_rules = sum_rules::all(&best_rows(summaries), &surveyed);
        sum_rules.extend(shell_rules);
        Self {
            format_version: 1,
            complete: run.complete(),
            attempts: total_attempts(summaries),
            comparisons: summaries.iter().map(comparison::with_published).collect(),
            exact: summaries.iter().map(deviation::Deviation::of).collect(),
            samplers: comparison::between_samplers(summaries),
            sum_rules,
            asymptotics: solved::add_to(asymptotics::of(|name| column(summaries, name))),
            tails: tails::of(summaries),
            neighbours: (!surveyed.is_empty()).then(|| neighbours::laws(&surveyed)),
            shells,
            laws: has_laws.then(|| laws::of(summaries)),
        }
    }
}

/// The attempts of all rows together, or `u64::MAX` if they are more.
pub fn total_attempts(summaries: &[Summary]) -> u64 {
    summaries.iter().fold(0, |sum, row| sum.saturating_add(row.tally.attempts()))
}

/// An observable's estimate in each of these rows, against n.
pub fn data(rows: &[&Summary], observable: impl Fn(&Means) -> f64) -> Vec<Datum> {
    rows.iter().map(|row| Datum { x: row.n(), y: row.estimate(&observable) }).collect()
}

/// For each n, the most precise estimate in the column of this name, among those that are trusted.
pub fn column(summaries: &[Summary], name: &str) -> Vec<Datum> {
    let of_measure = |measure: &&Measure| {
        let &(_, observable) = measure.columns.iter().find(|&&(column, _)| column == name)?;
        Some(data(&most_precise(summaries, measure, observable), observable))
    };
    measure::ALL.iter().find_map(of_measure).unwrap_or_default()
}

/// For each n, the trusted row with the most precise p_n.
pub fn best_rows(summaries: &[Summary]) -> Vec<&Summary> {
    most_precise(summaries, &weights::MEASURE, weights::c_n)
}

/// For each n, the trusted row with the most precise mean area.
pub fn best_rows_for_sizes(summaries: &[Summary]) -> Vec<&Summary> {
    most_precise(summaries, &sizes::MEASURE, sizes::area)
}

/// For each n, the trusted row with the most precise m_n, among those that measured neighbours.
pub fn surveyed_rows(summaries: &[Summary]) -> Vec<&Summary> {
    most_precise(summaries, &measure::neighbours::MEASURE, measure::neighbours::m_n)
}
