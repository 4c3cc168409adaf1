//! `reproduce.toml`: a plan with the attempts that each row of a run has reached.

use std::path::Path;

use serde_json::Value;

use super::{Origin, Run};
use crate::job::plan::Job;
use crate::monte_carlo::quantity::{Bins, Definition};
use crate::monte_carlo::tally::Row;

/// The plan's text, for a run that is kept in `folder`. A merge has none.
pub fn plan(run: &Run, folder: &Path) -> Option<String> {
    let Origin::Plan { seed } = run.origin else { return None };
    let mut text = String::from(
        "# The attempts that each row of this run reached. This plan gives the same results.csv, to the byte.\n\n",
    );
    // TOML's integers end at 2⁶³ − 1.
    let seed = if i64::try_from(seed).is_ok() { seed.to_string() } else { format!("\"{seed}\"") };
    text += &format!("seed = {seed}\ngroups = {}\noutput = {}\n", run.groups, output(folder));
    text += &quantities(run);
    for row in run.begun() {
        text += &section(&job(row));
    }
    Some(text)
}

/// A folder of its own, as a string of TOML in which a plan expands nothing.
fn output(folder: &Path) -> String {
    let name = folder.file_name().unwrap_or("run".as_ref()).to_string_lossy();
    let name = name.replace(char::is_control, "_").replace('$', "$$");
    toml::Value::String(format!("results/{name}-reproduced")).to_string()
}

/// The section `[quantities]`, if the run has any.
fn quantities(run: &Run) -> String {
    let mut text = String::from(if run.quantities.is_empty() { "" } else { "\n[quantities]\n" });
    for quantity in run.quantities.iter() {
        let Definition { name, formula, bins } = &quantity.definition;
        let formula = toml::Value::String(formula.clone());
        text += &match bins {
            Some(Bins { from, to, count }) => {
                format!("{name} = {{ formula = {formula}, from = {from:?}, to = {to:?}, bins = {count} }}\n")
            }
            None => format!("{name} = {formula}\n"),
        };
    }
    text
}

/// The job that draws the very attempts that a row has.
pub fn job(row: &Row) -> Job {
    let part_of = (!row.is_level()).then_some(row.quota);
    Job { attempts: Some(row.attempts()), part_of, ..Job::new(row.id, row.measures()) }
}

fn section(job: &Job) -> String {
    let mut text = format!("\n[[job]]\nn = {}\nsampler = \"{}\"\n", job.id.n, job.id.sampler.name());
    for (key, count) in [("attempts", job.attempts), ("part_of", job.part_of)] {
        text.extend(count.map(|count| format!("{key} = {count}\n")));
    }
    for (key, value) in job.measures.settings() {
        if !matches!(value, Value::Null | Value::Bool(false)) {
            text += &format!("{key} = {value}\n");
        }
    }
    text
}
