//! The ranks' first exchanges, which give rank 0 its roster. They never change, so that any two builds can tell that they differ.

use super::clock::Clock;
use super::world::{Idle, World};
use super::{Options, wire};
use crate::error::{Error, Result};
use crate::job::plan::Plan;
use crate::job::runner::decisions::health::roster::{Member, Roster, SAME_BUILD};
use crate::job::runner::decisions::protocol::{Event, Gathering, Message};
use crate::job::runner::site::host;
use crate::job::runner::test_fault;
use crate::math::lanes::{LEVEL_NAMES, chosen_level, level_name};
use crate::support::cores::{affinity, allowed_cores};
use crate::support::text::counted;

/// What tells this build from others. The checksum of the sources tells apart those that have no commit of their own.
const BUILD: &str = concat!(env!("CARGO_PKG_VERSION"), " ", env!("PVMC_COMMIT"), " ", env!("PVMC_SOURCES"));
/// Version 0.1.0 starts with a sum of this many numbers, the last of which counts threads. A sum of another length could hang.
const FIRST_SUM: usize = 6;
/// Each rank adds this to the last number, far above any count of threads.
const MARK: i64 = 1 << 40;
/// A host's name has at most 64 bytes.
const NAME_WORDS: usize = 8;
/// The words of a member.
const WORDS: usize = 4 + NAME_WORDS;

/// Every rank calls this first.
pub fn meet(world: &dyn World, options: &Options, clock: &Clock, idle: Idle) -> Result<Event> {
    let mut words = vec![0; FIRST_SUM];
    words[FIRST_SUM - 1] = MARK;
    let marks = world.sum(words, idle).last().map_or(0, |sum| sum / MARK) as usize;
    let member = this_process(options, clock.now());
    if world.rank() != 0 {
        match wire::decode(&world.broadcast(Vec::new(), idle)) {
            Message::Introduce => _ = gather(world, &member, idle),
            Message::Finish => return Ok(Event::Received(Message::Finish)),
            _ => {
                return Err(Error::input(format!(
                    "rank 0 runs an older build than this rank\n  {SAME_BUILD}"
                )));
            }
        }
        return Ok(Event::Joined { rank: world.rank() });
    }
    let gathering = match world.size() - marks {
        0 => {
            world.broadcast(wire::encode(&Message::Introduce), idle);
            let roster = Roster::new(gather(world, &member, idle));
            Gathering { roster, plan: chosen_level().and(Plan::load(&options.plan, &options.overrides)) }
        }
        old => {
            let ranks = counted(old, "rank");
            let refusal =
                Error::input(format!("there is an older build than rank 0's on {ranks}\n  {SAME_BUILD}"));
            Gathering { roster: Roster::new(vec![member; world.size()]), plan: Err(refusal) }
        }
    };
    Ok(Event::Gathered(Box::new(gathering)))
}

fn this_process(options: &Options, age: f64) -> Member {
    Member {
        host: host::name(options.launcher.as_ref()),
        build: crc32fast::hash(BUILD.as_bytes()),
        settings: crc32fast::hash(
            format!("{:?} {:?}", options.plan.file_name(), options.overrides).as_bytes(),
        ),
        has_test_fault: test_fault::is_any_requested(),
        spoils_weights: test_fault::is_requested("weights"),
        age,
        threads: options.threads,
        cores: allowed_cores(),
        affinity: affinity(),
        simd_level: chosen_level().ok().map(level_name),
    }
}

/// Each rank fills its own place, so that a sum gathers them along a tree.
fn gather(world: &dyn World, own: &Member, idle: Idle) -> Vec<Member> {
    let mut words = vec![0; WORDS * world.size()];
    words[WORDS * world.rank()..][..WORDS].copy_from_slice(&pack(own));
    world.sum(words, idle).as_chunks().0.iter().map(unpack).collect()
}

/// Two numbers in one word, since a member must not grow. Earlier builds know only the low one.
fn join(low: u32, high: u32) -> i64 {
    i64::from(high) << 32 | i64::from(low)
}

fn high(word: i64) -> u32 {
    (word >> 32) as u32
}

fn pack(member: &Member) -> Vec<i64> {
    let level = LEVEL_NAMES.iter().position(|&name| Some(name) == member.simd_level);
    let mut words = vec![
        join(member.build, member.settings),
        join(u32::from(member.has_test_fault) + u32::from(member.spoils_weights), (1e3 * member.age) as u32),
        join(member.threads, member.cores),
        join(level.unwrap_or(LEVEL_NAMES.len()) as u32, member.affinity),
    ];
    let mut name = member.host.clone().into_bytes();
    name.resize(8 * NAME_WORDS, 0);
    words.extend(name.as_chunks().0.iter().copied().map(i64::from_le_bytes));
    words
}

fn unpack(words: &[i64; WORDS]) -> Member {
    let &[build, test_fault, threads, level, ref name @ ..] = words;
    let name: Vec<u8> =
        name.iter().flat_map(|word| word.to_le_bytes()).take_while(|&byte| byte != 0).collect();
    Member {
        host: String::from_utf8_lossy(&name).into_owned(),
        build: build as u32,
        settings: high(build),
        has_test_fault: test_fault as u32 > 0,
        spoils_weights: test_fault as u32 > 1,
        age: f64::from(high(test_fault)) / 1e3,
        threads: threads as u32,
        cores: high(threads),
        affinity: high(level),
        simd_level: LEVEL_NAMES.get(level as u32 as usize).copied(),
    }
}
