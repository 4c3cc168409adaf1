//! The areas of a pattern's cells, against those of uniform points.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::fitted::Fitted;
use super::shuffle::Shuffle;
use super::uniform::Uniform;
use super::{Effort, Window, room, tiles};
use crate::error::Result;
use crate::law::Quantity;
use crate::law::record::Record;
use crate::math::geometry::Point;

/// One simulation gets a thread for every this many points, so that few large patterns are in memory at once.
const POINTS_PER_THREAD: usize = 64 * tiles::TILE;
/// The memory for what all the simulations know of one point of the pattern.
const BYTES_KEPT_PER_POINT: usize = 32;
/// A cell is small below this share of the mean area. Those of a lattice fall below their mean by rounding alone.
const SMALL: f64 = 1.0 - 1e-6;
/// On a grid, or if all points are held, a simulation can repeat the pattern. Statistics this close are then equal.
const TIE: f64 = 1e-10;

/// What the test needs to know of a pattern.
#[derive(Clone, Copy)]
pub struct Observed<'a> {
    /// The whole area of each cell.
    pub areas: &'a [f64],
    /// The point of each cell, in the window's own coordinates. There are none in a pickle of version 0.1.
    pub points: &'a [Point],
    /// The steps to which x and y were rounded, in the given units.
    pub step: Option<Point>,
    /// The numbers of the points that miss the grid of those steps, in order.
    pub strays: &'a [u32],
}

/// What the test of randomness finds.
pub struct Verdict {
    /// ln(mean area) − mean(ln area), which is 0 if all the areas are equal.
    pub statistic: f64,
    /// The two-sided p-value, from `2 / (simulations + 1)` to 1.
    pub p_value: f64,
    /// Whether the statistic is above that of most uniform patterns.
    pub is_clustered: bool,
    /// The number of points that every simulation leaves where they are.
    pub held: usize,
}

/// How the simulated patterns are made.
enum Model<'a> {
    /// All points are uniform in the window.
    Free,
    OnAGrid(Shuffle<'a>),
    InAFittedWindow(Fitted<'a>),
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

/// ln(mean area) − mean(ln area). It is 0 if all are equal.
fn statistic(areas: &[f64]) -> f64 {
    let mean_area = mean(areas.iter().copied());
    mean(areas.iter().map(|area| libm::log(mean_area / area))).max(0.0)
}

/// Ranks the statistic of a pattern among those of as many uniform points in the same window, and on the same grid
/// if there is one. Each simulation has its own stream, so the threads do not matter.
pub fn test(
    observed: Observed,
    window: &Window,
    simulations: u32,
    seed: u64,
    effort: Effort,
) -> Result<Verdict> {
    let Observed { areas, points, step, strays } = observed;
    let uniform = Uniform::new(&window.border, effort)?;
    let threads_for_one = |threads: usize| (areas.len() / POINTS_PER_THREAD).clamp(1, threads);
    let bytes_for = |threads: usize| {
        let at_once = (threads / threads_for_one(threads)).min(simulations as usize);
        (BYTES_KEPT_PER_POINT + at_once * room::BYTES_PER_POINT) * areas.len()
    };
    let effort = room::fit(effort, bytes_for)?;
    let model = match step {
        Some(step) => Model::OnAGrid(Shuffle::new(points, step, strays, window, effort)?),
        None => Fitted::detect(points, window, effort)?.map_or(Model::Free, Model::InAFittedWindow),
    };

    let within_one = Effort { threads: threads_for_one(effort.threads), ..effort };
    let across_all = Effort { threads: effort.threads / within_one.threads, ..effort };
    let statistic_of = |points: &[Point]| -> Result<f64> {
        let cells = tiles::cells(points, window, tiles::TILE, within_one)?;
        let areas: Vec<f64> = cells.iter().map(|cell| cell.area).collect();
        Ok(statistic(&areas))
    };
    let simulate = |index: usize| {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(index as u64);
        let points = match &model {
            Model::OnAGrid(shuffle) => shuffle.draw(&uniform, &mut random, effort)?,
            Model::InAFittedWindow(fitted) => fitted.draw(&uniform, &mut random, effort)?,
            Model::Free => areas.iter().map(|_| uniform.draw(&mut random)).collect(),
        };
        statistic_of(&points)
    };
    let simulated = across_all.map(simulations as usize, simulate)?;

    let statistic = statistic(areas);
    let ranked = match &model {
        Model::OnAGrid(shuffle) => statistic_of(&shuffle.unmoved())?,
        Model::InAFittedWindow(_) | Model::Free => statistic,
    };
    let tie = if matches!(model, Model::Free) { 0.0 } else { TIE };
    let above = simulated.iter().filter(|&&other| other >= ranked - tie).count();
    let below = simulated.iter().filter(|&&other| other <= ranked + tie).count();
    // The pattern itself counts as one more draw.
    let p_value = 2.0 * (above.min(below) + 1) as f64 / (simulated.len() + 1) as f64;
    let held = match model {
        Model::OnAGrid(shuffle) => shuffle.held.len(),
        Model::InAFittedWindow(fitted) => fitted.held.len(),
        Model::Free => 0,
    };
    Ok(Verdict { statistic, p_value: p_value.min(1.0), is_clustered: above < below, held })
}

/// The x below the mean area at which the share of cells smaller than x most exceeds the law's, or NaN if it nowhere does.
pub fn threshold(areas: &[f64]) -> Result<f64> {
    let law = Record::shipped()?.law(Quantity::Area, None, 1.0)?;
    let mean_area = mean(areas.iter().copied());
    room::check(2 * size_of_val(areas))?;
    let mut small: Vec<f64> = areas.iter().copied().filter(|area| area / mean_area < SMALL).collect();
    small.sort_unstable_by(f64::total_cmp);
    let mut threshold = f64::NAN;
    let mut largest_excess = 0.0;
    for (count, area) in (1..).zip(small) {
        let excess = f64::from(count) / areas.len() as f64 - law.cdf(area / mean_area);
        if excess > largest_excess {
            // This cell itself must be smaller than the threshold.
            threshold = area.next_up();
            largest_excess = excess;
        }
    }
    Ok(threshold)
}
