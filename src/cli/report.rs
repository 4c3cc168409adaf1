//! `report`: the analysis of a folder.

use std::path::Path;

use super::print;
use crate::error::Result;
use crate::render::report;
use crate::store::{files, folder};

pub fn report(path: &Path) -> Result<()> {
    let made = report::files(&folder::load(path)?.run, path)?;
    made.iter().try_for_each(|(name, bytes)| files::write(&path.join(name), bytes))?;
    print(&format!("{}\n", path.join(&made[0].0).display()))
}
