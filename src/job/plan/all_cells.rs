//! The rows of `n = "all"`, and how they share their attempts.

use std::ops::RangeInclusive;

use super::Job;
use crate::monte_carlo::measure::Selection;
use crate::monte_carlo::sampler::{Kind, MIN_SIDES, RowId, suitable_counts};

/// These leave out 2 cells in 10¹⁴.
const SIDES: RangeInclusive<u32> = MIN_SIDES..=20;

/// A way to give one row more attempts.
struct Step {
    index: usize,
    attempts: u64,
    /// How much each further attempt lowers the variance of a mean over all cells.
    gain: f64,
}

/// The next count at which this row adds less to that variance.
fn next_step(index: usize, id: RowId, attempts: u64, groups: u32) -> Option<Step> {
    let variance =
        |attempts: u64| id.importance().powi(2) * id.loss_to_uneven_quota(attempts, groups) / attempts as f64;
    let next = suitable_counts(attempts, groups).find(|&next| variance(next) < variance(attempts))?;
    Some(Step {
        index,
        attempts: next,
        gain: (variance(attempts) - variance(next)) / (next - attempts) as f64,
    })
}

/// The attempts of each row. Each gets enough for a trusted error, even if that comes to more than the total.
/// A larger total gives no row fewer, so a run can be extended.
fn divide(total: u64, ids: &[RowId], groups: u32) -> Vec<u64> {
    let mut attempts: Vec<u64> = ids.iter().map(|id| id.trusted_attempts(groups)).collect();
    let mut left = total.saturating_sub(attempts.iter().sum());
    while left > 0 {
        let steps =
            ids.iter().enumerate().filter_map(|(index, &id)| next_step(index, id, attempts[index], groups));
        let Some(best) = steps.max_by(|a, b| a.gain.total_cmp(&b.gain)) else { break };
        let more = left.min(best.attempts - attempts[best.index]);
        attempts[best.index] += more;
        left -= more;
    }
    attempts
}

/// A job for each row. Without a total of attempts, they share the plan's core-hours.
pub fn jobs(sampler: Kind, measures: Selection, total: Option<u64>, groups: u32) -> Vec<Job> {
    let ids: Vec<RowId> = SIDES.map(|n| RowId { n, sampler }).collect();
    let attempts = total.map(|total| divide(total, &ids, groups));
    let job = |(index, &id): (usize, &RowId)| Job {
        attempts: attempts.as_ref().map(|attempts| attempts[index]),
        is_of_all: true,
        ..Job::new(id, measures)
    };
    ids.iter().enumerate().map(job).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(60))]

        #[test]
        fn the_rows_share_the_attempts_and_none_loses_by_a_larger_total(
            sampler in prop::sample::select(Kind::ALL.to_vec()),
            groups in 20..=1024u32,
            digits in 6.5..17.5f64,
            growth in 1.0..3.0f64,
        ) {
            let ids: Vec<RowId> = SIDES.map(|n| RowId { n, sampler }).collect();
            let total = 10f64.powf(digits) as u64;
            let attempts = divide(total, &ids, groups);
            prop_assert_eq!(attempts.iter().sum::<u64>(), total);
            let more = divide((total as f64 * growth) as u64, &ids, groups);
            for (index, id) in ids.iter().enumerate() {
                prop_assert!(attempts[index] >= id.trusted_attempts(groups));
                prop_assert!(more[index] >= attempts[index]);
            }
            // The best division is in proportion to the importance.
            let variance: f64 = ids.iter().zip(&attempts).map(|(id, &attempts)| id.importance().powi(2) / attempts as f64).sum();
            let least = ids.iter().map(|id| id.importance()).sum::<f64>().powi(2) / total as f64;
            prop_assert!(variance < 1.35 * least, "the variance is {} times the least", variance / least);
        }
    }
}
