//! Lengths of time, read and written.

/// Each unit's names, and its seconds.
const UNITS: [(&str, f64); 5] = [
    ("ms", 1e-3),
    ("s sec secs second seconds", 1.0),
    ("m min mins minute minutes", 60.0),
    ("h hr hrs hour hours", 3600.0),
    ("d day days", 86400.0),
];

fn number(text: &str) -> Option<f64> {
    let is_plain = text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    text.parse().ok().filter(|_| is_plain)
}

/// `90s`, `1.5h`, `1h30m`
fn with_units(mut text: &str) -> Option<f64> {
    let mut seconds = 0.0;
    while !text.is_empty() {
        let (amount, rest) = text.split_at(text.find(|c: char| c.is_ascii_alphabetic())?);
        let (unit, rest) = rest.split_at(rest.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(rest.len()));
        seconds += number(amount.trim())?
            * UNITS.iter().find(|known| known.0.split(' ').any(|name| name == unit))?.1;
        text = rest;
    }
    Some(seconds)
}

/// `M`, `M:S`, `H:M:S`, `D-H`, `D-H:M`, `D-H:M:S`
fn as_in_slurm(text: &str) -> Option<f64> {
    let (days, clock) = text.split_once('-').map_or((None, text), |(days, clock)| (Some(days), clock));
    let fields: Vec<f64> = clock.split(':').map(number).collect::<Option<_>>()?;
    let units: &[f64] = if days.is_some() || fields.len() == 3 { &[3600.0, 60.0, 1.0] } else { &[60.0, 1.0] };
    let clock: f64 = fields.iter().zip(units).map(|(field, unit)| field * unit).sum();
    (fields.len() <= 3).then_some(days.map_or(Some(0.0), number)? * 86400.0 + clock)
}

/// Reads a time as seconds, which may be zero or infinite.
pub fn parse(text: &str) -> Option<f64> {
    match text.trim().to_lowercase().as_str() {
        "" => None,
        "unlimited" | "infinite" => Some(f64::INFINITY),
        text => as_in_slurm(text).or_else(|| with_units(text)),
    }
}

pub fn describe(seconds: f64) -> String {
    let whole = seconds.round() as u64;
    match whole {
        ..10 => format!("{seconds:.1} s"),
        10..120 => format!("{whole} s"),
        120..3600 => format!("{} min {} s", whole / 60, whole % 60),
        3600..172_800 => format!("{} h {} min", whole / 3600, whole / 60 % 60),
        172_800..86_400_000 => format!("{:.1} days", seconds / 86400.0),
        _ => format!("{:.0} years", seconds / 31_557_600.0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_is_read() {
        let spellings = ["90s", "1.5m", "1m30s", "90000ms", "1.5", "1:30", "0:01:30", "0-0:1:30"];
        assert_eq!(spellings.map(parse), [Some(90.0); 8]);
        assert_eq!(["2h", "2 Hours", "120", "0-2", "0-2:00", "2:00:00"].map(parse), [Some(7200.0); 6]);
        assert_eq!(["1-12", "1d12h"].map(parse), [Some(129_600.0); 2]);
        assert_eq!(["", "-5", "5x", "h", "1:2:3:4", "1h30", "nan", "1e3", "é"].map(parse), [None; 9]);
    }
}
