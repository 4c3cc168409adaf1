//! Numbers as other languages and countries write them.

/// Whether the text is a plain decimal, such as `-1.5e6`.
fn is_decimal(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit() || b".e+-".contains(&byte)) && text.parse::<f64>().is_ok()
}

/// Lower case, with look-alike characters and raised exponents in ASCII.
fn to_ascii(text: &str) -> String {
    const RAISED: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻";
    let (mut ascii, mut was_raised) = (String::new(), false);
    for c in text.trim().to_lowercase().chars() {
        let raised = RAISED.chars().position(|digit| digit == c);
        ascii.extend((raised.is_some() && !was_raised).then_some('^'));
        was_raised = raised.is_some();
        ascii.push(match (raised, c) {
            (Some(place), _) => char::from(b"0123456789-"[place]),
            (_, '−' | '–') => '-',
            (_, '×' | '·' | 'x') => '*',
            (_, '’') => '\'',
            (_, '０'..='９') => char::from(b'0' + (u32::from(c) - u32::from('０')) as u8),
            (_, c) if c.is_whitespace() => ' ',
            (_, c) => c,
        });
    }
    ascii
}

/// Drops the marks between thousands, and turns a decimal comma into a point.
fn without_separators(text: &str) -> String {
    let text = text.replace('_', "");
    let mut groups = text.split([',', '.', ' ', '\'']);
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let head = groups
        .next()
        .is_some_and(|head| (1..=3).contains(&head.len()) && is_digits(head) && !head.starts_with('0'));
    let in_thousands = head && groups.all(|group| group.len() == 3 && is_digits(group));
    if in_thousands && text.matches('.').count() != 1 {
        text.replace([',', '.', ' ', '\''], "")
    } else {
        text.replace(',', ".")
    }
}

/// One factor: a decimal with any suffix, or a power.
fn factor(text: &str) -> Option<f64> {
    const TYPES: [&str; 13] =
        ["ull", "ul", "ll", "l", "u64", "i64", "u32", "f64", "u", "f", "_dp", "_8", "n"];
    const SCALES: [(&str, f64); 8] = [
        ("million", 1e6),
        ("billion", 1e9),
        ("k", 1e3),
        ("m", 1e6),
        ("g", 1e9),
        ("b", 1e9),
        ("t", 1e12),
        ("%", 1e-2),
    ];
    let text = text.trim().trim_matches(['(', ')', '{', '}']);
    if let Some((base, power)) = text.split_once('^') {
        return Some(factor(base)?.powf(factor(power)?));
    } else if let Some((value, bits)) = text.split_once("<<") {
        return Some(factor(value)? * factor(bits)?.exp2());
    }
    let (text, scale) = SCALES
        .iter()
        .find_map(|&(name, scale)| Some((text.strip_suffix(name)?, scale)))
        .unwrap_or((text, 1.0));
    let text = TYPES.iter().find_map(|name| text.strip_suffix(name)).unwrap_or(text);
    // Fortran writes the exponent with a d.
    let text = without_separators(&text.trim().replace('d', "e").replace(" e", "e").replace("e ", "e"));
    Some(text.parse::<f64>().ok().filter(|_| is_decimal(&text))? * scale)
}

/// The number that `text` most likely means, written so that TOML and the command line read it.
pub fn number(text: &str) -> Option<String> {
    if text.len() > 100 {
        return None;
    }
    let text = to_ascii(text);
    // A float would round a long seed.
    if let Ok(whole) = without_separators(&text).parse::<u64>() {
        return Some(whole.to_string());
    } else if let Some(digits) = text.strip_prefix("0*") {
        return u64::from_str_radix(digits, 16).ok().map(|whole| whole.to_string());
    }
    let text = text.replace("**", "^").replace("*^", "*10^").replace("\\times", "*");
    let product = |text: &str| text.split('*').map(factor).product::<Option<f64>>();
    let value = match text.split_once('/') {
        Some((above, below)) => product(above)? / product(below)?,
        None => product(&text)?,
    };
    if (1.0..2f64.powi(64)).contains(&value) && value.fract() == 0.0 && (value as u64).is_power_of_two() {
        return Some((value as u64).to_string());
    }
    // Rounding hides what the arithmetic above adds, as in 0.1% = 1.0000000000000002e-3.
    let value: f64 = format!("{value:.14e}").parse().ok()?;
    let (plain, scientific) = (value.to_string(), format!("{value:e}"));
    value.is_finite().then_some(if plain.len() <= scientific.len() + 1 { plain } else { scientific })
}

/// A short form of the user's text that cannot disturb a terminal.
pub fn printable(text: &str) -> String {
    const LONGEST: usize = 100;
    let shown = text.chars().take(LONGEST).map(|c| if c.is_control() { ' ' } else { c });
    shown.chain(text.chars().nth(LONGEST).map(|_| '…')).collect()
}

/// The word among `known` that `word` is probably meant to be.
pub fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let likeness = |other: &str| strsim::jaro_winkler(&word.trim().to_lowercase(), other);
    known.into_iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))).filter(|best| likeness(best) > 0.8)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_its_number() {
        let million = "1.e6|10^6|10**6|1d6|1.0D+06|1*^6|1×10⁶|1 x 10^6|1,000,000|1.000.000|1 000 000|1'000'000|1M|1000k|\
                       1 million|1000000L|1_000_000u64|1,0e6|1000000.|10^{6}|01000000|1\u{a0}000\u{a0}000|0XF4240|１e６";
        let thousandth = ".001|0,001|1.e-3|1d-3|10^-3|10^(-3)|10⁻³|1e−3|0.1%|1/1000|1e-3f|1.0e-3_dp";
        for (spellings, value) in [(million, 1e6), (thousandth, 1e-3), ("2^20|1<<20|2**20", 1048576.0)] {
            for spelling in spellings.split('|') {
                assert_eq!(number(spelling).and_then(|text| text.parse().ok()), Some(value), "{spelling}");
            }
        }
        assert_eq!(number("2^60").unwrap(), (1u64 << 60).to_string());
        assert_eq!(number("18,446,744,073,709,551,615").unwrap(), u64::MAX.to_string());
        assert_eq!(
            ["", "many", "nan", "inf", "1/0", "3..5", "3,4,5", "3 4"].map(number),
            [const { None }; 8]
        );
    }
}
