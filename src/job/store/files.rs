//! Writing a file so that readers see the old one or the new one, whatever happens.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::fd::{BorrowedFd, RawFd};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::retry::{create_folders, exists, is_file, is_the_disks, retry};
use crate::error::{Error, Result};
use crate::support::reprieve::Reprieve;

const STDOUT: RawFd = 1;
const STDERR: RawFd = 2;

/// The path with this text added to its end, after any extension.
pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// The path with this suffix and the first number that is not taken.
pub fn free_name(path: &Path, suffix: &str) -> io::Result<PathBuf> {
    let mut number: u64 = 1;
    loop {
        let name = with_suffix(path, &format!("{suffix}{number}"));
        if !exists(&name)? {
            return Ok(name);
        }
        number += 1;
    }
}

/// What is equal for two names of one file.
#[derive(Clone, Copy, PartialEq)]
struct FileId {
    device: u64,
    inode: u64,
}

impl FileId {
    fn of(path: &Path) -> Option<Self> {
        let metadata = retry(|| fs::metadata(path)).ok()?;
        Some(Self { device: metadata.dev(), inode: metadata.ino() })
    }
}

/// A file that takes no more bytes once a signal is waiting to end the process.
struct Interruptible<'a> {
    file: &'a File,
    reprieve: &'a Reprieve,
}

impl Write for Interruptible<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.reprieve.check()?;
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

fn cannot_write(path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |error| Error::file("write", path, error)
}

/// Bytes that are safely on disk, and wait to take their name.
pub struct Staged {
    path: PathBuf,
    temporary: PathBuf,
    /// Keeps the process alive until the temporary file has gone.
    reprieve: Reprieve,
}

impl Staged {
    /// Stages these bytes for `path`.
    ///
    /// Nobody else may use the name `temporary`, which is on the same file system as `path`.
    pub fn new(path: &Path, temporary: PathBuf, bytes: &[u8]) -> Result<Self> {
        Self::filled(path, temporary, |file| file.write_all(bytes)).map_err(cannot_write(path))
    }

    /// Stages what `fill` writes, under the name `temporary`.
    fn filled(
        path: &Path,
        temporary: PathBuf,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<Self> {
        let staged = Self { path: path.to_owned(), temporary, reprieve: Reprieve::begin() };
        // What is left under that name may be a link to a file that matters.
        _ = fs::remove_file(&staged.temporary);
        let file = File::create_new(&staged.temporary)?;
        fill(&mut Interruptible { file: &file, reprieve: &staged.reprieve })?;
        file.sync_all()?;
        staged.reprieve.check()?;
        Ok(staged)
    }

    /// Stages a second name for `source`, or a copy where no hard link can be made.
    ///
    /// On NFS a link may fail and still be made. BeeGFS may make a symbolic one in its place.
    pub fn copy(path: &Path, temporary: PathBuf, source: &Path) -> Result<Self> {
        let reprieve = Reprieve::begin();
        let link = fs::hard_link(source, &temporary).and_then(|()| fs::symlink_metadata(&temporary));
        if link.is_ok_and(|link| link.is_file()) {
            return Ok(Self { path: path.to_owned(), temporary, reprieve });
        }
        Self::filled(path, temporary, |file| {
            let mut original = retry(|| File::open(source))?;
            io::copy(&mut original, file)?;
            Ok(())
        })
        .map_err(cannot_write(path))
    }

    /// Gives the bytes their name, in place of any file that has it.
    pub fn publish(self) -> Result<()> {
        self.rename().map_err(cannot_write(&self.path))
    }

    fn rename(&self) -> io::Result<()> {
        let staged = FileId::of(&self.temporary);
        let Err(error) = retry(|| fs::rename(&self.temporary, &self.path)) else { return Ok(()) };
        // On NFS a rename may be made and still report failure.
        let was_made = staged.is_some() && FileId::of(&self.path) == staged;
        if was_made { Ok(()) } else { Err(error) }
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        _ = fs::remove_file(&self.temporary);
    }
}

/// Makes renames durable. Some file systems cannot, and do not need to.
pub fn sync_folder(folder: &Path) {
    _ = retry(|| File::open(folder)).and_then(|folder| folder.sync_all());
}

/// Whether this is an entry in some process's list of open descriptors, as `/dev/stdout` leads to.
fn is_descriptor(path: &Path) -> bool {
    let folder = path.parent().and_then(|folder| folder.canonicalize().ok()).unwrap_or_default();
    folder.ends_with("fd") && (folder.starts_with("/proc") || folder == Path::new("/dev/fd"))
}

/// Where a chain of symbolic links ends, whether or not a file is there yet. A descriptor ends it.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    /// Linux gives up after as many.
    const MOST_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        match retry(|| fs::read_link(&path)) {
            Ok(target) if !is_descriptor(&path) => path = path.with_file_name(target),
            _ => return Ok(path),
        }
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

/// The descriptor's number, for a path such as `/dev/fd/3`.
fn descriptor_number(path: &Path) -> Option<RawFd> {
    let number = path.file_name()?.to_str()?.parse().ok()?;
    is_descriptor(path).then_some(number)
}

/// Opens what must be written to and not replaced: a descriptor, the file behind stdout or stderr, a pipe or a device.
/// Any other path gives `None`.
fn open_stream(path: &Path) -> Option<io::Result<File>> {
    let named = descriptor_number(path);
    let target = FileId::of(path)?;
    let is_target = |number: &RawFd| FileId::of(Path::new(&format!("/dev/fd/{number}"))) == Some(target);
    if let Some(number) = named.into_iter().chain([STDOUT, STDERR]).find(is_target) {
        // A duplicate shares its position with the shell's, so what the shell writes next comes after.
        #[expect(unsafe_code)]
        // SAFETY: it was just seen to be open, and the commands that write files close no inherited descriptor.
        let descriptor = unsafe { BorrowedFd::borrow_raw(number) };
        return Some(descriptor.try_clone_to_owned().map(File::from));
    }
    match is_file(path) {
        Ok(true) if named.is_none() => None,
        Ok(_) => Some(File::options().append(true).open(path)),
        Err(error) => Some(Err(error)),
    }
}

/// Writes a file that no claim guards, and the folders above it. A link to it stays a link.
pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    write_with(path, |file| file.write_all(bytes))
}

/// Writes a file as [`write()`] does, but through `fill`, for contents too large to hold in memory.
pub fn write_with(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let failed = |action: &str, path: &Path, error: io::Error| {
        let failure = Error::file(action, path, &error);
        // Such a failure cannot be blamed on the input.
        if is_the_disks(&error) { Error::failure(failure.to_string()) } else { failure }
    };
    let target = follow_links(path).map_err(|error| failed("write", path, error))?;
    if let Some(stream) = open_stream(&target) {
        // A reader such as `head` may leave early, which is no failure.
        return match stream.and_then(|mut file| fill(&mut file)) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(failed("write", path, error)),
            _ => Ok(()),
        };
    }
    if let Some(folder) = target.parent() {
        create_folders(folder).map_err(|error| failed("create the folder", folder, error))?;
    }
    let temporary = with_suffix(&target, &format!(".{}.tmp", std::process::id()));
    let written = Staged::filled(&target, temporary, fill).and_then(|staged| staged.rename());
    written.map_err(|error| failed("write", &target, error))
}
