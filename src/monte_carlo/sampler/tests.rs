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

/// The draws of one attempt.
struct Fields {
    turns: Vec<f64>,
    spans: Vec<f64>,
}

/// What one attempt comes to. All three are 0 if it fails.
#[derive(Clone, Copy, Debug, Default)]
struct Values {
    weight: f64,
    perimeter_excess: f64,
    area_excess: f64,
}

fn kernel(kind: Kind, level: Level, attempts: &[Fields]) -> Outcome {
    kernel_with(kind, level, attempts, Constants::for_sides(attempts[0].turns.len()))
}

/// Runs a kernel with one attempt in each lane. Only `squeeze` uses the constants.
fn kernel_with(kind: Kind, level: Level, attempts: &[Fields], constants: Constants) -> Outcome {
    let mut scratch = Scratch::default();
    let Memory { sides, work } = scratch.for_sides(attempts[0].turns.len()).unwrap();
    for (lane, Fields { turns, spans }) in attempts.iter().enumerate() {
        for (m, side) in sides.iter_mut().enumerate() {
            side.turn.0[lane] = turns[m];
            side.span.0[lane] = spans[m];
        }
    }
    dispatch!(level, simd => {
        let live = first_lanes(simd, attempts.len());
        match kind {
            Kind::Hilhorst => {
                let mut batch = hilhorst::kernel::Batch::empty(simd);
                batch.begin(sides, draws::Sums { turn: splat(simd, TAU), span: splat(simd, TAU) }, live);
                let mut found = Outcome::default();
                let sink: Sink = &mut |outcome, _| found = *outcome;
                hilhorst::kernel::evaluate(&mut [batch], sides.len(), Memory { sides, work }, sink);
                found
            }
            Kind::Boost => boost::kernel::evaluate(sides, work, splat(simd, 0.0), live),
            Kind::Squeeze => squeeze::kernel::evaluate(sides, work, &constants, splat(simd, 0.0), live),
        }
    })
}

fn reference(kind: Kind, Fields { turns, spans }: &Fields) -> Option<WeightedShape> {
    (kind.definition().reference)(turns, spans)
}

fn of_reference(attempt: Option<WeightedShape>) -> Values {
    let Some(WeightedShape { ln_weight, shape }) = attempt else { return Values::default() };
    Values {
        weight: ln_weight.exp(),
        perimeter_excess: shape.perimeter() / (PI * shape.flower_area).sqrt() - 1.0,
        area_excess: 4.0 * shape.area() / shape.flower_area - 1.0,
    }
}

fn of_lane(outcome: &Outcome, lane: usize) -> Values {
    Values {
        weight: outcome.weight.0[lane],
        perimeter_excess: outcome.perimeter_excess.0[lane],
        area_excess: outcome.area_excess.0[lane],
    }
}

/// The quantities that a sampler's file of stored attempts has, by their keys there.
fn stored_quantities(kind: Kind, n: f64, values: Values) -> Vec<(&'static str, f64)> {
    let mut quantities = vec![("weight", values.weight)];
    if values.weight == 0.0 {
        return quantities;
    }
    let perimeter = (PI * n).sqrt() * (1.0 + values.perimeter_excess);
    let area = 0.25 * n * (1.0 + values.area_excess);
    quantities.push(("perimeter2", perimeter * perimeter));
    quantities.push(("area", area));
    if kind != Kind::Squeeze {
        quantities.push(("perimeter", perimeter * ln_half_step(n as u32).exp()));
        quantities.push(("area2", area * area * (n + 1.0) / n));
    }
    quantities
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
            let fields = Fields { turns: field(turns), spans: field(spans) };
            let n = fields.turns.len() as f64;
            let constant = |key: &str| stored[key].as_f64().unwrap_or(f64::NAN);
            let constants = Constants {
                gamma: constant("gamma"),
                kappa: constant("kappa"),
                epsilon: constant("epsilon"),
                a: constant("a"),
            };
            let scalar = match kind {
                Kind::Squeeze => squeeze::scalar::attempt(&fields.turns, &fields.spans, constants),
                _ => reference(kind, &fields),
            };
            let mut results = vec![of_reference(scalar)];
            for level in available_levels() {
                let outcome = kernel_with(kind, level, std::slice::from_ref(&fields), constants);
                results.push(of_lane(&outcome, 0));
            }
            for values in results {
                for (key, found) in stored_quantities(kind, n, values) {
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
    Fields { turns: field(2), spans: field(1) }
}

fn assert_agreement(kind: Kind, attempts: &[Fields], tolerance: f64) {
    for level in available_levels() {
        let outcome = kernel(kind, level, attempts);
        for (lane, fields) in attempts.iter().enumerate() {
            let found = of_lane(&outcome, lane);
            let expected = of_reference(reference(kind, fields));
            let context = format!("{kind:?}: {found:?} against {expected:?}");
            // A weight below 1e-30 is ill-conditioned, and adds nothing.
            if found.weight.max(expected.weight) > 1e-30 {
                assert!((found.weight / expected.weight - 1.0).abs() < tolerance, "{context}");
                assert!((found.perimeter_excess - expected.perimeter_excess).abs() < tolerance, "{context}");
                assert!((found.area_excess - expected.area_excess).abs() < tolerance, "{context}");
            }
            if expected.weight != 0.0 {
                assert!(outcome.successful_lanes().any(|other| other == lane), "{context}");
            }
        }
    }
}

/// Moves a valid attempt towards one with a single huge turn, until `gap` short of Θ's edge.
fn near_the_edge(n: usize, gap: f64, random: &mut ChaCha8Rng) -> Fields {
    let inside = |fields: &Fields| reference(Kind::Hilhorst, fields).is_some();
    let Fields { turns: xi, spans: eta } = std::iter::repeat_with(|| draw(n, random)).find(inside).unwrap();
    let blend = |share: f64| {
        let turns =
            xi.iter().enumerate().map(|(m, xi)| (1.0 - share) * xi + if m == 1 { share * TAU } else { 0.0 });
        Fields { turns: turns.collect(), spans: eta.clone() }
    };
    let mut low = 0.0;
    let mut high = 1.0;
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

/// Checks that the shapes of all lanes are those of the reference, and returns how many there are.
fn assert_same_shapes(batch: &Batch) -> usize {
    let mut shapes = Shapes::default();
    batch.make_shapes(&mut shapes);
    let mut count = 0;
    for lane in batch.outcome.successful_lanes() {
        let mut shape = Shape::default();
        shapes.copy(lane, &mut shape);
        assert_eq!(shapes.has(lane).then_some(shape), batch.shape(lane));
        count += usize::from(shapes.has(lane));
    }
    count
}

#[test]
fn shapes_in_vectors_have_the_bits_of_the_reference() {
    for sampler in Kind::ALL {
        for n in (3..=12).chain([25, 61, 250, 1600]) {
            for level in available_levels() {
                let sampler = Sampler::new(5, RowId { n, sampler }, level);
                let block = Block { number: 1, group: 1, first: 0, attempts: (6000 / n).max(60) };
                let mut count = 0;
                sampler
                    .run(block, &mut Scratch::default(), |batch| count += assert_same_shapes(batch))
                    .unwrap();
                assert!(count >= 20, "{} gave {count} shapes", sampler.row);
            }
        }
    }
}

/// Starting from another side changes every rounding, but not the true weight.
#[test]
fn rounding_at_a_million_sides_is_below_1e_6() {
    let n = MAX_SIDES as usize;
    let Fields { turns, spans } = draw(n, &mut ChaCha8Rng::seed_from_u64(6));
    let rotated = |field: &[f64], by: usize| [&field[by..], &field[..by]].concat();
    let from_side = |side: usize| Fields { turns: rotated(&turns, side), spans: rotated(&spans, side) };
    let attempts: Vec<Fields> = (0..8).map(|lane| from_side(lane * n / 8)).collect();
    for kind in Kind::ALL {
        let found = kernel(kind, Level::new(), &attempts).ln_weight.0;
        let expected = reference(kind, &attempts[0]).unwrap().ln_weight;
        let mean = found.iter().sum::<f64>() / 8.0;
        let spread = (found.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / 7.0).sqrt();
        println!(
            "{kind:?}: ln w scatters by {spread:.1e}, and differs from the reference's by {:.1e}",
            mean - expected
        );
        assert!(spread < 1e-6, "{kind:?}: ln w scatters by {spread}");
        assert!((mean - expected).abs() < 1e-6, "{kind:?}: ln w is {mean}, not {expected}");
    }
}
