//! The keys of a plan, and what people write in their place.

use crate::monte_carlo::measure::Selection;
use crate::support::text::spelling::nearest;

/// The keys that may stand above the first `[[job]]`.
pub const PLAN_KEYS: [&str; 7] = ["seed", "output", "groups", "sampler", "core_hours", "quantities", "job"];

/// The keys that may stand in a `[[job]]`.
pub fn job_keys() -> Vec<&'static str> {
    let measures = Selection::BASIC.settings().map(|(key, _)| key);
    ["n", "attempts", "target_error", "target", "sampler", "part_of"].into_iter().chain(measures).collect()
}

/// Each key, and other words for the same thing, separated by spaces.
const SYNONYMS: [(&str, &str); 10] = [
    ("quantities", "formulas observables measures tallies"),
    (
        "attempts",
        "samples sample nsamples n_samples num_samples trials iterations steps count budget draws events cells",
    ),
    ("target_error", "error tolerance tol rtol precision accuracy rel_error relative_error"),
    ("core_hours", "hours cpu_hours cpuhours cpu_time core_time allocation"),
    ("n", "sides nsides n_sides num_sides sidedness edges ns"),
    ("sampler", "method algorithm kernel"),
    ("output", "out outdir dir directory folder path results"),
    ("groups", "batches blocks bins"),
    ("shells", "layers rings depth"),
    ("seed", "random_seed rng_seed rng"),
];

/// The key that a word most likely stands for.
pub fn meant_by(word: &str) -> Option<&'static str> {
    let word = word.to_lowercase().replace(['-', ' '], "_");
    for (key, synonyms) in SYNONYMS {
        if synonyms.split(' ').any(|synonym| synonym == word) {
            return Some(key);
        }
    }
    nearest(&word, PLAN_KEYS.into_iter().chain(job_keys()))
}
