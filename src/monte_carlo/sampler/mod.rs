//! From (n, stream) to weighted cell shapes. Nothing here knows of files or MPI.

mod boost;
pub mod cells;
mod draws;
mod hilhorst;
pub mod normalisation;
mod outcome;
pub mod shape;
pub mod shapes;
mod squeeze;
pub mod stream;
#[cfg(test)]
mod tests;
mod tilt;
mod tree;
mod variance;
mod words;

use std::fmt::{self, Display};

use fearless_simd::Level;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::math::lanes::Lanes;
use draws::Side;
pub use outcome::Outcome;
use shape::{Shape, WeightedShape};
use shapes::Shapes;
use stream::Purpose;
use variance::VarianceModel;
pub use variance::suitable_counts;

pub const MIN_SIDES: u32 = 3;
/// The most sides of a cell. A thread needs 384 bytes a side, and rounding is measured up to here.
pub const MAX_SIDES: u32 = 1_000_000;

/// Refuses a number of sides outside [`MIN_SIDES`] to [`MAX_SIDES`].
pub fn check_sides(n: u32) -> Result<()> {
    match n {
        MIN_SIDES..=MAX_SIDES => Ok(()),
        _ => Err(Error::input(format!("the sides must number from {MIN_SIDES} to {MAX_SIDES}, not {n}"))),
    }
}

/// The samplers. Their numbers go into ChaCha keys, and must never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Hilhorst = 0,
    Boost = 1,
    Squeeze = 2,
}

impl Kind {
    pub const ALL: [Self; 3] = [Self::Hilhorst, Self::Boost, Self::Squeeze];

    fn definition(self) -> &'static Definition {
        match self {
            Self::Hilhorst => &hilhorst::DEFINITION,
            Self::Boost => &boost::DEFINITION,
            Self::Squeeze => &squeeze::DEFINITION,
        }
    }

    /// The sampler's name in plans, checkpoints and results.
    pub fn name(self) -> &'static str {
        self.definition().name
    }

    /// The sampler with this name, if there is one.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.name() == name)
    }

    /// A number that rises with any change to the attempts that a block stands for.
    pub fn stream_version(self) -> u32 {
        self.definition().stream_version
    }
}

/// Makes one attempt from its two fields, in plain scalar code. `None` means that it failed.
type Reference = fn(turns: &[f64], spans: &[f64]) -> Option<WeightedShape>;

/// All that the rest of the program knows of a sampler.
struct Definition {
    /// The sampler's name in plans, checkpoints and results.
    name: &'static str,
    /// Raise this with any change to the attempts that a block stands for.
    stream_version: u32,
    /// Builds the tables for cells with n sides.
    prepare: fn(n: u32) -> Box<dyn Kernel>,
    /// From this n on, `prepare` may take a tenth of a second.
    slow_to_prepare_from: u32,
    /// From this n on, rare large weights skew the errors of short runs.
    heavy_tail_from: u32,
    /// The fewest attempts in a whole block: a power of two, and at least eight.
    least_block: u32,
    reference: Reference,
    /// Makes the shapes of eight attempts, with the bits of the reference.
    shapes: fn(Level, &[Side], &mut Shapes),
    variance: VarianceModel,
}

/// A sampler's fast code, with its tables for one n.
trait Kernel: Send + Sync {
    /// Makes the block's attempts, and hands them to `sink` eight at a time.
    fn run(&self, sampler: &Sampler, block: Block, memory: Memory, sink: Sink);

    /// How many batches of eight attempts with n sides the kernel holds in its [`Memory`].
    fn batches_at_once(&self, _n: usize) -> usize {
        1
    }

    fn table_bytes(&self) -> usize;
}

/// The four vectors of working space for one side. Each kernel names them in its module `slot`.
type Slots = [Lanes; 4];

/// The part of a thread's [`Scratch`] that a kernel uses. Both slices have n entries for each batch that it holds.
struct Memory<'a> {
    sides: &'a mut [Side],
    work: &'a mut [Slots],
}

/// Takes eight attempts, and the fields from which the reference implementation can make them again.
type Sink<'a> = &'a mut dyn FnMut(&Outcome, &[Side]);

/// What names a row of results.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct RowId {
    pub n: u32,
    pub sampler: Kind,
}

impl RowId {
    /// Whether [`Sampler::new`] may take a tenth of a second.
    pub fn is_slow_to_prepare(self) -> bool {
        self.n >= self.sampler.definition().slow_to_prepare_from
    }

    /// The fewest attempts in a whole block: a power of two, and at least eight.
    pub fn least_block(self) -> u32 {
        self.sampler.definition().least_block
    }

    /// Whether rare large weights skew the errors of short runs.
    pub fn has_heavy_tail(self) -> bool {
        self.n >= self.sampler.definition().heavy_tail_from
    }
}

impl Display for RowId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "n = {} ({})", self.n, self.sampler.name())
    }
}

/// A run of consecutive attempts of one group.
#[derive(Clone, Copy, Debug)]
pub struct Block {
    /// The number of the block's random stream.
    pub number: u64,
    pub group: u32,
    /// The place of the first attempt within the group: a multiple of eight.
    pub first: u64,
    pub attempts: u32,
}

/// A thread's working memory, shared by all its rows.
#[derive(Default)]
pub struct Scratch {
    sides: Vec<Side>,
    work: Vec<Slots>,
}

impl Scratch {
    pub const BYTES_PER_SIDE: usize = size_of::<Side>() + size_of::<Slots>();

    /// The memory for n sides, which is grown if need be.
    fn for_sides(&mut self, n: usize) -> Result<Memory<'_>> {
        let more = n.saturating_sub(self.sides.len());
        if self.sides.try_reserve_exact(more).is_err() || self.work.try_reserve_exact(more).is_err() {
            let megabytes = (n * Self::BYTES_PER_SIDE).div_ceil(1_000_000);
            return Err(Error::Memory(format!(
                "out of memory: n = {n} needs {megabytes} MB for each thread"
            )));
        }
        self.sides.resize(self.sides.len() + more, Side::default());
        self.work.resize(self.work.len() + more, Default::default());
        Ok(Memory { sides: &mut self.sides[..n], work: &mut self.work[..n] })
    }
}

/// Up to eight attempts. Failed ones may be left out of every batch.
pub struct Batch<'a> {
    pub outcome: &'a Outcome,
    definition: &'static Definition,
    level: Level,
    sides: &'a [Side],
}

impl Batch<'_> {
    /// The shape in one lane, at an arbitrary scale.
    pub fn shape(&self, lane: usize) -> Option<Shape> {
        let turns: Vec<f64> = self.sides.iter().map(|side| side.turn.0[lane]).collect();
        let spans: Vec<f64> = self.sides.iter().map(|side| side.span.0[lane]).collect();
        let weighted = (self.definition.reference)(&turns, &spans)?;
        Some(weighted.shape)
    }

    /// Makes what [`Self::shape`] gives for all the lanes at once, which is several times as fast.
    pub fn make_shapes(&self, shapes: &mut Shapes) {
        shapes.sides.resize(self.sides.len(), Default::default());
        (self.definition.shapes)(self.level, self.sides, shapes);
    }
}

/// The endless sequences of attempts of one row.
pub struct Sampler {
    seed: u64,
    row: RowId,
    level: Level,
    kernel: Box<dyn Kernel>,
}

impl Sampler {
    pub fn new(seed: u64, row: RowId, level: Level) -> Self {
        let kernel = (row.sampler.definition().prepare)(row.n);
        Self { seed, row, level, kernel }
    }

    pub fn row(&self) -> RowId {
        self.row
    }

    pub fn level(&self) -> Level {
        self.level
    }

    /// The memory of this row's own tables.
    pub fn table_bytes(&self) -> usize {
        self.kernel.table_bytes()
    }

    /// Opens one of this row's random streams.
    pub fn stream(&self, purpose: Purpose, number: u64) -> ChaCha8Rng {
        stream::open(self.seed, self.row, purpose, number)
    }

    /// Makes the block's attempts, and hands them to `sink` in batches. It fails only for lack of memory.
    pub fn run(&self, block: Block, scratch: &mut Scratch, mut sink: impl FnMut(&Batch)) -> Result<()> {
        let n = self.row.n as usize;
        let memory = scratch.for_sides(n * self.kernel.batches_at_once(n))?;
        let definition = self.row.sampler.definition();
        let level = self.level;
        self.kernel.run(self, block, memory, &mut |outcome, sides| {
            sink(&Batch { outcome, definition, level, sides })
        });
        Ok(())
    }
}
