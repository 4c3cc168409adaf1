//! A second folder for a run whose own folder has gone, is full, or belongs to another job.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::Run;
use super::files::with_suffix;
use super::folder::Folder;

/// Where a run is saved while its output folder cannot take it.
pub struct Rescue {
    /// The output folder's name beside itself, and then in the working directory.
    places: Vec<PathBuf>,
    /// The last part of the output folder's path.
    name: PathBuf,
    /// The rescue folder, once one has been made.
    folder: Option<Folder>,
}

impl Rescue {
    /// Chooses the places for this output folder, and creates nothing yet.
    pub fn new(output: &Path) -> Self {
        // A path such as `.` shows its name only once it is resolved.
        let output = match output.file_name() {
            Some(_) => output.to_owned(),
            None => output.canonicalize().unwrap_or_default(),
        };
        let name = PathBuf::from(output.file_name().unwrap_or("results".as_ref()));
        let places = vec![output.with_file_name(&name), name.clone()];
        Self { places, name, folder: None }
    }

    /// Saves the run if any place will take it, and returns that folder.
    ///
    /// The system's temporary folder may not outlive the job, so it is only for the last save.
    pub fn save(&mut self, run: &Run, is_last: bool) -> Option<PathBuf> {
        let is_saved = match &mut self.folder {
            Some(folder) => folder.save(run).is_ok(),
            None => false,
        };
        if !is_saved {
            let temporary = is_last.then(|| std::env::temp_dir().join(&self.name));
            let fresh =
                self.places.iter().chain(&temporary).find_map(|place| save_in_new_folder(place, run))?;
            self.discard();
            self.folder = Some(fresh);
        }
        self.folder.as_ref().map(|folder| folder.path().to_owned())
    }

    /// Removes the rescue folder, once later work has been saved elsewhere.
    pub fn discard(&mut self) {
        if let Some(folder) = self.folder.take() {
            folder.remove();
        }
    }
}

/// Creates the folder `PLACE.rescued-N`, with the first number that is free.
///
/// No parent folder is created: it may be a file system that is away for a moment.
fn create_numbered_folder(place: &Path) -> Option<PathBuf> {
    let mut number = 1;
    loop {
        let path = with_suffix(place, &format!(".rescued-{number}"));
        match fs::create_dir(&path) {
            Ok(()) => return Some(path),
            Err(error) if error.kind() == ErrorKind::AlreadyExists => number += 1,
            Err(_) => return None,
        }
    }
}

/// Saves the run in a new folder that is named after `place`, and removes that again on a failure.
fn save_in_new_folder(place: &Path, run: &Run) -> Option<Folder> {
    let path = create_numbered_folder(place)?;
    let Ok((mut folder, None)) = Folder::claim(&path, &mut || false) else {
        _ = fs::remove_dir(&path);
        return None;
    };
    if folder.save(run).is_err() {
        folder.remove();
        return None;
    }
    Some(folder)
}
