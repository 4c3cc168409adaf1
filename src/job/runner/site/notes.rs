//! A job's notes: the hidden folder through which its supervisor, launches and standbys tell each other things.
//!
//! A file that cannot be written is no error: the supervisor then goes by the launcher's exit code.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

use serde::de::DeserializeOwned;

use super::old_script;
use crate::job::runner::decisions::supervisor::memory::Memory;
use crate::job::runner::decisions::supervisor::protocol::{Launch, Report, Word};
use crate::job::runner::decisions::tariff::Tariff;
use crate::job::runner::decisions::verdict::Verdict;
use crate::support::environment;

/// The folder's name starts with this, and ends with the job's id.
pub const PREFIX: &str = ".pvmc-job-";
/// The variable that names the file for a launch's verdict. Without it, a launch tells nobody.
const VERDICT: &str = "PVMC_VERDICT";
/// The variable with a supervised launch's tariff.
const TARIFF: &str = "PVMC_TARIFF";
const MEMORY: &str = "memory.json";
/// The file that holds the name of the job's cluster.
const CLUSTER: &str = "cluster";
/// What rank 0 may write to a second file, whose name ends in this way.
const STATE: &str = "state";
const PROGRESS: &str = "progress";
const EXEMPT: &str = "exempt";

fn read_json<T: DeserializeOwned>(path: &Path) -> Option<T> {
    serde_json::from_slice(&fs::read(path).ok()?).ok()
}

fn this_cluster() -> String {
    environment::text("SLURM_CLUSTER_NAME").unwrap_or_default()
}

/// The side of the supervisor and its standbys.
#[derive(Clone)]
pub struct Notes {
    pub folder: PathBuf,
    /// The job's starts before this one. What is left of their launches must not be heard.
    pub restarts: u32,
}

impl Notes {
    pub fn create(&self) -> io::Result<()> {
        fs::create_dir_all(&self.folder)?;
        fs::write(self.folder.join(CLUSTER), this_cluster())
    }

    /// Whether a folder of notes is known to be another cluster's, whose jobs have ids of their own.
    pub fn is_foreign(folder: &Path) -> bool {
        fs::read_to_string(folder.join(CLUSTER)).is_ok_and(|cluster| cluster != this_cluster())
    }

    pub fn recall(&self) -> Memory {
        read_json(&self.folder.join(MEMORY)).unwrap_or_default()
    }

    pub fn remember(&self, memory: &Memory) {
        let staged = self.folder.join(format!("{MEMORY}.{}", std::process::id()));
        let text = serde_json::to_string(memory).unwrap_or_default();
        _ = fs::write(&staged, text).and_then(|()| fs::rename(&staged, self.folder.join(MEMORY)));
    }

    fn verdict_file(&self, launch: u32) -> PathBuf {
        self.folder.join(format!("verdict-{}-{launch}", self.restarts))
    }

    /// Tells a launch where to speak, and what it is charged.
    pub fn introduce(&self, launch: &Launch, launcher: &mut Command) {
        launcher.env(VERDICT, self.verdict_file(launch.number));
        launcher.env(TARIFF, serde_json::to_string(&launch.tariff).unwrap_or_default());
    }

    pub fn listen(&self, launch: u32) -> Word {
        let read = |path: &Path| {
            // NFS would go on saying that there is no such file, for up to a minute.
            _ = File::create_new(path);
            fs::read_to_string(path).unwrap_or_default()
        };
        let path = self.verdict_file(launch);
        // Two ranks may have spoken at the same moment.
        let report = read(&path).lines().next().and_then(|line| serde_json::from_str(line).ok());
        let state = read(&path.with_extension(STATE));
        Word { report, has_made_progress: state == PROGRESS, is_exempt: state == EXEMPT }
    }

    pub fn remove(&self) {
        _ = fs::remove_dir_all(&self.folder);
    }
}

fn verdict_file() -> Option<PathBuf> {
    environment::value(VERDICT).map(PathBuf::from)
}

/// The notes of the job that this launch is in.
pub fn folder() -> Option<PathBuf> {
    Some(verdict_file()?.parent()?.to_owned())
}

/// This launch's tariff, if it has a supervisor.
pub fn tariff() -> Option<Tariff> {
    serde_json::from_str(&environment::text(TARIFF)?).ok()
}

/// Gives the launch's verdict, unless another rank has.
pub fn give(verdict: &Verdict) {
    let (Some(path), Some(folder)) = (verdict_file(), folder()) else { return };
    let is_supervised = tariff().is_some();
    let Ok(mut file) = File::options().append(true).create(is_supervised).open(path) else { return };
    if !file.metadata().is_ok_and(|file| file.len() == 0) {
        return;
    }
    let line = if is_supervised {
        serde_json::to_string(&Report::of(verdict)).unwrap_or_default()
    } else {
        old_script::prepare(&folder, verdict)
    };
    _ = file.write_all(format!("{line}\n").as_bytes());
}

/// The hosts that the job has left out so far.
pub fn excluded_hosts() -> Vec<String> {
    match (folder(), tariff()) {
        (Some(folder), Some(_)) => Notes { folder, restarts: 0 }.recall().sick.into_iter().collect(),
        (Some(folder), None) => old_script::excluded_hosts(&folder),
        (None, _) => Vec::new(),
    }
}

fn mark(state: &str) {
    _ = verdict_file().map(|path| fs::write(path.with_extension(STATE), state));
}

/// This launch has saved enough work to have been worth it.
pub fn note_progress() {
    match (folder(), tariff()) {
        (Some(folder), None) => old_script::note_progress(&folder),
        _ => mark(PROGRESS),
    }
}

/// The folder's run is not to pay for this launch.
pub fn note_exemption() {
    mark(EXEMPT);
}
