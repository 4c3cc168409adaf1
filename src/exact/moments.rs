//! The five quantities that are solved for together: 1, P, P², A and A².

use std::ops::Index;

use serde::{Deserialize, Serialize};

/// Names one field of [`Moments`].
#[derive(Clone, Copy, PartialEq)]
pub enum Moment {
    Plain,
    Perimeter,
    Perimeter2,
    Area,
    Area2,
}

/// One value for each of 1, P, P², A and A². A file holds them as a list, in that order.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(from = "[T; 5]", into = "[T; 5]", bound(serialize = "T: Clone + Serialize"))]
pub struct Moments<T> {
    /// The value for cells weighted by 1, such as p_n or C_n.
    pub plain: T,
    pub perimeter: T,
    pub perimeter2: T,
    pub area: T,
    pub area2: T,
}

impl<T> Moments<T> {
    pub fn from_fn(mut value: impl FnMut(Moment) -> T) -> Self {
        Self {
            plain: value(Moment::Plain),
            perimeter: value(Moment::Perimeter),
            perimeter2: value(Moment::Perimeter2),
            area: value(Moment::Area),
            area2: value(Moment::Area2),
        }
    }

    pub fn map<U>(self, change: impl FnMut(T) -> U) -> Moments<U> {
        self.into_array().map(change).into()
    }

    pub fn into_array(self) -> [T; 5] {
        [self.plain, self.perimeter, self.perimeter2, self.area, self.area2]
    }
}

impl Moments<f64> {
    /// The largest relative difference from the reference, or NaN if one of the differences is NaN.
    pub fn largest_difference(self, reference: Self) -> f64 {
        let differences = Self::from_fn(|moment| (self[moment] / reference[moment] - 1.0).abs());
        differences.into_array().into_iter().max_by(f64::total_cmp).unwrap_or(f64::NAN)
    }
}

impl<T> Index<Moment> for Moments<T> {
    type Output = T;

    fn index(&self, moment: Moment) -> &T {
        match moment {
            Moment::Plain => &self.plain,
            Moment::Perimeter => &self.perimeter,
            Moment::Perimeter2 => &self.perimeter2,
            Moment::Area => &self.area,
            Moment::Area2 => &self.area2,
        }
    }
}

impl<T> From<[T; 5]> for Moments<T> {
    fn from([plain, perimeter, perimeter2, area, area2]: [T; 5]) -> Self {
        Self { plain, perimeter, perimeter2, area, area2 }
    }
}

impl<T> From<Moments<T>> for [T; 5] {
    fn from(moments: Moments<T>) -> Self {
        moments.into_array()
    }
}

/// The variances of the perimeter and of the area, each divided by its squared mean.
pub struct RelativeVariances {
    pub perimeter: f64,
    pub area: f64,
}

impl RelativeVariances {
    /// Takes them as differences of the moments, which loses about log₁₀ n digits.
    pub fn of(moments: Moments<f64>) -> Self {
        Self {
            perimeter: moments.perimeter2 / moments.perimeter.powi(2) - 1.0,
            area: moments.area2 / moments.area.powi(2) - 1.0,
        }
    }
}
