//! An output folder: its lock, its two checkpoints and its results.

use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use tracing::warn;

use super::checkpoint::{self, Fault};
use super::files::{Staged, sync_folder, with_suffix};
use super::{Run, results};
use crate::error::{Error, Result};

const CHECKPOINT: &str = "checkpoint.bin";
const PREVIOUS: &str = "checkpoint.previous.bin";
const LOCK: &str = "lock";
const CSV: &str = "results.csv";
const JSON: &str = "results.json";

pub struct Stored {
    pub run: Run,
    /// The file that was read.
    pub path: PathBuf,
}

fn read(path: &Path) -> Result<Option<std::result::Result<Run, Fault>>> {
    let mut bytes = Vec::new();
    match File::open(path).and_then(|file| file.take(checkpoint::MAX_BYTES as u64).read_to_end(&mut bytes)) {
        Ok(_) => Ok(Some(checkpoint::decode(&bytes))),
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => Ok(None),
        Err(error) => Err(Error::file("read", path, error)),
    }
}

/// The latest sound checkpoint, or `None` if there has never been one. This needs no lock.
pub fn find(folder: &Path) -> Result<Option<Stored>> {
    let mut faults = Vec::new();
    let mut any_file = false;
    for path in [CHECKPOINT, PREVIOUS].map(|name| folder.join(name)) {
        match read(&path)? {
            Some(Ok(run)) => {
                if let Some(fault) = faults.first() {
                    warn!("{fault}; using the previous checkpoint");
                }
                return Ok(Some(Stored { run, path }));
            }
            Some(Err(fault)) => {
                faults.push(format!("{} {}", path.display(), fault.describe()));
                any_file = true;
                if matches!(fault, Fault::Newer { .. }) {
                    return Err(Error::input(faults.join("; ")));
                }
            }
            None => faults.push(format!("{} is missing", path.display())),
        }
    }
    if any_file {
        let mend = "restore a copy, or choose another folder with --output";
        return Err(Error::failure(format!("{}; nothing was changed\n  help: {mend}", faults.join("; "))));
    }
    Ok(None)
}

pub fn load(folder: &Path) -> Result<Stored> {
    find(folder)?.ok_or_else(|| {
        Error::input(format!(
            "there is no {CHECKPOINT} in {}; name the output folder of a run",
            folder.display()
        ))
    })
}

pub fn is_in_use(folder: &Path) -> bool {
    File::open(folder.join(LOCK))
        .is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
}

/// The right to write to a folder. The system takes it back when the process ends, however it ends.
pub struct Folder {
    path: PathBuf,
    _lock: File,
    /// Whether `checkpoint.bin` is known to be sound, and so fit to become the previous one.
    sound: bool,
}

impl Folder {
    pub fn claim(path: &Path) -> Result<(Self, Option<Run>)> {
        // Outlasts a `status` that peeks at the lock, and a killed job that is still dying.
        const PATIENCE: Duration = Duration::from_secs(1);
        let open =
            || File::options().create(true).truncate(false).read(true).write(true).open(path.join(LOCK));
        let lock = fs::create_dir_all(path).and_then(|()| open()).map_err(|error| {
            let cause = format!("{error}\n  help: choose another folder with --output");
            Error::file("write to the output folder", path, cause).blame_input()
        })?;
        let start = Instant::now();
        while let Err(error) = lock.try_lock() {
            if let TryLockError::Error(error) = error {
                warn!("cannot lock {} ({error}); make sure that no other job uses it", path.display());
                break;
            } else if start.elapsed() > PATIENCE {
                return Err(Error::input(format!(
                    "{} is in use by another running job\n  help: wait for it to end, or choose another folder with --output",
                    path.display()
                )));
            }
            std::thread::sleep(PATIENCE / 50);
        }
        let stored = find(path)?;
        if stored.is_none() {
            for name in [CSV, JSON] {
                set_aside(&path.join(name), "has no checkpoint")?;
            }
        }
        let sound = stored.as_ref().is_some_and(|stored| stored.path.ends_with(CHECKPOINT));
        Ok((Self { path: path.to_owned(), _lock: lock, sound }, stored.map(|stored| stored.run)))
    }

    pub fn save(&mut self, run: &Run) -> Result<()> {
        let (current, previous) = (self.path.join(CHECKPOINT), self.path.join(PREVIOUS));
        let staged = Staged::new(&current, ".tmp", &checkpoint::encode(run))?;
        if self.sound {
            // A link leaves no moment without `checkpoint.bin`; not every file system has them.
            _ = fs::remove_file(&previous);
            _ = fs::hard_link(&current, &previous).or_else(|_| fs::rename(&current, &previous));
        } else {
            set_aside(&current, "is damaged")?;
        }
        staged.publish()?;
        self.sound = true;
        sync_folder(&self.path);
        self.write_results(run)
    }

    /// Whether a run with nothing left to do should still be saved.
    pub fn needs_repair(&self) -> bool {
        !self.sound
    }

    pub fn write_results(&self, run: &Run) -> Result<()> {
        let (csv, json) = results::render(run, &self.path);
        let staged = [
            Staged::new(&self.path.join(CSV), ".tmp", &csv)?,
            Staged::new(&self.path.join(JSON), ".tmp", &json)?,
        ];
        staged.into_iter().try_for_each(Staged::publish)?;
        sync_folder(&self.path);
        Ok(())
    }
}

/// Keeps a file that would otherwise be overwritten.
fn set_aside(path: &Path, reason: &str) -> Result<()> {
    let mut names = (1..).map(|number: u32| with_suffix(path, &format!(".old{number}")));
    if path.is_file()
        && let Some(free) = names.find(|name| !name.exists())
    {
        fs::rename(path, &free).map_err(|error| Error::file("move", path, error))?;
        warn!("{} {reason}, and is kept as {}", path.display(), free.display());
    }
    Ok(())
}
