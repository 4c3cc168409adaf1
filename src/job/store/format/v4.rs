//! Checkpoint format 4. These types are frozen: never change them.
//!
//! It is a run of format 3 and then its [`Additions`], which hold the quantities and the names of targets.

use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct Additions {
    pub definitions: Vec<Definition>,
    /// One for each row of the run.
    pub rows: Vec<Row>,
}

#[derive(Serialize, Deserialize)]
pub struct Definition {
    pub name: String,
    pub formula: String,
    pub bins: Option<Bins>,
}

#[derive(Serialize, Deserialize)]
pub struct Bins {
    pub from: f64,
    pub to: f64,
    pub count: u32,
}

#[derive(Serialize, Deserialize)]
pub struct Row {
    pub target: String,
    pub whole: Vec<Sums>,
    pub short: Vec<Sums>,
}

#[derive(Serialize, Deserialize)]
pub struct Sums {
    pub name: String,
    pub groups: Vec<Vec<i128>>,
    pub shared: Vec<i128>,
}
