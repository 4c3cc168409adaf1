//! Receipts: what a launch has cost, for the time that no checkpoint of its own covers.
//!
//! A receipt is an empty, hidden file in the output folder, whose name says all. So it is renewed by a rename, which
//! needs no sync, and works on a full disk. A receipt that cannot be written or read is no error.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::Run;
use super::ledger::Launch;
use super::retry::list;

const PREFIX: &str = ".charge-";
/// The seconds that a launch may take after its last save, or without any, and need no receipt.
pub const SLACK: f64 = 1.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Receipt {
    /// When its launch started, as the ledger has it.
    pub started: i64,
    pub cores: u32,
    pub seconds: f64,
    /// Whether the launch is known to be in the folder's ledger.
    pub is_entered: bool,
}

impl Receipt {
    fn name(&self) -> String {
        let Self { started, cores, seconds, is_entered } = self;
        format!("{PREFIX}{started}_{cores}_{}_{is_entered}", (1e3 * seconds) as u64)
    }

    fn named(name: &str) -> Option<Self> {
        let mut parts = name.strip_prefix(PREFIX)?.split('_');
        Some(Self {
            started: parts.next()?.parse().ok()?,
            cores: parts.next()?.parse().ok()?,
            seconds: parts.next()?.parse::<u64>().ok()? as f64 / 1e3,
            is_entered: parts.next()?.parse().ok()?,
        })
    }

    /// Whether it is of the same launch as another, and for no more time.
    pub fn is_within(&self, other: &Self) -> bool {
        self.started == other.started && self.seconds <= other.seconds
    }
}

/// The receipts in a folder, oldest launch first.
pub fn read_all(folder: &Path) -> Vec<Receipt> {
    list(folder).unwrap_or_default().iter().filter_map(|name| Receipt::named(name)).collect()
}

/// Removes the receipts that are [within](Receipt::is_within) this one.
pub fn discard(folder: &Path, up_to: &Receipt) {
    for name in list(folder).unwrap_or_default() {
        if Receipt::named(&name).is_some_and(|receipt| receipt.is_within(up_to)) {
            _ = fs::remove_file(folder.join(name));
        }
    }
}

/// It keeps one receipt for each launch up to date.
#[derive(Default)]
pub struct Writer {
    latest: Option<(Receipt, PathBuf)>,
}

impl Writer {
    pub fn write(&mut self, folder: &Path, receipt: &Receipt) {
        let path = folder.join(receipt.name());
        let former = self.latest.as_ref().filter(|(former, _)| former.started == receipt.started);
        let is_renamed = former.is_some_and(|(_, former)| fs::rename(former, &path).is_ok());
        if is_renamed || File::create_new(&path).is_ok() {
            self.latest = Some((*receipt, path));
        }
    }
}

impl Run {
    /// Brings the ledger up to these receipts. Doing that twice changes nothing more.
    pub fn charge_for(&mut self, receipts: &[Receipt]) {
        for &Receipt { started, cores, seconds, is_entered } in receipts {
            let place = self.launches.iter().rposition(|launch| launch.started == Some(started));
            let entry = match place {
                Some(place) => &mut self.launches[place],
                // Its run was deleted from the folder, and this one is not to pay for that.
                None if is_entered => continue,
                None => {
                    self.launches.push(Launch { started: Some(started), ..Launch::default() });
                    self.launches.last_mut().expect("it was just added")
                }
            };
            if seconds > entry.wall_seconds.unwrap_or(0.0) {
                entry.wall_seconds = Some(seconds);
                entry.charged_core_seconds = Some(f64::from(cores) * seconds);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::job::store::examples::old_run;

    const RECEIPT: Receipt = Receipt { started: -7, cores: 4, seconds: 2.5, is_entered: false };

    #[test]
    fn a_writer_keeps_one_receipt_until_it_is_discarded() {
        let folder = tempfile::tempdir().unwrap();
        let folder = folder.path();
        let later = Receipt { seconds: 3.5, is_entered: true, ..RECEIPT };
        let mut writer = Writer::default();
        writer.write(folder, &RECEIPT);
        writer.write(folder, &later);
        discard(folder, &RECEIPT);
        discard(folder, &Receipt { started: 8, ..later });
        assert_eq!(read_all(folder), [later]);
        discard(folder, &later);
        assert_eq!(read_all(folder), []);
    }

    #[test]
    fn a_receipt_is_charged_once_and_not_to_a_run_that_has_replaced_its_own() {
        let mut run = old_run();
        run.launches.clear();
        run.charge_for(&[Receipt { is_entered: true, ..RECEIPT }]);
        assert_eq!(run.launches, []);
        run.charge_for(&[RECEIPT, Receipt { seconds: 1.0, ..RECEIPT }, RECEIPT]);
        assert_eq!(run.charged_core_seconds(), 10.0);
    }
}
