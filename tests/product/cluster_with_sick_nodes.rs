//! The batch scripts on a real three-node SLURM, with a node that is sick. Each job has one rank on each node.

use serde_json::json;

use crate::mini_slurm::{Cluster, linger, with_cluster};
use crate::support::*;

const JOB: &str = "slurm/job";
const REQUEUE: &str = "slurm/requeue";
/// A user's copy, which supervises its job itself.
const OLD_REQUEUE: &str = "tests/data/scripts-0.2.0/requeue";

/// A submitted job. Its name is that of its output folder, and starts the names of its other files.
struct Job<'a> {
    cluster: &'a Cluster,
    name: String,
    id: String,
}

impl<'a> Job<'a> {
    /// Each rank runs `before` and then the slow program. There, `$node` is the place of its node in the cluster, from 0.
    fn submit(cluster: &'a Cluster, name: &str, script: &str, before: &str) -> Self {
        let lines = format!(
            "case $SLURMD_NODENAME in *-n2) node=1 ;; *-n3) node=2 ;; *) node=0 ;; esac\n\
             echo $$ > {name}.pid-$node\n\
             echo $SLURMD_NODENAME >> {name}.starts-$node\n\
             {before}"
        );
        cluster.write_wrapper(&format!("{name}.sh"), &lines);
        let run = format!("plan.toml -o {name} --checkpoint-every 0.1s --stall-limit 24s");
        let arguments = format!("--nodes=3 --ntasks-per-node=1 \"$SOURCE/{script}.sbatch\" {run}");
        let id = cluster.submit_with(&format!("PVMC=./{name}.sh"), &arguments);
        Self { cluster, name: name.into(), id }
    }

    /// Submits a job that the test will disturb, and waits until it has saved some work.
    fn running(cluster: &'a Cluster, name: &str, script: &str, before: &str) -> Self {
        let job = Self::submit(cluster, name, script, &format!("{}\n{before}", linger(name)));
        cluster.site.wait_for_results(name);
        job
    }

    fn file(&self, kind: &str, node: u32) -> String {
        self.cluster.site.read(&format!("{}.{kind}-{node}", self.name))
    }

    fn host(&self, node: u32) -> String {
        self.file("starts", node).lines().next().unwrap().into()
    }

    /// How often a rank was started on each node.
    fn starts(&self) -> [usize; 3] {
        [0, 1, 2].map(|node| self.file("starts", node).lines().count())
    }

    fn signal(&self, node: u32, name: &str) {
        signal(self.file("pid", node).trim().parse().unwrap(), name);
    }

    /// Waits for the job's end, asserts its exit code and that it never went back into the queue, and returns its log.
    #[track_caller]
    fn ends_with(&self, exit_code: i32) -> String {
        self.ends_after_requeues(0, exit_code)
    }

    #[track_caller]
    fn ends_after_requeues(&self, requeues: u32, exit_code: i32) -> String {
        self.cluster.wait_for(&self.id);
        let log = self.cluster.log(&self.id);
        let record = self.cluster.record(&self.id);
        assert!(record.contains(&format!(" ExitCode={exit_code}:0")), "{}: {record}{log}", self.name);
        assert!(record.contains(&format!(" Restarts={requeues} ")), "{}: {record}{log}", self.name);
        self.cluster.site.assert_absent(&format!(".pvmc-job-{}", self.id));
        log
    }

    #[track_caller]
    fn ends_with_healthy_bytes(&self) -> String {
        let log = self.ends_with(0);
        assert_eq!(self.cluster.site.csv(&self.name), *UNINTERRUPTED, "{log}");
        log
    }

    /// Asserts that the job needed one more launch, without this node, and that the ledger says why.
    #[track_caller]
    fn goes_on_without(&self, node: u32) {
        let log = self.ends_with_healthy_bytes();
        let mut starts = [2; 3];
        starts[node as usize] = 1;
        assert_eq!(self.starts(), starts, "{log}");
        let launches = self.cluster.site.launches(&self.name);
        assert_eq!(launches[0]["suspect_hosts"], json!([self.host(node)]), "{log}");
        assert_eq!(launches[1]["hosts"], 2, "{log}");
        assert_eq!(launches[1]["slurm_job_id"], self.id, "{log}");
    }
}

fn signalled(cluster: &Cluster, node: u32, name: &str) {
    let job = Job::running(cluster, &format!("{name}-{node}"), JOB, "");
    job.signal(node, name);
    job.goes_on_without(node);
}

fn rounding_wrongly(cluster: &Cluster, node: u32) {
    let name = format!("rounding-{node}");
    let before = format!("[ $node != {node} ] || export MOCK_ROUND_UP_IF=$PWD/{name}.sick");
    let job = Job::running(cluster, &name, REQUEUE, &before);
    cluster.site.write(&format!("{name}.sick"), "");
    job.goes_on_without(node);
}

fn killed_early_in_every_start(cluster: &Cluster) {
    let job = Job::submit(cluster, "early", REQUEUE, "[ $node != 1 ] || (sleep 0.7; kill -KILL $$) &");
    let log = job.ends_with_healthy_bytes();
    // A death before MPI has started is forgiven once.
    assert!(matches!(job.starts(), [2, 1, 2] | [3, 2, 3]), "{:?}: {log}", job.starts());
}

fn stuck_before_mpi(cluster: &Cluster) {
    let job = Job::submit(cluster, "stuck", JOB, "[ $node != 0 ] || exec sleep 1000");
    let log = job.ends_with_healthy_bytes();
    assert_contains(&log, &format!("no word from rank 0 on {};", job.host(0)));
    assert_eq!(job.starts(), [1, 2, 2], "{log}");
}

fn one_crash_at_the_start(cluster: &Cluster) {
    let job =
        Job::submit(cluster, "once", JOB, "[ $node = 1 ] && mkdir once.crashed && sleep 1 && kill -SEGV $$");
    let log = job.ends_with_healthy_bytes();
    assert_eq!(job.starts(), [2, 2, 2], "{log}");
}

fn hanging_launcher(cluster: &Cluster) {
    let job = Job::running(cluster, "hanging", JOB, "");
    let launcher = cluster.run("pgrep -of '^[^ ]*srun .*[.]/hanging.sh plan'").exits(0).stdout;
    signal(launcher.trim().parse().unwrap(), "STOP");
    job.signal(2, "STOP");
    job.goes_on_without(2);
}

fn never_any_progress(cluster: &Cluster) {
    let job = Job::submit(cluster, "hopeless", REQUEUE, "sleep 1; kill -SEGV $$");
    let log = job.ends_with(1);
    assert_contains(&log, "three launches in a row made next to no progress. The last launch: it failed");
    assert_eq!(job.starts(), [3, 3, 3], "{log}");
}

fn alarm(cluster: &Cluster) {
    let job = Job::submit(cluster, "alarm", REQUEUE, "export PVMC_TEST_PANIC=weights");
    assert_contains(&job.ends_with(1), "the alarm ends this launch");
    assert_eq!(job.starts(), [1, 1, 1]);
}

/// The job is warned of its time limit before the stall limit has come.
fn frozen_before_a_requeue(cluster: &Cluster) {
    let job = Job::running(cluster, "remembered", REQUEUE, "");
    job.signal(1, "STOP");
    cluster.run(&format!("scancel --batch --signal=USR1 {}", job.id)).exits(0);
    let log = job.ends_after_requeues(1, 0);
    assert_eq!(job.starts(), [2, 1, 2], "{log}");
    assert_contains(&log, &format!("gave {} back to SLURM", job.host(1)));
    assert_eq!(cluster.site.csv("remembered"), *UNINTERRUPTED, "{log}");
}

fn signalled_just_after_a_stall(cluster: &Cluster) {
    let job = Job::running(cluster, "told", JOB, "");
    // While the supervisor cannot act, the stall and the signal both come.
    let supervisor: u32 = cluster.site.read(&format!("supervisor-{}", job.id)).trim().parse().unwrap();
    signal(supervisor, "STOP");
    job.signal(2, "STOP");
    wait_until("the stall", || cluster.log(&job.id).contains("so the job ends"));
    signal(supervisor, "USR1");
    signal(supervisor, "CONT");
    let log = job.ends_with(75);
    assert_eq!(job.starts(), [1, 1, 1], "{log}");
}

fn under_an_old_script(cluster: &Cluster) {
    let before = "[ -n \"$SLURM_RESTART_COUNT\" ] || [ $SLURM_STEP_NUM_TASKS = 3 ] || set -- \"$@\" --time-limit 0.01s";
    let job = Job::running(cluster, "old", OLD_REQUEUE, before);
    job.signal(2, "KILL");
    let log = job.ends_after_requeues(1, 0);
    assert_eq!(job.starts(), [3, 3, 2], "{log}");
    assert_eq!(cluster.site.launches("old")[0]["suspect_hosts"], json!([job.host(2)]), "{log}");
    assert_eq!(cluster.site.csv("old"), *UNINTERRUPTED, "{log}");
}

#[test]
fn a_job_goes_on_without_a_sick_node_or_gives_up_with_the_cause() {
    let cases: [fn(&Cluster); 15] = [
        frozen_before_a_requeue,
        signalled_just_after_a_stall,
        under_an_old_script,
        |cluster| signalled(cluster, 0, "STOP"),
        |cluster| signalled(cluster, 1, "STOP"),
        |cluster| signalled(cluster, 0, "KILL"),
        |cluster| signalled(cluster, 2, "KILL"),
        |cluster| rounding_wrongly(cluster, 0),
        |cluster| rounding_wrongly(cluster, 1),
        killed_early_in_every_start,
        stuck_before_mpi,
        one_crash_at_the_start,
        hanging_launcher,
        never_any_progress,
        alarm,
    ];
    if need_tool("pgrep") {
        with_cluster("NODES=3 KILL_WAIT=5", |cluster| in_parallel(cases, |case| case(cluster)));
    }
}
