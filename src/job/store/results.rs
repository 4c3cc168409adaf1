//! `results.csv` and `results.json`. The fields are in `docs/reference/outputs.md`.

use std::path::Path;

use serde::Serialize;
use serde_json::{Map, Value, json};

use super::{Origin, Run};
use crate::monte_carlo::measure::{Column, Measure, Selection, weights};
use crate::monte_carlo::tally::{Estimate, MAX_ATTEMPTS, Row, Summary, histogram};
use crate::support::table::Table;

const FORMAT_VERSION: u32 = 1;

/// The CSV's cells by name, for a run with these measures. What the data cannot give is null.
fn cells(summary: &Summary, measures: Selection) -> Map<String, Value> {
    let with_error = |name: &str, estimate: Estimate| {
        [(name.to_owned(), Value::from(estimate.value)), (format!("{name}_sd"), estimate.sd.into())]
    };
    let columns = |measure: &'static Measure| {
        measure
            .columns
            .iter()
            .flat_map(move |&(name, observable)| with_error(name, summary.estimate(observable)))
    };
    let (mantissa, exponent) = summary.p_n().unzip();
    let mut cells = Map::new();
    cells.insert("n".into(), summary.id.n.into());
    cells.insert("sampler".into(), summary.id.sampler.name().into());
    cells.insert("attempts".into(), summary.tally.attempts().into());
    cells.extend(columns(&weights::MEASURE));
    cells.extend(with_error("log10_p", summary.log10_p()));
    cells.extend(with_error("p_mantissa", mantissa.unwrap_or(Estimate { value: f64::NAN, sd: f64::NAN })));
    cells.insert("p_exponent".into(), exponent.into());
    cells.extend(measures.iter().skip(1).flat_map(columns));
    cells.insert("warning".into(), summary.warning().into());
    cells
}

/// Readers that hold every number as a double, such as jq and JavaScript, round a long seed.
fn as_text(seeds: &[u64]) -> Vec<String> {
    seeds.iter().map(u64::to_string).collect()
}

fn details(row: &Row, summary: &Summary) -> Value {
    let columns = row.measures().iter().flat_map(|measure| measure.columns.iter().copied());
    let means = std::iter::once::<Column>(("attempts", weights::attempts))
        .chain(columns.filter(|(name, _)| !name.ends_with("_rms")))
        .map(|(name, observable)| (name.to_owned(), summary.group_means(observable).into()));
    let samples = summary.tally.measures.iter().map(|sums| {
        let sample = json!({
            "version": sums.version,
            "attempts": sums.attempts().sum::<u64>(),
            "effective_sample_size": sums.effective_sample_size(),
            "warning": sums.measure().map_or(Some("this release does not know it".into()), |measure| summary.shortfall(measure)),
        });
        (sums.name.clone(), sample)
    });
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
        "measures": samples.collect::<Map<String, Value>>(),
        "group_means": means.collect::<Map<String, Value>>(),
        "histogram": {
            "start": histogram::START,
            "step": histogram::STEP,
            "below": counts[0],
            "above": counts[histogram::SLOTS - 1],
            "counts": counts[1..=histogram::BINS],
        },
    })
}

fn resolved_plan(run: &Run, folder: &Path) -> Value {
    let Origin::Plan { seed } = run.origin else { return Value::Null };
    let job = |row: &Row| {
        let goal = row.goal?;
        let uncapped = goal.target_error.is_some() && goal.attempts == MAX_ATTEMPTS;
        let mut job = json!({
            "n": row.id.n,
            "sampler": row.id.sampler,
            "attempts": (!uncapped).then_some(goal.attempts),
            "target_error": goal.target_error,
        });
        row.measures().settings().for_each(|(key, value)| job[key] = value);
        Some(job)
    };
    let jobs: Vec<Value> = run.rows.iter().filter_map(job).collect();
    json!({ "seed": seed, "seed_text": seed.to_string(), "output": folder.to_string_lossy(), "groups": run.groups, "jobs": jobs })
}

/// What `results.csv` holds. `summaries` are those of the run.
pub fn table(run: &Run, summaries: &[Summary]) -> Table {
    let measures =
        run.rows.iter().flat_map(|row| row.measures().iter()).fold(Selection::BASIC, Selection::with);
    let header = run.rows.first().map(|row| cells(&row.summary(), measures)).unwrap_or_default();
    Table {
        header: header.keys().cloned().collect(),
        rows: summaries.iter().map(|summary| cells(summary, measures)).collect(),
    }
}

/// The CSV and the JSON.
pub fn render(run: &Run, folder: &Path) -> (Vec<u8>, Vec<u8>) {
    let summaries = run.summaries();
    let table = table(run, &summaries);
    let (csv, mut rows) = (table.to_csv().into_bytes(), table.rows);
    for ((cells, row), summary) in rows.iter_mut().zip(run.begun()).zip(&summaries) {
        if let Value::Object(details) = details(row, summary) {
            cells.extend(details);
        }
    }
    let made = &run.provenance;
    let provenance = json!({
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
    });
    let mut document =
        json!({ "format_version": FORMAT_VERSION, "complete": run.complete(), "provenance": provenance });
    document["rows"] = rows.into();
    (csv, to_json(&document))
}

pub fn to_json(document: &impl Serialize) -> Vec<u8> {
    let mut bytes = serde_json::to_vec_pretty(document).expect("a JSON value can be written to memory");
    bytes.push(b'\n');
    bytes
}
