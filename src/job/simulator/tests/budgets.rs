//! How a budget ends.

use super::examples::{budget, job, on_host};
use crate::job::simulator::history::{Ailment, FOR_EVER, Fault};

#[test]
fn a_hung_host_does_not_keep_a_job_going_once_its_budget_is_spent() {
    let history = job(3, 1, budget(36.0, &[6, 100])).with_stall_limit(45.0);
    let campaign = history.at(3.0, on_host(3, Ailment::Freezes { seconds: FOR_EVER })).run();
    campaign.launches[0].ends(0, &["h3"]).takes(12.0..14.5).says("no word from rank 2 on h3, which");
    campaign.launches[0].says("the budget is overdrawn by");
}

#[test]
fn ranks_that_are_starved_do_not_finish_their_rounds_past_the_budget() {
    let mut history = job(2, 4, budget(60.0, &[6, 100]));
    history.cluster.hosts.iter_mut().for_each(|host| host.speed = 0.001);
    let campaign = history.run();
    campaign.launches[0].ends(0, &[]).takes(7.5..9.0).says("the budget is overdrawn by");
}

#[test]
fn a_core_minute_is_spent_to_within_its_bounds_over_a_stop_and_a_kill_on_any_ranks() {
    for ranks in [1, 2, 3, 8] {
        let history =
            job(1, ranks, budget(60.0, &[3, 6, 20, 100, 1600])).at(1.5, Fault::Signalled { rank: Some(0) });
        let campaign = history.then().at(1.5, Fault::Killed).then().then().run();
        let charged = campaign.run().charged_core_seconds();
        assert!((0.985 * 60.0..60.0 + ranks as f64).contains(&charged), "{charged} on {ranks} ranks");
        assert_eq!(campaign.run().launches.len(), 3, "the last launch had nothing to do");
    }
}
