//! The estimates of one row, and whether their errors can be trusted.

use std::f64::consts::LN_10;

use libm::{exp10, log10};

use super::sums::GroupSums;
use super::{Estimate, Tally, Target};
use crate::math::estimate::shortfall;
use crate::math::fixed::from_fixed;
use crate::math::gamma::ln_half_step;
use crate::monte_carlo::measure::{self, Column, Means, Measure, Observable, Totals, weights};
use crate::monte_carlo::quantity::Finding;
use crate::monte_carlo::sampler::RowId;
use crate::monte_carlo::sampler::normalisation::log10_p0;

/// Below this, a sampler's heavy tail makes the errors of the sizes a little too small in most runs.
const HEAVY_TAIL_SAMPLE_SIZE: f64 = 10_000.0;

/// One row's tally, made ready to give estimates with their errors.
pub struct Summary {
    pub id: RowId,
    pub tally: Tally,
    /// The totals of all the groups together.
    all: Means,
    /// One for each group that has attempts.
    groups: Vec<Split>,
}

/// A row's totals, parted between one group and the rest for the jackknife.
struct Split {
    own: Means,
    others: Means,
}

/// The sums of a measure that this release knows.
struct Known<'a> {
    name: &'static str,
    groups: &'a [Vec<i128>],
    /// The sums of all the groups together.
    all: Vec<i128>,
}

impl Known<'_> {
    fn of_all(&self) -> Totals {
        self.to_floats(&self.all)
    }

    fn of_group(&self, group: usize) -> Totals {
        self.to_floats(&self.groups[group])
    }

    fn without_group(&self, group: usize) -> Totals {
        let pairs = self.all.iter().zip(&self.groups[group]);
        let rest: Vec<i128> = pairs.map(|(total, &own)| total.wrapping_sub(own)).collect();
        self.to_floats(&rest)
    }

    fn to_floats(&self, list: &[i128]) -> Totals {
        let sums = GroupSums::of(list);
        Totals {
            name: self.name,
            attempts: from_fixed(sums.attempts),
            weight: from_fixed(sums.weight),
            own: sums.own.iter().copied().map(from_fixed).collect(),
        }
    }
}

impl Summary {
    pub fn new(id: RowId, tally: Tally) -> Self {
        let mut known = Vec::new();
        for sums in &tally.measures {
            if let Some(measure) = sums.measure() {
                known.push(Known { name: measure.name, groups: &sums.groups, all: sums.totals() });
            }
        }
        let half_step = ln_half_step(id.n);
        let means = |totals: Vec<Totals>| Means::new(id.n, half_step, totals);
        let all = means(known.iter().map(Known::of_all).collect());
        let mut groups = Vec::new();
        for (group, attempts) in tally.weights().attempts().enumerate() {
            if attempts > 0 {
                let own = means(known.iter().map(|sums| sums.of_group(group)).collect());
                let others = means(known.iter().map(|sums| sums.without_group(group)).collect());
                groups.push(Split { own, others });
            }
        }
        Self { id, tally, all, groups }
    }

    /// The number of sides.
    pub fn n(&self) -> f64 {
        self.id.n.into()
    }

    /// An observable with its jackknife error. The error is NaN where the data give none,
    /// as when every group finds exactly 0.
    pub fn estimate(&self, observable: impl Fn(&Means) -> f64) -> Estimate {
        let leave_out = |group: &Split| {
            let share = weights::attempts(&group.own) / weights::attempts(&self.all);
            (share, observable(&group.others))
        };
        let value = observable(&self.all);
        let left_out: Vec<_> = self.groups.iter().map(leave_out).collect();
        let found = Estimate::by_jackknife(value, &left_out);
        if found.value == 0.0 && found.sd == 0.0 { Estimate { sd: f64::NAN, ..found } } else { found }
    }

    /// An observable's value in each group that has attempts.
    pub fn group_means(&self, observable: impl Fn(&Means) -> f64) -> Vec<f64> {
        self.groups.iter().map(|group| observable(&group.own)).collect()
    }

    /// The number of groups that have attempts.
    pub fn groups(&self) -> usize {
        self.groups.len()
    }

    /// Whether the row has sums of this measure, in this version.
    pub fn has(&self, measure: &Measure) -> bool {
        self.tally.sums(measure).is_some()
    }

    /// log₁₀ p_n, which is NaN if no attempt has succeeded.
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
        let squares = from_fixed(self.tally.weights().squared_weight);
        if squares > 0.0 { sum * sum / squares } else { 0.0 }
    }

    pub fn largest_weight(&self) -> f64 {
        self.tally.largest_weight
    }

    /// The successful attempts in each slot of [`super::histogram`].
    pub fn histogram(&self) -> &[u64] {
        &self.tally.histogram
    }

    /// Why a measure's own sample is too small for its errors to be trusted, if it is.
    pub fn shortfall(&self, measure: &Measure) -> Option<String> {
        let sums = self.tally.sums(measure)?;
        shortfall(sums.effective_sample_size(), sums.attempts().filter(|&count| count > 0).count())
    }

    /// Why the error in one of a measure's columns should not be trusted, if it should not.
    pub fn doubt(&self, measure: &Measure, &(name, observable): &Column) -> Option<String> {
        let is_unhit = self.has(measure) && observable(&self.all) == 0.0;
        let unhit = || is_unhit.then(|| format!("no attempt has added to `{name}`, so its error is unknown"));
        self.shortfall(measure).or_else(unhit)
    }

    /// The first such reason among a measure's columns.
    pub fn first_doubt(&self, measure: &Measure) -> Option<String> {
        let of_a_column = || measure.columns.iter().find_map(|column| self.doubt(measure, column));
        self.shortfall(measure).or_else(of_a_column)
    }

    /// Whether the row has this measure, with a sample that is large enough.
    pub fn trusts(&self, measure: &Measure) -> bool {
        self.has(measure) && self.shortfall(measure).is_none()
    }

    /// Whether the error of p_n can be trusted.
    pub fn is_trusted(&self) -> bool {
        self.trusts(&weights::MEASURE)
    }

    /// A warning if the sampler's weights have a heavy tail at this n, and the sample is too small for it.
    pub fn heavy_tail_warning(&self) -> Option<&'static str> {
        let is_too_small = self.id.has_heavy_tail() && self.effective_sample_size() < HEAVY_TAIL_SAMPLE_SIZE;
        is_too_small.then_some(
            "the heavy tail of its weights tends to make the errors of perimeter and area too small",
        )
    }

    /// Why some of the row's errors should not be trusted, if any should not.
    pub fn warning(&self) -> Option<String> {
        // A shortfall of the weights affects every measure, so it is given alone.
        if let Some(shortfall) = self.shortfall(&weights::MEASURE) {
            return Some(shortfall);
        }
        let mut reasons = Vec::new();
        for measure in self.tally.selection().iter() {
            if let Some(doubt) = self.first_doubt(measure) {
                reasons.push(format!("for `{}`, {doubt}", measure.name));
            }
        }
        reasons.extend(self.heavy_tail_warning().map(String::from));
        (!reasons.is_empty()).then(|| reasons.join("; "))
    }

    /// The relative error of what a target is set on, and whether it can be trusted.
    pub fn precision(&self, target: Target) -> Precision {
        let (estimate, is_trusted) = match target {
            Target::Probability => (self.estimate(weights::c_n), self.is_trusted()),
            Target::Column { measure, column } => {
                let measure = measure::ALL[measure];
                (self.estimate(measure.columns[column].1), self.trusts(measure))
            }
            Target::Quantity(place) => {
                let mean = Finding::of_row(self.id, &self.tally.quantities[place]).mean;
                (mean.estimate, mean.doubt.is_none())
            }
        };
        Precision { error: estimate.relative_error(), is_trusted }
    }

    /// Whether that relative error can be trusted, and is at most `target_error`.
    pub fn meets(&self, target: Target, target_error: f64) -> bool {
        let Precision { error, is_trusted } = self.precision(target);
        is_trusted && error <= target_error
    }
}

/// How well a row knows some value.
pub struct Precision {
    /// The relative error.
    pub error: f64,
    pub is_trusted: bool,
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::job::store::examples::old_run;
    use crate::monte_carlo::measure::{SAMPLE_SUMS, sizes};

    #[test]
    fn a_column_that_no_attempt_has_added_to_is_not_trusted() {
        let sound = old_run().summaries().into_iter().find(|row| row.warning().is_none()).unwrap();
        let mut tally = sound.tally.clone();
        let sums = tally.measures.iter_mut().find(|sums| sums.name == sizes::MEASURE.name).unwrap();
        sums.groups.iter_mut().for_each(|group| group[SAMPLE_SUMS..].fill(0));
        // The sums of sizes are those of their excess over a circle's, so this one stands for a count.
        let count: Column = ("count", |means| means.mean(&sizes::MEASURE, 0));
        assert_eq!(sound.doubt(&sizes::MEASURE, &count), None);
        let unhit = Summary::new(sound.id, tally);
        let doubt = unhit.doubt(&sizes::MEASURE, &count).unwrap();
        assert_eq!(doubt, "no attempt has added to `count`, so its error is unknown");
    }
}
