//! One quantity's floating-point sums over a block.

use fearless_simd::prelude::*;

use super::Quantity;
use super::bins::Counter;
use super::expression::Graph;
use super::machine::Machine;
use super::sums::{self, LARGEST_VALUE};
use crate::error::{Error, Result};
use crate::math::fixed::to_fixed;
use crate::math::lanes::{Floats, LANES, Lanes, Mask, splat};
use crate::monte_carlo::sampler::RowId;

#[inline(always)]
pub fn add_to<S: Simd>(sum: &mut Lanes, more: Floats<S>) {
    sum.store(sum.load(more.simd) + more);
}

pub fn total(sum: &Lanes) -> f64 {
    sum.0.iter().sum()
}

/// Σr, Σr² and Σr⁴.
#[derive(Default)]
struct Powers {
    first: Lanes,
    second: Lanes,
    fourth: Lanes,
}

impl Powers {
    #[inline(always)]
    fn add<S: Simd>(&mut self, r: Floats<S>) {
        let square = r * r;
        add_to(&mut self.first, r);
        add_to(&mut self.second, square);
        add_to(&mut self.fourth, square * square);
    }
}

/// One quantity's sums over a block.
pub struct Gauge {
    /// The steps whose values go into the moments, and into the histogram.
    pub for_moments: usize,
    pub for_bins: usize,
    /// A typical value. Deviations from it show whether a few attempts decide the error.
    centre: Option<f64>,
    /// Of the weighted deviations, and of their weighted squares.
    deviations: Powers,
    squared_deviations: Powers,
    /// The largest size of a value. It is not finite if any value was not.
    largest: Lanes,
    counter: Option<Counter>,
}

impl Gauge {
    pub fn new(quantity: &Quantity, graph: &mut Graph) -> Self {
        let expression = &quantity.expression;
        let degree = expression.traits().degree;
        // With a degree, the mean over sizes is taken exactly, and later.
        let for_moments =
            graph.include(expression, if degree.is_some() { Graph::plain } else { Graph::at_drawn_size });
        let counter = quantity.definition.bins.map(Counter::new);
        let bins_need_size = counter.is_some() && degree != Some(0.0);
        Self {
            for_moments,
            for_bins: if bins_need_size {
                graph.include(expression, Graph::at_drawn_size)
            } else {
                for_moments
            },
            centre: None,
            deviations: Powers::default(),
            squared_deviations: Powers::default(),
            largest: Lanes::default(),
            counter,
        }
    }

    /// Notes the size of the values in the live lanes.
    #[inline(always)]
    fn watch<S: Simd>(&mut self, values: &[Lanes], live: Mask<S>) {
        let simd = live.token();
        let mut largest = self.largest.load(simd);
        for value in values {
            let size = value.load(simd).abs();
            largest = (live & (size.simd_gt(largest) | size.is_nan())).select(size, largest);
        }
        self.largest.store(largest);
    }

    /// `weight` is 0 outside the live lanes.
    #[inline(always)]
    pub fn add<S: Simd>(&mut self, machine: &Machine, weight: Floats<S>, live: Mask<S>) {
        let simd = weight.simd;
        let values = machine.values(self.for_moments);
        self.watch(values, live);
        let centre = *self.centre.get_or_insert_with(|| median(values, live.to_bitmask()));
        let mut deviation = splat(simd, 0.0);
        let mut square = splat(simd, 0.0);
        for value in values {
            let own = live.select(value.load(simd) - centre, splat(simd, 0.0));
            deviation += own;
            square = own.mul_add(own, square);
        }
        let share = weight * (1.0 / values.len() as f64);
        self.deviations.add(share * deviation);
        self.squared_deviations.add(share * square);

        let values = machine.values(self.for_bins);
        if self.for_bins != self.for_moments {
            self.watch(values, live);
        }
        if let Some(counter) = &mut self.counter {
            let shares = share.to_array();
            for value in values {
                // Only the finite values of live lanes matter, since any other ends the run or has no weight.
                let value = value.load(simd);
                let value = value.is_finite().select(value, splat(simd, 0.0)).to_array();
                for lane in 0..LANES {
                    counter.add(value[lane], shares[lane]);
                }
            }
        }
    }

    /// Refuses values that cannot be stored.
    pub fn check(&self, quantity: &Quantity, row: RowId) -> Result<()> {
        let (problem, fix) = if self.largest.0.iter().any(|size| size.is_nan()) {
            ("is not a number", "look for the root or logarithm of a negative value, or for 0 / 0")
        } else if self.largest.0.iter().any(|size| size.is_infinite()) {
            ("is infinite", "look for a division by 0, the logarithm of 0, or a huge power")
        } else if self.largest.0.iter().any(|&size| size > LARGEST_VALUE) {
            (
                "is beyond ±1e30, the limit of what is stored,",
                "multiply it by a small number, or take its logarithm",
            )
        } else {
            return Ok(());
        };
        Err(Error::input(format!(
            "the quantity `{}` {problem} for a cell of {row}\n  help: {fix}",
            quantity.name()
        )))
    }

    /// Adds the moments and the bins to a group's list, and the rest to the shared one.
    pub fn store(&self, weight: f64, group: &mut [i128], shared: &mut [i128]) -> Option<()> {
        let centre = self.centre.unwrap_or(0.0);
        let deviation = total(&self.deviations.first);
        for part in [centre * weight, deviation] {
            sums::VALUES.add(part, group)?;
        }
        for part in
            [centre * centre * weight, 2.0 * centre * deviation, total(&self.squared_deviations.first)]
        {
            sums::SQUARES.add(part, group)?;
        }
        let bins = self.counter.iter().flat_map(|counter| &counter.weights);
        for (sum, &weight) in group[sums::FIRST_BIN..].iter_mut().zip(bins) {
            *sum += to_fixed(weight)?;
        }
        shared[sums::BUSY_BLOCKS] += i128::from(total(&self.largest) > 0.0);
        for (powers, [second, fourth]) in
            [(&self.deviations, sums::DEVIATIONS), (&self.squared_deviations, sums::SQUARED_DEVIATIONS)]
        {
            second.add(total(&powers.second), shared)?;
            fourth.add(total(&powers.fourth), shared)?;
        }
        Some(())
    }
}

/// The median over the live lanes of the mean of a list. No single wild value moves it.
#[cold]
fn median(list: &[Lanes], live: u64) -> f64 {
    let mean = |lane: usize| list.iter().map(|value| value.0[lane]).sum::<f64>() / list.len() as f64;
    let mut means: Vec<f64> = (0..LANES).filter(|lane| (live >> lane) & 1 == 1).map(mean).collect();
    means.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
    means[(means.len() - 1) / 2]
}
