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
    rows: usize,
    columns: usize,
    /// How far apart in `cells` one row is from the next.
    row_stride: usize,
    /// How far apart in `cells` one column is from the next.
    column_stride: usize,
}

impl View<'_> {
    pub fn transposed(self) -> Self {
        Self {
            cells: self.cells,
            rows: self.columns,
            columns: self.rows,
            row_stride: self.column_stride,
            column_stride: self.row_stride,
        }
    }
}

impl Matrix {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, cells: vec![0.0; rows * columns] }
    }

    pub fn from_fn(rows: usize, columns: usize, mut cell: impl FnMut(usize, usize) -> f64) -> Self {
        let mut matrix = Self::zeros(rows, columns);
        for (row, cells) in matrix.cells.chunks_mut(columns).enumerate() {
            for (column, value) in cells.iter_mut().enumerate() {
                *value = cell(row, column);
            }
        }
        matrix
    }

    pub fn at(&self, row: usize, column: usize) -> f64 {
        self.cells[row * self.columns + column]
    }

    /// The rectangle with this many rows and columns that starts at this row and column.
    pub fn part(&self, [top, left]: [usize; 2], [rows, columns]: [usize; 2]) -> View<'_> {
        assert!(top + rows <= self.rows);
        assert!(left + columns <= self.columns);
        let cells = &self.cells[top * self.columns + left..];
        View { cells, rows, columns, row_stride: self.columns, column_stride: 1 }
    }

    pub fn whole(&self) -> View<'_> {
        self.part([0, 0], [self.rows, self.columns])
    }

    /// Adds `factor · left · right` to the rectangle that starts at this row and column.
    pub fn add_product(&mut self, [row, column]: [usize; 2], factor: f64, left: View, right: View) {
        assert!(left.columns == right.rows);
        assert!(row + left.rows <= self.rows);
        assert!(column + right.columns <= self.columns);
        let output = &mut self.cells[row * self.columns + column..];
        let share_of_old_output = 1.0;
        #[expect(unsafe_code)]
        // SAFETY: `part` and the assertions above keep all three rectangles within their matrices.
        unsafe {
            matrixmultiply::dgemm(
                left.rows,
                left.columns,
                right.columns,
                factor,
                left.cells.as_ptr(),
                left.row_stride as isize,
                left.column_stride as isize,
                right.cells.as_ptr(),
                right.row_stride as isize,
                right.column_stride as isize,
                share_of_old_output,
                output.as_mut_ptr(),
                self.columns as isize,
                1,
            );
        }
    }

    pub fn product(left: View, right: View) -> Self {
        let mut product = Self::zeros(left.rows, right.columns);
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
        /// Columns are taken this many at a time, so that the rows they are copied to stay in the cache.
        const TILE: usize = 16;
        for first in (0..self.columns).step_by(TILE) {
            for row in first..self.rows {
                for column in first..row.min(first + TILE) {
                    self.cells[column * self.columns + row] = self.at(row, column);
                }
            }
        }
    }

    /// The sum of the products of corresponding cells of two matrices.
    pub fn dot(&self, other: &Self) -> f64 {
        /// This many sums at once let the compiler use vector instructions.
        const LANES: usize = 8;
        let (own, own_rest) = self.cells.as_chunks::<LANES>();
        let (theirs, their_rest) = other.cells.as_chunks::<LANES>();
        let mut sums = [0.0; LANES];
        for (own, theirs) in own.iter().zip(theirs) {
            (0..LANES).for_each(|lane| sums[lane] += own[lane] * theirs[lane]);
        }
        let rest = own_rest.iter().zip(their_rest).map(|(a, b)| a * b);
        sums.into_iter().chain(rest).sum()
    }
}

/// A rectangle within a complex matrix, or its transpose.
#[derive(Clone, Copy)]
pub struct ComplexView<'a> {
    re: View<'a>,
    im: View<'a>,
}

impl ComplexView<'_> {
    pub fn transposed(self) -> Self {
        Self { re: self.re.transposed(), im: self.im.transposed() }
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

    pub fn real(re: Matrix) -> Self {
        let im = Matrix::zeros(re.rows, re.columns);
        Self { re, im }
    }

    /// Applies a real linear map, to the real and to the imaginary part.
    pub fn map(&self, mut change: impl FnMut(&Matrix) -> Matrix) -> Self {
        Self { re: change(&self.re), im: change(&self.im) }
    }

    pub fn conjugate(&self) -> Self {
        let mut conjugate = self.clone();
        conjugate.im.cells.iter_mut().for_each(|cell| *cell = -*cell);
        conjugate
    }

    /// Adds `left · right` to the rectangle that starts at this row and column.
    pub fn add_product(&mut self, start: [usize; 2], left: ComplexView, right: ComplexView) {
        self.re.add_product(start, 1.0, left.re, right.re);
        self.re.add_product(start, -1.0, left.im, right.im);
        self.im.add_product(start, 1.0, left.re, right.im);
        self.im.add_product(start, 1.0, left.im, right.re);
    }

    pub fn part(&self, start: [usize; 2], size: [usize; 2]) -> ComplexView<'_> {
        ComplexView { re: self.re.part(start, size), im: self.im.part(start, size) }
    }

    pub fn whole(&self) -> ComplexView<'_> {
        ComplexView { re: self.re.whole(), im: self.im.whole() }
    }

    /// The sum of the products of corresponding cells of two matrices, with nothing conjugated.
    pub fn dot(&self, other: &Self) -> Complex<f64> {
        Complex::new(
            self.re.dot(&other.re) - self.im.dot(&other.im),
            self.re.dot(&other.im) + self.im.dot(&other.re),
        )
    }
}
