//! The errors of the means and the bins of formulas, and the warnings that rest on them.

use std::f64::consts::PI;
use std::sync::atomic::AtomicBool;

use super::{for_seeds, is_within_4_sigma, misses, seed_count};
use crate::exact::Exact;
use crate::job::question::Question;
use crate::job::store::findings::Findings;
use crate::monte_carlo::quantity::{Bins, Finding, Judged, Quantities};
use crate::{Quantity, Record};

/// The finding of each formula, for one n or for all cells.
fn measure(formulas: &[(&str, Option<Bins>)], n: Option<u32>, attempts: u64, seed: u64) -> Vec<Finding> {
    let mut quantities = Quantities::default();
    for &(formula, bins) in formulas {
        quantities.define_unnamed(formula, bins).unwrap();
    }
    let question = Question { quantities, sides: n.map(|n| vec![n]), attempts: Some(attempts), seed };
    let Findings(all) = Findings::of(&question.answer(1, &AtomicBool::new(false)).unwrap());
    let last = all.into_iter().map(|mut measured| measured.findings.pop().unwrap());
    last.inspect(|finding| assert_eq!(finding.n, n)).collect()
}

/// Picks one estimate out of a run's findings.
type Pick = fn(&[Finding]) -> &Judged;

/// No count of misses may be further from the expected one than a 4σ event is likely, and hardly any error may be doubted.
fn assert_coverage(runs: &[Vec<Finding>], cases: &[(&str, Pick, f64)]) {
    for &(name, pick, truth) in cases {
        let pulls: Vec<f64> =
            runs.iter().map(|run| pick(run).estimate).map(|found| (found.value - truth) / found.sd).collect();
        let doubted = runs.iter().filter(|run| pick(run).doubt.is_some()).count();
        println!(
            "{name}: {:?} of {} lie beyond 1, 2 and 3σ; {doubted} are doubted",
            misses(&pulls),
            runs.len()
        );
        assert!(is_within_4_sigma(&pulls), "{name}");
        assert!(doubted <= runs.len() / 50, "{name}");
    }
}

#[test]
fn over_many_seeds_the_errors_for_hexagons_cover_the_truth_as_often_as_they_should() {
    let exact = Exact::new(6).unwrap();
    let law = Record::shipped().unwrap().law(Quantity::Area, Some(6), 1.0).unwrap();
    let bins = Bins { from: 0.0, to: 3.0, count: 6 };
    let formulas = [
        ("side_length", None),
        ("area + 1", Some(Bins { from: 1.0, to: 4.0, ..bins })),
        ("area", Some(bins)),
    ];
    let runs = for_seeds(seed_count(), |seed| measure(&formulas, Some(6), 32_768, seed));
    assert_coverage(
        &runs,
        &[
            ("a list", |run| &run[0].mean, exact.perimeter / 6.0),
            ("a mean at drawn sizes", |run| &run[1].mean, exact.area + 1.0),
            ("an rms at drawn sizes", |run| &run[1].rms, (exact.area2 - exact.area * exact.area).sqrt()),
            ("a common bin", |run| &run[2].bins[2], law.cdf(1.0) - law.cdf(0.5)),
            ("a rare bin", |run| &run[1].bins[6], law.cdf(3.0) - law.cdf(2.5)),
        ],
    );
}

#[test]
fn over_many_seeds_the_errors_for_all_cells_cover_the_truth_as_often_as_they_should() {
    let formulas = [
        ("side_length", None),
        ("min(side_distance)", Some(Bins { from: 0.0, to: 0.8, count: 8 })),
        ("n", None),
    ];
    let runs = for_seeds(seed_count(), |seed| measure(&formulas, None, 100_000, seed));
    let beyond = |distance: f64| (-4.0 * PI * distance * distance).exp();
    assert_coverage(
        &runs,
        &[
            ("a list", |run| &run[0].mean, 2.0 / 3.0),
            ("a mean", |run| &run[1].mean, 0.25),
            ("an rms", |run| &run[1].rms, (0.25 / PI - 0.0625).sqrt()),
            ("the sides", |run| &run[2].mean, 6.0),
            ("a common bin", |run| &run[1].bins[3], beyond(0.2) - beyond(0.3)),
            ("a rare bin", |run| &run[1].bins[8], beyond(0.7) - beyond(0.8)),
        ],
    );
}

#[test]
fn over_many_seeds_a_quantity_without_a_mean_and_a_rare_event_are_always_doubted() {
    let formulas = [
        ("1 / side_length^2", None),
        ("1 / min(side_length)", None),
        ("area > 4.5", None),
        ("area < 4.5", None),
    ];
    let runs = for_seeds(seed_count(), |seed| measure(&formulas, Some(6), 16_384, seed));
    for (seed, run) in runs.iter().enumerate() {
        for (finding, (formula, _)) in run.iter().zip(formulas) {
            assert!(finding.mean.doubt.is_some(), "{formula} with seed {seed}");
            assert_ne!(finding.mean.estimate.sd, 0.0, "{formula} with seed {seed}");
        }
    }
    let with_hits = runs.iter().filter(|run| run[2].mean.estimate.value > 0.0).count();
    assert!((1..runs.len()).contains(&with_hits), "{with_hits} runs had hits");
}
