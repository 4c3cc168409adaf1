//! The report's figures. Each is a name, a caption and a chart, which may be empty.

use std::f64::consts::PI;

use super::chart::Scale::{Linear, Log};
use super::chart::{Chart, Scale, Trace};
use crate::monte_carlo::measure::{neighbours, sizes, weights};
use crate::monte_carlo::sampler::Kind;
use crate::monte_carlo::sampler::normalisation::{limit_of_c_n, log10_p0, p0};
use crate::monte_carlo::tally::{Estimate, Summary};
use crate::output::analysis::asymptotics::{AREA, P_N};
use crate::output::analysis::comparison::area_rms_over_sqrt_n;
use crate::output::analysis::least_squares::Datum;
use crate::output::analysis::neighbours::SCALES;
use crate::output::analysis::series::Series;
use crate::output::analysis::tails::exact_rates;
use crate::output::analysis::{Analysis, best_rows_for_sizes, column, data, surveyed_rows};
use crate::support::text::notation::with_error;

pub type Draft = (&'static str, &'static str, Chart);

pub const N: (&str, Scale) = ("number of sides n", Log);
const INVERSE_N: (&str, Scale) = ("1/n", Linear);

pub fn chart(
    x: (&'static str, Scale),
    y: (&'static str, Scale),
    sets: Vec<(String, Vec<Datum>)>,
    legend: (f64, f64),
) -> Chart {
    Chart { x, y, sets, curves: Vec::new(), include: Vec::new(), legend }
}

pub fn curve(label: &str, dashed: bool, xs: impl Iterator<Item = f64>, of: impl Fn(f64) -> f64) -> Trace {
    Trace { label: label.into(), points: xs.map(|x| (x, of(x))).collect(), dashed, colour: None }
}

pub fn steps(from: f64, to: f64) -> impl Iterator<Item = f64> {
    (0..=120).map(move |step| from + (to - from) * f64::from(step) / 120.0)
}

/// Whole n over the range of some data, evenly in the logarithm.
pub fn sides_of(data: &[Datum]) -> impl Iterator<Item = f64> + use<> {
    let ln = |datum: Option<&Datum>| datum.map_or(3.0, |datum| datum.0).ln();
    steps(ln(data.first()), ln(data.last())).map(|ln| ln.exp().round())
}

/// Against 1/n, over the range of the fit.
fn fitted(series: &Series) -> Trace {
    curve("fitted series", false, steps(1e-9, 1.0 / series.least_n), |x| series.at(1.0 / x))
}

fn inverted(data: Vec<Datum>) -> Vec<Datum> {
    data.into_iter().map(|(n, y)| (1.0 / n, y)).collect()
}

fn widest_inverse(rows: &[&Summary]) -> f64 {
    rows.first().map_or(0.1, |row| 1.0 / row.n())
}

fn by_sampler(summaries: &[Summary], of: impl Fn(&Summary) -> Option<Estimate>) -> Vec<(String, Vec<Datum>)> {
    let rows = |kind: Kind| summaries.iter().filter(move |row| row.id.sampler == kind && row.is_trusted());
    Kind::ALL
        .map(|kind| {
            (
                format!("{} sampler", kind.name()),
                rows(kind).filter_map(|row| Some((row.n(), of(row)?))).collect(),
            )
        })
        .into()
}

pub fn common_cells(summaries: &[Summary]) -> Draft {
    let p_n = |row: &Summary| (row.id.n <= 14).then(|| row.estimate(weights::c_n).times(p0(row.id.n)));
    let caption = "The probabilities of the common cells. In all figures, an error bar that cannot be seen is smaller than its symbol.";
    (
        "p_n",
        caption,
        chart((N.0, Linear), ("probability p_{n}", Linear), by_sampler(summaries, p_n), (0.62, 0.03)),
    )
}

pub fn rare_cells(summaries: &[Summary]) -> Draft {
    let rarity = |row: &Summary| Some(row.log10_p().times(-1.0)).filter(|digits| digits.value > 0.0);
    let mut chart = chart(N, ("−log_{10} p_{n}", Log), by_sampler(summaries, rarity), (0.03, 0.03));
    let law = |n: f64| -log10_p0(n as u32) - limit_of_c_n().log10();
    let range: Vec<Datum> = summaries
        .iter()
        .filter(|row| row.id.n >= 10 && row.is_trusted())
        .map(|row| (row.n(), row.log10_p()))
        .collect();
    chart
        .curves
        .extend((range.len() > 1).then(|| curve("large-n law, C_{n} = C", false, sides_of(&range), law)));
    (
        "log_p_n",
        "The probabilities over the whole range, as the number of decimal places before the first digit.",
        chart,
    )
}

/// `rows` gives each n with its deviations of the quantity of some name.
fn deviation_chart(label: &'static str, rows: impl Fn(&str) -> Vec<(u32, f64)>) -> Chart {
    let set = |(label, name): (&str, &str)| {
        let finite = rows(name).into_iter().filter(|row| row.1.is_finite());
        (
            label.to_owned(),
            finite.map(|(n, value)| (n.into(), Estimate { value, sd: 1.0 })).collect::<Vec<Datum>>(),
        )
    };
    let sets = [("p_{n}", "p_n"), ("⟨P⟩_{n}", "perimeter"), ("⟨A⟩_{n}", "area")].map(set);
    let (first, zero) =
        (sets[0].1.first().map_or(3.0, |datum| datum.0), curve("", false, sides_of(&sets[0].1), |_| 0.0));
    let mut chart = chart(N, (label, Linear), sets.into(), (0.83, 0.0));
    (chart.curves, chart.include) = (vec![zero], vec![(first, -4.0), (first, 5.5)]);
    chart
}

pub fn deviations(analysis: &Analysis) -> Draft {
    let chart = deviation_chart("(this run − Hilhorst) / σ", |name| {
        let trusted = analysis.comparisons.iter().filter(|row| row.trusted);
        trusted.filter_map(|row| Some((row.id.n, row.hilhorst.get(name)?.sigmas))).collect()
    });
    ("deviations", "Deviations from Hilhorst's values, in combined standard deviations.", chart)
}

pub fn exact_deviations(analysis: &Analysis) -> Draft {
    let chart = deviation_chart("(this run − exact) / σ", |name| {
        analysis.exact.iter().filter(|row| row.trusted).map(|row| (row.id.n, row.sigmas[name])).collect()
    });
    ("exact", "Deviations from the exact values, in standard errors.", chart)
}

pub fn correction(summaries: &[Summary], analysis: &Analysis) -> Draft {
    let mut points = P_N.of(&column(summaries, P_N.column));
    points.retain(|point| point.1.sd < 0.5);
    if points.iter().filter(|point| point.0 >= 10.0).count() >= 5 {
        points.retain(|point| point.0 >= 10.0);
    }
    let mut chart = chart(
        INVERSE_N,
        ("n (1 − C_{n}/C)", Linear),
        vec![("this run".into(), inverted(points))],
        (0.66, 0.03),
    );
    if let Some(series) = analysis.asymptotics.series("p_n") {
        chart.curves.push(fitted(series));
        chart.include.push((0.0, series.at(1e9)));
    }
    (
        "correction",
        "The approach of $C_{n}$ to $C$. The intercept is $e_{1}$, and the slope there is $−e_{2}$. Points with errors above 0.5 are left out.",
        chart,
    )
}

pub fn fluctuations(summaries: &[Summary]) -> Draft {
    let rows = best_rows_for_sizes(summaries);
    let sets = vec![
        (
            "perimeter, δP_{n} / √π".into(),
            inverted(data(&rows, |means| sizes::perimeter_rms(means) / PI.sqrt())),
        ),
        ("area, 2 δA_{n} / √n".into(), inverted(data(&rows, |means| 2.0 * area_rms_over_sqrt_n(means)))),
    ];
    let mut chart = chart(INVERSE_N, ("scaled standard deviation", Linear), sets, (0.03, 0.74));
    chart.curves.push(curve("conjectured limit", true, steps(0.0, widest_inverse(&rows)), |_| 0.5));
    chart.include.push((0.0, 0.5));
    (
        "fluctuations",
        "The fluctuations of perimeter and area, scaled so that both are conjectured to tend to 1/2.",
        chart,
    )
}

pub fn lewis(summaries: &[Summary], analysis: &Analysis) -> Draft {
    let rows = best_rows_for_sizes(summaries);
    let mut chart = chart(
        INVERSE_N,
        ("⟨A⟩_{n} − n/4", Linear),
        vec![("this run".into(), inverted(AREA.of(&data(&rows, sizes::area))))],
        (0.03, 0.03),
    );
    if let Some(series) = analysis.asymptotics.series("area") {
        let limit = series.averages[0].estimate.value;
        chart.curves.push(fitted(series));
        chart.curves.push(curve(
            "Lewis's law, (n − n_{0})/4",
            true,
            steps(0.0, widest_inverse(&rows)),
            |_| limit,
        ));
        chart.include.push((0.0, limit));
    }
    (
        "lewis",
        "The departure from Lewis's law, under which these points would lie on a horizontal line.",
        chart,
    )
}

pub fn success(summaries: &[Summary]) -> Draft {
    let sets = by_sampler(summaries, |row| Some(row.estimate(weights::phi)));
    (
        "phi",
        "The fraction of attempts that give a cell. It belongs to the sampler, not to the diagram.",
        chart(N, ("success fraction φ_{n}", Linear), sets, (0.62, 0.8)),
    )
}

pub fn weights(analysis: &Analysis) -> Draft {
    let rate = |rate: Option<Estimate>| rate.map_or("–".into(), with_error);
    let label = |n: u32, plus: String, minus: String| format!("n = {n}: κ_{{+}} = {plus}, κ_{{−}} = {minus}");
    let sets = analysis.tails.iter().map(|tails| {
        (label(tails.n, rate(tails.kappa_plus), rate(tails.kappa_minus)), tails.density.clone())
    });
    let mut chart = chart(("𝕍 = −ln w", Linear), ("ln P(𝕍)", Linear), sets.collect(), (0.24, 0.66));
    let [plus, minus] = exact_rates();
    if let Some(tails) = analysis.tails.last() {
        let near = |v: f64| tails.density.iter().min_by(|a, b| (a.0 - v).abs().total_cmp(&(b.0 - v).abs()));
        let label = format!("exact limits: κ_{{+}} = {plus:.5}, κ_{{−}} = {minus:.3}");
        for (label, anchor, slope, from, to) in
            [(label.as_str(), 10.0, -plus, 6.0, 38.0), ("", -3.0, minus, -5.5, -2.0)]
        {
            let line =
                |&(v, y): &Datum| curve(label, true, steps(from, to), |x| y.value + 0.8 + slope * (x - v));
            chart.curves.extend(near(anchor).map(line));
        }
        chart.include.push((0.0, -17.0));
    }
    (
        "weights",
        "The density of $𝕍$ under Hilhorst's sampler, with the fitted decay rates. The dashed lines have the exact limiting slopes.",
        chart,
    )
}

pub fn aboav(summaries: &[Summary], analysis: &Analysis) -> Draft {
    let measured = data(&surveyed_rows(summaries), neighbours::m_n);
    let mut chart = chart(
        N,
        ("mean sidedness of neighbours m_{n}", Linear),
        vec![("this run".into(), measured.clone())],
        (0.42, 0.03),
    );
    let line = analysis.neighbours.as_ref().and_then(|laws| laws.aboav.as_ref());
    let (b, a) = line.map_or((8.0, 5.0), |fit| (fit.coefficients[0], fit.coefficients[1]));
    chart
        .curves
        .push(curve(&format!("Aboav's law, {a:.2} + {b:.2}/n"), true, sides_of(&measured), |n| a + b / n));
    chart.curves.push(curve("large-n law, 4 + 3 √(π/n)", false, sides_of(&measured), |n| {
        4.0 + 3.0 * (PI / n).sqrt()
    }));
    let caption = "$m_{n}$ against Aboav's law, fitted up to $n = 9$ where this run allows, and against Hilhorst's large-$n$ law.";
    ("aboav", caption, chart)
}

pub fn length_scales(summaries: &[Summary]) -> Draft {
    let rows = surveyed_rows(summaries);
    let lengths = SCALES[1..].iter().filter(|scale| !scale.0.ends_with("_rms"));
    let sets = lengths.map(|scale| (scale.1.to_owned(), data(&rows, scale.2))).collect();
    (
        "length_scales",
        "The four length scales separate as $n$ grows.",
        chart(N, ("length at unit density", Log), sets, (0.02, 0.72)),
    )
}
