//! A real SLURM for the tests. Several clusters can run at once, since with two nodes or more their jobs share no memory.

use jiff::civil::DateTime;

use crate::support::*;

/// A running `scripts/mini-slurm`, which stops when this is dropped.
pub struct Cluster {
    pub site: Site,
    home: tempfile::TempDir,
}

impl Cluster {
    fn start(settings: &str) -> Self {
        // Its sockets need a short, plain path.
        let home = tempfile::Builder::new().prefix("slurm").tempdir_in("/tmp").unwrap();
        let cluster = Self { site: Site::new(MIXED_PLAN), home };
        cluster.site.write("endless.toml", endless_plan());
        cluster.site.write("small.toml", job(6, "boost", 100_000));
        let start = format!("{settings} CPUS=32 \"$SOURCE/scripts/mini-slurm\" start {}", cluster.home());
        cluster.site.shell(&start).end().exits(0);
        cluster
    }

    /// The folder of the cluster's configuration and state.
    fn home(&self) -> String {
        self.home.path().join("c").display().to_string()
    }

    /// Runs a shell script whose SLURM commands reach this cluster.
    pub fn run(&self, script: &str) -> Outcome {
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

    /// Waits until a job has left the queue.
    pub fn wait_for(&self, job: &str) {
        self.run(&format!("while [ -n \"$(squeue -h -j {job})\" ]; do sleep 0.5; done")).exits(0);
    }

    /// The seconds that SLURM has recorded for each of a job's runs.
    pub fn recorded_seconds(&self, job: &str) -> Vec<f64> {
        let records = std::fs::read_to_string(format!("{}/log/jobs.txt", self.home())).unwrap();
        let duration = |record: &str| {
            let time = |key: &str| -> DateTime {
                record.split(' ').find_map(|field| field.strip_prefix(key)).unwrap().parse().unwrap()
            };
            time("EndTime=").duration_since(time("StartTime=")).as_secs_f64()
        };
        records.lines().filter(|record| record.starts_with(&format!("JobId={job} "))).map(duration).collect()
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
