//! From (n, stream) to weighted cell shapes. Nothing here knows of files or MPI.

mod boost;
pub mod cells;
mod draws;
mod hilhorst;
pub mod normalisation;
mod outcome;
pub mod shape;
mod squeeze;
pub mod stream;
#[cfg(test)]
mod tests;
mod tilt;
mod tree;
mod variance;

use std::fmt::{self, Display};

use fearless_simd::Level;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::math::lanes::Lanes;
use draws::Side;
pub use outcome::Outcome;
use shape::{Shape, WeightedShape};
use stream::Purpose;
use variance::VarianceModel;

pub const MIN_SIDES: u32 = 3;
/// A thread needs 384 bytes a side, and rounding is measured up to here.
pub const MAX_SIDES: u32 = 1_000_000;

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

    pub fn name(self) -> &'static str {
        self.definition().name
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.name() == name)
    }

    pub fn stream_version(self) -> u32 {
        self.definition().stream_version
    }
}

/// Makes one attempt from its two fields, in plain scalar code. `None` means that it failed.
type Reference = fn(turns: &[f64], spans: &[f64]) -> Option<WeightedShape>;

/// All that the rest of the program knows of a sampler.
struct Definition {
    /// Its name in plans, checkpoints and results.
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
    variance: VarianceModel,
}

/// A sampler's fast code, with its tables for one n.
trait Kernel: Send + Sync {
    /// Makes the block's attempts, and hands them to `sink` eight at a time.
    fn run(&self, sampler: &Sampler, block: Block, memory: Memory, sink: Sink);

    fn table_bytes(&self) -> usize;
}

/// For each side, its two fields and four vectors of working space.
type Memory<'a> = (&'a mut [Side], &'a mut [[Lanes; 4]]);
/// Takes eight attempts, and the fields from which the reference implementation can make them again.
type Sink<'a> = &'a mut dyn FnMut(&Outcome, &[Side]);

/// What names a row of results.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct RowId {
    pub n: u32,
    pub sampler: Kind,
}

impl RowId {
    pub fn is_slow_to_prepare(self) -> bool {
        self.n >= self.sampler.definition().slow_to_prepare_from
    }

    pub fn least_block(self) -> u32 {
        self.sampler.definition().least_block
    }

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
    work: Vec<[Lanes; 4]>,
}

impl Scratch {
    pub const BYTES_PER_SIDE: usize = size_of::<Side>() + size_of::<[Lanes; 4]>();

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
        Ok((&mut self.sides[..n], &mut self.work[..n]))
    }
}

/// Up to eight attempts. Failed ones may be left out of every batch.
pub struct Batch<'a> {
    pub outcome: &'a Outcome,
    reference: Reference,
    sides: &'a [Side],
}

impl Batch<'_> {
    /// The shape in one lane, at an arbitrary scale.
    pub fn shape(&self, lane: usize) -> Option<Shape> {
        let (turns, spans): (Vec<f64>, Vec<f64>) =
            self.sides.iter().map(|side| (side.turn.0[lane], side.span.0[lane])).unzip();
        Some((self.reference)(&turns, &spans)?.shape)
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
        Self { seed, row, level, kernel: (row.sampler.definition().prepare)(row.n) }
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

    pub fn stream(&self, purpose: Purpose, number: u64) -> ChaCha8Rng {
        stream::open(self.seed, self.row, purpose, number)
    }

    pub fn run(&self, block: Block, scratch: &mut Scratch, mut sink: impl FnMut(&Batch)) -> Result<()> {
        let (memory, reference) =
            (scratch.for_sides(self.row.n as usize)?, self.row.sampler.definition().reference);
        self.kernel
            .run(self, block, memory, &mut |outcome, sides| sink(&Batch { outcome, reference, sides }));
        Ok(())
    }
}
