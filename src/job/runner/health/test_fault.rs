//! Faults that a test can ask for with `PVMC_TEST_PANIC`, to see what they do to a real job.

pub fn is_requested(fault: &str) -> bool {
    std::env::var_os("PVMC_TEST_PANIC").is_some_and(|wanted| wanted == fault)
}

pub fn panic_on_request(thread: &str) {
    assert!(!is_requested(thread), "PVMC_TEST_PANIC is set");
}
