use fearless_simd::Level;
use proptest::prelude::*;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use spade::Triangulation;

use super::scene::{Recipe, Role, SceneGenerator};
use super::surroundings::Surroundings;
use super::survey::{RING_WIDTH, count_shells, look_around};
use crate::math::geometry::{Point, dot, length, minus};
use crate::testing::seeded;

fn generator(n: u32, seed: u64, paper: bool) -> SceneGenerator {
    SceneGenerator::new(n, seed, if paper { Recipe::Paper } else { Recipe::TrueLaw }, Level::new())
}

fn area(outline: &[Point]) -> f64 {
    0.5 * outline
        .iter()
        .zip(outline.iter().cycle().skip(1))
        .map(|(a, b)| a[0] * b[1] - a[1] * b[0])
        .sum::<f64>()
}

fn contains(outline: &[Point], point: Point) -> bool {
    !outline.is_empty()
        && outline.iter().zip(outline.iter().cycle().skip(1)).all(|(&a, &b)| area(&[a, b, point]) >= -1e-12)
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn the_construction_gives_back_the_sampled_cell(n in prop_oneof![3..12u32, 12..=2000u32], seed: u64, paper: bool) {
        // The first shape, so that no retry can hide a failure.
        let shape = generator(n, seed, paper).shape().unwrap();
        let scene = generator(n, seed, paper).scene(0, |_, _| 2.0).unwrap();
        let central = &scene.cells[0];
        prop_assert_eq!(&central.across, &vec![Role::First; n as usize]);
        let distance = |a: usize, b: usize| length(minus(central.outline[a % n as usize], shape.vertices[b]));
        let offset = (0..n as usize).min_by(|&a, &b| distance(a, 0).total_cmp(&distance(b, 0))).unwrap();
        for m in 0..n as usize {
            prop_assert!(distance(offset + m, m) < 1e-7 * (1.0 + length(shape.vertices[m])));
        }
    }

    #[test]
    fn more_surroundings_change_no_settled_shell(n in prop_oneof![3..12u32, 12..400u32], depth in 1..=8usize, seed: u64) {
        let (shape, mut random) = (generator(n, seed, false).shape().unwrap(), ChaCha8Rng::seed_from_u64(seed));
        let mut surroundings = Surroundings::new(&shape, 0.0, &mut random);
        surroundings.settle(&surroundings.first.clone(), RING_WIDTH, &mut random);
        let settled = look_around(&surroundings);
        let shells = count_shells(&mut surroundings, depth, &mut random);
        surroundings.grow_to(surroundings.reach() + 6.0, &mut random);
        let grown = look_around(&surroundings);
        prop_assert_eq!(settled.0, grown.0);
        prop_assert_eq!(shells, count_shells(&mut surroundings, depth, &mut random));
        prop_assert!((settled.1 - grown.1).abs() < 1e-12);
    }

    #[test]
    fn certain_cells_cover_the_frame(n in 3..200u32, seed: u64, reach in 1.0..15.0f64) {
        let scene = generator(n, seed, true).scene(0, |_, _| reach).unwrap();
        for step in 0..200 {
            let (sin, cos) = f64::from(step).sin_cos();
            prop_assert!(scene.cells.iter().any(|cell| contains(&cell.outline, [reach * cos, reach * sin])));
        }
    }
}

#[test]
fn outer_points_avoid_the_flower_and_have_unit_density_within_4_sigma() {
    let (mut random, mut generator) = (ChaCha8Rng::seed_from_u64(3), generator(5, 3, false));
    let (mut expected, mut found) = (0.0, 0);
    for _ in 0..2000 {
        let shape = generator.shape().unwrap();
        let mut surroundings = Surroundings::new(&shape, 0.0, &mut random);
        surroundings.grow_to(
            2.0 * shape.vertices.iter().map(|&vertex| length(vertex)).fold(0.0, f64::max),
            &mut random,
        );
        for point in surroundings
            .mesh
            .vertices()
            .map(|vertex| *vertex.data())
            .filter(|point| point.role == Role::Outer)
        {
            assert!(
                shape.vertices.iter().all(|&vertex| dot(point.at, point.at) > 2.0 * dot(point.at, vertex))
            );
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
        let mut generator = generator(n, 5, false);
        let sizes: Vec<[f64; 2]> = (0..cells)
            .map(|_| generator.shape().map(|shape| [shape.perimeter(), shape.area()]).unwrap())
            .collect();
        for (column, exact) in [truth.perimeter, truth.area].into_iter().enumerate() {
            let mean = sizes.iter().map(|size| size[column]).sum::<f64>() / f64::from(cells);
            let sd =
                sizes.iter().map(|size| (size[column] - mean).powi(2)).sum::<f64>().sqrt() / f64::from(cells);
            println!("n = {n}: {mean:.4} ± {sd:.4} against {exact}");
            assert!((mean - exact).abs() < 4.0 * sd);
        }
    }
}
