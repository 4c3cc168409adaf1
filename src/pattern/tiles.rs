//! The cells of all the points, found tile by tile.
//!
//! Each tile is triangulated alone. A cell whose flower stays within its tile is then right. The others lie along the
//! seams, and each of their neighbours is either one of them or a neighbour within the tile. So one more, small
//! triangulation finds them. The sides of a periodic box are seams too.

use super::Effort;
use super::bounds::Bounds;
use super::cell::{Cell, Measured};
use super::sites::{Site, Triangulation, halve};
use super::window::Window;
use crate::error::Result;
use crate::math::geometry::{Point, plus};

/// The most points in a tile. Its triangulation fits the cache, and about 5% of its cells are on a seam.
pub const TILE: usize = 1 << 14;

fn split<'a>(sites: &'a mut [Site], bounds: Bounds, most: usize, tiles: &mut Vec<(&'a [Site], Bounds)>) {
    if sites.len() <= most {
        return tiles.push((sites, bounds));
    }
    let (axis, cut) = halve(sites);
    let (mut below, mut above) = (bounds, bounds);
    (below.high[axis], above.low[axis]) = (cut, cut);
    let (first, second) = sites.split_at_mut(sites.len() / 2);
    split(first, below, most, tiles);
    split(second, above, most, tiles);
}

#[derive(Default)]
struct Found {
    cells: Vec<(u32, Measured)>,
    /// The points whose cells are still in doubt, with the bounds of their flowers.
    doubtful: Vec<(u32, Bounds)>,
    /// The neighbours of those.
    beside: Vec<u32>,
}

fn survey(
    sites: Vec<Site>,
    tile: Bounds,
    points: &[Point],
    window: &Window,
    effort: Effort,
) -> Result<Found> {
    let triangulation = Triangulation::new(sites, window.outline.bounds(), effort)?;
    let (mut found, mut cell, mut neighbours) = (Found::default(), Cell::default(), Vec::new());
    let rounding = window.rounding(f64::EPSILON);
    for &(number, handle) in &triangulation.wanted {
        effort.check()?;
        neighbours.clear();
        neighbours.extend(triangulation.neighbours(handle).map(|site| site.point));
        cell.set(points[number as usize], &neighbours);
        if tile.surrounds(cell.reach) {
            found.cells.push((number, cell.measure(window, rounding)));
        } else {
            found.doubtful.push((number, cell.reach));
            found.beside.extend(triangulation.neighbours(handle).filter_map(|site| site.number));
        }
    }
    Ok(found)
}

/// The copies of a point that can matter in a periodic box. One to the right does only if the flower leaves on the left.
fn copies(point: Point, reach: Bounds, cell: Bounds) -> impl Iterator<Item = Site> {
    let shifts = move |axis: usize| {
        let forward = (reach.low[axis] <= cell.low[axis]).then_some(cell.size()[axis]);
        let back = (reach.high[axis] >= cell.high[axis]).then_some(-cell.size()[axis]);
        [Some(0.0), forward, back].into_iter().flatten()
    };
    let all = shifts(0).flat_map(move |x| shifts(1).map(move |y| [x, y]));
    all.skip(1).map(move |shift| Site { point: plus(point, shift), number: None })
}

/// The points must be distinct. The result does not depend on the threads.
pub fn cells(points: &[Point], window: &Window, tile: usize, effort: Effort) -> Result<Vec<Measured>> {
    let whole = if window.periodic { window.outline.bounds() } else { Bounds::EVERYTHING };
    let mut sites: Vec<Site> =
        (0..).zip(points).map(|(number, &point)| Site { point, number: Some(number) }).collect();
    let mut tiles = Vec::new();
    split(&mut sites, whole, tile, &mut tiles);
    let mut found = effort
        .map(tiles.len(), |index| survey(tiles[index].0.to_vec(), tiles[index].1, points, window, effort))?;

    let (mut seams, mut is_taken) = (Vec::new(), vec![false; points.len()]);
    for &(number, reach) in found.iter().flat_map(|found| &found.doubtful) {
        let point = points[number as usize];
        is_taken[number as usize] = true;
        seams.push(Site { point, number: Some(number) });
        seams.extend(copies(point, reach, whole));
    }
    for &number in found.iter().flat_map(|found| &found.beside) {
        if !std::mem::replace(&mut is_taken[number as usize], true) {
            seams.push(Site { point: points[number as usize], number: None });
        }
    }
    found.push(survey(seams, Bounds::EVERYTHING, points, window, effort)?);

    let mut cells = vec![Measured::default(); points.len()];
    for (number, cell) in found.into_iter().flat_map(|found| found.cells) {
        cells[number as usize] = cell;
    }
    Ok(cells)
}
