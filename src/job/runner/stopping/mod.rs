//! Stopping and saving: why a run ends, and how its work reaches the disk before that.

pub mod account;
pub mod active_run;
pub mod cause;
pub mod saver;
pub mod signals;
pub mod stop;
