//! The site: the launcher that started this process, the scheduler, and the cores that were granted.

pub mod cores;
pub mod host;
pub mod launcher;
pub mod script;
pub mod slurm;
pub mod terminal;
