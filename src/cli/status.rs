//! `status`: the state of a folder, from its checkpoint.

use std::path::Path;

use super::terminal::table;
use super::{print, run};
use crate::error::Result;
use crate::job::store::{Origin, folder};
use crate::monte_carlo::tally::Row;
use crate::support::text::duration::describe;
use crate::support::text::notation::two_digits;

fn fraction_done(row: &Row) -> f64 {
    if row.finished { 1.0 } else { row.attempts() as f64 / row.expected_attempts() }
}

pub fn status(path: &Path) -> Result<()> {
    let stored = folder::load(path)?;
    let run = &stored.run;
    let state = match (run.origin, run.complete()) {
        (Origin::Merge { .. }, true) => "merged, complete",
        (Origin::Merge { .. }, false) => "merged from unfinished runs",
        (_, true) => "complete",
        _ if folder::is_in_use(path) => "running",
        _ => "stopped; run the same command to resume",
    };
    let mut text = format!("{}: {state}\n", path.display());
    if let Some(age) =
        stored.path.metadata().and_then(|file| file.modified()).ok().and_then(|time| time.elapsed().ok())
    {
        text += &format!("last checkpoint: {} ago\n", describe(age.as_secs_f64()));
    }
    let (spent, finished) = (run.core_seconds(), run.rows.iter().filter(|row| row.finished).count());
    text +=
        &format!("rows finished: {finished} of {}\ncore time spent: {}\n", run.rows.len(), describe(spent));
    if finished < run.rows.len() {
        let needed: f64 = run.rows.iter().map(|row| row.core_seconds() / fraction_done(row)).sum();
        if needed.is_finite() {
            text += &format!(
                "core time left: about {} ({:.0}% done)\n",
                describe(needed - spent),
                (100.0 * spent / needed).floor()
            );
        }
        let line = |row: &Row| {
            let (done, error) =
                (format!("{:.0}%", (100.0 * fraction_done(row)).floor()), row.summary().relative_error());
            let target = row.target_error().map_or(String::new(), two_digits);
            vec![row.id.n.to_string(), row.id.sampler.name().into(), done, two_digits(error), target]
        };
        text += &format!(
            "\n{}",
            table(&["n", "sampler", "done", "error of p_n", "target"], run.rows.iter().map(line))
        );
    }
    print(&format!("{text}\n"))?;
    run::show(run, path)
}
