//! The ranks' health: who they are, and which of them are silent, wrong or slow. `docs/design.md` has the reasons.

pub mod test_fault;
