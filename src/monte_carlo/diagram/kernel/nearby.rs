//! The quick way to a triangle: a guess in single precision, and a check that it is right.

use fearless_simd::prelude::*;

use super::circles::Circles;
use super::grid::{Grid, SPACING};
use super::particles::{Id, Places};
use super::patch::{Disc, View};
use crate::math::geometry::{Point, minus, plus, scaled};
use crate::math::lanes::Native;

/// The particles in single precision.
pub trait Nearby<S: Simd>: Copy {
    /// The particle that seems to be the apex to the left of an edge.
    fn guess_apex(self, simd: S, start: Id, end: Id, places: Places) -> Option<Id>;

    /// Sets a bit for each of the first `count` circles that is shown to have no fourth particle near it.
    fn shown_empty(self, simd: S, circles: &Circles<S>, count: usize) -> u64;
}

/// One patch of all the particles.
impl<S: Simd> Nearby<S> for View<'_, S> {
    #[inline(always)]
    fn guess_apex(self, _: S, start: Id, end: Id, _: Places) -> Option<Id> {
        self.guess_place(self.at(start.into()), self.at(end.into())).map(|place| place as Id)
    }

    #[inline(always)]
    fn shown_empty(self, _: S, circles: &Circles<S>, count: usize) -> u64 {
        let Disc { per_x, per_y, limit } =
            Disc::around(circles.centre.x, circles.centre.y, circles.safe_square);
        let discs =
            Disc { per_x: per_x.narrow(per_x), per_y: per_y.narrow(per_y), limit: limit.narrow(limit) };
        let mut empty = 0;
        for lane in 0..count.min(Native::<S>::LEN) {
            let disc = Disc { per_x: discs.per_x[lane], per_y: discs.per_y[lane], limit: discs.limit[lane] };
            empty |= u64::from(self.count_in(disc) == 3) << lane;
        }
        empty
    }
}

impl<S: Simd> Nearby<S> for &Grid {
    #[inline(always)]
    fn guess_apex(self, simd: S, start: Id, end: Id, places: Places) -> Option<Id> {
        let start = places.at(start);
        let end = places.at(end);
        let tile = self.tile_at(scaled(plus(start, end), 0.5))?;
        let in_tile = |point: Point| minus(point, tile.centre).map(|coordinate| coordinate as f32);
        let place = tile.patch.view(simd, SPACING).guess_place(in_tile(start), in_tile(end))?;
        Some(tile.ids[place])
    }

    #[inline(always)]
    fn shown_empty(self, simd: S, circles: &Circles<S>, count: usize) -> u64 {
        let mut empty = 0;
        for lane in 0..count {
            let centre = [circles.centre.x[lane], circles.centre.y[lane]];
            let square = circles.safe_square[lane];
            let Some(tile) = self.tile_at(centre).filter(|tile| tile.covers(centre, square)) else {
                continue;
            };
            let [x, y] = minus(centre, tile.centre);
            let Disc { per_x, per_y, limit } = Disc::around(x, y, square);
            let disc = Disc { per_x: per_x as f32, per_y: per_y as f32, limit: limit as f32 };
            empty |= u64::from(tile.patch.view(simd, SPACING).count_in(disc) == 3) << lane;
        }
        empty
    }
}
