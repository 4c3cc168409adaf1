//! The ranks' health: who they are, and which of them are silent, wrong or slow. `docs/design.md` has the reasons.

pub mod handshake;
pub mod lookout;
pub mod patience;
pub mod pulse;
pub mod roll_call;
pub mod roster;
pub mod speeds;
pub mod spot_check;
pub mod start_watch;
pub mod test_fault;
