//! An output folder: its owner, its two checkpoints and its results.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use log::{info, warn};

use super::claim::{Claim, Life, Watch};
use super::files::{Staged, sync_folder, with_suffix};
use super::format::{self, Fault};
use super::{Run, results};
use crate::error::{Error, Result};

const CHECKPOINT: &str = "checkpoint.bin";
const PREVIOUS: &str = "checkpoint.previous.bin";
const LOCK: &str = "lock";
const CSV: &str = "results.csv";
const JSON: &str = "results.json";
/// A job counts as dead once it has been watched for this long without a heartbeat.
const SILENCE: Duration = Duration::from_secs(20);
/// The time between two looks at such a job.
const GLANCE: Duration = Duration::from_millis(30);

pub struct Stored {
    pub run: Run,
    /// The file that was read.
    pub path: PathBuf,
}

fn read(path: &Path) -> Result<Option<std::result::Result<Run, Fault>>> {
    let mut bytes = Vec::new();
    match File::open(path).and_then(|file| file.take(format::MAX_BYTES as u64).read_to_end(&mut bytes)) {
        Ok(_) => Ok(Some(format::decode(&bytes))),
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
                if fault.needs_upgrade() {
                    return Err(Error::input(faults.join("; ")));
                }
            }
            None => faults.push(format!("{} is missing", path.display())),
        }
    }
    if any_file {
        let fix = "restore a copy, or choose another folder with --output";
        return Err(Error::failure(format!("{}; nothing was changed\n  help: {fix}", faults.join("; "))));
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

/// Whether a job owns the folder. It takes a few seconds to tell that one on another machine is gone.
pub fn is_in_use(folder: &Path) -> bool {
    let mut watch = Watch::new(folder, SILENCE / 4);
    loop {
        match watch.look() {
            Ok((Life::Silent, _)) => std::thread::sleep(GLANCE),
            found => return matches!(found, Ok((Life::Alive, _))),
        }
    }
}

/// A checkpoint's length and checksum, which tell one from another.
type Stamp = (u64, [u8; 4]);

fn stamp(folder: &Path) -> io::Result<Option<Stamp>> {
    let file = match File::open(folder.join(CHECKPOINT)) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        file => file?,
    };
    let (length, mut checksum) = (file.metadata()?.len(), [0; 4]);
    file.read_at(&mut checksum, length.saturating_sub(4))?;
    Ok(Some((length, checksum)))
}

/// Waits until the folder is free, unless its owner is alive or `stopping` says to give up.
fn wait_for_turn(path: &Path, stopping: &mut dyn FnMut() -> bool) -> io::Result<Option<Claim>> {
    /// Outlasts a killed job that is still dying, and one that has backed away from this one.
    const PATIENCE: Duration = Duration::from_secs(1);
    fs::create_dir_all(path)?;
    let (start, mut watch) = (Instant::now(), Watch::new(path, SILENCE));
    let (mut alive_since, mut announced) = (None, false);
    loop {
        match watch.look()?.0 {
            Life::Dead => {
                if let Some(claim) = Claim::take(&mut watch)? {
                    return Ok(Some(claim));
                }
            }
            Life::Alive if alive_since.get_or_insert_with(Instant::now).elapsed() > PATIENCE => {
                return Ok(None);
            }
            _ if start.elapsed() > PATIENCE && stopping() => return Ok(None),
            Life::Silent if start.elapsed() > PATIENCE && !announced => {
                let (path, seconds) = (path.display(), SILENCE.as_secs());
                info!("another job has claimed {path}; waiting up to {seconds} s for a sign of life");
                announced = true;
            }
            _ => {}
        }
        // An uneven pause separates two jobs that have backed away from each other.
        std::thread::sleep(
            GLANCE + Duration::from_micros(u64::from(start.elapsed().subsec_nanos() % 30_000)),
        );
    }
}

/// Keeps out releases that know no other claim. It decides nothing here, as a lock can outlive its node.
fn hold_lock(path: &Path) -> io::Result<File> {
    let lock = File::options().create(true).truncate(false).read(true).write(true).open(path.join(LOCK))?;
    _ = lock.try_lock();
    Ok(lock)
}

/// The right to write to a folder.
pub struct Folder {
    path: PathBuf,
    /// `None` after a claim was lost, and could not be taken again.
    claim: Option<Claim>,
    _lock: File,
    /// The `checkpoint.bin` that this job last read or wrote, if that was sound.
    own: Option<Stamp>,
}

impl Folder {
    pub fn claim(path: &Path, stopping: &mut dyn FnMut() -> bool) -> Result<(Self, Option<Run>)> {
        let cannot = |error: io::Error| {
            let cause = format!("{error}\n  help: choose another folder with --output");
            Error::file("write to the output folder", path, cause).blame_input()
        };
        let Some(claim) = wait_for_turn(path, stopping).map_err(cannot)? else {
            let path = path.display();
            return Err(if stopping() {
                Error::Stopped(format!("stopped while waiting for {path}; run the same command to resume"))
            } else {
                Error::input(format!(
                    "{path} is in use by another running job\n  help: wait for it to end, or choose another folder with --output"
                ))
            });
        };
        let lock = hold_lock(path).map_err(cannot)?;
        let found = stamp(path).map_err(|error| Error::file("read", &path.join(CHECKPOINT), error))?;
        let stored = find(path)?;
        if stored.is_none() {
            for name in [CSV, JSON] {
                set_aside(&path.join(name), "has no checkpoint")?;
            }
        }
        let own = found.filter(|_| stored.as_ref().is_some_and(|stored| stored.path.ends_with(CHECKPOINT)));
        let folder = Self { path: path.to_owned(), claim: Some(claim), _lock: lock, own };
        Ok((folder, stored.map(|stored| stored.run)))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    fn holds_own_checkpoint(&self) -> bool {
        self.own.is_some() && stamp(&self.path).is_ok_and(|found| found == self.own)
    }

    /// Whether the folder now holds a state that this job neither read nor wrote.
    pub fn holds_another_run(&self) -> bool {
        if self.holds_own_checkpoint() {
            return false;
        }
        match read(&self.path.join(CHECKPOINT)) {
            Ok(Some(Ok(_))) => true,
            Ok(Some(Err(fault))) => fault.needs_upgrade(),
            Ok(None) | Err(_) => false,
        }
    }

    /// The claim, if this job may still write here. A lost one is taken again if no harm was done.
    fn confirm(&mut self) -> Result<&Claim> {
        if !self.claim.as_ref().is_some_and(Claim::holds) && self.holds_own_checkpoint() {
            // The old claim must go first, as it has the same workspace.
            self.claim = None;
            self.claim = Claim::take(&mut Watch::new(&self.path, SILENCE)).ok().flatten();
        }
        let problem = match &self.claim {
            _ if self.holds_another_run() => "now holds the work of another job",
            Some(claim) if claim.holds() => return Ok(claim),
            _ => "was moved, removed or taken over by another job",
        };
        Err(Error::failure(format!("{} {problem}", self.path.display())))
    }

    /// The checkpoint comes first, because a kill may follow a signal within a quarter of a second.
    pub fn save(&mut self, run: &Run) -> Result<()> {
        let (current, previous) = (self.path.join(CHECKPOINT), self.path.join(PREVIOUS));
        let (bytes, claim) = (format::encode(run), self.confirm()?);
        let staged = Staged::new(&current, claim.stage(CHECKPOINT), &bytes)?;
        let spare = claim.stage(PREVIOUS);
        if self.holds_own_checkpoint() {
            _ = Staged::copy(&previous, spare, &current).and_then(Staged::publish);
        } else {
            self.confirm()?;
            set_aside(&current, "is damaged")?;
        }
        staged.publish()?;
        self.own = bytes.last_chunk().map(|&checksum| (bytes.len() as u64, checksum));
        sync_folder(&self.path);
        self.write_results(run)
    }

    /// Keeps a run that is about to be replaced, in a new folder inside this one.
    pub fn keep_earlier(&mut self, run: &Run) -> Result<PathBuf> {
        let place = free_name(&self.path.join("earlier"), "-");
        fs::create_dir(&place).map_err(|error| Error::file("create the folder", &place, error))?;
        Staged::new(&place.join(CHECKPOINT), self.confirm()?.stage(CHECKPOINT), &format::encode(run))?
            .publish()?;
        sync_folder(&place);
        Ok(place)
    }

    /// Whether a run with nothing left to do should still be saved.
    pub fn needs_repair(&self) -> bool {
        self.own.is_none()
    }

    pub fn write_results(&mut self, run: &Run) -> Result<()> {
        let path = self.path.clone();
        let (csv, json) = results::render(run, &path);
        let claim = self.confirm()?;
        let stage = |name: &str, bytes: &[u8]| Staged::new(&path.join(name), claim.stage(name), bytes);
        [stage(CSV, &csv)?, stage(JSON, &json)?].into_iter().try_for_each(Staged::publish)?;
        sync_folder(&path);
        Ok(())
    }

    /// Removes this job's files, and the folder if that leaves it empty.
    pub fn remove(mut self) {
        if self.confirm().is_ok() {
            for name in [CSV, JSON, PREVIOUS, CHECKPOINT, LOCK] {
                _ = fs::remove_file(self.path.join(name));
            }
            let path = self.path.clone();
            drop(self);
            _ = fs::remove_dir(path);
        }
    }
}

/// The path with this suffix and the first number that is not taken.
fn free_name(path: &Path, suffix: &str) -> PathBuf {
    let mut names = (1..).map(|number: u64| with_suffix(path, &format!("{suffix}{number}")));
    names.find(|name| !name.exists()).unwrap_or_default()
}

/// Keeps a file that would otherwise be overwritten.
fn set_aside(path: &Path, reason: &str) -> Result<()> {
    if path.is_file() {
        let free = free_name(path, ".old");
        fs::rename(path, &free).map_err(|error| Error::file("move", path, error))?;
        warn!("{} {reason}, and is kept as {}", path.display(), free.display());
    }
    Ok(())
}
