//! Which cells share a side, and which are joined through such sides.

use super::{Effort, Window, room, tiles};
use crate::error::Result;
use crate::math::geometry::Point;

/// The pairs of cells that share a side within the window, in order, each once and with its lower number first.
/// The points are a pattern's distinct ones, in the window's own coordinates.
pub fn neighbours(points: &[Point], window: &Window, effort: Effort) -> Result<Vec<[u32; 2]>> {
    let effort = room::fit(effort, |_| room::BYTES_PER_POINT * points.len())?;
    let mut sides = tiles::sides(points, window, tiles::TILE, effort)?;
    // In a small periodic box, a cell may lie beside itself.
    sides.retain(|[own, other]| own != other);
    for pair in &mut sides {
        pair.sort_unstable();
    }
    sides.sort_unstable();
    // A side that runs along the window's border belongs to only one of its two cells.
    let shared = sides.chunk_by(|a, b| a == b).filter(|repeats| repeats.len() > 1);
    Ok(shared.map(|repeats| repeats[0]).collect())
}

/// For each of `count` cells, the lowest cell to which a chain of these pairs joins it, which may be itself.
pub fn connected(count: u32, pairs: &[[u32; 2]]) -> Result<Vec<u32>> {
    room::check(2 * size_of::<u32>() * count as usize)?;
    let mut parents: Vec<u32> = (0..count).collect();
    for pair in pairs {
        let [first, second] = pair.map(|cell| root(&mut parents, cell));
        parents[first.max(second) as usize] = first.min(second);
    }
    Ok((0..count).map(|cell| root(&mut parents, cell)).collect())
}

/// Follows the parents from a cell to one that is its own, and halves that path on the way.
fn root(parents: &mut [u32], mut cell: u32) -> u32 {
    while parents[cell as usize] != cell {
        let grandparent = parents[parents[cell as usize] as usize];
        parents[cell as usize] = grandparent;
        cell = grandparent;
    }
    cell
}
