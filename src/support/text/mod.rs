//! Reading and writing the things that people type: times, numbers and paths.

pub mod duration;
pub mod notation;
pub mod paths;
pub mod spelling;

/// A computed value to 15 digits, which hides what the arithmetic has added to it.
pub fn without_rounding(value: f64) -> f64 {
    format!("{value:.14e}").parse().unwrap_or(value)
}

/// Lists ascending numbers, with a range for those that follow each other, as in "3–5, 9".
pub fn list_of(sides: &[u32]) -> String {
    let mut items = Vec::new();
    for run in sides.chunk_by(|a, b| a + 1 == *b) {
        match run {
            [first, .., last] => items.push(format!("{first}–{last}")),
            _ => items.push(run[0].to_string()),
        }
    }
    items.join(", ")
}

/// Lists at most `most` items, and counts the others, as in "a, b and 3 more".
pub fn first_few(items: impl ExactSizeIterator<Item = impl ToString>, most: usize) -> String {
    let others = items.len().saturating_sub(most);
    let shown: Vec<String> = items.take(most).map(|item| item.to_string()).collect();
    let list = shown.join(", ");
    if others == 0 { list } else { format!("{list} and {others} more") }
}

/// A count with its noun, as in "1 rank" and "2 ranks".
pub fn counted(count: impl ToString, noun: &str) -> String {
    let count = count.to_string();
    let ending = if count == "1" { "" } else { "s" };
    format!("{count} {noun}{ending}")
}
