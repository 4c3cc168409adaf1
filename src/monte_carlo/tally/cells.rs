//! Makes whole cells of a block's attempts, as far as the row's measures and quantities look at them.

use rand_chacha::ChaCha8Rng;

use crate::monte_carlo::diagram::{Request, Survey, Surveyor, draw_size};
use crate::monte_carlo::measure::{Recorder, Selection};
use crate::monte_carlo::quantity::Quantities;
use crate::monte_carlo::sampler::shape::Shape;
use crate::monte_carlo::sampler::shapes::Shapes;
use crate::monte_carlo::sampler::stream::Purpose;
use crate::monte_carlo::sampler::{Batch, Block, Sampler};

/// Unless formulas need them side by side, larger cells are made one at a time, since eight would take several megabytes.
const MOST_SIDES_IN_VECTORS: u32 = 8192;

/// One attempt at its true size.
pub struct WholeCell<'a> {
    pub lane: usize,
    pub weight: f64,
    /// The cell, if a measure looks at it without surroundings.
    pub alone: Option<&'a Shape>,
    pub survey: Option<&'a Survey>,
}

pub struct CellMaker {
    /// Draws the size of a cell that is measured alone, if any is.
    sizes: Option<ChaCha8Rng>,
    /// There is one if anything looks at the surroundings.
    surveyor: Option<Surveyor>,
    /// Whether the shapes of a batch are made together.
    in_vectors: bool,
    shapes: Shapes,
    shape: Shape,
}

impl CellMaker {
    pub fn new(sampler: &Sampler, measures: Selection, quantities: &Quantities, block: Block) -> Self {
        let n = sampler.row().n;
        let open = |purpose: Purpose| sampler.stream(purpose, block.number);
        let surveyor = (measures.needs_surroundings() || quantities.need_surroundings()).then(|| {
            let request = Request { depth: measures.shells(), sizes: quantities.need_sizes_of_neighbours() };
            Surveyor::new(n, request, sampler.level(), &open(Purpose::Surroundings), &open(Purpose::Shells))
        });
        let sizes = measures
            .iter()
            .any(|measure| matches!(measure.record, Recorder::Cell(_)))
            .then(|| open(Purpose::Sizes));
        let makes_cells = surveyor.is_some() || sizes.is_some();
        let in_vectors = quantities.need_shapes() || (makes_cells && n <= MOST_SIDES_IN_VECTORS);
        Self { sizes, surveyor, in_vectors, shapes: Shapes::default(), shape: Shape::default() }
    }

    /// The shapes of the last batch, if the quantities need them.
    pub fn shapes(&self) -> &Shapes {
        &self.shapes
    }

    /// Hands each of the batch's cells to `sink`, if anything looks at single cells.
    #[inline]
    pub fn make(&mut self, batch: &Batch, mut sink: impl FnMut(WholeCell)) {
        if self.in_vectors {
            batch.make_shapes(&mut self.shapes);
        }
        if self.surveyor.is_none() && self.sizes.is_none() {
            return;
        }
        for (lane, weight) in
            batch.outcome.weight.0.into_iter().enumerate().filter(|&(_, weight)| weight > 0.0)
        {
            if self.shapes.has(lane) {
                self.shapes.copy(lane, &mut self.shape);
            } else if let Some(shape) = batch.shape(lane) {
                self.shape = shape;
            } else {
                continue;
            }
            let alone = self.sizes.as_mut().map(|sizes| draw_size(self.shape.clone(), sizes));
            let survey = self.surveyor.as_mut().map(|surveyor| surveyor.take(&self.shape));
            sink(WholeCell { lane, weight, alone: alone.as_ref(), survey });
        }
    }
}
