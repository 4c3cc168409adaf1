//! From the text of a formula to its tree.

use winnow::ascii::{digit0, digit1, multispace0};
use winnow::combinator::{alt, not, opt, preceded, terminated};
use winnow::error::{ErrMode, ParserError};
use winnow::stream::{LocatingSlice, Location};
use winnow::token::{one_of, take_while};
use winnow::{ModalResult, Parser};

use super::expression::Operator;

/// The most characters of a formula.
const LONGEST: usize = 1000;
/// The most brackets, signs and powers within one another.
const DEEPEST: usize = 50;

/// Why a formula is refused.
#[derive(Debug)]
pub struct Mistake {
    /// The offset in the formula, in bytes.
    pub place: usize,
    pub problem: String,
    pub fix: String,
}

impl Mistake {
    pub fn new(place: usize, problem: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { place, problem: problem.into(), fix: fix.into() }
    }

    /// The problem, the formula with a mark under its place, and the fix, each on its own line.
    pub fn pointing_into(&self, formula: &str) -> String {
        /// The most characters that are shown on each side of the place.
        const REACH: usize = 45;
        let shown = |c: char| if c.is_control() || c.is_whitespace() { ' ' } else { c };
        let characters: Vec<char> = formula.chars().map(shown).collect();
        let place = formula.char_indices().take_while(|&(offset, _)| offset < self.place).count();
        let first = place.saturating_sub(REACH);
        let end = characters.len().min(place + REACH);
        let before = if first > 0 { "…" } else { "" };
        let after = if end < characters.len() { "…" } else { "" };
        let excerpt: String = characters[first..end].iter().collect();
        let indent = " ".repeat(place - first + before.chars().count());
        format!("{}\n    {before}{excerpt}{after}\n    {indent}^\n  help: {}", self.problem, self.fix)
    }
}

type Text<'a> = LocatingSlice<&'a str>;
type Parsed<T> = ModalResult<T, Mistake>;

/// Only the parsers that are tried and may fail give this, so it is never shown.
impl ParserError<Text<'_>> for Mistake {
    type Inner = Self;

    fn from_input(text: &Text) -> Self {
        Self::new(text.current_token_start(), "", "")
    }

    fn into_inner(self) -> Result<Self, Self> {
        Ok(self)
    }
}

/// A part of a formula, and the offset at which a message points to it.
pub struct Tree<'a> {
    pub place: usize,
    pub form: Form<'a>,
}

pub enum Form<'a> {
    Number(f64),
    Name(&'a str),
    Call(&'a str, Box<Tree<'a>>),
    Negative(Box<Tree<'a>>),
    Operation(Operator, Box<Tree<'a>>, Box<Tree<'a>>),
}

fn refuse<T>(place: usize, problem: impl Into<String>, fix: impl Into<String>) -> Parsed<T> {
    Err(ErrMode::Cut(Mistake::new(place, problem, fix)))
}

/// Skips white space, and returns the offset of what follows.
fn next_place(text: &mut Text) -> Parsed<usize> {
    multispace0(text)?;
    Ok(text.current_token_start())
}

fn name<'a>(text: &mut Text<'a>) -> Parsed<&'a str> {
    let first = one_of(|c: char| c.is_ascii_alphabetic() || c == '_');
    (first, take_while(0.., |c: char| c.is_ascii_alphanumeric() || c == '_')).take().parse_next(text)
}

pub fn is_name(word: &str) -> bool {
    let mut text = Text::new(word);
    name(&mut text).is_ok() && text.is_empty()
}

fn number(text: &mut Text) -> Parsed<f64> {
    let mantissa = alt(((digit1, opt(('.', digit0))).void(), ('.', digit1).void()));
    let exponent = (one_of(['e', 'E']), opt(one_of(['+', '-'])), digit1);
    (mantissa, opt(exponent)).take().parse_to().parse_next(text)
}

/// The mistake of a formula that goes on with something other than `wanted`.
fn unexpected<T>(text: &mut Text, wanted: &str) -> Parsed<T> {
    let place = next_place(text)?;
    let Some(found) = text.chars().next() else {
        return refuse(place, "the formula ends too soon", format!("write {wanted} here"));
    };
    let fix = match found {
        '=' => "write == to compare, or <= or >=".into(),
        ',' => "a function takes one value, and a decimal has a point; min and max take a list such as side_length".into(),
        '[' | ']' | '{' | '}' => "use round brackets; a list has no first side, so it takes no index".into(),
        '&' | '|' => "a comparison gives 1 or 0, so write (a < b) * (c < d) for both; write abs(x) for a modulus".into(),
        '×' | '·' => "did you mean *?".into(),
        '−' | '–' => "did you mean -?".into(),
        '²' | '³' => "write a power as ^2".into(),
        'π' => "did you mean `pi`?".into(),
        '√' => "did you mean `sqrt(…)`?".into(),
        _ => format!("write {wanted} here"),
    };
    refuse(place, format!("unexpected `{}`", found.escape_debug()), fix)
}

/// What follows an opening bracket, up to and with the closing one.
fn rest_of_brackets<'a>(text: &mut Text<'a>, depth: usize) -> Parsed<Tree<'a>> {
    let inside = comparison(text, depth + 1)?;
    match opt(preceded(multispace0, ')')).parse_next(text)? {
        Some(_) => Ok(inside),
        None => unexpected(text, "an operator such as *, or a closing bracket"),
    }
}

fn atom<'a>(text: &mut Text<'a>, depth: usize) -> Parsed<Tree<'a>> {
    let place = next_place(text)?;
    if let Some(value) = opt(number).parse_next(text)? {
        return Ok(Tree { place, form: Form::Number(value) });
    }
    let word = opt(name).parse_next(text)?;
    let has_bracket = opt(preceded(multispace0, '(')).parse_next(text)?.is_some();
    match (word, has_bracket) {
        (Some(word), true) => {
            Ok(Tree { place, form: Form::Call(word, Box::new(rest_of_brackets(text, depth)?)) })
        }
        (Some(word), false) => Ok(Tree { place, form: Form::Name(word) }),
        (None, true) => rest_of_brackets(text, depth),
        (None, false) => unexpected(text, "a number, a name or an opening bracket"),
    }
}

fn operation<'a>(place: usize, operator: Operator, left: Tree<'a>, right: Tree<'a>) -> Tree<'a> {
    Tree { place, form: Form::Operation(operator, Box::new(left), Box::new(right)) }
}

/// A power with any signs before it. It binds to the right, and more tightly than those signs.
fn signed<'a>(text: &mut Text<'a>, depth: usize) -> Parsed<Tree<'a>> {
    let place = next_place(text)?;
    if depth > DEEPEST {
        return refuse(
            place,
            format!("the formula is nested more than {DEEPEST} deep"),
            "give a part of it a name of its own",
        );
    }
    match opt(one_of(['+', '-'])).parse_next(text)? {
        Some('-') => return Ok(Tree { place, form: Form::Negative(Box::new(signed(text, depth + 1)?)) }),
        Some(_) => return signed(text, depth + 1),
        None => {}
    }
    let base = atom(text, depth)?;
    let place = next_place(text)?;
    match opt(alt(("^", "**"))).parse_next(text)? {
        Some(_) => Ok(operation(place, Operator::Power, base, signed(text, depth + 1)?)),
        None => Ok(base),
    }
}

/// Operands with operators between them, which bind to the left.
fn chain<'a>(
    text: &mut Text<'a>,
    depth: usize,
    operand: fn(&mut Text<'a>, usize) -> Parsed<Tree<'a>>,
    mut operator: impl Parser<Text<'a>, Operator, ErrMode<Mistake>>,
) -> Parsed<Tree<'a>> {
    let mut left = operand(text, depth)?;
    loop {
        let place = next_place(text)?;
        let Some(operator) = opt(operator.by_ref()).parse_next(text)? else { return Ok(left) };
        left = operation(place, operator, left, operand(text, depth)?);
    }
}

fn product<'a>(text: &mut Text<'a>, depth: usize) -> Parsed<Tree<'a>> {
    let times = terminated('*', not('*')).value(Operator::Times);
    chain(text, depth, signed, alt((times, '/'.value(Operator::Over))))
}

fn sum<'a>(text: &mut Text<'a>, depth: usize) -> Parsed<Tree<'a>> {
    chain(text, depth, product, alt(('+'.value(Operator::Plus), '-'.value(Operator::Minus))))
}

fn comparator(text: &mut Text) -> Parsed<Operator> {
    alt((
        "<=".value(Operator::AtMost),
        ">=".value(Operator::AtLeast),
        "==".value(Operator::Equal),
        "!=".value(Operator::Unequal),
        '<'.value(Operator::Below),
        '>'.value(Operator::Above),
    ))
    .parse_next(text)
}

fn comparison<'a>(text: &mut Text<'a>, depth: usize) -> Parsed<Tree<'a>> {
    let left = sum(text, depth)?;
    let place = next_place(text)?;
    let Some(operator) = opt(comparator).parse_next(text)? else { return Ok(left) };
    let right = sum(text, depth)?;
    let second_place = next_place(text)?;
    if opt(comparator).parse_next(text)?.is_some() {
        return refuse(
            second_place,
            "comparisons do not form chains",
            "for a < b < c, write (a < b) * (b < c)",
        );
    }
    Ok(operation(place, operator, left, right))
}

pub fn parse(formula: &str) -> Result<Tree<'_>, Mistake> {
    if let Some((place, _)) = formula.char_indices().nth(LONGEST) {
        let problem = format!("the formula is longer than {LONGEST} characters");
        return Err(Mistake::new(place, problem, "give a part of it a name of its own"));
    }
    let mut text = Text::new(formula);
    let whole = comparison(&mut text, 0).and_then(|tree| match text.is_empty() {
        true => Ok(tree),
        false => unexpected(&mut text, "an operator such as *"),
    });
    whole.map_err(|error| error.into_inner().unwrap_or_else(|_| Mistake::from_input(&text)))
}
