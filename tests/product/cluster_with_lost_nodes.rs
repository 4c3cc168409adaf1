//! Jobs on a real SLURM that loses a node. Each needs a cluster of its own.

use serde_json::json;

use crate::mini_slurm::{Cluster, linger, with_cluster};
use crate::support::*;

/// Submits a job for three nodes, which is held in the queue.
fn submit(cluster: &Cluster, script: &str, output: &str) -> String {
    cluster.write_wrapper(&format!("{output}.sh"), &linger(output));
    let run = format!("plan.toml -o {output} --checkpoint-every 0.1s --stall-limit 24s");
    let arguments = format!("--hold --nodes=3 --ntasks-per-node=1 \"$SOURCE/slurm/{script}.sbatch\" {run}");
    cluster.submit_with(&format!("PVMC=./{output}.sh"), &arguments)
}

/// Starts held jobs together, and waits until each has saved some work and has its standbys.
fn start(cluster: &Cluster, jobs: &[String], outputs: &[&str]) {
    cluster.run(&format!("scontrol release {}", jobs.join(","))).exits(0);
    outputs.iter().for_each(|output| cluster.site.wait_for_results(output));
    // SLURM lists a step before its process has started. Only `srun` and this shell have the word that is left out.
    let count_standbys = "pgrep -af \" standby .*${PWD##*/}\" | grep -vc overlap";
    cluster.wait_until_printed(count_standbys, &(2 * jobs.len()).to_string());
}

#[test]
fn a_job_that_loses_its_first_node_ends_or_goes_back_into_the_queue() {
    if !need_tool("pgrep") {
        return;
    }
    with_cluster("NODES=4 KILL_WAIT=5", |cluster| {
        let first = cluster.node(0);
        let last = cluster.node(3);
        cluster.run(&format!("scontrol update NodeName={last} State=DRAIN Reason=spare")).exits(0);
        let jobs = [submit(cluster, "job", "ended"), submit(cluster, "requeue", "requeued")];
        start(cluster, &jobs, &["ended", "requeued"]);
        cluster.crash(&first);
        cluster.set_down(&first);
        cluster.run(&format!("scontrol update NodeName={last} State=RESUME")).exits(0);

        let said = format!("SLURM has taken {first}, on which the batch script ran, so the job");
        cluster.wait_for(&jobs[0]);
        assert_contains(&cluster.log(&jobs[0]), &format!("{said} ends"));
        assert_contains(&cluster.record(&jobs[0]), "JobState=CANCELLED");

        cluster.wait_for(&jobs[1]);
        let log = cluster.log(&jobs[1]);
        assert_contains(&log, &format!("{said} goes back into the queue"));
        assert_eq!(cluster.site.csv("requeued"), *UNINTERRUPTED, "{log}");
        assert_eq!(cluster.site.launches("requeued")[0]["suspect_hosts"], json!([first]), "{log}");
        cluster.site.assert_absent(&format!(".pvmc-job-{}", jobs[1]));
    });
}

#[test]
fn a_job_saves_names_the_node_and_goes_on_when_another_is_set_down() {
    if !need_tool("pgrep") {
        return;
    }
    with_cluster("NODES=3 KILL_WAIT=5", |cluster| {
        let job = submit(cluster, "job", "out");
        start(cluster, std::slice::from_ref(&job), &["out"]);
        let node = cluster.node(2);
        cluster.set_down(&node);
        cluster.wait_for(&job);
        let log = cluster.log(&job);
        assert_contains(&log, &format!("SLURM has taken {node} from the job, and now bills 2 CPUs"));
        assert_lacks(&log, "start more ranks");
        assert_eq!(cluster.site.csv("out"), *UNINTERRUPTED, "{log}");
        let launches = cluster.site.launches("out");
        assert_eq!(launches[0]["suspect_hosts"], json!([node]), "{log}");
        // Only a launch that has saved at its end has this.
        assert!(launches[0]["ended"].is_string(), "{log}");
    });
}

#[test]
fn ranks_are_placed_as_the_nodes_have_room() {
    with_cluster("NODES=3 CPUS=4 KILL_WAIT=5", |cluster| {
        cluster
            .write_wrapper("noting.sh", &format!("echo $$ >> pids-$SLURMD_NODENAME\n{}", linger("uneven")));
        let run = "plan.toml -o uneven --scale 2 --checkpoint-every 0.1s --stall-limit 24s";
        let job =
            cluster.submit_with("PVMC=./noting.sh", &format!("-N3 -n9 \"$SOURCE/slurm/job.sbatch\" {run}"));
        cluster.site.wait_for_results("uneven");
        let frozen = cluster.site.read(&format!("pids-{}", cluster.node(1)));
        assert_eq!(frozen.lines().count(), 4);
        frozen.lines().for_each(|pid| signal(pid.parse().unwrap(), "STOP"));
        cluster.wait_for(&job);
        let ranks: Vec<f64> =
            cluster.site.launches("uneven").iter().map(|launch| number(&launch["ranks"])).collect();
        assert_eq!(ranks, [9.0, 5.0], "{}", cluster.log(&job));
        assert_eq!(cluster.site.results("uneven")["complete"], true);

        for (options, ranks) in [("--ntasks=8", 8), ("--ntasks=9", 9), ("", 1)] {
            let output = format!("ranks-{ranks}");
            let script = format!("{options} \"$SOURCE/slurm/requeue.sbatch\" small.toml -o {output}");
            cluster.run(&format!("sbatch --wait {script}")).exits(0);
            assert_eq!(cluster.site.provenance(&output)["ranks"], ranks);
        }
    });
}
