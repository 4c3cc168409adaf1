//! A second folder for a run whose own folder has gone, is full, or belongs to another job.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::Run;
use super::files::with_suffix;
use super::folder::Folder;

pub struct Rescue {
    /// The output folder's name beside itself, and then in the working directory.
    places: Vec<PathBuf>,
    name: PathBuf,
    folder: Option<Folder>,
}

impl Rescue {
    pub fn new(output: &Path) -> Self {
        let named = if output.file_name().is_some() { Ok(output.to_owned()) } else { output.canonicalize() };
        let named = named.unwrap_or_default();
        let name = PathBuf::from(named.file_name().unwrap_or("results".as_ref()));
        Self { places: vec![named.with_file_name(&name), name.clone()], name, folder: None }
    }

    /// The temporary folder may not outlive the job, so it is only for the last save.
    pub fn allow_temporary_folder(&mut self) {
        self.places.push(std::env::temp_dir().join(&self.name));
    }

    /// Saves the run if any place will take it, and returns that folder.
    pub fn save(&mut self, run: &Run) -> Option<PathBuf> {
        if self.folder.as_mut().is_none_or(|folder| folder.save(run).is_err()) {
            let fresh = self.places.iter().find_map(|place| save_in_new_folder(place, run))?;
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

/// No parent folder is created: it may be a file system that is away for a moment.
fn save_in_new_folder(place: &Path, run: &Run) -> Option<Folder> {
    let create = |number: u32| {
        let path = with_suffix(place, &format!(".rescued-{number}"));
        match fs::create_dir(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => None,
            outcome => Some(outcome.map(|()| path)),
        }
    };
    let path = (1..).find_map(create)?.ok()?;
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
