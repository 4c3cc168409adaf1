//! A window that was drawn around the points, such as their convex hull or their bounding box.
//!
//! Such a window has points on its border, which random ones would not. Given those, the others are uniform in it.

use rand::Rng;

use super::bounds::Bounds;
use super::grid::HARMLESS_SHIFT;
use super::uniform::Uniform;
use super::{Effort, Window};
use crate::error::Result;
use crate::math::geometry::Point;

/// The margins along the border that are tried, each as the number of random points that it would hold on average.
/// The wider ones are for a window that was enlarged a little, to be sure that it holds the points.
const MARGINS: [f64; 3] = [0.01, 0.1, 1.0];
/// Random points must crowd into a margin as these do with less than this chance.
const MOST_CHANCE: f64 = 1e-4;

/// A pattern whose points in a margin along the border stay where they are.
pub struct Fitted<'a> {
    window: &'a Window,
    /// The width of the margin.
    margin: f64,
    pub held: Vec<Point>,
    count: usize,
}

impl<'a> Fitted<'a> {
    /// Finds the points around which the window was drawn, if it was, and if they are enough to change a verdict.
    pub fn detect(points: &[Point], window: &'a Window, effort: Effort) -> Result<Option<Self>> {
        if window.periodic || points.is_empty() {
            return Ok(None);
        }
        let count = points.len();
        let extent = Bounds::of(points.iter().copied());
        let width_for_one = window.border.area() / (window.border.length() * count as f64);
        let mut held = points.to_vec();
        let mut narrowest = None;
        for expected in MARGINS.into_iter().rev() {
            let margin = expected * width_for_one;
            held.retain(|&point| effort.check().is_ok() && window.border.passes_within(margin, point));
            effort.check()?;
            // A cluster may crowd against the border too, but not on every side.
            let are_outermost = Bounds::of(held.iter().copied()).corners() == extent.corners();
            // Each point on the border shifts the statistic by about 1 / √N standard deviations.
            let matter = held.len() as f64 > HARMLESS_SHIFT * (count as f64).sqrt();
            if are_outermost && matter && most_chance_of(held.len(), expected) < MOST_CHANCE {
                narrowest = Some(Self { window, margin, held: held.clone(), count });
            }
        }
        Ok(narrowest)
    }

    /// The held points, and as many uniform ones away from the margin as the pattern has there.
    pub fn draw(&self, uniform: &Uniform, random: &mut impl Rng, effort: Effort) -> Result<Vec<Point>> {
        let mut points = self.held.clone();
        while points.len() < self.count {
            effort.check()?;
            let point = uniform.draw(random);
            if !self.window.border.passes_within(self.margin, point) {
                points.push(point);
            }
        }
        Ok(points)
    }
}

/// A bound on the chance that at least `count` independent points fall where `expected` do on average.
fn most_chance_of(count: usize, expected: f64) -> f64 {
    (1..=count).map(|number| expected / number as f64).product()
}
