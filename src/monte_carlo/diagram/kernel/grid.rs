//! Sorts the particles into tiles, so that a search can be limited to those nearby.

use fearless_simd::{Level, dispatch};

use super::particles::{Id, Particles};
use super::patch::Patch;
use crate::math::geometry::{Point, minus};

/// The distance between the centres of two tiles. A tile is a square twice as wide, so each particle lies in four.
pub const SPACING: f64 = 3.75;

#[derive(Default)]
pub struct Tile {
    pub centre: Point,
    /// The particles, measured from the centre.
    pub patch: Patch,
    /// The particle in each place of the patch.
    pub ids: Vec<Id>,
}

impl Tile {
    /// Whether the tile has every particle whose squared distance from a point is at most `square`.
    #[inline(always)]
    pub fn covers(&self, point: Point, square: f64) -> bool {
        let rooms = minus(point, self.centre).map(|offset| 0.999 * SPACING - offset.abs());
        rooms.iter().all(|room| square < room * room.abs())
    }
}

/// Overlapping tiles on a square grid about the origin, or else one patch of all the particles.
#[derive(Default)]
pub struct Grid {
    whole: Patch,
    tiles: Vec<Tile>,
    /// The tiles along one side: an odd number, or 0.
    width: usize,
    /// How far the first row and column are from the origin, in units of the spacing.
    first: f64,
    /// How many of the particles have been entered.
    entered: usize,
}

impl Grid {
    /// Starts afresh, with tiles out to this distance from the origin, or with none.
    pub fn start(&mut self, reach: Option<f64>) {
        self.width = 0;
        let Some(reach) = reach else { return };
        self.first = (reach / SPACING).ceil();
        self.width = 2 * self.first as usize + 1;
        self.entered = 0;
        self.tiles.resize_with(self.tiles.len().max(self.width * self.width), Tile::default);
        let coordinate = |index: usize| (index as f64 - self.first) * SPACING;
        for (row, tiles) in self.tiles.chunks_exact_mut(self.width).take(self.width).enumerate() {
            for (column, tile) in tiles.iter_mut().enumerate() {
                tile.centre = [coordinate(column), coordinate(row)];
                tile.patch.clear();
                tile.ids.clear();
            }
        }
    }

    /// Enters the particles that are new.
    pub fn update(&mut self, level: Level, particles: &Particles) {
        if self.width == 0 {
            return dispatch!(level, simd => self.whole.copy(simd, particles));
        }
        for (id, point) in particles.iter().skip(self.entered) {
            let [column, row] = point.map(|coordinate| self.line_before(coordinate).min(self.width - 2));
            for step in [0, 1, self.width, self.width + 1] {
                let tile = &mut self.tiles[row * self.width + column + step];
                tile.patch.add(minus(point, tile.centre));
                tile.ids.push(id);
            }
        }
        self.entered = particles.count();
    }

    /// The last column or row whose centre is not beyond a coordinate. Those outside the grid get its first or last.
    #[inline(always)]
    fn line_before(&self, coordinate: f64) -> usize {
        let place = coordinate * (1.0 / SPACING) + self.first;
        (place as u32 as usize).min(self.width - 1)
    }

    /// The patch of all the particles, unless there are tiles. Their places are their ids.
    #[inline(always)]
    pub fn whole(&self) -> Option<&Patch> {
        (self.width == 0).then_some(&self.whole)
    }

    /// The tile whose centre is nearest to a point, if there are tiles.
    #[inline(always)]
    pub fn tile_at(&self, point: Point) -> Option<&Tile> {
        if self.width == 0 {
            return None;
        }
        let [column, row] = point.map(|coordinate| self.line_before(coordinate + 0.5 * SPACING));
        self.tiles.get(row * self.width + column)
    }
}
