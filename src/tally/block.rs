//! The floating-point sums of one block, which one thread makes in one fixed order.

use super::{FULL_WIDTH, Sum, Tally, histogram, to_fixed};
use crate::diagram::Neighbours;
use crate::math::lanes::LANES;
use crate::sampler::{Block, Outcome};

pub struct BlockSums {
    sums: [[f64; LANES]; FULL_WIDTH],
    squared_weight: [f64; LANES],
    largest_weight: [f64; LANES],
    histogram: [u32; histogram::SLOTS],
}

impl BlockSums {
    pub fn new() -> Self {
        Self {
            sums: [[0.0; LANES]; FULL_WIDTH],
            squared_weight: [0.0; LANES],
            largest_weight: [0.0; LANES],
            histogram: [0; histogram::SLOTS],
        }
    }

    pub fn add(&mut self, outcome: &Outcome) {
        for lane in 0..LANES {
            let (w, p, a) =
                (outcome.weight.0[lane], outcome.perimeter_excess.0[lane], outcome.area_excess.0[lane]);
            self.sums[Sum::Weight as usize][lane] += w;
            self.sums[Sum::Perimeter as usize][lane] += w * p;
            self.sums[Sum::Perimeter2 as usize][lane] += w * p * p;
            self.sums[Sum::Area as usize][lane] += w * a;
            self.sums[Sum::Area2 as usize][lane] += w * a * a;
            self.squared_weight[lane] += w * w;
            let largest = self.largest_weight[lane];
            self.largest_weight[lane] = if w > largest { w } else { largest };
        }
        for (lane, &ln_weight) in outcome.ln_weight.0.iter().enumerate() {
            self.histogram[histogram::slot(ln_weight)] += u32::from(outcome.succeeded >> lane & 1);
        }
    }

    pub fn add_neighbours(&mut self, weight: f64, found: &Neighbours) {
        for (sum, value) in [
            (Sum::Surveyed, 1.0),
            (Sum::Sidedness, found.sidedness),
            (Sum::FourSided, found.four_sided),
            (Sum::FiveSided, found.five_sided),
            (Sum::Radius, found.radius),
            (Sum::OuterSpacing, found.outer_spacing),
            (Sum::Spacing, found.spacing),
            (Sum::Spacing2, found.spacing2),
            (Sum::Deviation, found.deviation),
            (Sum::Deviation2, found.deviation2),
        ] {
            self.sums[sum as usize][0] += weight * value;
        }
    }

    pub fn commit(mut self, block: Block, core_seconds: f64, tally: &mut Tally) {
        self.sums[Sum::Attempts as usize][0] = block.attempts.into();
        self.sums[Sum::Successes as usize][0] = self.histogram.iter().sum::<u32>().into();
        for (sum, lanes) in tally.groups[block.group as usize].iter_mut().zip(self.sums) {
            *sum += to_fixed(lanes.iter().sum());
        }
        tally.squared_weight += to_fixed(self.squared_weight.iter().sum());
        tally.core_seconds += to_fixed(core_seconds);
        tally.largest_weight = self.largest_weight.into_iter().fold(tally.largest_weight, f64::max);
        tally.histogram.iter_mut().zip(self.histogram).for_each(|(count, more)| *count += u64::from(more));
    }
}
