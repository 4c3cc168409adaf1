//! One notation for labels in HTML, SVG and LaTeX: mathematics between `$` signs, in Unicode,
//! with `_{…}` and `^{…}`, which do not nest. It is for our own text; the user's is only escaped.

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

/// Rewrites each script with `wrap(is_superscript, script, text up to the next script)`.
fn scripts(text: &str, wrap: impl Fn(bool, &str, &str) -> String) -> String {
    let text = text.replace("_{", "\u{1}_").replace("^{", "\u{1}^");
    let mut pieces = text.split('\u{1}');
    let head = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(head, |done, piece| {
        let (script, rest) = piece[1..].split_once('}').unwrap_or((&piece[1..], ""));
        done + &wrap(piece.starts_with('^'), script, rest)
    })
}

fn by_mode(markup: &str, text: impl Fn(&str) -> String, math: impl Fn(&str) -> String) -> String {
    markup
        .split('$')
        .enumerate()
        .map(|(index, piece)| if index % 2 == 0 { text(piece) } else { math(piece) })
        .collect()
}

pub fn to_html(markup: &str) -> String {
    let math = |piece: &str| {
        let body = scripts(&escape(piece), |raised, script, rest| {
            let tag = if raised { "sup" } else { "sub" };
            format!("<{tag}>{script}</{tag}>{rest}")
        });
        format!("<span class=\"math\">{body}</span>")
    };
    by_mode(markup, escape, math)
}

/// Sets the scripts in finished SVG whose texts are markup, `size` units high.
pub fn typeset_svg(svg: &str, size: f64) -> String {
    let text = |element: &str| {
        let (content, after) = element.split_once("</text>").unwrap_or((element, ""));
        let body = scripts(&content.replace('$', ""), |raised, script, rest| {
            let shift = size * if raised { -0.35 } else { 0.22 };
            // A zero-width space carries the shift back where no text follows.
            format!(
                "<tspan dy=\"{shift:.1}\" font-size=\"72%\">{script}</tspan><tspan dy=\"{:.1}\">\u{200b}{rest}</tspan>",
                -shift
            )
        });
        format!("{body}{}{after}", if element.contains("</text>") { "</text>" } else { "" })
    };
    svg.split_inclusive("</text>").map(text).collect()
}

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

pub fn to_latex(markup: &str) -> String {
    let text = |piece: &str| {
        let escaped = |c: char| match c {
            '&' | '%' | '#' | '_' | '{' | '}' => format!("\\{c}"),
            '–' => "--".into(),
            'é' => "\\'e".into(),
            c => c.to_string(),
        };
        piece.chars().map(escaped).collect()
    };
    let symbol = |c: char| {
        SYMBOLS.iter().find(|symbol| symbol.0 == c).map_or_else(|| c.to_string(), |symbol| symbol.1.into())
    };
    by_mode(markup, text, |piece| format!("${}$", piece.chars().map(symbol).collect::<String>()))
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
