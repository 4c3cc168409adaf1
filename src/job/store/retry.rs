//! Questions to a file system that may fail for a moment. Such an error means "unknown", and never "no".

use std::fs::{self, Metadata};
use std::io::{self, ErrorKind};
use std::path::Path;
use std::time::Duration;

use nix::libc::{EAGAIN, EIO, ENOTCONN, ESHUTDOWN, ESTALE, ETIMEDOUT};

/// The errors with which a network file system reports trouble that may pass.
const PASSING_ERRORS: [i32; 6] = [EIO, ESTALE, ETIMEDOUT, EAGAIN, ENOTCONN, ESHUTDOWN];
/// The pause before each further try. They are short, because a job that was told to stop may be waiting.
const PAUSES: [Duration; 3] =
    [Duration::from_millis(10), Duration::from_millis(50), Duration::from_millis(250)];

pub fn may_pass(error: &io::Error) -> bool {
    error.raw_os_error().is_some_and(|code| PASSING_ERRORS.contains(&code))
}

/// Whether the file system is at fault, and not the name that the user chose.
pub fn is_the_disks(error: &io::Error) -> bool {
    may_pass(error) || matches!(error.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded)
}

/// Makes a call, and repeats it a few times while it fails with an error that may pass.
pub fn retry<T>(mut call: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    for pause in PAUSES {
        match call() {
            Err(error) if may_pass(&error) => std::thread::sleep(pause),
            outcome => return outcome,
        }
    }
    call()
}

/// Makes a call on a path as [`retry`] does, and gives `None` if there is surely nothing at that path.
pub fn if_present<T>(call: impl FnMut() -> io::Result<T>) -> io::Result<Option<T>> {
    match retry(call) {
        Ok(found) => Ok(Some(found)),
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => Ok(None),
        Err(error) => Err(error),
    }
}

/// Whether anything has this name, even a symbolic link that leads nowhere.
pub fn exists(path: &Path) -> io::Result<bool> {
    Ok(if_present(|| fs::symlink_metadata(path))?.is_some())
}

/// Whether the path leads to a regular file.
pub fn is_file(path: &Path) -> io::Result<bool> {
    Ok(if_present(|| fs::metadata(path))?.as_ref().is_some_and(Metadata::is_file))
}

/// Whether the path leads to a folder.
pub fn is_folder(path: &Path) -> io::Result<bool> {
    Ok(if_present(|| fs::metadata(path))?.as_ref().is_some_and(Metadata::is_dir))
}

/// The names in a folder, in order.
pub fn list(folder: &Path) -> io::Result<Vec<String>> {
    retry(|| {
        let mut names = Vec::new();
        for entry in fs::read_dir(folder)? {
            names.push(entry?.file_name().to_string_lossy().into_owned());
        }
        names.sort_unstable();
        Ok(names)
    })
}

/// Creates a folder and those above it, unless they exist.
pub fn create_folders(path: &Path) -> io::Result<()> {
    match retry(|| fs::create_dir_all(path)) {
        // `create_dir_all` takes any failure to look at a folder as a sign that it is none.
        Err(error) if error.kind() == ErrorKind::AlreadyExists && is_folder(path)? => Ok(()),
        Err(_) if is_folder(path).unwrap_or(false) => Ok(()),
        outcome => outcome,
    }
}
