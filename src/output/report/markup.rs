//! One notation for labels in HTML, SVG and LaTeX: mathematics between `$` signs, in Unicode,
//! with `_{…}` and `^{…}`, which do not nest. It is for our own text; the user's is only escaped.

/// Plain text, made safe for HTML.
pub fn escape(text: &str) -> String {
    let entity = |c: char| match c {
        '&' => "&amp;".into(),
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        '"' => "&quot;".into(),
        c => c.to_string(),
    };
    text.chars().map(entity).collect()
}

/// Text from a file as markup, with a space for each character that markup or LaTeX would act on.
pub fn from_plain(text: &str) -> String {
    text.replace(|c: char| c.is_control() || "$\\^~".contains(c), " ")
}

#[derive(Clone, Copy)]
enum Level {
    Subscript,
    Superscript,
}

/// Rewrites each script with `wrap(level, script, text up to the next script)`.
fn scripts(text: &str, wrap: impl Fn(Level, &str, &str) -> String) -> String {
    // A control character, which no label holds, marks where each script starts.
    let marked = text.replace("_{", "\u{1}_").replace("^{", "\u{1}^");
    let mut pieces = marked.split('\u{1}');
    let mut rewritten = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (sign, content) = piece.split_at(1);
        let level = if sign == "^" { Level::Superscript } else { Level::Subscript };
        let (script, rest) = content.split_once('}').unwrap_or((content, ""));
        rewritten += &wrap(level, script, rest);
    }
    rewritten
}

/// Rewrites what lies between `$` signs with `math`, and the rest with `text`.
fn by_mode(markup: &str, text: impl Fn(&str) -> String, math: impl Fn(&str) -> String) -> String {
    markup
        .split('$')
        .enumerate()
        .map(|(index, piece)| if index % 2 == 0 { text(piece) } else { math(piece) })
        .collect()
}

/// Markup as HTML.
pub fn to_html(markup: &str) -> String {
    let math = |piece: &str| {
        let body = scripts(&escape(piece), |level, script, rest| {
            let tag = match level {
                Level::Subscript => "sub",
                Level::Superscript => "sup",
            };
            format!("<{tag}>{script}</{tag}>{rest}")
        });
        format!("<span class=\"math\">{body}</span>")
    };
    by_mode(markup, escape, math)
}

/// Sets the scripts in finished SVG whose texts are markup, `size` units high.
pub fn typeset_svg(svg: &str, size: f64) -> String {
    const END_TAG: &str = "</text>";
    let set_script = |level: Level, script: &str, rest: &str| {
        let shift = match level {
            Level::Subscript => size * 0.22,
            Level::Superscript => size * -0.35,
        };
        // A zero-width space carries the shift back where no text follows.
        format!(
            "<tspan dy=\"{shift:.1}\" font-size=\"72%\">{script}</tspan><tspan dy=\"{:.1}\">\u{200b}{rest}</tspan>",
            -shift
        )
    };
    let pieces: Vec<String> =
        svg.split(END_TAG).map(|piece| scripts(&piece.replace('$', ""), set_script)).collect();
    pieces.join(END_TAG)
}

/// The characters that LaTeX's mathematics spells otherwise, each with its spelling.
const SYMBOLS: [(char, &str); 18] = [
    ('Δ', "\\Delta "),
    ('Σ', "\\sum "),
    ('⟨', "\\langle "),
    ('⟩', "\\rangle "),
    ('−', "-"),
    ('×', "\\times "),
    ('→', "\\to "),
    ('≥', "\\ge "),
    ('∞', "\\infty "),
    ('†', "\\dagger "),
    ('𝕍', "\\mathbf{V}"),
    ('δ', "\\delta "),
    ('κ', "\\kappa "),
    ('μ', "\\mu "),
    ('π', "\\pi "),
    ('σ', "\\sigma "),
    ('φ', "\\phi "),
    ('χ', "\\chi "),
];

/// Markup as LaTeX.
pub fn to_latex(markup: &str) -> String {
    let text = |piece: &str| {
        let escaped = |c: char| match c {
            '&' | '%' | '#' | '_' | '{' | '}' => format!("\\{c}"),
            '^' => "\\^{}".into(),
            '<' => "\\textless{}".into(),
            '>' => "\\textgreater{}".into(),
            '–' => "--".into(),
            'é' => "\\'e".into(),
            '|' => "\\textbar{}".into(),
            // Only a user's text has other letters, and LaTeX stops at most of them.
            c if !c.is_ascii() => "?".into(),
            c => c.to_string(),
        };
        // Two hyphens would become a dash.
        let between_hyphens = piece.split("--").map(|part| part.chars().map(escaped).collect());
        between_hyphens.collect::<Vec<String>>().join("-{}-")
    };
    let spelt = |c: char| match SYMBOLS.iter().find(|&&(symbol, _)| symbol == c) {
        Some(&(_, spelling)) => spelling.into(),
        None => c.to_string(),
    };
    let math = |piece: &str| format!("${}$", piece.chars().map(spelt).collect::<String>());
    by_mode(markup, text, math)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_label_in_three_languages() {
        let label = "5% & $⟨A^{2}⟩_{n} < 1$";
        assert_eq!(to_html(label), "5% &amp; <span class=\"math\">⟨A<sup>2</sup>⟩<sub>n</sub> &lt; 1</span>");
        assert_eq!(to_latex(label), "5\\% \\& $\\langle A^{2}\\rangle _{n} < 1$");
        let svg = typeset_svg("<text>$p_{n}$</text><g/>", 10.0);
        assert_eq!(
            svg,
            "<text>p<tspan dy=\"2.2\" font-size=\"72%\">n</tspan><tspan dy=\"-2.2\">\u{200b}</tspan></text><g/>"
        );
    }
}
