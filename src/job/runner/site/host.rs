//! The name of the machine that this process runs on.

use nix::unistd::gethostname;

use super::launcher::Launcher;
use crate::support::environment;

/// Under `srun` this is SLURM's name for the node, which is the one that `--exclude` takes.
pub fn name(launcher: Option<&Launcher>) -> String {
    // `mpirun` may copy the variable from its own node to all the others.
    if launcher.is_some_and(Launcher::is_srun)
        && let Some(node) = environment::text("SLURMD_NODENAME")
    {
        return node;
    }
    gethostname().unwrap_or_default().to_string_lossy().into_owned()
}
