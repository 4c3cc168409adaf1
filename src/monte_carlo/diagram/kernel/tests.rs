//! The kernel against the reference, cell by cell.

use std::f64::consts::{PI, TAU};

use proptest::prelude::*;
use rand::{Rng, RngExt, SeedableRng};

use super::*;
use crate::math::geometry::{Point, circumcentre, dot, length, minus, plus, scaled};
use crate::math::lanes::available_levels;
use crate::monte_carlo::diagram::draw_size;
use crate::monte_carlo::sampler::shapes::Shapes;
use crate::monte_carlo::sampler::{Block, Kind, RowId, Sampler, Scratch};
use crate::testing::seeded;

fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(expected) {
        assert!((found - expected).abs() <= tolerance, "{found} is not {expected}");
    }
}

/// The sizes may differ by `tolerance`.
fn assert_agreement(found: &Survey, expected: &Survey, tolerance: f64) {
    assert_eq!(found.shape, expected.shape);
    assert_eq!(found.turns, expected.turns);
    assert_eq!(found.neighbour_sides, expected.neighbour_sides);
    assert_eq!(found.outer_shells, expected.outer_shells);
    assert_close(&[found.outer_spacing], &[expected.outer_spacing], 1e-12);
    assert_close(&found.neighbour_areas, &expected.neighbour_areas, tolerance);
    assert_close(&found.neighbour_perimeters, &expected.neighbour_perimeters, tolerance);
}

/// Hands the first `count` shapes of a row to `sink`.
fn for_shapes(row: RowId, count: usize, mut sink: impl FnMut(Shape)) {
    let sampler = Sampler::new(11, row, Level::new());
    let mut scratch = Scratch::default();
    let mut shapes = Shapes::default();
    let mut left = count;
    let attempts = (2048 / row.n).next_power_of_two().max(16);
    for number in 0.. {
        let block = Block { number, group: number as u32, first: 0, attempts };
        let run = sampler.run(block, &mut scratch, |batch| {
            batch.make_shapes(&mut shapes);
            for lane in
                (0..8).filter(|&lane| batch.outcome.weight.0[lane] > 0.0 && shapes.has(lane)).take(left)
            {
                let mut shape = Shape::default();
                shapes.copy(lane, &mut shape);
                sink(shape);
                left -= 1;
            }
        });
        run.unwrap();
        if left == 0 {
            return;
        }
    }
}

/// Surveys a row's cells at every level and with the reference, all from the same streams. Returns how many the kernel handed over.
fn compare_row(row: RowId, depth: usize, cells: usize) -> usize {
    let request = Request { depth, sizes: true };
    let mut near = ChaCha8Rng::seed_from_u64(row.n.into());
    let mut far = ChaCha8Rng::seed_from_u64(depth as u64);
    let surveyor = |level: Level| Surveyor::new(row.n, request, level, &near, &far);
    let mut surveyors: Vec<Surveyor> = available_levels().into_iter().map(surveyor).collect();
    let names: Vec<&str> = available_levels().into_iter().map(crate::math::lanes::level_name).collect();
    let mut handed_over = 0;
    for_shapes(row, cells, |shape| {
        let expected =
            Survey::by_triangulation(draw_size(shape.clone(), &mut near), request, &mut near, &mut far);
        for surveyor in &mut surveyors {
            // The rounding of a vertex grows as its two neighbours get closer.
            assert_agreement(surveyor.take(&shape), &expected, 1e-8 + 1e-10 * f64::from(row.n));
        }
        for (surveyor, name) in surveyors.iter().zip(&names) {
            if crate::math::lanes::round_alike(&[names[0], name]) {
                assert_eq!(surveyor.survey.outer_spacing, surveyors[0].survey.outer_spacing, "{name}");
                assert_eq!(surveyor.survey.neighbour_areas, surveyors[0].survey.neighbour_areas, "{name}");
            }
        }
        // Only the reference's own points give its very bits.
        handed_over += usize::from(surveyors[0].survey.neighbour_areas == expected.neighbour_areas);
    });
    for surveyor in &mut surveyors {
        assert_eq!(surveyor.near.next_u64(), near.clone().next_u64());
        assert_eq!(surveyor.far.next_u64(), far.clone().next_u64());
    }
    handed_over
}

/// Compares `scale` times 10,000 cells and more.
fn compare_rows(scale: usize) {
    let mut compared = 0;
    let mut handed_over = 0;
    let mut compare = |n: u32, sampler: Kind, depth: usize, cells: usize| {
        let count = compare_row(RowId { n, sampler }, depth, cells);
        println!("n = {n}, {sampler:?}, {depth} shells: {count} of {cells} went to the reference");
        compared += cells;
        handed_over += count;
    };
    for sampler in Kind::ALL {
        for n in 3..=12 {
            compare(n, sampler, 1, 320 * scale);
        }
        for (n, depth, cells) in
            [(3, 2, 60), (6, 4, 40), (6, 8, 8), (24, 1, 40), (40, 4, 8), (100, 1, 8), (250, 3, 3)]
        {
            compare(n, sampler, depth, cells * scale);
        }
        compare(1600, sampler, 2, 2 + scale);
    }
    compare(20_000, Kind::Squeeze, 1, 2 + scale / 10);
    compare(20_000, Kind::Boost, 8, 1 + scale / 50);
    assert!(compared >= 10_000 * scale);
    assert!(handed_over <= 1 + compared / 10_000, "{handed_over} of {compared} cells went to the reference");
}

#[test]
fn the_kernel_gives_the_surveys_of_the_reference() {
    compare_rows(2);
}

#[test]
#[ignore = "scripts/test --long runs it"]
fn at_length_the_kernel_gives_the_surveys_of_the_reference_for_ten_million_cells() {
    compare_rows(1000);
}

/// A sketch that always failed would only be slow, and one that never failed would leave the walk untested.
#[test]
fn most_hexagons_are_sketched_and_the_others_are_walked() {
    let request = Request { depth: 1, sizes: false };
    let mut seeds = 0..;
    let mut walked = 0;
    for_shapes(RowId { n: 6, sampler: Kind::Squeeze }, 1000, |shape| {
        let stream = ChaCha8Rng::seed_from_u64(seeds.next().unwrap());
        let mut surveyor = Surveyor::new(6, request, Level::new(), &stream, &stream);
        surveyor.take(&shape);
        walked += usize::from(!surveyor.walk.corners().is_empty());
    });
    assert!((20..250).contains(&walked), "{walked} of 1000 were walked");
}

/// The cell whose first neighbours are these, anticlockwise.
fn cell_of(neighbours: Vec<Point>) -> Shape {
    let before = neighbours.iter().cycle().skip(neighbours.len() - 1);
    let vertices =
        before.zip(&neighbours).map(|(&before, &here)| circumcentre([[0.0, 0.0], before, here])).collect();
    Shape { vertices, neighbours, flower_area: 1.0 }
}

/// The variates from which the rings around a cell are made to hold just these points.
fn variates_for(shape: &Shape, mut points: Vec<Point>) -> Vec<u64> {
    let variate = |value: f64| (value * 2f64.powi(64)) as u64;
    let distances = || shape.neighbours.iter().map(|&point| length(point));
    let mut square = distances().fold(f64::MAX, f64::min).powi(2);
    let mut reach = distances().fold(0.0, f64::max) + MARGIN;
    points.retain(|&point| dot(point, point) > square);
    points.sort_by(|&a, &b| length(a).total_cmp(&length(b)));
    let mut variates = Vec::new();
    for point in points {
        while length(point) > reach {
            variates.push(u64::MAX);
            square = reach * reach;
            reach += RING_WIDTH;
        }
        let rest = (-PI * (dot(point, point) - square)).exp();
        let gap = variate(1.0 - rest.min(1.0));
        variates.extend([gap, variate(point[1].atan2(point[0]) / TAU + 0.5)]);
        // A long gap has few digits, so the next one starts from where this one really ends.
        square -= (1.0 - (gap >> 11) as f64 * 2f64.powi(-53)).ln() / PI;
    }
    variates
}

/// A surveyor that holds this shape, and draws these variates first.
fn surveyor_among(shape: &Shape, variates: &[u64], level: Level) -> Surveyor {
    let stream = ChaCha8Rng::seed_from_u64(1);
    let request = Request { depth: 2, sizes: false };
    let mut surveyor = Surveyor::new(shape.neighbours.len() as u32, request, level, &stream, &stream);
    surveyor.near.prepend(variates);
    surveyor.survey.shape = shape.clone();
    surveyor
}

/// Surveys a cell among chosen points, at every level. Returns whether the kernel did so alone.
fn compare_among(shape: &Shape, points: Vec<Point>) -> bool {
    let variates = variates_for(shape, points);
    let mut alone = true;
    for level in available_levels() {
        let mut kernel = surveyor_among(shape, &variates, level);
        let mut reference = surveyor_among(shape, &variates, level);
        alone &= kernel.surround();
        assert_agreement(&kernel.survey, &reference.by_triangulation(), 0.0);
        assert_eq!(kernel.near.next_u64(), reference.near.next_u64());
        assert_eq!(kernel.far.next_u64(), reference.far.next_u64());
    }
    alone
}

fn polar(distance: f64, angle: f64) -> Point {
    [distance * angle.cos(), distance * angle.sin()]
}

/// Moves points at random, by up to `size` along each axis.
fn shaken(points: impl IntoIterator<Item = Point>, size: f64, random: &mut ChaCha8Rng) -> Vec<Point> {
    let mut step = || size * random.random_range(-1.0..1.0);
    points.into_iter().map(|[x, y]| [x + step(), y + step()]).collect()
}

/// A regular cell, whose neighbours are about 1 away, or further if they would crowd.
fn regular_cell(n: usize, shake: f64, random: &mut ChaCha8Rng) -> Shape {
    let distance = (n as f64 / PI).sqrt();
    let start = random.random_range(0.0..TAU);
    let neighbours = (0..n).map(|m| polar(distance, start + TAU * m as f64 / n as f64));
    cell_of(shaken(neighbours, shake / (n * n) as f64, random))
}

/// A square lattice, turned at random. Its rows are collinear, and the corners of each square are cocircular.
fn lattice(reach: f64, random: &mut ChaCha8Rng) -> Vec<Point> {
    let [x, y] = polar(0.9, random.random_range(0.0..TAU));
    let origin = shaken([[0.0, 0.0]], 0.5, random)[0];
    let steps = || (-40..=40).map(f64::from);
    let points = steps().flat_map(|i| steps().map(move |j| plus(origin, [i * x - j * y, i * y + j * x])));
    points.filter(|&point| length(point) < reach).collect()
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn nearly_cocircular_and_collinear_points_get_the_counts_of_the_reference(
        n in prop_oneof![4 => 3..13usize, 1 => 150..300usize],
        digits in 2.0..17.0f64,
        seed: u64,
    ) {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let shake = 0.1f64.powf(digits);
        let shape = regular_cell(n, shake, &mut random);
        let points = lattice(length(shape.neighbours[0]) + 6.0, &mut random);
        let alone = compare_among(&shape, shaken(points, shake, &mut random));
        prop_assert!(alone || digits > 4.0, "a shake of {shake:e} is far above the rounding");
    }

    #[test]
    fn a_point_nearly_on_a_circle_gets_the_counts_of_the_reference(
        n in prop_oneof![4 => 3..13usize, 1 => 150..300usize],
        digits in 3.0..17.0f64,
        seed: u64,
    ) {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let shape = regular_cell(n, 0.5, &mut random);
        let mut points = shaken(lattice(length(shape.neighbours[0]) + 6.0, &mut random), 0.4, &mut random);
        let mut surveyor = surveyor_among(&shape, &variates_for(&shape, points.clone()), Level::new());
        surveyor.near.mark();
        prop_assert!(surveyor.wrap_first_shell().is_ok());
        let corners = surveyor.walk.corners();
        let corner = corners[random.random_range(0..corners.len())];
        let triangle = [corner.particle, corner.from, corner.apex].map(|id| surveyor.field.particles.places().at(id));
        let to_centre = circumcentre(triangle);
        // Near the apex, the circle is outside the flower.
        let centre = plus(triangle[0], to_centre);
        let [x, y] = minus(triangle[2], centre);
        let gap = 0.1f64.powf(digits) * if random.random() { 1.0 } else { -1.0 };
        let turn = 0.1f64.powf(random.random_range(0.5..4.0));
        points.push(plus(centre, polar(length(to_centre) + gap, y.atan2(x) + turn)));
        let alone = compare_among(&shape, points);
        prop_assert!(alone || digits > 6.0, "a gap of {gap:e} is far above the rounding");
    }

    #[test]
    fn points_nearly_on_a_limit_get_the_counts_of_the_reference(
        n in 3..13usize,
        limit in 0..5usize,
        digits in 3.0..17.0f64,
        seed: u64,
    ) {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut shape = regular_cell(n, 0.5, &mut random);
        let [first, second] = [shape.neighbours[0], shape.neighbours[1]];
        let first_reach = shape.neighbours.iter().map(|&point| length(point)).fold(0.0, f64::max) + MARGIN;
        let mut points = shaken(lattice(first_reach + 5.0, &mut random), 0.3, &mut random);
        let gap = 0.1f64.powf(digits) * if random.random() { 1.0 } else { -1.0 };
        let outwards = |point: Point, distance: f64| scaled(point, distance / length(point));
        let middle = scaled(plus(first, second), 0.5);
        let on_arc = |centre: Point, gap: f64| plus(centre, outwards(middle, length(minus(first, centre)) + gap));
        match limit {
            // The edge of the flower.
            0 => points.push(on_arc(shape.vertices[1], gap)),
            // The end of a ring.
            1 => points.push(polar(first_reach + gap, random.random_range(0.0..TAU))),
            // Another point.
            2 => points.push(plus(second, outwards(second, gap.abs()))),
            // A side that is about to vanish.
            3 => {
                let mut neighbours = shape.neighbours.clone();
                neighbours.insert(1, on_arc(shape.vertices[1], -gap.abs()));
                shape.vertices.insert(1, shape.vertices[1]);
                shape.neighbours = neighbours;
            }
            // A circle that reaches to the end of the third ring, and is the only one to reach so far.
            _ => {
                let reach = first_reach + RING_WIDTH + RING_WIDTH + gap;
                let radius = 0.5 * (reach - length(first));
                let centre = outwards(first, reach - radius);
                points = shaken(lattice(2.0 * reach + 2.0, &mut random), 0.2, &mut random);
                points = points.into_iter().map(|point| scaled(point, 0.5)).collect();
                points.retain(|&point| length(minus(point, centre)) > radius + 0.01);
                let angle = first[1].atan2(first[0]);
                points.extend([-0.3, 0.3].map(|turn| plus(centre, polar(radius, angle + turn))));
            }
        }
        compare_among(&shape, points);
    }

    #[test]
    fn no_shape_makes_the_kernel_loop_or_panic(
        n in 3..40usize,
        changes in prop::collection::vec((any::<prop::sample::Index>(), prop_oneof![any::<f64>(), -3.0..3.0, Just(f64::NAN), Just(f64::INFINITY)]), 0..4),
        scale in prop_oneof![3 => Just(1.0), 1 => (-200..200).prop_map(|power| 1.1f64.powi(power)), 1 => any::<f64>()],
        stride in prop_oneof![3 => Just(1usize), 1 => 0..5usize],
        variates in prop::collection::vec(prop_oneof![Just(0), Just(u64::MAX), Just(1 << 63), any::<u64>()], 0..200),
        seed: u64,
    ) {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let regular = regular_cell(n, 0.5, &mut random);
        // A stride above 1 winds round the origin several times, or repeats neighbours.
        let mut shape = cell_of((0..n).map(|m| regular.neighbours[m * stride % n]).collect());
        shape.scale(scale);
        for (index, value) in changes {
            let place = index.index(4 * n);
            let points = if place < 2 * n { &mut shape.neighbours } else { &mut shape.vertices };
            points.as_flattened_mut()[place % (2 * n)] = value;
        }
        let stream = ChaCha8Rng::seed_from_u64(seed);
        let mut surveyor = Surveyor::new(n as u32, Request { depth: 3, sizes: true }, Level::new(), &stream, &stream);
        surveyor.near.prepend(&variates);
        surveyor.survey.shape = shape;
        if surveyor.wrap_first_shell().and_then(|()| surveyor.wrap_outer_shells()).is_ok() {
            prop_assert!(surveyor.survey.neighbour_sides.iter().all(|&sides| sides >= 3));
        }

        // Nothing of that cell is left to spoil the next.
        surveyor.near = Tape::new(&stream, Level::new());
        surveyor.far = Tape::new(&stream, Level::new());
        surveyor.survey.shape = regular;
        prop_assert!(surveyor.surround());
        let found = surveyor.survey.clone();
        assert_agreement(&found, &surveyor.by_triangulation(), 1e-8);
    }
}
