//! A rank's first part, until MPI has started and rank 0 has welcomed the others.
//!
//! Meanwhile ranks cannot reach each other. If the start takes long, each signs in to a register on the disk, and the
//! lowest of them names those that are missing.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::follower::Follower;
use super::health::patience::GRACE;
use super::health::roster::{Leadership, Roster, describe_hosts, describe_ranks};
use super::leader::Leader;
use super::limits::Limits;
use super::notice::Notice;
use super::protocol::{Action, Event, Exchange, Gathering, Message};
use super::receipts::Receipts;
use super::verdict::{Cause, Verdict};
use super::{Brief, Moment, Role};
use crate::error::{Error, Result};
use crate::job::plan::Plan;
use crate::job::store::receipt::Receipt;

/// The seconds that a rank waits after a signal before it signs in, since MPI may be about to start.
const HESITATION: f64 = 0.5;
/// The seconds that the other ranks get to sign in too.
const SIGNING: f64 = 2.0;
/// The seconds by which the other ranks let the one that speaks go first. The launcher kills it as soon as one exits.
const TURN: f64 = 4.0;
/// The ranks are taken to start within this share of the stall limit.
const LATEST_BIRTH: f64 = 0.125;

/// Who has signed in.
#[derive(Debug, Default)]
pub struct Register {
    /// A place for each rank that the launcher started.
    pub entries: Vec<Option<Entry>>,
    /// The hosts of the launch, if the launcher tells.
    pub hosts: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub host: String,
    /// The number of ranks that the launcher started there.
    pub ranks_on_host: u32,
}

/// Why the register is read.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Occasion {
    Delay,
    Signal,
    StallLimit,
}

pub struct Start {
    brief: Brief,
    limits: Limits,
    rank: usize,
    /// When TERM first came.
    signalled_at: f64,
    signed_at: Option<f64>,
    /// The latest occasion on which the register was asked for.
    occasion: Option<Occasion>,
    is_reading: bool,
    /// On rank 0, what it has while it welcomes the others.
    gathered: Option<(Roster, Plan)>,
}

impl Start {
    pub(super) fn new(brief: Brief) -> Self {
        Self {
            limits: Limits::new(brief.time_limit),
            brief,
            rank: 0,
            signalled_at: f64::INFINITY,
            signed_at: None,
            occasion: None,
            is_reading: false,
            gathered: None,
        }
    }

    /// Returns the rank's next role, once the start is over.
    pub(super) fn handle(&mut self, event: Event, moment: &mut Moment) -> Option<Role> {
        let next = self.take_in(event, moment);
        if next.is_some() {
            self.sign_out(moment);
        }
        next
    }

    fn take_in(&mut self, event: Event, moment: &mut Moment) -> Option<Role> {
        match event {
            Event::Tick if self.brief.has_launcher => self.watch(moment),
            Event::Signal(signal) => {
                self.limits.signal = Some(signal);
                if self.limits.hints_at_a_death() {
                    self.signalled_at = self.signalled_at.min(moment.now);
                }
            }
            Event::RegisterRead(register) => {
                self.is_reading = false;
                if let Some(register) = register {
                    self.speak(&register, moment);
                }
            }
            Event::Failed(error) => self.fail(error, moment),
            Event::Gathered(gathering) => return self.welcome(*gathering, moment),
            Event::Exchanged => {
                let (roster, plan) = self.gathered.take()?;
                return Some(self.lead(roster, Ok(plan), moment));
            }
            Event::Joined { rank } => {
                self.rank = rank;
                moment.exchange(Exchange::Receive);
            }
            Event::Received(message) => {
                let follower = Follower::new(&self.brief, self.limits, self.rank, message, moment);
                return Some(Role::Following(Box::new(follower)));
            }
            _ => {}
        }
        None
    }

    /// Welcomes the ranks if they can work together. Otherwise rank 0 goes straight on to dismiss them.
    fn welcome(&mut self, Gathering { roster, plan }: Gathering, moment: &mut Moment) -> Option<Role> {
        moment.say(Notice::Launch { ranks: roster.members.len(), hosts: roster.hosts().len() });
        match roster.refuse_strangers().and(plan) {
            Ok(plan) => {
                let leadership = Arc::new(Leadership::of(&roster));
                let receipts = Receipts::new(plan.output.clone().into(), &self.brief, &roster);
                moment.exchange(Exchange::Send(Message::Welcome { leadership, receipts, age: moment.age() }));
                self.gathered = Some((roster, plan));
                None
            }
            Err(error) => Some(self.lead(roster, Err(error), moment)),
        }
    }

    fn lead(&self, roster: Roster, plan: Result<Plan>, moment: &mut Moment) -> Role {
        Role::Leading(Box::new(Leader::new(self.brief.clone(), self.limits, roster, plan, moment)))
    }

    fn fail(&mut self, error: Error, moment: &mut Moment) {
        let verdict = Verdict::of_failure(error, &self.brief.host);
        if self.brief.reports_mistakes || !verdict.suspects.is_empty() {
            moment.say(Notice::Verdict(verdict.clone()));
        }
        self.sign_out(moment);
        moment.act(Action::End(verdict));
    }

    fn end(&mut self, verdict: Verdict, moment: &mut Moment) {
        moment.say(Notice::Verdict(verdict.clone()));
        self.sign_out(moment);
        moment.act(Action::End(verdict));
    }

    fn sign_out(&mut self, moment: &mut Moment) {
        if self.signed_at.take().is_some() {
            moment.act(Action::SignOut);
        }
    }

    fn watch(&mut self, moment: &mut Moment) {
        let now = moment.now;
        let patience = self.brief.patience;
        if self.limits.seconds_over(moment).is_some_and(|over| over > GRACE + TURN) {
            let text = format!("MPI has not started in the {GRACE} s that a job has to end");
            return self.end(Cause::Overdue(text).into(), moment);
        }
        // The one that speaks may have started a good while after this one.
        if now > (1.0 + LATEST_BIRTH) * patience.stall_limit + TURN {
            return self
                .end(Cause::StalledStart(format!("MPI has not started after {now:.0} s")).into(), moment);
        }
        if self.limits.signal.is_some() && !self.brief.has_script {
            // The launcher is about to kill this process, which must leave no file behind.
            return self.sign_out(moment);
        }
        // Any other signal may have gone to this rank alone, and then the others would not sign in.
        let is_signalled = self.limits.hints_at_a_death();
        let sign_at = patience.before_warning_at_start().min(self.signalled_at + HESITATION);
        if now >= sign_at && self.signed_at.is_none() {
            self.signed_at = Some(now);
            moment.act(Action::SignIn);
        }
        let have_all_signed = self.signed_at.is_some_and(|signed_at| now >= signed_at + SIGNING);
        let occasion = if now > patience.stall_limit {
            Some(Occasion::StallLimit)
        } else if is_signalled {
            (now >= self.signalled_at + HESITATION + SIGNING).then_some(Occasion::Signal)
        } else {
            have_all_signed.then_some(Occasion::Delay)
        };
        if occasion > self.occasion && !self.is_reading {
            self.occasion = occasion;
            self.is_reading = true;
            moment.act(Action::ReadRegister);
        }
    }

    fn speak(&mut self, register: &Register, moment: &mut Moment) {
        let absence = Absence::of(register);
        let seconds = moment.now;
        let cause = match self.occasion {
            Some(Occasion::StallLimit) => Cause::StalledStart(format!(
                "MPI has not started after {seconds:.0} s: {}",
                absence.describe()
            )),
            Some(Occasion::Signal) if !absence.ranks.is_empty() => Cause::CrashedStart(format!(
                "the job was ended while MPI was starting: {}",
                absence.describe()
            )),
            // It names nobody yet, as the ranks of a large job may start many seconds apart.
            Some(Occasion::Delay) => {
                let limit = self.brief.patience.stall_limit;
                let text = format!(
                    "MPI has not started after {seconds:.0} s; the job is waiting, for up to {limit:.0} s"
                );
                return moment.say(Notice::Waiting { seconds, text });
            }
            _ => return,
        };
        if self.brief.supervised.is_none() {
            // The other ranks are taken to have as many cores as this one.
            let cores =
                self.brief.cores.saturating_mul(register.entries.len() as u32).max(self.brief.held_cpus);
            let receipt = Receipt { started: self.brief.started, cores, seconds, is_entered: false };
            moment.act(Action::WriteReceipt { folder: None, receipt });
        }
        self.end(Verdict { cause, suspects: absence.hosts }, moment);
    }
}

/// The ranks that have not signed in.
#[derive(Default)]
struct Absence {
    ranks: Vec<usize>,
    /// Their hosts, as far as those can be known.
    hosts: Vec<String>,
    /// The hosts on which all ranks have signed in.
    sound_hosts: Vec<String>,
}

impl Absence {
    fn of(register: &Register) -> Self {
        // For each host that has signed in, the number of its ranks that have not.
        let mut lacking: BTreeMap<&String, u32> = BTreeMap::new();
        for entry in register.entries.iter().flatten() {
            let count = lacking.entry(&entry.host).or_insert(entry.ranks_on_host);
            *count = count.saturating_sub(1);
        }
        if lacking.is_empty() {
            // Not even this rank could sign in, so the register says nothing.
            return Self::default();
        }
        let ranks = (0..register.entries.len()).filter(|&rank| register.entries[rank].is_none()).collect();
        let all_hosts: BTreeSet<&String> = lacking.keys().copied().chain(&register.hosts).collect();
        let (sound_hosts, hosts) =
            all_hosts.into_iter().cloned().partition(|host| lacking.get(host) == Some(&0));
        Self { ranks, hosts, sound_hosts }
    }

    fn describe(&self) -> String {
        let ranks = describe_ranks(&self.ranks);
        if self.ranks.is_empty() {
            "no rank is known to be missing".into()
        } else if !self.hosts.is_empty() {
            format!("no word from {ranks} on {}", describe_hosts(&self.hosts))
        } else if !self.sound_hosts.is_empty() {
            format!("no word from {ranks}, on a host other than {}", describe_hosts(&self.sound_hosts))
        } else {
            format!("no word from {ranks}")
        }
    }
}
