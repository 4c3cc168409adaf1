//! Who takes part in a job: each rank's host, build, threads and SIMD level.

use std::collections::{BTreeSet, HashMap};

use super::{handshake, test_fault};
use crate::job::runner::world::World;
use crate::math::lanes::{LEVEL_NAMES, chosen_level, level_name};
use crate::support::text::first_few;

/// A host's name has at most 64 bytes.
const NAME_WORDS: usize = 8;
/// A message names at most this many ranks or hosts.
const MOST_NAMED: usize = 8;

/// What a rank says of itself.
#[derive(Clone, Debug, PartialEq)]
pub struct Member {
    pub host: String,
    /// A checksum of what tells its build from others.
    pub build: u32,
    pub has_test_fault: bool,
    pub threads: u32,
    /// `None` if `PVMC_SIMD` asks for a level that the host lacks.
    pub simd_level: Option<&'static str>,
}

impl Member {
    /// Builds that differ must be able to tell so, so this layout never changes.
    const WORDS: usize = 4 + NAME_WORDS;

    pub fn this_process(host: String, threads: u32) -> Self {
        Self {
            host,
            build: crc32fast::hash(handshake::BUILD.as_bytes()),
            has_test_fault: test_fault::is_any_requested(),
            threads,
            simd_level: chosen_level().ok().map(level_name),
        }
    }

    fn pack(&self) -> Vec<i64> {
        let level = LEVEL_NAMES.iter().position(|&name| Some(name) == self.simd_level);
        let mut words = vec![
            self.build.into(),
            self.has_test_fault.into(),
            self.threads.into(),
            level.unwrap_or(LEVEL_NAMES.len()) as i64,
        ];
        let mut name = self.host.clone().into_bytes();
        name.resize(8 * NAME_WORDS, 0);
        let (chunks, _) = name.as_chunks();
        words.extend(chunks.iter().copied().map(i64::from_le_bytes));
        words
    }

    fn unpack(words: &[i64; Self::WORDS]) -> Self {
        let &[build, test_fault, threads, level, ref name @ ..] = words;
        let name: Vec<u8> =
            name.iter().flat_map(|word| word.to_le_bytes()).take_while(|&byte| byte != 0).collect();
        Self {
            host: String::from_utf8_lossy(&name).into_owned(),
            build: build as u32,
            has_test_fault: test_fault != 0,
            threads: threads as u32,
            simd_level: LEVEL_NAMES.get(level as usize).copied(),
        }
    }
}

/// A host, and those of its ranks that a message is about.
struct Place<'a> {
    host: &'a str,
    ranks: Vec<usize>,
}

/// A SIMD level, and the number of ranks that use it.
pub struct LevelInUse {
    pub name: &'static str,
    pub ranks: usize,
}

pub struct Roster {
    /// One for each rank.
    pub members: Vec<Member>,
}

impl Roster {
    /// Every rank calls this, and rank 0 gets the roster.
    pub fn gather(world: &dyn World, own: &Member) -> Self {
        // Each rank fills its own place, so that a sum gathers them along a tree.
        let mut words = vec![0; Member::WORDS * world.size()];
        words[Member::WORDS * world.rank()..][..Member::WORDS].copy_from_slice(&own.pack());
        let words = world.sum(words, &mut |_| false);
        let (places, _) = words.as_chunks();
        Self { members: places.iter().map(Member::unpack).collect() }
    }

    pub fn host(&self, rank: usize) -> &str {
        &self.members[rank].host
    }

    pub fn hosts(&self) -> BTreeSet<&str> {
        self.members.iter().map(|member| member.host.as_str()).collect()
    }

    /// The hosts of these ranks, each once.
    pub fn hosts_of(&self, ranks: &[usize]) -> Vec<String> {
        self.places(ranks).iter().map(|place| place.host.to_owned()).collect()
    }

    pub fn ranks_where(&self, is_wanted: impl Fn(&Member) -> bool) -> Vec<usize> {
        (0..self.members.len()).filter(|&rank| is_wanted(&self.members[rank])).collect()
    }

    /// The threads of all ranks together.
    pub fn threads(&self) -> u64 {
        self.members.iter().map(|member| u64::from(member.threads)).sum()
    }

    pub fn simd_levels(&self) -> Vec<LevelInUse> {
        let count = |name: &'static str| {
            let ranks = self.members.iter().filter(|member| member.simd_level == Some(name)).count();
            LevelInUse { name, ranks }
        };
        LEVEL_NAMES.into_iter().map(count).filter(|level| level.ranks > 0).collect()
    }

    /// The hosts of these ranks, in the order in which they first come.
    fn places(&self, ranks: &[usize]) -> Vec<Place<'_>> {
        let mut places: Vec<Place> = Vec::new();
        let mut indices = HashMap::new();
        for &rank in ranks {
            let host = self.host(rank);
            let index = *indices.entry(host).or_insert_with(|| {
                places.push(Place { host, ranks: Vec::new() });
                places.len() - 1
            });
            places[index].ranks.push(rank);
        }
        places
    }

    /// Such as "rank 1 on h2; ranks 2, 6 on h3".
    pub fn describe(&self, ranks: &[usize]) -> String {
        let places = self.places(ranks);
        let named = places.iter().take(MOST_NAMED).map(|place| describe_on(place.host, &place.ranks));
        let mut text = named.collect::<Vec<String>>().join("; ");
        if places.len() > MOST_NAMED {
            text += &format!("; ranks on {} more hosts", places.len() - MOST_NAMED);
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
