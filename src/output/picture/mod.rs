//! Pictures of a cell, and PNG files from any SVG.

pub mod cell;
pub mod png;

/// The first of these is built into the program, for PNG.
pub const FONTS: &str = "DejaVu Sans, Verdana, Helvetica, sans-serif";
