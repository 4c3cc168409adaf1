//! `merge`: pooling runs, and showing the outcome.

use std::path::{Path, PathBuf};

use tracing::{info, warn};

use super::show::show;
use crate::error::{Error, Result};
use crate::job::store;
use crate::output::analysis::deviation;
use crate::support::text::counted;

pub fn merge(folders: &[PathBuf], output: &Path) -> Result<()> {
    let run = store::merge::merge(folders, output, deviation::judge)?;
    info!("pooled {} in {}", counted(folders.len(), "run"), output.display());
    if !run.complete() {
        warn!("some of these runs are unfinished; merge again when they have ended");
    }
    show(&run, output)?;
    match run.alarms.first() {
        Some(alarm) => Err(Error::failure(format!(
            "these runs pass the check against exact values one by one, but not together: {}",
            alarm.text
        ))),
        None => Ok(()),
    }
}
