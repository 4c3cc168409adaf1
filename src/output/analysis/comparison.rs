//! Our estimates beside published ones, and one sampler beside another.

use std::collections::BTreeMap;

use serde::Serialize;

use super::published::{self, Published};
use crate::monte_carlo::measure::{Means, Observable, sizes, weights};
use crate::monte_carlo::sampler::{Kind, RowId};
use crate::monte_carlo::tally::{Estimate, Summary};

#[derive(Serialize)]
pub struct Against {
    pub published: Published,
    /// Ours minus theirs, in units of both errors and their rounding.
    pub sigmas: f64,
    /// Their error over ours.
    pub gain: f64,
}

#[derive(Serialize)]
pub struct Comparison {
    #[serde(flatten)]
    pub id: RowId,
    pub trusted: bool,
    /// By the column's name in the paper's tables.
    pub hilhorst: BTreeMap<&'static str, Against>,
    pub earlier: Option<Against>,
}

pub fn area_rms_over_sqrt_n(means: &Means) -> f64 {
    sizes::area_rms(means) / means.n().sqrt()
}

fn against(ours: Estimate, published: Published) -> Against {
    let theirs = Estimate { sd: published.estimate.sd.hypot(published.rounding), ..published.estimate };
    Against { sigmas: ours.sigmas_from(theirs), gain: published.estimate.sd / ours.sd, published }
}

pub fn with_published(summary: &Summary) -> Comparison {
    let n = summary.id.n;
    let of_p_n = |published: Published| {
        let (mantissa, exponent) = summary.p_n()?;
        Some(against(mantissa.times(10f64.powi((exponent - published.exponent?) as i32)), published))
    };
    let mut columns: Vec<(&'static str, Observable)> = sizes::MEASURE.columns[..5].to_vec();
    columns.push(("area_rms_over_sqrt_n", area_rms_over_sqrt_n));
    // The other samplers fail in other ways.
    if summary.id.sampler == Kind::Hilhorst {
        columns.push(("phi", weights::phi));
    }
    let of_column = |(name, observable)| {
        Some((name, against(summary.estimate(observable), published::hilhorst(n, name)?)))
    };
    let p_n = published::hilhorst(n, "p_mantissa").and_then(of_p_n).map(|found| ("p_n", found));
    Comparison {
        id: summary.id,
        trusted: summary.is_trusted(),
        hilhorst: columns.into_iter().filter_map(of_column).chain(p_n).collect(),
        earlier: published::earlier(n).and_then(of_p_n),
    }
}

#[derive(Serialize)]
pub struct SamplerPair {
    pub n: u32,
    pub sampler: Kind,
    pub against: Kind,
    /// `sampler` minus `against`, in combined standard deviations.
    pub sigmas: BTreeMap<&'static str, f64>,
    /// The core time that `against` needs for some error of p_n, over the time that `sampler` needs.
    pub merit_ratio: f64,
}

/// Compares every two rows of the same n.
pub fn between_samplers(summaries: &[Summary]) -> Vec<SamplerPair> {
    let cost = |row: &Summary| row.relative_error().powi(2) * row.tally.core_seconds();
    let pair = |older: &Summary, newer: &Summary| {
        let columns =
            [("p_n", weights::c_n as Observable)].into_iter().chain(sizes::MEASURE.columns.iter().copied());
        let sigmas =
            columns.map(|(name, of)| (name, newer.estimate(of).sigmas_from(older.estimate(of)))).collect();
        let (sampler, against) = (newer.id.sampler, older.id.sampler);
        SamplerPair { n: newer.id.n, sampler, against, sigmas, merit_ratio: cost(older) / cost(newer) }
    };
    let mut pairs = Vec::new();
    for rows in summaries.chunk_by(|a, b| a.id.n == b.id.n) {
        for (index, newer) in rows.iter().enumerate() {
            pairs.extend(rows[..index].iter().map(|older| pair(older, newer)));
        }
    }
    pairs
}
