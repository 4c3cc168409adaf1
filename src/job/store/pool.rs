//! The sum of many runs, which takes them one at a time, so that its memory does not grow with their number.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use super::ledger::Launch;
use super::{Origin, Provenance, Run, fits};
use crate::error::{Error, Result};
use crate::monte_carlo::measure::Selection;
use crate::monte_carlo::quantity::{MOST_QUANTITIES, Quantities, Quantity};
use crate::monte_carlo::sampler::RowId;
use crate::monte_carlo::tally::{MAX_ATTEMPTS, Row};

/// What a row's attempts have recorded.
enum Subject {
    Measure { name: String, version: u32 },
    Quantity(Arc<Quantity>),
}

impl Subject {
    /// Each subject of a row, with its attempts. One that has both whole and short blocks comes twice.
    fn all_of(row: &Row) -> Vec<(Self, u64)> {
        let mut all = Vec::new();
        for tally in [&row.whole, &row.short] {
            for sums in &tally.measures {
                all.push((
                    Self::Measure { name: sums.name.clone(), version: sums.version },
                    sums.attempts().sum(),
                ));
            }
            all.extend(
                tally.quantities.iter().map(|sums| (Self::Quantity(sums.quantity.clone()), sums.attempts())),
            );
        }
        all
    }

    fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Measure { name, version }, Self::Measure { name: its_name, version: its_version }) => {
                name == its_name && version == its_version
            }
            (Self::Quantity(own), Self::Quantity(its)) => own.name() == its.name() && own.is_equal(its),
            _ => false,
        }
    }
}

/// What is remembered of one run's row, once its sums have been added.
struct Part<'a> {
    path: &'a Path,
    /// Its attempts at each of the row's subjects, as far as those were known then.
    attempts: Vec<u64>,
}

/// Which run has given what to one row.
#[derive(Default)]
struct Parts<'a> {
    subjects: Vec<Subject>,
    parts: Vec<Part<'a>>,
    /// For each seed, the place of its part.
    owners: BTreeMap<u64, usize>,
    attempts: u64,
}

impl<'a> Parts<'a> {
    /// Notes a row. It may share no seed with those before it.
    fn note(&mut self, path: &'a Path, row: &Row) -> Result<()> {
        for &seed in &row.seeds {
            if let Some(owner) = self.owners.insert(seed, self.parts.len()) {
                return Err(Error::input(format!(
                    "{} and {} share streams: both hold {} from seed {seed}\n  help: name each run once, \
                     never beside a merge that includes it, and give each its own --seed",
                    self.parts.get(owner).map_or(path, |part| part.path).display(),
                    path.display(),
                    row.id
                )));
            }
        }
        self.attempts = self.attempts.saturating_add(row.attempts());
        if self.attempts > MAX_ATTEMPTS {
            return Err(Error::input(format!("{} would have more than {MAX_ATTEMPTS:e} attempts", row.id)));
        }
        let mut attempts = vec![0; self.subjects.len()];
        for (subject, count) in Subject::all_of(row) {
            match self.subjects.iter().position(|known| known.is(&subject)) {
                Some(place) => attempts[place] += count,
                None => {
                    self.subjects.push(subject);
                    attempts.push(count);
                }
            }
        }
        self.parts.push(Part { path, attempts });
        Ok(())
    }

    /// Whether there are all the seeds of a merged row, and from those at least its attempts at every subject.
    fn cover(&self, old: &Row) -> bool {
        let owners = old.seeds.iter().map(|seed| self.owners.get(seed).copied());
        let Some(places) = owners.collect::<Option<BTreeSet<usize>>>() else { return false };
        let attempts_at = |subject: &Subject| -> u64 {
            let Some(index) = self.subjects.iter().position(|known| known.is(subject)) else { return 0 };
            places.iter().filter_map(|&place| self.parts[place].attempts.get(index)).sum()
        };
        Subject::all_of(old).iter().all(|(subject, attempts)| attempts_at(subject) >= *attempts)
    }
}

/// Which run has given what to each row of a pool.
#[derive(Default)]
pub struct Contributions<'a>(BTreeMap<RowId, Parts<'a>>);

impl Contributions<'_> {
    /// Whether the pool holds all the work of an earlier merge.
    pub fn cover(&self, old: &Run) -> bool {
        old.rows.iter().all(|row| self.0.get(&row.id).is_some_and(|parts| parts.cover(row)))
    }
}

/// One row, while runs are being added to it.
struct Growing {
    /// The first run's row is added last. That order fixes the last digit of the core time, and the order of the quantities.
    first: Row,
    others: Row,
}

pub struct Pool<'a> {
    groups: u32,
    rows: BTreeMap<RowId, Growing>,
    contributions: Contributions<'a>,
    quantities: Quantities,
    provenance: Provenance,
    launches: Vec<Launch>,
    is_complete: bool,
}

impl<'a> Pool<'a> {
    /// The groups of a run that has more than these wrap round.
    pub fn new(groups: u32) -> Self {
        Self {
            groups,
            rows: BTreeMap::new(),
            contributions: Contributions::default(),
            quantities: Quantities::default(),
            provenance: Provenance::of_this_build(),
            launches: Vec::new(),
            is_complete: true,
        }
    }

    pub fn groups(&self) -> u32 {
        self.groups
    }

    /// Adds the run that was read from this folder. After an error, the pool is of no use.
    pub fn add(&mut self, path: &'a Path, run: Run) -> Result<()> {
        for row in run.begun() {
            self.contributions.0.entry(row.id).or_default().note(path, row)?;
        }
        if run.begun().next().is_some() {
            self.include_quantities(path, &run.quantities)?;
        }
        self.is_complete &= run.complete();
        self.provenance.include(&run.provenance);
        self.launches.extend(run.launches);
        run.rows.into_iter().filter(|row| row.attempts() > 0).try_for_each(|row| self.add_row(row))
    }

    /// Quantities with one name must be equal.
    fn include_quantities(&mut self, path: &Path, quantities: &Quantities) -> Result<()> {
        self.quantities.include(quantities).map_err(|[earlier, own]| {
            Error::input(format!(
                "{} has {} = {}, but a run before it has {}; nothing was changed\n  \
                 help: merge only runs whose formulas and bins agree, also in the quantities that those name",
                path.display(),
                own.name(),
                own.describe(),
                earlier.describe()
            ))
        })?;
        if self.quantities.iter().len() > MOST_QUANTITIES {
            return Err(Error::input(format!("the merge would hold more than {MOST_QUANTITIES} quantities")));
        }
        Ok(())
    }

    fn add_row(&mut self, row: Row) -> Result<()> {
        let id = row.id;
        match self.rows.get_mut(&id) {
            Some(growing) if growing.first.stream_version != row.stream_version => {
                return Err(Error::input(format!(
                    "these runs drew {id} from different stream versions, and are not mixed"
                )));
            }
            Some(growing) => growing.others.pool_with(&row),
            None => {
                let empty = Row::new(id, 0, self.groups, Selection::BASIC);
                let others = Row { stream_version: row.stream_version, seeds: Vec::new(), ..empty };
                self.rows.insert(id, Growing { first: row, others });
            }
        }
        Ok(())
    }

    /// One run with the attempts of all that were added.
    pub fn finish(mut self) -> Result<(Run, Contributions<'a>)> {
        let complete = |Growing { first, mut others }: Growing| {
            others.pool_with(&first);
            others.seeds.sort_unstable();
            others
        };
        let rows: Vec<Row> = self.rows.into_values().map(complete).collect();
        if rows.is_empty() {
            return Err(Error::input("none of these runs has any attempts yet"));
        }
        if !fits(&rows, self.groups) {
            let count = rows.len();
            return Err(Error::input(format!("the merge would hold {count} rows, which is past the limit")));
        }
        // An unknown start sorts before any known one.
        self.launches.sort_by_key(|launch| launch.started);
        let run = Run {
            origin: Origin::Merge { complete: self.is_complete },
            groups: self.groups,
            provenance: self.provenance,
            rows,
            quantities: self.quantities,
            core_hours: None,
            launches: self.launches,
            alarms: Vec::new(),
        };
        Ok((run, self.contributions))
    }
}
