//! A disk that fails.

use super::examples::{job, work};
use crate::job::simulator::history::{DiskState, FOR_EVER, Fault};

#[test]
fn a_disk_that_fails_at_the_start_gets_the_patience_of_a_save_and_then_code_1() {
    for state in [DiskState::Failing, DiskState::Full] {
        let launch = |seconds: f64| job(2, 1, work(2.0)).at(0.0, Fault::Disk { seconds, state }).run();
        launch(10.0).launches[0].ends(0, &[]).says("will try again for 15 s");
        launch(FOR_EVER).launches[0].ends(1, &[]).takes(15.0..18.0);
    }
}

#[test]
fn a_run_goes_on_for_ten_minutes_while_nothing_can_be_saved() {
    let launch =
        |seconds: f64| job(2, 1, work(3000.0)).at(2.0, Fault::Disk { seconds, state: DiskState::Full }).run();
    launch(500.0).launches[0].ends(0, &[]).says("will try again for 10 min");
    launch(FOR_EVER).launches[0].ends(1, &[]).takes(600.0..630.0).says("the last good checkpoint is kept");
}
