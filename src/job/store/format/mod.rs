//! The bytes of a checkpoint. The layout is in `docs/reference/formats.md`.
//!
//! Each format version has its own frozen types, and a step that upgrades them to the next version's.

mod additions;
mod live;
mod v1;
mod v2;
mod v3;
mod v4;

use bincode::config::{self, Config};
use serde::de::DeserializeOwned;

use super::Run;
use crate::support::text::spelling::printable;

/// The bytes that every checkpoint starts with.
const MAGIC: &[u8; 8] = b"PVMCCKPT";
/// The newest format.
const FORMAT_VERSION: u32 = 4;
/// The format of a run without quantities, which more releases can read.
const PLAIN_VERSION: u32 = 3;

// The sizes of the fields around the payload.
const VERSION_BYTES: usize = size_of::<u32>();
const LENGTH_BYTES: usize = size_of::<u64>();
const HEADER_BYTES: usize = MAGIC.len() + VERSION_BYTES + LENGTH_BYTES;
pub const CHECKSUM_BYTES: usize = size_of::<u32>();

/// The size of the largest checkpoint that is read. The largest plan needs about 110 MB.
pub const MAX_BYTES: usize = 256 << 20;

/// Why the bytes of a checkpoint cannot be used.
#[derive(Debug, PartialEq)]
pub enum Fault {
    /// The file is damaged, in the way that this clause tells.
    Damaged(&'static str),
    /// The file gives a format version above this release's.
    Newer { version: u32, checksum_holds: bool },
    /// A row was drawn by the sampler of this name, which this release lacks.
    UnknownSampler(String),
}

impl Fault {
    /// Whether the file may be sound, but needs a later release.
    pub fn needs_upgrade(&self) -> bool {
        !matches!(self, Self::Damaged(_))
    }

    /// The fault in words, to follow the file's name.
    pub fn describe(&self) -> String {
        match self {
            Self::Damaged(how) => format!("is damaged: {how}"),
            Self::UnknownSampler(name) => format!(
                "uses the sampler \"{}\", which this release lacks; upgrade pvmc-mpi",
                printable(name)
            ),
            Self::Newer { version, checksum_holds } => {
                let mut words = format!(
                    "has format version {version}, newer than this release's {FORMAT_VERSION}; upgrade pvmc-mpi"
                );
                if !checksum_holds {
                    words += ". Its checksum fails too: if it is only damaged, move it away";
                }
                words
            }
        }
    }
}

fn encoding() -> impl Config {
    config::standard().with_little_endian().with_fixed_int_encoding().with_limit::<MAX_BYTES>()
}

fn append(value: impl serde::Serialize, bytes: &mut Vec<u8>) {
    bincode::serde::encode_into_std_write(value, bytes, encoding()).expect("plain data can be encoded");
}

/// The bytes of the run's checkpoint.
pub fn encode(run: &Run) -> Vec<u8> {
    let mut bytes = MAGIC.to_vec();
    let has_additions = additions::are_needed(run);
    let version = if has_additions { FORMAT_VERSION } else { PLAIN_VERSION };
    bytes.extend(version.to_le_bytes());
    // The payload's length is filled in afterwards, which saves a copy of the payload.
    bytes.extend([0; LENGTH_BYTES]);
    append(live::head_to_disk(run), &mut bytes);
    // The head ends with its count of rows. They follow one at a time, which saves a copy of all the sums.
    bytes.truncate(bytes.len() - size_of::<u64>());
    append(run.rows.len() as u64, &mut bytes);
    for row in &run.rows {
        append(live::row_to_disk(row.clone()), &mut bytes);
    }
    if has_additions {
        append((additions::definitions_to_disk(run), run.rows.len() as u64), &mut bytes);
        run.rows.iter().for_each(|row| append(additions::row_to_disk(row), &mut bytes));
    }
    let length = bytes.len() - HEADER_BYTES;
    bytes[HEADER_BYTES - LENGTH_BYTES..HEADER_BYTES].copy_from_slice(&(length as u64).to_le_bytes());
    let checksum = crc32fast::hash(&bytes);
    bytes.extend(checksum.to_le_bytes());
    bytes
}

/// Reads and checks a checkpoint of any format up to the newest.
pub fn decode(bytes: &[u8]) -> Result<Run, Fault> {
    const SHORT: Fault = Fault::Damaged("it is cut short");
    let (checked, checksum) = bytes.split_last_chunk::<CHECKSUM_BYTES>().ok_or(SHORT)?;
    let (magic, rest) = checked.split_at_checked(MAGIC.len()).ok_or(SHORT)?;
    let (version, rest) = rest.split_first_chunk::<VERSION_BYTES>().ok_or(SHORT)?;
    let (length, payload) = rest.split_first_chunk::<LENGTH_BYTES>().ok_or(SHORT)?;
    let checksum_holds = crc32fast::hash(checked) == u32::from_le_bytes(*checksum);
    let version = u32::from_le_bytes(*version);
    if magic != MAGIC {
        return Err(Fault::Damaged("it does not start like a checkpoint"));
    }
    // A newer format may keep its length and checksum in another way, so those are judged after this.
    if version > FORMAT_VERSION {
        return Err(Fault::Newer { version, checksum_holds });
    }
    if u64::from_le_bytes(*length) != payload.len() as u64 {
        return Err(Fault::Damaged("its length is wrong"));
    }
    if !checksum_holds {
        return Err(Fault::Damaged("its checksum fails"));
    }
    const INCONSISTENT: Fault = Fault::Damaged("its contents are inconsistent");
    let mut added = None;
    let plain = match version {
        1 => read::<v1::Run>(payload).and_then(v1::Run::upgrade).map(v2::Run::upgrade),
        2 => read::<v2::Run>(payload).map(v2::Run::upgrade),
        3 => read::<v3::Run>(payload),
        4 => read::<(v3::Run, v4::Additions)>(payload).map(|(run, additions)| {
            added = Some(additions);
            run
        }),
        _ => None,
    };
    let mut run = live::from_disk(plain.ok_or(INCONSISTENT)?)?;
    if let Some(added) = added {
        additions::apply(added, &mut run).ok_or(INCONSISTENT)?;
    }
    if run.is_well_formed() { Ok(run) } else { Err(INCONSISTENT) }
}

/// Decodes a value that fills the payload exactly.
fn read<T: DeserializeOwned>(payload: &[u8]) -> Option<T> {
    let (value, used) = bincode::serde::decode_from_slice(payload, encoding()).ok()?;
    (used == payload.len()).then_some(value)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::job::store::alarm::Alarm;
    use crate::job::store::examples::{launch, old_run};
    use crate::job::store::ledger::{Ended, Launch};
    use crate::testing::seeded;

    const STORED: &[u8] = include_bytes!("../../../../tests/data/format-1/stopped/checkpoint.bin");

    /// The bytes of a changed checkpoint, with a checksum that holds again.
    fn resealed(mut bytes: Vec<u8>) -> Vec<u8> {
        bytes.truncate(bytes.len() - CHECKSUM_BYTES);
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    #[test]
    fn an_upgraded_run_is_written_and_read_whole() {
        let run = decode(STORED).unwrap();
        assert_eq!(decode(&encode(&run)), Ok(run));
    }

    #[test]
    fn the_newest_format_is_still_written_as_it_was_stored() {
        let stored = include_bytes!("../../../../tests/data/format-3/finished/checkpoint.bin");
        assert!(encode(&decode(stored).unwrap()) == stored, "the bytes of format 3 have changed");
    }

    #[test]
    fn launches_and_alarms_are_written_and_read_whole() {
        let mut run = old_run();
        for ended in [Ended::Complete, Ended::Stopped, Ended::Stalled, Ended::Faulty, Ended::Failed] {
            run.launches.push(Launch { ended: Some(ended), slow_hosts: Some(vec!["a".into()]), ..launch() });
        }
        run.alarms.push(Alarm { row: Some(run.rows[0].id), text: "it is off".into() });
        assert_eq!(decode(&encode(&run)), Ok(run));
    }

    #[test]
    fn old_work_names_only_a_single_slurm_job_and_needs_attempts() {
        let stored = include_bytes!("../../../../tests/data/format-2/stopped/checkpoint.bin");
        let old = || read::<v2::Run>(&stored[HEADER_BYTES..stored.len() - CHECKSUM_BYTES]).unwrap();
        let job_of = |ids: &[&str]| {
            let slurm_job_ids = ids.iter().map(|&id| id.into()).collect();
            v2::Run { slurm_job_ids, ..old() }.upgrade().launches.remove(0).slurm_job_id
        };
        assert_eq!(job_of(&["7"]), Some("7".into()));
        assert_eq!(job_of(&["7", "8"]), None);

        let mut unbegun = old();
        let tallies = unbegun.rows.iter_mut().flat_map(|row| [&mut row.whole, &mut row.short]);
        for sums in tallies.flat_map(|tally| &mut tally.measures) {
            sums.groups.iter_mut().for_each(|group| group.fill(0));
        }
        assert_eq!(unbegun.upgrade().launches.len(), 0);
    }

    #[test]
    fn wild_times_and_repeated_alarms_are_refused() {
        let is_damaged = |run: Run| matches!(decode(&encode(&run)), Err(Fault::Damaged(_)));
        for seconds in [f64::NAN, f64::INFINITY, f64::MIN] {
            let launches = vec![Launch { charged_core_seconds: Some(seconds), ..launch() }];
            assert!(is_damaged(Run { launches, ..old_run() }), "{seconds} s were accepted");
        }
        let alarm = Alarm { row: Some(old_run().rows[0].id), text: "it is off".into() };
        assert!(is_damaged(Run { alarms: vec![alarm; 2], ..old_run() }));
    }

    #[test]
    fn an_unknown_sampler_is_named() {
        let stored = decode(STORED).unwrap();
        let mut run = live::head_to_disk(&stored);
        run.rows = stored.rows.into_iter().map(live::row_to_disk).collect();
        run.rows[0].sampler = "later".into();
        assert_eq!(live::from_disk(run), Err(Fault::UnknownSampler("later".into())));
    }

    #[test]
    fn a_newer_format_is_named() {
        let mut bytes = STORED.to_vec();
        bytes[MAGIC.len()] = 5;
        assert_eq!(decode(&resealed(bytes)), Err(Fault::Newer { version: 5, checksum_holds: true }));
    }

    #[test]
    fn every_truncation_and_a_flip_in_every_byte_is_caught() {
        let mut bytes = STORED.to_vec();
        for place in 0..bytes.len() {
            bytes[place] ^= 1 << (place % 8);
            assert!(decode(&bytes).is_err(), "a flip in byte {place} was missed");
            assert!(decode(&STORED[..place]).is_err(), "a cut before byte {place} was missed");
            bytes[place] = STORED[place];
        }
    }

    proptest! {
        #![proptest_config(seeded(1500))]

        /// Lengths of 2⁶⁴ − 1 and the like, behind a valid checksum.
        #[test]
        fn wild_contents_are_refused_or_usable(
            place in prop_oneof![HEADER_BYTES..400, HEADER_BYTES..STORED.len() - LENGTH_BYTES - CHECKSUM_BYTES],
            byte: u8,
        ) {
            let mut bytes = STORED.to_vec();
            bytes[place..place + LENGTH_BYTES].fill(byte);
            if let Ok(run) = decode(&resealed(bytes)) {
                prop_assert_eq!(run.summaries().len(), run.begun().count());
            }
        }
    }
}
