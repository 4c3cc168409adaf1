//! Ordinary diagrams, in which cells are simply counted. The benchmark uses this too.

use std::ops::AddAssign;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Poisson};
use spade::{DelaunayTriangulation, Point2, Triangulation};

/// The area of a plain diagram: a square that reaches 100 from the origin each way.
const AREA: f64 = 40_000.0;

/// Poisson points at unit density, in a square of side 200 about the origin.
pub fn plain_diagram(random: &mut ChaCha8Rng) -> DelaunayTriangulation<Point2<f64>> {
    let half = 0.5 * AREA.sqrt();
    let count = Poisson::new(AREA).unwrap().sample(random) as u32;
    let points =
        (0..count).map(|_| Point2::new(random.random_range(-half..half), random.random_range(-half..half)));
    DelaunayTriangulation::bulk_load(points.collect()).unwrap()
}

/// Whether a point lies in the square that reaches so far from the origin each way.
pub fn is_within(point: Point2<f64>, reach: f64) -> bool {
    point.x.abs().max(point.y.abs()) < reach
}

/// What one independent sample adds to a ratio of sums.
#[derive(Clone, Copy, Default)]
pub struct Fraction {
    pub numerator: f64,
    pub denominator: f64,
}

impl AddAssign for Fraction {
    fn add_assign(&mut self, other: Self) {
        self.numerator += other.numerator;
        self.denominator += other.denominator;
    }
}

/// A value with its standard error.
pub struct Measured {
    pub value: f64,
    pub sd: f64,
}

/// The sum of the numerators over that of the denominators. Its error holds for many independent samples.
pub fn ratio_of_sums(samples: impl IntoIterator<Item = Fraction>) -> Measured {
    let samples: Vec<Fraction> = samples.into_iter().collect();
    let numerator: f64 = samples.iter().map(|sample| sample.numerator).sum();
    let denominator: f64 = samples.iter().map(|sample| sample.denominator).sum();
    let value = numerator / denominator;
    let squared_residuals: f64 =
        samples.iter().map(|sample| (sample.numerator - value * sample.denominator).powi(2)).sum();
    Measured { value, sd: squared_residuals.sqrt() / denominator }
}

/// The size of one cell.
#[derive(Default)]
pub struct Sizes {
    pub area: f64,
    pub perimeter: f64,
}

/// The sizes of each cell that lies well within a new plain diagram.
pub fn plain_sizes(random: &mut ChaCha8Rng) -> Vec<Sizes> {
    // Cells this far inside do not feel the border.
    const REACH: f64 = 94.0;
    let mesh = plain_diagram(random);
    // The outer face has no corner, but no inner cell touches it.
    let corners: Vec<Point2<f64>> = mesh
        .all_faces()
        .map(|face| face.as_inner().map_or(Point2::new(0.0, 0.0), |face| face.circumcenter()))
        .collect();
    let mut cells = Vec::new();
    for cell in mesh.vertices().filter(|cell| is_within(cell.position(), REACH)) {
        let mut sizes = Sizes::default();
        for edge in cell.out_edges() {
            let from = corners[edge.rev().face().index()];
            let to = corners[edge.face().index()];
            sizes.area += 0.5 * (from.x * to.y - from.y * to.x);
            sizes.perimeter += from.distance_2(to).sqrt();
        }
        cells.push(sizes);
    }
    cells
}
