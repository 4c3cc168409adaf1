//! The rounds: rank 0 chooses blocks and divides them, every rank computes its share, and the sums come back.

pub mod pool;
pub mod protocol;
pub mod root;
pub mod schedule;
pub mod shares;
pub mod work;
