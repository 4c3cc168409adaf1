//! Log lines on stderr, as plain sentences.

use std::io::Write;

use log::{Level, LevelFilter, Log, Metadata, Record};

struct Plain;

/// Writes out the characters that could steer a terminal, since messages quote the user's paths.
fn defused(message: &str) -> String {
    let mut text = String::new();
    for character in message.chars() {
        match character {
            '\x07' | '\x08' | '\x0c' | '\x1b' | '\x7f' => text += &format!("\\x{:02x}", character as u32),
            '\u{80}'..='\u{9f}' => text.extend(character.escape_unicode()),
            _ => text.push(character),
        }
    }
    text
}

impl Log for Plain {
    /// The libraries that draw pictures log too, but not for our users.
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.target().starts_with(env!("CARGO_CRATE_NAME"))
    }

    fn log(&self, record: &Record) {
        if !self.enabled(record.metadata()) {
            return;
        }
        let label = match record.level() {
            Level::Error => "error: ",
            Level::Warn => "warning: ",
            _ => "",
        };
        // One write keeps the lines of different ranks apart. A closed stderr must not end a run.
        let line = format!("{label}{}\n", defused(&record.args().to_string()));
        _ = std::io::stderr().write_all(line.as_bytes());
    }

    fn flush(&self) {}
}

pub fn start(quiet: bool, verbose: bool) {
    _ = log::set_logger(&Plain);
    log::set_max_level(match (quiet, verbose) {
        (true, _) => LevelFilter::Warn,
        (_, true) => LevelFilter::Debug,
        _ => LevelFilter::Info,
    });
}
