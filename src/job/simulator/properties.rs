//! What must hold in every history. The numbers are those of `docs/design.md`, and the bounds are the manual's.

use std::collections::{BTreeMap, BTreeSet};

use super::history::{Ailment, DiskState, Fault, History};
use super::kernel::Blocks;
use super::launch::Outcome;
use crate::job::plan::Plan;
use crate::job::runner::decisions::health::spot_check::Digest;
use crate::job::runner::decisions::notice::Notice;
use crate::job::runner::decisions::protocol::Report;
use crate::job::runner::decisions::verdict::Cause;
use crate::job::runner::work::{Round, RowWork, Work};
use crate::job::store::ledger::Ended;
use crate::job::store::{Run, reproduce};
use crate::monte_carlo::sampler::RowId;
use crate::monte_carlo::tally::{Row, Tally};

/// The seconds within which a job of several ranks ends, once it is told to stop.
const TIME_TO_STOP: f64 = 30.0;
/// The least time for which a job waits for a host that is late, but not silent.
const LEAST_PATIENCE: f64 = 30.0;
/// The seconds by which the two rounds under way may be late before that counts.
const LATENESS: f64 = 60.0;
/// The seconds that ending a launch may add to the stall limit.
const TIME_TO_END: f64 = 10.0;
/// The share of its time that a job may lose to a sick host, and go on.
const BEARABLE_LOSS: f64 = 0.25;
/// The seconds by which a launch's charge may be off, unless that is under 1% of it.
const CHARGE_TOLERANCE: f64 = 2.0;
/// The seconds by which a launch may overrun the budget, if it has no trouble.
const OVERRUN: f64 = 2.0;
/// The same with a sick host or disk.
const OVERRUN_IN_TROUBLE: f64 = 30.0;

/// What is broken, if anything.
pub type Finding = Result<(), String>;

macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err(format!($($message)+));
        }
    };
}
pub(super) use require;

/// Property 1. It follows the rounds, and so knows what a save may hold.
pub struct Audit {
    /// For each row, the blocks that earlier launches saved, or that a spot check has vouched for.
    checked: BTreeMap<RowId, u64>,
    /// For each row, the blocks that have been collected.
    collected: BTreeMap<RowId, u64>,
    probed: BTreeSet<RowId>,
}

impl Audit {
    pub fn new(stored: Option<&Run>) -> Self {
        let rows = stored.iter().flat_map(|run| &run.rows);
        Self {
            checked: rows.map(|row| (row.id, row.blocks)).collect(),
            collected: BTreeMap::new(),
            probed: BTreeSet::new(),
        }
    }

    pub fn note_round(&mut self, work: &Work, round: &Round, reports: &[Report]) {
        if !reports.iter().all(|report| report.digest() == Some(Digest::Agreed(0))) {
            return;
        }
        self.collected.extend(round.slices.iter().map(|slice| (work.rows[slice.row].id, slice.blocks.end)));
        self.probed.extend(round.probes.iter().map(|probe| work.rows[probe.row].id));
        let is_alone = reports.len() == 1;
        for (id, &blocks) in &self.collected {
            if is_alone || (!round.probes.is_empty() && self.probed.contains(id)) {
                let checked = self.checked.entry(*id).or_default();
                *checked = blocks.max(*checked);
            }
        }
    }

    pub fn check(&self, run: &Run) -> Finding {
        for row in &run.rows {
            let checked = self.checked.get(&row.id).copied().unwrap_or(0);
            require!(row.blocks <= checked, "1: {} is saved with unchecked blocks from {checked} on", row.id);
            require!(
                has_healthy_sums(row, row),
                "1: {} is saved with wrong sums, at block {} of a quota of {}",
                row.id,
                row.blocks,
                row.quota
            );
        }
        Ok(())
    }
}

/// Whether a row has the sums that a healthy run gives for the blocks of `model`.
fn has_healthy_sums(row: &Row, model: &Row) -> bool {
    let work = RowWork::of(model);
    let whole = model.blocks.min(work.layout.whole_blocks());
    let is_healthy = |tally: &Tally, numbers: std::ops::Range<u64>| {
        let blocks = Blocks { row: &work, layout: work.layout, numbers };
        tally.measures[0] == blocks.tally(blocks.checksum(), 0.0).measures[0]
    };
    is_healthy(&row.whole, 0..whole) && is_healthy(&row.short, whole..model.blocks)
}

/// Property 1, for the complete run.
pub fn check_the_result(run: &Run, plan: &Plan) -> Finding {
    let mut again = Run::new(plan);
    let jobs = run.begun().map(reproduce::job).collect();
    again.adopt(&Plan { core_hours: None, jobs, ..plan.clone() }).map_err(|error| error.to_string())?;
    for (row, model) in run.begun().zip(&mut again.rows) {
        model.blocks = model.horizon();
        require!(has_healthy_sums(row, model), "1: reproduce.toml gives {} other sums", row.id);
    }
    for job in plan.jobs.iter().filter(|_| plan.core_hours.is_none()) {
        let row = run.row(job.id).ok_or(format!("1: {} is missing", job.id))?;
        let meets_target = job.target_error.is_some_and(|target| row.summary().meets(job.target, target));
        require!(meets_target || row.attempts() >= job.goal().attempts, "1: {} lacks attempts", job.id);
    }
    Ok(())
}

/// A launch, with the folder before and after it.
pub struct Case<'a> {
    pub history: &'a History,
    pub plan: &'a Plan,
    pub outcome: &'a Outcome,
    pub stored: Option<&'a Run>,
    pub saved: Option<&'a Run>,
    /// The core-seconds that the ledger had before the launch.
    pub charged_before: f64,
    pub charged_after: f64,
}

impl Case<'_> {
    pub fn check(&self) -> Finding {
        require!(self.outcome.breaches.is_empty(), "{}", self.outcome.breaches[0]);
        self.loses_no_work()?;
        self.ends_in_time_with_one_verdict()?;
        self.names_the_sick_alone()?;
        // A supervised job is charged as a whole.
        if self.history.scheduler.is_none() {
            self.is_charged_its_bill()?;
            self.keeps_to_the_budget()?;
        }
        self.does_not_idle()
    }

    fn had(&self, is_it: impl Fn(Fault) -> bool) -> bool {
        self.outcome.faults.iter().copied().any(is_it)
    }

    fn had_ailment(&self, is_it: impl Fn(Ailment) -> bool) -> bool {
        self.had(|fault| matches!(fault, Fault::Host { ailment, .. } if is_it(ailment)))
    }

    fn had_disk_trouble(&self) -> bool {
        self.had(|fault| matches!(fault, Fault::Disk { .. }))
    }

    fn ailments(&self) -> usize {
        self.outcome.faults.iter().filter(|fault| matches!(fault, Fault::Host { .. })).count()
    }

    /// The seconds for which sick hosts may hold the job up.
    fn patience(&self) -> f64 {
        let stall_limit = self.history.stall_limit;
        let is_late =
            self.had_ailment(|ailment| matches!(ailment, Ailment::Crawls { .. } | Ailment::Stutters { .. }));
        let limit = stall_limit.max(LEAST_PATIENCE) + if is_late { LATENESS } else { 0.0 };
        // The rank that speaks for a stalled start may be sick too.
        let start = if self.outcome.has_started { 0.0 } else { stall_limit / 8.0 };
        let rounds = 2.0 * (self.outcome.longest_share + self.outcome.longest_exchange);
        (limit + start + rounds + TIME_TO_END) * self.ailments().max(1) as f64
    }

    /// Whether a host's threads share their cores, or run at under this share of the fastest one's speed.
    fn is_slower_than(&self, share: f64, name: &str) -> bool {
        let hosts = &self.history.cluster.hosts;
        let fastest = hosts.iter().map(|host| host.thread_speed()).fold(0.0, f64::max);
        hosts.iter().any(|host| {
            host.name == name && (host.thread_speed() < share * fastest || host.cores < host.all_threads())
        })
    }

    /// Property 1.
    fn loses_no_work(&self) -> Finding {
        let (Some(verdict), Some(kept)) = (self.outcome.verdict(), &self.outcome.kept) else { return Ok(()) };
        let claims_a_save = self.outcome.first_heard().is_some_and(|given| given.rank == 0)
            && !matches!(verdict.cause, Cause::Overdue(_) | Cause::Failure(_));
        let is_saved = self.saved.is_some_and(|saved| saved.rows == kept.rows);
        require!(is_saved || !claims_a_save, "1: the work is not saved, after {verdict:?}");
        for before in
            self.stored.iter().flat_map(|run| run.begun()).filter(|_| verdict.cause == Cause::Complete)
        {
            let attempts = kept.row(before.id).map_or(0, Row::attempts);
            require!(attempts >= before.attempts(), "1: {} ends with fewer attempts than it had", before.id);
        }
        require!(verdict.exit_code() != 0 || kept.complete(), "1: an incomplete run ends with code 0");
        Ok(())
    }

    /// Property 2.
    fn ends_in_time_with_one_verdict(&self) -> Finding {
        let outcome = self.outcome;
        let heard = outcome.verdicts.iter().filter(|given| given.is_heard).count();
        let was_killed = outcome.was_terminated || self.had(|fault| matches!(fault, Fault::Killed));
        require!(!outcome.verdicts.is_empty() || was_killed, "2: the launch ends without a verdict");
        // Ranks that cannot hear rank 0 may each end the launch at the same moment. The script takes the first verdict.
        let is_cut = self.had_ailment(|ailment| matches!(ailment, Ailment::IsCutOff { .. }));
        let is_divided = is_cut || outcome.is_leader_sick || (self.ailments() > 0 && !outcome.has_started);
        // Each rank also has its own limit on the grace, which may come in the moment that an abort takes.
        let is_overdue =
            outcome.verdicts.iter().any(|given| matches!(given.verdict.cause, Cause::Overdue(_)));
        require!(
            heard <= 1 || is_divided || is_overdue,
            "2: there are several verdicts: {:?}",
            outcome.verdicts
        );
        // A lone rank keeps no others waiting, so it waits for its disk.
        let stop = outcome.longest_stop;
        require!(stop < TIME_TO_STOP || outcome.ranks == 1, "2: a rank runs {stop:.0} s past its stop");
        let standstill = outcome.longest_standstill;
        require!(standstill < self.patience(), "2: nothing moves for {standstill:.0} s");
        let is_calm = outcome.faults.iter().all(|fault| matches!(fault, Fault::Suspended { .. }));
        let had_time = outcome.seconds_of_rounds > 0.0 && outcome.longest_exchange < 0.5;
        require!(!(outcome.met_the_job_limit && is_calm && had_time), "2: SLURM has to end the job");
        Ok(())
    }

    /// Whether the hosts cannot tell which of them is sick.
    fn is_a_tie(&self) -> bool {
        let outcome = self.outcome;
        let is_disputed = self.had_ailment(|ailment| ailment == Ailment::ComputesWrongly);
        match outcome.hosts {
            hosts if is_disputed && 2 * outcome.sick_hosts.len() >= hosts => true,
            // Rank 0 takes it for its own fault if it hears from no other host.
            hosts @ 3.. => outcome.sick_hosts.len() + 1 == hosts,
            // It cannot tell whether the TERM that wakes it comes of its own pause or of the other host's death.
            _ if outcome.was_terminated && self.had(|fault| matches!(fault, Fault::Suspended { .. })) => true,
            _ => {
                self.had_ailment(|ailment| matches!(ailment, Ailment::IsCutOff { .. } | Ailment::IsUnplugged))
            }
        }
    }

    /// Property 3.
    fn names_the_sick_alone(&self) -> Finding {
        let outcome = self.outcome;
        let unheard = outcome.verdicts.iter().filter(|given| !given.is_heard);
        for given in outcome.first_heard().into_iter().chain(unheard).filter(|_| !self.is_a_tie()) {
            // A host that is far slower than the others from the start crawls as well.
            let is_for_a_crawl = given.verdict.summary().contains("a crawl");
            let is_sick = |host: &String| {
                outcome.sick_hosts.contains(host) || (is_for_a_crawl && self.is_slower_than(1.0 / 3.0, host))
            };
            require!(given.verdict.suspects.iter().all(is_sick), "3: a sound host is named: {given:?}");
        }
        for notice in &outcome.log {
            let Notice::SlowHost { host, .. } = notice else { continue };
            let is_slow = outcome.sick_hosts.contains(host) || self.is_slower_than(0.75, host);
            require!(is_slow, "3: {host} is sound, but: {notice:?}");
        }
        let Some(verdict) = outcome.verdict().filter(|verdict| verdict.suspects.is_empty()) else {
            return Ok(());
        };
        if matches!(verdict.ended(), Ended::Stalled | Ended::Faulty) {
            require!(self.ailments() > 0, "3: a sound job ends with {verdict:?}");
            // Before MPI has started, a host that has signed in cannot be told from a sound one.
            // And while rank 0 waits for its disk, a host that is cut off may end the launch first.
            let can_tell = self.ailments() == 1 && outcome.has_started && !self.had_disk_trouble();
            require!(!can_tell || self.is_a_tie(), "3: no host is named by {verdict:?}");
        }
        Ok(())
    }

    /// Property 4.
    fn is_charged_its_bill(&self) -> Finding {
        let outcome = self.outcome;
        // Before MPI has started, a rank takes the others to have as many cores as itself.
        let hosts = &self.history.cluster.hosts;
        if !outcome.has_started && hosts.iter().any(|host| host.cores < host.all_threads()) {
            return Ok(());
        }
        let charge = self.charged_after - self.charged_before;
        let bill = outcome.bill();
        // Nor does it know how much earlier they started, unless they can all tell it.
        let skew = if outcome.has_started && !outcome.was_sick_at_the_start {
            0.0
        } else {
            self.history.cluster.start / 2.0
        };
        let tolerance =
            ((CHARGE_TOLERANCE + skew + outcome.longest_exchange) * outcome.cores).max(0.01 * bill);
        require!(
            charge <= bill + tolerance,
            "4: {charge:.1} core-seconds are charged for a bill of {bill:.1}"
        );
        let could_write = !self.had(|fault| matches!(fault, Fault::Disk { state: DiskState::Failing, .. }))
            && (self.ailments() < 2 || !outcome.is_leader_sick);
        let names_absentees = outcome.verdict().is_some_and(|verdict| !verdict.suspects.is_empty());
        let is_at_rest =
            |notice: &Notice| matches!(notice, Notice::Info(text) if text.starts_with("nothing to do"));
        let has_nothing_to_do = outcome.log.iter().any(is_at_rest)
            || (outcome.saves == 0 && outcome.kept.as_deref().is_some_and(Run::complete));
        let must_be_charged = could_write && (outcome.has_started || names_absentees) && !has_nothing_to_do;
        require!(
            !must_be_charged || charge >= bill - tolerance,
            "4: only {charge:.1} core-seconds are charged for a bill of {bill:.1}"
        );
        Ok(())
    }

    /// Property 4.
    fn keeps_to_the_budget(&self) -> Finding {
        let outcome = self.outcome;
        let Some(hours) = self
            .plan
            .core_hours
            .filter(|_| outcome.rounds > 0 || (outcome.seconds_of_rounds > 0.0 && !outcome.is_leader_sick))
        else {
            return Ok(());
        };
        // No budget can end a launch that has not read its ledger yet.
        let affordable = ((3600.0 * hours - self.charged_before) / outcome.cores).max(outcome.opened_after);
        let overrun = outcome.billed_seconds - affordable;
        let is_troubled = self.ailments() > 0 || self.had_disk_trouble();
        let allowed = if is_troubled { OVERRUN_IN_TROUBLE } else { OVERRUN + 4.0 * outcome.longest_exchange };
        let waits_for_its_disk = outcome.ranks == 1 && self.had_disk_trouble();
        require!(
            overrun < allowed || waits_for_its_disk,
            "4: the budget is overrun by {overrun:.1} s a core"
        );
        Ok(())
    }

    /// Property 5.
    fn does_not_idle(&self) -> Finding {
        let Outcome { idle_seconds, seconds_of_rounds, .. } = *self.outcome;
        // A target is tested between rounds, so with a target the workers wait for some exchanges.
        let has_target = self.plan.jobs.iter().any(|job| job.target_error.is_some());
        let waits_for_exchanges = has_target && self.outcome.longest_exchange > 0.05;
        require!(
            idle_seconds < self.patience() + BEARABLE_LOSS * seconds_of_rounds || waits_for_exchanges,
            "5: the sound hosts have no work for {idle_seconds:.0} s of {seconds_of_rounds:.0}"
        );
        Ok(())
    }
}
