//! Starting the program, and reading what it writes. The benchmark uses this too.

use std::collections::HashMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};
use std::{env, fs};

use serde_json::Value;

pub const BINARY: &str = env!("CARGO_BIN_EXE_pvmc-mpi");

/// A script that runs the program slowly.
pub const SLOW: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/product/slow");

static MOCK_LIBRARY: LazyLock<String> = LazyLock::new(|| {
    let (code, library) =
        (source("tests/product/mock.c"), format!("{}/mock.so", env!("CARGO_TARGET_TMPDIR")));
    let built = Command::new("cc").args(["-shared", "-fPIC", "-o", &library]).arg(code).arg("-ldl").status();
    assert!(built.unwrap().success());
    library
});

pub fn source(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn long_tests() -> bool {
    env::var_os("PVMC_LONG_TESTS").is_some()
}

fn announce_skip(what: &str) {
    // The test harness would swallow `eprintln!`.
    let line = format!("SKIPPED {}: needs {what}\n", std::thread::current().name().unwrap_or(""));
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}

/// What is missing is a loud skip, and a failure in CI.
pub fn need(present: bool, what: &str) -> bool {
    assert!(present || env::var_os("CI").is_none(), "{what} is missing");
    if !present {
        announce_skip(what);
    }
    present
}

pub fn succeeds(script: &str) -> bool {
    Command::new("sh").args(["-c", script]).output().is_ok_and(|output| output.status.success())
}

pub fn need_tool(tool: &str) -> bool {
    need(succeeds(&format!("command -v {tool}")), tool)
}

pub fn need_mpi() -> bool {
    need(cfg!(feature = "mpi"), "the mpi feature") && need_tool("mpirun")
}

/// A build that `scripts/test-installs` makes: `mpich`, `plain` or `extended`.
pub fn variant(name: &str) -> Option<String> {
    if name == "mpich" && env::var_os("PVMC_MPICH_IS_BROKEN").is_some() {
        announce_skip("an MPICH whose own mpirun can start it");
        return None;
    }
    let path = env::var(format!("PVMC_{}_BINARY", name.to_uppercase())).ok();
    need(path.is_some(), &format!("the {name} build, which scripts/test-installs makes"))
        .then(|| path.unwrap())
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

pub struct Outcome {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(
            self.stderr.contains(words) && !self.stderr.contains("panicked"),
            "no {words:?} in:\n{}",
            self.stderr
        );
        self
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !done() {
        assert!(
            start.elapsed().as_secs() < if long_tests() { 900 } else { 240 },
            "gave up waiting for {what}"
        );
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub fn signal(process: u32, name: &str) {
    assert!(succeeds(&format!("kill -s {name} {process}")));
}

/// Runs cases that mostly wait, all at once.
pub fn in_parallel<T: Send>(cases: impl IntoIterator<Item = T>, test: impl Fn(T) + Sync) {
    std::thread::scope(|scope| {
        let threads: Vec<_> = cases.into_iter().map(|case| scope.spawn(|| test(case))).collect();
        threads
            .into_iter()
            .for_each(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
    });
}

pub struct Running {
    pub child: Child,
    logs: [PathBuf; 2],
}

impl Running {
    #[track_caller]
    pub fn end(mut self) -> Outcome {
        wait_until("the program to end", || self.child.try_wait().unwrap().is_some());
        let [stdout, stderr] = [0, 1].map(|log| fs::read_to_string(&self.logs[log]).unwrap());
        Outcome { code: self.child.wait().unwrap().code(), stdout, stderr }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if self.child.try_wait().unwrap().is_none() {
            succeeds(&format!("kill {0}; kill -s CONT {0}", self.child.id()));
        }
    }
}

/// A temporary working directory, with a `plan.toml`.
pub struct Site {
    folder: tempfile::TempDir,
    commands: AtomicUsize,
}

impl Site {
    pub fn new(plan: impl AsRef<[u8]>) -> Self {
        let site = Self { folder: tempfile::tempdir().unwrap(), commands: AtomicUsize::new(0) };
        site.write("plan.toml", plan);
        site
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_slice(&self.bytes(name)).unwrap()
    }

    #[track_caller]
    pub fn csv(&self, output: &str) -> String {
        String::from_utf8(self.bytes(&format!("{output}/results.csv"))).unwrap()
    }

    pub fn rows(&self, output: &str) -> Vec<Row> {
        rows(&self.read(&format!("{output}/results.csv")))
    }

    pub fn analysis(&self, output: &str) -> Value {
        self.run(&format!("report {output}")).exits(0);
        self.json(&format!("{output}/analysis.json"))
    }

    /// Starts a shell script, in which `$PVMC` is the program, `$SLOW` is [`SLOW`], and `$SOURCE` is the checkout.
    pub fn shell(&self, script: &str) -> Running {
        let number = self.commands.fetch_add(1, Ordering::Relaxed);
        let logs = ["out", "err"].map(|kind| self.path(&format!("command-{number}.{kind}")));
        let mut command = Command::new("sh");
        command.args(["-c", script]).current_dir(self.path("")).env("PVMC", BINARY).env("SOURCE", source(""));
        command.env("SLOW", SLOW).env("BINARY", BINARY).env("MOCK_LIBRARY", &*MOCK_LIBRARY);
        for setting in ["ALLOW_RUN_AS_ROOT", "ALLOW_RUN_AS_ROOT_CONFIRM", "MCA_rmaps_base_oversubscribe"] {
            command.env(format!("OMPI_{setting}"), "1");
        }
        command.env("OMPI_MCA_hwloc_base_binding_policy", "none").env("UCX_TLS", "self,sm");
        // Open MPI's shared-memory files can collide between namespaces.
        command.env("OMPI_MCA_btl_vader_backing_directory", self.path("")).env("TMPDIR", self.path(""));
        let [stdout, stderr] = logs.clone().map(|log| fs::File::create(log).unwrap());
        Running { child: command.stdin(Stdio::null()).stdout(stdout).stderr(stderr).spawn().unwrap(), logs }
    }

    pub fn start(&self, arguments: &str) -> Running {
        self.shell(&format!("exec \"$PVMC\" {arguments}"))
    }

    #[track_caller]
    pub fn run(&self, arguments: &str) -> Outcome {
        self.start(arguments).end()
    }

    /// Starts the program with these settings of `mock.c`.
    pub fn mocked(&self, settings: &str, arguments: &str) -> Running {
        self.shell(&format!("exec env LD_PRELOAD=\"$MOCK_LIBRARY\" {settings} \"$PVMC\" {arguments}"))
    }

    /// Launchers listen on every interface, so they get only loopback where that is permitted.
    pub fn launch(&self, command: &str) -> Running {
        const ISOLATE: &str = "unshare -n sh -c 'ip link set lo up && exec \"$@\"' sh";
        static CAN_ISOLATE: LazyLock<bool> = LazyLock::new(|| succeeds(&format!("{ISOLATE} true")));
        self.shell(&format!("exec {} {command}", if *CAN_ISOLATE { ISOLATE } else { "" }))
    }

    /// Each rank leaves its process id for [`Site::rank`].
    pub fn launch_ranks(&self, launcher: &str, binary: &str, ranks: u32, arguments: &str) -> Running {
        let note = "echo $$ > rank-${OMPI_COMM_WORLD_RANK:-$PMI_RANK}; exec \"$@\"";
        self.launch(&format!("{launcher} -np {ranks} sh -c '{note}' sh '{binary}' {arguments}"))
    }

    pub fn mpirun(&self, ranks: u32, arguments: &str) -> Running {
        self.launch_ranks("mpirun", BINARY, ranks, arguments)
    }

    pub fn rank(&self, rank: u32) -> u32 {
        self.read(&format!("rank-{rank}")).trim().parse().unwrap()
    }

    /// Whether a job is in the middle of writing a file of this folder.
    pub fn is_being_written(&self, output: &str) -> bool {
        let entries = |folder: PathBuf| fs::read_dir(folder).into_iter().flatten().flatten();
        let is_staged = |file: fs::DirEntry| file.path().extension().is_some_and(|ending| ending == "tmp");
        entries(self.path(output)).any(|entry| entries(entry.path()).any(is_staged))
    }

    /// Stops a job with SIGSTOP, at a moment when it is not saving.
    pub fn pause_between_saves(&self, process: u32, output: &str) {
        wait_until("a pause between saves", || {
            signal(process, "CONT");
            signal(process, "STOP");
            !self.is_being_written(output)
        });
    }

    pub fn attempts(&self, output: &str) -> f64 {
        self.rows(output).iter().map(|row| row.get("attempts")).sum()
    }
}

pub struct Row(pub HashMap<String, String>);

impl Row {
    /// NaN for an empty cell.
    pub fn get(&self, column: &str) -> f64 {
        self.0[column].parse().unwrap_or(f64::NAN)
    }

    pub fn sd(&self, column: &str) -> f64 {
        self.get(&format!("{column}_sd"))
    }

    pub fn relative_error(&self, column: &str) -> f64 {
        self.sd(column) / self.get(column)
    }

    pub fn sigmas_from(&self, other: &Self, column: &str) -> f64 {
        (self.get(column) - other.get(column)) / self.sd(column).hypot(other.sd(column))
    }

    /// The error of an exact value is at least a thousand times smaller than that of any run.
    pub fn sigmas_from_exact(&self, exact: &Self, column: &str) -> f64 {
        assert_eq!(self.0["n"], exact.0["n"]);
        (self.get(column) - exact.get(column)) / self.sd(column)
    }
}

pub fn rows(csv: &str) -> Vec<Row> {
    csv::Reader::from_reader(csv.as_bytes()).deserialize().map(|row| Row(row.unwrap())).collect()
}

pub fn exact(sides: &str) -> Vec<Row> {
    rows(&Site::new("").run(&format!("exact {sides} --format csv")).exits(0).stdout)
}

/// Two core-hours of `boost`, which owe nothing to `squeeze` or to the shipped record.
pub fn record() -> Vec<Row> {
    rows(&fs::read_to_string(source("tests/data/boost-record.csv")).unwrap())
}

pub fn items(list: &Value) -> &[Value] {
    list.as_array().unwrap()
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

pub fn job(n: impl std::fmt::Display, sampler: &str, attempts: impl std::fmt::Display) -> String {
    format!("[[job]]\nn = {n}\nsampler = \"{sampler}\"\nattempts = {attempts}\n")
}

/// Settings of `mock.c` for three nodes: one with the right time, and two whose clocks are ten minutes off.
pub const NODES: [&str; 3] = ["", "MOCK_NODE=early MOCK_CLOCK=600", "MOCK_NODE=late MOCK_CLOCK=-600"];

pub const SAMPLERS: [&str; 3] = ["hilhorst", "boost", "squeeze"];

/// Every kind of row, most with several layers of whole blocks and one of short ones, in about two core-seconds.
pub const MIXED_PLAN: &str = "seed = 5
groups = 20
[[job]]
n = [3, 7, 40]
attempts = 1_000_003
[[job]]
n = [5, 30]
sampler = 'boost'
attempts = 600_011
[[job]]
n = 100
sampler = 'boost'
target_error = 2.7e-4
[[job]]
n = 6
sampler = 'squeeze'
target_error = 9e-5
laws = true
[[job]]
n = 300
sampler = 'squeeze'
attempts = 22_003
[[job]]
n = 12
attempts = 3_001
shells = 2
";

/// The results of [`MIXED_PLAN`], run alone and never stopped.
pub static UNINTERRUPTED: LazyLock<String> = LazyLock::new(|| {
    let site = Site::new(MIXED_PLAN);
    site.run("plan.toml --output out --threads 1").exits(0);
    site.csv("out")
});

/// The numbers agree to `tolerance`, and their errors nearly so.
#[track_caller]
pub fn assert_close(found: &str, expected: &str, tolerance: f64) {
    let (found, expected) = (rows(found), rows(expected));
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(&expected) {
        for (column, text) in &expected.0 {
            let allowed = if column.ends_with("_sd") { 1e5 * tolerance } else { tolerance };
            let close = (found.get(column) / expected.get(column) - 1.0).abs() <= allowed;
            assert!(
                close || found.0[column] == *text,
                "{column} in {:?}: {} is not {text}",
                expected.0,
                found.0[column]
            );
        }
    }
}
