//! The sign of a grid that the test cannot allow for: one that was turned or bent, or holds only some of the points.
//!
//! On any grid, the offset from a point to its nearest neighbour recurs at other points close by. Elsewhere, offsets
//! may share a length, as with a hard core, or a direction, as along a road. Only on a grid do they share both.

use super::cell::Measured;
use crate::math::geometry::{Point, cross, dot, length, minus, scaled};

/// Two offsets are alike if their lengths differ by less than this share, and their directions by less than this angle.
const ALIKE: f64 = 0.3;
/// Two offsets are the same if they agree this closely. The wider tolerances are for bent grids and for few digits.
const TOLERANCES: [f64; 4] = [0.001, 0.01, 0.03, 0.08];
/// Offsets are close if they differ by less than this many times what would make them the same.
const CLOSE: f64 = 3.0;
/// Between random nodes of a grid, less than this share of the offsets are even in both x and y.
const MOST_EVEN: f64 = 1.0 / 3.0;
/// Offsets must agree at least this many times as often as chance would have it,
const LEAST_EXCESS: f64 = 2.5;
/// and chance must give so many agreements less often than this.
const MOST_CHANCE: f64 = 1e-6;
/// This many of the shortest offsets are all looked at. Of the longer ones, ever fewer are.
const SHORTEST: usize = 1024;
/// Each band of longer offsets ends at this many times the rank at which it starts.
const BAND: usize = 4;
/// A grid that matters makes at least √N of N offsets recur, but no more than this many need be among those looked at.
const ENOUGH: f64 = 100.0;
/// In a crystal, three cells in four differ from the one that they are compared with by less than this share.
/// Those of random nodes differ by more, unless most nodes are taken.
const CRYSTAL_CONTRAST: f64 = 0.25;

/// Offsets that recur too often for chance.
pub struct Repeats {
    /// The length of the shorter ones, which is about the step of the grid.
    pub step: f64,
    /// Whether the points with the same offset also have cells of much the same area, as in a crystal.
    pub have_equal_cells: bool,
}

/// A point and its nearest neighbour.
struct Pair {
    point: Point,
    offset: Point,
    length: f64,
    /// The area of the point's cell.
    area: f64,
}

/// How a pair differs from the nearest one whose offset is alike.
struct Comparison {
    /// The first pair's offset, and its length.
    offset: Point,
    length: f64,
    /// The difference of the offsets, once both lead the same way.
    difference: Point,
    /// The difference of the lengths, as a share of their mean.
    stretch: f64,
    /// The tangent of the angle between the offsets.
    turn: f64,
    /// The difference of the areas, as a share of their mean.
    contrast: f64,
}

impl Repeats {
    /// Looks for recurring offsets among distinct points, which must be sorted by x.
    /// If they are known to lie on a grid with some steps, the repeats that this would give are no sign.
    pub fn find(points: &[Point], cells: &[Measured], known_step: Option<Point>) -> Option<Self> {
        let comparisons = compare_nearby(&choose_pairs(points, cells));
        let fewest = (points.len() as f64).sqrt().min(ENOUGH);
        let is_unexplained = |&tolerance: &f64| {
            known_step.is_none_or(|step| {
                skip_nodes(step, &comparisons) || are_too_many_for_the_grid(step, tolerance, &comparisons)
            })
        };
        let mut tolerances = TOLERANCES.into_iter().filter(is_unexplained);
        tolerances.find_map(|tolerance| Self::within(tolerance, &comparisons, fewest))
    }

    /// The repeats to this tolerance, if there are at least `fewest`, and too many for chance.
    fn within(tolerance: f64, comparisons: &[Comparison], fewest: f64) -> Option<Self> {
        let same_length = || comparisons.iter().filter(|comparison| comparison.stretch < tolerance);
        let same_direction = comparisons.iter().filter(|comparison| comparison.turn < tolerance);
        let same: Vec<&Comparison> = same_length().filter(|comparison| comparison.turn < tolerance).collect();

        let chance = tolerance / ALIKE;
        let is_a_sign = same.len() as f64 >= fewest
            && are_too_many(same.len(), same_length().count(), chance)
            && are_too_many(same.len(), same_direction.count(), chance);
        if !is_a_sign {
            return None;
        }
        let lengths = same.iter().map(|comparison| comparison.length).collect();
        let contrasts = same.iter().map(|comparison| comparison.contrast).collect();
        // The very shortest may agree by chance, and be no part of the grid.
        let step = quantile(lengths, 0.1);
        Some(Self { step, have_equal_cells: quantile(contrasts, 0.75) < CRYSTAL_CONTRAST })
    }
}

impl Pair {
    /// How the other pair differs from this one, if their offsets are alike.
    fn compare(&self, other: &Self) -> Option<Comparison> {
        let stretch = relative_difference(self.length, other.length);
        let along = dot(self.offset, other.offset);
        let turn = (cross(self.offset, other.offset) / along).abs();
        (stretch < ALIKE && turn < ALIKE).then(|| Comparison {
            offset: self.offset,
            length: self.length,
            difference: minus(self.offset, scaled(other.offset, along.signum())),
            stretch,
            turn,
            contrast: relative_difference(self.area, other.area),
        })
    }
}

/// Whether too many offsets are the same, among those that differ by little, for a grid with these steps to be the cause.
fn are_too_many_for_the_grid(step: Point, tolerance: f64, comparisons: &[Comparison]) -> bool {
    let mut close = 0;
    let mut same = 0;
    for &Comparison { length, difference, .. } in comparisons {
        let limits = step.map(|step| (step / 2.0).max(tolerance * length));
        let is_within = |factor: f64| (0..2).all(|axis| difference[axis].abs() < factor * limits[axis]);
        // A short offset is alike to no other on the grid, so it can only be the same.
        if limits.iter().all(|limit| CLOSE * limit < ALIKE * length) {
            close += usize::from(is_within(CLOSE));
            same += usize::from(is_within(1.0));
        }
    }
    // A hard core may fix the length, so only the direction is taken to be free.
    are_too_many(same, close, 1.0 / CLOSE)
}

/// Whether nearly all offsets are even numbers of these steps, as when a part of a grid is shifted by half its step.
/// Such offsets are mostly too short to have close ones.
fn skip_nodes(step: Point, comparisons: &[Comparison]) -> bool {
    let is_even = |offset: Point| (0..2).all(|axis| (offset[axis] / step[axis]).round() % 2.0 == 0.0);
    let even = comparisons.iter().filter(|comparison| is_even(comparison.offset)).count();
    are_too_many(even, comparisons.len(), MOST_EVEN)
}

/// A few thousand pairs at most, sorted by x. The shortest show a fine grid, and the longer ones a coarse grid
/// among exact points.
fn choose_pairs(points: &[Point], cells: &[Measured]) -> Vec<Pair> {
    let offset_of = |number: u32| cells[number as usize].to_nearest.map(f64::from);
    // Two points that are each other's nearest neighbours would otherwise count twice.
    let leads_right = |&number: &u32| offset_of(number) > [0.0, 0.0];
    let with_length = |number: u32| (length(offset_of(number)) as f32, number);
    let mut ranked: Vec<(f32, u32)> = (0..cells.len() as u32).filter(leads_right).map(with_length).collect();

    let mut chosen = Vec::new();
    let mut stride = 1;
    while SHORTEST * stride < ranked.len() {
        stride *= BAND;
    }
    while stride > 1 {
        let start = SHORTEST * stride / BAND;
        ranked.select_nth_unstable_by(start, |a, b| a.0.total_cmp(&b.0));
        chosen.extend(ranked.drain(start..).step_by(stride).map(|(_, number)| number));
        stride /= BAND;
    }
    chosen.extend(ranked.into_iter().map(|(_, number)| number));
    chosen.sort_unstable();

    let pair_of = |number: u32| {
        let offset = offset_of(number);
        Pair {
            point: points[number as usize],
            offset,
            length: length(offset),
            area: cells[number as usize].area,
        }
    };
    chosen.into_iter().map(pair_of).collect()
}

/// Compares each pair with the nearest earlier one whose offset is alike. So no two are compared twice.
fn compare_nearby(pairs: &[Pair]) -> Vec<Comparison> {
    let with_nearest = |(place, pair): (usize, &Pair)| {
        let mut nearest = None;
        let mut least_square = f64::INFINITY;
        for other in pairs[..place].iter().rev() {
            let apart = minus(pair.point, other.point);
            if apart[0] * apart[0] >= least_square {
                break;
            }
            if dot(apart, apart) < least_square
                && let Some(comparison) = pair.compare(other)
            {
                nearest = Some(comparison);
                least_square = dot(apart, apart);
            }
        }
        nearest
    };
    pairs.iter().enumerate().filter_map(with_nearest).collect()
}

fn relative_difference(a: f64, b: f64) -> f64 {
    2.0 * (a - b).abs() / (a + b)
}

/// Whether so many hits are too many for trials that each have this chance, by Chernoff's bound.
fn are_too_many(hits: usize, trials: usize, chance: f64) -> bool {
    let share = hits as f64 / trials as f64;
    let surprise = |count: usize, ratio: f64| if count == 0 { 0.0 } else { count as f64 * libm::log(ratio) };
    let of_hits = surprise(hits, share / chance);
    let of_misses = surprise(trials - hits, (1.0 - share) / (1.0 - chance));
    share >= LEAST_EXCESS * chance && libm::exp(-of_hits - of_misses) < MOST_CHANCE
}

/// The value below which this share of them lie. There must be some.
fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    let place = (share * values.len() as f64) as usize;
    *values.select_nth_unstable_by(place, f64::total_cmp).1
}
