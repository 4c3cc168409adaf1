//! The structure of a plan: its keys, its jobs and their rows.

use std::collections::BTreeMap;
use std::path::Path;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::correction::Correction;
use super::keys::{self, PLAN_KEYS, job_keys};
use super::source::PlanText;
use super::values::{self, Checked, Mistake};
use super::{DEFAULT_GROUPS, Job, Overrides, Plan, all_cells, most_rows, quantities};
use crate::error::{Error, Result};
use crate::monte_carlo::diagram::MAX_SIDES_IN_DIAGRAM;
use crate::monte_carlo::measure::{self, Selection, laws};
use crate::monte_carlo::quantity::Quantities;
use crate::monte_carlo::sampler::{Kind, RowId};
use crate::monte_carlo::tally::Target;
use crate::support::text::paths::{self, Typed};
use crate::support::text::spelling::printable;

const EXAMPLE_JOB: &str = "write a line [[job]], and below it, for example, n = 6 and attempts = 1e6";

const DEFAULT_SEED: u64 = 0;
const DEFAULT_SAMPLER: Kind = Kind::Hilhorst;

/// Reads and checks a plan. The overrides take the place of its own values, which are checked all the same.
pub fn plan(source: &PlanText, overrides: &Overrides) -> Result<Plan> {
    let document = DeTable::parse(&source.text).map_err(|error| syntax_error(source, &error))?;
    let top = Section { source, entries: document.get_ref(), start: 0 };
    top.refuse_unknown_keys(&PLAN_KEYS, "move it below a [[job]] line")?;
    let seed = overrides.seed.or(top.get("seed", values::seed)?).unwrap_or(DEFAULT_SEED);
    let own_output = top.get("output", values::output)?;
    let groups = top.get("groups", values::groups)?.unwrap_or(DEFAULT_GROUPS);
    let sampler = overrides.sampler.or(top.get("sampler", values::sampler)?).unwrap_or(DEFAULT_SAMPLER);
    let core_hours = overrides.core_hours.or(top.get("core_hours", values::core_hours)?);

    let quantities = quantities::read(source, top.entries.get("quantities"))?;

    let shared = Shared { sampler, has_budget: core_hours.is_some(), overrides, quantities: &quantities };
    let mut rows = Rows::new(groups);
    for job in top.job_list()? {
        let start = job.span().start;
        let Some(entries) = job.get_ref().as_table() else {
            return Err(source.error(start, "a `job` is not a table", EXAMPLE_JOB));
        };
        Section { source, entries, start }.add_rows(&shared, &mut rows)?;
    }
    let jobs = rows.into_jobs();
    if jobs.is_empty() {
        return Err(source.error(top.start, "the plan has no jobs", EXAMPLE_JOB));
    }
    let output = match (&overrides.output, own_output) {
        (Some(output), _) => output.clone(),
        (None, Some(own)) => paths::expand(&own, Typed::InPlan)
            .map_err(|(problem, fix)| source.error(top.place_of("output"), problem, fix))?,
        (None, None) => Path::new("results").join(source.path.file_stem().unwrap_or_default()),
    };
    Ok(Plan { seed, output, groups, core_hours, jobs, quantities })
}

/// The error for a text that is not TOML, with the corrected line if that can be guessed.
fn syntax_error(source: &PlanText, error: &toml::de::Error) -> Error {
    let place = error.span().map_or(0, |span| span.start);
    let refuse =
        |problem: &str, fix: &str| source.error(place, format!("this is not valid TOML: {problem}"), fix);
    // No respelling of its line cures a duplicate key.
    if !error.message().contains("duplicate")
        && let Some(Correction { cause, line }) = source.correction(place)
    {
        return refuse(&cause, &format!("write: {line}"));
    }
    let fix = "write each key once, as key = value, with words and ranges in quotes: n = \"6..25\"";
    refuse(&printable(error.message()), fix)
}

/// What the top of a plan and the command line say of every job.
struct Shared<'a> {
    sampler: Kind,
    has_budget: bool,
    overrides: &'a Overrides,
    quantities: &'a Quantities,
}

/// A row's job, and the offset at which the plan names it.
struct PlacedJob {
    job: Job,
    place: usize,
}

/// The rows that a plan has named so far.
struct Rows {
    jobs: BTreeMap<RowId, PlacedJob>,
    /// The sum of [`Selection::size`] over the rows.
    size: usize,
    groups: u32,
}

impl Rows {
    fn new(groups: u32) -> Self {
        Self { jobs: BTreeMap::new(), size: 0, groups }
    }

    /// Adds the row that is named at `place`, unless it is there already or is one too many.
    fn add(&mut self, job: Job, quantities: &Quantities, source: &PlanText, place: usize) -> Result<()> {
        if let Some(first) = self.jobs.insert(job.id, PlacedJob { job, place }) {
            let first_line = source.line_of(first.place);
            let problem = format!("the row {} is named twice, first on line {first_line}", job.id);
            return Err(source.error(place, problem, "keep one of the two"));
        }
        self.size += job.measures.size(quantities);
        let limit = most_rows(self.groups);
        if self.size > limit {
            let mut problem =
                format!("the plan has more than {limit} rows, the limit with {} groups", self.groups);
            if !quantities.is_empty() {
                problem += &format!(
                    "; with these quantities and bins, a row counts as {}",
                    job.measures.size(quantities)
                );
            } else if self.size > self.jobs.len() {
                let size_with_laws = Selection::BASIC.with(&laws::MEASURE).size(quantities);
                problem += &format!("; a row with `laws` counts as {size_with_laws}");
            }
            return Err(source.error(place, problem, "name fewer n, or split the plan in two"));
        }
        Ok(())
    }

    /// The jobs, sorted by id.
    fn into_jobs(self) -> Vec<Job> {
        self.jobs.into_values().map(|placed| placed.job).collect()
    }
}

/// The keys at the top of a plan, or those of one `[[job]]`.
struct Section<'a> {
    source: &'a PlanText,
    entries: &'a DeTable<'a>,
    /// The offset at which the section begins.
    start: usize,
}

impl Section<'_> {
    /// The offset of this key's value, or of the section if it lacks the key.
    fn place_of(&self, key: &str) -> usize {
        self.entries.get(key).map_or(self.start, |value| value.span().start)
    }

    /// Reads a value with `read`. An error gets the value's place, and a corrected line if `read` accepts that.
    fn check<T>(&self, value: &Spanned<DeValue>, read: impl Fn(&DeValue) -> Checked<T>) -> Result<T> {
        let place = value.span().start;
        read(value.get_ref()).map_err(|Mistake { problem, mut fix }| {
            if let Some(Correction { line, .. }) = self.source.correction(place)
                && is_accepted(&line, &read)
            {
                fix += &format!("; here, write: {line}");
            }
            self.source.error(place, problem, fix)
        })
    }

    /// The checked value of a key, or `None` if the section lacks it.
    fn get<T>(&self, key: &str, read: impl Fn(&DeValue) -> Checked<T>) -> Result<Option<T>> {
        self.entries.get(key).map(|value| self.check(value, read)).transpose()
    }

    /// The items of `job`, which must be a list if it is there.
    fn job_list(&self) -> Result<&[Spanned<DeValue<'_>>]> {
        let Some(value) = self.entries.get("job") else { return Ok(&[]) };
        match value.get_ref().as_array() {
            Some(items) => Ok(items),
            None => {
                let fix = "start each one with [[job]], in double brackets";
                Err(self.source.error(value.span().start, "`job` is not a list", fix))
            }
        }
    }

    /// The items of `n`. A single value counts as a list of one.
    fn n_list(&self) -> &[Spanned<DeValue<'_>>] {
        let Some(value) = self.entries.get("n") else { return &[] };
        match value.get_ref().as_array() {
            Some(items) => items,
            None => std::slice::from_ref(value),
        }
    }

    /// Refuses the first key that is not `known`. `move_it` is the advice for a key of the other kind of section.
    fn refuse_unknown_keys(&self, known: &[&str], move_it: &str) -> Result<()> {
        let unknown = self.entries.keys().filter(|key| !known.contains(&key.get_ref().as_ref()));
        let Some(key) = unknown.min_by_key(|key| key.span().start) else { return Ok(()) };
        let name = printable(key.get_ref());
        let place = key.span().start;
        let fix = match keys::meant_by(&name) {
            Some(meant) if known.contains(&meant) => match self.source.correction(place) {
                Some(Correction { line, .. }) => format!("did you mean `{meant}`? Write: {line}"),
                None => format!("did you mean `{meant}`?"),
            },
            Some(meant) if meant == name => move_it.to_owned(),
            Some(meant) => format!("write `{meant}`, and {move_it}"),
            None => format!("the keys here are {}", known.join(", ")),
        };
        Err(self.source.error(place, format!("unknown key `{name}`"), fix))
    }

    /// The measures that this job asks for.
    fn measures(&self) -> Result<Selection> {
        let mut selection = Selection::BASIC;
        for measure in measure::switches() {
            let is_on = self.get(measure.name, |value| values::switch(measure.name, value))?;
            if is_on == Some(true) {
                selection = selection.with(measure);
            }
        }
        let depth = self.get("shells", values::shells)?.unwrap_or(0);
        let neighbours = self.entries.get("neighbours").and_then(|value| value.get_ref().as_bool());
        if depth > 0 && neighbours == Some(false) {
            return Err(self.source.error(
                self.place_of("neighbours"),
                "`shells` needs the neighbours, which this line turns off",
                "remove this line, or `shells`",
            ));
        }
        Ok(selection.with_shells(depth))
    }

    /// What the job's `target_error` applies to.
    fn target(&self, measures: Selection, quantities: &Quantities) -> Result<Target> {
        let target =
            self.get("target", |value| values::target(value, &Target::choices(measures, quantities)))?;
        if target.is_some() && !self.entries.contains_key("target_error") {
            let fix = "add the relative error that is wanted, such as target_error = 1e-4";
            return Err(self.source.error(self.place_of("target"), "`target` needs a `target_error`", fix));
        }
        Ok(target.unwrap_or_default())
    }

    /// Refuses the `n` at `place` if it is too large for one of the measures or quantities.
    fn refuse_too_many_sides(
        &self,
        n: u32,
        measures: Selection,
        quantities: &Quantities,
        place: usize,
    ) -> Result<()> {
        if n > MAX_SIDES_IN_DIAGRAM && quantities.need_surroundings() {
            let problem =
                format!("formulas with neighbours work up to n = {MAX_SIDES_IN_DIAGRAM}, not at n = {n}");
            return Err(self.source.error(place, problem, "move the larger n to a plan without them"));
        }
        let Some(measure) = measures.iter().find(|measure| n > measure.max_sides()) else { return Ok(()) };
        let key = if self.entries.contains_key("shells") { "shells" } else { measure.name };
        let problem = format!("`{key}` works up to n = {}, not at n = {n}", measure.max_sides());
        Err(self.source.error(place, problem, "move the larger n to a job without it"))
    }

    /// Refuses the keys that cannot go with `n = "all"`.
    fn refuse_goals_of_single_rows(&self) -> Result<()> {
        let Some(key) = ["target_error", "part_of"].into_iter().find(|&key| self.entries.contains_key(key))
        else {
            return Ok(());
        };
        let fix = "give it `attempts`, or put a budget such as core_hours = 1 at the top";
        Err(self.source.error(self.place_of(key), format!("n = \"all\" takes no `{key}`"), fix))
    }

    /// Adds a row for each n of this job.
    fn add_rows(&self, shared: &Shared, rows: &mut Rows) -> Result<()> {
        self.refuse_unknown_keys(&job_keys(), "move it above the first [[job]] line")?;
        let sampler = self.get("sampler", values::sampler)?.unwrap_or(shared.sampler);
        let attempts = self.get("attempts", values::attempts)?;
        let target_error = self.get("target_error", values::target_error)?;
        let part_of = self.get("part_of", |value| values::part_of(value, attempts.unwrap_or(1)))?;
        if part_of.is_some() && (attempts.is_none() || target_error.is_some()) {
            let problem = "`part_of` needs `attempts`, and no `target_error`";
            return Err(self.source.error(self.place_of("part_of"), problem, "remove this line"));
        }
        let measures = self.measures()?;
        let target = self.target(measures, shared.quantities)?;
        let items = self.n_list();
        if items.is_empty() {
            return Err(self.source.error(self.start, "this job has no `n`", "add, for example, n = 6"));
        }
        for item in items {
            let place = item.span().start;
            let job = |n: u32| Job { target_error, target, ..Job::new(RowId { n, sampler }, measures) };
            if values::means_all(item.get_ref()) {
                self.refuse_goals_of_single_rows()?;
                let total =
                    attempts.map(|attempts| shared.overrides.scaled(attempts, "n = \"all\"")).transpose()?;
                for job in all_cells::jobs(sampler, measures, total, rows.groups) {
                    rows.add(job, shared.quantities, self.source, place)?;
                }
                continue;
            }
            for mut job in self.check(item, values::sides)?.map(job) {
                self.refuse_too_many_sides(job.id.n, measures, shared.quantities, place)?;
                job.attempts =
                    attempts.map(|attempts| shared.overrides.scaled(attempts, job.id)).transpose()?;
                job.part_of = part_of.filter(|_| shared.overrides.scale.is_none_or(|scale| scale == 1.0));
                rows.add(job, shared.quantities, self.source, place)?;
            }
        }
        if attempts.is_none() && target_error.is_none() && !shared.has_budget {
            let problem = "this job has neither `attempts` nor `target_error`";
            let fix = "add, for example, attempts = 1e6 or target_error = 1e-4; or put a budget such as core_hours = 1 at the top";
            return Err(self.source.error(self.start, problem, fix));
        }
        Ok(())
    }
}

/// Whether `read` accepts the value in a line `key = value`. A list passes, as `read` only knows its items.
fn is_accepted<T>(line: &str, read: impl Fn(&DeValue) -> Checked<T>) -> bool {
    let Some((_, text)) = line.split_once(" = ") else { return false };
    let Ok(value) = DeValue::parse(text) else { return false };
    value.get_ref().is_array() || read(value.get_ref()).is_ok()
}
