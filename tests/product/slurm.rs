//! The scripts in `slurm/`, on a real two-node SLURM. One test, as only one cluster can run at a time.

use std::panic::resume_unwind;

use crate::support::*;

struct Cluster {
    site: Site,
    home: tempfile::TempDir,
}

impl Cluster {
    fn start() -> Self {
        // Its sockets need a short, plain path.
        let cluster = Self {
            site: Site::new(MIXED_PLAN),
            home: tempfile::Builder::new().prefix("slurm").tempdir_in("/tmp").unwrap(),
        };
        cluster
            .site
            .shell(&format!("NODES=2 CPUS=32 \"$SOURCE/scripts/mini-slurm\" start {}", cluster.home()))
            .end()
            .exits(0);
        cluster
    }

    fn home(&self) -> String {
        self.home.path().join("c").display().to_string()
    }

    fn run(&self, script: &str) -> Outcome {
        self.site.shell(&format!(". {}/env.sh; {script}", self.home())).end()
    }

    fn submit(&self, arguments: &str) -> String {
        self.run(&format!("sbatch --parsable {arguments}")).exits(0).stdout.trim().into()
    }

    fn wait_for(&self, job: &str) -> String {
        self.run(&format!("while [ -n \"$(squeue -h -j {job})\" ]; do sleep 0.5; done")).exits(0);
        self.site.read(&format!("slurm-{job}.out"))
    }

    fn cancelled_and_resubmitted(&self) {
        let arguments = "plan.toml --output cancelled --checkpoint-every 10ms";
        // Were this one to requeue itself, it would finish the plan.
        let first = self.submit(&format!("--ntasks-per-node=1 \"$SOURCE/slurm/requeue.sbatch\" {arguments}"));
        wait_until("the first results", || self.site.attempts("cancelled") > 0.0);
        self.run(&format!("scancel {first}")).exits(0);
        let log = self.wait_for(&first);
        assert!(log.contains(", and saved") && !log.contains("resuming"), "{log}");
        let second = self.submit(&format!("\"$SOURCE/slurm/job.sbatch\" {arguments}"));
        let log = self.wait_for(&second);
        assert_eq!(self.site.csv("cancelled"), *UNINTERRUPTED, "{log}");
        let provenance = &self.site.json("cancelled/results.json")["provenance"];
        assert!(
            provenance["ranks"] == 8 && provenance["slurm_job_ids"] == serde_json::json!([first, second]),
            "{provenance}"
        );
    }

    fn requeued(&self) {
        // The first start runs out of time, the second is pre-empted, and the third finishes.
        self.site.write(
            "impatient",
            format!(
                "#!/bin/sh\ncase ${{SLURM_RESTART_COUNT:-0}} in\n\
                 0) exec '{BINARY}' \"$@\" --time-limit 0.01s ;;\n\
                 1) exec '{BINARY}' \"$@\" --checkpoint-every 10ms ;;\n\
                 *) exec '{BINARY}' \"$@\" ;;\nesac\n"
            ),
        );
        let script = "--ntasks-per-node=1 \"$SOURCE/slurm/requeue.sbatch\" plan.toml --output requeued";
        let job = self
            .run(&format!("chmod +x impatient; PVMC=./impatient sbatch --parsable {script}"))
            .exits(0)
            .stdout;
        wait_until("the second start", || self.site.attempts("requeued") > 0.0);
        self.run(&format!("scontrol requeue {job}")).exits(0);
        let log = self.wait_for(job.trim());
        assert!(log.contains("the time limit") && log.matches(", and saved").count() == 2, "{log}");
        assert_eq!(self.site.csv("requeued"), *UNINTERRUPTED, "{log}");
    }

    fn array(&self) {
        self.site.write("my plan.toml", job(6, "boost", 100_000));
        let printed = self.run("\"$SOURCE/slurm/submit-array\" 'my plan.toml' 'an $array' 3").exits(0).stdout;
        let log = self.wait_for(printed.split_whitespace().last().unwrap());
        assert_eq!(self.site.attempts("an $array/merged"), 300_000.0, "{log}");
    }

    fn deadline(&self) {
        self.site.write("endless.toml", job(10, "hilhorst", "1e15"));
        let job =
            "--nodes=2 --time=1 --output=deadline.log --wrap 'sleep 46; mpirun -np 2 \"$PVMC\" endless.toml'";
        self.run(&format!("sbatch --wait {job}")).exits(75);
        let log = self.site.read("deadline.log");
        assert!(
            log.contains("stopped by the SLURM job's deadline")
                && self.site.attempts("results/endless") > 0.0,
            "{log}"
        );
    }

    fn mpich(&self) {
        let Some(binary) = variant("mpich") else { return };
        let script = "--ntasks-per-node=1 \"$SOURCE/slurm/job.sbatch\" plan.toml --output mpich";
        self.run(&format!("PVMC='{binary}' sbatch --wait --output=copies.log {script}")).exits(2);
        assert!(self.site.read("copies.log").contains("--mpi=pmi2"));
        self.run(&format!("PVMC='{binary}' PVMC_MPI=pmi2 sbatch --wait {script}")).exits(0);
        assert_eq!(self.site.csv("mpich"), *UNINTERRUPTED);
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.site.shell(&format!("\"$SOURCE/scripts/mini-slurm\" stop {}", self.home())).end();
    }
}

#[test]
fn every_script_works_on_two_nodes() {
    if !(need_mpi()
        && need_tool("slurmctld")
        && need(succeeds("[ $(id -u) = 0 ] && unshare -n true"), "root, for scripts/mini-slurm"))
    {
        return;
    }
    let cluster = Cluster::start();
    let cases = [
        Cluster::deadline,
        Cluster::requeued,
        Cluster::cancelled_and_resubmitted,
        Cluster::array,
        Cluster::mpich,
    ];
    std::thread::scope(|scope| {
        let cluster = &cluster;
        cases
            .map(|case| scope.spawn(move || case(cluster)))
            .into_iter()
            .for_each(|case| case.join().unwrap_or_else(|panic| resume_unwind(panic)));
    });
}
