//! A real SLURM for the tests. Several clusters can run at once, since with two nodes or more their jobs share no memory.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use jiff::civil::DateTime;

use crate::support::*;

/// A running `scripts/mini-slurm`, which stops when this is dropped.
pub struct Cluster {
    pub site: Site,
    home: tempfile::TempDir,
}

/// The threads of all clusters that are ready to run. Only they and simulated hosts are in other network namespaces.
fn runnable_in_clusters() -> usize {
    let namespace = |process: &Path| fs::read_link(process.join("ns/net")).ok();
    let own = namespace(Path::new("/proc/self"));
    let entries =
        |folder: PathBuf| fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let is_runnable =
        |thread: &PathBuf| fs::read_to_string(thread.join("stat")).is_ok_and(|stat| stat.contains(") R "));
    entries("/proc".into())
        .filter(|process| namespace(process) != own)
        .flat_map(|process| entries(process.join("task")))
        .filter(is_runnable)
        .count()
}

/// Lets jobs start only as fast as the machine gets through their starts.
/// MPI spins while it starts, so many starts at once slow each other down, and starve SLURM itself.
fn wait_for_a_turn() {
    const MOST_RUNNABLE: usize = 3;
    const LOOKS_IN_A_ROW: usize = 3;
    const LONGEST_WAIT: Duration = Duration::from_secs(15);
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock();
    let start = Instant::now();
    let mut quiet_looks = 0;
    while quiet_looks < LOOKS_IN_A_ROW && start.elapsed() < LONGEST_WAIT {
        std::thread::sleep(Duration::from_millis(150));
        quiet_looks = if runnable_in_clusters() <= MOST_RUNNABLE { quiet_looks + 1 } else { 0 };
    }
}

/// A line for a wrapper, for a job whose first launch the test will disturb. It makes that launch last for minutes.
/// SLURM's steps get their own share of a busy machine, and could otherwise end before the test has had its turn.
pub fn linger(output: &str) -> String {
    format!("[ -e {output}/results.json ] || export MOCK_LINGER=1")
}

#[derive(Debug, Default)]
pub struct Bill {
    pub core_seconds: f64,
    /// One for each time that the job was started.
    pub cpus_at_starts: Vec<f64>,
    pub cpus_at_the_end: f64,
}

impl Bill {
    /// The core-seconds by which the ledger may differ: 3%, or two seconds a job.
    pub fn margin(&self) -> f64 {
        (0.03 * self.core_seconds).max(2.0 * self.cpus_at_starts.iter().sum::<f64>())
    }
}

impl Cluster {
    fn start(settings: &str) -> Self {
        // Its sockets need a short, plain path.
        let home = tempfile::Builder::new().prefix("slurm").tempdir_in("/tmp").unwrap();
        let cluster = Self { site: Site::new(MIXED_PLAN), home };
        cluster.site.write("endless.toml", endless_plan());
        cluster.site.write("small.toml", job(6, "boost", 100_000));
        let start = format!("CPUS=32 {settings} \"$SOURCE/scripts/mini-slurm\" start {}", cluster.home());
        cluster.site.shell(&start).end().exits(0);
        cluster
    }

    /// The folder of the cluster's configuration and state.
    fn home(&self) -> String {
        self.home.path().join("c").display().to_string()
    }

    /// Runs a shell script whose SLURM commands reach this cluster.
    pub fn run(&self, script: &str) -> Outcome {
        if ["sbatch ", "submit-array", "srun --", "scontrol release"]
            .iter()
            .any(|start| script.contains(start))
        {
            wait_for_a_turn();
        }
        self.site.shell(&format!(". {}/env.sh; {script}", self.home())).end()
    }

    /// Submits a job, and returns its id.
    pub fn submit(&self, arguments: &str) -> String {
        self.submit_with("", arguments)
    }

    /// Submits a job with these variables in the environment of `sbatch`, and returns its id.
    pub fn submit_with(&self, variables: &str, arguments: &str) -> String {
        let printed = self.run(&format!("{variables} sbatch --parsable {arguments}")).exits(0).stdout;
        printed.trim().into()
    }

    pub fn write_executable(&self, name: &str, script: &str) {
        self.site.write(name, script);
        self.site.shell(&format!("chmod +x {name}")).end().exits(0);
    }

    /// Waits until a script prints these words. It is run seldom, since SLURM's commands are costly.
    pub fn wait_until_printed(&self, script: &str, words: &str) {
        wait_until(words, || {
            std::thread::sleep(Duration::from_millis(500));
            self.run(script).stdout.contains(words)
        });
    }

    /// Waits until a job has left the queue.
    pub fn wait_for(&self, job: &str) {
        // A question that times out is no answer.
        let has_left = format!("ids=$(squeue -h -o %F) && ! echo \"$ids\" | grep -qx {job}");
        // This gives up just before `wait_until` would, and says how things stand.
        let report = format!("scontrol show job {job}; squeue --steps; sinfo -R; tail slurm-{job}.out");
        let seconds = patience().as_secs() - 20;
        let wait = format!("timeout {seconds} sh -c 'until {has_left}; do sleep 1; done'");
        self.run(&format!("{wait} || {{ ({report}) >&2; exit 1; }}")).exits(0);
    }

    /// Writes a program for `PVMC`, whose ranks run these lines of bash, and then the slow program.
    /// The supervisor runs as it is, and leaves its process id and the time at which SLURM started its job.
    pub fn write_wrapper(&self, name: &str, lines: &str) {
        let wrapper = format!(
            "#!/bin/bash\n\
             if [ \"$1\" = supervise ]; then\n\
             echo $$ > supervisor-$SLURM_JOB_ID\n\
             env -u SLURM_CLUSTERS squeue -h -t all -j $SLURM_JOB_ID -o '%A %S' >> job-starts\n\
             exec \"$BINARY\" \"$@\"\n\
             fi\n\
             {lines}\n\
             exec \"$SLOW\" \"$@\"\n"
        );
        self.write_executable(name, &wrapper);
    }

    /// SLURM's own CPUs times elapsed time, for a job that was started through [`Self::write_wrapper`].
    pub fn bill(&self, job: &str) -> Bill {
        // Once a job has changed its size, the starts in SLURM's records are wrong.
        let starts = self.site.read("job-starts");
        let starts = starts.lines().filter_map(|line| line.strip_prefix(job)?.strip_prefix(' '));
        let mut starts = starts.map(|time| time.parse::<DateTime>().unwrap());
        let records = fs::read_to_string(format!("{}/log/jobs.txt", self.home())).unwrap();
        let mut bill = Bill::default();
        let mut resized_at = None;
        for record in records.lines().filter(|record| record.starts_with(&format!("JobId={job} "))) {
            let field = |key: &str| record.split(' ').find_map(|field| field.strip_prefix(key)).unwrap();
            let cpus: f64 = field("ProcCnt=").parse().unwrap();
            let end: DateTime = field("EndTime=").parse().unwrap();
            let start = resized_at.unwrap_or_else(|| {
                bill.cpus_at_starts.push(cpus);
                starts.next().unwrap()
            });
            bill.core_seconds += cpus * end.duration_since(start).as_secs_f64();
            bill.cpus_at_the_end = cpus;
            resized_at = (field("JobState=") == "RESIZING").then_some(end);
        }
        bill
    }

    /// What `scontrol` shows of a job.
    pub fn record(&self, job: &str) -> String {
        self.run(&format!("scontrol show job {job}")).exits(0).stdout
    }

    /// The name of the node at this place in the cluster, from 0.
    pub fn node(&self, place: usize) -> String {
        self.run("sinfo -h -N -o %N").exits(0).stdout.lines().nth(place).unwrap().into()
    }

    /// Kills a node's daemon and all that it has started, which leaves none of them the time to react.
    pub fn crash(&self, node: &str) {
        let pids = fs::read_to_string(format!("{}/pids", self.home())).unwrap();
        let daemon = pids.lines().find_map(|line| line.strip_prefix(&format!("slurmd-{node} "))).unwrap();
        let daemon = daemon.split(' ').next().unwrap();
        // Each node has a namespace for its host name, which only its own processes are in.
        let list = format!("pids=$(pgrep --ns {daemon} --nslist uts)");
        // Children go first. The kernel would wake those whose parent has died, and an `srun` would then end its step.
        let children_first = "$(ps -H -o pid= $pids | tac)";
        self.run(&format!("{list}; kill -s STOP $pids; {list}; kill -s KILL {children_first}"));
    }

    pub fn set_down(&self, node: &str) {
        self.run(&format!("scontrol update NodeName={node} State=DOWN Reason=test")).exits(0);
    }

    /// The log of a job that must have started.
    pub fn log(&self, job: &str) -> String {
        self.site.read(&format!("slurm-{job}.out"))
    }

    /// The log of a job, or nothing if it has not started.
    pub fn log_so_far(&self, job: &str) -> String {
        self.site.read_or_empty(&format!("slurm-{job}.out"))
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.site.shell(&format!("\"$SOURCE/scripts/mini-slurm\" stop {}", self.home())).end();
    }
}

/// Runs a test on a cluster of its own. It is skipped where none can start.
/// The settings are variables of `scripts/mini-slurm`.
pub fn with_cluster(settings: &str, test: impl FnOnce(&Cluster)) {
    if need_mpi()
        && need_tool("slurmctld")
        && need_tool("script")
        && need(succeeds("[ $(id -u) = 0 ] && unshare -n true"), "root, for scripts/mini-slurm")
    {
        test(&Cluster::start(settings));
    }
}
