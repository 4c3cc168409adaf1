//! What must hold for every start of a supervised job, and for the chain of its starts.

use super::Batch;
use crate::job::plan::Plan;
use crate::job::runner::decisions::health::patience::Patience;
use crate::job::runner::decisions::supervisor::protocol::{Ending, Launch};
use crate::job::runner::decisions::verdict::Sequel;
use crate::job::simulator::history::{DiskState, Fault};
use crate::job::simulator::launch::Outcome;
use crate::job::simulator::properties::{Finding, require};

/// The seconds by which a job's charge may be off, unless that is under 3% of it.
const CHARGE_TOLERANCE: f64 = 2.0;
/// The seconds by which a job without trouble may overrun the budget.
const OVERRUN: f64 = 2.0;
/// The seconds in which a supervisor ends a launch that does not obey.
const TIME_TO_STOP: f64 = 40.0;
/// The seconds by which a launch in trouble may overrun the budget.
const OVERRUN_IN_TROUBLE: f64 = 90.0;
/// The longest time between two launches.
const LONGEST_GAP: f64 = 10.0;
/// No job idles for so long, unless nothing will ever end it.
const ETERNITY: f64 = 2000.0;

/// What is observed of a job from outside. All times are in seconds.
#[derive(Default)]
pub struct Record {
    /// In core-seconds.
    pub bill: f64,
    pub ending: Option<Ending>,
    /// `None` while the job is billed.
    pub is_requeued: Option<bool>,
    /// What the supervisor has said.
    pub log: Vec<String>,
    pub has_timed_out: bool,
    pub has_lost_its_supervisor: bool,
    /// Those of the hosts that SLURM has taken.
    pub lost_cpus: u32,
    pub was_ended_by_a_standby: bool,
    pub is_exempt: bool,
    most_cpus: u32,
    /// The time for which it has had no launch, and the longest such time.
    gap: f64,
    longest_gap: f64,
    /// The time for which its processes ran after the bill had ended.
    unbilled: f64,
    /// The bill at which the budget is spent, if the latest launch has one.
    affordable: Option<f64>,
    /// The time since then, or since the latest launch was asked for if that is later.
    overrun: f64,
    bill_at_launch: f64,
    ailments: usize,
    had_disk_trouble: bool,
    could_not_write: bool,
    breaches: Vec<String>,
}

impl Record {
    pub fn is_billed(&self) -> bool {
        self.is_requeued.is_none()
    }

    pub fn has_idled_for_ever(&self) -> bool {
        self.gap > ETERNITY
    }

    pub fn advance(&mut self, seconds: f64, cpus: u32, has_launch: bool) {
        self.most_cpus = self.most_cpus.max(cpus);
        if !self.is_billed() {
            self.unbilled += seconds;
            return;
        }
        self.bill += seconds * f64::from(cpus);
        self.gap = if has_launch { 0.0 } else { self.gap + seconds };
        self.longest_gap = self.longest_gap.max(self.gap);
        if self.affordable.is_some_and(|affordable| self.bill > affordable) {
            self.overrun += seconds;
        }
    }

    /// Call this as a launch begins, with what the ledger had before the job.
    pub fn note_plan(&mut self, plan: &Plan, charged_before: f64) {
        self.affordable = plan.core_hours.map(|hours| 3600.0 * hours - charged_before);
        self.overrun = 0.0;
        self.bill_at_launch = self.bill;
    }
}

impl Batch<'_> {
    /// Property 3, and that a sick host is not paid for.
    pub(super) fn check_places(&mut self, launch: &Launch) {
        for host in &self.held {
            let name = &host.name;
            let is_used =
                launch.places.iter().any(|place| place.host == *name && place.ranks as usize == host.ranks);
            let could_go = self.scheduler.takes_hosts_back && name != self.first_host();
            let breach = match is_used {
                true if self.chain.convicts.contains(name) => "is used again",
                false if !self.chain.suspects.contains(name) => "is left out, though it was never named",
                false if could_go => "is left out, but not given back",
                _ => continue,
            };
            self.record.breaches.push(format!("3: {name} {breach}"));
        }
    }

    /// Call this when a launch's ranks are gone.
    pub fn note_outcome(&mut self, outcome: &Outcome) {
        let count = |is_it: fn(&Fault) -> bool| outcome.faults.iter().filter(|fault| is_it(fault)).count();
        self.record.ailments += count(|fault| matches!(fault, Fault::Host { .. }));
        self.record.had_disk_trouble |= count(|fault| matches!(fault, Fault::Disk { .. })) > 0;
        self.record.could_not_write |=
            count(|fault| matches!(fault, Fault::Disk { state: DiskState::Failing, .. })) > 0;
        if let Some(verdict) = outcome.verdict() {
            self.chain.suspects.extend(verdict.suspects.iter().cloned());
            if verdict.sequel() != Sequel::AgainAfterCrash && self.supervisor.is_some() {
                self.chain.convicts.extend(verdict.suspects.iter().cloned());
            }
        }
    }

    fn between_surveys(&self) -> f64 {
        Patience { stall_limit: self.history.stall_limit }.between_surveys() + self.scheduler.answer + 1.0
    }

    /// Whether the first host has gone, and each standby's host too.
    fn is_forsaken(&self) -> bool {
        self.record.has_lost_its_supervisor && self.record.ailments > 1
    }

    /// Property 4. Call this when the next launch is wanted, or the job has ended.
    pub fn keeps_to_the_budget(&self, outcome: &Outcome) -> Finding {
        let record = &self.record;
        let Some(affordable) = record.affordable.filter(|_| !self.is_forsaken()) else { return Ok(()) };
        let mut allowed = OVERRUN + 4.0 * outcome.longest_exchange;
        if record.ailments > 0 || record.had_disk_trouble || outcome.rounds == 0 {
            allowed = OVERRUN_IN_TROUBLE;
        } else if affordable - record.bill_at_launch
            < f64::from(record.most_cpus) * (self.scheduler.srun + outcome.opened_after)
        {
            // No budget can end a launch that has not read its ledger yet.
            allowed += self.scheduler.srun + outcome.opened_after;
        }
        if record.has_lost_its_supervisor {
            allowed += self.scheduler.noticing + self.between_surveys();
        }
        require!(record.overrun < allowed, "4: the job overruns the budget by {:.1} s", record.overrun);
        Ok(())
    }

    /// Call this once the job has ended, with what the ledger has gained by it.
    pub fn check(&self, charge: f64) -> Finding {
        let record = &self.record;
        require!(record.breaches.is_empty(), "{}", record.breaches[0]);
        if self.is_forsaken() {
            return Ok(());
        }
        self.is_charged_its_bill(charge)?;
        let had_time = record.ailments < 2 && !record.had_disk_trouble && !record.has_lost_its_supervisor;
        require!(
            !(record.has_timed_out && had_time),
            "2: SLURM has to end the job, and so does not requeue it"
        );
        let allowed = if record.has_lost_its_supervisor {
            (self.scheduler.prolog + LONGEST_GAP).max(self.scheduler.noticing + self.history.stall_limit)
        } else if self.unplugged.is_empty() {
            self.scheduler.prolog + LONGEST_GAP
        } else {
            self.scheduler.prolog + self.scheduler.noticing + self.between_surveys() + TIME_TO_STOP
        };
        require!(record.longest_gap < allowed, "5: the job has no launch for {:.0} s", record.longest_gap);
        Ok(())
    }

    /// Property 4.
    fn is_charged_its_bill(&self, charge: f64) -> Finding {
        let Record { bill, most_cpus, lost_cpus, unbilled, .. } = self.record;
        let tolerance = (CHARGE_TOLERANCE * f64::from(most_cpus)).max(0.03 * bill);
        // A launch is charged for a lost host until it has ended, and for its own end after SLURM has ended the job.
        let for_the_lost = f64::from(lost_cpus) * (self.between_surveys() + TIME_TO_STOP);
        let excess = for_the_lost + f64::from(most_cpus) * unbilled;
        require!(
            charge <= bill + tolerance + excess,
            "4: {charge:.1} core-seconds are charged for a job of {bill:.1}"
        );
        // Without its supervisor and its deputy, a job that is ended before a standby has acted leaves no receipt.
        let is_unattended = self.record.has_lost_its_supervisor && !self.record.was_ended_by_a_standby;
        require!(
            charge >= bill - tolerance
                || is_unattended
                || self.record.is_exempt
                || self.record.could_not_write,
            "4: only {charge:.1} core-seconds are charged for a job of {bill:.1}"
        );
        Ok(())
    }
}
