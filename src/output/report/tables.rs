//! The report's tables of sums, fits and claims.

use super::cells::{math, number, ratio, sigmas, times_ten};
use super::document::CaptionedTable;
use super::row_tables::BESIDE;
use crate::monte_carlo::tally::Estimate;
use crate::output::analysis::Analysis;
use crate::output::analysis::prediction::Prediction;
use crate::output::analysis::tails::exact_rates;
use crate::support::text::list_of;
use crate::support::text::notation::MISSING;

/// A number that has no error, to nine decimals at most.
fn exact(value: f64) -> String {
    number(Estimate::exact(value))
}

/// The powers of n with which the first neighbours scale.
pub fn exponents(analysis: &Analysis) -> CaptionedTable {
    let rows = analysis.neighbours.iter().flat_map(|laws| &laws.exponents);
    let rows = rows.map(|law| {
        vec![law.label.into(), number(law.measured), math(&law.expected.to_string()), sigmas(law.sigmas)]
    });
    let caption = "Exponents of $n$ at large $n$, fitted with corrections in powers of $n^{−1/2}$.";
    CaptionedTable::new("exponents", caption, &["quantity", "measured", "expected", "$Δ/σ$"], rows)
}

/// The differences between samplers that ran at the same n.
pub fn samplers(analysis: &Analysis) -> CaptionedTable {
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
        let samplers = format!("{}, {}", pair.sampler.name(), pair.against.name());
        let mut cells = vec![pair.n.to_string(), samplers];
        cells.extend(columns.map(|name| sigmas(pair.sigmas[name])));
        cells.push(ratio(pair.merit_ratio));
        cells
    });
    let caption = "The first sampler minus the second, in combined standard deviations. The merit ratio is the factor in core time \
                   that the first saves for the same error of $p_{n}$.";
    CaptionedTable::new("samplers", caption, &header, rows)
}

/// The sum rules, with the n that each still needs.
pub fn sum_rules(analysis: &Analysis) -> CaptionedTable {
    let rows = analysis.sum_rules.iter().map(|rule| {
        let label = rule.label.clone();
        let exact = math(&rule.exact.to_string());
        let deviation = rule.sigmas.map(sigmas).unwrap_or_default();
        match rule.sum {
            Some(sum) => {
                vec![label, number(sum), exact, deviation, times_ten(rule.tail_bound), String::new()]
            }
            None => vec![label, math(MISSING), exact, deviation, String::new(), list_of(&rule.missing)],
        }
    });
    let header = ["sum", "measured", "exact", "$Δ/σ$", "missing terms below", "needs $n$"];
    CaptionedTable::new(
        "sum-rules",
        "Sum rules. No sum is shown if the absent $n$ could add more than its error.",
        &header,
        rows,
    )
    .without_blank_columns()
}

/// The coefficients of the expansions, beside Hilhorst's.
pub fn coefficients(analysis: &Analysis) -> CaptionedTable {
    let informative =
        analysis.asymptotics.coefficients.iter().filter(|coefficient| coefficient.is_informative());
    let rows = informative.map(|coefficient| {
        let found = coefficient.found;
        let ours = found.estimate;
        let mut cells =
            vec![coefficient.label.into(), number(ours), ratio(found.statistical_sd), ratio(found.choice_sd)];
        cells.push(coefficient.solver.map(exact).unwrap_or_default());
        cells.extend(match coefficient.published {
            Some(theirs) => [number(theirs), sigmas(ours.sigmas_from(theirs)), ratio(theirs.sd / ours.sd)],
            None => Default::default(),
        });
        cells
    });
    let mut header = vec!["", "value", "statistical error", "from order and range", "solver"];
    header.extend(BESIDE);
    let caption = "Coefficients of the expansions, assuming that these hold only the powers shown. The error in brackets includes \
                   both parts. A coefficient that is smaller than its error is left out.";
    CaptionedTable::new("coefficients", caption, &header, rows)
}

/// The range, order and χ² of each series' best fit.
pub fn fits(analysis: &Analysis) -> CaptionedTable {
    let rows = analysis.asymptotics.fits.iter().map(|fit| {
        let series = &fit.series;
        let best = &series.best;
        let chi2 = format!("{:.1}", best.chi2);
        let remark = if best.is_poor() { "a poor fit" } else { "" };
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
    CaptionedTable::new(
        "fits",
        "The fit of greatest weight for each series. Its covariance matrix is in analysis.json.",
        &header,
        rows,
    )
    .without_blank_columns()
}

/// A table of predictions, with their verdicts.
pub fn claims<'a>(
    name: &str,
    caption: &str,
    claims: impl IntoIterator<Item = &'a Prediction>,
) -> CaptionedTable {
    let rows = claims.into_iter().map(|claim| {
        let mut cells = vec![claim.label.into(), exact(claim.expected), number(claim.measured)];
        cells.extend([sigmas(claim.sigmas), claim.verdict.into()]);
        cells.extend(match &claim.solver {
            Some(ruling) => [exact(ruling.value), ruling.verdict.into()],
            None => Default::default(),
        });
        cells
    });
    let header = ["claim", "expected", "measured", "$Δ/σ$", "by this run", "solver", "by the solver"];
    CaptionedTable::new(name, caption, &header, rows).without_blank_columns()
}

/// The verdicts on the conjectures about large n.
pub fn conjectures(analysis: &Analysis) -> CaptionedTable {
    let caption = "Conjectures. A term that should be absent is added to the fit, and its coefficient is shown. \
                   A limit assumes a series in $1/n$, unless its line names a term left free. \
                   The two sums are not Hilhorst's: they follow from the Gaussian limit of the shape, and run over $q ≥ 1$. \
                   The run's verdict changes at $3σ$ and $5σ$. It is undecided where the run cannot tell a false claim from the truth.";
    claims("conjectures", caption, &analysis.asymptotics.conjectures)
}

/// The fitted decay rates of the density of 𝕍, above the exact limits and Hilhorst's fit.
pub fn tail_rates(analysis: &Analysis) -> CaptionedTable {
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
    CaptionedTable::new("tail-rates", caption, &["", "$κ_{+}$", "$κ_{−}$"], rows.chain(references))
}
