//! Plans and settings that many tests share.

use std::fmt::Display;
use std::sync::LazyLock;

use super::Site;

/// One `[[job]]` of a plan. More of its keys can be appended.
pub fn job(n: impl Display, sampler: &str, attempts: impl Display) -> String {
    format!("[[job]]\nn = {n}\nsampler = \"{sampler}\"\nattempts = {attempts}\n")
}

/// A plan that runs until it is stopped.
pub fn endless_plan() -> String {
    job(10, "hilhorst", "1e15")
}

/// Settings of `mock.c` for a node whose clock is ten minutes ahead.
pub const EARLY_NODE: &str = "MOCK_NODE=early MOCK_CLOCK=600";

/// Settings of `mock.c` for a node whose clock is ten minutes behind.
pub const LATE_NODE: &str = "MOCK_NODE=late MOCK_CLOCK=-600";

/// Settings of `mock.c` for this machine, with the right time.
pub const THIS_NODE: &str = "";

/// Settings of `mock.c` for three nodes whose clocks disagree.
pub const NODES: [&str; 3] = [THIS_NODE, EARLY_NODE, LATE_NODE];

pub const SAMPLERS: [&str; 3] = ["hilhorst", "boost", "squeeze"];

/// Every kind of row, most with several layers of whole blocks and one of short ones, in about two core-seconds.
pub const MIXED_PLAN: &str = "seed = 5
groups = 20
[[job]]
n = [3, 7, 40]
attempts = 1_000_003
[[job]]
n = [5, 30]
sampler = 'boost'
attempts = 600_011
[[job]]
n = 100
sampler = 'boost'
target_error = 2.7e-4
[[job]]
n = 6
sampler = 'squeeze'
target_error = 9e-5
laws = true
[[job]]
n = 300
sampler = 'squeeze'
attempts = 22_003
[[job]]
n = 12
attempts = 3_001
shells = 2
";

/// The results of [`MIXED_PLAN`], run alone and never stopped.
pub static UNINTERRUPTED: LazyLock<String> = LazyLock::new(|| {
    let site = Site::new(MIXED_PLAN);
    site.run("plan.toml --output out --threads 1").exits(0);
    site.csv("out")
});
