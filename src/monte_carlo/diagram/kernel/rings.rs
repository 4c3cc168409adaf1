//! Draws the reference's Poisson points from the same words, in vectors.

use std::f64::consts::{FRAC_1_PI, FRAC_PI_2, PI};

use fearless_simd::prelude::*;
use fearless_simd::u32x16;

use super::flower::support;
use super::outline::Outline;
use super::particles::{Id, Particles};
use super::tape::Tape;
use super::{Doubt, ROUNDING, larger};
use crate::math::elementary::{MANTISSA_BITS, direction, ln};
use crate::math::lanes::{Bits, Floats, LANES, Native, splat};
use crate::monte_carlo::diagram::survey::{MARGIN, RING_WIDTH};
use crate::monte_carlo::sampler::shape::Shape;

/// A uniform variate takes two words.
const WORDS_PER_VARIATE: usize = 2;
/// One variate gives a point's distance, and the next its angle.
const WORDS_PER_POINT: usize = 2 * WORDS_PER_VARIATE;

/// The leading 52 bits of a variate, as a number in [1, 2).
#[inline(always)]
fn one_plus_variate<S: Simd>(words: Bits<S>) -> Floats<S> {
    (words >> (u64::BITS - MANTISSA_BITS) | 1f64.to_bits()).bitcast()
}

/// 1 − u, exactly. The variates u of `rand` have 53 bits.
#[inline(always)]
fn one_minus_variate<S: Simd>(words: Bits<S>) -> Floats<S> {
    const LAST_BIT: u64 = 1 << (u64::BITS - f64::MANTISSA_DIGITS);
    // The last bit is worth 2⁻⁵³ in the variate, and 2⁻⁴¹ where it stands.
    const SCALE: f64 = 0.5 / LAST_BIT as f64;
    let one_plus_last_bit: Floats<S> = (words & LAST_BIT | 1f64.to_bits()).bitcast();
    one_plus_last_bit.mul_add(-SCALE, (2.0 + SCALE) - one_plus_variate(words))
}

/// In each lane, the sum of the lanes up to it.
#[inline(always)]
fn running_sums<S: Simd>(values: Floats<S>) -> Floats<S> {
    let pairs = values + values.shift_elements_right::<1>(0.0);
    let fours = pairs + pairs.shift_elements_right::<2>(0.0);
    fours + fours.shift_elements_right::<4>(0.0)
}

/// What the points around a cell are drawn from.
pub struct Source<'a> {
    pub shape: &'a Shape,
    pub tape: &'a mut Tape,
}

/// Where a ring ends, in the plane and on the tape.
#[derive(Clone, Copy)]
struct End {
    reach: f64,
    place: usize,
}

/// How far some circles reach from the origin.
#[derive(Clone, Copy, Default)]
pub struct Need {
    reach: f64,
    /// The most by which the reference's value can differ.
    slack: f64,
}

impl Need {
    #[inline(always)]
    pub fn add(&mut self, reach: f64, slack: f64) {
        self.reach = larger(self.reach, reach);
        self.slack = larger(self.slack, slack);
    }
}

/// Unit-density Poisson points outside a flower, nearest first.
#[derive(Default)]
pub struct Rings {
    /// How far the circles of the triangles so far reach.
    pub need: Need,
    /// The flower lies within this distance.
    flower_reach: f64,
    /// Every point within this distance has been drawn.
    reach: f64,
    /// Where the next ring will end.
    next_reach: f64,
    /// The ends at which the reference might stop.
    ends: Vec<End>,
    /// The squared distances of points that are being drawn. The list may be longer.
    squares: Vec<f64>,
    /// Their angles, in turns from 1 to 2.
    angles: Vec<f64>,
}

impl Rings {
    pub fn start(&mut self, outline: &Outline) {
        self.need = Need::default();
        self.flower_reach = outline.flower_reach;
        // The flower covers the disc out to the nearest first neighbour.
        self.reach = outline.nearest_neighbour;
        self.next_reach = outline.farthest_neighbour + MARGIN;
        self.ends.clear();
    }

    pub fn reach(&self) -> f64 {
        self.reach
    }

    /// Draws rings until they reach beyond this distance.
    #[inline(always)]
    pub fn draw_past<S: Simd>(
        &mut self,
        simd: S,
        distance: f64,
        source: &mut Source,
        particles: &mut Particles,
    ) -> Result<(), Doubt> {
        let mut count = 0;
        while self.reach <= distance {
            count = self.draw_ring(simd, count, source.tape)?;
        }
        self.place_points(simd, count, source.shape, particles)
    }

    /// Squared distances that differ by less than this may compare otherwise in the reference.
    fn blur(&self) -> f64 {
        4.0 * ROUNDING * self.reach * (self.reach + self.flower_reach)
    }

    /// Adds one ring's squares and angles to the first `count`, and returns the new count.
    #[inline(always)]
    fn draw_ring<S: Simd>(&mut self, simd: S, mut count: usize, tape: &mut Tape) -> Result<usize, Doubt> {
        let limit = self.next_reach * self.next_reach;
        let mut last_square = self.reach * self.reach;
        let mut nearest_miss = splat(simd, f64::MAX);
        loop {
            let words = tape.peek::<{ LANES * WORDS_PER_POINT }>();
            let (first, second) = words.split_at(words.len() / 2);
            let first: Bits<S> = u32x16::from_slice(simd, first).bitcast();
            let second: Bits<S> = u32x16::from_slice(simd, second).bitcast();
            let (for_distance, for_angle) = first.deinterleave(second);
            // The area between one point's circle and the next is an exponential variate.
            let squares = running_sums(ln(one_minus_variate(for_distance))).mul_add(-FRAC_1_PI, last_square);
            if self.squares.len() < count + 2 * LANES {
                self.make_room(count)?;
            }
            squares.store_slice(&mut self.squares[count..][..LANES]);
            one_plus_variate(for_angle).store_slice(&mut self.angles[count..][..LANES]);
            nearest_miss = nearest_miss.min((squares - limit).abs());

            let in_ring = squares.simd_le(limit).to_bitmask().count_ones() as usize;
            if in_ring < LANES {
                count += in_ring;
                // The variate that overshoots is spent, but has no angle.
                tape.skip(in_ring * WORDS_PER_POINT + WORDS_PER_VARIATE);
                break;
            }
            count += LANES;
            tape.skip(LANES * WORDS_PER_POINT);
            last_square = squares[LANES - 1];
        }
        self.reach = self.next_reach;
        self.next_reach += RING_WIDTH;
        self.ends.push(End { reach: self.reach, place: tape.place() });
        if nearest_miss.simd_gt(self.blur()).all_true() { Ok(count) } else { Err(Doubt) }
    }

    #[cold]
    fn make_room(&mut self, count: usize) -> Result<(), Doubt> {
        self.squares.resize(2 * (count + LANES), 0.0);
        self.angles.resize(2 * (count + LANES), 0.0);
        if count < Id::MAX.into() { Ok(()) } else { Err(Doubt) }
    }

    /// Makes particles of those of the first `count` squares and angles that lie outside the flower.
    #[inline(always)]
    fn place_points<S: Simd>(
        &self,
        simd: S,
        count: usize,
        shape: &Shape,
        particles: &mut Particles,
    ) -> Result<(), Doubt> {
        let mut room = particles.room_for(count)?;
        let width = Native::<S>::LEN;
        let end = count.next_multiple_of(width);
        let flower_square = self.flower_reach * self.flower_reach;
        let mut left = Native::<S>::from_fn(simd, |lane| (count as u32 as f64) - lane as f64);
        let mut nearest_miss = Native::<S>::splat(simd, f64::MAX);
        for (squares, angles) in
            self.squares[..end].chunks_exact(width).zip(self.angles[..end].chunks_exact(width))
        {
            let may_meet_flower = squares[0] < flower_square;
            let squares = Native::<S>::from_slice(simd, squares);
            let angles = Native::<S>::from_slice(simd, angles);
            let points = direction(angles.mul_sub(PI, 3.0 * FRAC_PI_2)) * squares.sqrt();
            let mut kept = left.simd_gt(0.0);
            left -= width as f64;
            if may_meet_flower {
                let beyond_flower = support(simd, shape, points).mul_add(-2.0, squares);
                nearest_miss = kept.select(nearest_miss.min(beyond_flower.abs()), nearest_miss);
                kept &= beyond_flower.simd_gt(0.0);
            }
            room.add::<S>(points, kept);
        }
        if nearest_miss.simd_gt(self.blur()).all_true() { Ok(()) } else { Err(Doubt) }
    }

    /// Takes back the rings that the reference would not have drawn. Later ones may come from another tape.
    pub fn take_back(&mut self, tape: &mut Tape) -> Result<(), Doubt> {
        let need = self.need;
        let too_short = self.ends.iter().filter(|end| end.reach < need.reach - need.slack).count();
        let end = *self.ends.get(too_short).filter(|end| end.reach > need.reach + need.slack).ok_or(Doubt)?;
        tape.rewind_to(end.place);
        self.reach = end.reach;
        self.next_reach = end.reach + RING_WIDTH;
        self.ends.clear();
        self.ends.push(End { reach: end.reach, place: 0 });
        Ok(())
    }
}
