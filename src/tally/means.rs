//! From sums to physics. The formulas are in `docs/method.md`.

use std::f64::consts::PI;

use libm::{exp, expm1};

use super::{FULL_WIDTH, Sum, from_fixed};

pub type Observable = fn(&Means) -> f64;

/// The sums of some of a row's groups.
pub struct Means {
    n: f64,
    /// `ln[Γ(n+½) / (Γ(n) √n)]`
    ln_half_step: f64,
    sums: [f64; FULL_WIDTH],
}

impl Means {
    pub const MOMENTS: [(&str, Observable); 6] = [
        ("perimeter", Self::perimeter),
        ("perimeter2", Self::perimeter2),
        ("perimeter_rms", Self::perimeter_rms),
        ("area", Self::area),
        ("area2", Self::area2),
        ("area_rms", Self::area_rms),
    ];

    pub const NEIGHBOURS: [(&str, Observable); 9] = [
        ("m_n", Self::m_n),
        ("four_sided", |means| means.surveyed(Sum::FourSided)),
        ("five_sided", Self::five_sided),
        ("radius", Self::radius),
        ("outer_spacing", Self::outer_spacing),
        ("spacing", Self::spacing),
        ("spacing_rms", Self::spacing_rms),
        ("deviation", Self::deviation),
        ("deviation_rms", Self::deviation_rms),
    ];

    pub(super) fn new(n: u32, ln_half_step: f64, fixed: impl Iterator<Item = i128>) -> Self {
        let mut sums = [0.0; FULL_WIDTH];
        sums.iter_mut().zip(fixed).for_each(|(sum, fixed)| *sum = from_fixed(fixed));
        Self { n: n.into(), ln_half_step, sums }
    }

    fn ratio(&self, sum: Sum, norm: Sum) -> f64 {
        self.sums[sum as usize] / self.sums[norm as usize]
    }

    fn weighted(&self, sum: Sum) -> f64 {
        self.ratio(sum, Sum::Weight)
    }

    fn surveyed(&self, sum: Sum) -> f64 {
        self.ratio(sum, Sum::Surveyed)
    }

    /// The variance of an excess, and the square of one plus its mean.
    fn excess(&self, first: Sum, second: Sum) -> (f64, f64) {
        let mean = self.weighted(first);
        (self.weighted(second) - mean * mean, (1.0 + mean) * (1.0 + mean))
    }

    fn spread(&self, first: Sum, second: Sum) -> f64 {
        (self.surveyed(second) - self.surveyed(first) * self.surveyed(first)).sqrt()
    }

    pub fn n(&self) -> f64 {
        self.n
    }

    pub fn attempts(&self) -> f64 {
        self.sums[Sum::Attempts as usize]
    }

    pub fn phi(&self) -> f64 {
        self.ratio(Sum::Successes, Sum::Attempts)
    }

    pub fn c_n(&self) -> f64 {
        self.ratio(Sum::Weight, Sum::Attempts)
    }

    pub fn perimeter(&self) -> f64 {
        (PI * self.n).sqrt() * exp(self.ln_half_step) * (1.0 + self.weighted(Sum::Perimeter))
    }

    pub fn perimeter2(&self) -> f64 {
        let (variance, square) = self.excess(Sum::Perimeter, Sum::Perimeter2);
        PI * self.n * (variance + square)
    }

    pub fn perimeter_rms(&self) -> f64 {
        let (variance, square) = self.excess(Sum::Perimeter, Sum::Perimeter2);
        (PI * self.n * (variance - expm1(2.0 * self.ln_half_step) * square)).sqrt()
    }

    pub fn area(&self) -> f64 {
        0.25 * self.n * (1.0 + self.weighted(Sum::Area))
    }

    pub fn area2(&self) -> f64 {
        let (variance, square) = self.excess(Sum::Area, Sum::Area2);
        self.n * (self.n + 1.0) * (variance + square) / 16.0
    }

    pub fn area_rms(&self) -> f64 {
        let (variance, square) = self.excess(Sum::Area, Sum::Area2);
        0.25 * (self.n * ((self.n + 1.0) * variance + square)).sqrt()
    }

    pub fn m_n(&self) -> f64 {
        self.surveyed(Sum::Sidedness)
    }

    pub fn five_sided(&self) -> f64 {
        self.surveyed(Sum::FiveSided)
    }

    pub fn radius(&self) -> f64 {
        self.surveyed(Sum::Radius)
    }

    pub fn outer_spacing(&self) -> f64 {
        self.surveyed(Sum::OuterSpacing)
    }

    pub fn spacing(&self) -> f64 {
        self.surveyed(Sum::Spacing)
    }

    pub fn spacing_rms(&self) -> f64 {
        self.spread(Sum::Spacing, Sum::Spacing2)
    }

    pub fn deviation(&self) -> f64 {
        self.surveyed(Sum::Deviation)
    }

    pub fn deviation_rms(&self) -> f64 {
        self.spread(Sum::Deviation, Sum::Deviation2)
    }
}
