//! How rank 0 finds the ranks that hold up an exchange, which a collective cannot tell.
//!
//! A rank that has waited for some seconds sends rank 0 notes, in a large job by way of a relay. Those that send none are silent.

use std::collections::BTreeSet;

use super::delays::Delay;
use super::patience::Patience;
use super::roster::{Relays, Roster};
use crate::job::runner::decisions::Moment;
use crate::job::runner::decisions::protocol::Note;

/// The job is not getting on.
pub struct Silence {
    /// The ranks to blame. There are none if all of them answer, but wait for each other.
    pub ranks: Vec<usize>,
    pub seconds: f64,
    /// It is false for a moment after a silent rank has been heard again, since others may be about to follow.
    pub is_certain: bool,
}

impl Silence {
    /// Such as "no word from rank 2 on h3".
    pub fn describe(&self, roster: &Roster) -> String {
        match self.ranks[..] {
            [] => "every rank answers, but no exchange has got through".into(),
            [0] => format!("{} is cut off or stuck, and has had no sums", roster.describe(&[0])),
            _ => format!("no word from {}", roster.describe(&self.ranks)),
        }
    }
}

/// What rank 0 itself is doing.
#[derive(Clone, Copy, PartialEq)]
pub enum Activity {
    /// It waits for the other ranks.
    Waiting,
    /// The others wait for its workers or its disk, which are getting on.
    Busy,
    /// The others wait for its workers, which do nothing.
    Stuck,
}

pub struct RollCall {
    patience: Patience,
    /// When the last exchange ended.
    exchanged_at: f64,
    /// When the last one ended in which all ranks are taken to have had a part.
    moved_at: f64,
    /// The seconds that rank 0 had by then missed through pauses.
    missed: f64,
    /// When some rank was last known to be computing or saving.
    worked_at: f64,
    /// When each rank's latest note came.
    heard_at: Vec<f64>,
    /// Whether each rank was then computing a share that the others wait for.
    is_computing: Vec<bool>,
    /// When rank 0 last woke from a pause.
    woke_at: f64,
    /// Whether TERM came as it woke. The other ranks give up on a frozen rank 0, and the launcher then wakes it to end it.
    was_given_up: bool,
    is_any_silent: bool,
    /// The ranks that were silent since the last exchange, and have been heard again.
    recovered: BTreeSet<usize>,
    recovered_at: f64,
    /// When TERM came.
    term_at: f64,
}

impl RollCall {
    pub fn new(ranks: usize, patience: Patience, now: f64) -> Self {
        Self {
            patience,
            exchanged_at: now,
            moved_at: now,
            missed: 0.0,
            worked_at: now,
            heard_at: vec![now; ranks],
            is_computing: vec![false; ranks],
            woke_at: f64::NEG_INFINITY,
            was_given_up: false,
            is_any_silent: false,
            recovered: BTreeSet::new(),
            recovered_at: f64::NEG_INFINITY,
            term_at: f64::INFINITY,
        }
    }

    /// Call this whenever an exchange has ended. A broadcast may end without a rank, and so ends no rank's silence.
    pub fn note_exchange(&mut self, is_broadcast: bool, moment: &Moment) {
        self.exchanged_at = moment.now;
        self.missed = moment.age() - moment.now;
        if is_broadcast && self.is_any_silent {
            return;
        }
        self.is_any_silent = false;
        self.recovered.clear();
        self.moved_at = moment.now;
    }

    pub fn note_waking(&mut self, now: f64) {
        self.woke_at = now;
    }

    pub fn note_term(&mut self, now: f64) {
        /// Open MPI lets a second pass between CONT and TERM.
        const SOON: f64 = 1.5;
        self.term_at = self.term_at.min(now);
        self.was_given_up |= now - self.woke_at < SOON;
    }

    fn silence_of(&self, rank: usize, now: f64) -> f64 {
        now - self.heard_at[rank].max(self.moved_at)
    }

    pub fn take(&mut self, note: &Note, now: f64) {
        for (&rank, &is_computing) in &note.signs {
            if self.silence_of(rank, now) > self.patience.before_silence() {
                self.recovered.insert(rank);
                self.recovered_at = now;
            }
            self.heard_at[rank] = now;
            self.is_computing[rank] = is_computing;
            if is_computing {
                self.worked_at = now;
            }
        }
    }

    /// The ranks that still compute, or rank 0 for its pauses, if some others have waited for them for longer than this.
    pub fn laggards(&self, limit: f64, is_rank_0_computing: bool, moment: &Moment) -> Option<Delay> {
        let awake = moment.now - self.exchanged_at;
        let seconds = awake + self.lately_missed(moment);
        if self.lately_missed(moment) > limit {
            return Some(Delay { ranks: vec![0], seconds });
        }
        // It takes a while until every rank has said what it does.
        if seconds <= limit || awake < self.patience.before_silence() {
            return None;
        }
        let all = self.is_computing.len();
        let is_computing =
            |&rank: &usize| if rank == 0 { is_rank_0_computing } else { self.is_computing[rank] };
        let ranks: Vec<usize> = (0..all).filter(is_computing).collect();
        (1..all).contains(&ranks.len()).then_some(Delay { ranks, seconds })
    }

    /// The seconds for which rank 0 has been paused alone since the last exchange.
    fn lately_missed(&self, moment: &Moment) -> f64 {
        moment.age() - moment.now - self.missed
    }

    /// Call this at every tick. Only while rank 0 is awake can a rank be found silent, but the others wait all the time.
    pub fn look(&mut self, roster: &Roster, own: Activity, moment: &Moment) -> Option<Silence> {
        let now = moment.now;
        let least = self.patience.before_silence();
        if own == Activity::Busy {
            self.worked_at = now;
        }
        if self.heard_at.len() == 1 || now - self.moved_at < least {
            return None;
        }
        let is_certain = now - self.recovered_at > self.patience.before_unanswered();
        let seconds = (1..self.heard_at.len()).map(|rank| self.silence_of(rank, now)).fold(0.0, f64::max);
        self.is_any_silent = seconds > least;
        let standstill = now - self.worked_at.max(self.exchanged_at);
        if !self.is_any_silent {
            let recovered: Vec<usize> = self.recovered.iter().copied().collect();
            let is_own_fault = own == Activity::Stuck || is_cut_off(roster, &recovered, false);
            let ranks = if is_own_fault { vec![0] } else { recovered };
            return (standstill > least).then_some(Silence { ranks, seconds: standstill, is_certain });
        }
        let ranks = self.silent_ranks(roster, seconds, now);
        // Ranks that were cut off together gave their last signs at different times, unless TERM prompted them.
        let is_ripe = seconds > 1.5 * least || self.term_at < now;
        let is_certain = is_certain && is_ripe && !ranks.is_empty();
        // Ranks that pause by turns may keep an exchange from ever getting through.
        let take_turns = ranks.iter().all(|rank| self.recovered.contains(rank));
        let seconds = if take_turns { seconds.max(standstill) } else { seconds };
        Some(Silence { ranks, seconds: seconds + self.lately_missed(moment), is_certain })
    }

    /// The ranks to blame, when the longest silence has lasted so many seconds.
    fn silent_ranks(&self, roster: &Roster, seconds: f64, now: f64) -> Vec<usize> {
        let least = self.patience.before_silence();
        let all = self.heard_at.len();
        // A rank that has only just fallen silent is not the cause of a long wait.
        let mut ranks: Vec<usize> =
            (1..all).filter(|&rank| self.silence_of(rank, now) > least.max(seconds / 2.0)).collect();
        let quiet: Vec<usize> =
            (1..all).filter(|&rank| self.silence_of(rank, now) > least.max(seconds) / 2.0).collect();
        if is_cut_off(roster, &quiet, self.was_given_up) {
            return vec![0];
        }
        // A rank needs a while to go round a silent relay. After TERM it does that at once.
        if now - self.term_at < self.patience.before_first_note() {
            let relays = Relays::among(all);
            ranks.retain(|&rank| relays.of(rank) == 0 || self.silence_of(rank, now) > 2.0 * least);
        }
        ranks
    }
}

/// Whether the fault is more likely that of rank 0's own host than that of the silent ranks.
fn is_cut_off(roster: &Roster, silent: &[usize], was_given_up: bool) -> bool {
    let is_away = |rank: &usize| !roster.share_a_host(*rank, 0);
    let away = (0..roster.members.len()).filter(is_away).count();
    let all_away_are_silent = away > 0 && silent.iter().copied().filter(is_away).count() == away;
    all_away_are_silent && (roster.hosts().len() > 2 || was_given_up)
}
