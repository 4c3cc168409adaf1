//! Lengths of time, read and written.

// Each unit, in seconds.
const MILLISECOND: f64 = 1e-3;
const SECOND: f64 = 1.0;
const MINUTE: f64 = 60.0;
const HOUR: f64 = 60.0 * MINUTE;
const DAY: f64 = 24.0 * HOUR;
const YEAR: f64 = 365.25 * DAY;

/// The seconds in the unit of this name.
fn unit(name: &str) -> Option<f64> {
    match name {
        "ms" => Some(MILLISECOND),
        "s" | "sec" | "secs" | "second" | "seconds" => Some(SECOND),
        "m" | "min" | "mins" | "minute" | "minutes" => Some(MINUTE),
        "h" | "hr" | "hrs" | "hour" | "hours" => Some(HOUR),
        "d" | "day" | "days" => Some(DAY),
        _ => None,
    }
}

/// Reads digits with any decimal point, but with no sign or exponent.
fn number(text: &str) -> Option<f64> {
    let is_plain = text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    if is_plain { text.parse().ok() } else { None }
}

/// Reads a time such as `90s`, `1.5h` or `1h30m`, as seconds.
fn with_units(mut text: &str) -> Option<f64> {
    let mut seconds = 0.0;
    while !text.is_empty() {
        let name_start = text.find(|c: char| c.is_ascii_alphabetic())?;
        let (amount, rest) = text.split_at(name_start);
        let name_length = rest.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(rest.len());
        let (name, rest) = rest.split_at(name_length);
        seconds += number(amount.trim())? * unit(name)?;
        text = rest;
    }
    Some(seconds)
}

/// Reads one of SLURM's forms, `M`, `M:S`, `H:M:S`, `D-H`, `D-H:M` or `D-H:M:S`, as seconds.
fn as_in_slurm(text: &str) -> Option<f64> {
    let (days, clock) = match text.split_once('-') {
        Some((days, clock)) => (Some(number(days)?), clock),
        None => (None, text),
    };
    let fields: Vec<f64> = clock.split(':').map(number).collect::<Option<_>>()?;
    let units: &[f64] = match fields.len() {
        1 | 2 if days.is_none() => &[MINUTE, SECOND],
        1..=3 => &[HOUR, MINUTE, SECOND],
        _ => return None,
    };
    let clock_seconds: f64 = fields.iter().zip(units).map(|(field, unit)| field * unit).sum();
    Some(days.unwrap_or(0.0) * DAY + clock_seconds)
}

/// Reads a time as seconds, which may be zero or infinite. A bare number is in minutes, as in SLURM.
pub fn parse(text: &str) -> Option<f64> {
    match text.trim().to_lowercase().as_str() {
        "" => None,
        "unlimited" | "infinite" => Some(f64::INFINITY),
        text => as_in_slurm(text).or_else(|| with_units(text)),
    }
}

/// Writes a time in the units that suit its length, such as "2.5 s", "3 h 20 min" or "4.0 days".
pub fn describe(seconds: f64) -> String {
    let whole_seconds = seconds.round() as u64;
    let whole_minutes = whole_seconds / 60;
    let is_below = |limit: f64| whole_seconds < limit as u64;
    if is_below(10.0 * SECOND) {
        format!("{seconds:.1} s")
    } else if is_below(2.0 * MINUTE) {
        format!("{whole_seconds} s")
    } else if is_below(HOUR) {
        format!("{whole_minutes} min {} s", whole_seconds % 60)
    } else if is_below(2.0 * DAY) {
        format!("{} h {} min", whole_minutes / 60, whole_minutes % 60)
    } else if is_below(1000.0 * DAY) {
        format!("{:.1} days", seconds / DAY)
    } else {
        format!("{:.0} years", seconds / YEAR)
    }
}

pub const SECONDS_PER_HOUR: f64 = 3600.0;

/// Core-seconds as a number of core-hours, to three significant digits.
pub fn core_hours(core_seconds: f64) -> String {
    let hours = core_seconds / SECONDS_PER_HOUR;
    if hours == 0.0 {
        return "0".into();
    }
    let decimals = (2.0 - hours.log10().floor()).clamp(0.0, 14.0) as usize;
    format!("{hours:.decimals$}")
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
