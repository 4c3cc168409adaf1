//! `measure`: the means of formulas, with no plan and no folder.

use std::ops::RangeInclusive;
use std::sync::atomic::AtomicBool;

use clap::Args;
use tracing::warn;

use super::answer::{Answer, Format};
use super::quantities;
use super::show::warn_of_alarms;
use super::values::{self, Parsed, whole};
use crate::error::{Error, Result};
use crate::job::plan::{DEFAULT_GROUPS, most_rows};
use crate::job::question::Question;
use crate::job::store::findings::Findings;
use crate::law::record::describe_run;
use crate::monte_carlo::quantity::{Bins, Quantities};
use crate::monte_carlo::tally::MAX_ATTEMPTS;
use crate::support::cores::default_threads;

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct MeasureArguments {
    /// A formula in quotes, such as "perimeter / sqrt(area)". One that starts with - needs -- before it
    #[arg(value_name = "FORMULA", required = true)]
    formulas: Vec<String>,
    /// Numbers of sides, or ranges such as 3..10 [default: all cells together]
    #[arg(long, value_name = "N", num_args = 1.., value_parser = values::sides_or_all)]
    sides: Vec<Option<RangeInclusive<u32>>>,
    /// The attempts of each n, or of all cells together [default: about a second's worth]
    #[arg(long, value_name = "A", value_parser = |text: &str| whole(text, 1..=MAX_ATTEMPTS))]
    attempts: Option<u64>,
    /// Fixes the cells, here as in Python and in a plan
    #[arg(long, value_name = "S", default_value_t = 0, value_parser = values::seed)]
    seed: u64,
    /// Also make a histogram of each formula. In CSV and JSON it takes the place of the means
    #[arg(long, value_name = "FROM,TO,COUNT", allow_hyphen_values = true, value_parser = bins)]
    bins: Option<Bins>,
    /// Text for people, a table for programs, or LaTeX for a paper
    #[arg(long, value_enum, ignore_case = true, default_value = "text")]
    format: Format,
}

fn bins(text: &str) -> Parsed<Bins> {
    let read = || {
        let [from, to, count] = text.split(',').map(str::trim).collect::<Vec<&str>>()[..] else {
            return None;
        };
        Some(Bins { from: from.parse().ok()?, to: to.parse().ok()?, count: count.parse().ok()? })
    };
    read().ok_or_else(|| {
        "write the two ends and the number of bins, with commas between them, as in 0,3,60".into()
    })
}

pub fn measure(
    MeasureArguments { formulas, sides, attempts, seed, bins, format }: MeasureArguments,
) -> Result<()> {
    let mut quantities = Quantities::default();
    for formula in &formulas {
        quantities.define_unnamed(formula, bins).map_err(Error::input)?;
    }
    let is_for_all = sides.iter().all(Option::is_none);
    if !is_for_all && sides.contains(&None) {
        return Err(Error::input("--sides takes either numbers or `all`, but not both"));
    }
    let sides: Vec<u32> = sides.into_iter().flatten().flatten().take(most_rows(DEFAULT_GROUPS) + 1).collect();
    let question = Question { quantities, sides: (!is_for_all).then_some(sides), attempts, seed };
    let run = question.answer(default_threads(false) as usize, &AtomicBool::new(false))?;
    warn_of_alarms(&run, &run.summaries());

    let mut findings = Findings::of(&run);
    for measured in &mut findings.0 {
        measured.findings.retain(|finding| finding.n.is_none() == is_for_all);
    }
    let page = quantities::listed(&findings);
    let table = if bins.is_some() { findings.histograms() } else { findings.means() };
    Answer { page, table }.print(format, &describe_run(&run))?;
    quantities::warnings(&findings).iter().for_each(|warning| warn!("{warning}"));
    Ok(())
}
