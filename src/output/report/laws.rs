//! The report's tables and figures of the laws of area and perimeter.

use super::cells::{number, scientific};
use super::chart::{Chart, Curve, Legend, Variable};
use super::document::CaptionedTable;
use super::figures::{Draft, steps};
use crate::law::{Law, Quantity};
use crate::output::analysis::laws::{FITS, MEAN_AREA, SizeLaws};
use crate::support::text::notation::with_error;

/// How the two figures of one quantity's density are named and framed.
struct Layout {
    linear_name: &'static str,
    log_name: &'static str,
    label: &'static str,
    /// Where the linear axis ends.
    linear_end: f64,
    /// Where the logarithmic axis starts.
    log_start: f64,
    /// Where the logarithmic axis ends.
    log_end: f64,
}

const AREA: Layout = Layout {
    linear_name: "area_law",
    log_name: "area_law_log",
    label: "area A",
    linear_end: 3.5,
    log_start: 0.003,
    log_end: 12.0,
};
const PERIMETER: Layout = Layout {
    linear_name: "perimeter_law",
    log_name: "perimeter_law_log",
    label: "perimeter P",
    linear_end: 9.0,
    log_start: 0.03,
    log_end: 13.0,
};

impl Layout {
    /// Values along the linear axis, where the law can be trusted.
    fn linear_xs(&self, law: &Law) -> Vec<f64> {
        trusted(law, steps(1e-6, self.linear_end))
    }

    /// Values along the logarithmic axis, where the law can be trusted.
    fn log_xs(&self, law: &Law) -> Vec<f64> {
        trusted(law, steps(self.log_start.ln(), self.log_end.ln()).map(f64::exp))
    }
}

fn trusted(law: &Law, xs: impl Iterator<Item = f64>) -> Vec<f64> {
    xs.filter(|&x| law.check(x).is_ok()).collect()
}

/// A chart of curves alone, which shows all of the first.
fn of_curves(x: Variable, y: Variable, curves: Vec<Curve>, legend: Legend) -> Chart {
    let mut chart = Chart::new(x, y, Vec::new(), legend);
    let first = &curves[0].points;
    if first.len() > 1 {
        chart.include = first.clone();
    }
    chart.curves = curves;
    chart
}

/// The density of all cells, and then the part of it that each n in `sides` makes up.
fn density_curves(law: &Law, xs: &[f64], sides: &[u32]) -> Vec<Curve> {
    let parts_at_xs: Vec<Vec<(u32, f64)>> = xs.iter().map(|&x| law.parts(x).collect()).collect();
    let mut curves = vec![Curve::solid("all cells", xs.iter().copied(), |x| law.pdf(x))];
    for (colour, &n) in sides.iter().enumerate() {
        let mut points = Vec::new();
        for (&x, parts) in xs.iter().zip(&parts_at_xs) {
            if let Some(&(_, density)) = parts.iter().find(|&&(sides, _)| sides == n) {
                points.push((x, density));
            }
        }
        if !points.is_empty() {
            curves.push(Curve { label: format!("n = {n}"), points, dashed: false, colour: Some(colour) });
        }
    }
    curves
}

fn linear_density(layout: &Layout, law: &Law) -> Draft {
    let curves = density_curves(law, &layout.linear_xs(law), &[3, 4, 5, 6, 7, 8, 9]);
    let legend = Legend { left: 0.76, top: 0.02 };
    let chart = of_curves(Variable::linear(layout.label), Variable::linear("density"), curves, legend);
    let caption = "The density, and the part of it that cells with $n$ sides make up.";
    Draft { name: layout.linear_name, caption, chart }
}

fn log_density(layout: &Layout, law: &Law) -> Draft {
    let curves = density_curves(law, &layout.log_xs(law), &[3, 4, 6, 8, 10, 13, 16]);
    let legend = Legend { left: 0.8, top: 0.02 };
    let mut chart = of_curves(Variable::log(layout.label), Variable::log("density"), curves, legend);
    if let Some(&(x, y)) = chart.include.last() {
        // This makes room for the legend.
        chart.include.push((4.0 * x, y));
    }
    let caption = "The same on logarithmic axes. Triangles make the lower tail, and ever more sides the upper. Only trusted values are drawn.";
    Draft { name: layout.log_name, caption, chart }
}

/// A law's density on linear axes, and then on logarithmic ones.
pub fn densities(quantity: Quantity, law: &Law) -> [Draft; 2] {
    let layout = match quantity {
        Quantity::Area => &AREA,
        Quantity::Perimeter => &PERIMETER,
    };
    [linear_density(layout, law), log_density(layout, law)]
}

/// The published fits of the area's density, over the true one.
pub fn fit_ratios(area: &Law) -> Draft {
    let xs = AREA.log_xs(area);
    let mut curves = Vec::new();
    for (colour, fit) in FITS.iter().enumerate() {
        let ratio = |x: f64| (fit.ln_pdf(x) - area.ln_pdf(x)).exp();
        curves.push(Curve { colour: Some(colour), ..Curve::solid(fit.name, xs.iter().copied(), ratio) });
    }
    let second_fit = curves[1].points.clone();
    curves.push(Curve::dashed("", xs.iter().copied(), |_| 1.0));
    let legend = Legend { left: 0.03, top: 0.03 };
    let mut chart =
        of_curves(Variable::log(AREA.label), Variable::log("fitted density / true density"), curves, legend);
    if !chart.is_empty() {
        chart.include.extend(second_fit);
    }
    Draft {
        name: "area_fits",
        caption: "The two fits in common use, over the true density of the area.",
        chart,
    }
}

/// The moments of area and perimeter over all cells, for each order at which both are known.
pub fn moments(laws: &SizeLaws) -> CaptionedTable {
    let mut rows = Vec::new();
    for (index, moments) in laws.area_moments.into_iter().zip(laws.perimeter_moments).enumerate() {
        if let (Some(area), Some(perimeter)) = moments {
            let order = index + 1;
            rows.push(vec![order.to_string(), number(area), number(perimeter)]);
        }
    }
    CaptionedTable::new(
        "law-moments",
        "The moments over all cells.",
        &["$k$", "$⟨A^{k}⟩$", "$⟨P^{k}⟩$"],
        rows,
    )
}

/// The tails of the area, beside those of the published fits.
pub fn tails(laws: &SizeLaws) -> CaptionedTable {
    let rows = laws.area_tails.iter().map(|tail| {
        let relation = if tail.x < MEAN_AREA { '<' } else { '>' };
        let exponent = tail.probability.value.log10().floor();
        let mantissa = tail.probability.times(10f64.powf(-exponent));
        let mut cells =
            vec![format!("$A {relation} {}$", tail.x), scientific(&with_error(mantissa), exponent)];
        cells.extend(tail.fits_over_truth.map(|ratio| format!("{ratio:.3}")));
        cells
    });
    let mut header = vec!["", "probability"];
    header.extend(FITS.map(|fit| fit.name));
    CaptionedTable::new(
        "area-tails",
        "Tails of the area, and what each fit gives divided by the true value.",
        &header,
        rows,
    )
}
