//! The structure of a plan: its keys, its jobs and their rows.

use std::collections::BTreeMap;
use std::path::Path;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::source::{Source, printable};
use super::values::{self, Checked};
use super::{Job, MAX_ROWS, MAX_ROWS_TIMES_GROUPS, Plan};
use crate::diagram;
use crate::error::Result;
use crate::sampler::{Kind, RowId};

const PLAN_KEYS: [&str; 5] = ["seed", "output", "groups", "sampler", "job"];
const JOB_KEYS: [&str; 5] = ["n", "attempts", "target_error", "sampler", "neighbours"];
const EXAMPLE_JOB: &str = "write a line [[job]], and below it, for example, n = 6 and attempts = 1e6";

/// Each row's job, and the place where it was named.
type Rows = BTreeMap<RowId, (Job, usize)>;

pub fn plan(source: &Source) -> Result<Plan> {
    let document = DeTable::parse(&source.text).map_err(|error| {
        let problem = format!("this is not valid TOML: {}", printable(error.message()));
        let mend = "write each key once, as key = value, with words and ranges in quotes: n = \"6..25\"";
        source.error(error.span().map_or(0, |span| span.start), problem, mend)
    })?;
    let top = Table { source, entries: document.get_ref() };
    top.refuse_unknown_keys(&PLAN_KEYS, &JOB_KEYS, "move it below a [[job]] line")?;
    let seed = top.get("seed", values::seed)?.unwrap_or(0);
    let output = top.get("output", values::output)?;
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
    let output =
        output.unwrap_or_else(|| Path::new("results").join(source.path.file_stem().unwrap_or_default()));
    Ok(Plan { seed, output, groups, jobs: rows.into_values().map(|(job, _)| job).collect() })
}

struct Table<'a> {
    source: &'a Source,
    entries: &'a DeTable<'a>,
}

impl Table<'_> {
    fn check<T>(&self, value: &Spanned<DeValue>, read: fn(&DeValue) -> Checked<T>) -> Result<T> {
        read(value.get_ref()).map_err(|(problem, mend)| self.source.error(value.span().start, problem, mend))
    }

    fn get<T>(&self, key: &str, read: fn(&DeValue) -> Checked<T>) -> Result<Option<T>> {
        self.entries.get(key).map(|value| self.check(value, read)).transpose()
    }

    /// The items of a list. Unless `strict`, a single value counts as a list of one.
    fn list(&self, key: &str, strict: bool) -> Result<&[Spanned<DeValue<'_>>]> {
        let Some(value) = self.entries.get(key) else { return Ok(&[]) };
        match value.get_ref().as_array() {
            Some(items) => Ok(items),
            None if strict => {
                let mend = format!("start each one with [[{key}]], in double brackets");
                Err(self.source.error(value.span().start, format!("`{key}` is not a list"), mend))
            }
            None => Ok(std::slice::from_ref(value)),
        }
    }

    fn refuse_unknown_keys(&self, known: &[&str], elsewhere: &[&str], move_it: &str) -> Result<()> {
        let unknown = self.entries.keys().filter(|key| !known.contains(&key.get_ref().as_ref()));
        let Some(key) = unknown.min_by_key(|key| key.span().start) else { return Ok(()) };
        let name = printable(key.get_ref());
        let likeness = |other: &str| strsim::jaro_winkler(&name.to_lowercase(), other);
        let mend = match known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
            _ if elsewhere.contains(&name.as_str()) => move_it.to_owned(),
            Some(nearest) if likeness(nearest) > 0.8 => format!("did you mean `{nearest}`?"),
            _ => format!("the keys here are {}", known.join(", ")),
        };
        Err(self.source.error(key.span().start, format!("unknown key `{name}`"), mend))
    }

    fn add_rows(&self, start: usize, sampler: Kind, groups: u32, rows: &mut Rows) -> Result<()> {
        self.refuse_unknown_keys(&JOB_KEYS, &PLAN_KEYS, "move it above the first [[job]] line")?;
        let sampler = self.get("sampler", values::sampler)?.unwrap_or(sampler);
        let attempts = self.get("attempts", values::attempts)?;
        let target_error = self.get("target_error", values::target_error)?;
        let neighbours = self.get("neighbours", values::neighbours)?.unwrap_or(false);
        let items = self.list("n", false)?;
        if items.is_empty() {
            return Err(self.source.error(start, "this job has no `n`", "add, for example, n = 6"));
        }
        let most_rows = MAX_ROWS.min(MAX_ROWS_TIMES_GROUPS / groups as usize);
        for item in items {
            let place = item.span().start;
            for n in self.check(item, values::sides)? {
                let id = RowId { n, sampler };
                if neighbours && n > diagram::MAX_SIDES {
                    let problem =
                        format!("`neighbours` works up to n = {}, not at n = {n}", diagram::MAX_SIDES);
                    return Err(self.source.error(place, problem, "move the larger n to a job without it"));
                }
                if let Some((_, first)) =
                    rows.insert(id, (Job { id, attempts, target_error, neighbours }, place))
                {
                    let problem =
                        format!("the row {id} is named twice, first on line {}", self.source.line_of(first));
                    return Err(self.source.error(place, problem, "keep one of the two"));
                }
                if rows.len() > most_rows {
                    let problem =
                        format!("the plan has more than {most_rows} rows, the limit with {groups} groups");
                    return Err(self.source.error(place, problem, "name fewer n, or split the plan in two"));
                }
            }
        }
        if attempts.is_none() && target_error.is_none() {
            let mend = "add, for example, attempts = 1e6 or target_error = 1e-4";
            return Err(self.source.error(start, "this job has neither `attempts` nor `target_error`", mend));
        }
        Ok(())
    }
}
