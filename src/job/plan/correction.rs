//! Guesses what a wrong line of a plan was meant to be. The guess is only ever shown, never run.

use super::keys;
use crate::monte_carlo::measure;
use crate::monte_carlo::sampler::Kind;
use crate::support::text::spelling::{nearest, number};

const QUOTES: [char; 10] = ['"', '\'', '“', '”', '„', '‘', '’', '«', '»', '`'];
/// What starts a comment in other languages, at the start of a line or after a space.
const FOREIGN_COMMENT_MARKS: [&str; 6] = ["//", "/*", "--", "!", ";", "% "];
/// What people put between the ends of a range. The first that gives two numbers is taken.
const RANGE_MARKS: [&str; 8] = ["..=", "...", "..", "…", ":", "–", "-", " to "];
const MARKDOWN_FENCE: &str = "```";
const NO_BREAK_SPACE: char = '\u{a0}';
/// How far a full-width character lies above its ASCII form in Unicode.
const FULL_WIDTH_OFFSET: u32 = 0xfee0;

const BOOLEAN_RULE: &str = "a boolean is true or false, in lower case and without quotes";
const SIDES_RULE: &str =
    "a range goes in quotes with two dots, a list in square brackets, and a number in plain digits";
const TEXT_RULE: &str = "text goes in straight quotes, with / in a path";

/// A guess at what a wrong line was meant to be.
pub struct Correction {
    /// What is wrong, as a clause.
    pub cause: String,
    /// The whole line as it should be written.
    pub line: String,
}

/// The first thing that is found wrong with a line, which is the only one to be named.
#[derive(Default)]
struct FirstFault {
    cause: Option<String>,
}

impl FirstFault {
    fn note(&mut self, cause: &str) {
        self.cause.get_or_insert_with(|| cause.into());
    }
}

/// Whether this is a space that TOML does not allow, a soft hyphen, or a mark without width.
fn is_invisible(c: char) -> bool {
    (c.is_whitespace() && c != ' ' && c != '\t')
        || matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}')
}

fn is_full_width(c: char) -> bool {
    matches!(c, '！'..='～')
}

/// The character as it should be typed, or `None` if it should be left out.
fn to_plain(c: char) -> Option<char> {
    if is_full_width(c) {
        char::from_u32(u32::from(c) - FULL_WIDTH_OFFSET)
    } else if is_invisible(c) {
        c.is_whitespace().then_some(' ')
    } else {
        Some(c)
    }
}

fn unquoted(text: &str) -> &str {
    text.trim().trim_matches(QUOTES).trim()
}

/// A line without its comment.
struct Uncommented<'a> {
    content: &'a str,
    /// Whether the comment was marked as in another language.
    had_foreign_comment: bool,
}

fn without_comment(line: &str) -> Uncommented<'_> {
    let mut in_quotes = false;
    for (place, c) in line.char_indices() {
        if c == '"' {
            in_quotes = !in_quotes;
        }
        if in_quotes {
            continue;
        }
        let (before, rest) = line.split_at(place);
        let after_space = before.is_empty() || before.ends_with([' ', '\t']);
        let has_foreign_mark = FOREIGN_COMMENT_MARKS.iter().any(|mark| rest.starts_with(mark));
        let is_foreign = (after_space && has_foreign_mark) || (before.is_empty() && c == '%');
        if c == '#' || is_foreign {
            return Uncommented { content: before.trim(), had_foreign_comment: is_foreign };
        }
    }
    Uncommented { content: line.trim(), had_foreign_comment: false }
}

/// The TOML for a boolean such as `Yes` or `.FALSE.`.
fn boolean(text: &str) -> Option<&'static str> {
    match unquoted(text).trim_matches('.').to_lowercase().as_str() {
        "true" | "t" | "yes" | "y" | "on" | "1" => Some("true"),
        "false" | "f" | "no" | "n" | "off" | "0" => Some("false"),
        _ => None,
    }
}

/// The TOML for one n, or for one range.
fn sides_item(text: &str) -> Option<String> {
    let text = unquoted(text);
    let range = |mark: &str| {
        let (first, last) = text.split_once(mark)?;
        Some(format!("\"{}..{}\"", number(first)?, number(last)?))
    };
    RANGE_MARKS.into_iter().find_map(range).or_else(|| number(text))
}

/// The TOML for a list of n and ranges, which any of these marks separate.
fn sides_list(text: &str, marks: &[char]) -> Option<String> {
    let written = text.split(marks).filter(|item| !item.trim().is_empty());
    let items: Vec<String> = written.map(sides_item).collect::<Option<_>>()?;
    Some(format!("[{}]", items.join(", ")))
}

/// The TOML for the whole value of `n`.
fn sides(text: &str) -> Option<String> {
    let text = unquoted(text);
    // R writes a list as c(4, 5).
    let bracketed = text.strip_prefix('c').unwrap_or(text);
    let inside = bracketed.trim_matches(['[', ']', '(', ')', '{', '}', ' ', ',']);
    // A comma separates items, except in a bare number such as 10,000.
    let has_thousands = inside == text && inside.ends_with(",000");
    let may_be_single = has_thousands || !inside.contains([',', ';']);
    if may_be_single && let Some(item) = sides_item(inside) {
        return Some(item);
    }
    sides_list(inside, &[',', ';']).or_else(|| sides_list(inside, &[',', ';', ' ']))
}

/// The rule that a misspelt number most likely breaks.
fn number_rule(text: &str) -> &'static str {
    if text.contains(['^', '*', '/', '<', '×']) {
        "a plan does no arithmetic, such as powers"
    } else if text.starts_with('.') || text.ends_with('.') || text.to_lowercase().contains(".e") {
        "a decimal point needs a digit on each side"
    } else if text.contains([',', ' ', '\'', '’']) || text.matches('.').count() > 1 {
        "a number takes a decimal point, and only _ between its digits"
    } else {
        "a number takes plain digits and an exponent with e, without a leading zero or a suffix"
    }
}

/// A value as it should be written.
struct Respelling {
    text: String,
    /// The rule that another spelling breaks.
    rule: &'static str,
}

/// Guesses the value that `text` stands for under this key.
fn respell(key: &str, text: &str) -> Option<Respelling> {
    if measure::position(key).is_some() {
        return Some(Respelling { text: boolean(text)?.into(), rule: BOOLEAN_RULE });
    }
    match key {
        "n" => Some(Respelling { text: sides(text)?, rule: SIDES_RULE }),
        "output" => {
            let path = unquoted(text).replace('\\', "/");
            Some(Respelling { text: format!("\"{path}\""), rule: TEXT_RULE })
        }
        "sampler" => {
            let name = nearest(unquoted(text), Kind::ALL.map(Kind::name))?;
            Some(Respelling { text: format!("\"{name}\""), rule: TEXT_RULE })
        }
        _ => Some(Respelling { text: number(unquoted(text))?, rule: number_rule(text) }),
    }
}

fn is_toml_number(text: &str) -> bool {
    let Ok(value) = toml::de::DeValue::parse(text) else { return false };
    value.get_ref().is_integer() || value.get_ref().is_float()
}

/// Corrects a line that holds nothing but a comment.
fn correct_comment(line: &str) -> String {
    let words = line.trim_start_matches(['/', '*', '-', '!', ';', '%', ' ', '\t']);
    format!("# {words}").trim_end_matches(['#', ' ']).into()
}

/// Corrects a line in square brackets, if it resembles `[[job]]`.
fn correct_header(content: &str, fault: &mut FirstFault) -> Option<String> {
    const HEADER: &str = "[[job]]";
    nearest(content.trim_matches(['[', ']', ' ']), ["job"])?;
    if content != HEADER {
        fault.note("a job starts with [[job]]");
    }
    Some(HEADER.into())
}

/// Corrects a line that gives a key its value.
fn correct_assignment(content: &str, fault: &mut FirstFault) -> Option<String> {
    let key_length = content.find(['=', ':', '<']).or_else(|| content.find(' '))?;
    let (written_key, rest) = content.split_at(key_length);
    let after_sign = rest.strip_prefix("<-").unwrap_or(rest).trim_start_matches(['=', ':']);
    let sign = &rest[..rest.len() - after_sign.len()];
    if sign != "=" {
        fault.note("a key is followed by one = sign");
    }

    let key = keys::meant_by(unquoted(written_key))?;
    if key != written_key.trim() {
        fault.note("the key is misspelt");
    }

    let value = after_sign.trim().trim_end_matches([';', ',']).trim();
    if value != after_sign.trim() {
        fault.note("a line ends without a comma or a semicolon");
    }

    let respelling = respell(key, value)?;
    // A number that TOML reads keeps its spelling, even if there is a shorter one.
    let is_valid_number = key != "n" && respelling.text.parse::<f64>().is_ok() && is_toml_number(value);
    if respelling.text == value || is_valid_number {
        return Some(format!("{key} = {value}"));
    }
    fault.note(respelling.rule);
    Some(format!("{key} = {}", respelling.text))
}

/// What a line of a plan was probably meant to be, or `None` if no guess differs from it.
pub fn correct(line: &str) -> Option<Correction> {
    let mut fault = FirstFault::default();
    if let Some(hidden) = line.chars().find(|&c| is_invisible(c)) {
        let name = if hidden == NO_BREAK_SPACE { "a no-break space" } else { "an invisible character" };
        fault.note(&format!("the line holds {name} (U+{:04X})", u32::from(hidden)));
    }
    if line.contains(is_full_width) {
        fault.note("the line holds full-width characters");
    }

    let plain: String = line.chars().filter_map(to_plain).collect();
    let Uncommented { content, had_foreign_comment } = without_comment(plain.trim());
    let is_fence = content.starts_with(MARKDOWN_FENCE);
    if is_fence {
        fault.note("a Markdown fence is no part of a plan");
    }
    if had_foreign_comment {
        fault.note("a comment starts with #");
    }

    let line = if content.is_empty() {
        correct_comment(&plain)
    } else if is_fence {
        format!("# {content}")
    } else if content.starts_with('[') {
        correct_header(content, &mut fault)?
    } else {
        correct_assignment(content, &mut fault)?
    };
    Some(Correction { cause: fault.cause?, line })
}
