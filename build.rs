//! Finds the commit that results will name as their source, and where the MPI library will be.

use std::path::Path;
use std::process::Command;

/// All that the program is built from.
const SOURCES: [&str; 5] = ["src", "data", "build.rs", "Cargo.toml", "Cargo.lock"];

fn git(arguments: &[&str]) -> Option<String> {
    let output = Command::new("git").args(arguments).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

/// A commit that changes none of the sources causes no rebuild: the one that is named still holds this very program.
fn from_git() -> Option<String> {
    // Without this test, git would describe a repository that merely contains the sources.
    Path::new(".git").exists().then_some(())?;
    for source in SOURCES {
        println!("cargo::rerun-if-changed={source}");
    }
    let commit = git(&["rev-parse", "HEAD"])?;
    if git(&[&["--no-optional-locks", "status", "--porcelain", "--"], &SOURCES[..]].concat())?.is_empty() {
        return Some(commit);
    }
    // The next commit may give these sources a name.
    if Path::new(".git/logs/HEAD").exists() {
        println!("cargo::rerun-if-changed=.git/logs/HEAD");
    }
    Some(commit + "-dirty")
}

fn from_package() -> Option<String> {
    let info = std::fs::read_to_string(".cargo_vcs_info.json").ok()?;
    let commit = info.split_once("\"sha1\"")?.1.split('"').nth(1)?;
    Some(format!("{commit}{}", if info.contains("\"dirty\": true") { "-dirty" } else { "" }))
}

/// The run-time search path that `mpicc` would link in, which the `mpi` crate leaves out.
/// Without it the program cannot start where a module sets no `LD_LIBRARY_PATH`, as under Spack.
fn mpi_rpath_arguments() -> Option<Vec<String>> {
    std::env::var_os("CARGO_FEATURE_MPI")?;
    // With either of these, the `mpi` crate does not ask the wrapper.
    ["MPI_PKG_CONFIG", "CRAY_MPICH_DIR"].iter().all(|name| std::env::var_os(name).is_none()).then_some(())?;
    let shown =
        Command::new(std::env::var_os("MPICC").unwrap_or("mpicc".into())).arg("-show").output().ok()?;
    let words = shell_words::split(&String::from_utf8_lossy(&shown.stdout)).ok()?;
    let (mut words, mut for_linker) = (words.iter(), Vec::new());
    while let Some(word) = words.next() {
        match word.strip_prefix("-Wl,") {
            Some(list) => for_linker.extend(list.split(',')),
            None if word == "-Xlinker" => for_linker.extend(words.next().map(String::as_str)),
            None => {}
        }
    }
    let (mut for_linker, mut kept) = (for_linker.into_iter(), Vec::new());
    while let Some(word) = for_linker.next() {
        if ["-rpath", "--rpath", "-R"].contains(&word) {
            kept.extend(for_linker.next().map(|folder| format!("-rpath={folder}")));
        } else if ["-rpath=", "--rpath=", "-R/"].iter().any(|start| word.starts_with(start))
            || word.ends_with("able-new-dtags")
        {
            kept.push(word.to_owned());
        }
    }
    Some(kept)
}

fn main() {
    for argument in mpi_rpath_arguments().unwrap_or_default() {
        println!("cargo::rustc-link-arg=-Wl,{argument}");
    }
    println!("cargo::rerun-if-changed=build.rs");
    let commit = from_package().or_else(from_git).unwrap_or_else(|| "unknown".into());
    println!("cargo::rustc-env=PVMC_COMMIT={commit}");
}
