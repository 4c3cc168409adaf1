//! The report's tables and figures of the laws of area and perimeter.

use super::chart::Scale::{self, Linear, Log};
use super::chart::{Chart, Trace};
use super::document::Table;
use super::figures::{Draft, chart, curve, steps};
use super::tables::{number, scientific};
use crate::law::{Law, Quantity};
use crate::output::analysis::laws::{FITS, SizeLaws};
use crate::support::text::notation::with_error;

/// A chart of curves alone, which shows all of the first.
fn of_curves(
    x: (&'static str, Scale),
    y: (&'static str, Scale),
    curves: Vec<Trace>,
    legend: (f64, f64),
) -> Chart {
    let include = Some(curves[0].points.clone()).filter(|points| points.len() > 1).unwrap_or_default();
    Chart { include, curves, ..chart(x, y, Vec::new(), legend) }
}

fn trusted(law: &Law, xs: impl Iterator<Item = f64>) -> Vec<f64> {
    xs.filter(|&x| law.check(x).is_ok()).collect()
}

fn density(
    law: &Law,
    axes: [(&'static str, Scale); 2],
    xs: &[f64],
    sides: [u32; 7],
    legend: (f64, f64),
) -> Chart {
    let parts: Vec<Vec<(u32, f64)>> = xs.iter().map(|&x| law.parts(x).collect()).collect();
    let of_n = |(colour, n): (usize, u32)| {
        let point =
            |(&x, parts): (&f64, &Vec<(u32, f64)>)| Some((x, parts.iter().find(|part| part.0 == n)?.1));
        Trace {
            label: format!("n = {n}"),
            points: xs.iter().zip(&parts).filter_map(point).collect(),
            dashed: false,
            colour: Some(colour),
        }
    };
    let all = curve("all cells", false, xs.iter().copied(), |x| law.pdf(x));
    let curves = [all]
        .into_iter()
        .chain(sides.into_iter().enumerate().map(of_n).filter(|curve| !curve.points.is_empty()));
    of_curves(axes[0], axes[1], curves.collect(), legend)
}

/// On linear axes, and then on logarithmic ones.
pub fn densities(quantity: Quantity, law: &Law) -> [Draft; 2] {
    let (names, label, [widest, least, most]) = match quantity {
        Quantity::Area => (["area_law", "area_law_log"], "area A", [3.5, 0.003, 12.0]),
        Quantity::Perimeter => (["perimeter_law", "perimeter_law_log"], "perimeter P", [9.0, 0.03, 13.0]),
    };
    let (even, by_ratio) =
        (trusted(law, steps(1e-6, widest)), trusted(law, steps(f64::ln(least), f64::ln(most)).map(f64::exp)));
    let mut logarithmic =
        density(law, [(label, Log), ("density", Log)], &by_ratio, [3, 4, 6, 8, 10, 13, 16], (0.8, 0.02));
    // This makes room for the legend.
    logarithmic.include.extend(logarithmic.include.last().map(|&(x, y)| (4.0 * x, y)));
    [
        (
            names[0],
            "The density, and the part of it that cells with $n$ sides make up.",
            density(law, [(label, Linear), ("density", Linear)], &even, [3, 4, 5, 6, 7, 8, 9], (0.76, 0.02)),
        ),
        (
            names[1],
            "The same on logarithmic axes. Triangles make the lower tail, and ever more sides the upper. Only trusted values are drawn.",
            logarithmic,
        ),
    ]
}

pub fn fit_ratios(area: &Law) -> Draft {
    let xs = trusted(area, steps(0.003f64.ln(), 12f64.ln()).map(f64::exp));
    let ratio = |colour: usize| Trace {
        colour: Some(colour),
        ..curve(FITS[colour].name, false, xs.iter().copied(), |x| {
            (FITS[colour].ln_pdf(x) - area.ln_pdf(x)).exp()
        })
    };
    let curves = vec![ratio(0), ratio(1), curve("", true, xs.iter().copied(), |_| 1.0)];
    let mut chart = of_curves(("area A", Log), ("fitted density / true density", Log), curves, (0.03, 0.03));
    if !chart.is_empty() {
        chart.include.extend(chart.curves[1].points.clone());
    }
    ("area_fits", "The two fits in common use, over the true density of the area.", chart)
}

pub fn moments(laws: &SizeLaws) -> Table {
    let line = |order: usize| {
        let [area, perimeter] = [laws.area_moments[order], laws.perimeter_moments[order]];
        Some(vec![(order + 1).to_string(), number(area?), number(perimeter?)])
    };
    Table::new("The moments over all cells.", &["$k$", "$⟨A^{k}⟩$", "$⟨P^{k}⟩$"], (0..4).filter_map(line))
}

pub fn tails(laws: &SizeLaws) -> Table {
    let rows = laws.area_tails.iter().map(|tail| {
        let exponent = tail.probability.value.log10().floor();
        let probability = scientific(&with_error(tail.probability.times(10f64.powf(-exponent))), exponent);
        let ratios = tail.fits_over_truth.map(|ratio| format!("{ratio:.3}"));
        [&[format!("$A {} {}$", if tail.x < 1.0 { '<' } else { '>' }, tail.x), probability], &ratios[..]]
            .concat()
    });
    Table::new(
        "Tails of the area, and what each fit gives divided by the true value.",
        &["", "probability", FITS[0].name, FITS[1].name],
        rows,
    )
}
