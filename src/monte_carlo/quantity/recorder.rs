//! Adds up the quantities over one block, in one fixed order.

use std::f64::consts::TAU;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::Quantities;
use super::expression::{Graph, Node};
use super::gauge::{Gauge, add_to, total};
use super::machine::Machine;
use super::sums::{self, QuantitySums};
use super::variables::{Across, Cells, Drawn, Variable};
use crate::error::{Error, Result};
use crate::math::elementary::direction;
use crate::math::fixed::to_fixed;
use crate::math::lanes::{Floats, LANES, Lanes, Mask, splat};
use crate::monte_carlo::diagram::{SizeLaw, Survey};
use crate::monte_carlo::sampler::shapes::Shapes;
use crate::monte_carlo::sampler::stream::Purpose;
use crate::monte_carlo::sampler::{Block, Outcome, RowId, Sampler};

/// What the quantities add up to over one block.
pub struct Recorder {
    row: RowId,
    level: Level,
    machine: Machine,
    gauges: Vec<Gauge>,
    need_shapes: bool,
    /// There is one if sizes are needed, and no survey brings them.
    size_law: Option<SizeLaw>,
    is_oriented: bool,
    sizes: ChaCha8Rng,
    orientations: ChaCha8Rng,
    drawn: Drawn,
    weight: Lanes,
    squared_weight: Lanes,
}

impl Recorder {
    pub fn new(quantities: &Quantities, sampler: &Sampler, block: Block) -> Result<Self> {
        let row = sampler.row();
        let n = row.n as usize;
        let mut graph = Graph::default();
        let gauges: Vec<Gauge> = quantities.iter().map(|quantity| Gauge::new(quantity, &mut graph)).collect();
        let results: Vec<usize> =
            gauges.iter().flat_map(|gauge| [gauge.for_moments, gauge.for_bins]).collect();
        let is_surveyed = quantities.need_surroundings();
        let draws_sizes = graph.nodes.contains(&Node::Variable(Variable::Size)) && !is_surveyed;
        Ok(Self {
            row,
            level: sampler.level(),
            machine: Machine::new(&graph, &results, n)?,
            gauges,
            need_shapes: quantities.need_shapes(),
            size_law: draws_sizes.then(|| SizeLaw::new(n)),
            is_oriented: quantities.uses(Variable::is_oriented),
            sizes: sampler.stream(Purpose::QuantitySizes, block.number),
            orientations: sampler.stream(Purpose::Orientations, block.number),
            drawn: Drawn {
                across: vec![Across::default(); if is_surveyed { n } else { 0 }],
                ..Drawn::default()
            },
            weight: Lanes::default(),
            squared_weight: Lanes::default(),
        })
    }

    /// Takes the size and the neighbours of the cell in one lane of the next batch, if a formula needs its neighbours.
    pub fn note_survey(&mut self, lane: usize, survey: &Survey) {
        if self.drawn.across.is_empty() {
            return;
        }
        self.drawn.size.0[lane] = (survey.shape.flower_area / f64::from(self.row.n)).sqrt();
        for (across, &sides) in self.drawn.across.iter_mut().zip(&survey.neighbour_sides) {
            across.sides.0[lane] = sides.into();
        }
        let sizes = survey.neighbour_areas.iter().zip(&survey.neighbour_perimeters);
        for (across, (&area, &perimeter)) in self.drawn.across.iter_mut().zip(sizes) {
            across.area.0[lane] = area;
            across.perimeter.0[lane] = perimeter;
        }
    }

    /// Adds a batch. Its shapes must have been made if the quantities need them.
    pub fn add(&mut self, outcome: &Outcome, shapes: &Shapes) {
        dispatch!(self.level, simd => self.add_in_vectors(simd, outcome, shapes));
    }

    #[inline(always)]
    fn add_in_vectors<S: Simd>(&mut self, simd: S, outcome: &Outcome, shapes: &Shapes) {
        let mut live = outcome.weight.load(simd).simd_gt(0.0);
        if self.need_shapes {
            live &= Mask::from_bitmask(simd, shapes.made().into());
        }
        if live.all_false() {
            return;
        }
        let n = f64::from(self.row.n);
        if let Some(law) = &self.size_law {
            let flower_areas = [(); LANES].map(|()| law.flower_area(&mut self.sizes));
            self.drawn.size.store((Floats::load_array(simd, flower_areas) / n).sqrt());
        }
        if self.is_oriented {
            let turns = [(); LANES].map(|()| self.orientations.random::<f64>());
            self.drawn.axis.store(direction((Floats::load_array(simd, turns) - 0.5) * (0.5 * TAU)));
        }
        self.machine.run(&Cells { n, outcome, shapes, drawn: &self.drawn }, live);

        let weight = live.select(outcome.weight.load(simd), splat(simd, 0.0));
        add_to(&mut self.weight, weight);
        add_to(&mut self.squared_weight, weight * weight);
        for gauge in &mut self.gauges {
            gauge.add(&self.machine, weight, live);
        }
    }

    /// Adds the block to the sums of the same quantities. After an error, those are of no use.
    pub fn commit(&self, block: Block, all_sums: &mut [QuantitySums]) -> Result<()> {
        for (gauge, sums) in self.gauges.iter().zip(all_sums) {
            gauge.check(&sums.quantity, self.row)?;
            self.store(gauge, block, sums).ok_or_else(|| {
                let name = sums.quantity.name();
                Error::failure(format!(
                    "block {} of {} gave `{name}` an impossible sum; please report this, with the seed",
                    block.number, self.row
                ))
            })?;
        }
        Ok(())
    }

    fn store(&self, gauge: &Gauge, block: Block, sums: &mut QuantitySums) -> Option<()> {
        let group = &mut sums.groups[block.group as usize];
        group[sums::ATTEMPTS] += to_fixed(block.attempts.into())?;
        group[sums::WEIGHT] += to_fixed(total(&self.weight))?;
        sums.shared[sums::SQUARED_WEIGHT] += to_fixed(total(&self.squared_weight))?;
        gauge.store(total(&self.weight), group, &mut sums.shared)
    }
}
