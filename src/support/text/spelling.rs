//! What people most likely mean: numbers as other languages and countries write them, and misspelt words.

/// The marks that may stand between groups of three digits.
const THOUSANDS_MARKS: [char; 4] = [',', '.', ' ', '\''];

/// The suffixes that give a number's type in C, Rust, Fortran and JavaScript. The first that fits is taken.
const TYPE_SUFFIXES: [&str; 13] =
    ["ull", "ul", "ll", "l", "u64", "i64", "u32", "f64", "u", "f", "_dp", "_8", "n"];

/// The suffixes that multiply a number, each with its factor.
const SCALE_SUFFIXES: [(&str, f64); 8] = [
    ("million", 1e6),
    ("billion", 1e9),
    ("k", 1e3),
    ("m", 1e6),
    ("g", 1e9),
    ("b", 1e9),
    ("t", 1e12),
    ("%", 1e-2),
];

/// Reads a plain decimal, such as `-1.5e6`, but not `inf` or `nan`.
fn decimal(text: &str) -> Option<f64> {
    let is_plain = text.bytes().all(|byte| byte.is_ascii_digit() || b".e+-".contains(&byte));
    if is_plain { text.parse().ok() } else { None }
}

/// The ASCII form of a raised digit or minus sign.
fn lowered(raised: char) -> Option<char> {
    let place = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻".chars().position(|c| c == raised)?;
    "0123456789-".chars().nth(place)
}

/// The ASCII character that `c` stands for in a number, or else `c` itself.
fn look_alike(c: char) -> char {
    match c {
        '−' | '–' => '-',
        '×' | '·' | 'x' => '*',
        '’' => '\'',
        '０'..='９' => {
            let digit = u32::from(c) - u32::from('０');
            char::from(b'0' + digit as u8)
        }
        _ if c.is_whitespace() => ' ',
        _ => c,
    }
}

/// The text in lower case, with look-alike characters and raised exponents in ASCII.
fn to_ascii(text: &str) -> String {
    let mut ascii = String::new();
    let mut in_exponent = false;
    for c in text.trim().to_lowercase().chars() {
        if let Some(digit) = lowered(c) {
            if !in_exponent {
                ascii.push('^');
            }
            ascii.push(digit);
            in_exponent = true;
        } else {
            ascii.push(look_alike(c));
            in_exponent = false;
        }
    }
    ascii
}

/// Whether the text is a whole number in groups of three digits, such as `12,000` or `1.000.000`.
fn is_in_thousands(text: &str) -> bool {
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let mut groups = text.split(THOUSANDS_MARKS);
    let head = groups.next().unwrap_or_default();
    let head_fits = (1..=3).contains(&head.len()) && is_digits(head) && !head.starts_with('0');
    let rest_fits = groups.all(|group| group.len() == 3 && is_digits(group));
    let has_decimal_point = text.matches('.').count() == 1;
    head_fits && rest_fits && !has_decimal_point
}

/// Drops the marks between thousands, and turns a decimal comma into a point.
fn without_separators(text: &str) -> String {
    let text = text.replace('_', "");
    if is_in_thousands(&text) { text.replace(THOUSANDS_MARKS, "") } else { text.replace(',', ".") }
}

/// The text without a suffix such as `k` or `%`, and the factor that the suffix stands for.
fn split_scale(text: &str) -> (&str, f64) {
    for (suffix, scale) in SCALE_SUFFIXES {
        if let Some(rest) = text.strip_suffix(suffix) {
            return (rest, scale);
        }
    }
    (text, 1.0)
}

/// Reads one factor: a decimal with any suffix, a power, or a shift.
fn factor(text: &str) -> Option<f64> {
    let text = text.trim().trim_matches(['(', ')', '{', '}']);
    if let Some((base, power)) = text.split_once('^') {
        return Some(factor(base)?.powf(factor(power)?));
    }
    if let Some((value, bits)) = text.split_once("<<") {
        return Some(factor(value)? * factor(bits)?.exp2());
    }
    let (text, scale) = split_scale(text);
    let text = TYPE_SUFFIXES.iter().find_map(|suffix| text.strip_suffix(suffix)).unwrap_or(text);
    // Fortran writes the exponent with a d.
    let text = text.trim().replace('d', "e");
    let text = text.replace(" e", "e").replace("e ", "e");
    Some(decimal(&without_separators(&text))? * scale)
}

/// Reads a product of factors, or the quotient of two such products.
fn evaluate(text: &str) -> Option<f64> {
    // The spellings of Python, Mathematica and TeX.
    let text = text.replace("**", "^").replace("*^", "*10^").replace("\\times", "*");
    let product = |text: &str| text.split('*').map(factor).product::<Option<f64>>();
    match text.split_once('/') {
        Some((above, below)) => Some(product(above)? / product(below)?),
        None => product(&text),
    }
}

/// Writes a computed value: a power of two in full, and any other finite value to 15 digits.
fn shortest_form(value: f64) -> Option<String> {
    let is_whole = (1.0..2f64.powi(64)).contains(&value) && value.fract() == 0.0;
    if is_whole && (value as u64).is_power_of_two() {
        return Some((value as u64).to_string());
    }
    // Rounding hides what the arithmetic has added, as in 0.1% = 1.0000000000000002e-3.
    let value = super::without_rounding(value);
    if !value.is_finite() {
        return None;
    }
    let plain = value.to_string();
    let scientific = format!("{value:e}");
    Some(if plain.len() <= scientific.len() + 1 { plain } else { scientific })
}

/// The number that `text` most likely means, written so that TOML and the command line read it.
pub fn number(text: &str) -> Option<String> {
    /// Bounds the depth to which `factor` calls itself.
    const MOST_BYTES: usize = 100;
    if text.len() > MOST_BYTES {
        return None;
    }
    let text = to_ascii(text);
    // A float would round a long seed.
    if let Ok(whole) = without_separators(&text).parse::<u64>() {
        return Some(whole.to_string());
    }
    // `to_ascii` has taken the x of a hexadecimal 0x for a times sign.
    if let Some(digits) = text.strip_prefix("0*") {
        let whole = u64::from_str_radix(digits, 16).ok()?;
        return Some(whole.to_string());
    }
    shortest_form(evaluate(&text)?)
}

/// A short form of the user's text that cannot disturb a terminal.
pub fn printable(text: &str) -> String {
    const LONGEST: usize = 100;
    let harmless = |c: char| if c.is_control() { ' ' } else { c };
    let mut shown: String = text.chars().take(LONGEST).map(harmless).collect();
    if text.chars().count() > LONGEST {
        shown.push('…');
    }
    shown
}

/// The word among `known` that `word` is probably meant to be.
pub fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    /// On the Jaro-Winkler scale, where equal words have 1.
    const LEAST_LIKENESS: f64 = 0.8;
    let word = word.trim().to_lowercase();
    let likeness = |other: &str| strsim::jaro_winkler(&word, other);
    let best = known.into_iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)))?;
    (likeness(best) > LEAST_LIKENESS).then_some(best)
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
        for text in ["", "many", "nan", "inf", "1/0", "3..5", "3,4,5", "3 4"] {
            assert_eq!(number(text), None, "{text}");
        }
    }
}
