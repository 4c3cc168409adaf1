//! `results.csv` and `results.json`. The fields are in `docs/reference/outputs.md`.

use std::path::Path;

use serde::Serialize;
use serde_json::{Map, Value, json};

use super::findings::Findings;
use super::ledger::{Ended, Launch};
use super::{Origin, Run};
use crate::monte_carlo::measure::{Measure, Selection, weights};
use crate::monte_carlo::tally::{Estimate, MAX_ATTEMPTS, Row, Summary, Target, histogram};
use crate::support::table::Table;

/// The `format_version` of `results.json`.
const FORMAT_VERSION: u32 = 1;

/// Adds the field `name`, and its error as `name_sd`.
pub(super) fn insert_estimate(fields: &mut Map<String, Value>, name: &str, estimate: Estimate) {
    fields.insert(name.to_owned(), estimate.value.into());
    fields.insert(format!("{name}_sd"), estimate.sd.into());
}

/// Adds the estimate in each of a measure's columns.
fn insert_measure(fields: &mut Map<String, Value>, measure: &Measure, summary: &Summary) {
    for &(name, observable) in measure.columns {
        insert_estimate(fields, name, summary.estimate(observable));
    }
}

/// A row's `warning`: its alarm, and then any other reason to doubt it.
fn warning(summary: &Summary, alarm: Option<&str>) -> Option<String> {
    let reasons: Vec<String> = alarm.map(String::from).into_iter().chain(summary.warning()).collect();
    (!reasons.is_empty()).then(|| reasons.join("; "))
}

/// The CSV's fields by name, for a run with these measures. What the data cannot give is null.
fn fields(summary: &Summary, measures: Selection, alarm: Option<&str>) -> Map<String, Value> {
    let (mantissa, exponent) = summary.p_n().unzip();
    let mut fields = Map::new();
    fields.insert("n".into(), summary.id.n.into());
    fields.insert("sampler".into(), summary.id.sampler.name().into());
    fields.insert("attempts".into(), summary.tally.attempts().into());
    insert_measure(&mut fields, &weights::MEASURE, summary);
    insert_estimate(&mut fields, "log10_p", summary.log10_p());
    insert_estimate(&mut fields, "p_mantissa", mantissa.unwrap_or(Estimate::UNKNOWN));
    fields.insert("p_exponent".into(), exponent.into());
    // The first measure is `weights`, whose columns stand before p_n.
    for measure in measures.iter().skip(1) {
        insert_measure(&mut fields, measure, summary);
    }
    fields.insert("warning".into(), warning(summary, alarm).into());
    fields
}

/// The seeds as strings. Readers that hold every number as a double, such as jq and JavaScript, round a long seed.
fn as_text(seeds: &[u64]) -> Vec<String> {
    seeds.iter().map(u64::to_string).collect()
}

/// A row's `group_means`: each group's attempts, and its value in every column but the `_rms` ones.
fn group_means(row: &Row, summary: &Summary) -> Map<String, Value> {
    let mut means = Map::new();
    means.insert("attempts".into(), summary.group_means(weights::attempts).into());
    for measure in row.measures().iter() {
        for &(name, observable) in measure.columns {
            if !name.ends_with("_rms") {
                means.insert(name.into(), summary.group_means(observable).into());
            }
        }
    }
    means
}

/// A row's `measures`: the size of the sample behind each, and any warning about it.
fn samples(summary: &Summary) -> Map<String, Value> {
    let mut samples = Map::new();
    for sums in &summary.tally.measures {
        let warning = match sums.measure() {
            Some(measure) => summary.first_doubt(measure),
            None => Some("this release does not know it".into()),
        };
        let sample = json!({
            "version": sums.version,
            "attempts": sums.attempts().sum::<u64>(),
            "effective_sample_size": sums.effective_sample_size(),
            "warning": warning,
        });
        samples.insert(sums.name.clone(), sample);
    }
    samples
}

/// What a row has in the JSON, beyond the fields of the CSV.
fn details(row: &Row, summary: &Summary) -> Value {
    let counts = summary.histogram();
    json!({
        "finished": row.finished,
        "cap_came_first": row.capped(),
        "seeds": row.seeds,
        "seeds_text": as_text(&row.seeds),
        "stream_version": row.stream_version,
        "core_seconds": row.core_seconds(),
        "effective_sample_size": summary.effective_sample_size(),
        "largest_weight": summary.largest_weight(),
        "measures": samples(summary),
        "group_means": group_means(row, summary),
        "histogram": {
            "start": histogram::START,
            "step": histogram::STEP,
            "below": counts[0],
            "above": counts[histogram::SLOTS - 1],
            "counts": counts[1..=histogram::BINS],
        },
    })
}

/// The job that gave a row its goal, or `None` if the latest plan does not name the row.
fn resolved_job(row: &Row) -> Option<Value> {
    let goal = row.goal?;
    let uncapped = goal.is_shared || (goal.target_error.is_some() && goal.attempts == MAX_ATTEMPTS);
    let attempts = if uncapped { None } else { Some(goal.attempts) };
    let mut job = json!({
        "n": row.id.n,
        "sampler": row.id.sampler,
        "attempts": attempts,
        "target_error": goal.target_error,
    });
    if goal.target != Target::Probability {
        job["target"] = goal.target.name(&row.quantities()).into();
    }
    for (key, value) in row.measures().settings() {
        job[key] = value;
    }
    Some(job)
}

/// The latest plan, with its defaults filled in and a job for each row. It is null for a merge.
fn resolved_plan(run: &Run, folder: &Path) -> Value {
    let Origin::Plan { seed } = run.origin else { return Value::Null };
    let jobs: Vec<Value> = run.rows.iter().filter_map(resolved_job).collect();
    json!({
        "seed": seed,
        "seed_text": seed.to_string(),
        "output": folder.to_string_lossy(),
        "groups": run.groups,
        "core_hours": run.core_hours,
        "jobs": jobs,
    })
}

/// The JSON's `provenance`, which tells how the run was made.
fn provenance(run: &Run, folder: &Path) -> Value {
    let made = &run.provenance;
    json!({
        "version": made.version,
        "commit": made.commit,
        "ranks": made.ranks,
        "threads": made.threads,
        "mpi_library": made.mpi_library,
        "simd_level": made.simd_level,
        "simd_levels": made.simd_levels,
        "slurm_job_ids": made.slurm_job_ids,
        "plan": resolved_plan(run, folder),
        "merged": matches!(run.origin, Origin::Merge { .. }),
    })
}

/// One entry of the JSON's `launches`.
fn launch(launch: &Launch) -> Value {
    json!({
        "started": launch.start_time().map(|time| time.to_string()),
        "wall_seconds": launch.wall_seconds,
        "version": launch.version,
        "commit": launch.commit,
        "slurm_job_id": launch.slurm_job_id,
        "ranks": launch.ranks,
        "threads": launch.threads,
        "hosts": launch.hosts,
        "charged_core_seconds": launch.charged_core_seconds,
        "sampling_core_seconds": launch.sampling_core_seconds,
        "ended": launch.ended.map(Ended::name),
        "slow_hosts": launch.slow_hosts,
        "suspect_hosts": launch.suspect_hosts,
    })
}

/// The measures that any row has.
fn measures_of(run: &Run) -> Selection {
    run.rows.iter().flat_map(|row| row.measures().iter()).fold(Selection::BASIC, Selection::with)
}

/// The alarm that bears on a row.
fn alarm_for<'a>(run: &'a Run, summary: &Summary) -> Option<&'a str> {
    run.alarm_of(summary.id).or(run.alarm_on(None))
}

/// What `results.csv` holds. `summaries` are those of the run.
pub fn table(run: &Run, summaries: &[Summary]) -> Table {
    let measures = measures_of(run);
    // The names do not come from `summaries`, so that a run without attempts has a header too.
    let header = match run.rows.first() {
        Some(row) => fields(&row.summary(), measures, None).keys().cloned().collect(),
        None => Vec::new(),
    };
    let rows = summaries.iter().map(|summary| fields(summary, measures, alarm_for(run, summary))).collect();
    Table { header, rows }
}

const CSV: &str = "results.csv";
const JSON: &str = "results.json";
const QUANTITIES: &str = "quantities.csv";
const HISTOGRAMS: &str = "histograms.csv";
/// The result files. The last two are there only if the run has something to put into them.
pub const FILES: [&str; 4] = [CSV, JSON, QUANTITIES, HISTOGRAMS];

/// One of [`FILES`].
pub struct Rendered {
    pub name: &'static str,
    pub bytes: Vec<u8>,
}

/// The result files of a run that is kept in `folder`.
pub fn render(run: &Run, folder: &Path) -> Vec<Rendered> {
    let measures = measures_of(run);
    let mut table = table(run, &[]);
    let mut all_details = Vec::new();
    // A summary takes twice the memory of its row, so they are made one at a time.
    for row in run.begun() {
        let summary = row.summary();
        table.rows.push(fields(&summary, measures, alarm_for(run, &summary)));
        all_details.push(details(row, &summary));
    }
    let findings = Findings::of(run);
    let as_csv = |name: &'static str, table: &Table| Rendered { name, bytes: table.to_csv().into_bytes() };
    let mut files = vec![as_csv(CSV, &table)];
    files.extend((!findings.0.is_empty()).then(|| as_csv(QUANTITIES, &findings.means())));
    files.extend(findings.has_histograms().then(|| as_csv(HISTOGRAMS, &findings.histograms())));
    files.push(Rendered {
        name: JSON,
        bytes: to_json(&document_with(table, all_details, &findings, run, folder)),
    });
    files
}

/// What `results.json` holds, for a run that is kept in `folder`. `summaries` are those of the run.
pub fn document(run: &Run, summaries: &[Summary], folder: &Path) -> Value {
    let all_details = run.begun().zip(summaries).map(|(row, summary)| details(row, summary));
    document_with(table(run, summaries), all_details.collect(), &Findings::of(run), run, folder)
}

/// The same as [`document`], from the run's table and the [`details`] of its rows.
fn document_with(
    table: Table,
    all_details: Vec<Value>,
    findings: &Findings,
    run: &Run,
    folder: &Path,
) -> Value {
    let mut rows = table.rows;
    for (row, details) in rows.iter_mut().zip(all_details) {
        if let Value::Object(details) = details {
            row.extend(details);
        }
    }
    let mut document = json!({
        "format_version": FORMAT_VERSION,
        "complete": run.complete(),
        "alarm": run.alarm_lines(),
        "provenance": provenance(run, folder),
        "launches": run.launches.iter().map(launch).collect::<Vec<Value>>(),
    });
    // Within `json!` the rows would be copied, and not moved.
    document["rows"] = rows.into();
    if !findings.0.is_empty() {
        document["quantities"] = findings.to_json();
    }
    document
}

/// The document as indented JSON, with a newline at its end.
pub fn to_json(document: &impl Serialize) -> Vec<u8> {
    let mut bytes = serde_json::to_vec_pretty(document).expect("a JSON value can be written to memory");
    bytes.push(b'\n');
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::job::store::alarm::Alarm;
    use crate::job::store::examples::{self, old_run};

    #[test]
    fn a_launch_has_the_documented_fields() {
        let hosts = |name: &str| Some(vec![name.to_owned()]);
        let entry = Launch { slow_hosts: hosts("a"), suspect_hosts: hosts("b"), ..examples::launch() };
        let expected = json!({
            "started": "2001-09-09T01:46:40Z",
            "wall_seconds": 10.0,
            "version": "0.2.0",
            "commit": "0123456789abcdef",
            "slurm_job_id": "4711",
            "ranks": 4,
            "threads": 2,
            "hosts": 3,
            "charged_core_seconds": 80.0,
            "sampling_core_seconds": 60.0,
            "ended": "stopped",
            "slow_hosts": ["a"],
            "suspect_hosts": ["b"],
        });
        assert_eq!(launch(&entry), expected);
    }

    #[test]
    fn alarms_stand_one_a_line_and_before_other_warnings() {
        let mut run = old_run();
        let summaries = run.summaries();
        for (summary, text) in summaries.iter().zip(["first", "second"]) {
            run.alarms.push(Alarm { row: Some(summary.id), text: text.into() });
        }
        let document = document(&run, &summaries, Path::new("out"));
        assert_eq!(document["alarm"], "first\nsecond");
        let second_warning = document["rows"][1]["warning"].as_str().unwrap();
        assert!(second_warning.starts_with("second"), "{second_warning}");

        let empty = Row::new(summaries[0].id, 1, run.groups, Selection::BASIC).summary();
        let both = "off; its effective sample size is 0, below 1000";
        assert_eq!(warning(&empty, Some("off")).unwrap(), both);
    }
}
