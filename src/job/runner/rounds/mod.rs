//! The rounds: rank 0 chooses blocks and divides them, every rank computes its share, and the sums come back.

mod costs;
pub mod follower;
mod leader;
mod maxima;
pub mod messages;
mod opening;
mod pool;
mod protocol;
pub mod root;
mod schedule;
mod shares;
mod spending;
pub mod work;
