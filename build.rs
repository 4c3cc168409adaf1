//! Finds the commit that results will name as their source.

use std::path::Path;
use std::process::Command;

fn from_git() -> Option<String> {
    // Without this test, git would describe a repository that merely contains the sources.
    Path::new(".git").exists().then_some(())?;
    println!("cargo::rerun-if-changed=src");
    if Path::new(".git/logs/HEAD").exists() {
        println!("cargo::rerun-if-changed=.git/logs/HEAD");
    }
    let output = Command::new("git")
        .args(["describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"])
        .output()
        .ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

fn from_package() -> Option<String> {
    let info = std::fs::read_to_string(".cargo_vcs_info.json").ok()?;
    let commit = info.split_once("\"sha1\"")?.1.split('"').nth(1)?;
    Some(format!("{commit}{}", if info.contains("\"dirty\": true") { "-dirty" } else { "" }))
}

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let commit = from_package().or_else(from_git).unwrap_or_else(|| "unknown".into());
    println!("cargo::rustc-env=PVMC_COMMIT={commit}");
}
