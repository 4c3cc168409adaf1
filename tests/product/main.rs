//! Tests of the built program: real processes, launchers, signals and SLURM.

mod accuracy;
mod bad_input;
mod cells;
mod checkpoints;
// Tests start in the order of their names. This one mostly waits, so it should start early.
mod cluster;
mod commands;
mod exact;
mod extending;
mod faults;
mod formats;
mod launching;
mod laws;
mod neighbours;
mod output_files;
mod ownership;
mod plain;
mod report;
mod reproducibility;
mod sample;
mod stopping;
mod support;
mod targets;
mod typing;
