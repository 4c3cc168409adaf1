//! The quantiles of the Beta law by quadrature, from which the tables are built.

use libm::{exp, expm1, log, log1p, sqrt};

/// The positive nodes of the six-point rule, and their weights.
pub const GAUSS_LEGENDRE: [(f64, f64); 3] = [
    (0.2386191860831969, 0.467913934572691),
    (0.6612093864662645, 0.3607615730481386),
    (0.932469514203152, 0.1713244923791704),
];

/// The lower tail of Beta(a, b), integrated over `d`, the logit less its mode.
///
/// The usual continued fraction loses digits to ln Γ when a and b are near a million.
pub struct LogitTail {
    a: f64,
    b: f64,
    /// The left edge of the first panel.
    start: f64,
    /// The width of each panel.
    width: f64,
    /// The integral up to the left edge of each panel, and lastly the whole.
    below: Vec<f64>,
}

impl LogitTail {
    pub fn new(a: f64, b: f64) -> Self {
        const NEGLIGIBLE: f64 = 1e-38;
        let width = 0.25 * sqrt(1.0 / a + 1.0 / b);
        let mut tail = Self { a, b, start: 0.0, width, below: vec![0.0] };
        while tail.density(tail.start) > NEGLIGIBLE {
            tail.start -= width;
        }
        let mut sum = 0.0;
        loop {
            let edge = tail.edge(tail.below.len() - 1);
            if edge > 0.0 && tail.density(edge) < NEGLIGIBLE {
                return tail;
            }
            sum += tail.integral(edge, edge + width);
            tail.below.push(sum);
        }
    }

    /// The left edge of a panel.
    fn edge(&self, panel: usize) -> f64 {
        self.start + panel as f64 * self.width
    }

    /// The density of `d`, scaled to be 1 at the mode.
    fn density(&self, d: f64) -> f64 {
        let total = self.a + self.b;
        exp(self.a * d - total * log1p(self.a / total * expm1(d)))
    }

    fn integral(&self, from: f64, to: f64) -> f64 {
        let middle = 0.5 * (from + to);
        let half = 0.5 * (to - from);
        let pair = |x: f64| self.density(middle - half * x) + self.density(middle + half * x);
        half * GAUSS_LEGENDRE.iter().map(|&(x, weight)| weight * pair(x)).sum::<f64>()
    }

    /// The variate with this probability below it, which must be at most ½.
    pub fn quantile(&self, probability: f64) -> f64 {
        const NEWTON_STEPS: usize = 3;
        let wanted = probability * self.below[self.below.len() - 1];
        let panel = self.below.partition_point(|&sum| sum <= wanted) - 1;
        let edge = self.edge(panel);
        let low = self.below[panel];
        let high = self.below[panel + 1];
        // Both the first guess and Newton's method take the logarithm of the tail to be linear.
        let mut d = edge + self.width * log(wanted / low) / log(high / low);
        for _ in 0..NEWTON_STEPS {
            let found = low + self.integral(edge, d);
            d -= log(found / wanted) * found / self.density(d);
        }
        self.a / (self.a + self.b * exp(-d))
    }
}
