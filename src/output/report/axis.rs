//! An axis of a chart: its scale, its span and its ticks.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

/// A logarithmic axis of no more decades than this gets evenly spaced values as its ticks.
const MOST_DECADES_FOR_LINEAR_TICKS: f64 = 0.9;
/// A logarithmic axis of this many decades or more has ticks only at powers of ten.
const LEAST_DECADES_FOR_POWERS_ONLY: f64 = 3.3;
/// The leading digits of round numbers.
const ROUND_FACTORS: [f64; 3] = [1.0, 2.0, 5.0];

#[derive(Clone, Copy, PartialEq)]
pub enum Scale {
    Linear,
    Log,
}

impl Scale {
    /// The coordinate at which a value is drawn. On a log scale, one that is not positive lies far below.
    pub fn place(self, value: f64) -> f64 {
        match self {
            Self::Linear => value,
            Self::Log => value.max(1e-300).log10(),
        }
    }
}

#[derive(Clone)]
struct Tick {
    at: f64,
    label: String,
}

/// An axis in placed coordinates, which are logarithms on a log scale.
#[derive(Clone)]
pub struct Axis {
    span: Range<f64>,
    ticks: Vec<Tick>,
}

impl Axis {
    /// The axis that holds these placed values, with a margin.
    pub fn over(values: impl Iterator<Item = f64>, scale: Scale) -> Self {
        let mut low = f64::MAX;
        let mut high = f64::MIN;
        for value in values {
            low = low.min(value);
            high = high.max(value);
        }
        let margin_for_one_value = if high > low { 0.0 } else { 0.1 * high.abs().max(1e-3) };
        let margin_for_scale = if scale == Scale::Log { 0.05 } else { 0.0 };
        let margin = (0.05 * (high - low)).max(margin_for_one_value).max(margin_for_scale);
        let span = low - margin..high + margin;
        let mut ticks = match scale {
            Scale::Log if span.end - span.start > MOST_DECADES_FOR_LINEAR_TICKS => log_ticks(&span),
            Scale::Log => linear_ticks(10f64.powf(span.start)..10f64.powf(span.end)),
            Scale::Linear => linear_ticks(span.clone()),
        };
        for tick in &mut ticks {
            tick.at = scale.place(tick.at);
        }
        ticks.retain(|tick| span.contains(&tick.at));
        Self { span, ticks }
    }

    /// The number of characters in the longest label of a tick.
    pub fn widest_label(&self) -> u32 {
        self.ticks.iter().map(|tick| tick.label.chars().count() as u32).max().unwrap_or(0)
    }
}

/// Ticks at the multiples of a round step, from the start of `span` to beyond its end.
fn linear_ticks(span: Range<f64>) -> Vec<Tick> {
    let least_step = (span.end - span.start) / 8.0;
    let decade = 10f64.powf(least_step.log10().floor());
    let mut round_steps = ROUND_FACTORS.into_iter().map(|factor| factor * decade);
    let step = round_steps.find(|&step| step >= least_step).unwrap_or(10.0 * decade);
    // The small offset keeps rounding from adding a digit at a power of ten.
    let decimals = (-step.log10() - 1e-9).ceil().max(0.0) as usize;
    let first = (span.start / step).ceil();
    let tick = |index: i32| {
        let at = (first + f64::from(index)) * step;
        Tick { at, label: format!("{at:.decimals$}").replace('-', "−") }
    };
    (0..10).map(tick).collect()
}

/// Ticks at round values, not yet placed, that cover a span of logarithms.
fn log_ticks(span: &Range<f64>) -> Vec<Tick> {
    let decades = span.end - span.start;
    let is_short = decades < LEAST_DECADES_FOR_POWERS_ONLY;
    let factors: &[f64] = if is_short { &ROUND_FACTORS } else { &[1.0] };
    let stride = 1 + decades as i32 / 9;
    let powers = span.start.floor() as i32..=span.end.ceil() as i32;
    let mut ticks = Vec::new();
    for power in powers.filter(|power| power % stride == 0) {
        for factor in factors {
            let at = factor * 10f64.powi(power);
            let label = if is_short || (0..3).contains(&power) {
                let decimals = (-power).max(0) as usize;
                format!("{at:.decimals$}")
            } else {
                format!("10^{{{power}}}").replace('-', "−")
            };
            ticks.push(Tick { at, label });
        }
    }
    ticks
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        let fraction = (value - self.span.start) / (self.span.end - self.span.start);
        from + (fraction * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        self.ticks.iter().map(|tick| tick.at).collect()
    }

    fn range(&self) -> Range<f64> {
        self.span.clone()
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        let tick = self.ticks.iter().find(|tick| tick.at == *value);
        tick.map(|tick| tick.label.clone()).unwrap_or_default()
    }
}
