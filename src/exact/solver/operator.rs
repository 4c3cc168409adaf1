//! The matrices of a side, S, and of a vertex, V.
//!
//! Basis function `a · angular + p` is the cardinal function of radial node a, times the Legendre polynomial of
//! degree p in γ. With J for the reflection γ → −γ, what is stored is J S and V J. Both are symmetric, and their product is V S.

use std::f64::consts::{FRAC_PI_2, PI};

use libm::{asinh, atan2, cos, cosh, exp, hypot, sin, sinh};
use nalgebra::{Complex, ComplexField, DMatrix};

use super::legendre::Rule;
use super::matrix::{ComplexMatrix, Matrix};

#[derive(Clone, Copy, Debug)]
pub struct Basis {
    /// The number of nodes in r, which lie below `radius`.
    pub radial: usize,
    pub radius: f64,
    /// The number of polynomials in γ.
    pub angular: usize,
    /// The nodes of every rule that integrates a matrix element.
    pub quadrature: usize,
}

fn parity(degree: usize) -> f64 {
    if degree.is_multiple_of(2) { 1.0 } else { -1.0 }
}

impl Basis {
    pub fn size(self) -> usize {
        self.radial * self.angular
    }

    fn radii(self) -> Rule {
        Rule::standard(self.radial).on(0.0, self.radius)
    }

    fn angles(self) -> Rule {
        Rule::standard(self.angular).on(-FRAC_PI_2, FRAC_PI_2)
    }
}

/// S and its Taylor coefficients in the variables that weight a cell by exp(αP + βA).
pub struct Side {
    pub plain: Matrix,
    /// The coefficients of α and α², then those of β and β².
    pub weighted: [[Matrix; 2]; 2],
}

/// The matrix that takes g to `∫ exp(−2hℓ) g(t + ℓ) dℓ`, on nodes with these values of dt/dx. That is the f with f′ = 2hf − g.
fn resolvent(h: f64, slopes: &[f64], integrals: &Matrix) -> Matrix {
    let count = slopes.len();
    let integrals = DMatrix::from_fn(count, count, |row, column| integrals.at(row, column) * slopes[column]);
    let system = DMatrix::identity(count, count) + &integrals * (2.0 * h);
    let solution = system.lu().solve(&integrals).expect("a Volterra equation has a solution");
    Matrix::from_fn(count, count, |row, column| solution[(row, column)])
}

impl Side {
    /// Integrates along lines of constant h = R sin²v, on each of which t = h sinh y.
    pub fn new(basis: Basis) -> Self {
        let (size, count, rule) = (basis.size(), basis.quadrature, Rule::standard(basis.quadrature));
        let (radii, angles, integrals) = (basis.radii(), basis.angles(), rule.integrals_to_end());
        let norms: Vec<f64> = radii.points().map(|(r, weight)| 1.0 / (r * weight).sqrt()).collect();
        let mut sums = [(); 5].map(|()| Matrix::zeros(size, size));
        for (v, weight) in rule.on(0.0, FRAC_PI_2).points() {
            let (h, dh) = (basis.radius * sin(v).powi(2), basis.radius * sin(2.0 * v) * weight);
            let end = asinh((basis.radius * basis.radius - h * h).sqrt() / h);
            let ts: Vec<f64> = rule.nodes.iter().map(|x| h * sinh(end * x)).collect();
            let slopes: Vec<f64> = rule.nodes.iter().map(|x| h * cosh(end * x) * end).collect();

            let in_r = radii.cardinal(&ts.iter().map(|&t| hypot(h, t)).collect::<Vec<f64>>());
            let in_angle =
                angles.orthonormal(basis.angular, &ts.iter().map(|&t| atan2(t, h)).collect::<Vec<f64>>());
            let mut values = Matrix::from_fn(count, size, |node, index| {
                let (a, p) = (index / basis.angular, index % basis.angular);
                norms[a] * in_r.at(node, a) * in_angle.at(node, p)
            });
            let tests = Matrix::from_fn(size, count, |index, node| {
                4.0 * h
                    * dh
                    * rule.weights[node]
                    * slopes[node]
                    * parity(index % basis.angular)
                    * values.at(node, index)
            });

            // Each further power of the resolvent brings a factor ℓ for the perimeter, or hℓ/2 for the area.
            let resolvent = resolvent(h, &slopes, &integrals);
            for power in 0..3 {
                values = Matrix::product(resolvent.whole(), values.whole());
                sums[power].add_lower_product(&tests, &values, 1);
                if power > 0 {
                    let scaled = Matrix::from_fn(count, size, |node, index| {
                        (0.5 * h).powi(power as i32) * values.at(node, index)
                    });
                    sums[power + 2].add_lower_product(&tests, &scaled, 1);
                }
            }
        }
        sums.iter_mut().for_each(Matrix::mirror);
        let [plain, alpha, alpha2, beta, beta2] = sums;
        Self { plain, weighted: [[alpha, alpha2], [beta, beta2]] }
    }
}

/// V for every s: it is the Laplace transform, in the turn ξ, of matrices that do not depend on s.
pub struct Turns {
    basis: Basis,
    turns: Rule,
    /// A row for each ξ, which holds the block of each radial node in turn.
    blocks: Matrix,
}

impl Turns {
    pub fn new(basis: Basis) -> Self {
        let (rule, angles, radii) = (Rule::standard(basis.quadrature), basis.angles(), basis.radii());
        let (turns, mut cells) = (rule.on(0.0, PI), Vec::new());
        let swept = |angle: f64| angle - sin(angle) * cos(angle);
        for &turn in &turns.nodes {
            let before = rule.on(turn - FRAC_PI_2, FRAC_PI_2);
            let tests = angles.orthonormal(basis.angular, &before.nodes);
            let reflected_after: Vec<f64> = before.nodes.iter().map(|angle| turn - angle).collect();
            let values = angles.orthonormal(basis.angular, &reflected_after);
            for r in &radii.nodes {
                let flower =
                    |(angle, weight): (f64, f64)| weight * exp(-r * r * (swept(angle) - swept(angle - turn)));
                let weights: Vec<f64> = before.points().map(flower).collect();
                let weighted = Matrix::from_fn(values.rows, values.columns, |node, p| {
                    weights[node] * values.at(node, p)
                });
                cells.extend(Matrix::product(tests.whole().transposed(), weighted.whole()).cells);
            }
        }
        Self {
            basis,
            turns,
            blocks: Matrix { rows: basis.quadrature, columns: basis.size() * basis.angular, cells },
        }
    }

    pub fn at(&self, s: Complex<f64>) -> Vertex {
        let factors: Vec<Complex<f64>> = self
            .turns
            .points()
            .map(|(turn, weight)| ComplexField::exp(-s * turn) * sin(turn) * weight)
            .collect();
        let parts =
            Matrix::from_fn(
                2,
                factors.len(),
                |part, turn| if part == 0 { factors[turn].re } else { factors[turn].im },
            );
        let mut re = Matrix::product(parts.whole(), self.blocks.whole()).cells;
        let im = re.split_off(self.blocks.columns);
        let stacked =
            |cells: Vec<f64>| Matrix { rows: self.basis.size(), columns: self.basis.angular, cells };
        Vertex(ComplexMatrix { re: stacked(re), im: stacked(im) })
    }
}

/// V at one s. It keeps r, so it is a square block for each radial node, and these are stored one below another.
pub struct Vertex(ComplexMatrix);

impl Vertex {
    pub fn block_size(&self) -> usize {
        self.0.re.columns
    }

    /// The product `rows · V`.
    pub fn after(&self, rows: &ComplexMatrix) -> ComplexMatrix {
        let (count, block) = (rows.re.rows, self.block_size());
        let mut product = ComplexMatrix::zeros(count, rows.re.columns);
        for first in (0..rows.re.columns).step_by(block) {
            product.add_product(
                [0, first],
                rows.part([0, first], [count, block]),
                self.0.part([first, 0], [block, block]),
            );
        }
        product
    }
}
