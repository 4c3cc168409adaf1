//! Continuing a stored run under a plan, and the cases in which that is refused.

use super::{Origin, Run, fits};
use crate::error::{Error, Result};
use crate::job::plan::{Job, Plan};
use crate::monte_carlo::tally::{Goal, MAX_ATTEMPTS, Row, Target};
use crate::support::text::spelling::printable;

const USE_ITS_RELEASE: &str = "continue with the release that began it";

impl Run {
    /// Gives the rows the plan's goals, and keeps those that the plan does not name.
    pub fn adopt(&mut self, plan: &Plan) -> Result<()> {
        self.check_seed_and_groups(plan)?;
        self.adopt_quantities(plan)?;
        self.add_rows(plan)?;
        self.core_hours = plan.core_hours;
        for row in &mut self.rows {
            let job = plan.jobs.iter().find(|job| job.id == row.id);
            if let Some(job) = job {
                check_measures(row, job, plan)?;
            }
            // The run may hold its quantities in another order than the plan.
            let target =
                |job: &Job| Target::named(&job.target.name(&plan.quantities), job.measures, &self.quantities);
            row.set_goal(job.map(|job| Goal { target: target(job).unwrap_or_default(), ..job.goal() }));
            row.is_of_all = job.is_some_and(|job| job.is_of_all);
            if plan.core_hours.is_none() {
                if row.is_held_back() {
                    row.cap_at(MAX_ATTEMPTS);
                }
                row.be_part_of(job.and_then(|job| job.part_of));
            }
            // The new goal decides whether the row has more to draw, so it is set first.
            check_stream_version(row, plan)?;
        }
        Ok(())
    }

    /// Refuses a merge, and a run whose seed or groups are not the plan's.
    fn check_seed_and_groups(&self, plan: &Plan) -> Result<()> {
        let Origin::Plan { seed } = self.origin else {
            let problem = "holds merged runs, which cannot be continued";
            return Err(refusal(plan, problem, Some("extend a source and merge again")));
        };
        if seed != plan.seed {
            let problem = format!("holds a run with seed {seed}, not seed {}", plan.seed);
            return Err(refusal(plan, &problem, Some("use that seed")));
        }
        if self.groups != plan.groups {
            let problem = format!("holds a run with groups = {}, not groups = {}", self.groups, plan.groups);
            return Err(refusal(plan, &problem, Some("use that number of groups")));
        }
        Ok(())
    }

    /// Takes the plan's quantities, or refuses them if the run has attempts and others.
    fn adopt_quantities(&mut self, plan: &Plan) -> Result<()> {
        if self.begun().next().is_none() {
            self.quantities = plan.quantities.clone();
        }
        for held in self.quantities.iter() {
            if !plan.quantities.named(held.name()).is_some_and(|wanted| wanted.is_equal(held)) {
                let problem = format!("holds a run with the quantity {} = {}", held.name(), held.describe());
                return Err(refusal(plan, &problem, Some("keep that quantity as it is")));
            }
        }
        match plan.quantities.iter().find(|wanted| self.quantities.named(wanted.name()).is_none()) {
            Some(wanted) => {
                let problem = format!("holds a run without the quantity `{}`", wanted.name());
                Err(refusal(plan, &problem, Some("leave it out")))
            }
            None => Ok(()),
        }
    }

    /// Drops the rows without attempts, and then adds those of the plan that are missing.
    fn add_rows(&mut self, plan: &Plan) -> Result<()> {
        self.rows.retain(|row| row.attempts() > 0);
        let new_jobs = plan.jobs.iter().filter(|job| self.row(job.id).is_none());
        let new_rows: Vec<Row> = new_jobs
            .map(|job| Row::new(job.id, plan.seed, plan.groups, job.measures).with(&self.quantities))
            .collect();
        self.rows.extend(new_rows);
        self.rows.sort_unstable_by_key(|row| row.id);
        if !fits(&self.rows, self.groups) {
            let count = self.rows.len();
            let problem = format!("would hold {count} rows with this plan's, which is past the limit");
            return Err(refusal(plan, &problem, None));
        }
        Ok(())
    }
}

/// Refuses a row whose measures are not those of its job.
fn check_measures(row: &Row, job: &Job, plan: &Plan) -> Result<()> {
    if let Some(name) = row.unknown_measure() {
        let name = printable(name);
        let problem = format!("holds {} with a measure `{name}` that this release does not know", row.id);
        return Err(refusal(plan, &problem, Some(USE_ITS_RELEASE)));
    }
    for (held, wanted) in row.measures().settings().zip(job.measures.settings()) {
        if held != wanted {
            let (key, value) = held;
            let problem = format!("holds {} with {key} = {value}", row.id);
            return Err(refusal(plan, &problem, Some("keep that setting")));
        }
    }
    Ok(())
}

/// Refuses an unfinished row that was begun with other streams than this release draws.
fn check_stream_version(row: &Row, plan: &Plan) -> Result<()> {
    let stored = row.stream_version;
    let current = row.id.sampler.stream_version();
    if stored != current && row.wants_more() {
        let problem = format!(
            "holds {} from stream version {stored}, but this release draws version {current}",
            row.id
        );
        return Err(refusal(plan, &problem, Some(USE_ITS_RELEASE)));
    }
    Ok(())
}

/// The error for an output folder that does not suit the plan.
///
/// `problem` follows the folder's name. `fix` is any way out besides choosing another folder.
fn refusal(plan: &Plan, problem: &str, fix: Option<&str>) -> Error {
    const MOVE: &str = "choose another folder with --output";
    let help = match fix {
        Some(fix) => format!("{fix}, or {MOVE}"),
        None => MOVE.into(),
    };
    Error::input(format!("{} {problem}; nothing was changed\n  help: {help}", plan.output.display()))
}
