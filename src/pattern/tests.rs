//! What only small tiles can show. `python/tests/test_pattern.py` compares the cells with exact arithmetic.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

#[test]
fn the_cells_do_not_depend_on_the_tiles() {
    let (stop, mut random) = (AtomicBool::new(false), ChaCha8Rng::seed_from_u64(19));
    let effort = Effort { threads: 1, stop: &stop };
    for case in 0..240 {
        let window = Window::new(&[[0.0, 1.0], [0.0, 0.5]], case % 2 == 0).unwrap();
        let draw = |_| {
            let [x, y]: Point = [random.random(), 0.5 * random.random::<f64>()];
            match case / 2 % 4 {
                0 => [x, y],
                1 => [x, y].map(|value| (16.0 * value).floor() / 16.0),
                2 => [x, x / 2.0],
                _ => [x, y].map(|value| (4.0 * value).floor() / 4.0 + 1e-3 * value),
            }
        };
        let mut points: Vec<Point> = (0..3 + case).map(draw).collect();
        points.sort_by(|a, b| a.partial_cmp(b).unwrap());
        points.dedup();
        let [whole, tiled] =
            [1000, 1 + case % 60].map(|tile| tiles::cells(&points, &window, tile, effort).unwrap());
        assert!((whole.iter().map(|cell| cell.area).sum::<f64>() - 0.5).abs() < 1e-12, "case {case}");
        for (whole, tiled) in whole.iter().zip(tiled) {
            let is_same = (whole.sides, whole.inner) == (tiled.sides, tiled.inner);
            assert!(
                is_same && (whole.area / tiled.area - 1.0).abs() < 1e-9,
                "case {case}: {whole:?}, {tiled:?}"
            );
        }
    }
}
