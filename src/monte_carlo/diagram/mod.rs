//! A cell in its Poisson surroundings.

pub mod scene;
mod surroundings;
mod survey;
#[cfg(test)]
mod tests;

use rand::Rng;
use rand_distr::{Distribution, Gamma};

use crate::monte_carlo::sampler::shape::Shape;
pub use survey::Survey;

/// The largest n for which a cell is put in its surroundings.
/// The shortest side is about n⁻² of the radius, and rounding hides it in about one cell in 10¹⁶/n³.
pub const MAX_SIDES_IN_DIAGRAM: u32 = 20_000;

/// Gives a shape its true size, at which its flower area is a Gamma(n, 1) variate.
pub fn draw_size(mut shape: Shape, random: &mut impl Rng) -> Shape {
    let law = Gamma::new(shape.vertices.len() as f64, 1.0).expect("a shape has sides");
    let flower_area = law.sample(random);
    shape.scale((flower_area / shape.flower_area).sqrt());
    shape
}
