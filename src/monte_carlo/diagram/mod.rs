//! A cell in its Poisson surroundings.

mod kernel;
pub mod scene;
mod surroundings;
mod survey;
#[cfg(test)]
mod tests;

use rand::Rng;
use rand_distr::{Distribution, Gamma};

use crate::monte_carlo::sampler::shape::Shape;
pub use kernel::Surveyor;
pub use survey::{Request, Survey};

/// The largest n for which a cell is put in its surroundings.
/// The shortest side is about n⁻² of the radius, and rounding hides it in about one cell in 10¹⁶/n³.
pub const MAX_SIDES_IN_DIAGRAM: u32 = 20_000;

/// The law of the true size of a cell with n sides, at which its flower area is a Gamma(n, 1) variate.
pub struct SizeLaw(Gamma<f64>);

impl SizeLaw {
    pub fn new(n: usize) -> Self {
        Self(Gamma::new(n as f64, 1.0).expect("a shape has sides"))
    }

    pub fn flower_area(&self, random: &mut impl Rng) -> f64 {
        self.0.sample(random)
    }

    fn apply(&self, shape: &mut Shape, random: &mut impl Rng) {
        shape.scale((self.flower_area(random) / shape.flower_area).sqrt());
    }
}

/// Gives a shape its true size.
pub fn draw_size(mut shape: Shape, random: &mut impl Rng) -> Shape {
    SizeLaw::new(shape.vertices.len()).apply(&mut shape, random);
    shape
}
