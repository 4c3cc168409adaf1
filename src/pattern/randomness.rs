//! The areas of a pattern's cells, against those of uniform points.

use std::sync::atomic::AtomicBool;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::uniform::Uniform;
use super::{Effort, Window, tiles};
use crate::error::Result;
use crate::law::Quantity;
use crate::law::record::Record;

pub struct Verdict {
    pub statistic: f64,
    /// Two-sided.
    pub p_value: f64,
    /// Whether the statistic is above that of most uniform patterns.
    pub is_clustered: bool,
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

/// Ranks the statistic of these areas among those of as many uniform points in the same window.
/// Each simulation has its own stream, so the threads do not matter.
pub fn test(
    areas: &[f64],
    window: &Window,
    simulations: u32,
    seed: u64,
    stop: &AtomicBool,
) -> Result<Verdict> {
    let (uniform, all) = (Uniform::new(&window.outline)?, Effort::on_all_cores(stop));
    // Large patterns share out their tiles instead, so that few are in memory at once.
    let each = Effort { threads: (areas.len() / (64 * tiles::TILE)).clamp(1, all.threads), stop };
    let simulate = |index: usize| {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(index as u64);
        let points: Vec<_> = areas.iter().map(|_| uniform.draw(&mut random)).collect();
        let cells = tiles::cells(&points, window, tiles::TILE, each)?;
        Ok(statistic(&cells.iter().map(|cell| cell.area).collect::<Vec<f64>>()))
    };
    let simulated =
        Effort { threads: all.threads / each.threads, stop }.map(simulations as usize, simulate)?;

    let statistic = statistic(areas);
    let above = simulated.iter().filter(|&&other| other >= statistic).count();
    let below = simulated.iter().filter(|&&other| other <= statistic).count();
    let p_value = 2.0 * (above.min(below) + 1) as f64 / (simulated.len() + 1) as f64;
    Ok(Verdict { statistic, p_value: p_value.min(1.0), is_clustered: above < below })
}

/// The x below the mean area at which the share of cells smaller than x most exceeds the law's, or NaN if it nowhere does.
pub fn threshold(areas: &[f64]) -> Result<f64> {
    let (law, mean_area) = (Record::shipped()?.law(Quantity::Area, None, 1.0)?, mean(areas.iter().copied()));
    // The cells of a lattice fall below their mean by rounding alone.
    let mut small: Vec<f64> = areas.iter().copied().filter(|area| area / mean_area < 1.0 - 1e-6).collect();
    small.sort_unstable_by(f64::total_cmp);
    let (mut threshold, mut largest_excess) = (f64::NAN, 0.0);
    for (count, area) in (1..).zip(small) {
        let excess = f64::from(count) / areas.len() as f64 - law.cdf(area / mean_area);
        if excess > largest_excess {
            (threshold, largest_excess) = (area.next_up(), excess);
        }
    }
    Ok(threshold)
}
