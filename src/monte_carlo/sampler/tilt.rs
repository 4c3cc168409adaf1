//! Draws the tree's scores from the Gaussian that the weight tends to at large n.
//!
//! Any tilt is exact, because the weight is multiplied by the likelihood ratio.

use std::f64::consts::{FRAC_PI_2, TAU};
use std::ops::{Range, RangeInclusive};

use fearless_simd::prelude::*;
use libm::{log, sin, sqrt};
use nalgebra::{DMatrix, DVector};

use super::tree::Tree;
use crate::math::lanes::{Lanes, Native, splat};

/// The fields of a side: its turn and its span.
const FIELDS: usize = 2;
/// The waves of a mode: its cosine and its sine.
const WAVES: usize = 2;

/// The symmetric matrix `M_q` of one mode, over the amplitudes of the turns and of the spans.
pub struct Stiffness {
    pub turns: f64,
    pub cross: f64,
    pub spans: f64,
}

/// The Gaussian that the logarithm of a sampler's weight tends to.
pub struct Limit {
    pub modes: RangeInclusive<u32>,
    /// For mode q, the matrix `M_q` of the two fields.
    pub stiffness: fn(q: f64) -> Stiffness,
    /// So many of the stiffest directions are not tilted. Their stiffness only earns them the best Sobol coordinates.
    pub untilted: usize,
}

/// The share of the limit's stiffness that is used.
/// The limit is too narrow at finite n, and at full strength would make the weight's tail heavy.
fn strength(n: u32) -> f64 {
    f64::from(n) / f64::from(n + 13)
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
        for (axis, Direction { vector, .. }) in directions.iter().enumerate() {
            let mut mirror = vector + &v * a.tr_mul(vector);
            mirror[axis] -= 1.0;
            mirror.normalize_mut();
            let column = (&mirror + &a * v.tr_mul(&mirror)) * -2.0;
            a.set_column(axis, &column);
            v.set_column(axis, &mirror);
        }
        let mut widths: Vec<f64> =
            directions.iter().map(|direction| 1.0 / sqrt(1.0 + direction.stiffness)).collect();
        widths[..limit.untilted].fill(1.0);
        Self {
            ln_determinant: widths.iter().map(|&width| log(width)).sum(),
            widths,
            v_transposed: Matrix::from(&v.transpose()),
            a: Matrix::from(&a),
        }
    }

    /// The memory of the two matrices.
    pub fn table_bytes(&self) -> usize {
        2 * size_of::<[f64; PANEL]>() * self.a.panels.len() * self.widths.len()
    }

    /// Tilts the scores of each batch in place, and notes their likelihood ratio.
    #[inline(always)]
    pub fn apply<S: Simd>(&self, simd: S, batches: &mut [Scores]) {
        for batch in batches.iter_mut() {
            // Σ (1 − σ²) y²
            let mut lost = splat(simd, 0.0);
            for (score, &width) in batch.values.iter_mut().zip(&self.widths) {
                let drawn = score.load(simd);
                lost = (drawn * drawn).mul_add(1.0 - width * width, lost);
                score.store(drawn * width);
            }
            batch.ln_ratio.store(lost.mul_add(0.5, self.ln_determinant));
            batch.projections.clear();
            batch.projections.resize(self.widths.len().next_multiple_of(PANEL), Lanes::default());
        }
        for (index, panel) in self.v_transposed.panels.iter().enumerate() {
            for Scores { values, projections, .. } in batches.iter_mut() {
                add_product(simd, panel, values, &mut projections[index * PANEL..]);
            }
        }
        for (index, panel) in self.a.panels.iter().enumerate() {
            for Scores { values, projections, .. } in batches.iter_mut() {
                add_product(simd, panel, projections, &mut values[index * PANEL..]);
            }
        }
    }
}

/// The batches that are tilted together. At large n the matrices outgrow the cache, and are then fetched once for all.
pub const TILTED_TOGETHER: usize = 4;

/// The normal scores of a batch of eight attempts.
#[derive(Clone)]
pub struct Scores {
    /// One for each of the tree's dimensions, and zeros up to a multiple of [`PANEL`].
    pub values: Vec<Lanes>,
    /// The logarithm of the tilt's likelihood ratio, or 0 without a tilt.
    pub ln_ratio: Lanes,
    /// The tilt's working space: `Vᵀ` times the scores.
    projections: Vec<Lanes>,
}

impl Scores {
    pub fn new(dimensions: usize) -> Self {
        let values = vec![Lanes::default(); dimensions.next_multiple_of(PANEL)];
        Self { values, ln_ratio: Lanes::default(), projections: Vec::new() }
    }
}

/// An eigenvector among the tree's scores, with its eigenvalue.
struct Direction {
    stiffness: f64,
    vector: DVector<f64>,
}

/// The eigen-directions of `Σ B M_q Bᵀ`, those with the largest eigenvalues in size first.
fn eigen_directions(n: u32, tree: &Tree, limit: &Limit) -> Vec<Direction> {
    // Sines are a shade softer than cosines, or rounding would choose among equal eigenvalues.
    const SOFTENING_OF_SINES: f64 = 0.998;
    // A turn lies half a step before its span.
    const FIELD_OFFSETS: [f64; FIELDS] = [-0.5, 0.0];

    let waves = WAVES * limit.modes.clone().count();
    let rank = FIELDS * waves;
    let mut b = DMatrix::<f64>::zeros(tree.dimensions(), rank);
    let mut m = DMatrix::<f64>::zeros(rank, rank);
    for wave in 0..waves {
        let q = (*limit.modes.start() as usize + wave / WAVES) as f64;
        let is_cosine = wave % WAVES == 0;
        let phase = if is_cosine { 0.0 } else { FRAC_PI_2 };
        let softening = if is_cosine { 1.0 } else { SOFTENING_OF_SINES };
        let step = TAU * q / f64::from(n);
        let first_column = FIELDS * wave;
        for (field, offset) in FIELD_OFFSETS.into_iter().enumerate() {
            // The sum of the wave over the sides before this one, up to a constant.
            let primitive =
                |side: u32| sin(step * (f64::from(side) + offset - 0.5) + phase) / (2.0 * sin(0.5 * step));
            let mean =
                |sides: &Range<u32>| (primitive(sides.end) - primitive(sides.start)) / sides.len() as f64;
            for (index, split) in tree.splits.iter().enumerate() {
                let left = split.left.len() as f64;
                let right = split.right.len() as f64;
                let norm = sqrt(2.0 / f64::from(n) * left * right / (left + right));
                b[(FIELDS * index + field, first_column + field)] =
                    norm * (mean(&split.left) - mean(&split.right));
            }
        }
        let Stiffness { turns, cross, spans } = (limit.stiffness)(q);
        let entries = [turns, cross, cross, spans].map(|entry| entry * softening * strength(n));
        m.view_mut((first_column, first_column), (FIELDS, FIELDS)).copy_from_slice(&entries);
    }

    // With B = QR, it is enough to diagonalise the small matrix R M Rᵀ.
    let (q, r) = b.qr().unpack();
    let eigen = (&r * m * r.transpose()).symmetric_eigen();
    // A fixed oblique vector settles each direction's sign.
    let oblique = DVector::from_fn(q.nrows(), |row, _| 1.0 / sqrt(2.0 + row as f64));
    let direction = |column: usize| {
        let vector = &q * eigen.eigenvectors.column(column);
        let sign = -vector.dot(&oblique).signum();
        Direction { stiffness: eigen.eigenvalues[column], vector: vector * sign }
    };
    let mut directions: Vec<Direction> = (0..rank).map(direction).collect();
    directions.sort_by(|a, b| b.stiffness.abs().total_cmp(&a.stiffness.abs()));
    directions
}

/// The rows of a matrix that are stored and multiplied together.
const PANEL: usize = 8;

/// A matrix as panels of rows, each stored column by column.
struct Matrix {
    panels: Vec<Vec<[f64; PANEL]>>,
}

impl Matrix {
    fn from(matrix: &DMatrix<f64>) -> Self {
        let entry = |row: usize, column: usize| matrix.get((row, column)).copied().unwrap_or(0.0);
        let panel = |top: usize| {
            (0..matrix.ncols()).map(|column| std::array::from_fn(|row| entry(top + row, column))).collect()
        };
        Self { panels: (0..matrix.nrows()).step_by(PANEL).map(panel).collect() }
    }
}

/// Adds one panel of a matrix, times `input`, to the start of `output`.
#[inline(always)]
fn add_product<S: Simd>(simd: S, panel: &[[f64; PANEL]], input: &[Lanes], output: &mut [Lanes]) {
    // The sums of so many rows take eight registers, at any level.
    let rows = Native::<S>::LEN;
    for top in (0..PANEL).step_by(rows) {
        let mut sums = [splat(simd, 0.0); PANEL];
        for (column, input) in panel.iter().zip(input) {
            let input = input.load(simd);
            for (sum, &entry) in sums.iter_mut().zip(&column[top..top + rows]) {
                *sum = input.mul_add(entry, *sum);
            }
        }
        for (output, sum) in output[top..top + rows].iter_mut().zip(sums) {
            output.store(output.load(simd) + sum);
        }
    }
}
