//! The scripts in `slurm/`, on a real two-node SLURM. Only one cluster can run at a time.

use std::sync::Mutex;
use std::time::Duration;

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
        cluster.site.write("endless.toml", job(10, "hilhorst", "1e15"));
        cluster.site.write("small.toml", job(6, "boost", 100_000));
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
        self.log(job)
    }

    fn cancelled_and_resubmitted(&self) {
        let arguments = "plan.toml --output cancelled --checkpoint-every 10ms";
        // Were this one to requeue itself, it would finish the plan.
        let first = self.submit(&format!(
            "--export=ALL,PVMC=\"$SLOW\" --ntasks-per-node=1 \"$SOURCE/slurm/requeue.sbatch\" {arguments}"
        ));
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
                 1) exec '{SLOW}' \"$@\" --checkpoint-every 10ms ;;\n\
                 *) exec '{BINARY}' \"$@\" ;;\nesac\n"
            ),
        );
        let script = "--ntasks-per-node=1 \"$SOURCE/slurm/requeue.sbatch\" plan.toml --output requeued";
        let job = self
            .run(&format!("chmod +x impatient; SQUEUE_STATES=PD SQUEUE_PARTITION=other PVMC=./impatient sbatch --parsable {script}"))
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
        let job =
            "--nodes=2 --time=1 --output=deadline.log --wrap 'sleep 46; mpirun -np 2 \"$SLOW\" endless.toml'";
        self.run(&format!("SQUEUE_STATES=PD sbatch --wait {job}")).exits(75);
        let log = self.site.read("deadline.log");
        assert!(
            log.contains("stopped by the SLURM job's deadline")
                && self.site.attempts("results/endless") > 0.0,
            "{log}"
        );
    }

    /// A job of a minute whose run starts with 20 s left, and so plans to stop after 15.
    fn start_late(&self, output: &str) -> String {
        let wrap =
            format!("sleep 40; exec \"$SLOW\" endless.toml -o {output} --threads 1 --checkpoint-every 0.2s");
        let job = self.submit(&format!("--time=1 --wrap '{wrap}'"));
        wait_until("the deadline to be known", || self.log(&job).contains("the SLURM job ends in"));
        job
    }

    fn log(&self, job: &str) -> String {
        self.site.read(&format!("slurm-{job}.out"))
    }

    fn goes_on_until_cancelled(&self, job: &str, output: &str) {
        for _ in 0..3 {
            let before = self.site.attempts(output);
            wait_until("more work", || {
                self.site.attempts(output) > before || self.log(job).contains("stopped by")
            });
        }
        self.run(&format!("scancel {job}")).exits(0);
        let log = self.wait_for(job);
        assert!(log.contains("stopped by SIGTERM"), "{log}");
    }

    fn suspended(&self) {
        let job = self.start_late("suspended");
        self.run(&format!("scontrol suspend {job} && sleep 22 && scontrol resume {job}")).exits(0);
        self.goes_on_until_cancelled(&job, "suspended");
    }

    fn extended(&self) {
        let job = self.start_late("extended");
        self.run(&format!("scontrol update JobId={job} TimeLimit=10")).exits(0);
        std::thread::sleep(Duration::from_secs(20));
        assert!(self.log(&job).contains("ends in 9 min"), "{}", self.log(&job));
        self.goes_on_until_cancelled(&job, "extended");
    }

    /// A plain run, a plain batch job and an MPI job, all started from the shell of `srun --pty`.
    fn interactive(&self) {
        for (plugin, tasks) in [("none", 4), ("pmi2", 4), ("pmix", 4), ("pmi2", 1)] {
            let name = format!("{plugin}-{tasks}");
            let typed = format!(
                "exec > {name}.log 2>&1\n\
                 \"$PVMC\" small.toml -o {name}/plain\n\
                 sbatch --wait -o {name}.batch --wrap 'exec \"$PVMC\" small.toml -o {name}/batch'\n\
                 sbatch --wait -o {name}.mpi -n2 -N2 --ntasks-per-node=1 \"$SOURCE/slurm/job.sbatch\" small.toml -o {name}/mpi\n\
                 exit\n"
            );
            self.site.write(&format!("{name}.typed"), typed.replace('\n', "; ") + "\n");
            let shell = format!("srun --mpi={plugin} -N1 -n{tasks} --pty bash --norc");
            let keyboard = format!("cat {name}.typed; until [ -s {name}.mpi ]; do sleep 0.2; done");
            self.run(&format!("({keyboard}) | script -qec '{shell}' /dev/null"));
            let logs = ["log", "batch", "mpi"].map(|kind| self.site.read(&format!("{name}.{kind}"))).concat();
            for (run, ranks) in [("plain", 1), ("batch", 1), ("mpi", 2)] {
                assert_eq!(self.site.attempts(&format!("{name}/{run}")), 100_000.0, "{name}/{run}: {logs}");
                assert_eq!(
                    self.site.json(&format!("{name}/{run}/results.json"))["provenance"]["ranks"],
                    ranks
                );
            }
        }
        let direct = "srun --mpi=pmix -N1 -n3 --pty \"$PVMC\" small.toml -o direct";
        self.run(&format!(
            "until [ -s direct/results.csv ]; do sleep 0.2; done | script -qec '{direct}' /dev/null"
        ));
        assert_eq!(self.site.json("direct/results.json")["provenance"]["ranks"], 3);
    }

    /// Tasks in containers that hide SLURM's processes from them.
    fn contained(&self) {
        let task = "unshare --pid --fork --mount-proc \"$PVMC\" small.toml -o";
        let nested = format!("srun --overlap --mpi=pmix -n2 --kill-on-bad-exit {task} contained");
        let typed = format!(
            "OMPI_MCA_btl=self,tcp OMPI_MCA_btl_tcp_if_include=lo timeout 100 {nested} > contained.log 2>&1; {task} typed > typed.log 2>&1; touch left; exit\n"
        );
        self.site.write("contained.typed", typed);
        let keyboard = "cat contained.typed; until [ -e left ]; do sleep 0.2; done";
        self.run(&format!(
            "({keyboard}) | script -qec 'srun --mpi=pmix -N1 -n2 --pty bash --norc' /dev/null"
        ));
        let log = self.site.read("contained.log");
        assert!(log.contains("on 2 rank(s)") && self.site.attempts("contained") == 100_000.0, "{log}");
        assert!(
            self.site.read("typed.log").contains("cannot be told from"),
            "{}",
            self.site.read("typed.log")
        );
    }

    fn cpus_per_task(&self) {
        self.site.write(
            "counting",
            format!("#!/bin/sh\necho step has $SLURM_CPUS_ON_NODE\nexec '{BINARY}' \"$@\"\n"),
        );
        let script =
            "--ntasks-per-node=1 --cpus-per-task=2 \"$SOURCE/slurm/job.sbatch\" small.toml -o threaded";
        self.run(&format!("chmod +x counting; PVMC=./counting sbatch --wait -o threaded.log {script}"))
            .exits(0);
        let log = self.site.read("threaded.log");
        assert!(
            log.contains("step has 2")
                && log.contains("2 rank(s) of 2 thread(s)")
                && !log.contains("granted"),
            "{log}"
        );
        self.run("sbatch --wait -o idle.log -N2 --ntasks-per-node=1 --wrap '\"$PVMC\" small.toml -o idle'")
            .exits(0);
        assert!(self.site.read("idle.log").contains("only 1 of the 2 CPUs"));
    }

    /// The last task has the array's own id. It must requeue itself, and leave its running sibling alone.
    fn requeued_in_an_array(&self) {
        self.site.write(
            "task",
            "#!/bin/sh\necho >> starts-$SLURM_ARRAY_TASK_ID\n\
             if [ $SLURM_ARRAY_TASK_ID = 1 ]; then until [ -e again ]; do sleep 0.2; done\n\
             elif [ ${SLURM_RESTART_COUNT:-0} = 0 ]; then until [ -e starts-1 ]; do sleep 0.2; done; exit 75\n\
             else touch again; fi\n",
        );
        let script = "--array=1-2 -N1 --ntasks-per-node=1 \"$SOURCE/slurm/requeue.sbatch\"";
        let job = self.run(&format!("chmod +x task; PVMC=./task sbatch --parsable {script}")).exits(0).stdout;
        self.wait_for(job.trim());
        assert_eq!([1, 2].map(|task| self.site.read(&format!("starts-{task}")).len()), [1, 2]);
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

fn with_cluster(test: impl FnOnce(&Cluster)) {
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock();
    if need_mpi()
        && need_tool("slurmctld")
        && need_tool("script")
        && need(succeeds("[ $(id -u) = 0 ] && unshare -n true"), "root, for scripts/mini-slurm")
    {
        test(&Cluster::start());
    }
}

#[test]
#[ignore = "scripts/test-installs makes the build for this"]
fn an_mpich_build_works_on_two_nodes() {
    with_cluster(Cluster::mpich);
}

#[test]
fn every_script_works_on_two_nodes() {
    let cases = [
        Cluster::deadline,
        Cluster::requeued,
        Cluster::cancelled_and_resubmitted,
        Cluster::array,
        Cluster::suspended,
        Cluster::extended,
        Cluster::interactive,
        Cluster::contained,
        Cluster::cpus_per_task,
        Cluster::requeued_in_an_array,
    ];
    with_cluster(|cluster| in_parallel(cases, |case| case(cluster)));
}
