//! What is made of finished results: their `analysis`, the `report`, and a `picture` of a cell.

pub mod analysis;
pub mod ledger;
pub mod picture;
pub mod report;
