//! Scrambled Sobol points with 64-bit indices and digits, eight points at a time.
//!
//! The direction numbers are Joe and Kuo's. Coordinates are held with their bits reversed,
//! so that carries run from coarse digits to fine ones: a hash of multiplications and
//! additions is then a nested scramble (Laine and Karras 2011; Burley 2020).

use once_cell::race::OnceBox;
use std::array::from_fn;

use fearless_simd::prelude::*;
use rand::Rng;
use sobol::params::JoeKuoD6;

use super::lanes::{Bits, Floats, LANES};

pub const MAX_DIMENSIONS: usize = 1000;

fn all_directions() -> &'static [Vec<u64>] {
    static ALL: OnceBox<Vec<Vec<u64>>> = OnceBox::new();
    ALL.get_or_init(|| {
        let mut all =
            sobol::Sobol::<u64>::init_direction_vals::<u32>(MAX_DIMENSIONS, 64, &JoeKuoD6::standard());
        all.iter_mut().flatten().for_each(|word| *word = word.reverse_bits());
        Box::new(all)
    })
}

/// The sum, without carries, of the directions that the bits of `index` pick.
fn combine(directions: &[u64], index: u64) -> u64 {
    let used = (u64::BITS - index.leading_zeros()) as usize;
    (0..used).fold(0, |sum, bit| sum ^ (directions[bit] * (index >> bit & 1)))
}

struct Coordinate {
    points: [u64; LANES],
    keys: [u64; 3],
    /// Directions of the index's bits above those that number the lanes.
    steps: &'static [u64],
}

/// A walk along one scrambled sequence. Each point on its own is exactly uniform.
pub struct Sobol {
    coordinates: Vec<Coordinate>,
    batch: u64,
}

impl Sobol {
    /// Starts at point `first`, a multiple of eight. The scramble is drawn from `keys`.
    pub fn new(dimensions: usize, first: u64, keys: &mut impl Rng) -> Self {
        let batch = first / LANES as u64;
        let start = |directions: &'static Vec<u64>| {
            let steps = &directions[3..];
            let base = combine(steps, batch ^ (batch >> 1));
            Coordinate {
                points: from_fn(|lane| base ^ combine(directions, lane as u64)),
                keys: [keys.next_u64(), keys.next_u64() | 1, keys.next_u64()],
                steps,
            }
        };
        Self { coordinates: all_directions()[..dimensions].iter().map(start).collect(), batch }
    }

    /// One coordinate of the current eight points, as fractions of 2⁶⁴.
    #[inline(always)]
    pub fn coordinate<S: Simd>(&self, simd: S, dimension: usize) -> Bits<S> {
        let Coordinate { points, keys, .. } = &self.coordinates[dimension];
        let mut x = Bits::load_array_ref(simd, points);
        // Each step is one-to-one, so adding a uniform key makes the result uniform.
        x ^= x * 0x9e37_79b9_7f4a_7c16;
        x = (x + keys[0]) * keys[1];
        x ^= x * 0xbf58_476d_1ce4_e5ba;
        x += keys[2];
        x ^= x * 0x94d0_49bb_1331_11ec;
        x.reverse_bits()
    }

    /// Moves to the next eight points, in Gray-code order.
    #[inline(always)]
    pub fn advance<S: Simd>(&mut self, simd: S) {
        self.batch += 1;
        let bit = self.batch.trailing_zeros() as usize;
        for Coordinate { points, steps, .. } in &mut self.coordinates {
            (Bits::load_array_ref(simd, points) ^ steps[bit]).store_array(points);
        }
    }
}

/// A walk like [`Sobol`]'s, with a linear scramble and a digital shift (Tezuka and Faure 2003).
/// It is applied once, to the direction numbers, so that a coordinate costs one XOR.
pub struct LinearSobol {
    /// For each dimension, what the lanes add. It has the exponent of 1, and a last bit that centres the points.
    lanes: Vec<[u64; LANES]>,
    /// For each dimension, what the batch adds.
    bases: Vec<u64>,
    /// The scrambled directions of the batch's bits, for all dimensions in turn.
    steps: Vec<u64>,
    batch: u64,
}

impl LinearSobol {
    /// For `count` points from `first`, a multiple of eight. The scramble is drawn from `keys`.
    pub fn new(dimensions: usize, first: u64, count: u64, keys: &mut impl Rng) -> Self {
        const DIGITS: u64 = (1 << 52) - 2;
        let (batch, last) = (first / LANES as u64, (first + count - 1) / LANES as u64);
        let bits = (u64::BITS - (batch ^ last).leading_zeros()) as usize;
        let mut walk =
            Self { lanes: Vec::new(), bases: Vec::new(), steps: vec![0; bits * dimensions], batch };
        for (dimension, directions) in all_directions()[..dimensions].iter().enumerate() {
            // Each column of the triangular matrix is the one before, moved down a digit.
            let (column, shift) = (keys.next_u64() >> 12 | 1 << 51, keys.next_u64());
            let scramble = |mut digits: u64| {
                let mut sum = 0;
                while digits != 0 {
                    sum ^= column >> digits.trailing_zeros();
                    digits &= digits - 1;
                }
                sum & DIGITS
            };
            let low: [u64; 3] = from_fn(|bit| scramble(directions[bit]));
            walk.lanes.push(from_fn(|lane| combine(&low, lane as u64) | 1f64.to_bits() | 1));
            walk.bases.push(scramble(combine(&directions[3..], batch ^ (batch >> 1))) ^ (shift & DIGITS));
            (0..bits)
                .for_each(|bit| walk.steps[bit * dimensions + dimension] = scramble(directions[3 + bit]));
        }
        walk
    }

    /// One coordinate of the current eight points, as floats between 1 and 2.
    #[inline(always)]
    pub fn coordinate<S: Simd>(&self, simd: S, dimension: usize) -> Floats<S> {
        (Bits::load_array_ref(simd, &self.lanes[dimension]) ^ self.bases[dimension]).bitcast()
    }

    /// Moves to the next eight points, if there are any.
    #[inline(always)]
    pub fn advance(&mut self) {
        self.batch += 1;
        let steps =
            self.steps.get(self.batch.trailing_zeros() as usize * self.bases.len()..).unwrap_or_default();
        self.bases.iter_mut().zip(steps).for_each(|(base, step)| *base ^= step);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use fearless_simd::{Level, dispatch};
    use rand::SeedableRng;
    use rand_chacha::ChaCha8Rng;

    use super::*;

    fn points(first: u64, count: usize, dimension: usize) -> Vec<u64> {
        let mut sobol = Sobol::new(dimension + 1, first, &mut ChaCha8Rng::seed_from_u64(1));
        let mut found = Vec::new();
        dispatch!(Level::new(), simd => while found.len() < count {
            found.extend(sobol.coordinate(simd, dimension).to_array());
            sobol.advance(simd);
        });
        found
    }

    fn linear_points(first: u64, count: usize, dimension: usize) -> Vec<u64> {
        let mut sobol =
            LinearSobol::new(dimension + 1, first, count as u64, &mut ChaCha8Rng::seed_from_u64(1));
        let mut found = Vec::new();
        dispatch!(Level::new(), simd => while found.len() < count {
            found.extend((sobol.coordinate(simd, dimension).to_bits() << 12).to_array());
            sobol.advance();
        });
        found
    }

    type Walk = fn(u64, usize, usize) -> Vec<u64>;
    const WALKS: [Walk; 2] = [points, linear_points];

    #[test]
    fn aligned_runs_fill_every_box_once_even_past_2_to_the_32() {
        for (first, points) in
            [0, 1024, 1 << 32, 5 << 50].into_iter().flat_map(|first| WALKS.map(|walk| (first, walk)))
        {
            let (x, y) = (points(first, 1024, 0), points(first, 1024, 1));
            for bits in 1..10 {
                let boxes: BTreeSet<_> =
                    x.iter().zip(&y).map(|(x, y)| (x >> (64 - bits), y >> (54 + bits))).collect();
                assert_eq!(boxes.len(), 1024);
            }
            let slots: BTreeSet<_> = points(first, 1024, 999).iter().map(|x| x >> 54).collect();
            assert_eq!(slots.len(), 1024);
        }
    }

    #[test]
    fn jumping_equals_walking_and_nothing_repeats_at_2_to_the_32() {
        for points in WALKS {
            let walked = points((1 << 32) - 64, 128, 7);
            assert_eq!(walked[64..], points(1 << 32, 64, 7));
            let distinct: BTreeSet<_> = walked.into_iter().chain(points(0, 128, 7)).collect();
            assert_eq!(distinct.len(), 256);
        }
    }
}
