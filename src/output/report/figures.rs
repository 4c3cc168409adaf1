//! The report's figures of probabilities, sizes, weights and first neighbours.

use std::f64::consts::PI;

use super::chart::{Chart, Curve, DataSet, Legend, Variable};
use crate::monte_carlo::measure::{neighbours, sizes, weights};
use crate::monte_carlo::sampler::Kind;
use crate::monte_carlo::sampler::normalisation::{limit_of_c_n, log10_p0, p0};
use crate::monte_carlo::tally::{Estimate, Summary};
use crate::output::analysis::asymptotics::{AREA, P_N};
use crate::output::analysis::comparison::area_rms_over_sqrt_n;
use crate::output::analysis::least_squares::Datum;
use crate::output::analysis::neighbours::SCALINGS;
use crate::output::analysis::series::Series;
use crate::output::analysis::tails::{Tails, exact_rates};
use crate::output::analysis::{Analysis, best_rows_for_sizes, column, data, surveyed_rows};
use crate::support::text::notation::with_error;

/// A figure before it is drawn. Its chart may be empty.
pub struct Draft {
    /// The name of its files, without the extension.
    pub name: &'static str,
    pub caption: &'static str,
    pub chart: Chart,
}

const SIDES: &str = "number of sides n";
/// The number of sides, on a logarithmic axis.
pub const N: Variable = Variable::log(SIDES);
const INVERSE_N: Variable = Variable::linear("1/n");
/// The n that stands for infinity where a series is drawn.
const HUGE_N: f64 = 1e9;

/// Evenly spaced values that include both ends, and are enough for a smooth curve.
pub fn steps(from: f64, to: f64) -> impl Iterator<Item = f64> {
    const STEPS: u32 = 120;
    (0..=STEPS).map(move |step| from + (to - from) * f64::from(step) / f64::from(STEPS))
}

/// Whole n over the range of some data, evenly in the logarithm.
pub fn sides_of(data: &[Datum]) -> impl Iterator<Item = f64> + use<> {
    let ln = |datum: Option<&Datum>| datum.map_or(3.0, |datum| datum.x).ln();
    steps(ln(data.first()), ln(data.last())).map(|ln| ln.exp().round())
}

/// A series against 1/n, over the range of its fit.
fn fitted(series: &Series) -> Curve {
    Curve::solid("fitted series", steps(1.0 / HUGE_N, 1.0 / series.least_n), |x| series.at(1.0 / x))
}

/// Turns data against n into data against 1/n.
fn inverted(data: Vec<Datum>) -> Vec<Datum> {
    data.into_iter().map(|datum| Datum { x: 1.0 / datum.x, ..datum }).collect()
}

/// A dashed line at the height `limit`, from 0 to the largest 1/n of these rows.
fn level(label: &str, rows: &[&Summary], limit: f64) -> Curve {
    let widest = rows.first().map_or(0.1, |row| 1.0 / row.n());
    Curve::dashed(label, steps(0.0, widest), |_| limit)
}

/// A set for each sampler, of what `estimate` gives for its trusted rows.
fn by_sampler(summaries: &[Summary], estimate: impl Fn(&Summary) -> Option<Estimate>) -> Vec<DataSet> {
    let set = |kind: Kind| {
        let rows = summaries.iter().filter(|row| row.id.sampler == kind && row.is_trusted());
        let data = rows.filter_map(|row| estimate(row).map(|y| Datum { x: row.n(), y })).collect();
        DataSet::new(format!("{} sampler", kind.name()), data)
    };
    Kind::ALL.map(set).into()
}

/// p_n at small n, on linear axes.
pub fn common_cells(summaries: &[Summary]) -> Draft {
    const MOST_SIDES: u32 = 14;
    let p_n =
        |row: &Summary| (row.id.n <= MOST_SIDES).then(|| row.estimate(weights::c_n).times(p0(row.id.n)));
    let sets = by_sampler(summaries, p_n);
    let legend = Legend { left: 0.62, top: 0.03 };
    let chart = Chart::new(Variable::linear(SIDES), Variable::linear("probability p_{n}"), sets, legend);
    let caption = "The probabilities of the common cells. In all figures, an error bar that cannot be seen is smaller than its symbol.";
    Draft { name: "p_n", caption, chart }
}

/// −log₁₀ p_n at every n, with the large-n law.
pub fn rare_cells(summaries: &[Summary]) -> Draft {
    const LEAST_SIDES_FOR_LAW: u32 = 10;
    let rarity = |row: &Summary| Some(row.log10_p().times(-1.0)).filter(|digits| digits.value > 0.0);
    let sets = by_sampler(summaries, rarity);
    let mut chart = Chart::new(N, Variable::log("−log_{10} p_{n}"), sets, Legend { left: 0.03, top: 0.03 });
    let range: Vec<Datum> = summaries
        .iter()
        .filter(|row| row.id.n >= LEAST_SIDES_FOR_LAW && row.is_trusted())
        .map(|row| Datum { x: row.n(), y: row.log10_p() })
        .collect();
    if range.len() > 1 {
        let law = |n: f64| -log10_p0(n as u32) - limit_of_c_n().log10();
        chart.curves.push(Curve::solid("large-n law, C_{n} = C", sides_of(&range), law));
    }
    let caption =
        "The probabilities over the whole range, as the number of decimal places before the first digit.";
    Draft { name: "log_p_n", caption, chart }
}

/// A chart of the deviations of p_n, perimeter and area. Given a quantity's name, `rows` pairs each n with its deviation.
fn deviation_chart(label: &'static str, rows: impl Fn(&str) -> Vec<(u32, f64)>) -> Chart {
    let set = |label: &str, name: &str| {
        let finite = rows(name).into_iter().filter(|(_, sigmas)| sigmas.is_finite());
        let data = finite.map(|(n, sigmas)| Datum { x: n.into(), y: Estimate { value: sigmas, sd: 1.0 } });
        DataSet::new(label, data.collect())
    };
    let p_n = set("p_{n}", "p_n");
    let first_n = p_n.data.first().map_or(3.0, |datum| datum.x);
    let zero = Curve::solid("", sides_of(&p_n.data), |_| 0.0);
    let sets = vec![p_n, set("⟨P⟩_{n}", "perimeter"), set("⟨A⟩_{n}", "area")];
    let mut chart = Chart::new(N, Variable::linear(label), sets, Legend { left: 0.83, top: 0.0 });
    chart.curves.push(zero);
    // The axis covers ±4σ, and leaves room above for the legend.
    chart.include = vec![(first_n, -4.0), (first_n, 5.5)];
    chart
}

/// The trusted rows' deviations from Hilhorst's values.
pub fn deviations(analysis: &Analysis) -> Draft {
    let chart = deviation_chart("(this run − Hilhorst) / σ", |name| {
        let trusted = analysis.comparisons.iter().filter(|row| row.trusted);
        trusted.filter_map(|row| Some((row.id.n, row.hilhorst.get(name)?.sigmas))).collect()
    });
    let caption = "Deviations from Hilhorst's values, in combined standard deviations.";
    Draft { name: "deviations", caption, chart }
}

/// The trusted rows' deviations from the exact values.
pub fn exact_deviations(analysis: &Analysis) -> Draft {
    let chart = deviation_chart("(this run − exact) / σ", |name| {
        analysis.exact.iter().filter(|row| row.trusted).map(|row| (row.id.n, row.sigmas[name])).collect()
    });
    Draft { name: "exact", caption: "Deviations from the exact values, in standard errors.", chart }
}

/// n (1 − C_n/C) against 1/n, with its fitted series.
pub fn correction(summaries: &[Summary], analysis: &Analysis) -> Draft {
    const LARGEST_ERROR: f64 = 0.5;
    const LARGE_N: f64 = 10.0;
    const ENOUGH_POINTS: usize = 5;
    let mut points = P_N.of(&column(summaries, P_N.column));
    points.retain(|point| point.y.sd < LARGEST_ERROR);
    // Small n would take up most of the axis, so they are shown only for want of others.
    if points.iter().filter(|point| point.x >= LARGE_N).count() >= ENOUGH_POINTS {
        points.retain(|point| point.x >= LARGE_N);
    }
    let sets = vec![DataSet::new("this run", inverted(points))];
    let legend = Legend { left: 0.66, top: 0.03 };
    let mut chart = Chart::new(INVERSE_N, Variable::linear("n (1 − C_{n}/C)"), sets, legend);
    if let Some(series) = analysis.asymptotics.series("p_n") {
        chart.curves.push(fitted(series));
        chart.include.push((0.0, series.at(HUGE_N)));
    }
    let caption = "The approach of $C_{n}$ to $C$. The intercept is $e_{1}$, and the slope there is $−e_{2}$. Points with errors above 0.5 are left out.";
    Draft { name: "correction", caption, chart }
}

/// The scaled standard deviations of perimeter and area, against 1/n.
pub fn fluctuations(summaries: &[Summary]) -> Draft {
    const LIMIT: f64 = 0.5;
    let rows = best_rows_for_sizes(summaries);
    let perimeter = data(&rows, |means| sizes::perimeter_rms(means) / PI.sqrt());
    let area = data(&rows, |means| 2.0 * area_rms_over_sqrt_n(means));
    let sets = vec![
        DataSet::new("perimeter, δP_{n} / √π", inverted(perimeter)),
        DataSet::new("area, 2 δA_{n} / √n", inverted(area)),
    ];
    let legend = Legend { left: 0.03, top: 0.74 };
    let mut chart = Chart::new(INVERSE_N, Variable::linear("scaled standard deviation"), sets, legend);
    chart.curves.push(level("conjectured limit", &rows, LIMIT));
    chart.include.push((0.0, LIMIT));
    let caption =
        "The fluctuations of perimeter and area, scaled so that both are conjectured to tend to 1/2.";
    Draft { name: "fluctuations", caption, chart }
}

/// ⟨A⟩_n − n/4 against 1/n, with its fitted series and Lewis's law.
pub fn lewis(summaries: &[Summary], analysis: &Analysis) -> Draft {
    let rows = best_rows_for_sizes(summaries);
    let excess = AREA.of(&data(&rows, sizes::area));
    let sets = vec![DataSet::new("this run", inverted(excess))];
    let legend = Legend { left: 0.03, top: 0.03 };
    let mut chart = Chart::new(INVERSE_N, Variable::linear("⟨A⟩_{n} − n/4"), sets, legend);
    if let Some(series) = analysis.asymptotics.series("area") {
        let limit = series.leading().value;
        chart.curves.push(fitted(series));
        chart.curves.push(level("Lewis's law, (n − n_{0})/4", &rows, limit));
        chart.include.push((0.0, limit));
    }
    let caption = "The departure from Lewis's law, under which these points would lie on a horizontal line.";
    Draft { name: "lewis", caption, chart }
}

/// Each sampler's success fraction φ_n.
pub fn success(summaries: &[Summary]) -> Draft {
    let sets = by_sampler(summaries, |row| Some(row.estimate(weights::phi)));
    let chart =
        Chart::new(N, Variable::linear("success fraction φ_{n}"), sets, Legend { left: 0.62, top: 0.8 });
    let caption = "The fraction of attempts that give a cell. It belongs to the sampler, not to the diagram.";
    Draft { name: "phi", caption, chart }
}

/// A dashed line of this slope, which passes a little above the datum of `density` that is nearest to `anchor`.
fn guide(
    label: &str,
    density: &[Datum],
    anchor: f64,
    slope: f64,
    xs: impl Iterator<Item = f64>,
) -> Option<Curve> {
    const LIFT: f64 = 0.8;
    let distance = |datum: &Datum| (datum.x - anchor).abs();
    let nearest = density.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
    Some(Curve::dashed(label, xs, |x| nearest.y.value + LIFT + slope * (x - nearest.x)))
}

/// The density of 𝕍 = −ln w for a few n, with the exact slopes of its tails.
pub fn weights(analysis: &Analysis) -> Draft {
    let rate = |rate: Option<Estimate>| rate.map_or("–".into(), with_error);
    let set = |tails: &Tails| {
        let plus = rate(tails.kappa_plus);
        let minus = rate(tails.kappa_minus);
        let label = format!("n = {}: κ_{{+}} = {plus}, κ_{{−}} = {minus}", tails.n);
        DataSet::new(label, tails.density.clone())
    };
    let sets = analysis.tails.iter().map(set).collect();
    let legend = Legend { left: 0.24, top: 0.66 };
    let mut chart = Chart::new(Variable::linear("𝕍 = −ln w"), Variable::linear("ln P(𝕍)"), sets, legend);
    if let Some(tails) = analysis.tails.last() {
        let [plus, minus] = exact_rates();
        let label = format!("exact limits: κ_{{+}} = {plus:.5}, κ_{{−}} = {minus:.3}");
        chart.curves.extend(guide(&label, &tails.density, 10.0, -plus, steps(6.0, 38.0)));
        chart.curves.extend(guide("", &tails.density, -3.0, minus, steps(-5.5, -2.0)));
        // This makes room for the legend.
        chart.include.push((0.0, -17.0));
    }
    let caption = "The density of $𝕍$ under Hilhorst's sampler, with the fitted decay rates. The dashed lines have the exact limiting slopes.";
    Draft { name: "weights", caption, chart }
}

/// m_n, with Aboav's law and the large-n law.
pub fn aboav(summaries: &[Summary], analysis: &Analysis) -> Draft {
    // Aboav's own law, m_n = a + b/n, is drawn if this run has no fit.
    const ABOAV_A: f64 = 5.0;
    const ABOAV_B: f64 = 8.0;
    let measured = data(&surveyed_rows(summaries), neighbours::m_n);
    // The fit is of n m_n = b + a n.
    let line = analysis.neighbours.as_ref().and_then(|laws| laws.aboav.as_ref());
    let b = line.map_or(ABOAV_B, |fit| fit.coefficients[0]);
    let a = line.map_or(ABOAV_A, |fit| fit.coefficients[1]);
    let curves = vec![
        Curve::dashed(&format!("Aboav's law, {a:.2} + {b:.2}/n"), sides_of(&measured), |n| a + b / n),
        Curve::solid("large-n law, 4 + 3 √(π/n)", sides_of(&measured), |n| 4.0 + 3.0 * (PI / n).sqrt()),
    ];
    let sets = vec![DataSet::new("this run", measured)];
    let legend = Legend { left: 0.42, top: 0.03 };
    let mut chart = Chart::new(N, Variable::linear("mean sidedness of neighbours m_{n}"), sets, legend);
    chart.curves = curves;
    let caption = "$m_{n}$ against Aboav's law, fitted up to $n = 9$ where this run allows, and against Hilhorst's large-$n$ law.";
    Draft { name: "aboav", caption, chart }
}

/// The four length scales round a cell, against n.
pub fn length_scales(summaries: &[Summary]) -> Draft {
    let rows = surveyed_rows(summaries);
    let lengths = SCALINGS.iter().filter(|scaling| scaling.is_length_scale);
    let sets = lengths.map(|length| DataSet::new(length.label, data(&rows, length.observable))).collect();
    let chart =
        Chart::new(N, Variable::log("length at unit density"), sets, Legend { left: 0.02, top: 0.72 });
    Draft { name: "length_scales", caption: "The four length scales separate as $n$ grows.", chart }
}
