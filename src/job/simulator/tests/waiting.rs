//! How long a job waits, and for whom.

use super::examples::{job, on_host, work};
use crate::job::runner::decisions::verdict::Cause;
use crate::job::simulator::history::{Ailment, DiskState, FOR_EVER, Fault};

const HANGS: Ailment = Ailment::Freezes { seconds: FOR_EVER };

#[test]
fn a_frozen_host_is_named_after_10_seconds_and_left_out_at_the_stall_limit() {
    let campaign = job(3, 2, work(600.0)).at(20.0, on_host(3, HANGS)).run();
    let [first, second] = &campaign.launches[..] else { panic!("not two launches") };
    first
        .ends(75, &["h3"])
        .takes(319.0..323.0)
        .says("no word from ranks 4, 5 on h3 for 10 s; the job is waiting");
    first.says("no word from ranks 4, 5 on h3 for 300 s, so the job ends");
    assert_eq!(second.ends(0, &[]).hosts, 2);
    assert_eq!(campaign.run().launches[0].suspect_hosts, Some(vec!["h3".into()]));
}

#[test]
fn when_the_host_of_rank_0_freezes_a_rank_on_another_names_it() {
    for hosts in [2, 3] {
        let campaign = job(hosts, 2, work(600.0)).at(20.0, on_host(1, HANGS)).run();
        campaign.launches[0].ends(75, &["h1"]).takes(319.0..326.0).says("on h1 for 302 s, so the job ends");
        assert_eq!(campaign.run().launches[0].suspect_hosts, Some(vec!["h1".into()]));
    }
}

#[test]
fn a_host_that_is_stuck_before_mpi_starts_brings_a_warning_and_then_the_end() {
    for (host, name) in [(1, "h1"), (3, "h3")] {
        let campaign = job(3, 2, work(6.0)).at(0.3, on_host(host, HANGS)).run();
        campaign.launches[0].ends(75, &[name]).takes(300.0..302.0).says("after 32 s; the job is waiting");
    }
}

#[test]
fn a_suspension_and_a_slow_disk_raise_no_alarm() {
    let slow_disk = Fault::Disk { seconds: FOR_EVER, state: DiskState::Slow { errand: 22.0 } };
    for (seconds, fault) in [(5.0, Fault::Suspended { seconds: 1000.0 }), (0.0, slow_disk)] {
        let campaign = job(3, 1, work(3000.0)).with_stall_limit(16.0).at(seconds, fault).run();
        assert_eq!(campaign.launches[0].ends(0, &[]).warnings(), [""; 0]);
    }
}

#[test]
fn a_disk_that_does_not_answer_for_ten_minutes_ends_the_launch() {
    let hanging = Fault::Disk { seconds: 10.0, state: DiskState::Slow { errand: 5000.0 } };
    let campaign = job(3, 1, work(30.0)).at(0.0, hanging).run();
    campaign.launches[0].ends(1, &[]).takes(600.0..603.0).says("the disk has not answered for 600 s");
}

#[test]
fn a_host_that_is_paused_most_of_the_time_is_named_as_slow() {
    for (paused, awake) in [(0.45, 0.05), (1.8, 0.2)] {
        let campaign = job(3, 1, work(60.0)).at(2.0, on_host(2, Ailment::Stutters { paused, awake })).run();
        campaign.launches[0].ends(0, &[]).says("is slow").says("h2 is slow");
        assert_eq!(campaign.run().launches[0].slow_hosts, Some(vec!["h2".into()]));
    }
}

#[test]
fn a_stalled_host_is_named_and_holds_a_job_that_is_to_stop_for_less_than_30_seconds() {
    for (host, name) in [(1, "h1"), (3, "h3")] {
        let stalled = job(3, 1, work(600.0)).at(5.0, on_host(host, HANGS));
        let timed = stalled.clone().with(|stage| stage.time_limit = 12.0);
        for history in [timed, stalled.at(12.0, Fault::Signalled { rank: None })] {
            history.run().launches[0]
                .ends(75, &[name])
                .takes(32.0..42.0)
                .says("in the 20 s that a job has to end");
        }
    }
}

#[test]
fn a_launch_stops_before_its_job_does_and_a_suspension_counts_against_neither_limit() {
    let suspended = job(2, 1, work(600.0)).at(10.0, Fault::Suspended { seconds: 500.0 });
    let in_a_job = suspended.clone().with(|stage| stage.job_limit = 60.0).run();
    in_a_job.launches[0].ends(75, &[]).takes(53.0..56.0).says("stopped by the SLURM job's deadline");
    let timed = suspended.with(|stage| stage.time_limit = 40.0).run();
    assert_eq!(
        timed.launches[0].takes(40.0..41.5).verdict().unwrap().cause,
        Cause::OutOfTime("the time limit")
    );
}

#[test]
fn threads_that_share_cores_get_one_warning() {
    let mut history = job(1, 4, work(60.0));
    history.cluster.hosts[0].cores = 1;
    history.run().launches[0].ends(0, &[]).says("the share of sampling is 0.2");
}
