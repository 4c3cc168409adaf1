//! Pictures of a cell, and PNG files from any SVG.

pub mod cell;
mod panel;
pub mod png;
pub mod style;

/// The font families of all text in SVG. The first is built into the program, for PNG.
pub const FONTS: &str = "DejaVu Sans, Verdana, Helvetica, sans-serif";
