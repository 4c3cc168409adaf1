//! The thread that reads and writes files, and does whatever else may take long.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use tracing::debug;

use super::Options;
use super::news::Reporter;
use super::register::{self, RegisterFolder};
use crate::error::{Error, Result};
use crate::job::runner::decisions::protocol::{Action, Contents, Event, Place, SaveKind, Saved};
use crate::job::runner::site::notes;
use crate::job::runner::timing::time_rows;
use crate::job::store::alarm::Judge;
use crate::job::store::folder::Folder;
use crate::job::store::rescue::Rescue;
use crate::job::store::{Run, receipt};
use crate::math::lanes::chosen_level;

static IS_STOPPING: AtomicBool = AtomicBool::new(false);

/// Ends any wait for another job to leave the folder.
pub fn stop_opening() {
    IS_STOPPING.store(true, Ordering::Relaxed);
}

/// The output folder, and the one that stands in for it.
struct Folders {
    output: Folder,
    rescue: Rescue,
}

pub struct Disk {
    reporter: Reporter,
    judge: Judge,
    plan: PathBuf,
    /// Only the ranks of a launcher have one.
    register: Option<RegisterFolder>,
    folders: Option<Folders>,
}

impl Disk {
    pub fn new(options: &Options, reporter: Reporter) -> Self {
        Self {
            reporter,
            judge: options.judge,
            plan: options.plan.clone(),
            register: options.launcher.map(RegisterFolder::new),
            folders: None,
        }
    }

    pub fn carry_out(&mut self, errand: Action) {
        let event = match (errand, &mut self.register) {
            (Action::Open(path), _) => Event::Opened(self.open(&path)),
            (Action::Time { run, seconds }, _) => Event::Timed(attempt_seconds(&run, seconds)),
            (Action::Save { run, kind }, _) => {
                // The save comes first, because a kill may follow a signal within a quarter of a second.
                let place = self.save(&run, kind);
                let alarms = run.new_alarms(self.judge);
                drop(run);
                release_free_memory();
                Event::Saved(Box::new(Saved { place, alarms }))
            }
            (Action::NoteProgress, _) => return notes::note_progress(),
            (Action::NoteExemption, _) => return notes::note_exemption(),
            (Action::SignIn, Some(register)) => return register.sign_in(),
            (Action::SignOut, Some(register)) => return register.sign_out(),
            (Action::ReadRegister, Some(register)) => {
                Event::RegisterRead(register.read_if_first().map(Box::new))
            }
            _ => return,
        };
        self.reporter.tell(event);
    }

    fn open(&mut self, path: &Path) -> Result<Box<Contents>> {
        let (mut output, run) = Folder::claim(path, &mut || IS_STOPPING.load(Ordering::Relaxed))?;
        output.spare(&self.plan);
        register::clear_after_the_dead();
        self.folders = Some(Folders { output, rescue: Rescue::new(path) });
        Ok(Box::new(Contents { run, receipts: receipt::read_all(path) }))
    }

    fn save(&mut self, run: &Run, kind: SaveKind) -> Place {
        let Some(Folders { output, rescue }) = &mut self.folders else {
            return Place::Nowhere(Error::failure("no folder is open"));
        };
        let start = Instant::now();
        let is_needless = kind == SaveKind::Unchanged && !output.needs_repair();
        let Err(error) = (if is_needless { output.write_results(run) } else { output.save(run) }) else {
            let seconds = start.elapsed().as_secs_f64();
            debug!(seconds, "saved in {:.1} ms", 1e3 * seconds);
            rescue.discard();
            return Place::Output;
        };
        let rescued = match kind {
            SaveKind::First | SaveKind::Unchanged => None,
            SaveKind::Periodic | SaveKind::Last => rescue.save(run, kind == SaveKind::Last),
        };
        match rescued {
            Some(folder) => Place::Rescue { folder, error, is_taken_over: output.holds_another_run() },
            None => Place::Nowhere(error),
        }
    }
}

fn attempt_seconds(run: &Run, seconds: f64) -> Result<Vec<f64>> {
    let timings = time_rows(&run.rows, chosen_level()?, seconds)?;
    Ok(timings.iter().map(|timing| timing.attempt_seconds).collect())
}

/// The C library keeps a heap for each thread, and would hold on to a discarded copy of the run in each.
fn release_free_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[expect(unsafe_code)]
    // SAFETY: this has no conditions.
    unsafe {
        nix::libc::malloc_trim(0);
    }
}
