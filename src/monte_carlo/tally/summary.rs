//! The estimates of one row, and whether their errors can be trusted.

use std::f64::consts::LN_10;

use libm::{exp10, log10};

use super::sums::{Sums, from_fixed};
use super::{Estimate, Tally};
use crate::math::gamma::ln_half_step;
use crate::monte_carlo::measure::{Means, Measure, Observable, weights};
use crate::monte_carlo::sampler::RowId;
use crate::monte_carlo::sampler::normalisation::log10_p0;

/// Below this, the weight's heavy tail is poorly sampled, and error bars tend to be too small.
const TRUSTED_SAMPLE_SIZE: f64 = 1000.0;
/// With fewer groups, an error bar is itself uncertain by more than 16%.
const TRUSTED_GROUPS: usize = 20;
/// Below this, a sampler's heavy tail makes the errors of the sizes a little too small in most runs.
const HEAVY_TAIL_SAMPLE_SIZE: f64 = 10_000.0;

pub struct Summary {
    pub id: RowId,
    pub tally: Tally,
    all: Means,
    /// For each group that has attempts: its own sums, and those of all the others.
    groups: Vec<(Means, Means)>,
}

impl Summary {
    pub fn new(id: RowId, tally: Tally) -> Self {
        let step = ln_half_step(id.n);
        let known: Vec<(&'static str, &Sums, Vec<i128>)> = tally
            .measures
            .iter()
            .filter_map(|sums| Some((sums.measure()?.name, sums, sums.totals())))
            .collect();
        // `value` makes one sum from the measure's groups, the sum's index and its total.
        let means = |value: &dyn Fn(&Sums, usize, i128) -> i128| {
            let of_measure = |(name, sums, totals): &(&'static str, &Sums, Vec<i128>)| {
                let values = totals.iter().enumerate().map(|(index, &total)| value(sums, index, total));
                (*name, values.map(from_fixed).collect())
            };
            Means::new(id.n, step, known.iter().map(of_measure).collect())
        };
        let split = |group: usize| {
            let own = means(&|sums, index, _| sums.groups[group][index]);
            (own, means(&|sums, index, total| total.wrapping_sub(sums.groups[group][index])))
        };
        let begun = tally.measures[0].attempts().enumerate().filter(|&(_, attempts)| attempts > 0);
        let (all, groups) = (means(&|_, _, total| total), begun.map(|(group, _)| split(group)).collect());
        Self { id, tally, all, groups }
    }

    pub fn n(&self) -> f64 {
        self.id.n.into()
    }

    /// The error is NaN where the data give none, as when every group finds exactly 0.
    pub fn estimate(&self, observable: impl Fn(&Means) -> f64) -> Estimate {
        let left_out = |(own, others): &(Means, Means)| {
            (weights::attempts(own) / weights::attempts(&self.all), observable(others))
        };
        let found = Estimate::by_jackknife(
            observable(&self.all),
            &self.groups.iter().map(left_out).collect::<Vec<_>>(),
        );
        if found.value == 0.0 && found.sd == 0.0 { Estimate { sd: f64::NAN, ..found } } else { found }
    }

    pub fn group_means(&self, observable: impl Fn(&Means) -> f64) -> Vec<f64> {
        self.groups.iter().map(|(own, _)| observable(own)).collect()
    }

    /// The number of groups that have attempts.
    pub fn groups(&self) -> usize {
        self.groups.len()
    }

    pub fn has(&self, measure: &Measure) -> bool {
        self.tally.sums(measure).is_some()
    }

    pub fn log10_p(&self) -> Estimate {
        let c_n = self.estimate(weights::c_n);
        let value = if c_n.value > 0.0 { log10_p0(self.id.n) + log10(c_n.value) } else { f64::NAN };
        Estimate { value, sd: c_n.relative_error() / LN_10 }
    }

    /// p_n as a mantissa from 1 to 10 and a power of ten, unless no attempt has succeeded.
    pub fn p_n(&self) -> Option<(Estimate, i64)> {
        let log = self.log10_p();
        let exponent = log.value.floor();
        let value = exp10(log.value - exponent);
        value.is_finite().then_some((Estimate { value, sd: value * log.sd * LN_10 }, exponent as i64))
    }

    /// The relative error of p_n.
    pub fn relative_error(&self) -> f64 {
        self.estimate(weights::c_n).relative_error()
    }

    /// `(Σw)² / Σw²` over all of the row's attempts.
    pub fn effective_sample_size(&self) -> f64 {
        let sum = weights::c_n(&self.all) * weights::attempts(&self.all);
        let squares = from_fixed(self.tally.measures[0].squared_weight);
        if squares > 0.0 { sum * sum / squares } else { 0.0 }
    }

    pub fn largest_weight(&self) -> f64 {
        self.tally.largest_weight
    }

    pub fn histogram(&self) -> &[u64] {
        &self.tally.histogram
    }

    /// Why a measure's own sample is too small for its errors to be trusted, if it is.
    pub fn shortfall(&self, measure: &Measure) -> Option<String> {
        let sums = self.tally.sums(measure)?;
        let (size, groups) =
            (sums.effective_sample_size(), sums.attempts().filter(|&count| count > 0).count());
        if size < TRUSTED_SAMPLE_SIZE {
            Some(format!("its effective sample size is {}, below {TRUSTED_SAMPLE_SIZE}", size.floor()))
        } else if groups < TRUSTED_GROUPS {
            Some(format!("only {groups} of its groups have begun, fewer than {TRUSTED_GROUPS}"))
        } else {
            None
        }
    }

    /// Whether the row has this measure, with a sample that is large enough.
    pub fn trusts(&self, measure: &Measure) -> bool {
        self.has(measure) && self.shortfall(measure).is_none()
    }

    /// Whether the error of p_n can be trusted.
    pub fn is_trusted(&self) -> bool {
        self.trusts(&weights::MEASURE)
    }

    pub fn heavy_tail_warning(&self) -> Option<&'static str> {
        (self.id.has_heavy_tail() && self.effective_sample_size() < HEAVY_TAIL_SAMPLE_SIZE).then_some(
            "the heavy tail of its weights tends to make the errors of perimeter and area too small",
        )
    }

    /// Why some of the row's errors should not be trusted, if any should not.
    pub fn warning(&self) -> Option<String> {
        let of_measure =
            |measure: &Measure| Some(format!("for `{}`, {}", measure.name, self.shortfall(measure)?));
        self.shortfall(&weights::MEASURE).or_else(|| {
            let mut reasons: Vec<String> = self.tally.selection().iter().filter_map(of_measure).collect();
            reasons.extend(self.heavy_tail_warning().map(String::from));
            (!reasons.is_empty()).then(|| reasons.join("; "))
        })
    }

    pub fn meets(&self, target_error: f64) -> bool {
        self.is_trusted() && self.relative_error() <= target_error
    }
}

/// For each n, the row that gives `observable` most precisely, among those whose sample of its measure is trusted.
/// The summaries must be in order of n, as those of a run are.
pub fn most_precise<'a>(
    summaries: &'a [Summary],
    measure: &Measure,
    observable: Observable,
) -> Vec<&'a Summary> {
    let error = |row: &Summary| row.estimate(observable).sd;
    let best = |rows: &'a [Summary]| {
        rows.iter().filter(|row| row.trusts(measure)).min_by(|a, b| error(a).total_cmp(&error(b)))
    };
    summaries.chunk_by(|a, b| a.id.n == b.id.n).filter_map(best).collect()
}
