//! The traces of the powers of V S at one s, with their Taylor coefficients in α and β.
//!
//! Let S = S₀ + αS₁ + α²S₂, and W_j = (V S₀)ʲ V. As a trace is cyclic, Tr (V S)ⁿ / n is
//!
//! ```text
//! Tr W_(n−1) S₀ / n  +  α Tr W_(n−1) S₁  +  α² [Tr W_(n−1) S₂ + ½ Σ Tr W_l S₁ W_j S₁]        over j + l = n − 2
//! ```
//!
//! A high power of V S is nearly 0 outside the span of its leading modes, so its trace needs only those rows.
//! No eigenvector is ever formed: the operator is far from normal, and they would lose most of their digits.

use std::ops::RangeInclusive;

use nalgebra::{Complex, DMatrix};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::matrix::{ComplexMatrix, Matrix};
use super::operator::{Side, Vertex, Weighted};
use crate::exact::moments::Moments;

/// How many leading modes are kept, and how many products with V S pick them out.
#[derive(Clone, Copy, Debug)]
pub struct Projection {
    pub modes: usize,
    pub steps: usize,
}

/// Orthonormal rows with the same span, by the Cholesky factor of their Gram matrix.
fn orthonormalised(rows: &ComplexMatrix) -> ComplexMatrix {
    let count = rows.re.rows;
    let mut gram = ComplexMatrix::zeros(count, count);
    gram.add_product([0, 0], rows.whole(), rows.conjugate().whole().transposed());
    let gram = DMatrix::from_fn(count, count, |i, j| Complex::new(gram.re.at(i, j), gram.im.at(i, j)));
    let factor = gram.cholesky().expect("two steps leave the rows independent").unpack();
    let inverse =
        factor.solve_lower_triangular(&DMatrix::identity(count, count)).expect("its diagonal is positive");
    let inverse = ComplexMatrix {
        re: Matrix::from_fn(count, count, |i, j| inverse[(i, j)].re),
        im: Matrix::from_fn(count, count, |i, j| inverse[(i, j)].im),
    };
    let mut product = ComplexMatrix::zeros(count, rows.re.columns);
    product.add_product([0, 0], inverse.whole(), rows.whole());
    product
}

/// The product `rows · side`.
fn times(rows: &ComplexMatrix, side: &Matrix) -> ComplexMatrix {
    rows.map(|part| Matrix::product(part.whole(), side.whole()))
}

/// Orthonormal rows that span the leading modes, by subspace iteration from a fixed start.
fn leading_modes(side: &Side, vertex: &Vertex, Projection { modes, steps }: Projection) -> ComplexMatrix {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let mut rows = ComplexMatrix::zeros(modes, side.plain.rows);
    rows.re.cells.fill_with(|| random.random::<f64>() - 0.5);
    for step in 1..=steps {
        rows = vertex.after(&times(&rows, &side.plain));
        if step % 2 == 0 || step == steps {
            rows = orthonormalised(&rows);
        }
    }
    // Once is not enough for full precision.
    orthonormalised(&rows)
}

/// The rows over which the traces run: all of them, or those of the leading modes.
enum Rows {
    All,
    Leading(ComplexMatrix),
}

impl Rows {
    /// These rows of a matrix.
    fn of(&self, side: &Matrix) -> ComplexMatrix {
        match self {
            Self::All => ComplexMatrix::real(side.clone()),
            Self::Leading(modes) => times(modes, side),
        }
    }

    /// `finish(rows · side)`, for a result that is symmetric if it has all its rows, and then costs half.
    /// `finish` may mix the columns within blocks of this size.
    fn symmetric(
        &self,
        rows: &ComplexMatrix,
        side: &Matrix,
        block: usize,
        finish: impl Fn(ComplexMatrix) -> ComplexMatrix,
    ) -> ComplexMatrix {
        if let Self::Leading(_) = self {
            return finish(times(rows, side));
        }
        let mut product = ComplexMatrix::zeros(side.rows, side.columns);
        product.re.add_lower_product(&rows.re, side, block);
        product.im.add_lower_product(&rows.im, side, block);
        let mut result = finish(product);
        result.re.mirror();
        result.im.mirror();
        result
    }
}

/// The first two derivatives of a trace over n, by α or by β.
struct Derivatives {
    first: Complex<f64>,
    second: Complex<f64>,
}

/// The products W_j at one s, as far as the traces need their rows.
struct Powers<'a> {
    side: &'a Side,
    vertex: &'a Vertex,
    rows: Rows,
    /// W_j, for j from 0 up.
    w: Vec<ComplexMatrix>,
}

impl<'a> Powers<'a> {
    /// Computes the first `count` of the W_j.
    fn new(side: &'a Side, vertex: &'a Vertex, rows: Rows, count: usize) -> Self {
        let size = side.plain.rows;
        let start = match &rows {
            Rows::All => {
                ComplexMatrix::real(Matrix::from_fn(size, size, |i, j| if i == j { 1.0 } else { 0.0 }))
            }
            Rows::Leading(modes) => modes.conjugate(),
        };
        let mut w = vec![vertex.after(&start)];
        for j in 1..count {
            let next =
                rows.symmetric(&w[j - 1], &side.plain, vertex.block_size(), |product| vertex.after(&product));
            w.push(next);
        }
        Self { side, vertex, rows, w }
    }

    /// For each n, the derivatives of the trace over n by the variable of these Taylor coefficients of S.
    fn derivatives(&self, weighted: &Weighted, sides: RangeInclusive<usize>) -> Vec<Derivatives> {
        let linear = self.rows.of(&weighted.linear);
        let quadratic = self.rows.of(&weighted.quadratic);
        let from_one_side = |n: usize| Derivatives {
            first: self.w[n - 1].dot(&linear),
            second: 2.0 * self.w[n - 1].dot(&quadratic),
        };
        let mut found: Vec<Derivatives> = sides.clone().map(from_one_side).collect();

        // The sum over pairs of sides is symmetric in j and l, so only j ≤ l is needed.
        let mut s1_w = self.vertex.after(&linear);
        for j in 0..=(sides.end() - 2) / 2 {
            if j > 0 {
                s1_w = self.vertex.after(&times(&s1_w, &self.side.plain));
            }
            let s1_w_s1 = self.rows.symmetric(&s1_w, &weighted.linear, 1, |product| product);
            for (n, derivatives) in sides.clone().zip(&mut found) {
                if n >= 2 * j + 2 {
                    let l = n - 2 - j;
                    let count = if l == j { 1.0 } else { 2.0 };
                    derivatives.second += count * self.w[l].dot(&s1_w_s1);
                }
            }
        }
        found
    }
}

/// For each n, the trace over n, and its first two derivatives by α (the perimeter) and by β (the area).
pub fn traces(
    side: &Side,
    vertex: &Vertex,
    sides: RangeInclusive<usize>,
    projection: Option<Projection>,
) -> Vec<Moments<Complex<f64>>> {
    let rows = match projection {
        Some(projection) => Rows::Leading(leading_modes(side, vertex, projection)),
        None => Rows::All,
    };
    let powers = Powers::new(side, vertex, rows, *sides.end());
    let plain = powers.rows.of(&side.plain);
    let by_alpha = powers.derivatives(&side.perimeter, sides.clone());
    let by_beta = powers.derivatives(&side.area, sides.clone());
    let of_row = |(row, n): (usize, usize)| Moments {
        plain: powers.w[n - 1].dot(&plain) / n as f64,
        perimeter: by_alpha[row].first,
        perimeter2: by_alpha[row].second,
        area: by_beta[row].first,
        area2: by_beta[row].second,
    };
    sides.enumerate().map(of_row).collect()
}
