//! `report`: the analysis of a folder.

use std::path::Path;

use log::warn;
use serde_json::Value;

use super::print;
use crate::error::{Error, Result};
use crate::job::store::{files, folder};
use crate::monte_carlo::tally::Summary;
use crate::output::analysis::total_attempts;
use crate::output::report;

pub fn report(path: &Path, output: &Path) -> Result<()> {
    let made = report::files(&folder::load(path)?.run, path)?;
    made.iter().try_for_each(|(name, bytes)| files::write(&output.join(name), bytes)).map_err(|error| {
        Error::failure(format!("{error}\n  help: to write the report elsewhere, add --output DIR"))
    })?;
    print(&format!("{}\n", output.join(&made[0].0).display()))
}

/// Warns if the folder holds a report that was made from other attempts than these.
pub fn warn_if_stale(path: &Path, summaries: &[Summary]) {
    let Ok(text) = std::fs::read(path.join("analysis.json")) else { return };
    let then = serde_json::from_slice::<Value>(&text).ok().and_then(|analysis| analysis["attempts"].as_u64());
    if then != Some(total_attempts(summaries)) {
        let state = then.map_or("may be out of date".into(), |then| {
            format!("is out of date, made after {then} attempts")
        });
        warn!("the report in {} {state}; run `pvmc-mpi report` on it again", path.display());
    }
}
