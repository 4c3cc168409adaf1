//! Spot checks: all ranks compute the same short blocks, and rank 0 compares the digests of their exact sums.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::roster::Roster;
use crate::job::runner::work::{Probe, Slice};
use crate::math::lanes::round_alike;

/// The checks take at most this share of the time. Only the costliest rows come near it.
const SHARE_OF_TIME: f64 = 0.0125;
/// The most seconds between two checks, and so the most work that a stop can cost.
const LONGEST_GAP: f64 = 60.0;

/// What a rank's threads made of a check.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Digest {
    /// All of them got sums with this checksum.
    Agreed(u32),
    /// They differ among themselves.
    Split,
}

/// Decides when to check, and what.
pub struct SpotChecks {
    /// For each row, the number of the check that last took it, or 0.
    taken_by: Vec<u64>,
    checks: u64,
    /// The rows that were handed out since the last check, each with one of those blocks.
    unchecked: BTreeMap<usize, u64>,
    checked_at: f64,
    /// The seconds that the last check was expected to take.
    cost: f64,
}

/// When a round is handed out.
pub struct Occasion {
    pub now: f64,
    pub seconds_left: f64,
    /// Whether no more work can be handed out until this round's is kept.
    pub is_last: bool,
}

impl SpotChecks {
    pub fn new(rows: usize) -> Self {
        Self { taken_by: vec![0; rows], checks: 0, unchecked: BTreeMap::new(), checked_at: 0.0, cost: 0.0 }
    }

    /// What to check at the end of a round of these slices, which may be nothing. `seconds` gives the cost of a row's probe.
    pub fn probes(
        &mut self,
        slices: &[Slice],
        occasion: Occasion,
        seconds: impl Fn(usize) -> f64,
    ) -> Vec<Probe> {
        self.unchecked.extend(slices.iter().map(|slice| (slice.row, slice.blocks.start)));
        // Checks come closer towards a deadline, so that little is unchecked when it comes.
        let gap = (self.cost / SHARE_OF_TIME).min(LONGEST_GAP).min(occasion.seconds_left / 2.0);
        let is_due = occasion.is_last || occasion.now >= self.checked_at + gap;
        let longest_unseen = self.unchecked.keys().copied().min_by_key(|&row| self.taken_by[row]);
        let Some(longest_unseen) = longest_unseen.filter(|_| is_due) else { return Vec::new() };

        self.checks += 1;
        let mut probes = Vec::new();
        for (row, number) in std::mem::take(&mut self.unchecked) {
            // No work of a row is kept before that row has been checked once.
            if row == longest_unseen || self.taken_by[row] == 0 {
                self.taken_by[row] = self.checks;
                probes.push(Probe { row, number });
            }
        }
        self.checked_at = occasion.now;
        self.cost = probes.iter().map(|probe| seconds(probe.row)).sum();
        probes
    }
}

/// The ranks to blame for a failed check, in order; none if it passed. There is a digest for each rank.
pub fn dissenters(roster: &Roster, digests: &[Digest]) -> Vec<usize> {
    let mut blamed = BTreeSet::new();
    for level in &roster.simd_levels {
        // Only ranks that round alike can be expected to agree.
        let mut voters: HashMap<u32, Vec<usize>> = HashMap::new();
        for (rank, member) in roster.members.iter().enumerate() {
            match digests[rank] {
                Digest::Split => _ = blamed.insert(rank),
                Digest::Agreed(sum)
                    if member.simd_level.is_some_and(|own| round_alike(&[own, level.name])) =>
                {
                    voters.entry(sum).or_default().push(rank);
                }
                Digest::Agreed(_) => {}
            }
        }
        let parties: Vec<Vec<usize>> = voters.into_values().collect();
        let winner = majority(roster, &parties);
        for (index, party) in parties.iter().enumerate() {
            if winner != Some(index) {
                blamed.extend(party);
            }
        }
    }
    blamed.into_iter().collect()
}

/// The index of the party of ranks that has more than half of the votes.
fn majority(roster: &Roster, parties: &[Vec<usize>]) -> Option<usize> {
    // A sick host has one vote, however many ranks it has. Within one host, each rank has a vote.
    let is_one_host = roster.hosts_of(&parties.concat()).len() == 1;
    let count = |party: &Vec<usize>| if is_one_host { party.len() } else { roster.hosts_of(party).len() };
    let votes: Vec<usize> = parties.iter().map(count).collect();
    let total: usize = votes.iter().sum();
    votes.iter().position(|&own| 2 * own > total)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::job::runner::decisions::health::roster::Member;

    /// Each word is a rank: its host, its digest or `!` for a split, and `s` if it has no fused multiply-add.
    fn blamed(ranks: &str) -> Vec<usize> {
        let mut members = Vec::new();
        let mut digests = Vec::new();
        for word in ranks.split(' ') {
            let level = if word.ends_with('s') { "sse4.2" } else { ["avx2", "avx512"][members.len() % 2] };
            members.push(Member { simd_level: Some(level), host: word[..1].into(), ..Member::default() });
            digests.push(word[1..2].parse().map_or(Digest::Split, Digest::Agreed));
        }
        dissenters(&Roster::new(members), &digests)
    }

    #[test]
    fn the_minority_of_hosts_is_blamed_or_all_if_there_is_no_majority() {
        assert_eq!(blamed("a1 b1 c1"), [0; 0]);
        assert_eq!(blamed("a2 b1 c1"), [0]);
        assert_eq!(blamed("a1 b1 c2 c2 c2"), [2, 3, 4]);
        assert_eq!(blamed("a1 b1 b2"), [2]);
        assert_eq!(blamed("a1 a1 a2"), [2]);
        assert_eq!(blamed("a1 b2"), [0, 1]);
        assert_eq!(blamed("a1 b1 c2 d2"), [0, 1, 2, 3]);
        assert_eq!(blamed("a1 b!s"), [1]);
    }

    #[test]
    fn levels_that_round_differently_are_compared_among_themselves() {
        assert_eq!(blamed("a1 b1 c2s"), [0; 0]);
        assert_eq!(blamed("a1 b1 c2s d2s e3s"), [4]);
    }

    fn rows_checked(checks: &mut SpotChecks, now: f64, is_last: bool, cost: f64) -> Vec<usize> {
        let slices = [0, 1, 2].map(|row| Slice { row, blocks: 0..1, quota: 1, phase: 0 });
        let occasion = Occasion { now, seconds_left: f64::INFINITY, is_last };
        checks.probes(&slices, occasion, |_| cost).iter().map(|probe| probe.row).collect()
    }

    #[test]
    fn every_row_is_checked_at_first_and_then_each_in_turn() {
        let mut checks = SpotChecks::new(3);
        let rows: Vec<Vec<usize>> =
            (0..5).map(|now| rows_checked(&mut checks, now.into(), false, 1e-4)).collect();
        assert_eq!(rows, [vec![0, 1, 2], vec![0], vec![1], vec![2], vec![0]]);
    }

    #[test]
    fn costly_checks_are_spaced_out_but_the_last_work_gets_one() {
        let mut checks = SpotChecks::new(3);
        let probes: usize =
            (0..1000).map(|now| rows_checked(&mut checks, now.into(), false, 0.1).len()).sum();
        assert!((100..=130).contains(&probes), "{probes} probes of 0.1 s in 1000 s");
        assert_eq!(rows_checked(&mut checks, 999.0, true, 0.1).len(), 1);
    }
}
