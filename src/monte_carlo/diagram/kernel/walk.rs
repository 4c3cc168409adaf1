//! Goes round all the particles of one shell, triangle by triangle.
//!
//! In each round, every particle advances by one new triangle. A round is several short loops, whose turns the processor overlaps.

use fearless_simd::dispatch;
use fearless_simd::prelude::*;

use super::Doubt;
use super::circles::Circles;
use super::field::Field;
use super::links::{Corner, LINKS, Links};
use super::nearby::Nearby;
use super::particles::{Id, Places};
use super::rings::{Rings, Source};
use super::search::find_apex;
use crate::math::lanes::{LANES, Native, out_of_line};

/// A true diagram has fewer corners than this for each particle.
const MOST_CORNERS: usize = 6;

/// The way round one particle, anticlockwise.
#[derive(Clone, Copy, Default)]
struct Walker {
    particle: Id,
    /// The neighbour that it has reached.
    from: Id,
    /// The neighbour at which it stops.
    last: Id,
    /// The neighbour that seems to come next.
    guess: Id,
}

impl Walker {
    /// Moves on to the next neighbour, and returns the corner that it has passed.
    #[inline(always)]
    fn step_to(&mut self, apex: Id) -> Corner {
        Corner { particle: self.particle, from: std::mem::replace(&mut self.from, apex), apex }
    }
}

#[derive(Default)]
pub struct Walk {
    /// The walkers that have not come to their end.
    walkers: Vec<Walker>,
    /// The corners of the current shell. Those of one particle are in order.
    corners: Vec<Corner>,
    links: Links,
    /// The places of the walkers whose guesses could not be confirmed in this round.
    unconfirmed: Vec<usize>,
    /// Whether a circle of this round was empty, but reached beyond the rings.
    needs_ring: bool,
    /// For each particle, whether it lies in the current shell or an earlier one. The list may be too short.
    is_counted: Vec<bool>,
}

impl Walk {
    /// Starts afresh with the n first neighbours. Their two corners on the central cell are left out.
    pub fn start(&mut self, n: Id) {
        self.links.clear();
        self.corners.clear();
        self.unconfirmed.clear();
        self.needs_ring = false;
        self.is_counted.clear();
        self.walkers.clear();
        self.walkers.extend((0..n).map(|particle| Walker {
            particle,
            from: if particle == 0 { n - 1 } else { particle - 1 },
            last: if particle == n - 1 { 0 } else { particle + 1 },
            guess: 0,
        }));
    }

    /// Starts afresh with a complete first shell, among so many particles.
    pub fn adopt(&mut self, corners: &[Corner], particles: usize) {
        self.start(0);
        self.links.resize(particles);
        self.corners.extend(corners);
        for &corner in corners {
            self.links.share(corner);
        }
    }

    /// The corners of a shell that is complete.
    pub fn corners(&self) -> &[Corner] {
        &self.corners
    }

    /// Goes from a shell that is complete to the next, and returns the number of its particles.
    pub fn start_next_shell(&mut self, particles: usize) -> usize {
        self.is_counted.resize(particles, false);
        for corner in &self.corners {
            self.is_counted[usize::from(corner.particle)] = true;
        }
        // A particle of the new shell starts with the first corner in which it was the apex.
        let mut count = 0;
        for index in 0..self.corners.len() {
            let Corner { particle, from, apex } = self.corners[index];
            self.corners[count] = Corner { particle: apex, from: particle, apex: from };
            let was_counted = std::mem::replace(&mut self.is_counted[usize::from(apex)], true);
            count += usize::from(!was_counted);
        }
        self.corners.truncate(count);
        let walker = |corner: &Corner| Walker {
            particle: corner.particle,
            from: corner.apex,
            last: corner.from,
            guess: 0,
        };
        self.walkers.extend(self.corners.iter().map(walker));
        self.follow_links();
        count
    }

    /// Finds all the corners of the current shell.
    pub fn complete(&mut self, field: &mut Field, source: &mut Source) -> Result<(), Doubt> {
        dispatch!(field.level, simd => out_of_line(
            simd,
            #[inline(always)]
            || self.go_round(simd, field, source),
        ))
    }

    #[inline(always)]
    fn go_round<S: Simd>(&mut self, simd: S, field: &mut Field, source: &mut Source) -> Result<(), Doubt> {
        self.links.resize(field.particles.count());
        while !self.walkers.is_empty() {
            let Field { particles, grid, rings, .. } = field;
            match grid.whole() {
                Some(patch) => self.advance(simd, patch.view(simd, rings.reach()), particles.places(), rings),
                None => self.advance(simd, &*grid, particles.places(), rings),
            }
            if self.needs_ring || !self.unconfirmed.is_empty() {
                self.catch_up(field, source)?;
            }
            self.follow_links();
            if self.corners.len() > MOST_CORNERS * field.particles.count() {
                return Err(Doubt);
            }
        }
        Ok(())
    }

    /// Takes each walker past one new triangle, if single precision can tell which.
    #[inline(always)]
    fn advance<S: Simd>(&mut self, simd: S, nearby: impl Nearby<S>, places: Places, rings: &mut Rings) {
        for walker in &mut self.walkers {
            // Without a guess, the triangle is flat and fails its check.
            walker.guess =
                nearby.guess_apex(simd, walker.particle, walker.from, places).unwrap_or(walker.from);
        }

        let width = Native::<S>::LEN;
        let count = self.walkers.len();
        self.walkers.extend([Walker::default(); LANES]);
        let mut need = rings.need;
        for (first, walkers) in (0..count).step_by(width).zip(self.walkers.chunks_exact_mut(width)) {
            let circles = Circles::<S>::through(
                places.gather(simd, |lane| walkers[lane].particle),
                places.gather(simd, |lane| walkers[lane].from),
                places.gather(simd, |lane| walkers[lane].guess),
                rings.reach(),
            );
            let live = width.min(count - first);
            let empty = nearby.shown_empty(simd, &circles, live);
            let certain = empty & circles.fits.to_bitmask();
            for (lane, walker) in walkers[..live].iter_mut().enumerate() {
                if (certain >> lane) & 1 == 1 {
                    need.add(circles.reach[lane], circles.slack[lane]);
                    let corner = walker.step_to(walker.guess);
                    self.links.share(corner);
                    self.corners.push(corner);
                } else if (empty >> lane) & 1 == 1 && circles.reach[lane] > rings.reach() {
                    self.needs_ring = true;
                } else {
                    self.unconfirmed.push(first + lane);
                }
            }
        }
        rings.need = need;
        self.walkers.truncate(count);
    }

    /// Helps the walkers that could not advance.
    fn catch_up(&mut self, field: &mut Field, source: &mut Source) -> Result<(), Doubt> {
        if std::mem::take(&mut self.needs_ring) {
            field.draw_ring(source)?;
            self.links.resize(field.particles.count());
        }
        for index in self.unconfirmed.drain(..) {
            let walker = &mut self.walkers[index];
            let corner = walker.step_to(find_apex(walker.particle, walker.from, field, source)?);
            self.links.resize(field.particles.count());
            self.links.share(corner);
            self.corners.push(corner);
        }
        Ok(())
    }

    /// Takes each walker past the triangles that its particle remembers, and drops those that have come to their end.
    #[inline(always)]
    fn follow_links(&mut self) {
        let walkers = &mut self.walkers[..];
        let mut kept = 0;
        for index in 0..walkers.len() {
            let mut walker = walkers[index];
            for _ in 0..LINKS {
                let known = self.links.recall(walker.particle, walker.from);
                let Some(corner) = known.filter(|_| walker.from != walker.last) else { break };
                self.corners.push(corner);
                walker.from = corner.apex;
            }
            // This is quicker than a branch that cannot be predicted.
            walkers[kept] = walker;
            kept += usize::from(walker.from != walker.last);
        }
        self.walkers.truncate(kept);
    }
}
