//! A temporary folder in which the program is started.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use serde_json::Value;

use super::{BINARY, Outcome, Row, Running, SLOW, items, rows, signal, source, succeeds, wait_until};

/// The path of `mock.c` as a shared library, which is built at its first use.
static MOCK_LIBRARY: LazyLock<String> = LazyLock::new(|| {
    let library = format!("{}/mock.so", env!("CARGO_TARGET_TMPDIR"));
    let mut compiler = Command::new("cc");
    compiler
        .args(["-shared", "-fPIC", "-o", &library])
        .arg(source("tests/product/mock.c"))
        .args(["-ldl", "-lm"]);
    assert!(compiler.status().unwrap().success(), "cannot compile mock.c");
    library
});

/// Lets the MPI libraries start any number of ranks on this machine, even as root.
const MPI_SETTINGS: [(&str, &str); 6] = [
    ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
    ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
    ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
    ("OMPI_MCA_hwloc_base_binding_policy", "none"),
    // Open MPI would choose this anyway, after a search that takes a quarter of its start.
    ("OMPI_MCA_pml", "ob1"),
    ("UCX_TLS", "self,sm"),
];

/// A temporary working directory, with a `plan.toml`. Names of files and of output folders are relative to it.
pub struct Site {
    folder: tempfile::TempDir,
    /// How many commands have been started. It numbers their logs.
    commands: AtomicUsize,
}

/// Files. A missing one is a failure, unless the method says otherwise.
impl Site {
    pub fn new(plan: impl AsRef<[u8]>) -> Self {
        let site = Self { folder: tempfile::tempdir().unwrap(), commands: AtomicUsize::new(0) };
        site.write("plan.toml", plan);
        site
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Writes a file, and makes any folders that it needs.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    /// The bytes of a file that must exist.
    #[track_caller]
    pub fn bytes(&self, name: &str) -> Vec<u8> {
        match fs::read(self.path(name)) {
            Ok(bytes) => bytes,
            Err(error) => panic!("cannot read {name}: {error}"),
        }
    }

    /// The text of a file that must exist.
    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    /// The text of a file, or nothing if it does not exist yet. This is for polling, and for messages.
    #[track_caller]
    pub fn read_or_empty(&self, name: &str) -> String {
        match fs::read(self.path(name)) {
            // The writer may be in the middle of a character.
            Ok(bytes) => String::from_utf8_lossy(&bytes).into_owned(),
            Err(error) if error.kind() == ErrorKind::NotFound => String::new(),
            Err(error) => panic!("cannot read {name}: {error}"),
        }
    }

    #[track_caller]
    pub fn json(&self, name: &str) -> Value {
        serde_json::from_slice(&self.bytes(name)).unwrap()
    }

    #[track_caller]
    pub fn assert_exists(&self, name: &str) {
        assert!(self.path(name).exists(), "{name} is missing");
    }

    #[track_caller]
    pub fn assert_absent(&self, name: &str) {
        assert!(!self.path(name).exists(), "{name} should not exist");
    }
}

/// Output folders.
impl Site {
    /// The text of a folder's `results.csv`.
    #[track_caller]
    pub fn csv(&self, output: &str) -> String {
        self.read(&format!("{output}/results.csv"))
    }

    /// The rows of a folder's `results.csv`, of which there must be at least one.
    #[track_caller]
    pub fn rows(&self, output: &str) -> Vec<Row> {
        let rows = rows(&self.csv(output));
        assert!(!rows.is_empty(), "{output}/results.csv has no rows");
        rows
    }

    /// The first row of a folder's `results.csv`.
    #[track_caller]
    pub fn first_row(&self, output: &str) -> Row {
        self.rows(output).remove(0)
    }

    /// The attempts of all rows of a folder, which must have results.
    #[track_caller]
    pub fn attempts(&self, output: &str) -> f64 {
        total_attempts(&self.rows(output))
    }

    /// The attempts of all rows of a folder, or 0 if it has no results yet. This is for polling.
    pub fn attempts_so_far(&self, output: &str) -> f64 {
        total_attempts(&rows(&self.read_or_empty(&format!("{output}/results.csv"))))
    }

    /// Waits until a folder holds more than so many attempts.
    #[track_caller]
    pub fn wait_for_attempts_above(&self, output: &str, attempts: f64) {
        let what = format!("more than {attempts} attempts in {output}");
        wait_until(&what, || self.attempts_so_far(output) > attempts);
    }

    /// Waits until a folder holds any work.
    #[track_caller]
    pub fn wait_for_results(&self, output: &str) {
        self.wait_for_attempts_above(output, 0.0);
    }

    /// A folder's `results.json`.
    #[track_caller]
    pub fn results(&self, output: &str) -> Value {
        self.json(&format!("{output}/results.json"))
    }

    /// The `provenance` in a folder's `results.json`.
    #[track_caller]
    pub fn provenance(&self, output: &str) -> Value {
        self.results(output)["provenance"].take()
    }

    /// A folder's ledger.
    #[track_caller]
    pub fn launches(&self, output: &str) -> Vec<Value> {
        items(&self.results(output)["launches"]).to_vec()
    }

    /// Makes a folder's report, and returns its `analysis.json`.
    #[track_caller]
    pub fn analysis(&self, output: &str) -> Value {
        self.run(&format!("report {output}")).exits(0);
        self.json(&format!("{output}/analysis.json"))
    }

    /// Whether a job is in the middle of writing a file of this folder.
    pub fn is_being_written(&self, output: &str) -> bool {
        // A job stages its files in a subfolder of its own.
        let mut in_subfolders = entries(&self.path(output)).into_iter().flat_map(|entry| entries(&entry));
        in_subfolders.any(|file| file.extension().is_some_and(|ending| ending == "tmp"))
    }

    /// Stops a job with SIGSTOP, at a moment when it is not saving.
    pub fn pause_between_saves(&self, process: u32, output: &str) {
        wait_until("a pause between saves", || {
            signal(process, "CONT");
            signal(process, "STOP");
            !self.is_being_written(output)
        });
    }
}

/// Commands. Their arguments pass through the shell.
impl Site {
    /// Starts a shell script, in which `$PVMC` is the program, `$SLOW` is [`SLOW`], and `$SOURCE` is the checkout.
    pub fn shell(&self, script: &str) -> Running {
        let folder = self.path("");
        let mut command = Command::new("sh");
        command.args(["-c", script]).current_dir(&folder);
        command.env("PVMC", BINARY).env("SLOW", SLOW).env("SOURCE", source(""));
        // The script `slow` reads these two.
        command.env("BINARY", BINARY).env("MOCK_LIBRARY", &*MOCK_LIBRARY);
        command.envs(MPI_SETTINGS);
        // Open MPI's shared-memory files can collide between namespaces.
        command.env("OMPI_MCA_btl_vader_backing_directory", &folder).env("TMPDIR", &folder);

        let number = self.commands.fetch_add(1, Ordering::Relaxed);
        let stdout_file = self.path(&format!("command-{number}.out"));
        let stderr_file = self.path(&format!("command-{number}.err"));
        Running::start(command, stdout_file, stderr_file)
    }

    /// Starts the program, with no launcher.
    pub fn start(&self, arguments: &str) -> Running {
        self.shell(&format!("exec \"$PVMC\" {arguments}"))
    }

    /// Runs the program to its end, with no launcher.
    #[track_caller]
    pub fn run(&self, arguments: &str) -> Outcome {
        self.start(arguments).end()
    }

    /// Runs a command of the program that must succeed, and returns its stdout.
    #[track_caller]
    pub fn printed(&self, arguments: &str) -> String {
        self.run(arguments).exits(0).stdout
    }

    /// Runs a command of the program with `--format csv`. It must succeed, and print at least one row.
    #[track_caller]
    pub fn printed_rows(&self, arguments: &str) -> Vec<Row> {
        let rows = rows(&self.printed(&format!("{arguments} --format csv")));
        assert!(!rows.is_empty(), "`{arguments}` printed no rows");
        rows
    }

    /// Starts the program with these settings of `mock.c`.
    pub fn mocked(&self, settings: &str, arguments: &str) -> Running {
        self.shell(&format!("exec env LD_PRELOAD=\"$MOCK_LIBRARY\" {settings} \"$PVMC\" {arguments}"))
    }

    /// Starts a command that involves MPI. Launchers listen on every interface, so it gets only loopback where that is permitted.
    pub fn launch(&self, command: &str) -> Running {
        const ISOLATE: &str = "unshare -n sh -c 'ip link set lo up && exec \"$@\"' sh";
        static CAN_ISOLATE: LazyLock<bool> = LazyLock::new(|| succeeds(&format!("{ISOLATE} true")));
        let prefix = if *CAN_ISOLATE { ISOLATE } else { "" };
        self.shell(&format!("exec {prefix} {command}"))
    }

    /// Starts so many ranks of a program. Each leaves its process id for [`Site::rank`].
    pub fn launch_ranks(&self, launcher: &str, binary: &str, ranks: u32, arguments: &str) -> Running {
        let note = "echo $$ > rank-${OMPI_COMM_WORLD_RANK:-$PMI_RANK}; exec \"$@\"";
        self.launch(&format!("{launcher} -np {ranks} sh -c '{note}' sh '{binary}' {arguments}"))
    }

    /// Starts so many ranks of the program under Open MPI.
    pub fn mpirun(&self, ranks: u32, arguments: &str) -> Running {
        self.launch_ranks("mpirun", BINARY, ranks, arguments)
    }

    /// The process id of a rank that [`Site::launch_ranks`] started.
    #[track_caller]
    pub fn rank(&self, rank: u32) -> u32 {
        self.read(&format!("rank-{rank}")).trim().parse().unwrap()
    }
}

fn total_attempts(rows: &[Row]) -> f64 {
    rows.iter().map(|row| row.get("attempts")).sum()
}

/// What a folder holds. A plain file holds nothing, and nor does a folder that has just gone.
fn entries(folder: &Path) -> Vec<PathBuf> {
    let Ok(listing) = fs::read_dir(folder) else { return Vec::new() };
    listing.flatten().map(|entry| entry.path()).collect()
}
