//! `report`: the analysis of a folder.

use std::path::Path;

use serde_json::Value;
use tracing::warn;

use super::print;
use crate::error::{Error, Result};
use crate::job::store::{files, folder};
use crate::monte_carlo::tally::Summary;
use crate::output::analysis::total_attempts;
use crate::output::report;

/// Writes the report on the folder at `path` into `output`, and prints the path of its page.
pub fn report(path: &Path, output: &Path) -> Result<()> {
    let run = folder::load(path)?.run;
    for file in report::files(&run, path)? {
        files::write(&output.join(&file.path), &file.bytes).map_err(|error| {
            Error::failure(format!("{error}\n  help: to write the report elsewhere, add --output DIR"))
        })?;
    }
    print(&format!("{}\n", output.join(report::PAGE_FILE).display()))
}

/// Warns if the folder holds a report that was made from other attempts than these.
pub fn warn_if_stale(path: &Path, summaries: &[Summary]) {
    let Ok(text) = std::fs::read(path.join(report::ANALYSIS_FILE)) else { return };
    let analysis = serde_json::from_slice::<Value>(&text).ok();
    let reported_attempts = analysis.and_then(|analysis| analysis["attempts"].as_u64());
    if reported_attempts != Some(total_attempts(summaries)) {
        let state = match reported_attempts {
            Some(attempts) => format!("is out of date, made after {attempts} attempts"),
            None => "may be out of date".into(),
        };
        warn!("the report in {} {state}; run `pvmc-mpi report` on it again", path.display());
    }
}
