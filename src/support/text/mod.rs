//! Reading and writing the things that people type: times, numbers and paths.

pub mod duration;
pub mod notation;
pub mod paths;
pub mod spelling;

/// Such as "3–5, 9".
pub fn list_of(sides: &[u32]) -> String {
    let run = |run: &[u32]| {
        if run.len() > 1 { format!("{}–{}", run[0], run[run.len() - 1]) } else { run[0].to_string() }
    };
    sides.chunk_by(|a, b| a + 1 == *b).map(run).collect::<Vec<String>>().join(", ")
}
