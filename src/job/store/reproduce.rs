//! `reproduce.toml`: a plan with the attempts that each row of a run has reached.

use std::path::Path;

use serde_json::Value;

use super::{Origin, Run};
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
    for row in run.begun() {
        text += &job(row);
    }
    Some(text)
}

/// A folder of its own, as a string of TOML in which a plan expands nothing.
fn output(folder: &Path) -> String {
    let name = folder.file_name().unwrap_or("run".as_ref()).to_string_lossy();
    let name = name.replace(char::is_control, "_").replace('$', "$$");
    toml::Value::String(format!("results/{name}-reproduced")).to_string()
}

fn job(row: &Row) -> String {
    let mut text = String::from("\n");
    if !row.is_level() {
        text += "# An earlier plan left this row with uneven groups, so its values will differ within their errors.\n";
    }
    let sampler = row.id.sampler.name();
    text += &format!("[[job]]\nn = {}\nsampler = \"{sampler}\"\nattempts = {}\n", row.id.n, row.attempts());
    for (key, value) in row.measures().settings() {
        if !matches!(value, Value::Null | Value::Bool(false)) {
            text += &format!("{key} = {value}\n");
        }
    }
    text
}
