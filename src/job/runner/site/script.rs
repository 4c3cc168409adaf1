//! What a launch tells the batch script that started it, through the files that `docs/design.md` describes.
//!
//! The script names a file in `PVMC_VERDICT`. Without that variable, nothing here has any effect.
//! A file that cannot be written is no error: the script then goes by the launcher's exit code.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use crate::job::runner::decisions::verdict::{Sequel, Verdict};

/// The hosts to leave out, one a line.
const EXCLUDED: &str = "excluded";
/// The hosts that have crashed once, one a line.
const CRASHED: &str = "crashed";
/// It has a line for each launch since the last that made progress.
const FRUITLESS: &str = "fruitless";

fn verdict_file() -> Option<PathBuf> {
    std::env::var_os("PVMC_VERDICT").map(PathBuf::from)
}

pub fn is_listening() -> bool {
    verdict_file().is_some()
}

/// The folder that the script keeps for all launches of its job.
pub fn folder() -> Option<PathBuf> {
    Some(verdict_file()?.parent()?.to_owned())
}

fn read_list(name: &str) -> Vec<String> {
    let text = folder().and_then(|folder| fs::read_to_string(folder.join(name)).ok());
    text.unwrap_or_default().lines().map(String::from).collect()
}

fn extend_list(name: &str, hosts: &[String]) {
    let Some(folder) = folder() else { return };
    let lines: String = hosts.iter().map(|host| format!("{host}\n")).collect();
    let file = File::options().append(true).create(true).open(folder.join(name));
    _ = file.and_then(|mut file| file.write_all(lines.as_bytes()));
}

/// The file, if it is still empty. Only a launch's first verdict counts, and the script removes the file after the launch.
fn open_verdict(path: &Path) -> Option<File> {
    let file = File::options().append(true).open(path).ok()?;
    (file.metadata().ok()?.len() == 0).then_some(file)
}

/// Gives the launch's verdict, unless another rank has.
pub fn give(verdict: &Verdict) {
    let Some(mut file) = verdict_file().and_then(|path| open_verdict(&path)) else { return };
    // The lists are changed first, because the script acts as soon as it sees the line.
    let mut excluded = verdict.suspects.clone();
    if verdict.sequel() == Sequel::AgainAfterCrash {
        let crashed = read_list(CRASHED);
        excluded.retain(|host| crashed.contains(host));
        extend_list(CRASHED, &verdict.suspects);
    }
    let mut line = format!("{} end", verdict.exit_code());
    if verdict.sequel() != Sequel::End {
        extend_list(EXCLUDED, &excluded);
        line = format!("{} again {}", verdict.exit_code(), verdict.summary());
    }
    _ = file.write_all(format!("{}\n", line.replace(char::is_control, " ")).as_bytes());
}

/// The hosts that the job's earlier launches have left out.
pub fn excluded_hosts() -> Vec<String> {
    read_list(EXCLUDED)
}

/// This launch has saved enough work to have been worth it.
pub fn note_progress() {
    if let Some(folder) = folder() {
        _ = fs::write(folder.join(FRUITLESS), "");
    }
}
