//! The matrices of a side, S, and of a vertex, V.
//!
//! Basis function `a · angular + p` is the cardinal function of radial node a, times the Legendre polynomial of
//! degree p in γ. With J for the reflection γ → −γ, what is stored is J S and V J. Both are symmetric, and their product is V S.

use std::f64::consts::{FRAC_PI_2, PI};

use libm::{asinh, atan2, cos, cosh, exp, hypot, sin, sinh};
use nalgebra::{Complex, ComplexField, DMatrix};

use super::legendre::Rule;
use super::matrix::{ComplexMatrix, Matrix};

/// The functions of r and γ in which the operator is written.
#[derive(Clone, Copy, Debug)]
pub struct Basis {
    /// The number of nodes in r, which lie below `radius`.
    pub radial: usize,
    /// Where r is cut off.
    pub radius: f64,
    /// The number of polynomials in γ.
    pub angular: usize,
    /// The nodes of every rule that integrates a matrix element.
    pub quadrature: usize,
}

/// The sign that the reflection γ → −γ gives to the Legendre polynomial of this degree.
fn parity(degree: usize) -> f64 {
    if degree.is_multiple_of(2) { 1.0 } else { -1.0 }
}

impl Basis {
    /// The number of basis functions.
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

/// The transfer operator V S on one basis, for every s.
pub struct Operator {
    pub side: Side,
    pub turns: Turns,
}

impl Operator {
    pub fn new(basis: Basis) -> Self {
        Self { side: Side::new(basis), turns: Turns::new(basis) }
    }
}

/// The Taylor coefficients of S in one variable.
pub struct Weighted {
    pub linear: Matrix,
    pub quadratic: Matrix,
}

/// S and its Taylor coefficients in the variables that weight a cell by exp(αP + βA).
pub struct Side {
    pub plain: Matrix,
    /// The coefficients of α and α².
    pub perimeter: Weighted,
    /// The coefficients of β and β².
    pub area: Weighted,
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
        let size = basis.size();
        let count = basis.quadrature;
        let rule = Rule::standard(count);
        let radii = basis.radii();
        let angles = basis.angles();
        let integrals = rule.integrals_to_end();
        let norms: Vec<f64> = radii.points().map(|(r, weight)| 1.0 / (r * weight).sqrt()).collect();

        let zeros = || Matrix::zeros(size, size);
        let mut plain = zeros();
        let mut perimeter = Weighted { linear: zeros(), quadratic: zeros() };
        let mut area = Weighted { linear: zeros(), quadratic: zeros() };
        for (v, weight) in rule.on(0.0, FRAC_PI_2).points() {
            let h = basis.radius * sin(v).powi(2);
            let dh = basis.radius * sin(2.0 * v) * weight;
            // The y at which the line leaves the disc of the basis.
            let end = asinh((basis.radius * basis.radius - h * h).sqrt() / h);
            let ts: Vec<f64> = rule.nodes.iter().map(|x| h * sinh(end * x)).collect();
            let slopes: Vec<f64> = rule.nodes.iter().map(|x| h * cosh(end * x) * end).collect();

            let rs: Vec<f64> = ts.iter().map(|&t| hypot(h, t)).collect();
            let gammas: Vec<f64> = ts.iter().map(|&t| atan2(t, h)).collect();
            let in_r = radii.cardinal(&rs);
            let in_angle = angles.orthonormal(basis.angular, &gammas);
            let values = Matrix::from_fn(count, size, |node, index| {
                let radial_node = index / basis.angular;
                let degree = index % basis.angular;
                norms[radial_node] * in_r.at(node, radial_node) * in_angle.at(node, degree)
            });
            let tests = Matrix::from_fn(size, count, |index, node| {
                let measure = 4.0 * h * dh * rule.weights[node] * slopes[node];
                measure * parity(index % basis.angular) * values.at(node, index)
            });

            // Each further power of the resolvent brings a factor ℓ for the perimeter, or hℓ/2 for the area.
            let resolvent = resolvent(h, &slopes, &integrals);
            let once = Matrix::product(resolvent.whole(), values.whole());
            let twice = Matrix::product(resolvent.whole(), once.whole());
            let thrice = Matrix::product(resolvent.whole(), twice.whole());
            let scaled = |factor: f64, matrix: &Matrix| {
                Matrix::from_fn(count, size, |node, index| factor * matrix.at(node, index))
            };
            let half_h = 0.5 * h;
            plain.add_lower_product(&tests, &once, 1);
            perimeter.linear.add_lower_product(&tests, &twice, 1);
            perimeter.quadratic.add_lower_product(&tests, &thrice, 1);
            area.linear.add_lower_product(&tests, &scaled(half_h, &twice), 1);
            area.quadratic.add_lower_product(&tests, &scaled(half_h * half_h, &thrice), 1);
        }
        plain.mirror();
        for weighted in [&mut perimeter, &mut area] {
            weighted.linear.mirror();
            weighted.quadratic.mirror();
        }
        Self { plain, perimeter, area }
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
        let rule = Rule::standard(basis.quadrature);
        let angles = basis.angles();
        let radii = basis.radii();
        let turns = rule.on(0.0, PI);
        let mut cells = Vec::new();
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
        let blocks = Matrix { rows: basis.quadrature, columns: basis.size() * basis.angular, cells };
        Self { basis, turns, blocks }
    }

    /// V at this s.
    pub fn at(&self, s: Complex<f64>) -> Vertex {
        let factors: Vec<Complex<f64>> = self
            .turns
            .points()
            .map(|(turn, weight)| ComplexField::exp(-s * turn) * sin(turn) * weight)
            .collect();
        // The real and the imaginary parts are two rows, so that one pass over the blocks serves both.
        let parts = Matrix::from_fn(2, factors.len(), |row, turn| match row {
            0 => factors[turn].re,
            _ => factors[turn].im,
        });
        let mut re = Matrix::product(parts.whole(), self.blocks.whole()).cells;
        let im = re.split_off(self.blocks.columns);
        let stacked =
            |cells: Vec<f64>| Matrix { rows: self.basis.size(), columns: self.basis.angular, cells };
        Vertex { blocks: ComplexMatrix { re: stacked(re), im: stacked(im) } }
    }
}

/// V at one s. It keeps r, so it is a square block for each radial node, and these are stored one below another.
pub struct Vertex {
    blocks: ComplexMatrix,
}

impl Vertex {
    pub fn block_size(&self) -> usize {
        self.blocks.re.columns
    }

    /// The product `rows · V`.
    pub fn after(&self, rows: &ComplexMatrix) -> ComplexMatrix {
        let count = rows.re.rows;
        let block = self.block_size();
        let mut product = ComplexMatrix::zeros(count, rows.re.columns);
        for first in (0..rows.re.columns).step_by(block) {
            product.add_product(
                [0, first],
                rows.part([0, first], [count, block]),
                self.blocks.part([first, 0], [block, block]),
            );
        }
        product
    }
}
