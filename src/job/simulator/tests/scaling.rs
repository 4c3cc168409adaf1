//! How much of a large job's charge goes into sampling. `docs/reference/performance.md` quotes these figures.

use std::path::Path;

use super::examples::job;
use crate::job::plan::{Overrides, Plan};
use crate::job::runner::work::RowWork;
use crate::job::simulator::kernel;
use crate::monte_carlo::tally::Row;

const HOUR: f64 = 3600.0;
/// The longest sleep of a rank that waits for a message.
const HOP: f64 = 2e-3;
/// With that hop, a round of `full.toml` on two ranks then takes the 19 ms that were measured.
const SECONDS_PER_BYTE: f64 = 2.6e-8;
/// The start of MPI is taken to last this long for each doubling of the ranks.
const START_PER_LEVEL: f64 = 1.0;

fn supplied(name: &str, overrides: Overrides) -> Plan {
    Plan::load(&Path::new(env!("CARGO_MANIFEST_DIR")).join("configs").join(name), &overrides).unwrap()
}

fn full_plan(core_seconds: f64) -> Plan {
    let plan = supplied("full.toml", Overrides::default());
    let mut seconds = 0.0;
    for job in &plan.jobs {
        let row = Row::new(job.id, plan.seed, plan.groups, job.measures);
        seconds += job.goal().attempts as f64 * kernel::attempt_seconds(&RowWork::of(&row));
    }
    supplied("full.toml", Overrides { scale: Some(core_seconds / seconds), ..Overrides::default() })
}

fn budget_at_1600(core_seconds: f64) -> Plan {
    let mut plan = supplied(
        "allocation.toml",
        Overrides { core_hours: Some(core_seconds / HOUR), ..Overrides::default() },
    );
    plan.jobs.retain(|job| job.id.n == 1600);
    plan
}

/// Runs the plan that is made for an hour of so many cores. A tenth of the hosts run at half speed.
fn assert_efficient(hosts: usize, ranks_on_a_host: usize, plan_for: fn(f64) -> Plan) {
    let ranks = hosts * ranks_on_a_host;
    let plan = plan_for(HOUR * ranks as f64);
    let rows = plan.jobs.len();
    let mut history = job(hosts, ranks_on_a_host, plan);
    let cluster = &mut history.cluster;
    cluster.hop = HOP;
    cluster.seconds_per_byte = SECONDS_PER_BYTE;
    cluster.start = START_PER_LEVEL * (ranks as f64).log2();
    cluster.disk = 0.5;
    cluster.hosts.iter_mut().skip(5).step_by(10).for_each(|host| host.speed = 0.5);
    let campaign = history.run();
    let launch = campaign.launches[0].ends(0, &[]).takes(0.98 * HOUR..1.15 * HOUR);
    let share = campaign.run().core_seconds() / campaign.run().charged_core_seconds();
    let exchange = launch.longest_exchange;
    println!(
        "{rows} row(s) on {ranks} ranks: {:.1}% sampling, exchanges of up to {exchange:.2} s",
        100.0 * share
    );
    assert!(share >= 0.97, "{share}");
}

#[test]
fn on_up_to_1000_ranks_97_percent_of_the_charge_goes_into_sampling() {
    assert_efficient(8, 8, full_plan);
    assert_efficient(8, 8, budget_at_1600);
    assert_efficient(20, 50, budget_at_1600);
}

#[test]
#[ignore = "scripts/test --long runs it"]
fn at_length_on_up_to_10_000_ranks_97_percent_of_the_charge_goes_into_sampling() {
    assert_efficient(20, 50, full_plan);
    assert_efficient(100, 100, full_plan);
    assert_efficient(100, 100, budget_at_1600);
}
