//! What only small tiles can show. `python/tests/test_pattern.py` compares the cells with exact arithmetic.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

/// Ways to lay out points in the box of 1 by ½.
#[derive(Clone, Copy)]
enum Arrangement {
    Uniform,
    Lattice,
    Line,
    Clusters,
}

impl Arrangement {
    const ALL: [Self; 4] = [Self::Uniform, Self::Lattice, Self::Line, Self::Clusters];

    fn draw(self, random: &mut ChaCha8Rng) -> Point {
        let x: f64 = random.random();
        let y = 0.5 * random.random::<f64>();
        match self {
            Self::Uniform => [x, y],
            Self::Lattice => [x, y].map(|value| (16.0 * value).floor() / 16.0),
            Self::Line => [x, x / 2.0],
            Self::Clusters => [x, y].map(|value| (4.0 * value).floor() / 4.0 + 1e-3 * value),
        }
    }
}

#[test]
fn the_cells_do_not_depend_on_the_tiles() {
    let stop = AtomicBool::new(false);
    let effort = Effort { threads: 1, stop: &stop };
    let mut random = ChaCha8Rng::seed_from_u64(19);
    for case in 0..240 {
        let periodic = case % 2 == 0;
        let window = Window::new(&[[0.0, 1.0], [0.0, 0.5]], periodic, effort).unwrap();
        let arrangement = Arrangement::ALL[case / 2 % Arrangement::ALL.len()];
        let mut points: Vec<Point> = (0..3 + case).map(|_| arrangement.draw(&mut random)).collect();
        points.sort_by(|a, b| a.partial_cmp(b).unwrap());
        points.dedup();

        let whole = tiles::cells(&points, &window, points.len(), effort).unwrap();
        let tiled = tiles::cells(&points, &window, 1 + case % 60, effort).unwrap();
        let sides_in_tiles = |tile_size: usize| {
            let mut sides = tiles::sides(&points, &window, tile_size, effort).unwrap();
            sides.sort_unstable();
            sides
        };
        assert_eq!(sides_in_tiles(points.len()), sides_in_tiles(1 + case % 60), "case {case}");
        let area: f64 = whole.iter().map(|cell| cell.area).sum();
        assert!((area - 0.5).abs() < 1e-12, "case {case}: the areas add up to {area}");
        assert_eq!(whole.len(), tiled.len(), "case {case}");
        for (whole, tiled) in whole.iter().zip(tiled) {
            assert_eq!(whole.sides, tiled.sides, "case {case}");
            assert_eq!(whole.inner, tiled.inner, "case {case}");
            assert!((whole.area / tiled.area - 1.0).abs() < 1e-9, "case {case}: {whole:?}, {tiled:?}");
        }
    }
}
