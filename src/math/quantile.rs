//! Inverse distribution functions: random bits to a normal score, and a score to a Beta variate.

use std::collections::BTreeMap;
use std::f64::consts::{FRAC_1_SQRT_2, TAU};
use std::sync::{Arc, Mutex};

use fearless_simd::prelude::*;
use libm::{erfc, exp, expm1, log, log1p, sqrt};
use once_cell::race::OnceBox;

use super::elementary::to_floats;
use super::lanes::{Bits, Floats};
use super::piecewise::Piecewise;

/// The chance that a standard normal variate exceeds `z`.
fn normal_tail(z: f64) -> f64 {
    0.5 * erfc(z * FRAC_1_SQRT_2)
}

/// Turns 64 uniform bits into a standard normal score, to 1e-12, rising with the bits.
pub struct NormalScores(Piecewise<8, 512>);

impl NormalScores {
    /// The tail probability, in units of 2⁻⁵³, spans 53 octaves from ½. Each has 8 segments.
    const FIRST_SEGMENT: u64 = 0.5f64.to_bits() >> 49;

    pub fn shared() -> &'static Self {
        static TABLE: OnceBox<NormalScores> = OnceBox::new();
        TABLE.get_or_init(|| {
            Box::new(NormalScores(Piecewise::fit(53 * 8, |segment, x| {
                let within = 1.0 + ((segment % 8) as f64 + 0.5 + x) / 8.0;
                let tail = libm::ldexp(within, (segment / 8) as i32 - 54);
                // Newton's method on the logarithm of the tail, which is concave.
                (0..8).fold(sqrt(-2.0 * log(tail)), |z, _| {
                    let found = normal_tail(z);
                    z + log(found / tail) * found * sqrt(TAU) * exp(0.5 * z * z)
                })
            })))
        })
    }

    #[inline(always)]
    pub fn score<S: Simd>(&self, bits: Bits<S>) -> Floats<S> {
        let upper = Bits::splat(bits.simd, 0) - (bits >> 63);
        let tail: Bits<S> = (to_floats((bits ^ upper) >> 11) + 0.5).bitcast();
        let x = (((tail << 15) >> 12) | 1f64.to_bits()).bitcast::<Floats<S>>() - 1.5;
        let size = self.0.evaluate((tail >> 49) - Self::FIRST_SEGMENT, x);
        (size.bitcast::<Bits<S>>() ^ (!bits & (1 << 63))).bitcast()
    }
}

type Tables<T> = Mutex<BTreeMap<(u32, u32), Arc<T>>>;

/// Shares each table within the process. It never waits for the lock, which a fork could leave held for ever.
fn shared<T>(tables: &Tables<T>, a: u32, b: u32, build: fn(f64, f64) -> T) -> Arc<T> {
    if let Some(table) = tables.try_lock().ok().and_then(|tables| tables.get(&(a, b)).cloned()) {
        return table;
    }
    let table = Arc::new(build(a.into(), b.into()));
    match tables.try_lock() {
        Ok(mut tables) => Arc::clone(tables.entry((a, b)).or_insert(table)),
        Err(_) => table,
    }
}

/// The Beta(a, b) variate with the same rank as a uniform one. One value is good to 1e-6, and the mean of a smooth function to 1e-11.
pub struct BetaByRank(Option<Piecewise<4, 512>>);

impl BetaByRank {
    pub fn shared(a: u32, b: u32) -> Arc<Self> {
        static TABLES: Tables<BetaByRank> = Mutex::new(BTreeMap::new());
        shared(&TABLES, a, b, Self::new)
    }

    /// A segment is named by the half that it is in, and by the leading bits of the distance to that half's end.
    fn new(a: f64, b: f64) -> Self {
        let (lower, upper) = (LogitTail::new(a, b), LogitTail::new(b, a));
        let leading_bits = f64::EPSILON.to_bits() >> 50..0.5f64.to_bits() >> 50;
        let ranges = leading_bits.flat_map(|bits| {
            [0, 256].map(|half| {
                (half + bits as usize % 256, [bits, bits + 1].map(|bits| f64::from_bits(bits << 50)))
            })
        });
        let quantile = |segment: usize, tail: f64| {
            if segment < 256 { lower.quantile(tail) } else { 1.0 - upper.quantile(tail) }
        };
        Self((a + b > 2.0).then(|| Piecewise::fit_means(ranges, quantile)))
    }

    /// `shifted` is one more than the uniform variate, and is neither 1, 1.5 nor 2.
    #[inline(always)]
    pub fn fraction<S: Simd>(&self, shifted: Floats<S>) -> Floats<S> {
        let rank = shifted - 1.0;
        let Some(table) = &self.0 else { return rank };
        let tail = rank.min(2.0 - shifted);
        table.evaluate(((tail.to_bits() >> 50) & 255) | ((shifted.to_bits() >> 43) & 256), tail)
    }
}

/// The Beta(a, b) variate with the same rank as a normal score, to 1e-12.
pub struct BetaByScore(Piecewise<8, 128>);

impl BetaByScore {
    /// Scores are clamped here, beyond which lies a probability of 2e-19.
    const LIMIT: f64 = 9.0;
    const SEGMENTS_PER_UNIT: f64 = 4.0;

    pub fn shared(a: u32, b: u32) -> Arc<Self> {
        static TABLES: Tables<BetaByScore> = Mutex::new(BTreeMap::new());
        shared(&TABLES, a, b, Self::new)
    }

    fn new(a: f64, b: f64) -> Self {
        let (lower, upper) = (LogitTail::new(a, b), LogitTail::new(b, a));
        let segments = (2.0 * Self::LIMIT * Self::SEGMENTS_PER_UNIT) as usize + 1;
        Self(Piecewise::fit(segments, |segment, x| {
            let z = (segment as f64 + x) / Self::SEGMENTS_PER_UNIT - Self::LIMIT;
            if z < 0.0 { lower.quantile(normal_tail(-z)) } else { 1.0 - upper.quantile(normal_tail(z)) }
        }))
    }

    /// The variate, which lies strictly between 0 and 1.
    #[inline(always)]
    pub fn fraction<S: Simd>(&self, score: Floats<S>) -> Floats<S> {
        const ROUNDER: f64 = (3u64 << 51) as f64;
        let score = score.max(-Self::LIMIT).min(Self::LIMIT);
        let place = score.mul_add(Self::SEGMENTS_PER_UNIT, Self::LIMIT * Self::SEGMENTS_PER_UNIT);
        let rounded = place + ROUNDER;
        let segment = rounded.bitcast::<Bits<S>>() & 0xff;
        self.0.evaluate(segment, place - (rounded - ROUNDER)).max(1e-15).min(1.0 - 1e-15)
    }
}

/// The positive nodes of the six-point rule, and their weights.
const GAUSS_LEGENDRE: [(f64, f64); 3] = [
    (0.2386191860831969, 0.467913934572691),
    (0.6612093864662645, 0.3607615730481386),
    (0.932469514203152, 0.1713244923791704),
];

/// The lower tail of Beta(a, b), integrated over `d`, the logit less its mode.
///
/// The usual continued fraction loses digits to ln Γ when a and b are near a million.
struct LogitTail {
    a: f64,
    b: f64,
    start: f64,
    width: f64,
    /// The integral up to the left edge of each panel, and lastly the whole.
    below: Vec<f64>,
}

impl LogitTail {
    fn new(a: f64, b: f64) -> Self {
        const NEGLIGIBLE: f64 = 1e-38;
        let width = 0.25 * sqrt(1.0 / a + 1.0 / b);
        let mut tail = Self { a, b, start: 0.0, width, below: vec![0.0] };
        while tail.density(tail.start) > NEGLIGIBLE {
            tail.start -= width;
        }
        let mut sum = 0.0;
        loop {
            let edge = tail.edge(tail.below.len() - 1);
            if edge > 0.0 && tail.density(edge) < NEGLIGIBLE {
                return tail;
            }
            sum += tail.integral(edge, edge + width);
            tail.below.push(sum);
        }
    }

    fn edge(&self, panel: usize) -> f64 {
        self.start + panel as f64 * self.width
    }

    fn density(&self, d: f64) -> f64 {
        let total = self.a + self.b;
        exp(self.a * d - total * log1p(self.a / total * expm1(d)))
    }

    fn integral(&self, from: f64, to: f64) -> f64 {
        let (middle, half) = (0.5 * (from + to), 0.5 * (to - from));
        let pair = |x: f64| self.density(middle - half * x) + self.density(middle + half * x);
        half * GAUSS_LEGENDRE.iter().map(|&(x, weight)| weight * pair(x)).sum::<f64>()
    }

    /// The variate with this probability below it, which must be at most ½.
    fn quantile(&self, probability: f64) -> f64 {
        let wanted = probability * self.below[self.below.len() - 1];
        let panel = self.below.partition_point(|&sum| sum <= wanted) - 1;
        let (edge, low, high) = (self.edge(panel), self.below[panel], self.below[panel + 1]);
        let mut d = edge + self.width * log(wanted / low) / log(high / low);
        for _ in 0..3 {
            let found = low + self.integral(edge, d);
            d -= log(found / wanted) * found / self.density(d);
        }
        self.a / (self.a + self.b * exp(-d))
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;
    use crate::math::lanes::splat;

    #[test]
    fn scores_invert_the_normal_distribution() {
        for step in 0..5000 {
            let bits = (63.0 - f64::from(step) * 0.0103).exp2() as u64 - 1;
            let tail = ((bits >> 11) as f64 + 0.5) / 2f64.powi(53);
            let score = |bits| dispatch!(Level::new(), simd => NormalScores::shared().score(Bits::splat(simd, bits))[3]);
            let z = score(!bits);
            assert_eq!(z, -score(bits));
            let error = (normal_tail(z) - tail) * sqrt(TAU) * exp(0.5 * z * z);
            assert!(error.abs() < 1e-12, "{z}: {error}");
        }
    }

    /// For whole a and b, Beta(a, b) lies below f when at least a of a + b − 1 uniforms do.
    fn binomial_tail_and_density(a: u32, b: u32, f: f64) -> (f64, f64) {
        let trials = a + b - 1;
        let (mut total, mut tail, mut at_a) = (0.0, 0.0, 0.0);
        let mut add = |k: u32, term: f64| {
            total += term;
            tail += if k >= a { term } else { 0.0 };
            at_a += if k == a { term } else { 0.0 };
        };
        let ratio = |k: u32| f64::from(trials - k) / f64::from(k + 1) * f / (1.0 - f);
        let mut term = 1.0;
        for k in a..=trials.min(a + 20_000) {
            add(k, term);
            term *= ratio(k);
        }
        term = 1.0;
        for k in (a.saturating_sub(20_000)..a).rev() {
            term /= ratio(k);
            add(k, term);
        }
        (tail / total, at_a / total * f64::from(a) / f)
    }

    /// Six Gauss-Legendre points on each segment integrate the square of a cubic exactly.
    #[test]
    fn variates_by_rank_have_the_exact_mean_and_variance_to_1e_11() {
        for (a, b) in [(1, 1), (1, 2), (2, 2), (2, 4), (6, 8), (100, 101)] {
            let (table, mut sums) = (BetaByRank::shared(a, b), [0.0; 2]);
            for bits in 2f64.powi(-45).to_bits() >> 50..0.5f64.to_bits() >> 50 {
                let [from, to] = [bits, bits + 1].map(|bits| f64::from_bits(bits << 50));
                for (x, weight) in
                    GAUSS_LEGENDRE.into_iter().flat_map(|(x, weight)| [(x, weight), (-x, weight)])
                {
                    let tail = 0.5 * (from + to + x * (to - from));
                    for shifted in [1.0 + tail, 2.0 - tail] {
                        let f = dispatch!(Level::new(), simd => table.fraction(splat(simd, shifted))[2]);
                        sums = [
                            sums[0] + 0.5 * (to - from) * weight * f,
                            sums[1] + 0.5 * (to - from) * weight * f * f,
                        ];
                    }
                }
            }
            let (a, total) = (f64::from(a), f64::from(a + b));
            let errors = [sums[0] - a / total, sums[1] - a * (a + 1.0) / (total * (total + 1.0))];
            assert!(errors.iter().all(|error| error.abs() < 1e-11), "Beta({a}, {b}): {errors:?}");
        }
    }

    #[test]
    fn beta_tables_are_good_to_1e_12() {
        for (a, b) in [(1, 1), (1, 2), (2, 4), (3, 4), (24, 26), (800, 800), (999_998, 1_000_000)] {
            let table = BetaByScore::shared(a, b);
            for step in 0..=150 {
                let z = -7.5 + f64::from(step) * 0.0777;
                let f = dispatch!(Level::new(), simd => table.fraction(splat(simd, z))[5]);
                let (below, density) = binomial_tail_and_density(a, b, f);
                let error = (below - normal_tail(-z)) / density;
                assert!(error.abs() < 1e-12, "Beta({a}, {b}) at {z}: {error}");
            }
        }
    }
}
