//! The two sizes of a cell that have laws.

use std::f64::consts::PI;
use std::ops::Index;

use serde::{Deserialize, Serialize};

/// A size of a cell.
///
/// ```
/// use pvmc_mpi::{Quantity, Record};
///
/// let perimeter = Record::shipped()?.law(Quantity::Perimeter, None, 1.0)?;
/// assert!((perimeter.moment(1)?.value - 4.0).abs() < 1e-5);
/// # Ok::<(), pvmc_mpi::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// The area, whose mean over all cells is 1/density.
    Area,
    /// The perimeter, whose mean over all cells is 4/√density.
    Perimeter,
}

impl Quantity {
    pub(crate) const ALL: [Self; 2] = [Self::Area, Self::Perimeter];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Area => "area",
            Self::Perimeter => "perimeter",
        }
    }

    /// The c in `z = c xᵐ`, which takes this quantity at unit density to the variable of the mixtures.
    pub(super) fn z_scale(self) -> f64 {
        match self {
            Self::Area => 4.0,
            Self::Perimeter => 1.0 / PI,
        }
    }

    /// The m in `z = c xᵐ`: the power of this quantity that is an area.
    pub(super) fn z_power(self) -> f64 {
        match self {
            Self::Area => 1.0,
            Self::Perimeter => 2.0,
        }
    }
}

/// One value for each [`Quantity`]. The order of the fields is part of the shipped record and of snapshots.
#[derive(Serialize, Deserialize)]
pub struct ByQuantity<T> {
    pub area: T,
    pub perimeter: T,
}

impl<T> ByQuantity<T> {
    pub fn from_fn(mut value: impl FnMut(Quantity) -> T) -> Self {
        Self { area: value(Quantity::Area), perimeter: value(Quantity::Perimeter) }
    }

    pub fn map<U>(self, mut change: impl FnMut(T) -> U) -> ByQuantity<U> {
        ByQuantity { area: change(self.area), perimeter: change(self.perimeter) }
    }
}

impl<T> Index<Quantity> for ByQuantity<T> {
    type Output = T;

    fn index(&self, quantity: Quantity) -> &T {
        match quantity {
            Quantity::Area => &self.area,
            Quantity::Perimeter => &self.perimeter,
        }
    }
}
