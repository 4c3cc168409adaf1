//! The parser on any text, and the vector code against plain code.

use std::f64::consts::PI;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::bins::Counter;
use super::expression::Graph;
use super::machine::Machine;
use super::variables::{Across, Cells, Drawn, NAMES};
use super::*;
use crate::math::geometry::{Point, angle_between, cross, dot, length, minus, plus, scaled};
use crate::math::lanes::{LANES, Lanes, Mask, available_levels};
use crate::monte_carlo::sampler::shape::Shape;
use crate::monte_carlo::sampler::shapes::Shapes;
use crate::monte_carlo::sampler::{Block, Kind, Outcome, RowId, Sampler, Scratch};
use crate::testing::seeded;

fn read(formula: &str) -> Result<Arc<Quantity>, String> {
    let mut quantities = Quantities::default();
    quantities.define_unnamed(formula, None)?;
    Ok(quantities.0[0].clone())
}

#[test]
fn operators_bind_as_in_mathematics() {
    for (formula, value) in [
        ("-2^2", -4.0),
        ("2^-1", 0.5),
        ("2^3^2", 512.0),
        ("2**3*2", 16.0),
        ("8/4/2", 1.0),
        ("8-4-2", 2.0),
        ("1+2*3<=7", 1.0),
        ("-(1 != 1.) - -+3", 3.0),
        (" sqrt( .25e2 ) * cos(pi) ", -5.0),
    ] {
        assert_eq!(read(formula).unwrap().expression.as_number(), Some(value), "{formula}");
    }
}

#[test]
fn the_degree_is_the_power_of_length() {
    for (formula, degree) in [
        ("perimeter / sqrt(area)", Some(0.0)),
        ("(area^(1/3))^3 + side_length^2", Some(2.0)),
        ("sum(vertex_x > 0) / -abs(centroid_distance)", Some(-1.0)),
        ("exp(angle)^n", Some(0.0)),
        ("area + 1", None),
        ("area > 1", None),
        ("ln(area)", None),
        ("area^n", None),
        ("neighbour_sides", None),
    ] {
        assert_eq!(read(formula).unwrap().expression.traits().degree, degree, "{formula}");
    }
}

#[test]
fn formulas_are_equal_whatever_their_spelling_but_not_if_a_named_part_differs() {
    let last = |lines: &[(&str, &str)]| {
        let mut quantities = Quantities::default();
        lines.iter().for_each(|(name, formula)| quantities.define(name, formula, None).unwrap());
        quantities.0.pop().unwrap()
    };
    let plain = last(&[("q", "2 * (area^2 + 1)")]);
    assert!(plain.is_equal(&last(&[("two", "1 + 1"), ("b", "area ** two+1.0"), ("q", "two*b")])));
    assert!(!plain.is_equal(&last(&[("b", "area^2 + 2"), ("q", "2 * b")])));
}

#[test]
fn a_mistake_is_pointed_at_and_explained() {
    for (formula, from_the_mark, advice) in [
        ("perimeter / sqrt(are)", "are)", "did you mean `area`?"),
        ("log(area)", "log(area)", "did you mean `ln`?"),
        ("2 area", "area", "an operator such as *"),
        ("n = 6", "= 6", "write =="),
        ("1 < n < 3", "< 3", "(a < b) * (b < c)"),
        ("1 + mean(area)", "mean(area)", "needs a list"),
        ("min(area, 1)", ", 1)", "takes one value"),
        ("n (1 + n)", "n (1 + n)", "to multiply"),
        ("π × (n", "π × (n", "`pi`"),
        ("area * (n", "", "closing bracket"),
        ("area + 1/0", "/0", "not a finite number"),
        ("", "", "ends too soon"),
    ] {
        let message = read(formula).unwrap_err();
        let lines: Vec<&str> = message.lines().collect();
        let marked: String = lines[1].chars().skip(lines[2].len() - 1).collect();
        assert_eq!(marked, from_the_mark, "{message}");
        assert!(message.contains(advice), "{message}");
    }
}

#[test]
fn the_limits_are_kept_and_named() {
    let nested = |depth: usize| format!("{}n{}", "(".repeat(depth), ")".repeat(depth));
    assert!(read(&nested(50)).is_ok());
    assert!(read(&format!("n{}", "+n".repeat(499))).is_ok());
    for (formula, words) in [
        (nested(51), "50 deep"),
        ("-".repeat(900) + "n", "50 deep"),
        (format!("n{}", "+n".repeat(500)), "1000 characters"),
    ] {
        assert!(read(&formula).unwrap_err().contains(words), "{words}");
    }
    // Each of these is twice as long as the one before, if it is written out.
    let mut quantities = Quantities::default();
    quantities.define("q0", "area", None).unwrap();
    for index in 1..MOST_QUANTITIES {
        quantities.define(&format!("q{index}"), &format!("q{0} * sin(q{0})", index - 1), None).unwrap();
    }
    assert!(quantities.define("last", "n", None).unwrap_err().contains("more than 64 quantities"));
}

/// Eight cells, and all that a formula can ask of them.
struct Sample {
    n: usize,
    outcome: Outcome,
    shapes: Shapes,
    drawn: Drawn,
}

impl Sample {
    fn new(sampler: Kind, n: usize, seed: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut lanes = |least: f64, most: f64| Lanes([(); LANES].map(|()| random.random_range(least..most)));
        let whole = |values: Lanes| Lanes(values.0.map(f64::floor));
        let across = (0..n).map(|_| Across {
            sides: whole(lanes(3.0, 9.0)),
            area: lanes(0.1, 3.0),
            perimeter: lanes(1.0, 6.0),
        });
        let mut drawn = Drawn { across: across.collect(), size: lanes(0.5, 2.0), ..Drawn::default() };
        let angles = lanes(-PI, PI).0;
        drawn.axis.x.0 = angles.map(f64::cos);
        drawn.axis.y.0 = angles.map(f64::sin);
        let mut sample = Self { n, outcome: Outcome::default(), shapes: Shapes::default(), drawn };
        let sampler = Sampler::new(seed, RowId { n: n as u32, sampler }, Level::new());
        let run = sampler.run(
            Block { number: 0, group: 0, first: 0, attempts: 256 },
            &mut Scratch::default(),
            |batch| {
                if sample.lanes().count() < 4 {
                    sample.outcome = *batch.outcome;
                    batch.make_shapes(&mut sample.shapes);
                }
            },
        );
        run.unwrap();
        sample
    }

    /// The lanes of the cells that are not so thin that they hardly count.
    fn lanes(&self) -> impl Iterator<Item = usize> {
        (0..LANES).filter(|&lane| self.outcome.weight.0[lane] > 1e-6)
    }

    /// A formula's values in each lane, at the drawn size.
    fn evaluate(&self, formula: &str, level: Level) -> Result<Vec<Lanes>, String> {
        let mut graph = Graph::default();
        let result = graph.include(&read(formula)?.expression, Graph::at_drawn_size);
        let mut machine = Machine::new(&graph, &[result], self.n).unwrap();
        let cells =
            Cells { n: self.n as f64, outcome: &self.outcome, shapes: &self.shapes, drawn: &self.drawn };
        dispatch!(level, simd => machine.run(&cells, Mask::from_bitmask(simd, self.outcome.succeeded.into())));
        Ok(machine.values(result).to_vec())
    }

    /// A variable of the cell in one lane, from its definition.
    fn plain_variable(&self, name: &str, lane: usize) -> Vec<f64> {
        let n = self.n;
        let mut cell = Shape::default();
        self.shapes.copy(lane, &mut cell);
        cell.scale(self.drawn.size.0[lane] * (n as f64 / cell.flower_area).sqrt());
        let axis = [self.drawn.axis.x.0[lane], self.drawn.axis.y.0[lane]];
        let vertex = |k: usize| cell.vertices[k % n];
        let side = |k: usize| minus(vertex(k + 1), vertex(k));
        // The middles of its sides give the exact mean of a quadratic over a triangle.
        let mean = |function: &dyn Fn(Point) -> f64| {
            let middles = |k: usize| {
                [vertex(k), vertex(k + 1), plus(vertex(k), vertex(k + 1))]
                    .map(|point| function(scaled(point, 0.5)))
            };
            (0..n)
                .map(|k| cross(vertex(k), vertex(k + 1)) / 6.0 * middles(k).iter().sum::<f64>())
                .sum::<f64>()
                / cell.area()
        };
        let centroid = [0, 1].map(|axis| mean(&|point| point[axis]));
        let moment = |a: usize, b: usize| mean(&|point| (point[a] - centroid[a]) * (point[b] - centroid[b]));
        let axes = nalgebra::Matrix2::from_fn(moment).symmetric_eigenvalues();
        let list = |value: &dyn Fn(usize) -> f64| (0..n).map(value).collect();
        match name {
            "n" => vec![n as f64],
            "area" => vec![cell.area()],
            "perimeter" => vec![cell.perimeter()],
            "flower_area" => vec![cell.flower_area],
            "centroid_distance" => vec![length(centroid)],
            "aspect" => vec![(axes.min() / axes.max()).sqrt()],
            "side_length" => list(&|k| length(side(k))),
            "side_distance" => list(&|k| cross(vertex(k), side(k)) / length(side(k))),
            "normal" => list(&|k| angle_between(axis, [side(k)[1], -side(k)[0]])),
            "vertex_x" => list(&|k| dot(axis, vertex(k))),
            "vertex_y" => list(&|k| cross(axis, vertex(k))),
            "vertex_distance" => list(&|k| length(vertex(k))),
            "angle" => list(&|k| PI - angle_between(side(k + n - 1), side(k))),
            "neighbour_sides" => list(&|k| self.drawn.across[k].sides.0[lane]),
            "neighbour_area" => list(&|k| self.drawn.across[k].area.0[lane]),
            _ => list(&|k| self.drawn.across[k].perimeter.0[lane]),
        }
    }
}

/// A random formula, and its values in one cell by plain arithmetic.
struct Invented {
    text: String,
    values: Vec<f64>,
}

/// Invents the same formula for the same `random`. Each inexact step's result is multiplied by `1 + noise`.
fn invent(depth: u32, variable: &dyn Fn(&str) -> Vec<f64>, noise: f64, random: &mut ChaCha8Rng) -> Invented {
    let pick = |random: &mut ChaCha8Rng, names: &[&'static str]| names[random.random_range(0..names.len())];
    let blur = 1.0 + noise * random.random_range(-1.0..1.0);
    if depth == 0 {
        let text = if random.random_bool(0.7) {
            pick(random, &NAMES.map(|(name, _)| name))
        } else {
            pick(random, &["0", "1", "2", "3", "0.5", "2.5", "800", "1e-200"])
        };
        return Invented {
            text: text.into(),
            values: text.parse().map_or_else(|_| variable(text), |number| vec![number]),
        };
    }
    let first = invent(random.random_range(0..depth), variable, noise, random);
    if random.random() {
        let second = invent(depth - 1, variable, noise, random);
        let operator = pick(random, &["+", "-", "*", "/", "^", "^", "<", "<=", ">", ">=", "==", "!="]);
        let value = |k: usize| {
            let [a, b] = [&first, &second].map(|operand| operand.values[k % operand.values.len()]);
            match operator {
                "+" => a + b,
                "-" => a - b,
                "*" => a * b,
                "/" => a / b,
                "^" => a.powf(b) * blur,
                _ if a.is_nan() || b.is_nan() => f64::NAN,
                _ => f64::from(
                    operator.contains('<') && a < b
                        || operator.contains('>') && a > b
                        || operator == "!=" && a != b
                        || operator != "!=" && operator.contains('=') && a == b,
                ),
            }
        };
        let values = (0..first.values.len().max(second.values.len())).map(value).collect();
        return Invented { text: format!("({}) {operator} ({})", first.text, second.text), values };
    }
    let Invented { text, mut values } = first;
    let functions = ["-", "abs", "sqrt", "exp", "ln", "sin", "cos", "next", "sum", "mean", "min", "max"];
    let function = pick(random, if values.len() > 1 { &functions } else { &functions[..7] });
    let sum: f64 = values.iter().sum();
    let extreme = |better: fn(f64, f64) -> f64| {
        values.iter().copied().reduce(|a, b| if a.is_nan() || b.is_nan() { f64::NAN } else { better(a, b) })
    };
    let each =
        |function: fn(f64) -> f64, blur: f64| values.iter().map(|&value| function(value) * blur).collect();
    values = match function {
        "-" => each(|x| -x, 1.0),
        "abs" => each(f64::abs, 1.0),
        "sqrt" => each(f64::sqrt, 1.0),
        "exp" => each(f64::exp, blur),
        "ln" => each(f64::ln, blur),
        "sin" => each(f64::sin, blur),
        "cos" => each(f64::cos, blur),
        "next" => values.iter().copied().cycle().skip(1).take(values.len()).collect(),
        "sum" => vec![sum],
        "mean" => vec![sum / values.len() as f64],
        "min" => extreme(f64::min).into_iter().collect(),
        _ => extreme(f64::max).into_iter().collect(),
    };
    Invented { text: format!("{function}({text})"), values }
}

fn are_close(a: f64, b: f64, tolerance: f64) -> bool {
    a == b || (a.is_nan() && b.is_nan()) || (a - b).abs() <= tolerance * (a.abs().min(b.abs()) + 1e-3)
}

#[test]
fn random_formulas_have_the_values_of_plain_arithmetic() {
    let mut checked = 0;
    let mut not_finite = 0;
    for seed in 0..4000 {
        let sample = Sample::new(Kind::Squeeze, 5 + seed as usize % 3, seed / 50);
        let lane = sample.lanes().nth(seed as usize % 4).unwrap();
        for level in available_levels() {
            let in_lane = |values: Vec<Lanes>| values.iter().map(|value| value.0[lane]).collect::<Vec<f64>>();
            let variable = |name: &str| in_lane(sample.evaluate(name, level).unwrap());
            let [exact, up, down] = [0.0, 1e-12, -1e-12]
                .map(|noise| invent(4, &variable, noise, &mut ChaCha8Rng::seed_from_u64(seed)));
            let found = match sample.evaluate(&exact.text, level) {
                Ok(values) => in_lane(values),
                Err(message) if message.contains("not a finite number") => continue,
                Err(message) => panic!("{message}"),
            };
            assert_eq!(found.len(), exact.values.len(), "{}", exact.text);
            for (k, &expected) in exact.values.iter().enumerate() {
                // Where rounding can move the plain value much, no agreement can be asked for.
                if are_close(expected, up.values[k], 1e-9) && are_close(expected, down.values[k], 1e-9) {
                    assert!(
                        are_close(found[k], expected, 1e-8),
                        "{} is {}, not {expected}",
                        exact.text,
                        found[k]
                    );
                    checked += 1;
                    not_finite += usize::from(!expected.is_finite());
                }
            }
        }
    }
    assert!(checked > 12_000 && not_finite > 500, "{checked} values, of which {not_finite} are not finite");
}

const WORDS: &str = "( ) ( ) + - * / ^ ** < <= == != = , . 1 2.5 1e 1e999 0 n area angle pi sum min next sqrt ln q _ é ² \\ $ \u{0} \n";

fn formula_like_text() -> impl Strategy<Value = String> {
    let words = prop::collection::vec(
        prop::sample::select(WORDS.split(' ').chain([" "]).collect::<Vec<&str>>()),
        0..12,
    );
    prop_oneof![3 => words.prop_map(|words| words.concat()), 1 => prop::collection::vec(any::<char>(), 0..1100).prop_map(String::from_iter)]
}

proptest! {
    #![proptest_config(seeded(20_000))]

    #[test]
    fn any_text_is_read_or_refused_with_a_mark(text in formula_like_text()) {
        match read(&text) {
            Ok(quantity) => {
                // The stored form must mean the same, and be harmless in markup.
                let stored = &quantity.definition.formula;
                prop_assert!(read(stored).unwrap().is_equal(&quantity));
                prop_assert!(stored.chars().all(|c| c.is_ascii_alphanumeric() || " _.()+-*/^<>=!".contains(c)));
            }
            Err(message) => {
                let lines: Vec<&str> = message.split('\n').collect();
                prop_assert_eq!(lines.len(), 4, "{}", message);
                prop_assert!(!lines[0].is_empty() && lines[2].trim() == "^" && lines[3].len() > 12, "{}", message);
                prop_assert!(!lines.concat().contains(char::is_control), "{:?}", message);
            }
        }
    }

    #[test]
    fn a_bin_holds_its_lower_end_and_not_its_upper(
        from in prop_oneof![-10.0..10.0, (-20..20).prop_map(|tenths| f64::from(tenths) / 10.0), 1e-20..1e-19, 1e20..1e21],
        stretch in 0.01..30.0f64,
        count in 1..=40u32,
    ) {
        let bins = Bins { from, to: from + stretch * (from.abs() + f64::from(from == 0.0)), count };
        prop_assert!(bins.check().is_ok());
        let mut counter = Counter::new(bins);
        for &edge in &bins.edges()[1..=count as usize + 1] {
            counter.add(edge, 1.0);
            counter.add(edge.next_down(), 10.0);
        }
        counter.add(f64::MIN, 1.0);
        counter.add(f64::MAX, 10.0);
        prop_assert_eq!(counter.weights, vec![11.0; bins.slots()]);
    }
}

#[test]
fn edges_are_the_decimals_that_a_user_would_write() {
    let edges = Bins { from: -0.1, to: 0.4, count: 5 }.edges();
    assert_eq!(edges[1..7], [-0.1, 0.0, 0.1, 0.2, 0.3, 0.4]);
    assert_eq!(Bins { from: 0.0, to: 1.0, count: 6 }.edges()[2], 1.0 / 6.0);
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn each_variable_meets_its_definition(sampler in prop::sample::select(Kind::ALL.to_vec()), n in 3..14usize, seed: u64) {
        let sample = Sample::new(sampler, n, seed);
        prop_assume!(sample.lanes().count() > 0);
        for (name, _) in NAMES {
            for level in available_levels() {
                let found = sample.evaluate(name, level).unwrap();
                for lane in sample.lanes() {
                    let expected = sample.plain_variable(name, lane);
                    prop_assert_eq!(found.len(), expected.len());
                    for (found, expected) in found.iter().zip(expected) {
                        prop_assert!((found.0[lane] - expected).abs() < 1e-8, "{} is {}, not {}", name, found.0[lane], expected);
                    }
                }
            }
        }
    }
}
