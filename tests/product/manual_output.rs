//! Whether the program printed what the manual shows.
//!
//! The two are compared line by line and word by word, since the widths of columns depend on times. A line "…" in
//! the manual stands for any number of lines. Only what depends on the clock or on the machine is left out of the
//! comparison, by the rules that this file lists. Every other word and value must be the same.

use jiff::Timestamp;
use jiff::civil::Date;

/// The manual's line for lines that it leaves out.
const GAP: &str = "…";
/// What takes the place of a word that varies.
const MASK: &str = "<varies>";
/// What takes the place of a duration, such as "3 min 20 s".
const DURATION: &str = "<time>";
const UNITS: [&str; 3] = ["s", "min", "h"];

/// A line with any of these phrases is there or not, depending on how busy the machine is.
const PASSING_LINES: [&str; 10] = [
    "% done, about",
    "threads goes into sampling",
    "the budget is overdrawn by",
    "the budget ran out with work under way",
    "help: look for ranks that share a core",
    "is slow: its threads",
    "slow hosts:",
    "MPI has not started after",
    "srun: ",
    "slurmstepd",
];

/// Phrases with a word that varies. `#` is a word that starts with a digit, and `*` is any word.
const VARYING_PHRASES: [&str; 12] = [
    // The build and the machine.
    "commit *",
    "thread, with *",
    "machine, with *",
    "of # thread",
    "× #",
    "memory: # MB",
    // SLURM's numbers.
    "job #",
    "array # and merge #",
    // Other forms of times.
    "core-hours: #",
    "with # core-hours spent",
    "with # spent and # left",
    "which # went",
];

/// What decides the attempts of a page's rows.
#[derive(Clone, Copy, PartialEq)]
pub enum Attempts {
    /// The plan does, so every value must match.
    Fixed,
    /// The clock does, so only the n and the sampler of a row must match.
    Budgeted,
}

fn is_number(word: &str) -> bool {
    word.starts_with(|letter: char| letter.is_ascii_digit())
}

fn mask_phrase(words: &mut [&str], phrase: &str) {
    let pattern: Vec<&str> = phrase.split(' ').collect();
    let fits = |(wanted, word): (&&str, &&str)| match *wanted {
        "*" => true,
        "#" => is_number(word),
        _ => wanted == word,
    };
    for start in 0..words.len() {
        let Some(window) = words.get_mut(start..start + pattern.len()) else { return };
        if !pattern.iter().zip(window.iter()).all(fits) {
            continue;
        }
        for (wanted, word) in pattern.iter().zip(window) {
            if ["*", "#"].contains(wanted) {
                *word = MASK;
            }
        }
    }
}

/// Replaces each run of numbers with units by one word.
fn mask_durations(words: Vec<&str>) -> Vec<&str> {
    let mut masked: Vec<&str> = Vec::new();
    for word in words {
        let is_unit = UNITS.contains(&word.trim_end_matches([',', ';', ':']));
        if is_unit && masked.last().is_some_and(|last| is_number(last)) {
            masked.pop();
            if masked.last() != Some(&DURATION) {
                masked.push(DURATION);
            }
        } else {
            masked.push(word);
        }
    }
    masked
}

fn masked_line(line: &str, attempts: Attempts) -> String {
    // The number of threads varies, and so does its noun.
    let line = line.replace(" threads", " thread");
    let mut words: Vec<&str> = line.split_whitespace().collect();
    // A log has times in a file, and none on a terminal.
    if words.first().is_some_and(|word| word.parse::<Timestamp>().is_ok()) {
        words.remove(0);
    }
    let second = words.get(1).copied().unwrap_or_default();
    let is_launch = second.contains('-') && second.parse::<Date>().is_ok();
    if is_launch {
        // The day, the time, the commit and the job.
        words[1..=4].fill(MASK);
    }
    if attempts == Attempts::Budgeted && second == "squeeze" {
        words.truncate(2);
    }
    for phrase in VARYING_PHRASES {
        mask_phrase(&mut words, phrase);
    }
    mask_durations(words).join(" ")
}

fn masked_lines(text: &str, attempts: Attempts) -> Vec<String> {
    let lasting = text.lines().filter(|line| !PASSING_LINES.iter().any(|phrase| line.contains(phrase)));
    lasting.map(|line| masked_line(line, attempts)).collect()
}

fn lines_match(shown: &[String], printed: &[String]) -> bool {
    match shown.split_first() {
        None => printed.is_empty(),
        Some((line, rest)) if line == GAP => {
            (0..=printed.len()).any(|left_out| lines_match(rest, &printed[left_out..]))
        }
        Some((line, rest)) => printed.first() == Some(line) && lines_match(rest, &printed[1..]),
    }
}

/// Whether the text that the manual shows stands for the one that was printed.
pub fn is_as_shown(shown: &str, printed: &str, attempts: Attempts) -> bool {
    lines_match(&masked_lines(shown, attempts), &masked_lines(printed, attempts))
}

#[test]
fn times_may_differ_but_values_and_words_may_not() {
    let shown = "done in 1.5 s\n6  squeeze  4096  2.94(19)e-1\n…\n7 rows on 2 ranks of 2 threads";
    let printed = "2030-01-02T03:04:05.678Z done in 2 min 5 s\nafter 3 s: 9% done, about 1 s left\n\
                   6 squeeze 4096 2.94(19)e-1\nmore\nand more\n7 rows on 2 ranks of 64 threads";
    assert!(is_as_shown(shown, printed, Attempts::Fixed));
    for (right, wrong) in [
        ("(19)", "(18)"),
        ("4096", "4097"),
        ("done in", "ended in"),
        ("2 ranks", "3 ranks"),
        ("2 min 5 s", "no time"),
        ("6 squeeze", "warning\n6 squeeze"),
        ("threads", "threads\nwarning"),
    ] {
        assert!(!is_as_shown(shown, &printed.replace(right, wrong), Attempts::Fixed), "{wrong}");
    }
    assert!(is_as_shown(shown, &printed.replace("4096", "4097"), Attempts::Budgeted));
    assert!(!is_as_shown(shown, &printed.replace("6 squeeze", "5 squeeze"), Attempts::Budgeted));
}
