//! The time left: a bar on a terminal, sparse lines in a log.

use std::io::{Write, stderr};

use tracing::{Level, enabled, info};

use super::decisions::notice::{Balance, Standing};
use super::site::terminal;
use crate::support::text::duration::{SECONDS_PER_HOUR, core_hours, describe};

/// The bar's width, in characters.
const WIDTH: usize = 30;
/// The characters that fit into a line of an ordinary terminal.
const WIDEST_LINE: usize = 79;
/// The seconds between two drawings of the bar.
const BAR_EVERY: f64 = 0.2;
/// The seconds before the first line in a log.
const FIRST_LINE_AT: f64 = 3.0;
/// The seconds between lines in a log grow with the time run, from the first of these to the second.
const LEAST_LINE_GAP: f64 = 10.0;
const MOST_LINE_GAP: f64 = 1800.0;
/// Erases the rest of a terminal's line.
const ERASE: &str = "\x1b[K";

pub struct Progress {
    has_bar: bool,
    /// The elapsed seconds at which to show it next.
    next_at: f64,
}

impl Progress {
    /// With `lines_only`, even a terminal gets no bar.
    pub fn new(lines_only: bool) -> Self {
        let has_bar = !lines_only && enabled!(Level::INFO) && terminal::can_redraw();
        Self { has_bar, next_at: if has_bar { BAR_EVERY } else { FIRST_LINE_AT } }
    }

    pub fn show(&mut self, standing: Standing) {
        let Standing { elapsed: elapsed_seconds, fraction_done, seconds_left, balance } = standing;
        if elapsed_seconds < self.next_at {
            return;
        }
        let percent = (100.0 * fraction_done).floor();
        let mut words = format!("{percent:.0}% done, about {} left", describe(seconds_left));
        if let Some(Balance { spent, left }) = balance {
            words += &format!("; core-hours: {} spent, {} left", core_hours(spent), core_hours(left));
        }
        if self.has_bar {
            // A line that is wider than the terminal cannot be drawn over again.
            let width = WIDTH.min(WIDEST_LINE.saturating_sub(words.len() + "[] ".len()));
            let filled = "=".repeat((fraction_done * width as f64) as usize);
            // Ending at the line's start lets a log line overwrite the bar.
            _ = stderr().write_all(format!("{ERASE}[{filled:width$}] {words}\r").as_bytes());
            self.next_at = elapsed_seconds + BAR_EVERY;
        } else {
            info!(
                elapsed_seconds,
                fraction_done,
                seconds_left,
                core_hours_spent = balance.map(|balance| balance.spent / SECONDS_PER_HOUR),
                core_hours_left = balance.map(|balance| balance.left / SECONDS_PER_HOUR),
                "after {}: {words}",
                describe(elapsed_seconds)
            );
            self.next_at = elapsed_seconds + elapsed_seconds.clamp(LEAST_LINE_GAP, MOST_LINE_GAP);
        }
    }

    /// Erases the bar, and shows nothing more.
    pub fn clear(&mut self) {
        if self.has_bar {
            _ = stderr().write_all(ERASE.as_bytes());
        }
        self.has_bar = false;
        self.next_at = f64::INFINITY;
    }
}
