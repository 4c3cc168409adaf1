//! The quantities that a plan defines by formulas. `docs/guide/quantities.md` describes the language.
//!
//! [`Quantities`] reads the formulas, a [`Recorder`] adds up their values over one block, and [`Finding`] holds
//! what follows from those [`QuantitySums`].

mod bins;
mod doubts;
mod expression;
mod finding;
mod gauge;
mod machine;
mod operations;
mod pool;
mod recorder;
mod resolve;
mod sums;
mod syntax;
#[cfg(test)]
mod tests;
mod variables;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::support::text::spelling::printable;
pub use bins::Bins;
use expression::{Expression, Node};
pub use finding::{Finding, Judged};
pub use recorder::Recorder;
pub use sums::QuantitySums;
use syntax::Mistake;
use variables::{Source, Variable};

pub const MOST_QUANTITIES: usize = 64;
const LONGEST_NAME: usize = 40;

/// A quantity as its user wrote it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Definition {
    /// Either a name, or the formula itself.
    pub name: String,
    pub formula: String,
    pub bins: Option<Bins>,
}

/// A quantity whose formula has been read.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Quantity {
    pub definition: Definition,
    /// It includes the formulas of the quantities that it names.
    expression: Expression,
}

impl Quantity {
    pub fn name(&self) -> &str {
        &self.definition.name
    }

    /// Whether it has a value for each side.
    pub fn is_list(&self) -> bool {
        self.expression.traits().is_list
    }

    /// How many values it has for a cell with n sides.
    fn values_per_cell(&self, n: u32) -> f64 {
        if self.is_list() { f64::from(n) } else { 1.0 }
    }

    /// Whether the two have the same bins, and formulas that differ at most in spelling.
    pub fn is_equal(&self, other: &Self) -> bool {
        self.expression == other.expression && self.definition.bins == other.definition.bins
    }

    pub fn needs_surroundings(&self) -> bool {
        self.expression.variables().any(|variable| variable.source() == Source::Survey)
    }

    /// The sums that it keeps for each group.
    pub fn sums(&self) -> usize {
        sums::FIRST_BIN + self.definition.bins.map_or(0, Bins::slots)
    }

    /// The formula and the bins, for a message.
    pub fn describe(&self) -> String {
        let formula = printable(&self.definition.formula);
        match self.definition.bins {
            Some(Bins { from, to, count }) => format!("\"{formula}\" with {count} bins from {from} to {to}"),
            None => format!("\"{formula}\""),
        }
    }
}

/// The quantities of a plan or a row, in the order of their definitions.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Quantities(Vec<Arc<Quantity>>);

impl Quantities {
    /// Adds a quantity with a name of its own. The error is a message of several lines.
    pub fn define(&mut self, name: &str, formula: &str, bins: Option<Bins>) -> Result<(), String> {
        let shown = printable(name);
        let refuse = |problem: &str, fix: &str| Err(format!("`{shown}` {problem}\n  help: {fix}"));
        if !syntax::is_name(name) || name.len() > LONGEST_NAME {
            let fix = format!(
                "use up to {LONGEST_NAME} letters, digits and _, with no digit first, such as shape_index"
            );
            return refuse("cannot name a quantity", &fix);
        }
        if resolve::is_reserved(name) && name != formula.trim() {
            return refuse("has a meaning in formulas already", "choose another name");
        }
        self.add(name.into(), formula, bins).map_err(|problem| format!("in `{shown}`: {problem}"))
    }

    /// Adds a quantity that is named by its formula, unless it is there already.
    pub fn define_unnamed(&mut self, formula: &str, bins: Option<Bins>) -> Result<(), String> {
        let name = tidy(formula);
        if self.named(&name).is_some() { Ok(()) } else { self.add(name, formula, bins) }
    }

    fn add(&mut self, name: String, formula: &str, bins: Option<Bins>) -> Result<(), String> {
        if self.0.len() == MOST_QUANTITIES {
            return Err(format!(
                "there are more than {MOST_QUANTITIES} quantities\n  help: divide them among several runs"
            ));
        }
        // The report's figures have these names, and some file systems ignore case.
        if let Some(other) = self.iter().find(|other| other.name().eq_ignore_ascii_case(&name)) {
            return Err(format!("`{}` is defined already\n  help: choose another name", other.name()));
        }
        bins.map(Bins::check).transpose()?;
        let read = syntax::parse(formula).and_then(|tree| resolve::expression(&tree, self));
        let expression = read.map_err(|mistake: Mistake| mistake.pointing_into(formula))?;
        let definition = Definition { name, formula: tidy(formula), bins };
        self.0.push(Arc::new(Quantity { definition, expression }));
        Ok(())
    }

    /// Adds another run's quantities. The error is a pair with one name that are not equal, this list's first.
    pub(crate) fn include(&mut self, others: &Self) -> Result<(), [Arc<Quantity>; 2]> {
        for other in others.iter() {
            match self.0.iter().find(|own| own.name().eq_ignore_ascii_case(other.name())) {
                Some(own) if own.name() == other.name() && own.is_equal(other) => {}
                Some(own) => return Err([own.clone(), other.clone()]),
                None => self.0.push(other.clone()),
            }
        }
        Ok(())
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &Arc<Quantity>> + Clone {
        self.0.iter()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn position(&self, name: &str) -> Option<usize> {
        self.iter().position(|quantity| quantity.name() == name)
    }

    pub(crate) fn named(&self, name: &str) -> Option<&Arc<Quantity>> {
        self.position(name).map(|place| &self.0[place])
    }

    fn uses(&self, is_wanted: impl Fn(Variable) -> bool) -> bool {
        self.iter().flat_map(|quantity| quantity.expression.variables()).any(is_wanted)
    }

    /// Whether a formula needs more than the area and the perimeter.
    pub(crate) fn need_shapes(&self) -> bool {
        self.uses(|variable| variable.source() != Source::Outcome)
    }

    pub(crate) fn need_surroundings(&self) -> bool {
        self.iter().any(|quantity| quantity.needs_surroundings())
    }

    pub(crate) fn need_sizes_of_neighbours(&self) -> bool {
        self.uses(|variable| matches!(variable, Variable::NeighbourArea | Variable::NeighbourPerimeter))
    }

    /// About the seconds for each side that these quantities add to an attempt, on a slow processor.
    pub(crate) fn rough_seconds_per_side(&self) -> f64 {
        let nodes = self.iter().flat_map(|quantity| quantity.expression.nodes());
        let steps = nodes.filter(|node| !matches!(node, Node::Number(_))).count() as f64;
        let histograms = self.iter().filter(|quantity| quantity.definition.bins.is_some()).count() as f64;
        let shapes = if self.need_shapes() { 25.0 } else { 0.0 };
        let surroundings = if self.need_surroundings() { 400.0 } else { 0.0 };
        1e-9 * (shapes + surroundings + 0.5 * steps + 5.0 * histograms)
    }
}

impl FromIterator<Arc<Quantity>> for Quantities {
    fn from_iter<I: IntoIterator<Item = Arc<Quantity>>>(quantities: I) -> Self {
        Self(quantities.into_iter().collect())
    }
}

/// A formula on one line, with single spaces.
fn tidy(formula: &str) -> String {
    formula.split_whitespace().collect::<Vec<&str>>().join(" ")
}
