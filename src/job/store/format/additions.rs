//! Between the types that format 4 adds and those that the program works with.

use super::v4 as disk;
use crate::job::store::{Origin, Run};
use crate::monte_carlo::quantity::{Bins, Definition, Quantities, QuantitySums};
use crate::monte_carlo::tally::{Row, Tally, Target};

/// Whether format 3 cannot hold the run.
pub fn are_needed(run: &Run) -> bool {
    !run.quantities.is_empty() || run.rows.iter().any(|row| row.target() != Target::Probability)
}

pub fn definitions_to_disk(run: &Run) -> Vec<disk::Definition> {
    let to_disk = |Definition { name, formula, bins }: Definition| disk::Definition {
        name,
        formula,
        bins: bins.map(|Bins { from, to, count }| disk::Bins { from, to, count }),
    };
    run.quantities.iter().map(|quantity| to_disk(quantity.definition.clone())).collect()
}

pub fn row_to_disk(row: &Row) -> disk::Row {
    let to_disk = |QuantitySums { quantity, groups, shared }: QuantitySums| disk::Sums {
        name: quantity.name().into(),
        groups,
        shared,
    };
    let of_tally = |tally: &Tally| tally.quantities.iter().cloned().map(to_disk).collect();
    disk::Row {
        target: row.target().name(&row.quantities()),
        whole: of_tally(&row.whole),
        short: of_tally(&row.short),
    }
}

/// Puts the additions into their run. `None` if they do not fit it.
pub fn apply(additions: disk::Additions, run: &mut Run) -> Option<()> {
    let mut quantities = Quantities::default();
    for disk::Definition { name, formula, bins } in additions.definitions {
        let bins = bins.map(|disk::Bins { from, to, count }| Bins { from, to, count });
        quantities.define(&name, &formula, bins).ok()?;
    }
    let from_disk = |disk::Sums { name, groups, shared }: disk::Sums| {
        Some(QuantitySums { quantity: quantities.named(&name)?.clone(), groups, shared })
    };
    let is_merge = matches!(run.origin, Origin::Merge { .. });
    (additions.rows.len() == run.rows.len()).then_some(())?;
    for (row, added) in run.rows.iter_mut().zip(additions.rows) {
        row.whole.quantities = added.whole.into_iter().map(from_disk).collect::<Option<_>>()?;
        row.short.quantities = added.short.into_iter().map(from_disk).collect::<Option<_>>()?;
        let own = row.quantities();
        (is_merge || own == quantities).then_some(())?;
        // The column of a measure that this build lacks cannot be judged, and such a row is never continued.
        let target = Target::named(&added.target, row.measures(), &own).unwrap_or_default();
        if let Some(goal) = &mut row.goal {
            goal.target = target;
        }
    }
    run.quantities = quantities;
    Some(())
}
