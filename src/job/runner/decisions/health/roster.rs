//! Who takes part in a job: each rank's host, build, threads and SIMD level.

use std::collections::{BTreeMap, HashMap};

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::math::lanes::LEVEL_NAMES;
use crate::support::text::first_few;

/// A message names at most this many ranks or hosts.
const MOST_NAMED: usize = 8;
/// The advice on ranks of different builds.
pub const SAME_BUILD: &str = "help: install the same program on every host, or start it from a shared folder";

/// What a rank says of itself.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Member {
    pub host: String,
    /// A checksum of what tells its build from others.
    pub build: u32,
    /// A checksum of the plan's name, and of the options that change the plan.
    pub settings: u32,
    pub has_test_fault: bool,
    /// Whether that fault makes its weights wrong.
    pub spoils_weights: bool,
    /// The seconds for which it has been awake.
    pub age: f64,
    pub threads: u32,
    /// The number of cores that it may run on.
    pub cores: u32,
    /// A checksum of which cores those are.
    pub affinity: u32,
    /// `None` if `PVMC_SIMD` asks for a level that the host lacks.
    pub simd_level: Option<&'static str>,
}

/// What the other ranks need to know of rank 0.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Leadership {
    pub host: String,
    /// The rank that speaks if rank 0 falls silent.
    pub deputy: usize,
    /// A rank on a third host, if there is one. By a note to it, the deputy learns that it is not cut off itself.
    pub witness: Option<usize>,
    pub relays: Relays,
}

impl Leadership {
    pub fn of(roster: &Roster) -> Self {
        // What silences rank 0 is likely to silence its whole host.
        let deputy = roster.hosts.get(1).map_or(1, |host| host.ranks[0]);
        let witness = roster.hosts.get(2).map(|host| host.ranks[0]);
        Self {
            host: roster.hosts[0].name.clone(),
            deputy,
            witness,
            relays: Relays::among(roster.members.len()),
        }
    }
}

/// Notes go to rank 0 by way of about √R of the R ranks, since each sender may cost its receiver a socket.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Relays {
    /// The distance between two of them.
    spacing: usize,
}

impl Relays {
    pub fn among(ranks: usize) -> Self {
        /// Rank 0 hears so many ranks itself in any case.
        const FEWEST: usize = 8;
        Self { spacing: ranks.isqrt().max(FEWEST) }
    }

    /// The rank that a rank sends its notes to.
    pub fn of(self, rank: usize) -> usize {
        rank.checked_rem(self.spacing).filter(|&rest| rest > 0).map_or(0, |rest| rank - rest)
    }
}

/// A host, and some or all of its ranks.
#[derive(Debug)]
pub struct Host {
    pub name: String,
    pub ranks: Vec<usize>,
}

/// A SIMD level, and the number of ranks that use it.
#[derive(Debug)]
pub struct LevelInUse {
    pub name: &'static str,
    pub ranks: usize,
}

#[derive(Debug)]
pub struct Roster {
    /// One for each rank.
    pub members: Vec<Member>,
    /// They are in the order of their first ranks.
    hosts: Vec<Host>,
    /// For each rank, the place of its host among those.
    places: Vec<usize>,
    pub simd_levels: Vec<LevelInUse>,
}

impl Roster {
    pub fn new(members: Vec<Member>) -> Self {
        let mut hosts: Vec<Host> = Vec::new();
        let mut places = Vec::new();
        let mut known = HashMap::new();
        for (rank, member) in members.iter().enumerate() {
            let place = *known.entry(&member.host).or_insert(hosts.len());
            if place == hosts.len() {
                hosts.push(Host { name: member.host.clone(), ranks: Vec::new() });
            }
            hosts[place].ranks.push(rank);
            places.push(place);
        }
        let count = |name: &'static str| {
            let ranks = members.iter().filter(|member| member.simd_level == Some(name)).count();
            LevelInUse { name, ranks }
        };
        let simd_levels = LEVEL_NAMES.into_iter().map(count).filter(|level| level.ranks > 0).collect();
        Self { members, hosts, places, simd_levels }
    }

    pub fn hosts(&self) -> &[Host] {
        &self.hosts
    }

    pub fn share_a_host(&self, rank: usize, other: usize) -> bool {
        self.places[rank] == self.places[other]
    }

    /// The names of these ranks' hosts, each once.
    pub fn hosts_of(&self, ranks: &[usize]) -> Vec<String> {
        self.by_host(ranks).into_iter().map(|host| host.name).collect()
    }

    pub fn ranks_where(&self, is_wanted: impl Fn(&Member) -> bool) -> Vec<usize> {
        (0..self.members.len()).filter(|&rank| is_wanted(&self.members[rank])).collect()
    }

    /// The threads of all ranks together.
    pub fn threads(&self) -> u64 {
        self.members.iter().map(|member| u64::from(member.threads)).sum()
    }

    /// The cores that all those threads can run on.
    pub fn cores(&self) -> u64 {
        // For each host and each set of its cores, how many of them are still free.
        let mut free = HashMap::new();
        let mut taken = 0;
        for (member, place) in self.members.iter().zip(&self.places) {
            let free = free.entry((place, member.affinity)).or_insert(member.cores);
            let own = member.threads.min(*free);
            *free -= own;
            taken += u64::from(own);
        }
        taken
    }

    /// Refuses ranks that cannot work with rank 0.
    pub fn refuse_strangers(&self) -> Result<()> {
        let leader = self.describe(&[0]);
        let of_other_builds = self.ranks_where(|member| member.build != self.members[0].build);
        if !of_other_builds.is_empty() {
            let others = self.describe(&of_other_builds);
            return Err(Error::input(format!(
                "the build of {others} differs from that of {leader}\n  {SAME_BUILD}"
            )));
        }
        let of_other_runs = self.ranks_where(|member| member.settings != self.members[0].settings);
        if !of_other_runs.is_empty() {
            return Err(Error::input(format!(
                "the plan, seed, output or budget of {} differs from that of {leader}, but all ranks make one run\n  \
                 help: give all ranks the same arguments; for a separate run in each process, add --no-mpi",
                self.describe(&of_other_runs)
            )));
        }
        Ok(())
    }

    fn by_host(&self, ranks: &[usize]) -> Vec<Host> {
        let mut found: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for &rank in ranks {
            found.entry(self.places[rank]).or_default().push(rank);
        }
        found.into_iter().map(|(place, ranks)| Host { name: self.hosts[place].name.clone(), ranks }).collect()
    }

    /// Such as "rank 1 on h2; ranks 2, 6 on h3".
    pub fn describe(&self, ranks: &[usize]) -> String {
        let hosts = self.by_host(ranks);
        let named = hosts.iter().take(MOST_NAMED).map(|host| describe_on(&host.name, &host.ranks));
        let mut text = named.collect::<Vec<String>>().join("; ");
        if hosts.len() > MOST_NAMED {
            text += &format!("; ranks on {} more hosts", hosts.len() - MOST_NAMED);
        }
        text
    }
}

/// Such as "rank 2" or "ranks 2, 6".
pub fn describe_ranks(ranks: &[usize]) -> String {
    let noun = if ranks.len() == 1 { "rank" } else { "ranks" };
    format!("{noun} {}", first_few(ranks.iter(), MOST_NAMED))
}

/// Such as "h1, h2".
pub fn describe_hosts(hosts: &[String]) -> String {
    first_few(hosts.iter(), MOST_NAMED)
}

/// Such as "ranks 2, 6 on h3".
pub fn describe_on(host: &str, ranks: &[usize]) -> String {
    format!("{} on {host}", describe_ranks(ranks))
}
