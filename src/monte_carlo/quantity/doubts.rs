//! The signs that an error cannot be trusted. `docs/guide/quantities.md` explains each.

use super::pool::{Part, Pool, Rates};
use super::sums::{self, Place};
use crate::math::estimate::{Estimate, shortfall};
use crate::math::fixed::from_fixed;

/// An error that rests on fewer attempts than this is itself too uncertain.
pub const FEWEST_DECIDING: f64 = 20.0;

impl Pool<'_> {
    /// Why a row that matters has too small a sample, if one has.
    pub fn shortfall(&self) -> Option<String> {
        /// A row matters if it has this share of the cells, or of the mean's variance.
        const NOTABLE: f64 = 0.01;
        let variance = self.estimate(Rates::mean).sd.powi(2);
        self.parts.iter().find_map(|part| {
            let reason = shortfall(part.sums.effective_sample_size(), part.groups())?;
            if self.parts.len() == 1 {
                return Some(reason);
            }
            let is_minor =
                self.share_of(part) < NOTABLE && self.variance_from(part, &Rates::mean) <= NOTABLE * variance;
            (!is_minor).then(|| format!("at n = {}, {reason}", part.id.n))
        })
    }

    /// `(Σr²)² / Σr⁴`, where r is what one attempt adds to the error of the mean of a `power` of the deviation.
    /// For an event it is the number of hits. Without a finite variance it stays near 1, however long the run.
    pub fn deciding_attempts(&self, power: usize) -> f64 {
        let [second, fourth]: [Place; 2] = [sums::DEVIATIONS, sums::SQUARED_DEVIATIONS][power - 1];
        let mut squares = 0.0;
        let mut fourths = 0.0;
        for part in &self.parts {
            let shared = &part.sums.shared;
            let scale = part.per_attempt() * part.size_factors[power - 1];
            squares += scale.powi(2) * second.value(shared);
            fourths += scale.powi(2) * fourth.value(shared) * scale.powi(2);
            // The error of the row's p_n counts by how far its mean is from the pool's.
            let offset = (part.rates.mean() - self.rates.mean()).powi(power as i32) * part.per_attempt();
            let between = offset * offset * from_fixed(shared[sums::SQUARED_WEIGHT]);
            squares += between;
            fourths += 3.0 * between * between / part.sums.effective_sample_size();
        }
        squares * squares / fourths
    }

    /// A row without hits, in which a single one would move an estimate by more than its error.
    pub fn blind_row(&self, found: Estimate, has_no_hits: impl Fn(&Part) -> bool) -> Option<u32> {
        let worth = |part: &Part| {
            let values = part.sums.quantity.values_per_cell(part.id.n);
            self.share_of(part) / (values * part.sums.effective_sample_size())
        };
        self.parts.iter().find(|part| has_no_hits(part) && worth(part) > found.sd).map(|part| part.id.n)
    }
}

impl Part<'_> {
    /// Whether all its attempts gave the same value.
    pub fn is_flat(&self) -> bool {
        sums::SQUARED_DEVIATIONS[0].value(&self.sums.shared) == 0.0 && !is_resolved(&self.rates)
    }
}

/// Whether the variance is well above the rounding of the two means from which it is made.
pub fn is_resolved(rates: &Rates) -> bool {
    const FINEST: f64 = 1e-13;
    rates.variance() > FINEST * rates.mean_square()
}
