//! The bytes of a checkpoint. The layout is in `docs/reference/formats.md`.
//!
//! Each format version has its own frozen types, and a step that upgrades them to the next version's.

mod live;
mod v1;
mod v2;

use bincode::config::{self, Config};
use serde::de::DeserializeOwned;

use super::Run;
use crate::support::text::spelling::printable;

const MAGIC: &[u8; 8] = b"PVMCCKPT";
const FORMAT_VERSION: u32 = 2;
/// The largest plan needs about 110 MB.
pub const MAX_BYTES: usize = 256 << 20;

#[derive(Debug, PartialEq)]
pub enum Fault {
    Damaged(&'static str),
    Newer { version: u32, checksum_holds: bool },
    UnknownSampler(String),
}

impl Fault {
    /// Whether the file may be sound, but needs a later release.
    pub fn needs_upgrade(&self) -> bool {
        !matches!(self, Self::Damaged(_))
    }

    pub fn describe(&self) -> String {
        match self {
            Self::Damaged(how) => format!("is damaged: {how}"),
            Self::UnknownSampler(name) => format!(
                "uses the sampler \"{}\", which this release lacks; upgrade pvmc-mpi",
                printable(name)
            ),
            Self::Newer { version, checksum_holds } => format!(
                "has format version {version}, newer than this release's {FORMAT_VERSION}; upgrade pvmc-mpi{}",
                if *checksum_holds {
                    ""
                } else {
                    ". Its checksum fails too: if it is only damaged, move it away"
                }
            ),
        }
    }
}

fn encoding() -> impl Config {
    config::standard().with_little_endian().with_fixed_int_encoding().with_limit::<MAX_BYTES>()
}

pub fn encode(run: &Run) -> Vec<u8> {
    // The payload's length is filled in afterwards, which saves a copy of it.
    let mut bytes = [&MAGIC[..], &FORMAT_VERSION.to_le_bytes(), &[0; 8]].concat();
    let start = bytes.len();
    let length = bincode::serde::encode_into_std_write(live::to_disk(run.clone()), &mut bytes, encoding())
        .expect("plain data can be encoded");
    bytes[start - 8..start].copy_from_slice(&(length as u64).to_le_bytes());
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

pub fn decode(bytes: &[u8]) -> Result<Run, Fault> {
    const SHORT: Fault = Fault::Damaged("it is cut short");
    let (checked, checksum) = bytes.split_last_chunk::<4>().ok_or(SHORT)?;
    let (magic, rest) = checked.split_first_chunk::<8>().ok_or(SHORT)?;
    let (version, rest) = rest.split_first_chunk::<4>().ok_or(SHORT)?;
    let (length, payload) = rest.split_first_chunk::<8>().ok_or(SHORT)?;
    let checksum_holds = crc32fast::hash(checked) == u32::from_le_bytes(*checksum);
    let version = u32::from_le_bytes(*version);
    if magic != MAGIC {
        return Err(Fault::Damaged("it does not start like a checkpoint"));
    } else if version > FORMAT_VERSION {
        return Err(Fault::Newer { version, checksum_holds });
    } else if u64::from_le_bytes(*length) != payload.len() as u64 {
        return Err(Fault::Damaged("its length is wrong"));
    } else if !checksum_holds {
        return Err(Fault::Damaged("its checksum fails"));
    }
    const INCONSISTENT: Fault = Fault::Damaged("its contents are inconsistent");
    let newest = match version {
        1 => read::<v1::Run>(payload).and_then(v1::Run::upgrade),
        2 => read::<v2::Run>(payload),
        _ => None,
    };
    let run = live::from_disk(newest.ok_or(INCONSISTENT)?)?;
    if run.is_well_formed() { Ok(run) } else { Err(INCONSISTENT) }
}

fn read<T: DeserializeOwned>(payload: &[u8]) -> Option<T> {
    let (value, used) = bincode::serde::decode_from_slice(payload, encoding()).ok()?;
    (used == payload.len()).then_some(value)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    const STORED: &[u8] = include_bytes!("../../../../tests/data/format-1/stopped/checkpoint.bin");

    fn resealed(mut bytes: Vec<u8>) -> Vec<u8> {
        bytes.truncate(bytes.len() - 4);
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
        let stored = include_bytes!("../../../../tests/data/format-2/stopped/checkpoint.bin");
        assert!(encode(&decode(stored).unwrap()) == stored);
    }

    #[test]
    fn an_unknown_sampler_is_named() {
        let mut run = live::to_disk(decode(STORED).unwrap());
        run.rows[0].sampler = "later".into();
        assert_eq!(live::from_disk(run), Err(Fault::UnknownSampler("later".into())));
    }

    #[test]
    fn a_newer_format_is_named() {
        let mut bytes = STORED.to_vec();
        bytes[8] = 3;
        assert_eq!(decode(&resealed(bytes)), Err(Fault::Newer { version: 3, checksum_holds: true }));
    }

    #[test]
    fn every_truncation_and_a_flip_in_every_byte_is_caught() {
        let mut bytes = STORED.to_vec();
        for place in 0..bytes.len() {
            bytes[place] ^= 1 << (place % 8);
            assert!(decode(&bytes).is_err() && decode(&STORED[..place]).is_err());
            bytes[place] = STORED[place];
        }
    }

    proptest! {
        #![proptest_config(seeded(1500))]

        /// Lengths of 2⁶⁴ − 1 and the like, behind a valid checksum.
        #[test]
        fn wild_contents_are_refused_or_usable(place in prop_oneof![20..400usize, 20..STORED.len() - 12], byte: u8) {
            let mut bytes = STORED.to_vec();
            bytes[place..place + 8].fill(byte);
            if let Ok(run) = decode(&resealed(bytes)) {
                prop_assert_eq!(run.summaries().len(), run.begun().count());
            }
        }
    }
}
