//! The keys of a plan, and what people write in their place.

use crate::monte_carlo::measure::Selection;
use crate::support::text::spelling::nearest;

pub const PLAN_KEYS: [&str; 5] = ["seed", "output", "groups", "sampler", "job"];

pub fn job_keys() -> Vec<&'static str> {
    let measures = Selection::BASIC.settings().map(|(key, _)| key);
    ["n", "attempts", "target_error", "sampler"].into_iter().chain(measures).collect()
}

/// Each key, and other words for the same thing.
const SYNONYMS: [(&str, &str); 8] = [
    (
        "attempts",
        "samples sample nsamples n_samples num_samples trials iterations steps count budget draws events cells",
    ),
    ("target_error", "error tolerance tol rtol precision accuracy target rel_error relative_error"),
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
    let synonym = SYNONYMS.iter().find(|(_, others)| others.split(' ').any(|other| other == word));
    synonym.map(|(key, _)| *key).or_else(|| nearest(&word, PLAN_KEYS.into_iter().chain(job_keys())))
}
