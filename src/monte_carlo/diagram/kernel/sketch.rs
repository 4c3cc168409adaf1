//! The quickest way round the first neighbours of a small cell: guess every triangle, and only then check them all.
//!
//! A walk checks each round of triangles by itself, and a small cell leaves most lanes of those checks empty.

use fearless_simd::dispatch;
use fearless_simd::prelude::*;

use super::circles::Circles;
use super::field::Field;
use super::links::Corner;
use super::nearby::Nearby;
use super::particles::{Id, Places};
use super::patch::View;
use super::rings::Rings;
use crate::math::lanes::{LANES, Native, out_of_line};

/// A larger cell fills the lanes of a walk, and has a wrong guess too often.
pub const MOST_SIDES: usize = 24;
/// A sketch with more guesses than this is given up. Wrong guesses could go round for ever.
const MOST_GUESSES: usize = 8 * MOST_SIDES;

/// The corners of the first neighbours.
pub struct Sketch {
    /// Those that were guessed come first. Those of one particle are in order.
    corners: [Corner; MOST_GUESSES + 2 * MOST_SIDES + LANES],
    count: usize,
    /// For each first neighbour, the corner that it shares with the next one, which is its last.
    last_corners: [Corner; MOST_SIDES],
}

impl Default for Sketch {
    fn default() -> Self {
        Self { corners: [Corner::default(); _], count: 0, last_corners: [Corner::default(); _] }
    }
}

impl Sketch {
    /// Finds the corners of n first neighbours. Gives none if a guess cannot be confirmed within the rings so far.
    pub fn make(&mut self, n: usize, field: &mut Field) -> Option<&[Corner]> {
        let Field { level, particles, grid, rings } = field;
        let patch = grid.whole().filter(|_| n <= MOST_SIDES)?;
        dispatch!(*level, simd => out_of_line(
            simd,
            #[inline(always)]
            || {
                let view = patch.view(simd, rings.reach());
                self.guess(simd, n, view, particles.places())?;
                self.check(simd, view, particles.places(), rings)
            },
        ))?;
        self.close(n);
        Some(&self.corners[..self.count])
    }

    /// Guesses all but the last corner of each first neighbour.
    #[inline(always)]
    fn guess<S: Simd>(&mut self, simd: S, n: usize, view: View<S>, places: Places) -> Option<()> {
        let mut before = n as Id - 1;
        for particle in 0..n as Id {
            let apex = view.guess_apex(simd, particle, before, places)?;
            self.corners[usize::from(particle)] = Corner { particle, from: before, apex };
            self.last_corners[usize::from(before)] = Corner { particle: before, from: apex, apex: particle };
            before = particle;
        }
        let mut round = 0..n;
        while !round.is_empty() {
            let mut count = round.end;
            for index in round.clone() {
                let Corner { particle, apex, .. } = self.corners[index];
                let last = self.last_corners[usize::from(particle)];
                // This is quicker than a branch that cannot be predicted.
                self.corners[count] = Corner { particle, from: apex, apex };
                count += usize::from((apex != last.from) & (apex != last.apex));
            }
            if count > MOST_GUESSES {
                return None;
            }
            round = round.end..count;
            for corner in &mut self.corners[round.clone()] {
                corner.apex = view.guess_apex(simd, corner.particle, corner.from, places)?;
            }
        }
        self.count = round.end;
        Some(())
    }

    /// Confirms that every guessed triangle has an empty circle within the rings, and notes how far they reach.
    #[inline(always)]
    fn check<S: Simd>(&mut self, simd: S, view: View<S>, places: Places, rings: &mut Rings) -> Option<()> {
        let width = Native::<S>::LEN;
        // Spare lanes repeat a triangle.
        let spare = self.corners[0];
        self.corners[self.count..][..LANES].fill(spare);
        let mut reach = Native::<S>::splat(simd, 0.0);
        let mut slack = Native::<S>::splat(simd, 0.0);
        let mut certain = (1 << width) - 1;
        for corners in self.corners[..self.count.next_multiple_of(width)].chunks_exact(width) {
            let circles = Circles::<S>::through(
                places.gather(simd, |lane| corners[lane].particle),
                places.gather(simd, |lane| corners[lane].from),
                places.gather(simd, |lane| corners[lane].apex),
                rings.reach(),
            );
            certain &= view.shown_empty(simd, &circles, width) & circles.fits.to_bitmask();
            reach = reach.max(circles.reach);
            slack = slack.max(circles.slack);
        }
        if certain.count_ones() as usize != width {
            return None;
        }
        rings.need.add(reach.reduce_max(), slack.reduce_max());
        Some(())
    }

    /// Adds the last corners. A neighbour with three sides has only one corner here, which is in the list already.
    fn close(&mut self, n: usize) {
        for index in 0..n {
            let last = self.last_corners[index];
            self.corners[self.count] = last;
            self.count += usize::from(self.corners[index].apex != last.apex);
        }
    }
}
