//! Finds the ranks that answer, but keep the others waiting: those that pause again and again, or crawl.

use crate::job::runner::decisions::protocol::Report;

/// The share of its time that a job may spend waiting without any rank being blamed.
const BEARABLE: f64 = 0.1;

/// The ranks to blame for so many seconds of waiting.
pub struct Delay {
    pub ranks: Vec<usize>,
    pub seconds: f64,
}

pub struct Delays {
    /// The seconds for which the median of the ranks that were not paused has waited, beyond what is bearable.
    lost: f64,
    /// For each rank, the seconds by which it was paused or late since those were last 0.
    lateness: Vec<f64>,
}

impl Delays {
    pub fn new(ranks: usize) -> Self {
        Self { lost: 0.0, lateness: vec![0.0; ranks] }
    }

    /// Takes the reports on a round that came so many seconds after the last. A share is late beyond `allowed` seconds.
    pub fn add(&mut self, reports: &[Report], seconds: f64, allowed: f64) {
        let mut busy: Vec<f64> =
            reports.iter().filter(|report| report.paused == 0.0).map(|report| report.busy).collect();
        // If all ranks were paused, none of them waited.
        let median = match busy.len() {
            0 => seconds,
            count => *busy.select_nth_unstable_by((count - 1) / 2, f64::total_cmp).1,
        };
        self.lost = (self.lost + (1.0 - BEARABLE) * seconds - median).max(0.0);
        for (lateness, report) in self.lateness.iter_mut().zip(reports) {
            let own = report.paused + (report.late.max(report.busy) - allowed).max(0.0);
            *lateness = if self.lost > 0.0 { *lateness + own } else { 0.0 };
        }
    }

    /// The seconds of waiting that can be put down to some rank.
    pub fn so_far(&self) -> f64 {
        if self.lost > 0.0 { self.lateness.iter().copied().fold(0.0, f64::max).min(self.lost) } else { 0.0 }
    }

    /// The ranks that have cost the job more than this many seconds, unless all are alike.
    pub fn beyond(&self, limit: f64) -> Option<Delay> {
        if self.lost <= limit {
            return None;
        }
        let all = self.lateness.len();
        let ranks: Vec<usize> = (0..all).filter(|&rank| self.lateness[rank] > self.lost / 2.0).collect();
        (1..all).contains(&ranks.len()).then_some(Delay { ranks, seconds: self.lost })
    }
}
