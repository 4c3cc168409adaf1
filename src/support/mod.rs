//! Tools that know nothing of Voronoi cells: text, tables, processes and threads.

pub mod cores;
pub mod environment;
pub mod parallel;
pub mod process;
pub mod reprieve;
#[doc(hidden)]
pub mod table;
pub mod text;
pub mod threads;
