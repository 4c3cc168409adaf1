//! An output folder: its owner, its two checkpoints and its results.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use tracing::{info, warn};

use super::claim::Claim;
use super::files::{Staged, free_name, sync_folder};
use super::format::{self, CHECKSUM_BYTES, Fault};
use super::results::Rendered;
use super::retry::{create_folders, if_present, is_file, is_the_disks};
use super::watch::{Life, Watch};
use super::workspace::Owner;
use super::{Run, receipt, reproduce, results};
use crate::error::{Error, Result};
use crate::support::process;

const CHECKPOINT: &str = "checkpoint.bin";
const PREVIOUS: &str = "checkpoint.previous.bin";
const LOCK: &str = "lock";
const REPRODUCE: &str = "reproduce.toml";
/// It takes that file's place while that is the plan being run.
const REPRODUCE_ANEW: &str = "reproduce.new.toml";
/// A job counts as dead once it has been watched for this long without a heartbeat.
const SILENCE: Duration = Duration::from_secs(20);
/// The silence that is enough for [`is_in_use`], whose answer changes no file.
const BRIEF_SILENCE: Duration = Duration::from_secs(5);
/// The time between two looks at another job's workspace.
const GLANCE: Duration = Duration::from_millis(30);

/// A run as it was read from a folder.
pub struct Stored {
    pub run: Run,
    /// The file that was read.
    pub path: PathBuf,
}

/// What a checkpoint's path leads to.
enum Contents {
    Missing,
    Sound(Box<Run>),
    Faulty(Fault),
}

fn read(path: &Path) -> Result<Contents> {
    let read_bytes = || {
        let mut bytes = Vec::new();
        File::open(path)?.take(format::MAX_BYTES as u64).read_to_end(&mut bytes)?;
        Ok(bytes)
    };
    match if_present(read_bytes) {
        Ok(Some(bytes)) => {
            Ok(format::decode(&bytes).map(Box::new).map_or_else(Contents::Faulty, Contents::Sound))
        }
        Ok(None) => Ok(Contents::Missing),
        Err(error) => Err(Error::file("read", path, error)),
    }
}

/// The latest sound checkpoint with the charges of any receipts, or `None` if there has never been one. This needs no lock.
pub fn find(folder: &Path) -> Result<Option<Stored>> {
    let mut stored = find_checkpoint(folder)?;
    if let Some(stored) = &mut stored {
        stored.run.charge_for(&receipt::read_all(folder));
    }
    Ok(stored)
}

fn find_checkpoint(folder: &Path) -> Result<Option<Stored>> {
    let mut faults = Vec::new();
    let mut any_file = false;
    for path in [CHECKPOINT, PREVIOUS].map(|name| folder.join(name)) {
        match read(&path)? {
            Contents::Sound(run) => {
                if let Some(fault) = faults.first() {
                    warn!("{fault}; using the previous checkpoint");
                }
                return Ok(Some(Stored { run: *run, path }));
            }
            Contents::Faulty(fault) => {
                faults.push(format!("{} {}", path.display(), fault.describe()));
                any_file = true;
                if fault.needs_upgrade() {
                    return Err(Error::input(faults.join("; ")));
                }
            }
            Contents::Missing => faults.push(format!("{} is missing", path.display())),
        }
    }
    if any_file {
        let fix = "restore a copy, or choose another folder with --output";
        return Err(Error::failure(format!("{}; nothing was changed\n  help: {fix}", faults.join("; "))));
    }
    Ok(None)
}

/// The latest sound checkpoint. A folder that has never had one is an error of the user's.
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
    let mut watch = Watch::new(folder, BRIEF_SILENCE);
    loop {
        match watch.look().map(|rivals| rivals.life) {
            Ok(Life::Alive) => return true,
            Ok(Life::Silent) => std::thread::sleep(GLANCE),
            Ok(Life::Dead) => return false,
            // Reading its checkpoint will say that it is no output folder.
            Err(_) if !folder.is_dir() => return false,
            Err(error) => {
                warn!("cannot tell whether a job is running in {}: {error}", folder.display());
                return false;
            }
        }
    }
}

/// Whether the job that owns the folder is a process on this machine that a signal has stopped, as Ctrl-Z does.
pub fn owner_is_frozen(folder: &Path) -> bool {
    let (Ok(this), Ok(owners)) = (Owner::this(folder), Owner::all(folder)) else { return false };
    let is_here = |owner: &&Owner| owner.machine == this.machine && owner.folder_inode == this.folder_inode;
    owners.iter().filter(is_here).any(|owner| process::is_stopped(owner.process_id, owner.started))
}

/// What tells one checkpoint from another, without reading all of it.
#[derive(Clone, Copy, PartialEq)]
struct Stamp {
    length: u64,
    checksum: [u8; CHECKSUM_BYTES],
}

impl Stamp {
    /// The stamp of a checkpoint with these bytes.
    fn of(bytes: &[u8]) -> Option<Self> {
        Some(Self { length: bytes.len() as u64, checksum: *bytes.last_chunk()? })
    }

    /// The stamp of the folder's `checkpoint.bin`, or `None` if there is no such file.
    fn read(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(CHECKPOINT);
        let read_stamp = || {
            let file = File::open(&path)?;
            let length = file.metadata()?.len();
            let mut checksum = [0; CHECKSUM_BYTES];
            file.read_at(&mut checksum, length.saturating_sub(CHECKSUM_BYTES as u64))?;
            Ok(Self { length, checksum })
        };
        if_present(read_stamp).map_err(|error| Error::file("read", &path, error))
    }
}

/// What a folder's `checkpoint.bin` is to the job that saves there.
#[derive(Clone, Copy, PartialEq)]
enum Latest {
    /// It is the one that this job last read or wrote.
    Own,
    /// It holds a state that this job neither read nor wrote.
    Foreign,
    /// It is missing or damaged.
    Useless,
}

/// Waits until the folder is free, unless its owner is alive or `stopping` says to give up.
fn wait_for_turn(path: &Path, stopping: &mut dyn FnMut() -> bool) -> io::Result<Option<Claim>> {
    /// Outlasts a killed job that is still dying, and one that has backed away from this one.
    const PATIENCE: Duration = Duration::from_secs(1);
    /// By this time, a live job on another machine has usually shown itself.
    const ANNOUNCE_AFTER: Duration = Duration::from_secs(3);
    const MOST_JITTER_MICROSECONDS: u32 = 30_000;
    create_folders(path)?;
    let start = Instant::now();
    let mut watch = Watch::new(path, SILENCE);
    let mut alive_since = None;
    let mut announced = false;
    loop {
        match watch.look()?.life {
            Life::Dead => {
                if let Some(claim) = Claim::take(&mut watch)? {
                    return Ok(Some(claim));
                }
            }
            Life::Alive if alive_since.get_or_insert_with(Instant::now).elapsed() > PATIENCE => {
                return Ok(None);
            }
            _ if start.elapsed() > PATIENCE && stopping() => return Ok(None),
            Life::Silent if start.elapsed() > ANNOUNCE_AFTER && !announced => {
                let path = path.display();
                let seconds = SILENCE.as_secs();
                info!("another job has claimed {path}; waiting up to {seconds} s for a sign of life");
                announced = true;
            }
            _ => {}
        }
        // An uneven pause separates two jobs that have backed away from each other.
        let jitter = start.elapsed().subsec_nanos() % MOST_JITTER_MICROSECONDS;
        std::thread::sleep(GLANCE + Duration::from_micros(jitter.into()));
    }
}

/// Keeps out releases that know no other claim. It decides nothing here, as a lock can outlive its node.
///
/// So a job goes on without it, if it must.
fn hold_lock(folder: &Path) -> Option<File> {
    let path = folder.join(LOCK);
    let writable = File::options().create(true).truncate(false).read(true).write(true).open(&path);
    // Another user's file can still be read, and most file systems ask no more for a lock.
    let lock = writable.or_else(|_| File::open(&path)).ok()?;
    _ = lock.try_lock();
    Some(lock)
}

/// The right to write to a folder.
pub struct Folder {
    path: PathBuf,
    /// `None` after a claim was lost, and could not be taken again.
    claim: Option<Claim>,
    _lock: Option<File>,
    /// The `checkpoint.bin` that this job last read or wrote, if that was sound.
    own_stamp: Option<Stamp>,
    /// The name of the plan that repeats the run.
    reproduce: &'static str,
}

impl Folder {
    /// Creates and claims a folder, and returns it with the run that it holds, if any.
    ///
    /// It gives up waiting for another job once `stopping` returns true.
    pub fn claim(path: &Path, stopping: &mut dyn FnMut() -> bool) -> Result<(Self, Option<Run>)> {
        let cannot = |error: io::Error| {
            let cause = format!("{error}\n  help: choose another folder with --output");
            let failure = Error::file("write to the output folder", path, cause);
            if is_the_disks(&error) { failure } else { failure.blame_input() }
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
        let lock = hold_lock(path);
        let stamp = Stamp::read(path)?;
        let stored = find_checkpoint(path)?;
        if stored.is_none() {
            for name in results::FILES {
                set_aside(&path.join(name), "has no checkpoint")?;
            }
        }
        let latest_is_sound = stored.as_ref().is_some_and(|stored| stored.path.ends_with(CHECKPOINT));
        let own_stamp = if latest_is_sound { stamp } else { None };
        let folder =
            Self { path: path.to_owned(), claim: Some(claim), _lock: lock, own_stamp, reproduce: REPRODUCE };
        Ok((folder, stored.map(|stored| stored.run)))
    }

    /// Makes sure that the file of the plan being run is never changed or removed.
    pub fn spare(&mut self, plan: &Path) {
        let identity = |path: &Path| fs::metadata(path).ok().map(|file| (file.dev(), file.ino()));
        if identity(plan).is_some_and(|plan| Some(plan) == identity(&self.path.join(REPRODUCE))) {
            self.reproduce = REPRODUCE_ANEW;
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Judges `checkpoint.bin`. One that cannot be read is an error, as it may be anything.
    fn latest(&self) -> Result<Latest> {
        if self.own_stamp.is_some() && Stamp::read(&self.path)? == self.own_stamp {
            return Ok(Latest::Own);
        }
        Ok(match read(&self.path.join(CHECKPOINT))? {
            Contents::Sound(_) => Latest::Foreign,
            Contents::Faulty(fault) if fault.needs_upgrade() => Latest::Foreign,
            Contents::Faulty(_) | Contents::Missing => Latest::Useless,
        })
    }

    /// Whether the folder is known to hold a state that this job neither read nor wrote.
    pub fn holds_another_run(&self) -> bool {
        self.latest() == Ok(Latest::Foreign)
    }

    fn holds_claim(&self) -> Result<bool> {
        let Some(claim) = &self.claim else { return Ok(false) };
        claim.holds().map_err(|error| Error::file("read", &self.path, error))
    }

    /// The claim, if this job may still write here. A lost one is taken again if no harm was done.
    fn confirm(&mut self) -> Result<&Claim> {
        if !self.holds_claim()? && self.latest()? == Latest::Own {
            // The old claim must go first, as it has the same workspace.
            self.claim = None;
            let mut watch = Watch::new(&self.path, SILENCE);
            self.claim = Claim::take(&mut watch).ok().flatten();
        }
        let problem = match &self.claim {
            _ if self.latest()? == Latest::Foreign => "now holds the work of another job",
            Some(claim) if self.holds_claim()? => return Ok(claim),
            _ => "was moved, removed or taken over by another job",
        };
        Err(Error::failure(format!("{} {problem}", self.path.display())))
    }

    /// Writes the checkpoint and the results, and keeps the checkpoint before as the previous one.
    ///
    /// The checkpoint comes first, because a kill may follow a signal within a quarter of a second.
    pub fn save(&mut self, run: &Run) -> Result<()> {
        let current = self.path.join(CHECKPOINT);
        let previous = self.path.join(PREVIOUS);
        let bytes = format::encode(run);
        let claim = self.confirm()?;
        let staged = Staged::new(&current, claim.stage(CHECKPOINT), &bytes)?;
        let spare = claim.stage(PREVIOUS);
        if self.latest()? == Latest::Own {
            // A spare copy that cannot be made must not hold up the save.
            _ = Staged::copy(&previous, spare, &current).and_then(Staged::publish);
        } else {
            // Another job may have saved here while the bytes were being written.
            self.confirm()?;
            set_aside(&current, "is damaged")?;
        }
        staged.publish()?;
        self.own_stamp = Stamp::of(&bytes);
        drop(bytes);
        sync_folder(&self.path);
        self.write_results(run)
    }

    /// Keeps a run that is about to be replaced, in a new folder inside this one.
    pub fn keep_earlier(&mut self, run: &Run) -> Result<PathBuf> {
        let place = free_name(&self.path.join("earlier"), "-");
        let place = place.map_err(|error| Error::file("read", &self.path, error))?;
        fs::create_dir(&place).map_err(|error| Error::file("create the folder", &place, error))?;
        let temporary = self.confirm()?.stage(CHECKPOINT);
        let staged = Staged::new(&place.join(CHECKPOINT), temporary, &format::encode(run))?;
        staged.publish()?;
        sync_folder(&place);
        Ok(place)
    }

    /// Whether a run with nothing left to do should still be saved.
    pub fn needs_repair(&self) -> bool {
        self.own_stamp.is_none()
    }

    /// Writes the result files. None is replaced until all are on disk.
    pub fn write_results(&mut self, run: &Run) -> Result<()> {
        let path = self.path.clone();
        let rendered = results::render(run, &path);
        let claim = self.confirm()?;
        let stage = |file: &Rendered| Staged::new(&path.join(file.name), claim.stage(file.name), &file.bytes);
        for staged in rendered.iter().map(stage).collect::<Result<Vec<Staged>>>()? {
            staged.publish()?;
        }
        // A run that had no attempts yet may have lost its quantities. Its old files hold only their headers.
        let is_stale =
            |name: &&str| run.begun().next().is_none() && rendered.iter().all(|file| file.name != *name);
        for name in results::FILES.into_iter().filter(is_stale) {
            _ = fs::remove_file(path.join(name));
        }
        self.write_plan_to_reproduce(run)?;
        sync_folder(&path);
        Ok(())
    }

    /// Writes the plan that repeats a complete run with a budget, and keeps an earlier one from going stale.
    fn write_plan_to_reproduce(&mut self, run: &Run) -> Result<()> {
        let file = self.path.join(self.reproduce);
        let has_budget = run.core_hours.is_some();
        if !run.complete() {
            if has_budget {
                _ = fs::remove_file(file);
            }
            return Ok(());
        }
        if (has_budget || file.exists())
            && let Some(plan) = reproduce::plan(run, &self.path)
        {
            Staged::new(&file, self.confirm()?.stage(REPRODUCE), plan.as_bytes())?.publish()?;
        }
        Ok(())
    }

    /// Removes this job's files, and the folder if that leaves it empty.
    pub fn remove(mut self) {
        if self.confirm().is_ok() {
            for name in results::FILES.into_iter().chain([REPRODUCE, PREVIOUS, CHECKPOINT, LOCK]) {
                _ = fs::remove_file(self.path.join(name));
            }
            let path = self.path.clone();
            // The claim's workspace lies in the folder, and must go first.
            drop(self);
            _ = fs::remove_dir(path);
        }
    }
}

/// Keeps a file that would otherwise be overwritten.
fn set_aside(path: &Path, reason: &str) -> Result<()> {
    let cannot = |error: io::Error| Error::file("move", path, error);
    if is_file(path).map_err(cannot)? {
        let free = free_name(path, ".old").map_err(cannot)?;
        // On NFS a rename may be made and still report that the file is missing.
        if_present(|| fs::rename(path, &free)).map_err(cannot)?;
        warn!("{} {reason}, and is kept as {}", path.display(), free.display());
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use nix::sys::signal::{Signal, kill};
    use nix::sys::wait::{WaitPidFlag, waitpid};
    use nix::unistd::Pid;

    use super::*;
    use crate::support::process::Process;

    /// Whether a new folder is frozen, if its one workspace has the owner that `change` makes of this process.
    fn is_frozen(change: impl Fn(Owner) -> Owner) -> bool {
        let folder = tempfile::tempdir().unwrap();
        let owner = change(Owner::this(folder.path()).unwrap());
        fs::create_dir(folder.path().join(owner.workspace_name())).unwrap();
        owner_is_frozen(folder.path())
    }

    #[test]
    fn a_folder_is_frozen_only_while_its_own_job_is_stopped_on_this_machine() {
        let mut child = Command::new("sleep").arg("600").spawn().unwrap();
        let id = Pid::from_raw(child.id() as i32);
        let started = Process::find(child.id()).unwrap().started;
        let job = |this: Owner| Owner { process_id: id.as_raw() as u64, started, ..this };

        let running = is_frozen(job);
        kill(id, Signal::SIGSTOP).unwrap();
        waitpid(id, Some(WaitPidFlag::WUNTRACED)).unwrap();
        let stopped = is_frozen(job);
        let elsewhere = is_frozen(|this| Owner { machine: this.machine + 1, ..job(this) });
        let copied = is_frozen(|this| Owner { folder_inode: this.folder_inode + 1, ..job(this) });
        let reused = is_frozen(|this| Owner { started: started + 1, ..job(this) });
        child.kill().unwrap();
        child.wait().unwrap();

        assert!(stopped, "a stopped job");
        assert!(!running, "a running job");
        assert!(!elsewhere, "a job on another machine");
        assert!(!copied, "a copy of the job's folder");
        assert!(!reused, "an earlier process with the same id");
        assert!(!is_frozen(job), "a job that has ended");
    }
}
