//! What a row's `target_error` applies to.

use crate::monte_carlo::measure::{self, Selection};
use crate::monte_carlo::quantity::Quantities;

/// The names that all mean p_n, since their columns have its relative error.
const PROBABILITY: [&str; 4] = ["p_n", "p_mantissa", "log10_p", "c_n"];

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Target {
    #[default]
    Probability,
    /// The places of a measure in [`measure::ALL`], and of one of its columns.
    Column { measure: usize, column: usize },
    /// The mean of the quantity in this place among the row's.
    Quantity(usize),
}

impl Target {
    /// Each name that a row with these measures and quantities knows, and what it means. The first of equal names counts.
    pub fn choices(measures: Selection, quantities: &Quantities) -> Vec<(&str, Self)> {
        let named =
            quantities.iter().enumerate().map(|(place, quantity)| (quantity.name(), Self::Quantity(place)));
        let mut choices: Vec<_> = named.chain(PROBABILITY.map(|name| (name, Self::Probability))).collect();
        for (measure, found) in measure::ALL.iter().enumerate().filter(|(_, found)| measures.contains(found))
        {
            choices.extend(
                found
                    .columns
                    .iter()
                    .enumerate()
                    .map(|(column, &(name, _))| (name, Self::Column { measure, column })),
            );
        }
        choices
    }

    pub fn named(name: &str, measures: Selection, quantities: &Quantities) -> Option<Self> {
        Self::choices(measures, quantities)
            .into_iter()
            .find(|&(known, _)| known == name)
            .map(|(_, target)| target)
    }

    pub fn name(self, quantities: &Quantities) -> String {
        match self {
            Self::Probability => PROBABILITY[0].into(),
            Self::Column { measure, column } => measure::ALL[measure].columns[column].0.into(),
            Self::Quantity(place) => {
                quantities.iter().nth(place).map_or("", |quantity| quantity.name()).into()
            }
        }
    }
}
