//! The ledger against a real SLURM's own records of CPUs and elapsed time.

use crate::mini_slurm::{Bill, Cluster, with_cluster};
use crate::support::*;

/// A run of a budget. Its name is that of its output folder.
struct Spender<'a> {
    cluster: &'a Cluster,
    name: &'static str,
    /// In core-seconds.
    budget: f64,
}

impl Spender<'_> {
    /// Submits a script with these options, and the run with those. Each rank leaves its process id.
    fn submit(&self, script: &str, options: &str) -> String {
        let Self { cluster, name, budget } = self;
        cluster.write_wrapper(&format!("{name}.sh"), &format!("echo $$ > {name}.pid-$SLURM_PROCID"));
        cluster
            .site
            .write(&format!("{name}.toml"), "groups = 20\nsampler = 'squeeze'\n[[job]]\nn = [6, 100]");
        let run = format!("{name}.toml -o {name} --core-hours {} {options}", budget / 3600.0);
        cluster.submit_with(&format!("PVMC=./{name}.sh"), &format!("{script} {run}"))
    }

    /// Waits for the job's end, and asserts that its bill is in the ledger and has used the budget.
    #[track_caller]
    fn assert_billed(&self, job: &str) -> Bill {
        let Self { cluster, name, budget } = *self;
        cluster.wait_for(job);
        let log = cluster.log(job);
        let bill = cluster.bill(job);
        let launches = cluster.site.launches(name);
        let charged: f64 = launches.iter().map(|launch| number(&launch["charged_core_seconds"])).sum();
        let figures = format!("{name}: a budget of {budget}, a ledger of {charged:.1}, and {bill:?}");
        println!("{figures}");
        assert_eq!(cluster.site.results(name)["complete"], true, "{log}");
        assert!((charged - bill.core_seconds).abs() <= bill.margin(), "{figures}\n{log}");
        assert!(bill.core_seconds <= budget + bill.margin(), "{figures}\n{log}");
        assert!(charged >= 0.97 * budget - bill.cpus_at_the_end, "{figures}\n{log}");
        assert_lacks(&log, "the budget counts only");
        bill
    }

    /// Spends the budget on three nodes, of which the last freezes. Returns the bill and the log.
    fn with_a_sick_node(&self) -> (Bill, String) {
        let site = &self.cluster.site;
        let options = "--stall-limit 20s --checkpoint-every 0.1s";
        let job = self.submit(&format!("--nodes=3 --ntasks-per-node=1 {JOB}"), options);
        site.wait_for_results(self.name);
        signal(site.read(&format!("{}.pid-2", self.name)).trim().parse().unwrap(), "STOP");
        (self.assert_billed(&job), self.cluster.log(&job))
    }
}

const JOB: &str = "\"$SOURCE/slurm/job.sbatch\"";

fn on_shared_nodes_after_a_slow_start(cluster: &Cluster) {
    let script = read_source("slurm/job.sbatch").replacen("\n\n", "\nsleep 5\n", 1);
    cluster.site.write("sleepy.sbatch", script);
    let spender = Spender { cluster, name: "shared", budget: 120.0 };
    let bill = spender.assert_billed(&spender.submit("-N2 --ntasks-per-node=2 sleepy.sbatch", ""));
    assert_eq!(bill.cpus_at_starts, [4.0]);
}

fn over_three_requeues(cluster: &Cluster) {
    // The variable is set within the script, since `sbatch` here knows no other clusters.
    // Three short starts leave some of the budget, even on a busy machine.
    let lines = "\nexport SLURM_CLUSTERS=mini,other\n\
                 [ ${SLURM_RESTART_COUNT:-0} -ge 3 ] || set -- \"$@\" --time-limit 5s\n";
    cluster.site.write("clusters.sbatch", read_source("slurm/requeue.sbatch").replacen("\n\n", lines, 1));
    let spender = Spender { cluster, name: "requeued", budget: 120.0 };
    let job = spender.submit("-N2 --ntasks-per-node=1 clusters.sbatch", "");
    let bill = spender.assert_billed(&job);
    assert!(bill.cpus_at_starts.len() >= 4, "{bill:?}");
}

fn under_the_users_own_srun(cluster: &Cluster) {
    let run = "\"$SLOW\" own.toml -o own --core-hours 1 --threads 1 --time-limit 10s";
    cluster.site.write("own.toml", "groups = 20\nsampler = 'squeeze'\n[[job]]\nn = 6");
    let job = cluster.submit(&format!("--nodes=1 --ntasks=8 --wrap 'srun --mpi=pmix -n2 -c3 --exact {run}'"));
    cluster.wait_for(&job);
    assert_contains(&cluster.log(&job), "SLURM bills this job for 8 CPUs, but the budget counts only the 6");
    let launch = &cluster.site.launches("own")[0];
    assert_eq!((number(&launch["charged_core_seconds"]) / number(&launch["wall_seconds"])).round(), 6.0);
}

#[test]
fn the_ledger_is_the_bill_on_shared_nodes() {
    let cases: [fn(&Cluster); 4] = [
        on_shared_nodes_after_a_slow_start,
        |cluster| {
            let (bill, log) = Spender { cluster, name: "sick", budget: 150.0 }.with_a_sick_node();
            assert_eq!(bill.cpus_at_the_end, 2.0, "{log}");
        },
        over_three_requeues,
        under_the_users_own_srun,
    ];
    with_cluster("NODES=3 KILL_WAIT=5", |cluster| in_parallel(cases, |case| case(cluster)));
}

fn on_a_whole_node(cluster: &Cluster) {
    let spender = Spender { cluster, name: "whole", budget: 320.0 };
    let job = spender.submit(&format!("--exclusive --nodes=1 --ntasks-per-node=2 {JOB}"), "");
    assert_eq!(spender.assert_billed(&job).cpus_at_starts, [8.0]);
}

fn with_idle_hardware_threads(cluster: &Cluster) {
    let spender = Spender { cluster, name: "threads", budget: 160.0 };
    let job = spender.submit(&format!("--hint=nomultithread -N2 --ntasks-per-node=1 {JOB}"), "");
    assert_eq!(spender.assert_billed(&job).cpus_at_starts, [4.0]);
}

#[test]
fn the_ledger_is_the_bill_on_whole_nodes_and_cores_that_cannot_be_given_back() {
    let cases: [fn(&Cluster); 3] = [on_a_whole_node, with_idle_hardware_threads, |cluster| {
        let spender = Spender { cluster, name: "sick", budget: 330.0 };
        let (bill, log) = spender.with_a_sick_node();
        assert_eq!(bill.cpus_at_the_end, 6.0, "{log}");
        assert_contains(&log, "which SLURM does not take back");
    }];
    with_cluster("NODES=4 CPUS=8 THREADS=2 MAY_SHRINK=no KILL_WAIT=5", |cluster| {
        in_parallel(cases, |case| case(cluster))
    });
}
