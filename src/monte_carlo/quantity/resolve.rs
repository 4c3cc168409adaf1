//! Gives the names in a formula's tree their meaning.

use std::f64::consts::PI;

use super::Quantities;
use super::expression::{Expression, Function, Graph, Node, Reduction};
use super::syntax::{Form, Mistake, Tree};
use super::variables::NAMES;
use crate::support::text::spelling::{nearest, printable};

/// The most steps of a formula, with those of the quantities that it names.
const MOST_STEPS: usize = 2000;

/// What a name before a bracket does.
#[derive(Clone, Copy)]
enum Call {
    Each(Function),
    Next,
    Reduce(Reduction),
}

const CALLS: [(&str, Call); 11] = [
    ("sqrt", Call::Each(Function::Sqrt)),
    ("exp", Call::Each(Function::Exp)),
    ("ln", Call::Each(Function::Ln)),
    ("sin", Call::Each(Function::Sin)),
    ("cos", Call::Each(Function::Cos)),
    ("abs", Call::Each(Function::Abs)),
    ("next", Call::Next),
    ("sum", Call::Reduce(Reduction::Sum)),
    ("mean", Call::Reduce(Reduction::Mean)),
    ("min", Call::Reduce(Reduction::Min)),
    ("max", Call::Reduce(Reduction::Max)),
];

/// Each name, and other words for the same thing, separated by spaces.
const SYNONYMS: [(&str, &str); 9] = [
    ("ln", "log"),
    ("mean", "avg average"),
    ("n", "sides edges"),
    ("area", "a"),
    ("perimeter", "p"),
    ("side_length", "length l edge edge_length"),
    ("vertex_x", "x"),
    ("vertex_y", "y"),
    ("angle", "theta interior_angle"),
];

fn look_up<T: Copy>(table: &[(&str, T)], name: &str) -> Option<T> {
    table.iter().find(|(known, _)| *known == name).map(|&(_, meaning)| meaning)
}

pub fn is_reserved(name: &str) -> bool {
    name == "pi" || look_up(&NAMES, name).is_some() || look_up(&CALLS, name).is_some()
}

/// Advice on a word that is not among those that are `known`.
fn advice(word: &str, known: &[&str], kind: &str) -> String {
    let lower = word.to_lowercase();
    let is_synonym =
        |(name, words): &&(&str, &str)| known.contains(name) && words.split(' ').any(|other| other == lower);
    let synonym = SYNONYMS.iter().find(is_synonym).map(|&(name, _)| name);
    match synonym.or_else(|| nearest(word, known.iter().copied())) {
        Some(meant) => format!("did you mean `{meant}`?"),
        None => format!("the {kind} are {}", known.join(", ")),
    }
}

/// A part of a formula. Constant parts are worked out at once.
#[derive(Clone, Copy)]
enum Value {
    Constant(f64),
    Step(usize),
}

struct Resolver<'a> {
    graph: Graph,
    /// The quantities that the formula may name.
    earlier: &'a Quantities,
}

impl Resolver<'_> {
    fn place(&mut self, value: Value) -> usize {
        match value {
            Value::Constant(number) => self.graph.place(Node::number(number)),
            Value::Step(place) => place,
        }
    }

    fn step(&mut self, node: Node) -> Value {
        Value::Step(self.graph.place(node))
    }

    fn apply(&mut self, function: Function, x: Value) -> Value {
        match x {
            Value::Constant(x) => Value::Constant(function.apply(x)),
            Value::Step(x) => self.step(Node::Function(function, x)),
        }
    }

    fn name(&mut self, name: &str, place: usize) -> Result<Value, Mistake> {
        if name == "pi" {
            return Ok(Value::Constant(PI));
        }
        if let Some(variable) = look_up(&NAMES, name) {
            return Ok(Value::Step(self.graph.plain(variable)));
        }
        if let Some(quantity) = self.earlier.named(name) {
            let constant = quantity.expression.as_number().map(Value::Constant);
            return Ok(constant
                .unwrap_or_else(|| Value::Step(self.graph.include(&quantity.expression, Graph::plain))));
        }
        if look_up(&CALLS, name).is_some() {
            return Err(Mistake::new(place, format!("`{name}` is a function"), format!("write {name}(…)")));
        }
        let quantities =
            self.earlier.iter().map(|quantity| quantity.name()).filter(|name| super::syntax::is_name(name));
        let known: Vec<&str> = NAMES.iter().map(|&(name, _)| name).chain(["pi"]).chain(quantities).collect();
        Err(Mistake::new(
            place,
            format!("unknown name `{}`", printable(name)),
            advice(name, &known, "names so far"),
        ))
    }

    fn call(&mut self, name: &str, argument: &Tree, place: usize) -> Result<Value, Mistake> {
        let Some(call) = look_up(&CALLS, name) else {
            let is_value = is_reserved(name) || self.earlier.named(name).is_some();
            let known = CALLS.map(|(name, _)| name);
            let fix = if is_value {
                format!("to multiply, write {name} * (…)")
            } else {
                advice(name, &known, "functions")
            };
            return Err(Mistake::new(place, format!("unknown function `{}`", printable(name)), fix));
        };
        let value = self.value(argument)?;
        let list = match value {
            Value::Step(list) if self.graph.traits[list].is_list => Some(list),
            _ => None,
        };
        match (call, list) {
            (Call::Each(function), _) => Ok(self.apply(function, value)),
            (Call::Next, Some(list)) => Ok(self.step(Node::Next(list))),
            (Call::Reduce(reduction), Some(list)) => Ok(self.step(Node::Reduction(reduction, list))),
            (_, None) => Err(Mistake::new(
                place,
                format!("`{name}` needs a list, with a value for each side, but is given one value"),
                "give it a list such as side_length; the mean over cells is taken without being asked for",
            )),
        }
    }

    fn value(&mut self, tree: &Tree) -> Result<Value, Mistake> {
        let value = match &tree.form {
            Form::Number(number) => Value::Constant(*number),
            Form::Name(name) => self.name(name, tree.place)?,
            Form::Call(name, argument) => self.call(name, argument, tree.place)?,
            Form::Negative(x) => {
                let x = self.value(x)?;
                self.apply(Function::Negative, x)
            }
            Form::Operation(operator, a, b) => match (self.value(a)?, self.value(b)?) {
                (Value::Constant(a), Value::Constant(b)) => Value::Constant(operator.apply(a, b)),
                (a, b) => {
                    let node = Node::Operation(*operator, self.place(a), self.place(b));
                    self.step(node)
                }
            },
        };
        if matches!(value, Value::Constant(number) if !number.is_finite()) {
            return Err(Mistake::new(
                tree.place,
                "this is not a finite number",
                "correct this part of the formula",
            ));
        }
        if self.graph.nodes.len() > MOST_STEPS {
            let problem =
                format!("with the quantities that it names, the formula has more than {MOST_STEPS} steps");
            return Err(Mistake::new(tree.place, problem, "simplify it"));
        }
        Ok(value)
    }
}

pub fn expression(tree: &Tree, earlier: &Quantities) -> Result<Expression, Mistake> {
    let mut resolver = Resolver { graph: Graph::default(), earlier };
    let value = resolver.value(tree)?;
    let root = resolver.place(value);
    Ok(Expression::new(resolver.graph, root))
}
