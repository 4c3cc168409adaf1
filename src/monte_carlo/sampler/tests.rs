//! The kernels against stored attempts and against their reference implementations.

use std::f64::consts::{PI, TAU};

use fearless_simd::{Level, dispatch};
use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::squeeze::tuning::Constants;
use super::*;
use crate::math::gamma::ln_half_step;
use crate::math::lanes::{available_levels, first_lanes, splat};
use crate::testing::seeded;

type Fields = (Vec<f64>, Vec<f64>);

fn kernel(kind: Kind, level: Level, attempts: &[Fields]) -> Outcome {
    kernel_with(kind, level, attempts, Constants::for_sides(attempts[0].0.len()))
}

/// The constants are for `squeeze`.
fn kernel_with(kind: Kind, level: Level, attempts: &[Fields], constants: Constants) -> Outcome {
    let mut scratch = Scratch::default();
    let (sides, work) = scratch.for_sides(attempts[0].0.len()).unwrap();
    for (lane, (turns, spans)) in attempts.iter().enumerate() {
        for (m, side) in sides.iter_mut().enumerate() {
            (side.turn.0[lane], side.span.0[lane]) = (turns[m], spans[m]);
        }
    }
    dispatch!(level, simd => {
        let live = first_lanes(simd, attempts.len());
        match kind {
            Kind::Hilhorst => hilhorst::kernel::evaluate(simd, sides, work, live),
            Kind::Boost => boost::kernel::evaluate(sides, work, splat(simd, 0.0), live),
            Kind::Squeeze => squeeze::kernel::evaluate(sides, work, &constants, splat(simd, 0.0), live),
        }
    })
}

fn reference(kind: Kind, (turns, spans): &Fields) -> Option<WeightedShape> {
    (kind.definition().reference)(turns, spans)
}

/// Weight, perimeter excess and area excess.
fn of_reference(attempt: Option<WeightedShape>) -> [f64; 3] {
    attempt.map_or([0.0; 3], |WeightedShape { ln_weight, shape }| {
        let flower = shape.flower_area;
        [ln_weight.exp(), shape.perimeter() / (PI * flower).sqrt() - 1.0, 4.0 * shape.area() / flower - 1.0]
    })
}

fn of_lane(outcome: &Outcome, lane: usize) -> [f64; 3] {
    [outcome.weight, outcome.perimeter_excess, outcome.area_excess].map(|lanes| lanes.0[lane])
}

#[test]
fn stored_attempts_agree_to_1e_9() {
    let files = [
        (Kind::Hilhorst, include_str!("../../../tests/data/hilhorst-attempts.jsonl"), "xi", "eta"),
        (Kind::Boost, include_str!("../../../tests/data/boost-attempts.jsonl"), "xi_prime", "x"),
        (Kind::Squeeze, include_str!("../../../tests/data/squeeze-attempts.jsonl"), "xi_prime", "e"),
    ];
    for (kind, text, turns, spans) in files {
        assert_eq!(text.lines().count(), if kind == Kind::Squeeze { 11 } else { 19 });
        for line in text.lines() {
            let stored: serde_json::Value = serde_json::from_str(line).unwrap();
            let field = |key| serde_json::from_value::<Vec<f64>>(stored[key].clone()).unwrap();
            let fields = (field(turns), field(spans));
            let n = fields.0.len() as f64;
            let [gamma, kappa, epsilon, a] =
                ["gamma", "kappa", "epsilon", "a"].map(|key| stored[key].as_f64().unwrap_or(f64::NAN));
            let constants = Constants { gamma, kappa, epsilon, a };
            let kernels = available_levels()
                .into_iter()
                .map(|level| of_lane(&kernel_with(kind, level, std::slice::from_ref(&fields), constants), 0));
            let scalar = if kind == Kind::Squeeze {
                squeeze::scalar::attempt(&fields.0, &fields.1, constants)
            } else {
                reference(kind, &fields)
            };
            for [weight, p, a] in kernels.chain([of_reference(scalar)]) {
                let (perimeter, area) = ((PI * n).sqrt() * (1.0 + p), 0.25 * n * (1.0 + a));
                let found = [
                    ("weight", weight),
                    ("perimeter2", perimeter * perimeter),
                    ("area", area),
                    ("perimeter", perimeter * ln_half_step(n as u32).exp()),
                    ("area2", area * area * (n + 1.0) / n),
                ];
                for (key, found) in found.into_iter().take(if weight == 0.0 {
                    1
                } else if kind == Kind::Squeeze {
                    3
                } else {
                    5
                }) {
                    let expected = stored[key].as_f64().unwrap();
                    assert!((found - expected).abs() <= 1e-9 * expected, "{key} = {found} in {line}");
                }
            }
        }
    }
}

fn draw(n: usize, random: &mut ChaCha8Rng) -> Fields {
    let mut field = |shape| {
        let values: Vec<f64> =
            (0..n).map(|_| (0..shape).map(|_| -random.random::<f64>().ln()).sum()).collect();
        let sum: f64 = values.iter().sum();
        values.iter().map(|value| value * TAU / sum).collect()
    };
    (field(2), field(1))
}

fn assert_agreement(kind: Kind, attempts: &[Fields], tolerance: f64) {
    for level in available_levels() {
        let outcome = kernel(kind, level, attempts);
        for (lane, fields) in attempts.iter().enumerate() {
            let (found, expected) = (of_lane(&outcome, lane), of_reference(reference(kind, fields)));
            // A weight below 1e-30 is ill-conditioned, and adds nothing.
            if found[0].max(expected[0]) > 1e-30 {
                assert!((found[0] / expected[0] - 1.0).abs() < tolerance, "{kind:?}: {found:?} {expected:?}");
                assert!((found[1] - expected[1]).abs().max((found[2] - expected[2]).abs()) < tolerance);
            }
            assert!(expected[0] == 0.0 || outcome.successful_lanes().any(|other| other == lane));
        }
    }
}

/// Moves a valid attempt towards one with a single huge turn, until `gap` short of Θ's edge.
fn near_the_edge(n: usize, gap: f64, random: &mut ChaCha8Rng) -> Fields {
    let inside = |fields: &Fields| reference(Kind::Hilhorst, fields).is_some();
    let (xi, eta) = std::iter::repeat_with(|| draw(n, random)).find(inside).unwrap();
    let blend = |share: f64| {
        let turns =
            xi.iter().enumerate().map(|(m, xi)| (1.0 - share) * xi + if m == 1 { share * TAU } else { 0.0 });
        (turns.collect(), eta.clone())
    };
    let (mut low, mut high) = (0.0, 1.0);
    for _ in 0..45 {
        let middle = 0.5 * (low + high);
        if inside(&blend(middle)) {
            low = middle;
        } else {
            high = middle;
        }
    }
    blend(low * (1.0 - gap))
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn kernels_equal_their_references(n in prop_oneof![3..13usize, 13..2000usize], lanes in 1..=8usize, seed: u64) {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let attempts: Vec<Fields> = (0..lanes).map(|_| draw(n, &mut random)).collect();
        for kind in Kind::ALL {
            assert_agreement(kind, &attempts, 1e-9);
        }
    }

    #[test]
    fn the_solver_converges_near_the_edge_of_theta(n in 3..12usize, digits in 0.5..6.0f64, seed: u64) {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let gap = 10f64.powf(-digits);
        let attempts = [near_the_edge(n, gap, &mut random), draw(n, &mut random)];
        // The smallest cosine is of the order of the gap, and has an absolute error.
        assert_agreement(Kind::Hilhorst, &attempts, 1e-9 + 1e-11 / gap);
    }
}

/// Starting from another side changes every rounding, but not the true weight.
#[test]
fn rounding_at_a_million_sides_is_below_1e_6() {
    let n = MAX_SIDES as usize;
    let (turns, spans) = draw(n, &mut ChaCha8Rng::seed_from_u64(6));
    let rotated = |field: &[f64], by: usize| [&field[by..], &field[..by]].concat();
    let attempts: Vec<Fields> =
        (0..8).map(|lane| (rotated(&turns, lane * n / 8), rotated(&spans, lane * n / 8))).collect();
    for kind in Kind::ALL {
        let found = kernel(kind, Level::new(), &attempts).ln_weight.0;
        let expected = reference(kind, &attempts[0]).unwrap().ln_weight;
        let mean = found.iter().sum::<f64>() / 8.0;
        let spread = (found.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / 7.0).sqrt();
        println!(
            "{kind:?}: ln w scatters by {spread:.1e}, and differs from the reference's by {:.1e}",
            mean - expected
        );
        assert!(spread < 1e-6 && (mean - expected).abs() < 1e-6);
    }
}
