//! Finds the commit that results will name as their source, and where the MPI library will be.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

/// All that the program is built from.
const SOURCES: [&str; 5] = ["src", "data", "build.rs", "Cargo.toml", "Cargo.lock"];
/// With either of these set, the `mpi` crate does not ask the compiler wrapper.
const BEFORE_THE_WRAPPER: [&str; 2] = ["MPI_PKG_CONFIG", "CRAY_MPICH_DIR"];

/// What a command prints, if it succeeds.
fn output_of(command: &mut Command) -> Option<String> {
    let output = command.output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

/// A commit that changes none of the sources causes no rebuild: the one that is named still holds this very program.
fn commit_from_git() -> Option<String> {
    // Without this test, git would describe a repository that merely contains the sources.
    if !Path::new(".git").exists() {
        return None;
    }
    let commit = output_of(Command::new("git").args(["rev-parse", "HEAD"]))?;
    let status = ["--no-optional-locks", "status", "--porcelain", "--"];
    let changes = output_of(Command::new("git").args(status).args(SOURCES))?;
    if changes.is_empty() {
        return Some(commit);
    }
    // The next commit may give these sources a name.
    if Path::new(".git/logs/HEAD").exists() {
        println!("cargo::rerun-if-changed=.git/logs/HEAD");
    }
    Some(commit + "-dirty")
}

fn commit_from_package() -> Option<String> {
    let info = std::fs::read_to_string(".cargo_vcs_info.json").ok()?;
    let (_, after_key) = info.split_once("\"sha1\"")?;
    let commit = after_key.split('"').nth(1)?;
    let suffix = if info.contains("\"dirty\": true") { "-dirty" } else { "" };
    Some(format!("{commit}{suffix}"))
}

/// `git archive` fills in the commit here, as `.gitattributes` asks it to.
fn commit_from_archive() -> Option<String> {
    let commit = "$Format:%H$";
    (!commit.starts_with('$')).then(|| commit.into())
}

/// Adds a file, or all the files in a folder, to a checksum. Hidden files are an editor's, and are left out.
fn add_to_checksum(path: &Path, checksum: &mut crc32fast::Hasher) {
    let Ok(entries) = path.read_dir() else {
        return checksum.update(&std::fs::read(path).unwrap_or_default());
    };
    let visible = entries.flatten().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let mut paths: Vec<PathBuf> = visible.map(|entry| entry.path()).collect();
    paths.sort();
    for path in paths {
        add_to_checksum(&path, checksum);
    }
}

/// Tells apart builds that name the same commit, or none. Packaging rewrites the manifest, so that is left out.
fn checksum_of_sources() -> u32 {
    let mut checksum = crc32fast::Hasher::new();
    for folder in ["src", "data"] {
        add_to_checksum(Path::new(folder), &mut checksum);
    }
    checksum.finalize()
}

/// The command that MPI's compiler wrapper would run, if the `mpi` crate takes its library from there.
/// It warns where the crate passes over the wrapper, and so may link another library than the user meant.
fn ask_mpi_wrapper() -> Option<String> {
    let chosen = env::var("MPICC").ok();
    if let Some(winner) = BEFORE_THE_WRAPPER.iter().find(|name| env::var_os(name).is_some()) {
        if let Some(wrapper) = chosen {
            warn_of_library(&format!(
                "{winner} is set, and wins over MPICC={wrapper}; unset it to use that wrapper"
            ));
        }
        return None;
    }
    let wrapper = chosen.unwrap_or("mpicc".into());
    let shown = output_of(Command::new(&wrapper).arg("-show"));
    if shown.is_none() {
        warn_of_library(&format!(
            "`{wrapper} -show` fails, so the MPI library is whichever pkg-config finds"
        ));
    }
    shown
}

fn warn_of_library(problem: &str) {
    println!("cargo::warning={problem}. `pvmc-mpi --version` names the library that is used");
}

/// The words of a compiler's command that it passes on to the linker.
fn linker_arguments(words: &[String]) -> Vec<&str> {
    let mut arguments = Vec::new();
    let mut words = words.iter().map(String::as_str);
    while let Some(word) = words.next() {
        if let Some(list) = word.strip_prefix("-Wl,") {
            arguments.extend(list.split(','));
        } else if word == "-Xlinker" {
            arguments.extend(words.next());
        }
    }
    arguments
}

/// The run-time search path that the wrapper would link in, which the `mpi` crate leaves out.
/// Without it the program cannot start where a module sets no `LD_LIBRARY_PATH`, as under Spack.
fn rpath_arguments(command: &str) -> Vec<String> {
    let words = shell_words::split(command).unwrap_or_default();
    let mut arguments = linker_arguments(&words).into_iter();
    let mut kept = Vec::new();
    while let Some(argument) = arguments.next() {
        let holds_a_folder = ["-rpath=", "--rpath=", "-R/"].iter().any(|start| argument.starts_with(start));
        if ["-rpath", "--rpath", "-R"].contains(&argument) {
            kept.extend(arguments.next().map(|folder| format!("-rpath={folder}")));
        } else if holds_a_folder || ["--enable-new-dtags", "--disable-new-dtags"].contains(&argument) {
            kept.push(argument.to_owned());
        }
    }
    kept
}

fn main() {
    // Cargo would rebuild every time for a file that is missing.
    for source in SOURCES.iter().filter(|source| Path::new(source).exists()) {
        println!("cargo::rerun-if-changed={source}");
    }
    if env::var_os("CARGO_FEATURE_MPI").is_some()
        && let Some(command) = ask_mpi_wrapper()
    {
        for argument in rpath_arguments(&command) {
            println!("cargo::rustc-link-arg=-Wl,{argument}");
        }
    }
    let commit = commit_from_package().or_else(commit_from_git).or_else(commit_from_archive);
    println!("cargo::rustc-env=PVMC_COMMIT={}", commit.as_deref().unwrap_or("unknown"));
    println!("cargo::rustc-env=PVMC_SOURCES={:08x}", checksum_of_sources());
}
