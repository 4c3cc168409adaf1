//! `law`: the distribution of a cell's area or perimeter.

use std::f64::consts::LN_10;
use std::ops::Range;
use std::path::PathBuf;

use clap::Args;
use serde_json::Value;
use tracing::warn;

use super::answer::{Answer, Format, Page, Sheet, Title};
use super::values::{self, Parsed, whole};
use crate::error::Result;
use crate::law::record::Record;
use crate::law::{Law, Quantity};
use crate::monte_carlo::sampler::{MAX_SIDES, MIN_SIDES};
use crate::monte_carlo::tally::Estimate;
use crate::support::table::{Row, Table};
use crate::support::text::notation::{MISSING, from_logarithm, plain, with_error};

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct LawArguments {
    /// The quantity whose law to give: area or perimeter
    #[arg(value_parser = quantity)]
    quantity: Quantity,
    /// The values at which to give the probability density and both tails [default: a summary of the law]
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
    /// Use the run in this folder, not the record; its plan needs `laws = true`
    #[arg(long, value_name = "DIR", value_parser = values::path())]
    from: Option<PathBuf>,
    /// Text for people, a table for programs, or LaTeX for a paper
    #[arg(long, value_enum, ignore_case = true, default_value = "text")]
    format: Format,
}

fn quantity(text: &str) -> Parsed<Quantity> {
    Quantity::ALL
        .into_iter()
        .find(|quantity| text.eq_ignore_ascii_case(quantity.name()))
        .ok_or_else(|| "write area or perimeter".into())
}

/// The columns for programs of the values at a point.
const POINT_COLUMNS: [&str; 9] =
    ["x", "pdf", "pdf_sd", "cdf", "cdf_sd", "sf", "sf_sd", "log10_cdf", "log10_sf"];
/// The columns that follow [`POINT_COLUMNS`] when a quantile is asked for.
const QUANTILE_COLUMNS: [&str; 2] = ["quantile", "x_sd"];
/// The titles for people of the values at a point.
const POINT_TITLES: [Title; 4] = [
    Title::new("x", "$x$"),
    Title::word("density"),
    Title::new("P(below x)", "$P(X < x)$"),
    Title::new("P(above x)", "$P(X > x)$"),
];
/// The probabilities whose quantiles a summary gives.
const SUMMARY_LEVELS: [f64; 11] = [1e-6, 0.001, 0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 0.999, 0.999999];
/// Outside this range, a statistic is shown from its logarithm, as it may not fit a float.
const PLAIN_RANGE: Range<f64> = 1e-3..1e6;

/// A value and its error for programs. Both are 0 if either is too small for a normal float, which many readers refuse.
fn readable(value: f64, sd: f64) -> Estimate {
    if value.min(sd) < f64::MIN_POSITIVE { Estimate { value: 0.0, sd: 0.0 } } else { Estimate { value, sd } }
}

/// A logarithm for programs, which is 0 if it is too small for a normal float.
fn readable_logarithm(log10: f64) -> f64 {
    if log10.is_subnormal() { 0.0 } else { log10 }
}

/// An estimate of the quantity to the power `order` at unit density, as text for people at the law's density.
fn for_people(law: &Law, found: Estimate, order: u32) -> String {
    let scaled = law.scaled(found, order);
    if PLAIN_RANGE.contains(&scaled.value) {
        return with_error(scaled);
    }
    let log10 = found.value.log10() + f64::from(order) * law.ln_unit() / LN_10;
    from_logarithm(log10, found.relative_error())
}

/// An estimate of the quantity to the power `order` at unit density, as numbers for programs at the law's density.
/// A value that is too large for a float becomes NaN, and so gets empty cells.
fn for_programs(law: &Law, found: Estimate, order: u32) -> Estimate {
    let Estimate { value, sd } = law.scaled(found, order);
    if value.is_finite() { readable(value, sd) } else { Estimate { value: f64::NAN, sd: f64::NAN } }
}

/// The values that answer one question.
struct Values {
    /// The values as text, for people.
    cells: Vec<String>,
    /// The values as numbers, for programs.
    row: Row,
}

/// One question, and its answer if the law can give one.
struct Line {
    /// What names the line for people.
    label: String,
    /// The column that names the line for programs.
    key: Row,
    values: Result<Values>,
}

fn key(column: &str, value: impl Into<Value>) -> Row {
    Row::from_iter([(column.into(), value.into())])
}

/// Lays out the lines under `titles` for people, and under `header` for programs. `subject` says whose law it is.
/// A line with no values gets blanks, and a warning that says why.
fn answer(subject: &str, titles: &[Title], header: &[&str], lines: Vec<Line>) -> Answer {
    let mut text_rows = Vec::new();
    let mut rows = Vec::new();
    for Line { label, key: mut row, values } in lines {
        let mut cells = vec![label.clone()];
        match values {
            Ok(values) => {
                cells.extend(values.cells);
                cells.push(String::new());
                row.extend(values.row);
            }
            Err(cause) => {
                warn!("no value for {label}: {cause}");
                cells.resize(titles.len(), MISSING.into());
                cells.push("not trusted".into());
                row.insert("warning".into(), cause.to_string().into());
            }
        }
        for &name in header {
            row.entry(name).or_insert(Value::Null);
        }
        text_rows.push(cells);
        rows.push(row);
    }
    // The last column, which has no title, holds the remark "not trusted".
    let titles = [titles, &[Title::word("")]].concat();
    let caption =
        format!("The law of $X$, which is {subject}. Brackets hold one standard error of the last digits.");
    let sheet = Sheet { name: "law".into(), caption, titles, rows: text_rows };
    let page = Page { opening: format!("{subject}\n\n"), ..Page::of(sheet) };
    let header = header.iter().map(|&name| name.into()).collect();
    Answer { page, table: Table { header, rows } }
}

/// The density and both tails at `x`.
fn values_at(law: &Law, x: f64) -> Result<Values> {
    let [density_error, tail_error] = law.relative_errors(x)?;
    let pdf = law.pdf(x);
    let cdf = law.cdf(x);
    let sf = law.sf(x);
    let log10_pdf = law.ln_pdf(x) / LN_10;
    let log10_cdf = law.ln_cdf(x) / LN_10;
    let log10_sf = law.ln_sf(x) / LN_10;
    // The tails add up to 1, so they have the same absolute error.
    let tail_sd = tail_error * cdf.min(sf);

    // The larger tail is shown only as far as a double holds it.
    let show_tail = |value: f64, log10: f64| {
        if value < 0.5 {
            from_logarithm(log10, tail_error)
        } else {
            with_error(Estimate { value, sd: tail_sd })
        }
    };
    let cells =
        vec![from_logarithm(log10_pdf, density_error), show_tail(cdf, log10_cdf), show_tail(sf, log10_sf)];

    let density = readable(pdf, pdf * density_error);
    let smaller = readable(cdf.min(sf), tail_sd);
    let lower = if cdf < sf { smaller.value } else { cdf };
    let upper = if cdf < sf { sf } else { smaller.value };
    let numbers = [
        x,
        density.value,
        density.sd,
        lower,
        smaller.sd,
        upper,
        smaller.sd,
        readable_logarithm(log10_cdf),
        readable_logarithm(log10_sf),
    ];
    let row = POINT_COLUMNS.map(String::from).into_iter().zip(numbers.map(Value::from)).collect();
    Ok(Values { cells, row })
}

fn point_line(law: &Law, x: f64) -> Line {
    Line { label: plain(x), key: key("x", x), values: values_at(law, x) }
}

/// The values at a quantile. The line is labelled by the quantile itself, or by the probability if it has no values.
fn quantile_line(law: &Law, probability: f64) -> Line {
    let mut label = format!("quantile {}", plain(probability));
    let values = law.at_density(1.0).quantile(probability).and_then(|at_unit_density| {
        let mut values = values_at(law, law.ppf(probability))?;
        let x_sd = for_programs(law, at_unit_density, 1).sd;
        values.row.insert("x_sd".into(), x_sd.into());
        label = for_people(law, at_unit_density, 1);
        Ok(values)
    });
    Line { label, key: key("quantile", probability), values }
}

fn points(law: &Law, subject: &str, points: &[f64], quantiles: &[f64]) -> Answer {
    let mut lines: Vec<Line> = points.iter().map(|&x| point_line(law, x)).collect();
    lines.extend(quantiles.iter().map(|&probability| quantile_line(law, probability)));
    let mut header = POINT_COLUMNS.to_vec();
    if !quantiles.is_empty() {
        header.extend(QUANTILE_COLUMNS);
    }
    answer(subject, &POINT_TITLES, &header, lines)
}

/// The line of a statistic that was found at unit density, and scales as the quantity to the power `order`.
fn statistic_line(law: &Law, name: &str, order: u32, found: Result<Estimate>) -> Line {
    let values = found.map(|found| {
        let Estimate { value, sd } = for_programs(law, found, order);
        let row = Row::from_iter([("value".into(), value.into()), ("sd".into(), sd.into())]);
        Values { cells: vec![for_people(law, found, order)], row }
    });
    Line { label: name.into(), key: key("statistic", name), values }
}

fn summary(law: &Law, subject: &str) -> Answer {
    let unit = law.at_density(1.0);
    let mut lines = vec![
        statistic_line(law, "mean", 1, unit.mean()),
        statistic_line(law, "variance", 2, unit.variance()),
    ];
    for order in 2..=4 {
        lines.push(statistic_line(law, &format!("moment {order}"), order, unit.moment(order)));
    }
    lines.push(statistic_line(law, "mode", 1, unit.mode()));
    for level in SUMMARY_LEVELS {
        lines.push(statistic_line(law, &format!("quantile {}", plain(level)), 1, unit.quantile(level)));
    }
    answer(subject, &["", "value"].map(Title::word), &["statistic", "value", "sd"], lines)
}

pub fn law(arguments: LawArguments) -> Result<()> {
    let LawArguments { quantity, sides, density, .. } = arguments;
    let record = arguments.from.map_or_else(Record::shipped, Record::load)?;
    let law = record.law(quantity, sides, density)?;
    if let Some(warning) = law.warning() {
        warn!("{warning}");
    }
    let is_summary = arguments.points.is_empty() && arguments.quantile.is_empty();
    let cells = sides.map_or("all cells".into(), |n| format!("cells with {n} sides"));
    let subject = format!("the {} of {cells}, at density {}", quantity.name(), plain(density));
    let answer = if is_summary {
        summary(&law, &subject)
    } else {
        points(&law, &subject, &arguments.points, &arguments.quantile)
    };
    answer.print(arguments.format, record.source())
}
