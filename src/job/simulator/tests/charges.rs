//! What a launch is charged.

use super::examples::{budget, job, on_host, work};
use crate::job::simulator::campaign::Campaign;
use crate::job::simulator::history::{Ailment, FOR_EVER, Fault};

/// The seconds for which the ledger charges a launch.
fn wall_seconds(campaign: &Campaign, launch: usize) -> f64 {
    campaign.run().launches[launch].wall_seconds.unwrap()
}

#[test]
fn a_pause_of_rank_0_alone_is_charged_and_one_of_the_whole_job_is_free() {
    let seconds = |fault: Fault| wall_seconds(&job(3, 1, work(36.0)).at(5.0, fault).run(), 0);
    let alone = seconds(on_host(1, Ailment::Freezes { seconds: 50.0 }));
    assert!((60.0..65.0).contains(&alone), "{alone}");
    let together = seconds(Fault::Suspended { seconds: 50.0 });
    assert!((12.0..14.0).contains(&together), "{together}");
}

#[test]
fn the_wait_before_an_abort_is_charged() {
    for host in [1, 3] {
        let history = job(3, 1, work(600.0)).at(5.0, on_host(host, Ailment::Freezes { seconds: FOR_EVER }));
        let seconds = wall_seconds(&history.at(12.0, Fault::Signalled { rank: None }).run(), 0);
        assert!((31.0..35.0).contains(&seconds), "{seconds}");
    }
}

#[test]
fn a_kill_is_charged_up_to_its_moment_and_not_only_to_the_last_checkpoint() {
    let seconds = wall_seconds(&job(2, 1, work(600.0)).at(125.0, Fault::Killed).run(), 0);
    assert!((123.5..125.0).contains(&seconds), "{seconds}");
}

#[test]
fn the_wait_for_a_dead_jobs_mark_is_charged_and_shown_in_a_refusal() {
    // Rank 0 is left out before it has saved any work, so the next launch finds the mark of another host.
    let history = job(3, 1, budget(80.0, &[6, 100])).with_stall_limit(16.0);
    let campaign = history.at(2.0, on_host(1, Ailment::Freezes { seconds: FOR_EVER })).run();
    campaign.launches[1].ends(2, &[]).says("0.0222 core-hours, of which 0.0179 are spent and 0.0114 go into");
    assert!(wall_seconds(&campaign, 1) > 19.5, "{:?}", campaign.run().launches);
}

#[test]
fn a_launch_is_charged_no_more_cores_than_it_can_run_on() {
    let mut history = job(1, 2, budget(36.0, &[6, 100]));
    history.cluster.hosts[0].threads = 8;
    let campaign = history.run();
    campaign.launches[0].ends(0, &[]).takes(17.5..19.0);
    assert!(campaign.run().core_seconds() > 30.0, "{}", campaign.run().core_seconds());
}
