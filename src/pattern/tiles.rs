//! The cells of all the points, found tile by tile.
//!
//! Each tile is triangulated alone. A cell whose flower stays within its tile is then right. The others lie along the
//! seams, and each of their neighbours is either one of them or a neighbour within the tile. So one more, small
//! triangulation finds them. The sides of a periodic box are seams too.

use std::sync::{Mutex, PoisonError};

use super::bounds::Bounds;
use super::cell::{LocalCell, Measured};
use super::sites::{Cut, Role, Site, Triangulation, halve};
use super::window::Window;
use super::{Effort, room};
use crate::error::Result;
use crate::math::geometry::{Point, plus};

/// The most points in a tile. Its triangulation fits the cache, and about 5% of its cells are on a seam.
pub const TILE: usize = 1 << 14;
/// The memory of a point allows for one cell in so many to be on a seam.
const USUAL_SEAMS: usize = 12;

/// A rectangle, and all the sites in it.
struct Tile<'a> {
    sites: &'a mut [Site],
    bounds: Bounds,
}

impl<'a> Tile<'a> {
    /// Moves the sites into two halves, or into one whole tile if there are at most `most`.
    fn take_parts(&mut self, most: usize) -> Vec<Tile<'a>> {
        let sites = std::mem::take(&mut self.sites);
        if sites.len() <= most {
            return vec![Tile { sites, bounds: self.bounds }];
        }
        let Cut { axis, at } = halve(sites);
        let mut below = self.bounds;
        below.high[axis] = at;
        let mut above = self.bounds;
        above.low[axis] = at;
        let (first, second) = sites.split_at_mut(sites.len() / 2);
        vec![Tile { sites: first, bounds: below }, Tile { sites: second, bounds: above }]
    }

    /// Halves this again and again, on the threads, until no part has more than `most` sites.
    fn split(self, most: usize, effort: Effort) -> Result<Vec<Tile<'a>>> {
        let mut tiles = vec![self];
        while tiles.iter().any(|tile| tile.sites.len() > most) {
            let shared: Vec<Mutex<Tile>> = tiles.into_iter().map(Mutex::new).collect();
            let parts_of = |index: usize| {
                let mut tile = shared[index].lock().unwrap_or_else(PoisonError::into_inner);
                Ok(tile.take_parts(most))
            };
            tiles = effort.map(shared.len(), parts_of)?.into_iter().flatten().collect();
        }
        Ok(tiles)
    }
}

/// A point whose flower leaves its tile, so that a point of another tile may change its cell.
struct Doubtful {
    number: u32,
    /// The bounds of the flower.
    reach: Bounds,
}

/// What the triangulation of one tile shows.
#[derive(Default)]
struct Found {
    /// The cells that are certain, each with the number of its point.
    cells: Vec<(u32, Measured)>,
    /// For each side of those cells, if sides are listed, the numbers of its own point and of the one across it.
    sides: Vec<[u32; 2]>,
    doubtful: Vec<Doubtful>,
    /// The numbers of the doubtful points' neighbours, with repeats.
    beside: Vec<u32>,
}

/// What all the tiles of a pattern share.
#[derive(Clone, Copy)]
struct Task<'a> {
    points: &'a [Point],
    window: &'a Window,
    /// Whether to list each side, as well as count it.
    lists_sides: bool,
    effort: Effort<'a>,
}

/// Triangulates the sites, and measures each wanted cell whose flower stays within the tile.
fn survey(sites: Vec<Site>, tile: Bounds, task: Task) -> Result<Found> {
    let Task { points, window, lists_sides, effort } = task;
    let triangulation = Triangulation::new(sites, window.border.bounds(), effort)?;
    let mut found = Found::default();
    let mut cell = LocalCell::default();
    let mut neighbours = Vec::new();
    let mut across = Vec::new();
    let rounding = window.rounding(f64::EPSILON);
    for &(number, handle) in &triangulation.wanted {
        effort.check()?;
        neighbours.clear();
        neighbours.extend(triangulation.neighbours(handle).map(|site| site.point));
        cell.set(points[number as usize], &neighbours);
        if tile.surrounds(cell.reach) {
            if lists_sides {
                across.clear();
                across.extend(triangulation.neighbours(handle).map(Site::number));
            }
            let list_side = |side: usize| {
                if let Some(&Some(other)) = across.get(side) {
                    found.sides.push([number, other]);
                }
            };
            found.cells.push((number, cell.measure(window, rounding, list_side)));
        } else {
            found.doubtful.push(Doubtful { number, reach: cell.reach });
            found.beside.extend(triangulation.neighbours(handle).filter_map(Site::number));
        }
    }
    // The lists of all the tiles are kept at once.
    found.cells.shrink_to_fit();
    found.sides.shrink_to_fit();
    found.doubtful.shrink_to_fit();
    found.beside.shrink_to_fit();
    Ok(found)
}

/// The copies of a point that can matter in a periodic box. One to the right does only if the flower leaves on the left.
fn copies(point: Point, reach: Bounds, whole: Bounds) -> impl Iterator<Item = Point> {
    let shifts = move |axis: usize| {
        let period = whole.size()[axis];
        let forward = (reach.low[axis] <= whole.low[axis]).then_some(period);
        let back = (reach.high[axis] >= whole.high[axis]).then_some(-period);
        [Some(0.0), forward, back].into_iter().flatten()
    };
    let all = shifts(0).flat_map(move |x| shifts(1).map(move |y| [x, y]));
    // The first shift is zero, and would give the point itself.
    all.skip(1).map(move |shift| plus(point, shift))
}

/// The sites that decide the doubtful cells: their own points, the periodic copies of those, and their neighbours.
fn seam_sites(found: &[Found], points: &[Point], whole: Bounds) -> Vec<Site> {
    let mut sites = Vec::new();
    let mut is_taken = vec![false; points.len()];
    for &Doubtful { number, reach } in found.iter().flat_map(|found| &found.doubtful) {
        let point = points[number as usize];
        is_taken[number as usize] = true;
        sites.push(Site { point, role: Role::Wanted(number) });
        sites.extend(copies(point, reach, whole).map(|point| Site { point, role: Role::Bounding(number) }));
    }
    for &number in found.iter().flat_map(|found| &found.beside) {
        if !is_taken[number as usize] {
            is_taken[number as usize] = true;
            sites.push(Site { point: points[number as usize], role: Role::Bounding(number) });
        }
    }
    sites
}

/// Fails if the seams need more memory than there is. Points on a line are all on a seam, which few others are.
fn check_room_for_seams(found: &[Found], points: &[Point], whole: Bounds) -> Result<()> {
    let with_copies =
        |point: &Doubtful| 1 + copies(points[point.number as usize], point.reach, whole).count();
    let doubtful: usize = found.iter().flat_map(|found| &found.doubtful).map(with_copies).sum();
    if doubtful <= TILE.max(points.len() / USUAL_SEAMS) {
        return Ok(());
    }
    let beside: usize = found.iter().map(|found| found.beside.len()).sum();
    let certain: usize = found.iter().map(|found| found.cells.len()).sum();
    room::check(room::BYTES_PER_VERTEX * (doubtful + beside.min(certain)))
}

/// Surveys tiles of at most `tile_size` points, and then their seams. Each cell is certain in just one result.
fn survey_all(task: Task, tile_size: usize) -> Result<Vec<Found>> {
    let Task { points, window, effort, .. } = task;
    let whole = if window.periodic { window.border.bounds() } else { Bounds::EVERYTHING };
    let mut sites: Vec<Site> =
        (0..).zip(points).map(|(number, &point)| Site { point, role: Role::Wanted(number) }).collect();
    let tiles = Tile { sites: &mut sites, bounds: whole }.split(tile_size, effort)?;
    let survey_tile = |index: usize| {
        let tile = &tiles[index];
        survey(tile.sites.to_vec(), tile.bounds, task)
    };
    let mut found = effort.map(tiles.len(), survey_tile)?;

    check_room_for_seams(&found, points, whole)?;
    let seams = seam_sites(&found, points, whole);
    found.push(survey(seams, Bounds::EVERYTHING, task)?);
    Ok(found)
}

/// The cell of each point, found in tiles of at most `tile_size` points. The points must be distinct.
/// The result does not depend on the threads.
pub fn cells(points: &[Point], window: &Window, tile_size: usize, effort: Effort) -> Result<Vec<Measured>> {
    let found = survey_all(Task { points, window, lists_sides: false, effort }, tile_size)?;
    let mut cells = vec![Measured::default(); points.len()];
    for (number, cell) in found.into_iter().flat_map(|found| found.cells) {
        cells[number as usize] = cell;
    }
    Ok(cells)
}

/// For each side that `cells` counts, the numbers of its own point and of the one across it.
pub fn sides(points: &[Point], window: &Window, tile_size: usize, effort: Effort) -> Result<Vec<[u32; 2]>> {
    let found = survey_all(Task { points, window, lists_sides: true, effort }, tile_size)?;
    let sides: Vec<Vec<[u32; 2]>> = found.into_iter().map(|found| found.sides).collect();
    Ok(sides.concat())
}
