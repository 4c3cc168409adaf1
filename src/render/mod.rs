//! Tables, figures, pictures and the report.

pub mod notation;
pub mod terminal;
