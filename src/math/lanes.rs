//! Eight-lane vectors. The width is the same at every SIMD level, so all levels draw the
//! same attempts.
//!
//! Everything generic over `S: Simd` is `#[inline(always)]`: only inlined code is compiled
//! for the level chosen at run time.

use fearless_simd::{Level, f64x8, mask64x8, prelude::*, u64x8};

use crate::error::{Error, Result};

/// The attempts that run at once, at every SIMD level.
pub const LANES: usize = 8;

/// A float in each of the eight lanes.
pub type Floats<S> = f64x8<S>;
/// 64 bits in each of the eight lanes.
pub type Bits<S> = u64x8<S>;
/// A truth value in each of the eight lanes.
pub type Mask<S> = mask64x8<S>;

/// As many of the eight lanes as fill one register.
pub type Native<S> = <S as Simd>::f64s;

/// A vector of floats, of any width.
pub trait Real<S: Simd>: SimdFloat<S, Element = f64, Bits: SimdInt<S, Element = u64>> {}
impl<S: Simd, V: SimdFloat<S, Element = f64, Bits: SimdInt<S, Element = u64>>> Real<S> for V {}

/// One register's worth of the eight lanes. A loop that holds many values runs on each part in
/// turn, because on AVX2 whole vectors take two registers each and would spill to memory.
#[derive(Clone, Copy)]
pub struct Part<S: Simd> {
    pub simd: S,
    /// The first lane of this part.
    first: usize,
}

impl<S: Simd> Part<S> {
    #[inline(always)]
    pub fn load(self, lanes: &Lanes) -> Native<S> {
        Native::<S>::from_slice(self.simd, &lanes.0[self.first..][..Native::<S>::LEN])
    }

    #[inline(always)]
    pub fn store(self, lanes: &mut Lanes, value: Native<S>) {
        value.store_slice(&mut lanes.0[self.first..][..Native::<S>::LEN]);
    }

    #[inline(always)]
    pub fn splat(self, value: f64) -> Native<S> {
        Native::<S>::splat(self.simd, value)
    }
}

/// Runs `pass` on each part of the inputs, and joins its outputs. Mark the closure `#[inline(always)]`.
#[inline(always)]
pub fn by_parts<S: Simd, const I: usize, const O: usize>(
    simd: S,
    inputs: [Floats<S>; I],
    mut pass: impl FnMut(Part<S>, [Native<S>; I]) -> [Native<S>; O],
) -> [Floats<S>; O] {
    let mut stored = [Lanes::default(); I];
    let mut outputs = [Lanes::default(); O];
    for index in 0..I {
        stored[index].store(inputs[index]);
    }
    for number in 0..LANES / Native::<S>::LEN {
        let part = Part { simd, first: number * Native::<S>::LEN };
        let mut inputs = [part.splat(0.0); I];
        for index in 0..I {
            inputs[index] = part.load(&stored[index]);
        }
        let found = pass(part, inputs);
        for index in 0..O {
            part.store(&mut outputs[index], found[index]);
        }
    }
    let mut joined = [splat(simd, 0.0); O];
    for index in 0..O {
        joined[index] = outputs[index].load(simd);
    }
    joined
}

/// Eight numbers as they are stored in memory, on one cache line.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> Floats<S> {
        Floats::load_array_ref(simd, &self.0)
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, value: Floats<S>) {
        value.store_array(&mut self.0);
    }
}

/// Runs `work` as a function of its own, compiled for this level. Mark the closure `#[inline(always)]`.
#[inline(never)]
pub fn out_of_line<S: Simd, R>(simd: S, work: impl FnOnce() -> R) -> R {
    simd.vectorize(
        #[inline(always)]
        || {
            // An aligned value makes the compiler align the stack. Otherwise a spilt vector straddles
            // two pages in some processes, which slows them by a quarter.
            std::hint::black_box(&Lanes::default());
            work()
        },
    )
}

/// The same value in all eight lanes.
#[inline(always)]
pub fn splat<S: Simd>(simd: S, value: f64) -> Floats<S> {
    Floats::splat(simd, value)
}

/// A mask of the first `count` lanes.
#[inline(always)]
pub fn first_lanes<S: Simd>(simd: S, count: usize) -> Mask<S> {
    Floats::load_array(simd, [0., 1., 2., 3., 4., 5., 6., 7.]).simd_lt(count as f64)
}

/// The largest value among the lanes of `mask`, or 0.
#[inline(always)]
pub fn largest<S: Simd>(values: Floats<S>, mask: Mask<S>) -> f64 {
    mask.select(values, splat(values.simd, 0.0)).reduce_max()
}

/// The best SIMD level of this processor, or the lower one that `PVMC_SIMD` names.
pub fn chosen_level() -> Result<Level> {
    let levels = available_levels();
    let Some(wanted) = std::env::var_os("PVMC_SIMD").filter(|name| !name.is_empty()) else {
        return Ok(levels[0]);
    };
    let found = levels.iter().find(|&&level| wanted.eq_ignore_ascii_case(level_name(level)));
    found.copied().ok_or_else(|| {
        let names: Vec<&str> = levels.iter().map(|&level| level_name(level)).collect();
        Error::input(format!("PVMC_SIMD is {wanted:?}, but this processor offers only: {}", names.join(", ")))
    })
}

/// The levels that this processor can run, best first.
pub fn available_levels() -> Vec<Level> {
    let best = Level::new();
    let mut levels = vec![best];
    #[cfg(target_arch = "x86_64")]
    {
        levels.extend(best.as_avx2().map(Level::Avx2));
        levels.extend(best.as_sse4_2().map(Level::Sse4_2));
    }
    levels.dedup_by_key(|level| level_name(*level));
    levels
}

/// All that [`level_name`] can return, on any processor.
pub const LEVEL_NAMES: [&str; 5] = ["avx512", "avx2", "sse4.2", "neon", "baseline"];

/// Whether these levels are known to give the same bits. AVX2, AVX-512 and NEON do, as they fuse multiply-adds.
/// `scripts/test-arm` checks that for NEON.
pub fn round_alike(names: &[&str]) -> bool {
    let all_equal = names.iter().all(|name| *name == names[0]);
    let all_fuse = names.iter().all(|name| ["avx512", "avx2", "neon"].contains(name));
    all_equal || all_fuse
}

/// The name of a SIMD level, as `PVMC_SIMD` takes it.
pub fn level_name(level: Level) -> &'static str {
    match level {
        #[cfg(target_arch = "x86_64")]
        Level::Avx512(_) => "avx512",
        #[cfg(target_arch = "x86_64")]
        Level::Avx2(_) => "avx2",
        #[cfg(target_arch = "x86_64")]
        Level::Sse4_2(_) => "sse4.2",
        #[cfg(target_arch = "aarch64")]
        Level::Neon(_) => "neon",
        _ => "baseline",
    }
}

#[cfg(test)]
mod tests {
    use super::round_alike;

    #[test]
    fn only_levels_that_fuse_round_like_each_other() {
        assert!(round_alike(&["neon", "avx512", "avx2"]));
        assert!(round_alike(&["sse4.2", "sse4.2"]));
        assert!(!round_alike(&["neon", "sse4.2"]));
        assert!(!round_alike(&["baseline", "avx2"]));
    }
}
