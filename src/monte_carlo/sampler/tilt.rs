//! Draws the tree's scores from the Gaussian that the weight tends to at large n.
//!
//! Any tilt is exact, because the weight is multiplied by the likelihood ratio.

use std::f64::consts::{FRAC_PI_2, TAU};
use std::ops::{Range, RangeInclusive};

use fearless_simd::prelude::*;
use libm::{log, sin, sqrt};
use nalgebra::{DMatrix, DVector};

use super::tree::Tree;
use crate::math::lanes::{Floats, Lanes, by_parts, splat};

/// The Gaussian that the logarithm of a sampler's weight tends to.
pub struct Limit {
    pub modes: RangeInclusive<u32>,
    /// For mode q, the matrix `M_q` of the two fields, row by row.
    pub stiffness: fn(q: f64) -> [f64; 4],
    /// So many of the stiffest directions are not tilted. Their stiffness only earns them the best Sobol coordinates.
    pub untilted: usize,
    /// The limit is too narrow at finite n, and at full strength would make the weight's tail heavy.
    pub strength: f64,
}

/// Scales the first scores, then rotates them onto the eigen-directions by `I + A Vᵀ`.
pub struct Tilt {
    /// Standard deviations along the eigen-directions, the most changed first.
    widths: Vec<f64>,
    ln_determinant: f64,
    v_transposed: Matrix,
    a: Matrix,
}

impl Tilt {
    pub fn new(n: u32, tree: &Tree, limit: &Limit) -> Self {
        let directions = eigen_directions(n, tree, limit);
        // Householder reflections, each taking one more axis to its direction.
        let mut a = DMatrix::<f64>::zeros(tree.dimensions(), directions.len());
        let mut v = a.clone();
        for (axis, (_, direction)) in directions.iter().enumerate() {
            let mut mirror = direction + &v * a.tr_mul(direction);
            mirror[axis] -= 1.0;
            mirror.normalize_mut();
            let column = (&mirror + &a * v.tr_mul(&mirror)) * -2.0;
            a.set_column(axis, &column);
            v.set_column(axis, &mirror);
        }
        let mut widths: Vec<f64> =
            directions.iter().map(|(stiffness, _)| 1.0 / sqrt(1.0 + stiffness)).collect();
        widths[..limit.untilted].fill(1.0);
        Self {
            ln_determinant: widths.iter().map(|&width| log(width)).sum(),
            widths,
            v_transposed: Matrix::from(&v.transpose()),
            a: Matrix::from(&a),
        }
    }

    pub fn table_bytes(&self) -> usize {
        2 * size_of::<[f64; PANEL]>() * self.a.0.len() * self.widths.len()
    }

    /// Tilts `scores` in place, and returns the logarithm of the likelihood ratio.
    /// Both slices are padded to a multiple of [`PANEL`].
    #[inline(always)]
    pub fn apply<S: Simd>(&self, simd: S, scores: &mut [Lanes], spare: &mut [Lanes]) -> Floats<S> {
        let mut lost = splat(simd, 0.0);
        for (score, &width) in scores.iter_mut().zip(&self.widths) {
            let drawn = score.load(simd);
            lost = (drawn * drawn).mul_add(1.0 - width * width, lost);
            score.store(drawn * width);
        }
        let spare = &mut spare[..self.widths.len().next_multiple_of(PANEL)];
        spare.fill(Lanes::default());
        self.v_transposed.add_product(simd, scores, spare);
        self.a.add_product(simd, spare, scores);
        lost.mul_add(0.5, self.ln_determinant)
    }
}

/// Eigenvalues and eigenvectors of `Σ B M_q Bᵀ`, the largest in size first.
fn eigen_directions(n: u32, tree: &Tree, limit: &Limit) -> Vec<(f64, DVector<f64>)> {
    let rank = 4 * limit.modes.clone().count();
    let mut b = DMatrix::<f64>::zeros(tree.dimensions(), rank);
    let mut m = DMatrix::<f64>::zeros(rank, rank);
    for pair in 0..rank / 2 {
        let q = (*limit.modes.start() as usize + pair / 2) as f64;
        // Sines are a shade softer than cosines, or rounding would choose among equal eigenvalues.
        let (phase, softening) = if pair % 2 == 0 { (0.0, 1.0) } else { (FRAC_PI_2, 0.998) };
        let step = TAU * q / f64::from(n);
        for (field, offset) in [(0, -0.5), (1, 0.0)] {
            let primitive =
                |side: u32| sin(step * (f64::from(side) + offset - 0.5) + phase) / (2.0 * sin(0.5 * step));
            let mean =
                |sides: &Range<u32>| (primitive(sides.end) - primitive(sides.start)) / sides.len() as f64;
            for (index, split) in tree.splits.iter().enumerate() {
                let (left, right) = (split.left.len() as f64, split.right.len() as f64);
                let norm = sqrt(2.0 / f64::from(n) * left * right / (left + right));
                b[(2 * index + field, 2 * pair + field)] = norm * (mean(&split.left) - mean(&split.right));
            }
        }
        let entries = (limit.stiffness)(q).map(|entry| entry * softening * limit.strength);
        m.view_mut((2 * pair, 2 * pair), (2, 2)).copy_from_slice(&entries);
    }
    let (q, r) = b.qr().unpack();
    let eigen = (&r * m * r.transpose()).symmetric_eigen();
    // A fixed oblique vector settles each direction's sign.
    let oblique = DVector::from_fn(q.nrows(), |row, _| 1.0 / sqrt(2.0 + row as f64));
    let direction = |column: usize| {
        let vector = &q * eigen.eigenvectors.column(column);
        let sign = -vector.dot(&oblique).signum();
        (eigen.eigenvalues[column], vector * sign)
    };
    let mut directions: Vec<(f64, DVector<f64>)> = (0..rank).map(direction).collect();
    directions.sort_by(|a, b| b.0.abs().total_cmp(&a.0.abs()));
    directions
}

/// Rows that are multiplied together, each in its own register.
pub const PANEL: usize = 8;

/// A matrix as panels of rows, each stored column by column.
struct Matrix(Vec<Vec<[f64; PANEL]>>);

impl Matrix {
    fn from(matrix: &DMatrix<f64>) -> Self {
        let entry = |row: usize, column: usize| matrix.get((row, column)).copied().unwrap_or(0.0);
        let panel = |top: usize| {
            (0..matrix.ncols()).map(|column| std::array::from_fn(|row| entry(top + row, column))).collect()
        };
        Self((0..matrix.nrows()).step_by(PANEL).map(panel).collect())
    }

    #[inline(always)]
    fn add_product<S: Simd>(&self, simd: S, input: &[Lanes], output: &mut [Lanes]) {
        for (panel, output) in self.0.iter().zip(output.as_chunks_mut::<PANEL>().0) {
            let sums = by_parts(
                simd,
                [],
                #[inline(always)]
                |part, []| {
                    let mut sums = [part.splat(0.0); PANEL];
                    for (column, input) in panel.iter().zip(input) {
                        let input = part.load(input);
                        for (sum, &entry) in sums.iter_mut().zip(column) {
                            *sum = input.mul_add(entry, *sum);
                        }
                    }
                    sums
                },
            );
            for (output, sum) in output.iter_mut().zip(sums) {
                output.store(output.load(simd) + sum);
            }
        }
    }
}
