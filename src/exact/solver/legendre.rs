//! Legendre polynomials, and the Gauss rules made from them.

use std::f64::consts::PI;

use super::matrix::Matrix;

/// From the first guess at a node, this many steps of Newton's method reach full precision.
const NEWTON_STEPS: usize = 6;

/// The Legendre polynomials P_0(x) to P_(count−1)(x).
pub fn polynomials(count: usize, x: f64) -> Vec<f64> {
    let mut values = vec![1.0, x];
    for degree in 2..count {
        let k = degree as f64;
        values.push(((2.0 * k - 1.0) * x * values[degree - 1] - (k - 1.0) * values[degree - 2]) / k);
    }
    values.truncate(count);
    values
}

/// Gauss-Legendre nodes and weights on an interval.
pub struct Rule {
    pub nodes: Vec<f64>,
    pub weights: Vec<f64>,
    middle: f64,
    half_width: f64,
}

impl Rule {
    /// The rule with this many nodes on the interval from −1 to 1.
    pub fn standard(count: usize) -> Self {
        let order = count as f64;
        let value_and_slope = |x: f64| {
            let values = polynomials(count + 1, x);
            (values[count], order * (values[count - 1] - x * values[count]) / ((1.0 - x) * (1.0 + x)))
        };
        let mut nodes = Vec::new();
        let mut weights = Vec::new();
        for index in 0..count {
            let mut x = -libm::cos(PI * (index as f64 + 0.75) / (order + 0.5));
            for _ in 0..NEWTON_STEPS {
                let (value, slope) = value_and_slope(x);
                x -= value / slope;
            }
            let (_, slope) = value_and_slope(x);
            nodes.push(x);
            weights.push(2.0 / ((1.0 - x) * (1.0 + x) * slope.powi(2)));
        }
        Self { nodes, weights, middle: 0.0, half_width: 1.0 }
    }

    /// Moves a standard rule to this interval.
    pub fn on(&self, from: f64, to: f64) -> Self {
        let middle = 0.5 * (from + to);
        let half_width = 0.5 * (to - from);
        let nodes = self.nodes.iter().map(|node| middle + half_width * node).collect();
        let weights = self.weights.iter().map(|weight| half_width * weight).collect();
        Self { nodes, weights, middle, half_width }
    }

    /// Each node with its weight.
    pub fn points(&self) -> impl Iterator<Item = (f64, f64)> {
        self.nodes.iter().copied().zip(self.weights.iter().copied())
    }

    /// A row for each point, with this many polynomials that are orthonormal on the interval.
    pub fn orthonormal(&self, count: usize, points: &[f64]) -> Matrix {
        let rows: Vec<Vec<f64>> =
            points.iter().map(|x| polynomials(count, (x - self.middle) / self.half_width)).collect();
        let norms: Vec<f64> =
            (0..count).map(|degree| ((degree as f64 + 0.5) / self.half_width).sqrt()).collect();
        Matrix::from_fn(points.len(), count, |point, degree| rows[point][degree] * norms[degree])
    }

    /// Takes values at the nodes to the coefficients of the orthonormal polynomials.
    fn analysis(&self) -> Matrix {
        let count = self.nodes.len();
        let values = self.orthonormal(count, &self.nodes);
        Matrix::from_fn(count, count, |degree, node| values.at(node, degree) * self.weights[node])
    }

    /// A row for each point, with the polynomials that are 1 at one node and 0 at the others.
    pub fn cardinal(&self, points: &[f64]) -> Matrix {
        Matrix::product(self.orthonormal(self.nodes.len(), points).whole(), self.analysis().whole())
    }

    /// For a standard rule: takes values at the nodes to their integrals from each node up to 1.
    pub fn integrals_to_end(&self) -> Matrix {
        let count = self.nodes.len();
        let rows: Vec<Vec<f64>> = self.nodes.iter().map(|&x| polynomials(count + 1, x)).collect();
        // (2k + 1) P_k is the derivative of P_(k+1) − P_(k−1).
        let integral = |node: usize, k: usize| {
            (rows[node][k.saturating_sub(1)] - rows[node][k + 1]) / (4.0 * k as f64 + 2.0).sqrt()
        };
        Matrix::product(Matrix::from_fn(count, count, integral).whole(), self.analysis().whole())
    }
}
