//! Sum rules, fits, and comparison with published values.
