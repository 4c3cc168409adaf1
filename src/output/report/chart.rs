//! A chart of points with error bars and of curves, as SVG.

use std::borrow::Cow;
use std::f64::consts::TAU;

use plotters::prelude::*;

use super::axis::{Axis, Scale};
use super::markup;
use crate::error::{Error, Result};
use crate::output::analysis::least_squares::Datum;
use crate::output::picture::FONTS;

// A chart is drawn at twice the size at which it is shown, because `plotters` rounds to whole units.
const WIDTH: u32 = 1440;
const HEIGHT: u32 = 920;
const FONT_SIZE: f64 = 36.0;
/// The width of a curve's or a set's sample in the legend.
const KEY_WIDTH: i32 = 48;
/// A set of more points than this gets smaller markers.
const CROWDED: usize = 100;
/// Okabe and Ito's colours and a grey, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(120, 120, 120),
];

/// A regular polygon that marks the points of one set.
struct Marker {
    corners: i32,
    /// How far the first corner is turned from the top, as a fraction of the angle between corners.
    turn: f64,
    /// The factor on the radius that makes all markers look alike in size.
    stretch: f64,
}

const CIRCLE: Marker = Marker { corners: 16, turn: 0.0, stretch: 1.0 };
const SQUARE: Marker = Marker { corners: 4, turn: 0.5, stretch: 1.2 };
const TRIANGLE: Marker = Marker { corners: 3, turn: 0.0, stretch: 1.4 };
const DIAMOND: Marker = Marker { corners: 4, turn: 0.0, stretch: 1.3 };
const INVERTED_TRIANGLE: Marker = Marker { corners: 3, turn: 0.5, stretch: 1.4 };
/// Each set has its own marker, for print in grey.
const MARKERS: [Marker; 5] = [CIRCLE, SQUARE, TRIANGLE, DIAMOND, INVERTED_TRIANGLE];

/// The corners of the marker of the set with this index, about its centre.
fn marker(set: usize, radius: f64) -> Vec<(i32, i32)> {
    let Marker { corners, turn, stretch } = MARKERS[set % MARKERS.len()];
    let reach = radius * stretch;
    let corner = |index: i32| {
        let angle = (f64::from(index) + turn) * TAU / f64::from(corners);
        let (sin, cos) = angle.sin_cos();
        ((reach * sin).round() as i32, (-reach * cos).round() as i32)
    };
    (0..corners).map(corner).collect()
}

/// What an axis shows, and on which scale.
#[derive(Clone)]
pub struct Variable {
    pub label: Cow<'static, str>,
    scale: Scale,
}

impl Variable {
    pub const fn linear(label: &'static str) -> Self {
        Self { label: Cow::Borrowed(label), scale: Scale::Linear }
    }

    /// A linear axis whose label is not known beforehand.
    pub fn named(label: String) -> Self {
        Self { label: label.into(), scale: Scale::Linear }
    }

    pub const fn log(label: &'static str) -> Self {
        Self { label: Cow::Borrowed(label), scale: Scale::Log }
    }
}

/// Points with error bars, which share a colour and a marker.
pub struct DataSet {
    label: String,
    pub data: Vec<Datum>,
}

impl DataSet {
    pub fn new(label: impl Into<String>, data: Vec<Datum>) -> Self {
        Self { label: label.into(), data }
    }

    fn finite(&self) -> impl Iterator<Item = &Datum> {
        self.data.iter().filter(|datum| datum.y.value.is_finite())
    }
}

/// A line through points (x, y).
pub struct Curve {
    /// Its name in the legend, or nothing to stay out of it.
    pub label: String,
    pub points: Vec<(f64, f64)>,
    pub dashed: bool,
    /// The number of its colour, if it is not black.
    pub colour: Option<usize>,
}

impl Curve {
    /// The graph of `function` at `xs`, as a solid black line.
    pub fn solid(label: &str, xs: impl Iterator<Item = f64>, function: impl Fn(f64) -> f64) -> Self {
        let points = xs.map(|x| (x, function(x))).collect();
        Self { label: label.into(), points, dashed: false, colour: None }
    }

    /// The graph of `function` at `xs`, as a dashed black line.
    pub fn dashed(label: &str, xs: impl Iterator<Item = f64>, function: impl Fn(f64) -> f64) -> Self {
        Self { dashed: true, ..Self::solid(label, xs, function) }
    }
}

/// The place of a legend's top left corner, as fractions of the plot from its top left.
#[derive(Clone, Copy)]
pub struct Legend {
    pub left: f64,
    pub top: f64,
}

/// A chart before it is drawn. All its labels are markup.
pub struct Chart {
    x: Variable,
    y: Variable,
    sets: Vec<DataSet>,
    pub curves: Vec<Curve>,
    /// Points that must be in view, besides the data.
    pub include: Vec<(f64, f64)>,
    legend: Legend,
}

type Plot<'a, 'svg> = ChartContext<'a, SVGBackend<'svg>, Cartesian2d<Axis, Axis>>;
type Drawn = std::result::Result<(), DrawingAreaErrorKind<std::io::Error>>;

impl Chart {
    /// A chart of these sets, as yet without curves.
    pub fn new(x: Variable, y: Variable, sets: Vec<DataSet>, legend: Legend) -> Self {
        Self { x, y, sets, curves: Vec::new(), include: Vec::new(), legend }
    }

    /// Whether there is nothing to show. A chart of curves alone has no sets, and names the points that it must show.
    pub fn is_empty(&self) -> bool {
        if self.sets.is_empty() { self.include.is_empty() } else { self.data().next().is_none() }
    }

    fn data(&self) -> impl Iterator<Item = &Datum> {
        self.sets.iter().flat_map(DataSet::finite)
    }

    fn place(&self, (x, y): (f64, f64)) -> (f64, f64) {
        (self.x.scale.place(x), self.y.scale.place(y))
    }

    /// Draws the chart, with its labels typeset.
    pub fn to_svg(&self) -> Result<String> {
        let mut svg = String::new();
        self.draw(&mut svg).map_err(|error| Error::failure(format!("cannot draw a figure: {error}")))?;
        let drawn_size = format!("width=\"{WIDTH}\" height=\"{HEIGHT}\"");
        let shown_size = format!("width=\"{}\" height=\"{}\"", WIDTH / 2, HEIGHT / 2);
        let shown = svg.replacen(&drawn_size, &shown_size, 1);
        Ok(markup::typeset_svg(&shown, FONT_SIZE))
    }

    /// The placed points that the axes must hold.
    fn points_in_view(&self) -> Vec<(f64, f64)> {
        let mut points = Vec::new();
        for &Datum { x, y } in self.data() {
            // A wide error bar may leave the plot, and not squash the rest.
            let reach = y.sd.min(0.1 * y.value.abs());
            points.push((x, y.value - reach));
            points.push((x, y.value + reach));
        }
        points.extend(&self.include);
        points.into_iter().map(|point| self.place(point)).collect()
    }

    fn draw(&self, svg: &mut String) -> Drawn {
        let in_view = self.points_in_view();
        let x_axis = Axis::over(in_view.iter().map(|&(x, _)| x), self.x.scale);
        let y_axis = Axis::over(in_view.iter().map(|&(_, y)| y), self.y.scale);

        let canvas = SVGBackend::with_string(svg, (WIDTH, HEIGHT)).into_drawing_area();
        canvas.fill(&WHITE)?;
        let mut plot = ChartBuilder::on(&canvas)
            .margin(24)
            .margin_right(48)
            .x_label_area_size(104)
            .y_label_area_size(84 + 18 * y_axis.widest_label())
            .build_cartesian_2d(x_axis, y_axis)?;
        let font = (FONTS, FONT_SIZE);
        plot.configure_mesh()
            .light_line_style(TRANSPARENT)
            .bold_line_style(BLACK.mix(0.08).stroke_width(2))
            .axis_style(BLACK.stroke_width(2))
            .set_all_tick_mark_size(10)
            .label_style(font)
            .axis_desc_style(font)
            .x_desc(&*self.x.label)
            .y_desc(&*self.y.label)
            .draw()?;

        for (index, set) in self.sets.iter().enumerate().filter(|(_, set)| !set.data.is_empty()) {
            self.draw_set(&mut plot, index, set)?;
        }
        for curve in &self.curves {
            self.draw_curve(&mut plot, curve)?;
        }

        let (width, height) = plot.plotting_area().dim_in_pixel();
        let left = (self.legend.left * f64::from(width)) as i32;
        let top = (self.legend.top * f64::from(height)) as i32;
        plot.configure_series_labels()
            .position(SeriesLabelPosition::Coordinate(left, top))
            .legend_area_size(64)
            .label_font(font)
            .draw()?;
        canvas.present()
    }

    /// Draws a set's error bars and markers. Its index chooses their colour and shape.
    fn draw_set<'a, 'svg: 'a>(&self, plot: &mut Plot<'a, 'svg>, index: usize, set: &DataSet) -> Drawn {
        let colour = COLOURS[index % COLOURS.len()];
        let radius = if set.data.len() > CROWDED { 4.0 } else { 7.0 };
        let ys = plot.y_range();
        let bar = |&Datum { x, y }: &Datum| {
            let end = |value: f64| {
                let (x, y) = self.place((x, value));
                (x, y.clamp(ys.start, ys.end))
            };
            PathElement::new([end(y.value - y.sd), end(y.value + y.sd)], colour.stroke_width(3))
        };
        plot.draw_series(set.finite().filter(|datum| datum.y.has_error_bar()).map(bar))?;
        let point = |&Datum { x, y }: &Datum| {
            EmptyElement::at(self.place((x, y.value))) + Polygon::new(marker(index, radius), colour.filled())
        };
        let key = move |(x, y): (i32, i32)| {
            EmptyElement::at((x + KEY_WIDTH / 2, y)) + Polygon::new(marker(index, 8.0), colour.filled())
        };
        plot.draw_series(set.finite().map(point))?.label(&set.label).legend(key);
        Ok(())
    }

    /// Draws the part of a curve that lies within the axes.
    fn draw_curve<'a, 'svg: 'a>(&self, plot: &mut Plot<'a, 'svg>, curve: &Curve) -> Drawn {
        let xs = plot.x_range();
        let ys = plot.y_range();
        let placed = curve.points.iter().map(|&point| self.place(point));
        let points: Vec<(f64, f64)> = placed.filter(|(x, y)| xs.contains(x) && ys.contains(y)).collect();
        let colour = match curve.colour {
            Some(index) => COLOURS[index % COLOURS.len()].mix(1.0),
            None => BLACK.mix(0.75),
        };
        let style = colour.stroke_width(3);
        let drawn = if curve.dashed {
            plot.draw_series(DashedLineSeries::new(points, 14, 10, style))?
        } else {
            plot.draw_series([PathElement::new(points, style)])?
        };
        if !curve.label.is_empty() {
            // The key is two dashes, which touch if the curve is solid.
            let middle = KEY_WIDTH / 2;
            let gap = if curve.dashed { 6 } else { 0 };
            let dash = move |from: i32, to: i32| PathElement::new([(from, 0), (to, 0)], style);
            drawn.label(&curve.label).legend(move |at| {
                EmptyElement::at(at) + dash(0, middle - gap) + dash(middle + gap, KEY_WIDTH)
            });
        }
        Ok(())
    }
}
