//! A folder's charges, as a job's supervisor reads and completes them.

use std::path::Path;

use super::folder::{self, Folder};
use super::{Run, receipt};
use crate::error::Result;
use crate::job::plan::Plan;

/// The core-seconds that are left of the plan's budget, apart from the charge of the launch that started then.
pub fn left_before(plan: &Plan, started: i64) -> Option<f64> {
    plan.core_hours?;
    let mut run = folder::find(&plan.output).ok()?.map_or_else(|| Run::new(plan), |stored| stored.run);
    run.charge_for(&receipt::read_all(&plan.output));
    run.launches.retain(|launch| launch.started != Some(started));
    Run { core_hours: plan.core_hours, ..run }.core_seconds_left()
}

/// Makes a job's receipts and suspects part of the folder's ledger. It does not wait for a folder that is taken.
pub fn settle(output: &Path, plan_file: &Path, job: &str, suspects: &[String]) -> Result<()> {
    let receipts = receipt::read_all(output);
    if receipts.is_empty() {
        return Ok(());
    }
    let (mut folder, Some(mut run)) = Folder::claim(output, &mut || true)? else { return Ok(()) };
    folder.spare(plan_file);
    let before = run.launches.clone();
    run.charge_for(&receipts);
    run.blame_last_launch(Some(job), suspects);
    if run.launches != before {
        folder.save(&run)?;
    }
    receipts.iter().for_each(|receipt| receipt::discard(output, receipt));
    Ok(())
}
