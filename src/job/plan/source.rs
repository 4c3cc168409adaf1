//! A plan's text, whatever its encoding, and messages that point into it.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use super::correction::{Correction, correct};
use crate::error::{Error, Result};
use crate::support::text::spelling::printable;

/// Far more than the most rows need.
const MAX_BYTES: u64 = 1 << 20;

pub struct PlanText {
    pub path: PathBuf,
    pub text: String,
}

impl PlanText {
    pub fn read(path: &Path) -> Result<Self> {
        let cannot = |cause: &dyn Display| Error::file("read the plan", path, cause).blame_input();
        // Opening a pipe could wait for ever.
        if !fs::metadata(path).map_err(|error| cannot(&error))?.is_file() {
            return Err(cannot(&"it is not a regular file; name a TOML file, such as configs/quick.toml"));
        }
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|error| cannot(&error))?;
        if bytes.len() as u64 > MAX_BYTES {
            return Err(cannot(&"it is larger than the limit of 1 MiB; use ranges such as n = \"6..25\""));
        }
        Ok(Self::new(path, &bytes))
    }

    pub fn new(path: &Path, bytes: &[u8]) -> Self {
        let utf16 = |unit: fn([u8; 2]) -> u16| {
            String::from_utf16_lossy(
                &bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect::<Vec<u16>>(),
            )
        };
        let text = match bytes {
            [0xff, 0xfe, ..] | [1..=255, 0, ..] => utf16(u16::from_le_bytes),
            [0xfe, 0xff, ..] | [0, 1..=255, ..] => utf16(u16::from_be_bytes),
            // What is not UTF-8 is taken as Latin-1.
            _ => bytes
                .utf8_chunks()
                .flat_map(|chunk| {
                    chunk.valid().chars().chain(chunk.invalid().iter().map(|&byte| char::from(byte)))
                })
                .collect(),
        };
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        Self { path: path.to_owned(), text }
    }

    pub fn line_of(&self, offset: usize) -> usize {
        1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }

    fn line_at(&self, offset: usize) -> &str {
        self.text.lines().nth(self.line_of(offset) - 1).unwrap_or("")
    }

    /// What the line at this offset was probably meant to be.
    pub fn correction(&self, offset: usize) -> Option<Correction> {
        let Correction { cause, line } = correct(self.line_at(offset))?;
        Some(Correction { cause, line: printable(&line) })
    }

    pub fn error(&self, offset: usize, problem: impl Display, fix: impl Display) -> Error {
        let (line, quoted) = (self.line_of(offset), printable(self.line_at(offset)));
        Error::input(format!("{}:{line}: {problem}\n  {line} | {quoted}\n  help: {fix}", self.path.display()))
    }
}
