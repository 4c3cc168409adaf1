//! The site: the launcher that started this process, the scheduler, and the cores that were granted.

pub mod batch_job;
pub mod cores;
pub mod host;
pub mod launcher;
pub mod leftovers;
pub mod notes;
mod old_script;
pub mod slurm;
pub mod terminal;
