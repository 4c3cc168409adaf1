//! Which ChaCha stream serves what.
//!
//! The key spells out (seed, sampler, n, purpose), and the stream number is the block's or
//! the group's. Nothing is hashed or added, so two different uses never share a stream.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::RowId;

/// What a stream is drawn for. The numbers go into ChaCha keys, and must never change.
#[derive(Clone, Copy)]
pub enum Purpose {
    /// The draws of the attempts, with one stream for each block.
    Attempts = 0,
    /// The scramble of the Sobol points, with one stream for each group.
    Scramble = 1,
    /// The sizes of cells and the particles around them, with one stream for each block.
    Surroundings = 2,
    /// The choices made for a picture.
    Picture = 3,
    /// The sizes of cells that are measured without surroundings, with one stream for each block.
    Sizes = 4,
    /// The particles that only shells 2 and up need, with one stream for each block.
    Shells = 5,
    /// Independent cells: stream 0 for their shapes, and 1 for their sizes and orientations.
    Cells = 6,
    /// The sizes of cells for formulas that need no surroundings, with one stream for each block.
    QuantitySizes = 7,
    /// The directions in which formulas see the cells, with one stream for each block.
    Orientations = 8,
}

/// The stream with this number, from its start.
pub fn open(seed: u64, row: RowId, purpose: Purpose, number: u64) -> ChaCha8Rng {
    let words: [u64; 4] = [seed, row.sampler as u64, row.n.into(), purpose as u64];
    let key = std::array::from_fn(|byte| words[byte / 8].to_le_bytes()[byte % 8]);
    let mut stream = ChaCha8Rng::from_seed(key);
    stream.set_stream(number);
    stream
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use rand::Rng;

    use super::*;
    use crate::monte_carlo::sampler::Kind;

    #[test]
    fn neighbouring_seeds_rows_and_blocks_share_no_words() {
        let mut seen = HashSet::new();
        let purposes = [
            Purpose::Attempts,
            Purpose::Scramble,
            Purpose::Surroundings,
            Purpose::Picture,
            Purpose::Sizes,
            Purpose::Shells,
            Purpose::Cells,
            Purpose::QuantitySizes,
            Purpose::Orientations,
        ];
        let rows = (3..6).flat_map(|n| Kind::ALL.map(|sampler| RowId { n, sampler }));
        for row in rows {
            for seed in 0..4 {
                for purpose in purposes {
                    for number in 0..70 {
                        let mut stream = open(seed, row, purpose, number);
                        let all_new = (0..64).all(|_| seen.insert(stream.next_u64()));
                        assert!(all_new, "{row}, seed {seed}, purpose {}, stream {number}", purpose as u64);
                    }
                }
            }
        }
    }
}
