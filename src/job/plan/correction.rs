//! Guesses what a wrong line of a plan was meant to be. The guess is only ever shown, never run.

use super::keys;
use crate::monte_carlo::measure;
use crate::monte_carlo::sampler::Kind;
use crate::support::text::spelling::{nearest, number};

pub struct Correction {
    /// What is wrong, as a clause.
    pub cause: String,
    pub line: String,
}

fn is_invisible(c: char) -> bool {
    (c.is_whitespace() && c != ' ' && c != '\t')
        || matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}')
}

fn unquoted(text: &str) -> &str {
    text.trim().trim_matches(['"', '\'', '“', '”', '„', '‘', '’', '«', '»', '`']).trim()
}

/// The line without its comment, and whether that was marked as in another language.
fn without_comment(line: &str) -> (&str, bool) {
    let mut quote = None;
    for (place, c) in line.char_indices() {
        let (before, rest) = line.split_at(place);
        let after_space = before.is_empty() || before.ends_with([' ', '\t']);
        match (quote, c) {
            (Some(open), _) => quote = quote.filter(|_| c != open),
            (_, '"') => quote = Some(c),
            (_, '#') => return (before, false),
            _ if after_space
                && ["//", "/*", "--", "!", ";", "% "].iter().any(|mark| rest.starts_with(mark)) =>
            {
                return (before, true);
            }
            (_, '%') if before.is_empty() => return (before, true),
            _ => {}
        }
    }
    (line, false)
}

fn boolean(text: &str) -> Option<&'static str> {
    match unquoted(text).trim_matches('.').to_lowercase().as_str() {
        "true" | "t" | "yes" | "y" | "on" | "1" => Some("true"),
        "false" | "f" | "no" | "n" | "off" | "0" => Some("false"),
        _ => None,
    }
}

/// One n, or a range.
fn sides_item(text: &str) -> Option<String> {
    let text = unquoted(text);
    let range = |mark: &str| {
        let (first, last) = text.split_once(mark)?;
        Some(format!("\"{}..{}\"", number(first)?, number(last)?))
    };
    ["..=", "...", "..", "…", ":", "–", "-", " to "].into_iter().find_map(range).or_else(|| number(text))
}

fn sides(text: &str) -> Option<String> {
    let text = unquoted(text);
    let inside =
        text.strip_prefix('c').unwrap_or(text).trim_matches(['[', ']', '(', ')', '{', '}', ' ', ',']);
    let list = |marks: &[char]| {
        let items = inside.split(marks).filter(|item| !item.trim().is_empty()).map(sides_item);
        Some(format!("[{}]", items.collect::<Option<Vec<String>>>()?.join(", ")))
    };
    let has_thousands = inside == text && inside.ends_with(",000");
    let single = sides_item(inside).filter(|_| has_thousands || !inside.contains([',', ';']));
    single.or_else(|| list(&[',', ';'])).or_else(|| list(&[',', ';', ' ']))
}

/// The value as it should be written, and the rule that it breaks otherwise.
fn value(key: &str, text: &str) -> Option<(String, &'static str)> {
    const WORDS: &str = "text goes in straight quotes, with / in a path";
    match key {
        _ if measure::position(key).is_some() => {
            Some((boolean(text)?.into(), "a boolean is true or false, in lower case and without quotes"))
        }
        "n" => Some((
            sides(text)?,
            "a range goes in quotes with two dots, a list in square brackets, and a number in plain digits",
        )),
        "output" => Some((format!("\"{}\"", unquoted(text).replace('\\', "/")), WORDS)),
        "sampler" => Some((format!("\"{}\"", nearest(unquoted(text), Kind::ALL.map(Kind::name))?), WORDS)),
        _ => {
            let rule = match text {
                _ if text.contains(['^', '*', '/', '<', '×']) => "a plan does no arithmetic, such as powers",
                _ if text.starts_with('.') || text.ends_with('.') || text.to_lowercase().contains(".e") => {
                    "a decimal point needs a digit on each side"
                }
                _ if text.contains([',', ' ', '\'', '’']) || text.matches('.').count() > 1 => {
                    "a number takes a decimal point, and only _ between its digits"
                }
                _ => "a number takes plain digits and an exponent with e, without a leading zero or a suffix",
            };
            Some((number(unquoted(text))?, rule))
        }
    }
}

/// `None` if no guess differs from the line.
pub fn correct(line: &str) -> Option<Correction> {
    let hidden = line.chars().find(|&c| is_invisible(c));
    let to_plain = |c: char| match c {
        '！'..='～' => char::from_u32(u32::from(c) - 0xfee0),
        _ if is_invisible(c) => c.is_whitespace().then_some(' '),
        _ => Some(c),
    };
    let visible: String = line.chars().filter_map(to_plain).collect();
    let (content, foreign_comment) = without_comment(visible.trim());
    let content = content.trim();
    let mut cause = hidden.map(|c| {
        let name = if c == '\u{a0}' { "a no-break space" } else { "an invisible character" };
        format!("the line holds {name} (U+{:04X})", u32::from(c))
    });
    let mut blame = |is_wrong: bool, rule: &str| cause = cause.take().or(is_wrong.then(|| rule.into()));
    blame(line.contains(|c| matches!(c, '！'..='～')), "the line holds full-width characters");
    blame(content.starts_with("```"), "a Markdown fence is no part of a plan");
    blame(foreign_comment, "a comment starts with #");

    let line = if content.is_empty() {
        format!("# {}", visible.trim_start_matches(['/', '*', '-', '!', ';', '%', ' ', '\t']))
            .trim_end_matches(['#', ' '])
            .into()
    } else if content.starts_with("```") {
        format!("# {content}")
    } else if content.starts_with('[') {
        nearest(content.trim_matches(['[', ']', ' ']), ["job"])?;
        blame(content != "[[job]]", "a job starts with [[job]]");
        "[[job]]".into()
    } else {
        let (written, rest) = content.split_at(content.find(['=', ':', '<']).or_else(|| content.find(' '))?);
        let text = rest.strip_prefix("<-").unwrap_or(rest).trim_start_matches(['=', ':']);
        blame(rest[..rest.len() - text.len()] != *"=", "a key is followed by one = sign");
        let key = keys::meant_by(unquoted(written))?;
        blame(key != written.trim(), "the key is misspelt");
        let bare = text.trim().trim_end_matches([';', ',']).trim();
        blame(bare != text.trim(), "a line ends without a comma or a semicolon");
        let (corrected, rule) = value(key, bare)?;
        let is_as_good =
            corrected == bare || (key != "n" && corrected.parse::<f64>().is_ok() && is_toml_number(bare));
        blame(!is_as_good, rule);
        format!("{key} = {}", if is_as_good { bare } else { &corrected })
    };
    Some(Correction { cause: cause?, line })
}

fn is_toml_number(text: &str) -> bool {
    toml::de::DeValue::parse(text)
        .is_ok_and(|value| value.get_ref().is_integer() || value.get_ref().is_float())
}
