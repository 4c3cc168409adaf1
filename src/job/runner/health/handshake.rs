//! Makes sure that all ranks run the same build, before they exchange anything that depends on it.

use super::roster::Roster;
use crate::error::{Error, Result};
use crate::job::runner::world::World;

/// What tells this build from others. The checksum of the sources tells apart those that have no commit of their own.
pub const BUILD: &str =
    concat!(env!("CARGO_PKG_VERSION"), " ", env!("PVMC_COMMIT"), " ", env!("PVMC_SOURCES"));

/// Version 0.1.0 starts with a sum of this many numbers, the last of which counts threads. A sum of another length could hang.
const FIRST_SUM: usize = 6;
/// Each rank adds this to the last number, far above any count of threads.
const MARK: i64 = 1 << 40;

const HELP: &str = "help: install the same program on every host, or start it from a shared folder";

/// Every rank calls this first. On rank 0 it fails if some ranks are too old to join a roster.
pub fn refuse_old_releases(world: &dyn World) -> Result<()> {
    let mut words = vec![0; FIRST_SUM];
    words[FIRST_SUM - 1] = MARK;
    let Some(&marks) = world.sum(words, &mut |_| false).last() else { return Ok(()) };
    match world.size() - (marks / MARK) as usize {
        0 => Ok(()),
        old => Err(Error::input(format!("{old} rank(s) run an older build than rank 0\n  {HELP}"))),
    }
}

/// What another rank says if rank 0 asks for no roster.
pub fn old_leader() -> Error {
    Error::input(format!("rank 0 runs an older build than this rank\n  {HELP}"))
}

pub fn refuse_other_builds(roster: &Roster) -> Result<()> {
    let others = roster.ranks_where(|member| member.build != roster.members[0].build);
    if others.is_empty() {
        return Ok(());
    }
    let others = roster.describe(&others);
    Err(Error::input(format!(
        "the build of {others} differs from that of {}\n  {HELP}",
        roster.describe(&[0])
    )))
}
