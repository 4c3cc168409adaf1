//! What a test needs from the machine, and skipping it where that is missing.

use std::env;
use std::fs::File;
use std::io::Write;

use super::succeeds;

/// Whether `scripts/test --long` was asked for.
pub fn long_tests() -> bool {
    env::var_os("PVMC_LONG_TESTS").is_some()
}

fn announce_skip(what: &str) {
    let test = std::thread::current().name().unwrap_or("").to_owned();
    // The test harness would swallow `eprintln!`.
    std::io::stderr().write_all(format!("SKIPPED {test}: needs {what}\n").as_bytes()).unwrap();
    // `scripts/test` sums this file up at its end.
    if let Some(list) = env::var_os("PVMC_SKIPPED") {
        let mut list = File::options().create(true).append(true).open(list).unwrap();
        list.write_all(format!("{what}\t{test}\n").as_bytes()).unwrap();
    }
}

/// Returns `present`. What is missing is a loud skip, and a failure in CI.
pub fn need(present: bool, what: &str) -> bool {
    if !present {
        assert!(env::var_os("CI").is_none(), "{what} is missing");
        announce_skip(what);
    }
    present
}

/// Whether a command is on the path. See [`need`] for what happens if it is not.
pub fn need_tool(tool: &str) -> bool {
    need(succeeds(&format!("command -v {tool}")), tool)
}

/// Whether the program can run under `mpirun`. See [`need`] for what happens if it cannot.
pub fn need_mpi() -> bool {
    need(cfg!(feature = "mpi"), "the mpi feature") && need_tool("mpirun")
}

/// Whether a test may mount a file system to fill. See [`need`] for what happens if it may not.
pub fn need_small_disk() -> bool {
    need(succeeds("unshare -m mount -t tmpfs none /tmp"), "the right to mount a small file system")
}

/// The path of a build that `scripts/test-installs` makes: `mpich`, `plain` or `extended`.
pub fn variant(name: &str) -> Option<String> {
    if name == "mpich" && env::var_os("PVMC_MPICH_IS_BROKEN").is_some() {
        announce_skip("an MPICH whose own mpirun can start it");
        return None;
    }
    let path = env::var(format!("PVMC_{}_BINARY", name.to_uppercase())).ok();
    need(path.is_some(), &format!("the {name} build, which scripts/test-installs makes"));
    path
}

/// Makes a function of a launcher and a program into two tests: one for Open MPI, and one for MPICH.
#[macro_export]
macro_rules! under_both_libraries {
    ($test:ident) => {
        mod $test {
            use $crate::support::*;

            #[test]
            fn open_mpi() {
                if need_mpi() {
                    super::$test("mpirun", BINARY);
                }
            }

            #[test]
            #[ignore = "scripts/test-installs makes the build for this"]
            fn mpich() {
                if let Some(binary) = variant("mpich") {
                    super::$test("mpirun.mpich", &binary);
                }
            }
        }
    };
}
