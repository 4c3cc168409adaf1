//! Faults that a test can ask for with `PVMC_TEST_PANIC`, to see what they do to a real job.

use crate::job::store::alarm::Alarm;

const VARIABLE: &str = "PVMC_TEST_PANIC";
const FAULTS: [&str; 4] = ["main", "worker", "sum", "weights"];

pub fn is_requested(fault: &str) -> bool {
    std::env::var_os(VARIABLE).is_some_and(|wanted| wanted == fault)
}

pub fn is_any_requested() -> bool {
    FAULTS.into_iter().any(is_requested)
}

/// The warning that some ranks, which are given in words, have a fault switched on.
pub fn warning(ranks: &str) -> String {
    format!("{VARIABLE} switches on a test fault for {ranks}; unset it, or do not use this run")
}

/// The alarm on a run whose weights some rank has spoilt. No other fault leaves wrong results behind.
pub fn alarm() -> Alarm {
    Alarm { row: None, text: format!("{VARIABLE}=weights has spoilt this run on purpose; do not publish it") }
}

pub fn panic_on_request(thread: &str) {
    assert!(!is_requested(thread), "{VARIABLE} is set");
}
