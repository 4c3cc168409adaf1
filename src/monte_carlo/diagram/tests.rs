use fearless_simd::Level;
use proptest::prelude::*;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use spade::Triangulation;

use super::scene::{Recipe, Role, SceneGenerator};
use super::surroundings::Surroundings;
use super::survey::{RING_WIDTH, count_shells, look_around};
use crate::math::geometry::{Point, cross, dot, length, minus};
use crate::testing::seeded;

fn generator(n: u32, seed: u64, recipe: Recipe) -> SceneGenerator {
    SceneGenerator::new(n, seed, recipe, Level::new())
}

/// Whether a convex, anticlockwise outline holds a point, up to rounding.
fn contains(outline: &[Point], point: Point) -> bool {
    let mut sides = outline.iter().zip(outline.iter().cycle().skip(1));
    !outline.is_empty() && sides.all(|(&start, &end)| cross(minus(end, start), minus(point, start)) >= -2e-12)
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn the_construction_gives_back_the_sampled_cell(n in prop_oneof![3..12u32, 12..=2000u32], seed: u64, paper: bool) {
        let recipe = if paper { Recipe::Paper } else { Recipe::TrueLaw };
        // The first shape, so that no retry can hide a failure.
        let shape = generator(n, seed, recipe).shape().unwrap();
        let scene = generator(n, seed, recipe).scene(0, |_, _| 2.0).unwrap();
        let central = &scene.cells[0];
        let n = n as usize;
        prop_assert_eq!(&central.across, &vec![Role::First; n]);

        let distance = |corner: usize, vertex: usize| length(minus(central.outline[corner % n], shape.vertices[vertex]));
        // The outline may start at any vertex.
        let offset = (0..n).min_by(|&a, &b| distance(a, 0).total_cmp(&distance(b, 0))).unwrap();
        for m in 0..n {
            let miss = distance(offset + m, m);
            prop_assert!(miss < 1e-7 * (1.0 + length(shape.vertices[m])), "vertex {m} is off by {miss}");
        }
    }

    #[test]
    fn more_surroundings_change_no_settled_shell(n in prop_oneof![3..12u32, 12..400u32], depth in 1..=8usize, seed: u64) {
        let shape = generator(n, seed, Recipe::TrueLaw).shape().unwrap();
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut surroundings = Surroundings::new(&shape, 0.0, &mut random);
        surroundings.settle(&surroundings.first.clone(), RING_WIDTH, &mut random);
        let settled = look_around(&surroundings);
        let shells = count_shells(&mut surroundings, depth, &mut random);
        prop_assert_eq!(shells.len(), depth - 1);

        surroundings.grow_to(surroundings.reach() + 6.0, &mut random);
        let grown = look_around(&surroundings);
        prop_assert_eq!(settled.neighbour_sides, grown.neighbour_sides);
        prop_assert_eq!(shells, count_shells(&mut surroundings, depth, &mut random));
        let change = grown.outer_spacing - settled.outer_spacing;
        prop_assert!(change.abs() < 1e-12, "the outer spacing changed by {change}");
    }

    #[test]
    fn certain_cells_cover_the_frame(n in 3..200u32, seed: u64, reach in 1.0..15.0f64) {
        let scene = generator(n, seed, Recipe::Paper).scene(0, |_, _| reach).unwrap();
        for step in 0..200 {
            let (sin, cos) = f64::from(step).sin_cos();
            let point = [reach * cos, reach * sin];
            let is_covered = scene.cells.iter().any(|cell| contains(&cell.outline, point));
            prop_assert!(is_covered, "no cell holds {point:?}");
        }
    }
}

#[test]
fn outer_points_avoid_the_flower_and_have_unit_density_within_4_sigma() {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    let mut generator = generator(5, 3, Recipe::TrueLaw);
    let mut expected = 0.0;
    let mut found = 0;
    for _ in 0..2000 {
        let shape = generator.shape().unwrap();
        let mut surroundings = Surroundings::new(&shape, 0.0, &mut random);
        let farthest_vertex = shape.vertices.iter().map(|&vertex| length(vertex)).fold(0.0, f64::max);
        // The whole flower lies within this distance.
        surroundings.grow_to(2.0 * farthest_vertex, &mut random);
        let particles = surroundings.mesh.vertices().map(|vertex| *vertex.data());
        for particle in particles.filter(|particle| particle.role == Role::Outer) {
            let point = particle.at;
            for &vertex in &shape.vertices {
                assert!(
                    dot(point, point) > 2.0 * dot(point, vertex),
                    "{point:?} is in the disc of {vertex:?}"
                );
            }
            found += 1;
        }
        expected += std::f64::consts::PI * surroundings.reach().powi(2) - shape.flower_area;
    }
    assert!((f64::from(found) - expected).abs() < 4.0 * expected.sqrt(), "{found} points, not {expected}");
}

#[test]
fn drawn_cells_have_the_exact_mean_sizes_within_4_sigma() {
    for (n, cells) in [(3, 6000), (6, 6000), (24, 3000)] {
        let truth = crate::Exact::new(n).unwrap();
        let mut generator = generator(n, 5, Recipe::TrueLaw);
        let mut perimeters = Vec::new();
        let mut areas = Vec::new();
        for _ in 0..cells {
            let shape = generator.shape().unwrap();
            perimeters.push(shape.perimeter());
            areas.push(shape.area());
        }
        for (sizes, exact) in [(perimeters, truth.perimeter), (areas, truth.area)] {
            let mean = sizes.iter().sum::<f64>() / f64::from(cells);
            let squares: f64 = sizes.iter().map(|size| (size - mean).powi(2)).sum();
            let sd = squares.sqrt() / f64::from(cells);
            assert!((mean - exact).abs() < 4.0 * sd, "n = {n}: {mean:.4} ± {sd:.4} against {exact}");
        }
    }
}
