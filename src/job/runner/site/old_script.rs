//! What a launch tells a batch script of version 0.2.0, which supervises its job itself. Users keep copies of those.
//!
//! The script reads one line from the file that it names in `PVMC_VERDICT`, and three lists from the same folder.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use crate::job::runner::decisions::verdict::{Sequel, Verdict};

/// The hosts to leave out, one a line.
const EXCLUDED: &str = "excluded";
/// The hosts that have crashed once, one a line.
const CRASHED: &str = "crashed";
/// It has a line for each launch since the last that made progress.
const FRUITLESS: &str = "fruitless";

fn read_list(path: &Path) -> Vec<String> {
    fs::read_to_string(path).unwrap_or_default().lines().map(String::from).collect()
}

fn extend_list(path: &Path, hosts: &[String]) {
    let lines: String = hosts.iter().map(|host| format!("{host}\n")).collect();
    let file = File::options().append(true).create(true).open(path);
    _ = file.and_then(|mut file| file.write_all(lines.as_bytes()));
}

/// Brings the lists up to date, and returns the line: the exit code, and then `end`, or `again` and the cause.
pub fn prepare(folder: &Path, verdict: &Verdict) -> String {
    if verdict.sequel() == Sequel::End {
        return format!("{} end", verdict.exit_code());
    }
    let mut excluded = verdict.suspects.clone();
    if verdict.sequel() == Sequel::AgainAfterCrash {
        let crashed = read_list(&folder.join(CRASHED));
        excluded.retain(|host| crashed.contains(host));
        extend_list(&folder.join(CRASHED), &verdict.suspects);
    }
    extend_list(&folder.join(EXCLUDED), &excluded);
    format!("{} again {}", verdict.exit_code(), verdict.summary()).replace(char::is_control, " ")
}

pub fn excluded_hosts(folder: &Path) -> Vec<String> {
    read_list(&folder.join(EXCLUDED))
}

pub fn note_progress(folder: &Path) {
    _ = fs::write(folder.join(FRUITLESS), "");
}
