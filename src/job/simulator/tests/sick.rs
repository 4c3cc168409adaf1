//! Hosts that answer, but hold the job up, and hosts that cannot be reached.

use super::examples::{job, on_host, work};
use crate::job::simulator::history::{Ailment, FOR_EVER};

#[test]
fn while_a_host_is_stopped_for_4_seconds_in_every_5_the_others_keep_their_speed() {
    for host in [1, 3] {
        let stutter = on_host(host, Ailment::Stutters { paused: 4.0, awake: 1.0 });
        // The work takes 1000 s at the speed of two sound hosts.
        job(3, 1, work(2000.0)).at(5.0, stutter).run().launches[0].ends(0, &[]).takes(900.0..1020.0);
    }
}

#[test]
fn a_host_that_keeps_pausing_for_longer_than_any_round_is_left_out() {
    for (host, name) in [(1, "h1"), (3, "h3")] {
        let stutter = on_host(host, Ailment::Stutters { paused: 40.0, awake: 5.0 });
        let campaign = job(3, 1, work(6000.0)).at(5.0, stutter).run();
        campaign.launches[0].ends(75, &[name]).takes(300.0..900.0).says("have held the job up");
    }
}

#[test]
fn a_host_that_all_but_stops_computing_is_left_out() {
    for (host, name) in [(1, "h1"), (3, "h3")] {
        let campaign = job(3, 1, work(600.0)).at(20.0, on_host(host, Ailment::Crawls { factor: 1e4 })).run();
        campaign.launches[0].ends(75, &[name]).takes(320.0..330.0).says("have held the job up");
    }
}

#[test]
fn a_pulled_cable_gives_one_suspect_and_ends_every_rank() {
    for (host, name) in [(1, "h1"), (2, "h2"), (3, "h3")] {
        let campaign = job(3, 2, work(600.0)).at(20.0, on_host(host, Ailment::IsUnplugged)).run();
        let launch = campaign.launches[0].ends(75, &[name]);
        assert!(launch.verdicts.iter().any(|given| !given.is_heard), "{:?}", launch.verdicts);
        // Rank 0 first waits for its disk, which it cannot reach either.
        assert!(launch.seconds < if host == 1 { 1250.0 } else { 335.0 }, "{}", launch.seconds);
        assert!(
            host == 1 || launch.warnings().iter().all(|line| !line.contains("on h1")),
            "{:?}",
            launch.warnings()
        );
    }
}

#[test]
fn of_10_000_ranks_none_hears_from_more_than_300_while_a_host_hangs() {
    let history = job(100, 100, work(1e5)).with_stall_limit(16.0);
    let campaign = history.at(3.0, on_host(38, Ailment::Freezes { seconds: FOR_EVER })).run();
    let sockets = campaign.launches[0].ends(75, &["h38"]).most_sockets;
    assert!(sockets <= 300, "{sockets}");
}
