//! The guides to clusters and to sick nodes, followed on a real SLURM.

use crate::manual_examples::{Checked, PREAMBLE, follow, furnish, run_here, substituted};
use crate::manual_output::Attempts;
use crate::mini_slurm::{Cluster, with_cluster};
use crate::support::*;

/// Sends a job's tables to another file than its log, since `srun` mixes the two in no fixed order.
const LOG_APART: (&str, &str) = ("--output=", "--output=/dev/null --error=");

/// Runs an example. If it submits a job, this calls `meanwhile`, and then waits for that job.
fn run_on(cluster: &Cluster, script: &str, meanwhile: impl Fn()) -> Outcome {
    if script.starts_with("mpirun") {
        return run_here(&cluster.site, script);
    }
    let outcome = cluster.run(&format!("{PREAMBLE}\n{script}"));
    if outcome.stdout.to_lowercase().starts_with("submitted") {
        meanwhile();
        cluster.wait_for(outcome.stdout.split_whitespace().last().unwrap());
    }
    outcome
}

/// The job spends the page's budget, but mostly asleep, and on only the three rows that the page shows.
fn the_recipe(cluster: &Cluster) {
    let site = &cluster.site;
    let plan = site.read("configs/allocation.toml");
    let all_rows = plan.lines().find(|line| line.starts_with("n = ")).unwrap();
    let fewer_rows = (all_rows, "n = [3, 4, 1600]");
    site.write("configs/allocation.toml", substituted(&plan, &[fewer_rows]));
    let smaller = [
        LOG_APART,
        fewer_rows,
        ("41 rows", "3 rows"),
        ("41 of 41", "3 of 3"),
        ("sbatch --nodes=2", "PVMC=\"$SLOW\" sbatch --nodes=2"),
    ];
    let page = substituted(&read_source("docs/guide/clusters.md"), &smaller);

    let checked = follow(site, &page, Attempts::Budgeted, |script| run_on(cluster, script, || {}));
    assert_eq!(checked, Checked { run: 10, compared: 8, lines_not_run: 2 });
    site.assert_exists("results/mine/report.html");
    site.assert_exists("results/array/merged/report.html");
    assert_eq!(site.provenance("results/quick")["ranks"], 2);
}

/// The job is smaller and mostly asleep, and it saves often, so that the test sees at once that it has begun.
fn the_frozen_node(cluster: &Cluster) {
    let site = &cluster.site;
    cluster.write_wrapper("noting", "echo $$ > sick-rank-$SLURM_PROCID");
    let host = site.shell("hostname -s").end().exits(0).stdout;
    let host = host.trim();
    let changes = [
        LOG_APART,
        ("--scale 4", "--scale 0.5 --checkpoint-every 0.1s"),
        ("sbatch --nodes=3", "PVMC=./noting sbatch --nodes=3"),
        ("node-n", &format!("{host}-n")),
        ("on node,", &format!("on {host},")),
    ];
    let page = substituted(&read_source("docs/guide/sick-nodes.md"), &changes);

    let freeze = || {
        site.wait_for_results("results/sick");
        signal(site.read("sick-rank-2").trim().parse().unwrap(), "STOP");
    };
    let checked = follow(site, &page, Attempts::Fixed, |script| run_on(cluster, script, freeze));
    assert_eq!(checked, Checked { run: 3, compared: 2, lines_not_run: 0 });
}

#[test]
fn the_guides_to_clusters_and_to_sick_nodes() {
    let pages: [fn(&Cluster); 2] = [the_recipe, the_frozen_node];
    with_cluster("NODES=3 KILL_WAIT=5", |cluster| {
        furnish(&cluster.site, BINARY);
        in_parallel(pages, |page| page(cluster));
    });
}
