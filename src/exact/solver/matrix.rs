//! Dense matrices, and their product.

use nalgebra::Complex;

/// A real matrix, stored by rows.
#[derive(Clone)]
pub struct Matrix {
    pub rows: usize,
    pub columns: usize,
    pub cells: Vec<f64>,
}

/// A rectangle within a matrix, or its transpose.
#[derive(Clone, Copy)]
pub struct View<'a> {
    cells: &'a [f64],
    size: [usize; 2],
    strides: [usize; 2],
}

impl View<'_> {
    pub fn transposed(self) -> Self {
        Self { size: [self.size[1], self.size[0]], strides: [self.strides[1], self.strides[0]], ..self }
    }
}

impl Matrix {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, cells: vec![0.0; rows * columns] }
    }

    pub fn from_fn(rows: usize, columns: usize, mut cell: impl FnMut(usize, usize) -> f64) -> Self {
        let mut matrix = Self::zeros(rows, columns);
        for (row, cells) in matrix.cells.chunks_mut(columns).enumerate() {
            cells.iter_mut().enumerate().for_each(|(column, value)| *value = cell(row, column));
        }
        matrix
    }

    pub fn at(&self, row: usize, column: usize) -> f64 {
        self.cells[row * self.columns + column]
    }

    /// The rectangle of this size that starts at this row and column.
    pub fn part(&self, start: [usize; 2], size: [usize; 2]) -> View<'_> {
        assert!(start[0] + size[0] <= self.rows && start[1] + size[1] <= self.columns);
        View { cells: &self.cells[start[0] * self.columns + start[1]..], size, strides: [self.columns, 1] }
    }

    pub fn whole(&self) -> View<'_> {
        self.part([0, 0], [self.rows, self.columns])
    }

    /// Adds `factor · left · right` to the rectangle that starts at this row and column.
    pub fn add_product(&mut self, start: [usize; 2], factor: f64, left: View, right: View) {
        let ([rows, inner], columns) = (left.size, right.size[1]);
        assert!(inner == right.size[0] && start[0] + rows <= self.rows && start[1] + columns <= self.columns);
        let ([a, b], [c, d]) =
            (left.strides.map(|step| step as isize), right.strides.map(|step| step as isize));
        let (stride, output) = (self.columns as isize, &mut self.cells[start[0] * self.columns + start[1]..]);
        #[expect(unsafe_code)]
        // SAFETY: `part` and the assertion above keep all three rectangles within their matrices.
        unsafe {
            let (left, right, output) = (left.cells.as_ptr(), right.cells.as_ptr(), output.as_mut_ptr());
            matrixmultiply::dgemm(
                rows, inner, columns, factor, left, a, b, right, c, d, 1.0, output, stride, 1,
            );
        }
    }

    pub fn product(left: View, right: View) -> Self {
        let mut product = Self::zeros(left.size[0], right.size[1]);
        product.add_product([0, 0], 1.0, left, right);
        product
    }

    /// Adds `left · right` on and below the diagonal, in square blocks of this size, for half the work.
    pub fn add_lower_product(&mut self, left: &Self, right: &Self, block: usize) {
        /// Narrower panels waste less above the diagonal, but multiply more slowly.
        const PANEL: usize = 128;
        let width = block * PANEL.div_ceil(block);
        for first in (0..self.columns).step_by(width) {
            let below = left.part([first, 0], [left.rows - first, left.columns]);
            let panel = right.part([0, first], [right.rows, width.min(self.columns - first)]);
            self.add_product([first, first], 1.0, below, panel);
        }
    }

    /// Copies what is below the diagonal to above it.
    pub fn mirror(&mut self) {
        const TILE: usize = 16;
        for first in (0..self.columns).step_by(TILE) {
            for row in first..self.rows {
                for column in first..row.min(first + TILE) {
                    self.cells[column * self.columns + row] = self.at(row, column);
                }
            }
        }
    }

    /// The sum of the products of their cells.
    pub fn dot(&self, other: &Self) -> f64 {
        // Eight sums at once let the compiler use vector instructions.
        let ((own, own_rest), (theirs, their_rest)) =
            (self.cells.as_chunks::<8>(), other.cells.as_chunks::<8>());
        let mut sums = [0.0; 8];
        for (own, theirs) in own.iter().zip(theirs) {
            (0..8).for_each(|lane| sums[lane] += own[lane] * theirs[lane]);
        }
        sums.into_iter().chain(own_rest.iter().zip(their_rest).map(|(a, b)| a * b)).sum()
    }
}

/// A complex matrix as two real ones, which halves the cost of a product with a real one.
#[derive(Clone)]
pub struct ComplexMatrix {
    pub re: Matrix,
    pub im: Matrix,
}

impl ComplexMatrix {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { re: Matrix::zeros(rows, columns), im: Matrix::zeros(rows, columns) }
    }

    pub fn map(&self, mut change: impl FnMut(&Matrix) -> Matrix) -> Self {
        Self { re: change(&self.re), im: change(&self.im) }
    }

    pub fn conjugate(&self) -> Self {
        let mut conjugate = self.clone();
        conjugate.im.cells.iter_mut().for_each(|cell| *cell = -*cell);
        conjugate
    }

    /// Adds `left · right` to the rectangle that starts here. Each is given as its real and imaginary parts.
    pub fn add_product(&mut self, start: [usize; 2], left: [View; 2], right: [View; 2]) {
        self.re.add_product(start, 1.0, left[0], right[0]);
        self.re.add_product(start, -1.0, left[1], right[1]);
        self.im.add_product(start, 1.0, left[0], right[1]);
        self.im.add_product(start, 1.0, left[1], right[0]);
    }

    pub fn part(&self, start: [usize; 2], size: [usize; 2]) -> [View<'_>; 2] {
        [self.re.part(start, size), self.im.part(start, size)]
    }

    pub fn whole(&self) -> [View<'_>; 2] {
        [self.re.whole(), self.im.whole()]
    }

    /// The sum of the products of their cells, with nothing conjugated.
    pub fn dot(&self, other: &Self) -> Complex<f64> {
        Complex::new(
            self.re.dot(&other.re) - self.im.dot(&other.im),
            self.re.dot(&other.im) + self.im.dot(&other.re),
        )
    }
}
