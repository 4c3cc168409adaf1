//! The two tails of a law, and the three functions that are always evaluated together.

/// One side of a law, seen from a point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tail {
    /// The probability of a smaller value.
    Lower,
    /// The probability of a larger value.
    Upper,
}

impl Tail {
    pub fn other(self) -> Self {
        match self {
            Self::Lower => Self::Upper,
            Self::Upper => Self::Lower,
        }
    }
}

/// One thing for the density, which is that of ln z, and one for each tail.
#[derive(Clone, Copy)]
pub struct Functions<T> {
    pub density: T,
    pub lower: T,
    pub upper: T,
}

impl<T> Functions<T> {
    pub fn tail(&self, tail: Tail) -> &T {
        match tail {
            Tail::Lower => &self.lower,
            Tail::Upper => &self.upper,
        }
    }
}

impl Functions<f64> {
    pub fn smaller_tail(&self) -> Tail {
        if self.lower < self.upper { Tail::Lower } else { Tail::Upper }
    }
}
