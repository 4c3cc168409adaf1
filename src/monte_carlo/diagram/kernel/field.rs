//! The particles that have been drawn around a cell, in both precisions.

use std::f64::consts::PI;

use fearless_simd::{Level, dispatch};

use super::Doubt;
use super::grid::Grid;
use super::particles::Particles;
use super::rings::{Rings, Source};
use crate::math::lanes::out_of_line;

/// With more particles than this, a search looks only at those nearby.
const MOST_WITHOUT_TILES: f64 = 400.0;
/// About how much further than at first the rings will reach, for each shell.
const MORE_FOR_SHELL: f64 = 0.5;
/// The tiles reach this much further still. A particle beyond them is found slowly.
const SPARE_REACH: f64 = 3.0;

pub struct Field {
    pub level: Level,
    pub particles: Particles,
    pub grid: Grid,
    pub rings: Rings,
}

impl Field {
    pub fn new(level: Level) -> Self {
        Self { level, particles: Particles::default(), grid: Grid::default(), rings: Rings::default() }
    }

    /// Draws rings until they reach beyond a distance, and lays out a new grid for so many more shells.
    pub fn start_drawing(&mut self, distance: f64, shells: usize, source: &mut Source) -> Result<(), Doubt> {
        self.draw_past(distance, source)?;
        let reach = self.rings.reach();
        let last_reach = reach + MORE_FOR_SHELL * shells as f64;
        let particles = self.particles.count() as f64 + PI * (last_reach * last_reach - reach * reach);
        self.grid.start((particles > MOST_WITHOUT_TILES).then_some(last_reach + SPARE_REACH));
        self.grid.update(self.level, &self.particles);
        Ok(())
    }

    pub fn draw_ring(&mut self, source: &mut Source) -> Result<(), Doubt> {
        self.draw_past(self.rings.reach(), source)?;
        self.grid.update(self.level, &self.particles);
        Ok(())
    }

    fn draw_past(&mut self, distance: f64, source: &mut Source) -> Result<(), Doubt> {
        dispatch!(self.level, simd => out_of_line(
            simd,
            #[inline(always)]
            || self.rings.draw_past(simd, distance, source, &mut self.particles),
        ))
    }
}
