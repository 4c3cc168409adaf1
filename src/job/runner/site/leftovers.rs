//! Clears the hidden folders that killed jobs have left in the working directory.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;

use nix::unistd::geteuid;

use super::batch_job;
use super::notes::{self, Notes};

/// The name of a register starts with this. In SLURM, the job's id and a dash follow.
pub const REGISTER_PREFIX: &str = ".pvmc-start-";

/// This user's folders whose names start so, each with the rest of its name.
pub fn find(prefix: &str) -> Vec<(PathBuf, String)> {
    let entries = fs::read_dir(".").into_iter().flatten().flatten();
    let own = |entry: fs::DirEntry| {
        let rest = entry.file_name().to_str()?.strip_prefix(prefix)?.to_owned();
        let found = entry.metadata().ok()?;
        (found.is_dir() && found.uid() == geteuid().as_raw()).then(|| (entry.path(), rest))
    };
    entries.filter_map(own).collect()
}

/// Removes the notes and the registers of jobs that have left the queue.
pub fn clear_after_jobs(this_job: &str) {
    let mut folders = find(notes::PREFIX);
    for (path, rest) in find(REGISTER_PREFIX) {
        folders.extend(rest.split_once('-').map(|(job, _)| (path, job.to_owned())));
    }
    folders.retain(|(path, job)| job != this_job && job.parse::<u64>().is_ok() && !Notes::is_foreign(path));
    if folders.is_empty() {
        return;
    }
    let Some(queued) = batch_job::jobs_in_the_queue() else { return };
    for (path, _) in folders.iter().filter(|(_, job)| !queued.contains(job)) {
        _ = fs::remove_dir_all(path);
    }
}
