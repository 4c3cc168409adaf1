//! A chart of points with error bars and of curves, as SVG.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::prelude::*;

use super::markup;
use crate::error::{Error, Result};
use crate::output::analysis::least_squares::Datum;
use crate::output::picture::FONTS;

/// Twice the shown size, because `plotters` rounds to whole units.
const SIZE: (u32, u32) = (1440, 920);
const FONT_SIZE: f64 = 36.0;
/// Okabe and Ito's and a grey, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(120, 120, 120),
];

#[derive(Clone, Copy, PartialEq)]
pub enum Scale {
    Linear,
    Log,
}

impl Scale {
    fn place(self, value: f64) -> f64 {
        if self == Self::Log { value.max(1e-300).log10() } else { value }
    }
}

pub struct Trace {
    /// Empty to stay out of the legend.
    pub label: String,
    pub points: Vec<(f64, f64)>,
    pub dashed: bool,
    /// The number of its colour, if it is not black.
    pub colour: Option<usize>,
}

/// Labels are markup.
pub struct Chart {
    pub x: (&'static str, Scale),
    pub y: (&'static str, Scale),
    pub sets: Vec<(String, Vec<Datum>)>,
    pub curves: Vec<Trace>,
    /// Points that must be in view, besides the data.
    pub include: Vec<(f64, f64)>,
    /// The legend's top left corner, as fractions of the plot from its top left.
    pub legend: (f64, f64),
}

/// An axis in placed coordinates, which are logarithms on a log scale.
#[derive(Clone)]
struct Axis {
    span: Range<f64>,
    ticks: Vec<(f64, String)>,
}

impl Axis {
    fn over(values: impl Iterator<Item = f64>, scale: Scale) -> Self {
        let (low, high) =
            values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        let least_margin = if high > low { 0.0 } else { 0.1 * high.abs().max(1e-3) };
        let margin =
            (0.05 * (high - low)).max(least_margin).max(if scale == Scale::Log { 0.05 } else { 0.0 });
        let span = low - margin..high + margin;
        let ticks = match scale {
            Scale::Log if span.end - span.start > 0.9 => log_ticks(&span),
            Scale::Log => linear_ticks(10f64.powf(span.start)..10f64.powf(span.end)),
            Scale::Linear => linear_ticks(span.clone()),
        };
        Self {
            ticks: ticks
                .into_iter()
                .map(|(at, label)| (scale.place(at), label))
                .filter(|tick| span.contains(&tick.0))
                .collect(),
            span,
        }
    }
}

fn linear_ticks(span: Range<f64>) -> Vec<(f64, String)> {
    let least_step = (span.end - span.start) / 8.0;
    let decade = 10f64.powf(least_step.log10().floor());
    let step = [1.0, 2.0, 5.0]
        .map(|factor| factor * decade)
        .into_iter()
        .find(|&step| step >= least_step)
        .unwrap_or(10.0 * decade);
    let decimals = (-step.log10() - 1e-9).ceil().max(0.0) as usize;
    let values = (0..10).map(|index| ((span.start / step).ceil() + f64::from(index)) * step);
    values.map(|value| (value, format!("{value:.decimals$}").replace('-', "−"))).collect()
}

fn log_ticks(span: &Range<f64>) -> Vec<(f64, String)> {
    let factors: &[f64] = if span.end - span.start < 3.3 { &[1.0, 2.0, 5.0] } else { &[1.0] };
    let tick = |power: i32, factor: f64| {
        let value = factor * 10f64.powi(power);
        let label = match power {
            _ if factors.len() > 1 || (0..3).contains(&power) => {
                format!("{value:.*}", (-power).max(0) as usize)
            }
            _ => format!("10^{{{power}}}").replace('-', "−"),
        };
        (value, label)
    };
    let powers = span.start.floor() as i32..=span.end.ceil() as i32;
    let every = 1 + (span.end - span.start) as i32 / 9;
    powers
        .filter(|power| power % every == 0)
        .flat_map(|power| factors.iter().map(move |&factor| tick(power, factor)))
        .collect()
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        from + ((value - self.span.start) / (self.span.end - self.span.start) * f64::from(to - from)).round()
            as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        self.ticks.iter().map(|tick| tick.0).collect()
    }

    fn range(&self) -> Range<f64> {
        self.span.clone()
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        self.ticks.iter().find(|tick| tick.0 == *value).map(|tick| tick.1.clone()).unwrap_or_default()
    }
}

/// Each set has its own marker, for print in grey.
fn marker(set: usize, radius: f64) -> Vec<(i32, i32)> {
    let (corners, turn, stretch) =
        [(16, 0.0, 1.0), (4, 0.5, 1.2), (3, 0.0, 1.4), (4, 0.0, 1.3), (3, 0.5, 1.4)][set % 5];
    let corner = |index: i32| {
        let (sin, cos) = ((f64::from(index) + turn) * std::f64::consts::TAU / f64::from(corners)).sin_cos();
        ((radius * stretch * sin).round() as i32, (-radius * stretch * cos).round() as i32)
    };
    (0..corners).map(corner).collect()
}

impl Chart {
    /// A chart of curves alone has no sets, and names the points that it must show.
    pub fn is_empty(&self) -> bool {
        self.data().next().is_none() && (!self.sets.is_empty() || self.include.is_empty())
    }

    fn data(&self) -> impl Iterator<Item = &Datum> {
        self.sets.iter().flat_map(|set| &set.1).filter(|datum| datum.1.value.is_finite())
    }

    fn place(&self, (x, y): (f64, f64)) -> (f64, f64) {
        (self.x.1.place(x), self.y.1.place(y))
    }

    pub fn to_svg(&self) -> Result<String> {
        let mut svg = String::new();
        self.draw(&mut svg).map_err(|error| Error::failure(format!("cannot draw a figure: {error}")))?;
        let shown = svg.replacen(
            &format!("width=\"{}\" height=\"{}\"", SIZE.0, SIZE.1),
            &format!("width=\"{}\" height=\"{}\"", SIZE.0 / 2, SIZE.1 / 2),
            1,
        );
        Ok(markup::typeset_svg(&shown, FONT_SIZE))
    }

    fn draw(&self, svg: &mut String) -> std::result::Result<(), DrawingAreaErrorKind<std::io::Error>> {
        // A wide error bar may leave the plot, and not squash the rest.
        let reach =
            |&(x, y): &Datum| [-1.0, 1.0].map(|side| (x, y.value + side * y.sd.min(0.1 * y.value.abs())));
        let shown: Vec<(f64, f64)> =
            self.data().flat_map(reach).chain(self.include.clone()).map(|point| self.place(point)).collect();
        let x_axis = Axis::over(shown.iter().map(|point| point.0), self.x.1);
        let y_axis = Axis::over(shown.iter().map(|point| point.1), self.y.1);
        let (xs, ys) = (x_axis.range(), y_axis.range());
        let widest_label = y_axis.ticks.iter().map(|tick| tick.1.chars().count() as u32).max().unwrap_or(0);

        let canvas = SVGBackend::with_string(svg, SIZE).into_drawing_area();
        canvas.fill(&WHITE)?;
        let mut chart = ChartBuilder::on(&canvas)
            .margin(24)
            .margin_right(48)
            .x_label_area_size(104)
            .y_label_area_size(84 + 18 * widest_label)
            .build_cartesian_2d(x_axis, y_axis)?;
        let (font, rule) = ((FONTS, FONT_SIZE), BLACK.stroke_width(2));
        let mut mesh = chart.configure_mesh();
        mesh.light_line_style(TRANSPARENT)
            .bold_line_style(BLACK.mix(0.08).stroke_width(2))
            .axis_style(rule)
            .set_all_tick_mark_size(10);
        mesh.label_style(font).axis_desc_style(font).x_desc(self.x.0).y_desc(self.y.0).draw()?;

        for (index, (label, data)) in self.sets.iter().enumerate().filter(|(_, set)| !set.1.is_empty()) {
            let (colour, radius) = (COLOURS[index % COLOURS.len()], if data.len() > 100 { 4.0 } else { 7.0 });
            let data = || data.iter().filter(|datum| datum.1.value.is_finite());
            let bar = |&(x, y): &Datum| {
                let end = |value: f64| (self.x.1.place(x), self.y.1.place(value).clamp(ys.start, ys.end));
                PathElement::new([end(y.value - y.sd), end(y.value + y.sd)], colour.stroke_width(3))
            };
            chart.draw_series(data().filter(|datum| datum.1.has_error_bar()).map(bar))?;
            let point = |&(x, y): &Datum| {
                EmptyElement::at(self.place((x, y.value)))
                    + Polygon::new(marker(index, radius), colour.filled())
            };
            let key = move |(x, y): (i32, i32)| {
                EmptyElement::at((x + 24, y)) + Polygon::new(marker(index, 8.0), colour.filled())
            };
            chart.draw_series(data().map(point))?.label(label).legend(key);
        }
        for curve in &self.curves {
            let points = curve.points.iter().map(|&point| self.place(point));
            let points: Vec<(f64, f64)> = points.filter(|(x, y)| xs.contains(x) && ys.contains(y)).collect();
            let style = curve
                .colour
                .map_or(BLACK.mix(0.75), |index| COLOURS[index % COLOURS.len()].mix(1.0))
                .stroke_width(3);
            let drawn = match curve.dashed {
                true => chart.draw_series(DashedLineSeries::new(points, 14, 10, style))?,
                false => chart.draw_series([PathElement::new(points, style)])?,
            };
            let gap = if curve.dashed { 6 } else { 0 };
            let dash = move |from: i32, to: i32| PathElement::new([(from, 0), (to, 0)], style);
            if !curve.label.is_empty() {
                drawn
                    .label(&curve.label)
                    .legend(move |at| EmptyElement::at(at) + dash(0, 24 - gap) + dash(24 + gap, 48));
            }
        }
        let (width, height) = chart.plotting_area().dim_in_pixel();
        let corner = ((self.legend.0 * f64::from(width)) as i32, (self.legend.1 * f64::from(height)) as i32);
        let mut legend = chart.configure_series_labels();
        legend
            .position(SeriesLabelPosition::Coordinate(corner.0, corner.1))
            .legend_area_size(64)
            .label_font(font)
            .draw()?;
        canvas.present()
    }
}
