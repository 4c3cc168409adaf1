//! The report's tables.

use super::document::Table;
use crate::monte_carlo::measure::{Measure, Observable, neighbours, sizes, weights};
use crate::monte_carlo::tally::{Estimate, Summary};
use crate::output::analysis::Analysis;
use crate::output::analysis::comparison::{Against, Comparison, area_rms_over_sqrt_n};
use crate::output::analysis::deviation::QUANTITIES;
use crate::output::analysis::prediction::Prediction;
use crate::output::analysis::tails::exact_rates;
use crate::support::text::list_of;
use crate::support::text::notation::{MISSING, signed, with_error};

fn math(number: &str) -> String {
    if number == MISSING { "–".into() } else { format!("${}$", number.replace('-', "−")) }
}

pub fn number(estimate: Estimate) -> String {
    math(&with_error(estimate))
}

pub fn scientific(mantissa: &str, exponent: impl std::fmt::Display) -> String {
    math(&format!("{mantissa} × 10^{{{exponent}}}"))
}

pub fn times_ten(value: f64) -> String {
    match format!("{value:.1e}").split_once('e') {
        Some((mantissa, exponent)) if value != 0.0 => scientific(mantissa, exponent),
        _ => math(if value == 0.0 { "0" } else { MISSING }),
    }
}

pub fn p_n(summary: &Summary) -> String {
    summary
        .p_n()
        .map_or_else(|| math(MISSING), |(mantissa, exponent)| scientific(&with_error(mantissa), exponent))
}

fn sigmas(value: f64) -> String {
    if value.is_finite() { math(&signed(value)) } else { String::new() }
}

/// A positive number to two digits or so.
fn ratio(value: f64) -> String {
    match value {
        1e-3..1e6 => format!("{value:.*}", (1.0 - value.log10().floor()).max(0.0) as usize),
        _ if value > 0.0 && value.is_finite() => times_ten(value),
        _ => String::new(),
    }
}

/// The published value, the deviation and the gain.
fn beside(against: Option<&Against>) -> [String; 3] {
    against.map_or_else(Default::default, |Against { published, sigmas: deviation, gain }| {
        let value = published
            .exponent
            .map_or_else(|| math(&published.printed), |exponent| scientific(&published.printed, exponent));
        [value + if published.misprinted { "$^{†}$" } else { "" }, sigmas(*deviation), ratio(*gain)]
    })
}

/// A table of one measure, with a line for each row that has it and that `cells` accepts.
pub fn by_row(
    (summaries, analysis): (&[Summary], &Analysis),
    measure: &Measure,
    caption: &str,
    header: &[&str],
    cells: impl Fn(&Summary, &Comparison) -> Option<Vec<String>>,
) -> Table {
    let mixed = summaries.iter().any(|row| row.id.sampler != summaries[0].id.sampler);
    let line = |(summary, comparison): (&Summary, &Comparison)| {
        let n = format!("{}{}", summary.id.n, if summary.trusts(measure) { "" } else { "*" });
        Some(
            [
                vec![n, if mixed { summary.id.sampler.name().into() } else { String::new() }],
                cells(summary, comparison)?,
            ]
            .concat(),
        )
    };
    let mut table = Table::new(
        caption,
        &[&["$n$", "sampler"], header].concat(),
        summaries.iter().zip(&analysis.comparisons).filter(|(row, _)| row.has(measure)).filter_map(line),
    );
    if table.rows.iter().flatten().any(|cell| cell.contains('†')) {
        table.caption +=
            " $†$ marks a misprint; the comparison uses the value that the rest of the paper's row implies.";
    }
    if table.rows.iter().any(|row| row[0].ends_with('*')) {
        table.caption += " * marks a row with too few attempts for its errors to be trusted.";
    }
    table.without_blank_columns()
}

const BESIDE: [&str; 3] = ["Hilhorst", "$Δ/σ$", "gain"];

pub fn probabilities(run: (&[Summary], &Analysis)) -> Table {
    let header = [&["attempts", "$φ_{n}$", "$C_{n}$", "$p_{n}$"], &BESIDE[..]].concat();
    by_row(
        run,
        &weights::MEASURE,
        "The probability $p_{n}$ that a cell has $n$ sides.",
        &header,
        |row, comparison| {
            let ours = [
                times_ten(row.tally.attempts() as f64),
                number(row.estimate(weights::phi)),
                number(row.estimate(weights::c_n)),
                p_n(row),
            ];
            Some([&ours[..], &beside(comparison.hilhorst.get("p_n"))].concat())
        },
    )
}

pub fn deviations(run: (&[Summary], &Analysis)) -> Table {
    let header = ["$p_{n}$", "$⟨P⟩_{n}$", "$⟨P^{2}⟩_{n}$", "$⟨A⟩_{n}$", "$⟨A^{2}⟩_{n}$"];
    let caption = "Each estimate minus its exact value, in standard errors.";
    by_row(run, &weights::MEASURE, caption, &header, |row, _| {
        let deviation = run.1.exact.iter().find(|deviation| deviation.id == row.id)?;
        Some(QUANTITIES.map(|quantity| sigmas(deviation.sigmas[quantity.0])).into())
    })
}

pub fn earlier_work(run: (&[Summary], &Analysis)) -> Table {
    let caption = "Work before 2007, as Hilhorst quotes it. The value of Hayen and Quine is a quadrature. No deviation is given where \
                   no error is stated. Hilhorst already found the values of Drouffe and Itzykson far too low from $n = 25$ on.";
    by_row(
        run,
        &weights::MEASURE,
        caption,
        &["$p_{n}$", "earlier value", "$Δ/σ$", "gain", "by"],
        |row, comparison| {
            let earlier = comparison.earlier.as_ref()?;
            Some(
                [&[p_n(row)], &beside(Some(earlier))[..], std::slice::from_ref(&earlier.published.source)]
                    .concat(),
            )
        },
    )
}

/// (label, the paper's column, observable)
type Column = (&'static str, &'static str, Observable);

pub fn moments(run: (&[Summary], &Analysis)) -> Vec<Table> {
    let pairs: [(&str, [Column; 2]); 3] = [
        (
            "The perimeter's mean and second moment.",
            [
                ("$⟨P⟩_{n}$", "perimeter", sizes::perimeter),
                ("$⟨P^{2}⟩_{n}$", "perimeter2", sizes::perimeter2),
            ],
        ),
        (
            "The area's mean and second moment.",
            [("$⟨A⟩_{n}$", "area", sizes::area), ("$⟨A^{2}⟩_{n}$", "area2", sizes::area2)],
        ),
        (
            "The standard deviations of perimeter and area. Hilhorst's are good to one unit of their last digit.",
            [
                ("$δP_{n}$", "perimeter_rms", sizes::perimeter_rms),
                ("$δA_{n}/n^{1/2}$", "area_rms_over_sqrt_n", area_rms_over_sqrt_n),
            ],
        ),
    ];
    let table = |(caption, columns): (&str, [Column; 2])| {
        let header: Vec<&str> =
            columns.iter().flat_map(|column| [column.0].into_iter().chain(BESIDE)).collect();
        by_row(run, &sizes::MEASURE, caption, &header, |row, comparison| {
            let cells = |(_, name, of): Column| {
                [number(row.estimate(of))].into_iter().chain(beside(comparison.hilhorst.get(name)))
            };
            Some(columns.into_iter().flat_map(cells).collect())
        })
    };
    pairs.map(table).into()
}

pub fn neighbours(run: (&[Summary], &Analysis)) -> Vec<Table> {
    let table = |caption: &str, header: &[&str], columns: &[(&str, Observable)]| {
        by_row(run, &neighbours::MEASURE, caption, header, |row, _| {
            Some(columns.iter().map(|column| number(row.estimate(column.1))).collect())
        })
    };
    let lengths = ["cell radius", "second spacing", "first spacing", "its spread", "deviation", "its spread"];
    vec![
        table(
            "The sidedness of first neighbours.",
            &["$m_{n}$", "four-sided fraction", "five-sided fraction"],
            &neighbours::MEASURE.columns[..3],
        ),
        table("The four length scales.", &lengths, &neighbours::MEASURE.columns[3..]),
    ]
}

pub fn exponents(analysis: &Analysis) -> Table {
    let rows = analysis.neighbours.iter().flat_map(|laws| &laws.exponents);
    let rows = rows.map(|law| {
        vec![law.label.into(), number(law.measured), math(&law.expected.to_string()), sigmas(law.sigmas)]
    });
    let caption = "Exponents of $n$ at large $n$, fitted with corrections in powers of $n^{−1/2}$.";
    Table::new(caption, &["quantity", "measured", "expected", "$Δ/σ$"], rows)
}

pub fn samplers(analysis: &Analysis) -> Table {
    let columns = ["p_n", "perimeter", "perimeter2", "perimeter_rms", "area", "area2", "area_rms"];
    let header = [
        "$n$",
        "samplers",
        "$p_{n}$",
        "$⟨P⟩_{n}$",
        "$⟨P^{2}⟩_{n}$",
        "$δP_{n}$",
        "$⟨A⟩_{n}$",
        "$⟨A^{2}⟩_{n}$",
        "$δA_{n}$",
        "merit ratio",
    ];
    let rows = analysis.samplers.iter().map(|pair| {
        let deviations = columns.map(|name| sigmas(pair.sigmas[name]));
        [
            &[pair.n.to_string(), format!("{}, {}", pair.sampler.name(), pair.against.name())],
            &deviations[..],
            &[ratio(pair.merit_ratio)],
        ]
        .concat()
    });
    let caption = "The first sampler minus the second, in combined standard deviations. The merit ratio is the factor in core time \
                   that the first saves for the same error of $p_{n}$.";
    Table::new(caption, &header, rows)
}

pub fn sum_rules(analysis: &Analysis) -> Table {
    let rows = analysis.sum_rules.iter().map(|rule| {
        let (sum, bound, absent) = match rule.sum {
            Some(sum) => (number(sum), times_ten(rule.tail_bound), String::new()),
            None => (math(MISSING), String::new(), list_of(&rule.missing)),
        };
        vec![
            rule.label.clone(),
            sum,
            math(&rule.exact.to_string()),
            rule.sigmas.map(sigmas).unwrap_or_default(),
            bound,
            absent,
        ]
    });
    let header = ["sum", "measured", "exact", "$Δ/σ$", "missing terms below", "needs $n$"];
    Table::new("Sum rules. No sum is shown if the absent $n$ could add more than its error.", &header, rows)
        .without_blank_columns()
}

pub fn coefficients(analysis: &Analysis) -> Table {
    let rows =
        analysis.asymptotics.coefficients.iter().filter(|coefficient| coefficient.is_informative()).map(
            |coefficient| {
                let (found, published) = (coefficient.found, coefficient.published);
                let beside = published.map(|theirs| {
                    [
                        number(theirs),
                        sigmas(found.estimate.sigmas_from(theirs)),
                        ratio(theirs.sd / found.estimate.sd),
                    ]
                });
                let ours = [
                    coefficient.label.into(),
                    number(found.estimate),
                    ratio(found.statistical_sd),
                    ratio(found.choice_sd),
                ];
                [&ours[..], &beside.unwrap_or_default()].concat()
            },
        );
    let header = [&["", "value", "statistical error", "from order and range"], &BESIDE[..]].concat();
    let caption = "Coefficients of the expansions, assuming that these hold only the powers shown. The error in brackets includes \
                   both parts. A coefficient that is smaller than its error is left out.";
    Table::new(caption, &header, rows)
}

pub fn fits(analysis: &Analysis) -> Table {
    let rows = analysis.asymptotics.fits.iter().map(|fit| {
        let (series, best) = (&fit.series, &fit.series.best);
        let (chi2, remark) = (format!("{:.1}", best.chi2), if best.is_poor() { "a poor fit" } else { "" });
        vec![
            fit.label.into(),
            format!("$n ≥ {}$", series.least_n),
            series.terms.len().to_string(),
            chi2,
            best.degrees_of_freedom.to_string(),
            remark.into(),
        ]
    });
    let header = ["series in $1/n$", "range", "terms", "$χ^{2}$", "degrees of freedom", ""];
    Table::new(
        "The fit of greatest weight for each series. Its covariance matrix is in analysis.json.",
        &header,
        rows,
    )
    .without_blank_columns()
}

pub fn claims<'a>(caption: &str, claims: impl IntoIterator<Item = &'a Prediction>) -> Table {
    let rows = claims.into_iter().map(|claim| {
        let expected = math(&((claim.expected * 1e9).round() / 1e9).to_string());
        vec![claim.label.into(), number(claim.measured), expected, sigmas(claim.sigmas), claim.verdict.into()]
    });
    Table::new(caption, &["claim", "measured", "expected", "$Δ/σ$", "verdict"], rows)
}

pub fn conjectures(analysis: &Analysis) -> Table {
    let caption = "Conjectures. A term that should be absent is added to the fit, and its coefficient is shown. \
                   A limit assumes a series in $1/n$, unless its line names a term left free. \
                   The two sums are not Hilhorst's: they follow from the Gaussian limit of the shape, and run over $q ≥ 1$. \
                   The verdict changes at $3σ$ and $5σ$.";
    claims(caption, &analysis.asymptotics.conjectures)
}

pub fn tail_rates(analysis: &Analysis) -> Table {
    let rate = |rate: Option<Estimate>| rate.map_or_else(|| math(MISSING), number);
    let rows = analysis
        .tails
        .iter()
        .map(|tails| vec![format!("$n = {}$", tails.n), rate(tails.kappa_plus), rate(tails.kappa_minus)]);
    let [plus, minus] = exact_rates().map(|rate| format!("${rate:.5}$"));
    let references = [
        vec!["exact limit".into(), plus, minus],
        ["Hilhorst's fit", "$0.185$", "$2.47$"].map(String::from).into(),
    ];
    let caption = "Decay rates of $P(𝕍)$, fitted for $𝕍$ from 3 to 30 and from $−3$ to $−1.5$. The exact limits hold only far out \
                   in the tails and at infinite $n$, so a fit in these windows need not reach them.";
    Table::new(caption, &["", "$κ_{+}$", "$κ_{−}$"], rows.chain(references))
}
