//! `law`: the distribution of a cell's area or perimeter.

use std::f64::consts::LN_10;
use std::path::PathBuf;

use clap::Args;
use log::warn;
use serde_json::{Map, Value};

use super::answer::{Answer, Format};
use super::terminal::table;
use super::values::{self, Parsed, whole};
use crate::error::Result;
use crate::law::record::Record;
use crate::law::{Law, Quantity};
use crate::monte_carlo::sampler::{MAX_SIDES, MIN_SIDES};
use crate::monte_carlo::tally::Estimate;
use crate::support::table::Table;
use crate::support::text::notation::{MISSING, from_logarithm, plain, with_error};

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct LawArguments {
    /// area or perimeter
    #[arg(value_parser = quantity)]
    quantity: Quantity,
    /// The values at which to give the density and both tails [default: a summary of the law]
    #[arg(value_name = "X", value_parser = values::size)]
    points: Vec<f64>,
    /// Only cells with N sides
    #[arg(long, value_name = "N", value_parser = |text: &str| whole(text, MIN_SIDES..=MAX_SIDES))]
    sides: Option<u32>,
    /// The particles per unit area
    #[arg(long, value_name = "D", default_value_t = 1.0, value_parser = values::positive)]
    density: f64,
    /// Also give the values that have these probabilities below them
    #[arg(long, value_name = "Q", num_args = 1.., value_parser = values::probability)]
    quantile: Vec<f64>,
    /// Use the run in this folder, not the shipped record
    #[arg(long, value_name = "DIR", value_parser = values::path())]
    from: Option<PathBuf>,
    #[arg(long, value_enum, ignore_case = true, default_value = "text")]
    format: Format,
}

fn quantity(text: &str) -> Parsed<Quantity> {
    Quantity::ALL
        .into_iter()
        .find(|quantity| text.eq_ignore_ascii_case(quantity.name()))
        .ok_or_else(|| "write area or perimeter".into())
}

const COLUMNS: [&str; 9] = ["x", "pdf", "pdf_sd", "cdf", "cdf_sd", "sf", "sf_sd", "log10_cdf", "log10_sf"];

/// The columns that follow those when a quantile is asked for.
const QUANTILE_COLUMNS: [&str; 2] = ["quantile", "x_sd"];

/// A value and its error for programs. Both are 0 if either is too small for a normal float, which many readers refuse.
fn readable(value: f64, sd: f64) -> [f64; 2] {
    if value.min(sd) < f64::MIN_POSITIVE { [0.0; 2] } else { [value, sd] }
}

/// One line for people, and one row for programs.
type Line = (Vec<String>, Map<String, Value>);

/// The values, or blanks and a warning that says why there are none.
fn line(label: String, mut row: Map<String, Value>, width: usize, found: Result<Line>) -> Line {
    let (cells, more) = found.unwrap_or_else(|cause| {
        warn!("no value for {label}: {cause}");
        let cells = std::iter::repeat_n(MISSING.into(), width).chain(["not trusted".into()]);
        (cells.collect(), Map::from_iter([("warning".into(), cause.to_string().into())]))
    });
    row.extend(more);
    ([label].into_iter().chain(cells).chain([String::new()]).take(width + 2).collect(), row)
}

fn at(law: &Law, x: f64) -> Result<Line> {
    let [of_density, of_tail] = law.relative_errors(x)?;
    let (pdf, cdf, sf) = (law.pdf(x), law.cdf(x), law.sf(x));
    let (sd, [lower, upper]) = (of_tail * cdf.min(sf), [law.ln_cdf(x), law.ln_sf(x)].map(|ln| ln / LN_10));
    // The larger tail is shown only as far as a double holds it.
    let show = |own: f64, log10: f64| {
        if own < 0.5 { from_logarithm(log10, of_tail) } else { with_error(Estimate { value: own, sd }) }
    };
    let cells = vec![from_logarithm(law.ln_pdf(x) / LN_10, of_density), show(cdf, lower), show(sf, upper)];
    let ([pdf, pdf_sd], [smaller, sd]) = (readable(pdf, pdf * of_density), readable(cdf.min(sf), sd));
    let (cdf, sf) = if cdf < sf { (smaller, sf) } else { (cdf, smaller) };
    let [lower, upper] = [lower, upper].map(|log10| if log10.is_subnormal() { 0.0 } else { log10 });
    let numbers = [x, pdf, pdf_sd, cdf, sd, sf, sd, lower, upper];
    Ok((cells, COLUMNS.map(String::from).into_iter().zip(numbers.map(Value::from)).collect()))
}

fn answer(titles: &[&str], header: &[&str], lines: Vec<Line>) -> Answer {
    let (cells, mut rows): (Vec<Vec<String>>, Vec<Map<String, Value>>) = lines.into_iter().unzip();
    for row in &mut rows {
        header.iter().for_each(|&name| _ = row.entry(name).or_insert(Value::Null));
    }
    let header = header.iter().map(|&name| name.into()).collect();
    Answer { text: table(&[titles, &[""]].concat(), cells), table: Table { header, rows } }
}

fn points(law: &Law, points: &[f64], quantiles: &[f64]) -> Answer {
    let of_point = |&x: &f64| line(plain(x), Map::from_iter([("x".into(), x.into())]), 3, at(law, x));
    let of_quantile = |&probability: &f64| {
        let found = law.at_density(1.0).quantile(probability).and_then(|at_unit_density| {
            let [_, x_sd] = numbers(law, at_unit_density, 1);
            let (cells, mut row) = at(law, law.ppf(probability))?;
            row.insert("x_sd".into(), x_sd.into());
            Ok((text(law, at_unit_density, 1), cells, row))
        });
        let label =
            found.as_ref().map_or(format!("quantile {}", plain(probability)), |found| found.0.clone());
        line(
            label,
            Map::from_iter([("quantile".into(), probability.into())]),
            3,
            found.map(|found| (found.1, found.2)),
        )
    };
    let lines = points.iter().map(of_point).chain(quantiles.iter().map(of_quantile)).collect();
    let more: &[&str] = if quantiles.is_empty() { &[] } else { &QUANTILE_COLUMNS };
    answer(&["x", "density", "P(below x)", "P(above x)"], &[&COLUMNS, more].concat(), lines)
}

/// An estimate of the quantity to the power `order` at unit density, shown at the law's, where it may not fit a float.
fn text(law: &Law, found: Estimate, order: u32) -> String {
    let scaled = law.scaled(found, order);
    if (1e-3..1e6).contains(&scaled.value) {
        with_error(scaled)
    } else {
        from_logarithm(found.value.log10() + f64::from(order) * law.ln_unit() / LN_10, found.relative_error())
    }
}

/// The same for programs. A value that is too large for a float gets empty cells.
fn numbers(law: &Law, found: Estimate, order: u32) -> [f64; 2] {
    let Estimate { value, sd } = law.scaled(found, order);
    if value.is_finite() { readable(value, sd) } else { [f64::NAN; 2] }
}

fn summary(law: &Law) -> Answer {
    const LEVELS: [f64; 11] = [1e-6, 0.001, 0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 0.999, 0.999999];
    let unit = law.at_density(1.0);
    let mut found = vec![("mean".into(), 1, unit.moment(1)), ("variance".into(), 2, unit.variance())];
    found.extend((2..=4).map(|order| (format!("moment {order}"), order, unit.moment(order))));
    found.push(("mode".into(), 1, unit.mode()));
    found.extend(LEVELS.map(|level| (format!("quantile {}", plain(level)), 1, unit.quantile(level))));
    let of_statistic = |(name, order, found): (String, u32, Result<Estimate>)| {
        let show = |found: Estimate| {
            let [value, sd] = numbers(law, found, order);
            let row = Map::from_iter([("value".into(), value.into()), ("sd".into(), sd.into())]);
            (vec![text(law, found, order)], row)
        };
        line(name.clone(), Map::from_iter([("statistic".into(), name.into())]), 1, found.map(show))
    };
    answer(&["", "value"], &["statistic", "value", "sd"], found.into_iter().map(of_statistic).collect())
}

pub fn law(arguments: LawArguments) -> Result<()> {
    let LawArguments { quantity, sides, density, .. } = arguments;
    let record = arguments.from.map_or_else(Record::shipped, Record::load)?;
    let law = record.law(quantity, sides, density)?;
    if let Some(warning) = law.warning() {
        warn!("{warning}");
    }
    let is_summary = arguments.points.is_empty() && arguments.quantile.is_empty();
    let mut answer =
        if is_summary { summary(&law) } else { points(&law, &arguments.points, &arguments.quantile) };
    let cells = sides.map_or("all cells".into(), |n| format!("cells with {n} sides"));
    answer.text =
        format!("the {} of {cells}, at density {}\n\n{}", quantity.name(), plain(density), answer.text);
    answer.print(arguments.format, record.source())
}
