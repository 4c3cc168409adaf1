//! Our estimates beside published ones, and one sampler beside another.

use std::collections::BTreeMap;

use serde::Serialize;

use super::published::{self, Published};
use crate::monte_carlo::measure::{Means, Observable, sizes, weights};
use crate::monte_carlo::sampler::{Kind, RowId};
use crate::monte_carlo::tally::{Estimate, Summary};

/// One of our estimates against a published value.
#[derive(Serialize)]
pub struct Against {
    pub published: Published,
    /// Ours minus theirs, in units of both errors and their rounding.
    pub sigmas: f64,
    /// Their error over ours.
    pub gain: f64,
}

/// One row against all that is published for its n.
#[derive(Serialize)]
pub struct Comparison {
    #[serde(flatten)]
    pub id: RowId,
    pub trusted: bool,
    /// The comparisons with Hilhorst (2007), by the column's name in the paper's tables.
    pub hilhorst: BTreeMap<&'static str, Against>,
    /// p_n against the best value before Hilhorst's.
    pub earlier: Option<Against>,
}

/// The standard deviation of the area over √n, which is what Hilhorst tabulates.
pub fn area_rms_over_sqrt_n(means: &Means) -> f64 {
    sizes::area_rms(means) / means.n().sqrt()
}

fn against(ours: Estimate, published: Published) -> Against {
    let theirs = Estimate { sd: published.estimate.sd.hypot(published.rounding), ..published.estimate };
    Against { sigmas: ours.sigmas_from(theirs), gain: published.estimate.sd / ours.sd, published }
}

/// Compares a row with the published values for its n.
pub fn with_published(summary: &Summary) -> Comparison {
    let n = summary.id.n;
    let of_p_n = |published: Published| {
        let (mantissa, exponent) = summary.p_n()?;
        let shift = (exponent - published.exponent?) as i32;
        Some(against(mantissa.times(10f64.powi(shift)), published))
    };
    let mut columns: Vec<(&'static str, Observable)> = vec![
        ("perimeter", sizes::perimeter),
        ("perimeter2", sizes::perimeter2),
        ("perimeter_rms", sizes::perimeter_rms),
        ("area", sizes::area),
        ("area2", sizes::area2),
        ("area_rms_over_sqrt_n", area_rms_over_sqrt_n),
    ];
    // The other samplers fail in other ways.
    if summary.id.sampler == Kind::Hilhorst {
        columns.push(("phi", weights::phi));
    }
    let mut hilhorst = BTreeMap::new();
    for (name, observable) in columns {
        if let Some(published) = published::hilhorst(n, name) {
            hilhorst.insert(name, against(summary.estimate(observable), published));
        }
    }
    if let Some(p_n) = published::hilhorst(n, "p_mantissa").and_then(of_p_n) {
        hilhorst.insert("p_n", p_n);
    }
    Comparison {
        id: summary.id,
        trusted: summary.is_trusted(),
        hilhorst,
        earlier: published::earlier(n).and_then(of_p_n),
    }
}

/// Two rows of the same n, from different samplers.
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

fn pair(older: &Summary, newer: &Summary) -> SamplerPair {
    let distance =
        |observable: Observable| newer.estimate(observable).sigmas_from(older.estimate(observable));
    let mut sigmas = BTreeMap::from([("p_n", distance(weights::c_n))]);
    for &(name, observable) in sizes::MEASURE.columns {
        sigmas.insert(name, distance(observable));
    }
    let cost = |row: &Summary| row.relative_error().powi(2) * row.tally.core_seconds();
    SamplerPair {
        n: newer.id.n,
        sampler: newer.id.sampler,
        against: older.id.sampler,
        sigmas,
        merit_ratio: cost(older) / cost(newer),
    }
}

/// Compares every two rows of the same n.
pub fn between_samplers(summaries: &[Summary]) -> Vec<SamplerPair> {
    let mut pairs = Vec::new();
    for rows in summaries.chunk_by(|a, b| a.id.n == b.id.n) {
        for (index, newer) in rows.iter().enumerate() {
            pairs.extend(rows[..index].iter().map(|older| pair(older, newer)));
        }
    }
    pairs
}
