//! The ranks' health: who they are, and which of them are silent, late, wrong or slow.

pub mod delays;
pub mod lookout;
pub mod patience;
pub mod roll_call;
pub mod roster;
pub mod speeds;
pub mod spot_check;
