//! The budget, driven as a launch would drive it, but with costs that are given and not timed.

use proptest::prelude::*;

use super::*;
use crate::exact::Exact;
use crate::job::plan::{Job, Plan, all_cells};
use crate::job::runner::work::RowWork;
use crate::math::lanes::chosen_level;
use crate::monte_carlo::measure::{Selection, weights};
use crate::monte_carlo::sampler::{Kind, RowId, Sampler, Scratch};
use crate::monte_carlo::tally::{Row, Summary};
use crate::testing::seeded;

const GROUPS: u32 = 64;

/// About what `squeeze` costs.
fn attempt_seconds(n: u32) -> f64 {
    1e-8 * f64::from(n)
}

fn shared(n: u32) -> Job {
    let id = RowId { n, sampler: Kind::Squeeze };
    Job::new(id, Selection::BASIC)
}

fn paces(run: &Run) -> Vec<Pace> {
    run.rows
        .iter()
        .map(|row| Pace { issued: row.blocks, earlier: 0, attempt_seconds: attempt_seconds(row.id.n) })
        .collect()
}

/// A fresh run of these jobs, whose rows are given the attempts that so many core-seconds buy.
fn predicted(jobs: Vec<Job>, seconds: f64) -> Run {
    let core_hours = Some(seconds / SECONDS_PER_HOUR);
    let plan = Plan {
        seed: 0,
        output: "out".into(),
        groups: GROUPS,
        core_hours,
        jobs,
        quantities: Default::default(),
    };
    let mut run = Run::new(&plan);
    run.adopt(&plan).unwrap();
    let paces = paces(&run);
    predict(&mut run, &paces, seconds);
    run
}

fn cost(run: &Run) -> f64 {
    run.rows.iter().map(|row| row.quota as f64 * attempt_seconds(row.id.n)).sum()
}

fn expected_error(row: &Row) -> f64 {
    Request::of(row, 0, 1.0).error(row.quota)
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn shared_rows_spend_the_budget_and_expect_about_equal_errors(
        sides in prop::collection::btree_set(prop_oneof![3..12u32, 3..2000u32], 1..12),
        decades in 1.8..7.0f64,
    ) {
        let seconds = 10f64.powf(decades);
        let run = predicted(sides.into_iter().map(shared).collect(), seconds);
        prop_assert!((0.97 * seconds..=seconds).contains(&cost(&run)), "{} of {seconds}", cost(&run));
        let errors: Vec<f64> = run.rows.iter().map(expected_error).collect();
        let largest = errors.iter().copied().fold(0.0, f64::max);
        for (row, error) in run.rows.iter().zip(&errors) {
            prop_assert!(row.quota.is_multiple_of(GROUPS.into()));
            prop_assert!(*error > largest / 4.0, "{errors:?}");
        }
    }
}

#[test]
fn the_rows_of_all_cells_spend_the_budget_on_common_cells_and_each_gets_a_trusted_error() {
    let run = predicted(all_cells::jobs(Kind::Squeeze, Selection::BASIC, None, GROUPS), 100.0);
    assert!((97.0..=100.0).contains(&cost(&run)), "{}", cost(&run));
    assert!(run.rows.iter().all(|row| row.quota >= row.id.trusted_attempts(GROUPS)));
    let quota = |n: usize| run.rows[n - 3].quota;
    assert!(quota(6) > 20 * quota(11) && quota(11) > 20 * quota(16), "{:?}", [6, 11, 16].map(quota));
}

#[test]
fn own_goals_come_first_and_are_cut_alike_if_they_cost_too_much() {
    let own = |n: u32, attempts: u64| Job { attempts: Some(attempts), ..shared(n) };
    let jobs = vec![own(10, 100_000_007), own(20, 200_000_000), shared(30)];
    // The two goals cost 50 s.
    let rich = predicted(jobs.clone(), 100.0);
    assert_eq!([rich.rows[0].quota, rich.rows[1].quota], [100_000_007, 200_000_000]);
    assert!((97.0..=100.0).contains(&cost(&rich)), "{}", cost(&rich));

    let poor = predicted(jobs, 25.0);
    for (row, goal) in poor.rows.iter().zip([1e8, 2e8]) {
        let fraction = row.quota as f64 / goal;
        assert!((0.46..0.5).contains(&fraction), "{} gets {fraction}", row.id);
    }
    let last = &poor.rows[2];
    assert!(last.id.effective_shapes(last.quota) > 1000.0, "{} attempts", last.quota);
}

/// An early plan that gives a row less than one block in each group must not leave it there.
#[test]
fn time_is_kept_for_a_row_that_is_on_its_short_blocks() {
    const SECONDS: f64 = 100.0;
    let jobs: Vec<Job> = [100, 1600].map(shared).into();
    let fair = predicted(jobs.clone(), SECONDS).rows[0].quota;
    let mut run = predicted(jobs, 0.03);
    let early = run.rows[1].quota;
    let mut paces = paces(&run);
    paces[1].issued = 1;
    assert!(run.rows[1].is_on_its_short_blocks(1), "{early} attempts");

    plan(&mut run, &paces, Means { charge: SECONDS, sampling: SECONDS });
    assert_eq!(run.rows[1].quota, early);
    assert!((fair / 2..=fair).contains(&run.rows[0].quota), "{} in place of {fair}", run.rows[0].quota);
}

#[test]
fn a_row_that_sobol_points_help_most_gets_a_power_of_two_or_the_sum_of_two() {
    for seconds in (0..40).map(|step| 60.0 * 1.3f64.powi(step)).chain([3600.0]) {
        let run = predicted([3, 6, 20, 100, 1600].map(shared).into(), seconds);
        let per_group = run.rows[0].quota / u64::from(GROUPS);
        assert!(per_group.count_ones() <= 2, "{per_group:b} for {seconds} s");
    }
}

/// What these attempts really give.
fn sample(n: u32, attempts: u64, seed: u64) -> Summary {
    let id = shared(n).id;
    let mut row = Row::new(id, seed, GROUPS, Selection::BASIC);
    row.set_goal(Some(Job { attempts: Some(attempts), ..shared(n) }.goal()));
    let work = RowWork::of(&row);
    let sampler = Sampler::new(seed, id, chosen_level().unwrap());
    let mut scratch = Scratch::default();
    for number in 0..work.layout.blocks() {
        let sums = work.run(&sampler, work.layout.block(number), &mut scratch).unwrap();
        sums.commit(0.0, &mut row.whole).unwrap();
    }
    row.summary()
}

/// The relative error of p_n, as its rms over three seeds.
fn measured_error(n: u32, attempts: u64) -> f64 {
    let squares = [0, 1, 2].map(|seed| sample(n, attempts, seed).relative_error().powi(2));
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}

/// Each seed has another budget, so the rows end at all kinds of counts.
#[test]
fn over_200_seeds_the_distances_from_the_exact_values_have_an_rms_of_1_within_4_sigma() {
    let mut squares = Vec::new();
    for seed in 0..200u32 {
        let seconds = 0.01 * (1.0 + f64::from(seed) / 100.0);
        for row in predicted([3, 6, 20].map(shared).into(), seconds).rows {
            let found = sample(row.id.n, row.quota, seed.into()).estimate(weights::c_n);
            let exact = Exact::new(row.id.n).unwrap().c_n;
            squares.push(((found.value - exact) / found.sd).powi(2));
        }
    }
    let rms = (squares.iter().sum::<f64>() / squares.len() as f64).sqrt();
    // With 64 groups the distances follow Student's t, whose rms is a little above 1.
    let expected = (63.0f64 / 61.0).sqrt();
    let error = (0.5 / squares.len() as f64).sqrt();
    println!("the rms of {} distances is {rms:.3} ± {error:.3}", squares.len());
    assert!((rms - expected).abs() < 4.0 * error, "{rms} ± {error}");
}

/// To beat the budget by 1.5, fixed attempts would have to bring every row below that error.
/// This finds what each row needs for it, from real runs of powers of two and of the counts halfway between.
#[test]
fn no_fixed_attempts_of_the_same_cost_make_the_largest_error_one_and_a_half_times_smaller() {
    const SECONDS: f64 = 0.5;
    let run = predicted([3, 6, 20, 100, 1600].map(shared).into(), SECONDS);
    let largest = run.rows.iter().map(|row| measured_error(row.id.n, row.quota)).fold(0.0, f64::max);
    let mut needed = 0.0;
    for row in &run.rows {
        let n = row.id.n;
        let counts =
            (4..).flat_map(|power| [2u64 << power, 3 << power]).map(|count| count * u64::from(GROUPS));
        let seconds = |attempts: u64| attempts as f64 * attempt_seconds(n);
        // Far fewer attempts than the budget gave are not worth trying.
        let mut counts = counts.skip_while(|&attempts| 4 * attempts < row.quota);
        let enough = counts
            .find(|&attempts| seconds(attempts) > SECONDS || measured_error(n, attempts) < largest / 1.5);
        needed += seconds(enough.unwrap());
    }
    println!(
        "the budget's largest error is {largest:.1e}; two thirds of it cost {:.2} budgets",
        needed / SECONDS
    );
    assert!(needed > SECONDS, "{needed} s would do");
}
