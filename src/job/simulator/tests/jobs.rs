//! Supervised jobs, and chains of them.

use super::examples::{budget, job, on_host, work};
use crate::job::runner::decisions::notice::Notice;
use crate::job::simulator::campaign::Campaign;
use crate::job::simulator::history::{
    Ailment, Extension, FOR_EVER, Fault, History, Onset, Scheduler, Trouble,
};

const REQUEUEING: Scheduler = Scheduler {
    requeues: true,
    takes_hosts_back: true,
    cpus_per_core: 1,
    prolog: 5.0,
    srun: 0.5,
    answer: 0.05,
    noticing: 300.0,
    causes_deaths: false,
};
const FREEZES: Ailment = Ailment::Freezes { seconds: FOR_EVER };

impl History {
    fn under(self, scheduler: Scheduler) -> Self {
        Self { scheduler: Some(scheduler), ..self }
    }
}

impl Campaign {
    fn bill(&self) -> f64 {
        self.jobs.iter().map(|job| job.bill).sum()
    }

    fn hosts_of_launches(&self) -> Vec<usize> {
        self.launches.iter().map(|launch| launch.hosts).collect()
    }

    #[track_caller]
    fn assert_billed(&self, budget: f64) {
        assert!((0.97 * budget..=budget).contains(&self.bill()), "{} of {budget}", self.bill());
    }
}

#[test]
fn a_chain_of_jobs_on_whole_nodes_is_billed_its_budget() {
    let mut history = job(2, 2, budget(16.0 * 1000.0, &[6, 100])).with(|stage| stage.job_limit = 300.0);
    history.stages = vec![history.stages[0].clone(); 4];
    let campaign = history.under(Scheduler { cpus_per_core: 4, ..REQUEUEING }).run();
    assert_eq!(campaign.jobs.len(), 4);
    campaign.assert_billed(16_000.0);
    assert!(campaign.run().core_seconds() > 0.9 * 4000.0, "{}", campaign.run().core_seconds());
}

#[test]
fn a_sick_host_is_given_back_or_else_paid_for() {
    let history = job(3, 1, budget(3000.0, &[6, 100])).at(10.0, on_host(3, FREEZES));
    let [given_back, kept] = [true, false]
        .map(|takes_hosts_back| history.clone().under(Scheduler { takes_hosts_back, ..REQUEUEING }).run());
    for campaign in [&given_back, &kept] {
        assert_eq!(campaign.hosts_of_launches(), [3, 2]);
        campaign.assert_billed(3000.0);
    }
    assert!(given_back.run().core_seconds() > 1.4 * kept.run().core_seconds());
}

#[test]
fn a_host_that_freezes_is_remembered_though_the_time_is_up_before_the_stall_limit() {
    for host in 1..=3 {
        for (time_limit, job_limit) in [(60.0, FOR_EVER), (FOR_EVER, 60.0)] {
            let history = job(3, 1, work(300.0)).at(10.0, on_host(host, FREEZES)).with(|stage| {
                stage.time_limit = time_limit;
                stage.job_limit = job_limit;
            });
            let campaign = history.under(REQUEUEING).run();
            assert_eq!(campaign.jobs[0].is_requeued, Some(true));
            assert_eq!(campaign.hosts_of_launches(), [3, 2], "host {host}");
        }
    }
}

#[test]
fn so_is_one_that_holds_up_the_start_twice() {
    let mut history =
        job(3, 1, work(300.0)).at(0.0, on_host(2, FREEZES)).with(|stage| stage.job_limit = 60.0);
    history.stages = vec![history.stages[0].clone(); 2];
    assert_eq!(history.under(REQUEUEING).run().hosts_of_launches(), [3, 3, 2]);
}

#[test]
fn a_start_that_hangs_does_not_outlast_the_budget() {
    let history = job(3, 1, budget(90.0, &[6])).at(0.0, on_host(2, FREEZES));
    let campaign = history.under(REQUEUEING).run();
    assert!(campaign.jobs[0].bill < 90.0 + 3.0 * 30.0, "{}", campaign.jobs[0].bill);
    assert!(campaign.jobs[0].log.last().unwrap().starts_with("giving up, as the budget is spent"));
}

#[test]
fn a_launch_with_no_budget_left_has_the_time_to_wait_for_a_dead_jobs_mark() {
    let history = job(3, 1, budget(300.0, &[6])).with_stall_limit(30.0).at(60.0, on_host(1, FREEZES));
    assert_eq!(history.under(REQUEUEING).run().jobs.len(), 1);
}

#[test]
fn a_job_that_loses_its_first_host_is_ended_by_a_standby() {
    for requeues in [true, false] {
        let history = job(4, 2, work(8000.0)).at(100.0, on_host(1, Ailment::IsUnplugged));
        let campaign = history.under(Scheduler { requeues, ..REQUEUEING }).run();
        assert_eq!(campaign.jobs[0].is_requeued, Some(requeues));
        assert!(campaign.jobs[0].bill < 8.0 * (100.0 + 300.0 + 70.0), "{}", campaign.jobs[0].bill);
        assert_eq!(campaign.hosts_of_launches(), [4, if requeues { 3 } else { 4 }]);
    }
}

#[test]
fn a_job_goes_on_soon_after_slurm_has_taken_another_host() {
    let history = job(4, 2, work(8000.0)).at(100.0, on_host(3, Ailment::IsUnplugged));
    let campaign = history.under(Scheduler { noticing: 10.0, ..REQUEUEING }).run();
    campaign.launches[0].ends(75, &["h3"]).takes(110.0..180.0);
    assert_eq!((campaign.jobs.len(), campaign.hosts_of_launches()), (1, vec![4, 3]));
}

#[test]
fn a_signal_just_after_a_stall_stops_the_job() {
    let signal = Trouble { onset: Onset::InTheEnding(0.3), fault: Fault::Signalled { rank: None } };
    let history =
        job(3, 1, work(3000.0)).at(10.0, on_host(3, FREEZES)).with(|stage| stage.troubles.push(signal));
    let campaign = history.under(Scheduler { requeues: false, ..REQUEUEING }).run();
    assert_eq!(campaign.jobs[0].log, ["the job ends with work left; submit it again to resume"]);
}

/// A job of 1000 s that has work for 1500, and whose limit is doubled so many seconds before its launch would stop.
fn extended(seconds_before: f64, answer: f64) -> Campaign {
    // The launch starts only once SLURM has answered the supervisor.
    let stops_at = 970.0 - answer;
    let mut history = job(2, 1, work(3000.0)).with(|stage| {
        stage.job_limit = 1000.0;
        stage.extension = Some(Extension { at: stops_at - seconds_before, seconds: 1000.0 });
    });
    // A late answer then finds the launch at its last save.
    history.cluster.disk = 1.0;
    history.under(Scheduler { answer, ..REQUEUEING }).run()
}

#[test]
fn a_raised_limit_is_used_though_slurm_is_slow_to_answer() {
    for (seconds_before, answer) in [(3.0, 0.05), (17.0, 3.0), (17.0, 9.0)] {
        let jobs = extended(seconds_before, answer).jobs.len();
        assert_eq!(jobs, 1, "raised {seconds_before} s before, with answers after {answer} s");
    }
}

#[test]
fn a_launch_that_is_stopping_announces_no_later_deadline() {
    let campaign = extended(5.0, 2.7);
    let launch = campaign.launches[0].says("stopped by the SLURM job's deadline");
    assert_eq!(launch.log.iter().filter(|notice| matches!(notice, Notice::Deadline { .. })).count(), 1);
}
