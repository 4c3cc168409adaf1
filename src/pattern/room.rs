//! Asking beforehand for the memory that some work will take, since an allocation that fails aborts the process.

use std::hint::black_box;

use super::Effort;
use crate::error::{Error, Result};
use crate::support::threads::how_many_fit;

/// The most that one point takes while the cells or their sides are found, apart from the seams of the tiles.
pub const BYTES_PER_POINT: usize = 160;
/// The most that one point or corner takes in a triangulation, with all that is made of that.
pub const BYTES_PER_VERTEX: usize = 400;

const MEGABYTE: usize = 1_000_000;
/// Less than this is not worth asking for.
const ALWAYS_FITS: usize = 2 * MEGABYTE;
/// The allocator takes addresses in steps of up to this many bytes, so it may need that much more.
const MOST_SLACK: usize = 70 * MEGABYTE;

/// Fails unless there is room for so many more bytes. No other thread of the work may be running, because the
/// question itself takes the room for a moment.
pub fn check(bytes: usize) -> Result<()> {
    reserve(bytes).map(drop)
}

/// The effort with as many of its threads as there is room for. `bytes` is what a number of threads would take.
pub fn fit(effort: Effort, bytes: impl Fn(usize) -> usize) -> Result<Effort> {
    let has_room_for = |&threads: &usize| {
        let others = threads - 1;
        reserve(bytes(threads)).is_ok_and(|_held| how_many_fit(others) == others)
    };
    // Halving keeps the search short, however many threads were asked for.
    let halves = std::iter::successors(Some(effort.threads), |threads| Some(threads / 2));
    match halves.take_while(|&threads| threads > 1).find(has_room_for) {
        Some(threads) => Ok(Effort { threads, ..effort }),
        None => check(bytes(1)).map(|()| Effort { threads: 1, ..effort }),
    }
}

/// Takes the addresses for so many bytes, but touches no memory.
fn reserve(bytes: usize) -> Result<Vec<u8>> {
    let mut room = Vec::new();
    let with_slack = bytes + bytes.min(MOST_SLACK);
    if bytes > ALWAYS_FITS && black_box(&mut room).try_reserve_exact(with_slack).is_err() {
        return Err(Error::Memory(format!(
            "this needs about {} MB, which is more than this process may still use",
            with_slack / MEGABYTE
        )));
    }
    Ok(room)
}
