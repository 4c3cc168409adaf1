//! The choices that affect only the variance. A change here needs a new stream version.

/// The constants γ, κ, ε and a of `docs/theory/squeeze.md`.
#[derive(Clone, Copy, Debug)]
pub struct Constants {
    pub gamma: f64,
    pub kappa: f64,
    pub epsilon: f64,
    pub a: f64,
}

/// γ, for all but the smallest n.
pub const GAMMA: f64 = 1.15;

impl Constants {
    /// They gave the least error in long runs. At large n, κ = 3/4 and a = 1 flatten modes 2 and 1 exactly.
    pub fn for_sides(n: usize) -> Self {
        let [gamma, kappa, epsilon, a] = match n {
            3 => [0.0, 0.55, 0.3, 0.88],
            4 => [0.35, 0.67, 0.23, 0.94],
            5 => [0.4, 0.76, 0.2, 0.93],
            6 => [0.75, 0.76, 0.22, 0.96],
            7..60 => [GAMMA, 0.76, 0.13 + 0.4 / n as f64, 1.0],
            _ => [GAMMA, 0.75, 0.13, 1.0],
        };
        Self { gamma, kappa, epsilon, a }
    }
}

pub const MIRROR_FROM: u32 = 250;

/// The leaves and the highest tilted mode of the mirrored draws.
pub fn mirror(n: u32) -> (u32, u32) {
    match n {
        ..1000 => (128, 18),
        1000..4000 => (256, 30),
        _ => (500, 50),
    }
}
