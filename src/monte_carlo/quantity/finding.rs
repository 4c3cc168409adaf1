//! What is known of one quantity for one row, or for all cells.

use std::fmt;

use super::doubts::{FEWEST_DECIDING, is_resolved};
use super::pool::{Part, Pool, Rates};
use super::sums::{self, QuantitySums, SMALLEST_VALUE};
use crate::math::estimate::Estimate;
use crate::monte_carlo::sampler::normalisation::rough_probability;
use crate::monte_carlo::sampler::{Kind, MIN_SIDES, RowId};
use crate::support::table::ALL_CELLS;
use crate::support::text::without_rounding;

/// No mean is more precise than this, relative to the size of its values.
const ROUNDING: f64 = 2e-15;
/// Cells with more sides are too rare for any run to notice.
const LAST_OF_ALL: u32 = 40;

/// An estimate, and why its error should not be trusted if it should not.
#[derive(Clone)]
pub struct Judged {
    pub estimate: Estimate,
    pub doubt: Option<String>,
}

impl Judged {
    fn sound(estimate: Estimate) -> Self {
        Self { estimate, doubt: None }
    }

    fn doubted(estimate: Estimate, doubt: impl Into<String>) -> Self {
        Self { estimate, doubt: Some(doubt.into()) }
    }

    /// A value that every attempt gave. Its error is unknown, and not 0.
    fn without_error(value: f64, doubt: &str) -> Self {
        Self::doubted(Estimate { value, sd: f64::NAN }, doubt)
    }
}

/// Shows the estimate, with a star if its error should not be trusted.
impl fmt::Display for Judged {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}{}", self.estimate, if self.doubt.is_some() { "*" } else { "" })
    }
}

pub struct Finding {
    /// `None` for all cells.
    pub n: Option<u32>,
    /// `None` if the rows have several.
    pub sampler: Option<Kind>,
    pub mean: Judged,
    /// The standard deviation of the quantity itself.
    pub rms: Judged,
    /// The probability of each slot between the edges of the histogram, if there is one.
    pub bins: Vec<Judged>,
}

impl Finding {
    /// The row must have attempts.
    pub fn of_row(id: RowId, sums: &QuantitySums) -> Self {
        Self::of(&Pool::new(&[(id, sums)]), Some(id.n))
    }

    /// The finding for all cells, unless the rows lack cells that matter. They must have attempts, and be in order of n.
    pub fn of_all_cells(rows: &[(RowId, &QuantitySums)]) -> Option<Self> {
        /// The cells that are lacking may be this share of the error of Σp_n.
        const NEGLIGIBLE: f64 = 0.01;
        /// No run can tell so few cells from none.
        const NONE: f64 = 1e-13;
        let size = |row: &(RowId, &QuantitySums)| row.1.effective_sample_size();
        let same_sides = rows.chunk_by(|a, b| a.0.n == b.0.n);
        let best = same_sides.filter_map(|rows| rows.iter().max_by(|a, b| size(a).total_cmp(&size(b))));
        let chosen: Vec<_> = best.filter(|row| row.0.n <= LAST_OF_ALL && size(row) > 0.0).copied().collect();
        let is_lacking = |n: &u32| chosen.iter().all(|(id, _)| id.n != *n);
        let lacking: f64 = (MIN_SIDES..=LAST_OF_ALL).filter(is_lacking).map(rough_probability).sum();
        // This spares most runs the work of pooling.
        if lacking > NEGLIGIBLE * NEGLIGIBLE {
            return None;
        }
        let pool = Pool::new(&chosen);
        if lacking > NONE.max(NEGLIGIBLE * pool.estimate(|rates| rates.weight).relative_error()) {
            return None;
        }
        let mut finding = Self::of(&pool, None);
        let last = pool.parts.last()?;
        // The mean may go on growing with n, so the last row's counts ten times.
        let left_out = 10.0 * lacking * (last.rates.mean() - finding.mean.estimate.value).abs();
        if finding.mean.doubt.is_none() && left_out > finding.mean.estimate.sd {
            finding.mean.doubt = Some(format!("cells with more than {} sides may matter to it", last.id.n));
        }
        Some(finding)
    }

    fn of(pool: &Pool, n: Option<u32>) -> Self {
        let first = &pool.parts[0];
        let varies = first.sums.quantity.expression.traits().varies;
        let slots = 0..pool.rates.bins.len();
        let mut finding = Self {
            n,
            sampler: Some(first.id.sampler)
                .filter(|&kind| pool.parts.iter().all(|part| part.id.sampler == kind)),
            mean: mean(pool),
            rms: rms(pool),
            bins: slots.map(|slot| bin(pool, slot)).collect(),
        };
        if !varies && n.is_some() && finding.mean.estimate.value.is_finite() {
            // A formula of n alone needs no attempts.
            finding.mean = Judged::sound(Estimate::exact(without_rounding(finding.mean.estimate.value)));
            finding.rms = Judged::sound(Estimate::exact(0.0));
            finding
                .bins
                .iter_mut()
                .for_each(|bin| *bin = Judged::sound(Estimate::exact(bin.estimate.value.round())));
        } else if let Some(reason) = pool.shortfall() {
            for judged in finding.all_mut() {
                judged.doubt.get_or_insert_with(|| reason.clone());
            }
        }
        finding
    }

    /// What stands for it in a table's column `n`.
    pub fn cells(&self) -> String {
        self.n.map_or(ALL_CELLS.into(), |n| n.to_string())
    }

    pub fn all_mut(&mut self) -> impl Iterator<Item = &mut Judged> {
        [&mut self.mean, &mut self.rms].into_iter().chain(&mut self.bins)
    }

    /// Why the mean's error or that of the rms should not be trusted.
    pub fn warning(&self) -> Option<&str> {
        self.mean.doubt.as_deref().or(self.rms.doubt.as_deref())
    }
}

/// Why neither moment can be given, if that is so.
fn refusal(pool: &Pool) -> Option<&'static str> {
    let has_values = pool.parts.iter().any(|part| part.sums.shared[sums::BUSY_BLOCKS] > 0);
    if pool.parts.iter().any(|part| part.size_factors[0].is_infinite()) {
        Some("it has no mean, since it grows too fast as a cell gets smaller")
    } else if has_values && pool.rates.mean_square() < SMALLEST_VALUE * SMALLEST_VALUE {
        Some("its values are below 1e-30, where they lose their precision; multiply it by a large number")
    } else if pool.rates.weight == 0.0 {
        Some("no attempt has given a cell")
    } else {
        None
    }
}

fn mean(pool: &Pool) -> Judged {
    if let Some(reason) = refusal(pool) {
        return Judged::doubted(Estimate::UNKNOWN, reason);
    }
    let traits = pool.parts[0].sums.quantity.expression.traits();
    let found = pool.estimate(Rates::mean);
    // The size is averaged exactly, so a formula such as flower_area has no error.
    let is_exact = !traits.has_event && traits.degree.is_some_and(|degree| degree != 0.0);
    if pool.parts.iter().all(Part::is_flat) && !is_resolved(&pool.rates) && !is_exact {
        return Judged::without_error(
            without_rounding(found.value),
            "every attempt gave the same value, so its error is unknown",
        );
    }
    let size = pool.rates.mean_square().sqrt();
    let rounding = ROUNDING * if size.is_finite() { size } else { found.value.abs() };
    if found.sd <= rounding {
        return Judged::sound(Estimate { sd: rounding, ..found });
    }
    if pool.deciding_attempts(1) < FEWEST_DECIDING {
        return Judged::doubted(
            found,
            "a few attempts decide its error: it may be a rare event, or have no mean or no variance",
        );
    }
    match pool.blind_row(found, |part| part.is_flat()).filter(|_| traits.has_event && traits.varies) {
        Some(n) => Judged::doubted(
            found,
            format!("it is so rare that one attempt at n = {n} could outweigh its error"),
        ),
        None => Judged::sound(found),
    }
}

fn rms(pool: &Pool) -> Judged {
    if let Some(reason) = refusal(pool) {
        return Judged::doubted(Estimate::UNKNOWN, reason);
    }
    if pool.parts.iter().any(|part| part.size_factors[1].is_infinite()) {
        return Judged::doubted(
            Estimate::UNKNOWN,
            "it has no rms, since it grows too fast as a cell gets smaller",
        );
    }
    if !is_resolved(&pool.rates) {
        return Judged::doubted(Estimate::UNKNOWN, "its rms is too small beside its mean to be told from 0");
    }
    let found = pool.estimate(|rates| rates.variance().max(0.0).sqrt());
    let rounding = ROUNDING * pool.rates.mean_square() / found.value;
    let found = Estimate { sd: if found.sd < rounding { rounding } else { found.sd }, ..found };
    // The eighth powers of most quantities have a long tail, so this asks for fewer.
    if pool.deciding_attempts(2) < 0.25 * FEWEST_DECIDING {
        return Judged::doubted(found, "a few attempts decide the error of its rms");
    }
    Judged::sound(found)
}

fn bin(pool: &Pool, slot: usize) -> Judged {
    let bins = &pool.rates.bins;
    if bins[slot] == 0.0 {
        return Judged::without_error(0.0, "no attempt fell into this bin");
    }
    if bins.iter().filter(|&&weight| weight != 0.0).count() == 1 {
        return Judged::without_error(1.0, "every attempt fell into this bin");
    }
    let found = pool.estimate(|rates| rates.bins[slot] / rates.weight);
    let rarer = found.value.min(1.0 - found.value);
    if rarer * rarer < FEWEST_DECIDING * found.sd * found.sd {
        let side = if found.value < 0.5 { "into" } else { "outside" };
        return Judged::doubted(found, format!("few attempts fell {side} this bin"));
    }
    let varies = pool.parts[0].sums.quantity.expression.traits().varies;
    match pool.blind_row(found, |part| varies && part.rates.bins[slot] == 0.0) {
        Some(n) => Judged::doubted(found, format!("one attempt at n = {n} could outweigh this bin's error")),
        None => Judged::sound(found),
    }
}
