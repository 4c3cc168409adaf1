//! The choices that affect only the variance. A change here needs a new stream version.

/// The constants γ, κ, ε and a of `docs/theory/squeeze.md`.
#[derive(Clone, Copy, Debug)]
pub struct Constants {
    /// γ: how strongly the sides' lengths follow the crowding of the normals.
    pub gamma: f64,
    /// κ: the share of the elongation that the squeeze leaves.
    pub kappa: f64,
    /// ε: how strongly the particle's shift follows the elongation.
    pub epsilon: f64,
    /// a: how far the boost moves the particle.
    pub a: f64,
}

/// γ, for all but the smallest n.
pub const GAMMA: f64 = 1.15;

impl Constants {
    /// The constants that gave the least error in long runs. At large n, κ = 3/4 and a = 1 flatten modes 2 and 1 exactly.
    pub fn for_sides(n: usize) -> Self {
        match n {
            3 => Self { gamma: 0.0, kappa: 0.55, epsilon: 0.3, a: 0.88 },
            4 => Self { gamma: 0.35, kappa: 0.67, epsilon: 0.23, a: 0.94 },
            5 => Self { gamma: 0.4, kappa: 0.76, epsilon: 0.2, a: 0.93 },
            6 => Self { gamma: 0.75, kappa: 0.76, epsilon: 0.22, a: 0.96 },
            7..60 => Self { gamma: GAMMA, kappa: 0.76, epsilon: 0.13 + 0.4 / n as f64, a: 1.0 },
            _ => Self { gamma: GAMMA, kappa: 0.75, epsilon: 0.13, a: 1.0 },
        }
    }
}

/// From this n on, the draws are tilted and mirrored.
pub const MIRROR_FROM: u32 = 250;

/// How finely the mirrored fields are drawn.
pub struct Refinements {
    /// The most leaves of the tree.
    pub leaves: u32,
    /// The highest tilted mode.
    pub top_mode: u32,
}

impl Refinements {
    /// For n from [`MIRROR_FROM`] on.
    pub fn for_sides(n: u32) -> Self {
        match n {
            ..1000 => Self { leaves: 128, top_mode: 18 },
            1000..4000 => Self { leaves: 256, top_mode: 30 },
            _ => Self { leaves: 500, top_mode: 50 },
        }
    }
}
