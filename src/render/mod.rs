//! Tables, figures, pictures and the report.

mod chart;
mod document;
mod figures;
mod html;
mod latex;
mod markup;
pub mod notation;
pub mod picture;
pub mod png;
mod prose;
pub mod report;
mod tables;
pub mod terminal;

/// The first of these is built into the program, for PNG.
const FONTS: &str = "DejaVu Sans, Verdana, Helvetica, sans-serif";
