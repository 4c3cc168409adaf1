//! A plan's text, whatever its encoding, and messages that point into it.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use super::correction::{Correction, correct};
use crate::error::{Error, Result};
use crate::support::text::spelling::printable;

/// The size of the largest plan that is read, which is far more than the most rows need.
const MAX_BYTES: u64 = 1 << 20;
const BYTE_ORDER_MARK: char = '\u{feff}';

/// The text of a plan, with `\n` between its lines. An offset is a count of bytes in `text`.
pub struct PlanText {
    pub path: PathBuf,
    pub text: String,
}

impl PlanText {
    /// Reads a regular file of up to [`MAX_BYTES`].
    pub fn read(path: &Path) -> Result<Self> {
        let cannot = |cause: &dyn Display| Error::file("read the plan", path, cause).blame_input();
        let metadata = fs::metadata(path).map_err(|error| cannot(&error))?;
        // Opening a pipe could wait for ever.
        if !metadata.is_file() {
            return Err(cannot(&"it is not a regular file; name a TOML file, such as configs/quick.toml"));
        }
        let file = File::open(path).map_err(|error| cannot(&error))?;
        let mut bytes = Vec::new();
        file.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(|error| cannot(&error))?;
        if bytes.len() as u64 > MAX_BYTES {
            return Err(cannot(&"it is larger than the limit of 1 MiB; use ranges such as n = \"6..25\""));
        }
        Ok(Self::new(path, &bytes))
    }

    /// Decodes the bytes of the file at `path`, which are in UTF-8, UTF-16 or Latin-1.
    pub fn new(path: &Path, bytes: &[u8]) -> Self {
        // UTF-16 shows in its byte order mark, or in the zero half of its first character.
        let text = match bytes {
            [0xff, 0xfe, ..] | [1..=255, 0, ..] => from_utf16(bytes, u16::from_le_bytes),
            [0xfe, 0xff, ..] | [0, 1..=255, ..] => from_utf16(bytes, u16::from_be_bytes),
            _ => from_utf8_or_latin1(bytes),
        };
        let text = text.trim_start_matches(BYTE_ORDER_MARK);
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        Self { path: path.to_owned(), text }
    }

    /// The number of the line at this offset, counted from 1.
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

    /// An error that names the line at this offset, for a message that brings its own quotation and fix.
    pub fn error_at(&self, offset: usize, message: impl Display) -> Error {
        Error::input(format!("{}:{}: {message}", self.path.display(), self.line_of(offset)))
    }

    /// An error that quotes the line at this offset, between the problem and its fix.
    pub fn error(&self, offset: usize, problem: impl Display, fix: impl Display) -> Error {
        let line = self.line_of(offset);
        let quoted = printable(self.line_at(offset));
        Error::input(format!("{}:{line}: {problem}\n  {line} | {quoted}\n  help: {fix}", self.path.display()))
    }
}

/// Decodes UTF-16, whose byte order is that of `to_unit`.
fn from_utf16(bytes: &[u8], to_unit: fn([u8; 2]) -> u16) -> String {
    let (pairs, _odd_byte) = bytes.as_chunks();
    let units: Vec<u16> = pairs.iter().copied().map(to_unit).collect();
    String::from_utf16_lossy(&units)
}

/// Decodes UTF-8, and takes any other bytes as Latin-1.
fn from_utf8_or_latin1(bytes: &[u8]) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().copied().map(char::from));
    }
    text
}
