//! The thread that writes receipts. It is not the disk's, which may be busy with one errand for a long time.

use std::fs;
use std::path::PathBuf;

use super::Options;
use crate::job::plan::Plan;
use crate::job::runner::decisions::protocol::Action;
use crate::job::store::receipt::{self, Writer};

/// What carries out the errands on receipts.
pub fn clerk(options: Options) -> impl FnMut(Action) {
    let mut writer = Writer::default();
    move |errand| match errand {
        Action::WriteReceipt { folder, receipt } => {
            if let Some(folder) = folder.or_else(|| make_the_plans_folder(&options)) {
                writer.write(&folder, &receipt);
            }
        }
        Action::DiscardReceipts { folder, up_to } => receipt::discard(&folder, &up_to),
        _ => {}
    }
}

fn make_the_plans_folder(options: &Options) -> Option<PathBuf> {
    let folder = Plan::load(&options.plan, &options.overrides).ok()?.output;
    fs::create_dir_all(&folder).ok()?;
    Some(folder)
}
