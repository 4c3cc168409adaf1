//! Writing a file so that readers see the old one or the new one, whatever happens.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::fd::{BorrowedFd, RawFd};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// Equal for two names of one file.
fn identity(path: &Path) -> Option<(u64, u64)> {
    fs::metadata(path).ok().map(|file| (file.dev(), file.ino()))
}

/// Bytes that are safely on disk, and wait to take their name.
pub struct Staged {
    path: PathBuf,
    temporary: PathBuf,
}

impl Staged {
    /// Nobody else may use the name `temporary`, which is on the same file system as `path`.
    pub fn new(path: &Path, temporary: PathBuf, bytes: &[u8]) -> Result<Self> {
        Self::filled(path, temporary, |file| file.write_all(bytes))
    }

    fn filled(
        path: &Path,
        temporary: PathBuf,
        fill: impl FnOnce(&mut File) -> io::Result<()>,
    ) -> Result<Self> {
        let staged = Self { path: path.to_owned(), temporary };
        let write = || -> io::Result<()> {
            // What is left under that name may be a link to a file that matters.
            _ = fs::remove_file(&staged.temporary);
            let mut file = File::create_new(&staged.temporary)?;
            fill(&mut file)?;
            file.sync_all()
        };
        write().map_err(|error| Error::file("write", path, error))?;
        Ok(staged)
    }

    /// Stages a second name for `source`, or a copy where a hard link fails. On NFS it may fail and still be made.
    pub fn copy(path: &Path, temporary: PathBuf, source: &Path) -> Result<Self> {
        if fs::hard_link(source, &temporary).is_ok() {
            return Ok(Self { path: path.to_owned(), temporary });
        }
        Self::filled(path, temporary, |file| io::copy(&mut File::open(source)?, file).map(drop))
    }

    /// On NFS a rename too may be made and still report failure, so a failure is checked.
    pub fn publish(self) -> Result<()> {
        let staged = identity(&self.temporary);
        match fs::rename(&self.temporary, &self.path) {
            Err(error) if staged.is_none() || identity(&self.path) != staged => {
                Err(Error::file("write", &self.path, error))
            }
            _ => Ok(()),
        }
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        _ = fs::remove_file(&self.temporary);
    }
}

/// Makes renames durable. Some file systems cannot, and do not need to.
pub fn sync_folder(folder: &Path) {
    _ = File::open(folder).and_then(|folder| folder.sync_all());
}

/// Whether this is an entry in some process's list of open descriptors, as `/dev/stdout` leads to.
fn is_descriptor(path: &Path) -> bool {
    let folder = path.parent().and_then(|folder| folder.canonicalize().ok()).unwrap_or_default();
    folder.ends_with("fd") && (folder.starts_with("/proc") || folder == Path::new("/dev/fd"))
}

/// Where a chain of symbolic links ends, whether or not a file is there yet. A descriptor ends it.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    const MOST_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        match fs::read_link(&path) {
            Ok(target) if !is_descriptor(&path) => path = path.with_file_name(target),
            _ => return Ok(path),
        }
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

/// Opens what must be written to and not replaced: a descriptor, the file behind stdout or stderr, a pipe or a device.
fn open_stream(path: &Path) -> Option<io::Result<File>> {
    let named = path.file_name().and_then(|name| name.to_str()?.parse().ok()).filter(|_| is_descriptor(path));
    let target = identity(path)?;
    let is_target = |number: &RawFd| identity(Path::new(&format!("/dev/fd/{number}"))) == Some(target);
    if let Some(number) = named.into_iter().chain([1, 2]).find(is_target) {
        // A duplicate shares its position with the shell's, so what the shell writes next comes after.
        #[expect(unsafe_code)]
        // SAFETY: it was just seen to be open, and the commands that write files close no inherited descriptor.
        let descriptor = unsafe { BorrowedFd::borrow_raw(number) };
        return Some(descriptor.try_clone_to_owned().map(File::from));
    }
    (named.is_some() || !path.is_file()).then(|| File::options().append(true).open(path))
}

/// Writes a file that no claim guards, and the folders above it. A link to it stays a link.
pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    write_with(path, |file| file.write_all(bytes))
}

/// The same, for contents too large to hold in memory.
pub fn write_with(path: &Path, fill: impl FnOnce(&mut File) -> io::Result<()>) -> Result<()> {
    let cannot = |error: io::Error| Error::file("write", path, error);
    let path = follow_links(path).map_err(cannot)?;
    if let Some(stream) = open_stream(&path) {
        return match stream.and_then(|mut file| fill(&mut file)) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(cannot(error)),
            _ => Ok(()),
        };
    }
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder).map_err(|error| Error::file("create the folder", folder, error))?;
    }
    Staged::filled(&path, with_suffix(&path, &format!(".{}.tmp", std::process::id())), fill)?.publish()
}
