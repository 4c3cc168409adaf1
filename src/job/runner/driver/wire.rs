//! The form in which messages, notes and reports travel between ranks.

use bincode::config::standard;
use bincode::serde::{decode_from_slice, encode_to_vec};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::job::runner::decisions::health::spot_check::Digest;
use crate::job::runner::decisions::protocol::{Fate, Report};

/// A broadcast goes in pieces of at most this many bytes. From 12,288 on, MPICH would pass one round a ring of all ranks.
#[cfg(any(feature = "mpi", test))]
pub const PIECE: usize = 12_000;
/// The numbers in a report.
const REPORT: usize = 5;
/// These fates travel as the numbers after the last checksum.
const OTHER_FATES: [Fate; 5] =
    [Fate::Done(Digest::Split), Fate::Signalled, Fate::OutOfTime, Fate::Failed, Fate::BadInput];
const CHECKSUMS: u64 = 1 << 32;

pub fn encode(message: &impl Serialize) -> Vec<u8> {
    encode_to_vec(message, standard()).expect("plain data can be encoded")
}

pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> T {
    let (message, _length) = decode_from_slice(bytes, standard()).expect("all ranks run the same build");
    message
}

/// A place for each rank's report, with only this one's filled in. So a reduction by maximum gathers them along a tree.
/// Open MPI's own gather would make rank 0 receive from every rank in turn.
pub fn pack_report(Report { fate, busy, late, paused, age }: Report, rank: usize, ranks: usize) -> Vec<f64> {
    let fate = match fate {
        Fate::Done(Digest::Agreed(checksum)) => u64::from(checksum),
        _ => CHECKSUMS + OTHER_FATES.iter().take_while(|&&other| other != fate).count() as u64,
    };
    let mut values = vec![0.0; REPORT * ranks];
    values[REPORT * rank..][..REPORT].copy_from_slice(&[fate as f64, busy, late, paused, age]);
    values
}

pub fn unpack_reports(values: &[f64]) -> Vec<Report> {
    let unpack = |&[fate, busy, late, paused, age]: &[f64; REPORT]| {
        let fate = match (fate as u64).checked_sub(CHECKSUMS) {
            Some(place) => OTHER_FATES[place as usize],
            None => Fate::Done(Digest::Agreed(fate as u32)),
        };
        Report { fate, busy, late, paused, age }
    };
    values.as_chunks().0.iter().map(unpack).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reduction_by_maximum_gathers_reports_of_every_fate() {
        let agreed = [0, u32::MAX].map(|checksum| Fate::Done(Digest::Agreed(checksum)));
        let report = |fate: Fate| Report { fate, busy: 0.5, late: 0.25, paused: 2.0, age: 7.0 };
        let reports: Vec<Report> = agreed.into_iter().chain(OTHER_FATES).map(report).collect();
        let packed =
            reports.iter().enumerate().map(|(rank, &report)| pack_report(report, rank, reports.len()));
        let reduced = packed.reduce(|a, b| a.iter().zip(b).map(|(a, b)| a.max(b)).collect());
        assert_eq!(unpack_reports(&reduced.unwrap()), reports);
    }
}
