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

use super::matrix::{ComplexMatrix, Matrix, View};
use super::operator::{Side, Vertex};
use crate::exact::Moments;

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
    gram.add_product([0, 0], rows.whole(), rows.conjugate().whole().map(View::transposed));
    let gram = DMatrix::from_fn(count, count, |i, j| Complex::new(gram.re.at(i, j), gram.im.at(i, j)));
    let factor = gram.cholesky().expect("two steps leave the rows independent").unpack();
    let inverse =
        factor.solve_lower_triangular(&DMatrix::identity(count, count)).expect("its diagonal is positive");
    let [re, im] = [inverse.map(|cell| cell.re), inverse.map(|cell| cell.im)]
        .map(|part| Matrix::from_fn(count, count, |i, j| part[(i, j)]));
    let mut product = ComplexMatrix::zeros(count, rows.re.columns);
    product.add_product([0, 0], [re.whole(), im.whole()], rows.whole());
    product
}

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
struct Rows(Option<ComplexMatrix>);

impl Rows {
    fn of(&self, side: &Matrix) -> ComplexMatrix {
        match &self.0 {
            Some(modes) => times(modes, side),
            None => ComplexMatrix { re: side.clone(), im: Matrix::zeros(side.rows, side.columns) },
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
        if self.0.is_some() {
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

/// For each n, the trace over n, and its first two derivatives by α and by β.
pub fn traces(
    side: &Side,
    vertex: &Vertex,
    sides: RangeInclusive<usize>,
    projection: Option<Projection>,
) -> Vec<Moments<Complex<f64>>> {
    let (size, last) = (side.plain.rows, *sides.end());
    let rows = Rows(projection.map(|projection| leading_modes(side, vertex, projection)));
    let first = match &rows.0 {
        Some(modes) => modes.conjugate(),
        None => rows.of(&Matrix::from_fn(size, size, |i, j| f64::from(u8::from(i == j)))),
    };
    let mut powers = vec![vertex.after(&first)];
    for j in 1..last {
        powers.push(
            rows.symmetric(&powers[j - 1], &side.plain, vertex.block_size(), |product| {
                vertex.after(&product)
            }),
        );
    }

    let plain = rows.of(&side.plain);
    let mut found: Vec<Moments<Complex<f64>>> =
        sides.clone().map(|n| [powers[n - 1].dot(&plain) / n as f64; 5]).collect();
    for ([linear, quadratic], place) in side.weighted.iter().zip([1, 3]) {
        let (once, twice) = (rows.of(linear), rows.of(quadratic));
        for (n, moments) in sides.clone().zip(&mut found) {
            moments[place] = powers[n - 1].dot(&once);
            moments[place + 1] = 2.0 * powers[n - 1].dot(&twice);
        }
        // The sum is symmetric in j and l, so only j ≤ l is needed. This is S₁ W_j.
        let mut inner = vertex.after(&once);
        for j in 0..=(last - 2) / 2 {
            if j > 0 {
                inner = vertex.after(&times(&inner, &side.plain));
            }
            let enclosed = rows.symmetric(&inner, linear, 1, |product| product);
            for (n, moments) in sides.clone().zip(&mut found).filter(|(n, _)| *n >= 2 * j + 2) {
                let count = if n == 2 * j + 2 { 1.0 } else { 2.0 };
                moments[place + 1] += count * powers[n - 2 - j].dot(&enclosed);
            }
        }
    }
    found
}
