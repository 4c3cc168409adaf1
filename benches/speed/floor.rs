//! The time that the processor's vector units need for each kernel's operations, and how near the kernel is to it.
//!
//! The floor is the time of the random words' operations at the peak rate of integer operations, plus that of the arithmetic
//! at the peak rate of multiply-adds. A division, a root or a rotation counts as one operation. Loads, stores and shuffles are free.

use std::hint::black_box;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use crate::samplers::{nanoseconds_per_side, run};
use crate::seconds_of;

/// So many sides leave next to nothing to the work that is done once for a cell.
const SIDES: u32 = 1600;
/// For each word, ChaCha8 makes 32 quarter rounds of 12 operations for 16 words, and one addition.
const OPERATIONS_PER_WORD: f64 = 32.0 * 12.0 / 16.0 + 1.0;
/// Enough independent chains of operations to fill the units, and few enough for the registers.
const CHAINS: usize = 12;
const STEPS: usize = 200_000;

/// What a kernel does for each side at n = [`SIDES`], counted from its source.
struct Work {
    sampler: &'static str,
    words: f64,
    /// The operations on 64 bits, pass by pass.
    passes: &'static [(&'static str, u32)],
}

const KERNELS: [Work; 3] = [
    Work {
        sampler: "hilhorst",
        words: 3.0,
        passes: &[("variates", 49), ("survey", 9), ("lay out", 27), ("two steps", 16), ("weigh", 30)],
    },
    Work {
        sampler: "boost",
        words: 3.0,
        passes: &[
            ("scores", 15),
            ("tilt", 36),
            ("variates", 51),
            ("lay out", 19),
            ("close", 35),
            ("heights", 6),
        ],
    },
    // A mirrored pair shares its words, its variates and its tilt.
    Work {
        sampler: "squeeze",
        words: 1.5,
        passes: &[
            ("scores", 9),
            ("tilt", 38),
            ("variates", 27),
            ("couple", 46),
            ("boost", 29),
            ("squeeze", 28),
            ("place", 15),
        ],
    },
];

/// The least nanoseconds for one operation in one lane, over many short trials of `step`, which makes so many `operations`.
#[inline(always)]
fn peak<S: Simd, V: SimdBase<S>>(start: V, operations: usize, step: impl Fn(V) -> V) -> f64 {
    let trial = || {
        seconds_of(|| {
            start.token().vectorize(
                #[inline(always)]
                || {
                    let mut chains = black_box([start; CHAINS]);
                    for _ in 0..STEPS {
                        for value in &mut chains {
                            *value = step(*value);
                        }
                    }
                    black_box(chains);
                },
            );
        })
    };
    let seconds = (0..500).map(|_| trial()).fold(f64::INFINITY, f64::min);
    1e9 * seconds / (STEPS * CHAINS * operations * V::LEN) as f64
}

/// The nanoseconds of one operation in one lane, at the processor's peak rate.
struct Peaks {
    integer: f64,
    multiply_add: f64,
}

impl Peaks {
    #[inline(always)]
    fn measure<S: Simd>(simd: S) -> Self {
        let word = black_box(S::u32s::splat(simd, 0x9e37_79b9));
        let half = black_box(S::f64s::splat(simd, 0.5));
        Self {
            integer: peak(
                word,
                2,
                #[inline(always)]
                move |value| (value + word) ^ word,
            ),
            multiply_add: peak(
                half,
                1,
                #[inline(always)]
                move |value| value.mul_add(half, half),
            ),
        }
    }
}

/// The level that the program will use, if it is AVX2 or AVX-512, for which the operations are counted.
fn level() -> Option<Level> {
    #[cfg(target_arch = "x86_64")]
    {
        let best = Level::new();
        match std::env::var("PVMC_SIMD").unwrap_or_default().to_lowercase().as_str() {
            "" | "avx512" => best.as_avx2().map(|_| best),
            "avx2" => best.as_avx2().map(Level::Avx2),
            _ => None,
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    None
}

/// Prints each kernel's time beside its floor.
pub fn compare() {
    let Some(level) = level() else {
        println!("the floor is defined only for AVX2 and AVX-512");
        return;
    };
    let peaks = dispatch!(level, simd => Peaks::measure(simd));
    println!(
        "peak rates, in lanes a ns: {:.1} integer operations on 32 bits, {:.1} multiply-adds on 64 bits",
        peaks.integer.recip(),
        peaks.multiply_add.recip()
    );
    println!(
        "| ns a side at n = {SIDES} | floor of the words | whole floor | best of five | floor over time |"
    );
    for Work { sampler, words, passes } in KERNELS {
        let of_words = words * OPERATIONS_PER_WORD * peaks.integer;
        let operations: u32 = passes.iter().map(|&(_, count)| count).sum();
        let floor = of_words + f64::from(operations) * peaks.multiply_add;
        let trial = |_| nanoseconds_per_side(&run(SIDES, sampler, 65_536.0, 64));
        let time = (0..5).map(trial).fold(f64::INFINITY, f64::min);
        println!("| {sampler} | {of_words:.2} | {floor:.2} | {time:.2} | {:.0}% |", 100.0 * floor / time);
    }
}
