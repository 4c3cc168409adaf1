//! The structure of a plan: its keys, its jobs and their rows.

use std::collections::BTreeMap;
use std::path::Path;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::correction::Correction;
use super::keys::{self, PLAN_KEYS, job_keys};
use super::source::PlanText;
use super::values::{self, Checked};
use super::{Job, Plan, most_rows};
use crate::error::Result;
use crate::monte_carlo::measure::{self, Selection, laws};
use crate::monte_carlo::sampler::{Kind, RowId};
use crate::support::text::paths::{self, Typed};
use crate::support::text::spelling::printable;

const EXAMPLE_JOB: &str = "write a line [[job]], and below it, for example, n = 6 and attempts = 1e6";

/// Each row's job, and the place where it was named.
type Rows = BTreeMap<RowId, (Job, usize)>;

/// `output` comes from the command line, and takes the place of the plan's own.
pub fn plan(source: &PlanText, output: Option<&Path>) -> Result<Plan> {
    let document = DeTable::parse(&source.text).map_err(|error| {
        let place = error.span().map_or(0, |span| span.start);
        let (problem, fix) = match source.correction(place).filter(|_| !error.message().contains("duplicate"))
        {
            Some(Correction { cause, line }) => (cause, format!("write: {line}")),
            None => (
                printable(error.message()),
                "write each key once, as key = value, with words and ranges in quotes: n = \"6..25\"".into(),
            ),
        };
        source.error(place, format!("this is not valid TOML: {problem}"), fix)
    })?;
    let top = Table { source, entries: document.get_ref() };
    top.refuse_unknown_keys(&PLAN_KEYS, "move it below a [[job]] line")?;
    let seed = top.get("seed", values::seed)?.unwrap_or(0);
    let own_output = top.get("output", values::output)?;
    let groups = top.get("groups", values::groups)?.unwrap_or(64);
    let sampler = top.get("sampler", values::sampler)?.unwrap_or(Kind::Hilhorst);

    let mut rows = Rows::new();
    for job in top.list("job", true)? {
        let Some(entries) = job.get_ref().as_table() else {
            return Err(source.error(job.span().start, "a `job` is not a table", EXAMPLE_JOB));
        };
        Table { source, entries }.add_rows(job.span().start, sampler, groups, &mut rows)?;
    }
    if rows.is_empty() {
        return Err(source.error(0, "the plan has no jobs", EXAMPLE_JOB));
    }
    let output = match (output, own_output) {
        (Some(output), _) => output.to_owned(),
        (None, Some(own)) => paths::expand(&own, Typed::InPlan).map_err(|(problem, fix)| {
            source.error(top.entries.get("output").map_or(0, |value| value.span().start), problem, fix)
        })?,
        (None, None) => Path::new("results").join(source.path.file_stem().unwrap_or_default()),
    };
    Ok(Plan { seed, output, groups, jobs: rows.into_values().map(|(job, _)| job).collect() })
}

struct Table<'a> {
    source: &'a PlanText,
    entries: &'a DeTable<'a>,
}

impl Table<'_> {
    fn check<T>(&self, value: &Spanned<DeValue>, read: impl Fn(&DeValue) -> Checked<T>) -> Result<T> {
        let place = value.span().start;
        read(value.get_ref()).map_err(|(problem, fix)| {
            let is_valid = |line: &str| {
                let value = line.split_once(" = ").and_then(|(_, value)| DeValue::parse(value).ok());
                value.is_some_and(|value| value.get_ref().is_array() || read(value.get_ref()).is_ok())
            };
            match self.source.correction(place).filter(|correction| is_valid(&correction.line)) {
                Some(Correction { line, .. }) => {
                    self.source.error(place, problem, format!("{fix}; here, write: {line}"))
                }
                None => self.source.error(place, problem, fix),
            }
        })
    }

    fn get<T>(&self, key: &str, read: impl Fn(&DeValue) -> Checked<T>) -> Result<Option<T>> {
        self.entries.get(key).map(|value| self.check(value, read)).transpose()
    }

    /// The items of a list. Unless `strict`, a single value counts as a list of one.
    fn list(&self, key: &str, strict: bool) -> Result<&[Spanned<DeValue<'_>>]> {
        let Some(value) = self.entries.get(key) else { return Ok(&[]) };
        match value.get_ref().as_array() {
            Some(items) => Ok(items),
            None if strict => {
                let fix = format!("start each one with [[{key}]], in double brackets");
                Err(self.source.error(value.span().start, format!("`{key}` is not a list"), fix))
            }
            None => Ok(std::slice::from_ref(value)),
        }
    }

    fn refuse_unknown_keys(&self, known: &[&str], move_it: &str) -> Result<()> {
        let unknown = self.entries.keys().filter(|key| !known.contains(&key.get_ref().as_ref()));
        let Some(key) = unknown.min_by_key(|key| key.span().start) else { return Ok(()) };
        let (name, place) = (printable(key.get_ref()), key.span().start);
        let fix = match keys::meant_by(&name) {
            Some(meant) if known.contains(&meant) => {
                let line =
                    self.source.correction(place).map(|correction| format!(" Write: {}", correction.line));
                format!("did you mean `{meant}`?{}", line.unwrap_or_default())
            }
            Some(meant) if meant == name => move_it.to_owned(),
            Some(meant) => format!("write `{meant}`, and {move_it}"),
            None => format!("the keys here are {}", known.join(", ")),
        };
        Err(self.source.error(place, format!("unknown key `{name}`"), fix))
    }

    fn measures(&self) -> Result<Selection> {
        let mut selection = Selection::BASIC;
        for measure in measure::switches() {
            if self.get(measure.name, |value| values::switch(measure.name, value))? == Some(true) {
                selection = selection.with(measure);
            }
        }
        let depth = self.get("shells", values::shells)?.unwrap_or(0);
        if depth > 0
            && let Some(value) =
                self.entries.get("neighbours").filter(|value| value.get_ref().as_bool() == Some(false))
        {
            return Err(self.source.error(
                value.span().start,
                "`shells` needs the neighbours, which this line turns off",
                "remove this line, or `shells`",
            ));
        }
        Ok(selection.with_shells(depth))
    }

    fn add_rows(&self, start: usize, sampler: Kind, groups: u32, rows: &mut Rows) -> Result<()> {
        self.refuse_unknown_keys(&job_keys(), "move it above the first [[job]] line")?;
        let sampler = self.get("sampler", values::sampler)?.unwrap_or(sampler);
        let attempts = self.get("attempts", values::attempts)?;
        let target_error = self.get("target_error", values::target_error)?;
        let measures = self.measures()?;
        let items = self.list("n", false)?;
        if items.is_empty() {
            return Err(self.source.error(start, "this job has no `n`", "add, for example, n = 6"));
        }
        let (most_rows, mut size) =
            (most_rows(groups), rows.values().map(|(job, _)| job.measures.size()).sum::<usize>());
        for item in items {
            let place = item.span().start;
            for n in self.check(item, values::sides)? {
                let id = RowId { n, sampler };
                if let Some(measure) = measures.iter().find(|measure| n > measure.max_sides()) {
                    let key = if self.entries.contains_key("shells") { "shells" } else { measure.name };
                    let problem = format!("`{key}` works up to n = {}, not at n = {n}", measure.max_sides());
                    return Err(self.source.error(place, problem, "move the larger n to a job without it"));
                }
                if let Some((_, first)) =
                    rows.insert(id, (Job { id, attempts, target_error, measures }, place))
                {
                    let problem =
                        format!("the row {id} is named twice, first on line {}", self.source.line_of(first));
                    return Err(self.source.error(place, problem, "keep one of the two"));
                }
                size += measures.size();
                if size > most_rows {
                    let mut problem =
                        format!("the plan has more than {most_rows} rows, the limit with {groups} groups");
                    if size > rows.len() {
                        problem += &format!(
                            "; a row with `laws` counts as {}",
                            Selection::BASIC.with(&laws::MEASURE).size()
                        );
                    }
                    return Err(self.source.error(place, problem, "name fewer n, or split the plan in two"));
                }
            }
        }
        if attempts.is_none() && target_error.is_none() {
            let fix = "add, for example, attempts = 1e6 or target_error = 1e-4";
            return Err(self.source.error(start, "this job has neither `attempts` nor `target_error`", fix));
        }
        Ok(())
    }
}
