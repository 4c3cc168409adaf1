//! Scrambled Sobol points with 64-bit indices and digits, eight points at a time.
//!
//! The direction numbers are Joe and Kuo's. Coordinates are held with their bits reversed,
//! so that carries run from coarse digits to fine ones: a hash of multiplications and
//! additions is then a nested scramble (Laine and Karras 2011; Burley 2020).

use std::array::from_fn;

use fearless_simd::prelude::*;
use once_cell::race::OnceBox;
use rand::Rng;
use sobol::params::JoeKuoD6;

use super::elementary::MANTISSA_BITS;
use super::lanes::{Bits, Floats, LANES};

/// The most coordinates that a point can have.
pub const MAX_DIMENSIONS: usize = 1000;
/// The low bits of a point's index, which number its lane. The others number its batch.
const LANE_BITS: usize = LANES.ilog2() as usize;
/// The bits of an `f64` that lie above its mantissa.
const SIGN_AND_EXPONENT_BITS: u32 = u64::BITS - MANTISSA_BITS;

/// For each dimension, the 64 direction numbers with their bits reversed.
fn all_directions() -> &'static [Vec<u64>] {
    static ALL: OnceBox<Vec<Vec<u64>>> = OnceBox::new();
    ALL.get_or_init(|| {
        let mut all =
            sobol::Sobol::<u64>::init_direction_vals::<u32>(MAX_DIMENSIONS, 64, &JoeKuoD6::standard());
        for word in all.iter_mut().flatten() {
            *word = word.reverse_bits();
        }
        Box::new(all)
    })
}

/// The sum, without carries, of the directions that the bits of `index` pick.
fn combine(directions: &[u64], index: u64) -> u64 {
    let used = (u64::BITS - index.leading_zeros()) as usize;
    (0..used).fold(0, |sum, bit| sum ^ (directions[bit] * ((index >> bit) & 1)))
}

/// The Gray code, in which consecutive numbers differ in one bit.
fn gray_code(number: u64) -> u64 {
    number ^ (number >> 1)
}

/// The random numbers that choose one dimension's nested scramble.
struct Keys {
    first_addend: u64,
    /// Odd, so that multiplying by it is one-to-one.
    factor: u64,
    second_addend: u64,
}

impl Keys {
    fn draw(random: &mut impl Rng) -> Self {
        let first_addend = random.next_u64();
        let factor = random.next_u64() | 1;
        let second_addend = random.next_u64();
        Self { first_addend, factor, second_addend }
    }
}

/// One dimension of a [`Sobol`] walk.
struct Coordinate {
    /// The current eight points, unscrambled and with their bits reversed.
    points: [u64; LANES],
    keys: Keys,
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
            let steps = &directions[LANE_BITS..];
            let base = combine(steps, gray_code(batch));
            Coordinate {
                points: from_fn(|lane| base ^ combine(directions, lane as u64)),
                keys: Keys::draw(keys),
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
        x = (x + keys.first_addend) * keys.factor;
        x ^= x * 0xbf58_476d_1ce4_e5ba;
        x += keys.second_addend;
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
/// The scramble is applied once, to the direction numbers, so that a coordinate costs one XOR.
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
    /// A walk of `count` points from `first`, a multiple of eight. The scramble is drawn from `keys`.
    pub fn new(dimensions: usize, first: u64, count: u64, keys: &mut impl Rng) -> Self {
        // All of a mantissa but its last bit, which centres the points.
        const DIGITS: u64 = (1 << MANTISSA_BITS) - 2;
        const FIRST_DIGIT: u64 = 1 << (MANTISSA_BITS - 1);
        let batch = first / LANES as u64;
        let last_batch = (first + count - 1) / LANES as u64;
        let changing_bits = (u64::BITS - (batch ^ last_batch).leading_zeros()) as usize;
        let mut walk =
            Self { lanes: Vec::new(), bases: Vec::new(), steps: vec![0; changing_bits * dimensions], batch };
        for (dimension, directions) in all_directions()[..dimensions].iter().enumerate() {
            // Each column of the triangular matrix is the one before, moved down a digit.
            let column = (keys.next_u64() >> SIGN_AND_EXPONENT_BITS) | FIRST_DIGIT;
            let shift = keys.next_u64() & DIGITS;
            let scramble = |mut digits: u64| {
                let mut sum = 0;
                while digits != 0 {
                    sum ^= column >> digits.trailing_zeros();
                    digits &= digits - 1;
                }
                sum & DIGITS
            };
            let of_lanes: [u64; LANE_BITS] = from_fn(|bit| scramble(directions[bit]));
            let of_batches = &directions[LANE_BITS..];
            walk.lanes.push(from_fn(|lane| combine(&of_lanes, lane as u64) | 1f64.to_bits() | 1));
            walk.bases.push(scramble(combine(of_batches, gray_code(batch))) ^ shift);
            for (bit, &direction) in of_batches[..changing_bits].iter().enumerate() {
                walk.steps[bit * dimensions + dimension] = scramble(direction);
            }
        }
        walk
    }

    /// One coordinate of the current eight points, as floats between 1 and 2.
    #[inline(always)]
    pub fn coordinate<S: Simd>(&self, simd: S, dimension: usize) -> Floats<S> {
        (Bits::load_array_ref(simd, &self.lanes[dimension]) ^ self.bases[dimension]).bitcast()
    }

    /// One coordinate of the current eight points, as fractions of 2⁶⁴.
    #[inline(always)]
    pub fn coordinate_bits<S: Simd>(&self, simd: S, dimension: usize) -> Bits<S> {
        self.coordinate(simd, dimension).bitcast::<Bits<S>>() << SIGN_AND_EXPONENT_BITS
    }

    /// Moves to the next eight points, if there are any.
    #[inline(always)]
    pub fn advance(&mut self) {
        self.batch += 1;
        let bit = self.batch.trailing_zeros() as usize;
        let steps = self.steps.get(bit * self.bases.len()..).unwrap_or_default();
        for (base, step) in self.bases.iter_mut().zip(steps) {
            *base ^= step;
        }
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
            found.extend(sobol.coordinate_bits(simd, dimension).to_array());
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
            let x = points(first, 1024, 0);
            let y = points(first, 1024, 1);
            for bits in 1..10 {
                let boxes: BTreeSet<_> =
                    x.iter().zip(&y).map(|(x, y)| (x >> (64 - bits), y >> (54 + bits))).collect();
                assert_eq!(boxes.len(), 1024, "from point {first}, with {bits} bits of x");
            }
            let slots: BTreeSet<_> = points(first, 1024, 999).iter().map(|x| x >> 54).collect();
            assert_eq!(slots.len(), 1024, "from point {first}");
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
