//! Formulas as lists of steps, in which a part that occurs twice stands only once.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::variables::{Source, Variable};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Operator {
    Plus,
    Minus,
    Times,
    Over,
    Power,
    Below,
    AtMost,
    Above,
    AtLeast,
    Equal,
    Unequal,
}

impl Operator {
    pub fn apply(self, a: f64, b: f64) -> f64 {
        let truth = |holds: bool| if a.is_nan() || b.is_nan() { f64::NAN } else { holds.into() };
        match self {
            Self::Plus => a + b,
            Self::Minus => a - b,
            Self::Times => a * b,
            Self::Over => a / b,
            Self::Power => libm::pow(a, b),
            Self::Below => truth(a < b),
            Self::AtMost => truth(a <= b),
            Self::Above => truth(a > b),
            Self::AtLeast => truth(a >= b),
            Self::Equal => truth(a == b),
            Self::Unequal => truth(a != b),
        }
    }

    fn is_comparison(self) -> bool {
        !matches!(self, Self::Plus | Self::Minus | Self::Times | Self::Over | Self::Power)
    }
}

/// What acts on each value by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Function {
    Negative,
    Abs,
    Sqrt,
    Exp,
    Ln,
    Sin,
    Cos,
}

impl Function {
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Negative => -x,
            Self::Abs => x.abs(),
            Self::Sqrt => x.sqrt(),
            Self::Exp => libm::exp(x),
            Self::Ln => libm::log(x),
            Self::Sin => libm::sin(x),
            Self::Cos => libm::cos(x),
        }
    }
}

/// What turns a list into one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Reduction {
    Sum,
    Mean,
    Min,
    Max,
}

/// One step. It names its operands by their places among the steps before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Node {
    /// The bits of a float.
    Number(u64),
    Variable(Variable),
    Function(Function, usize),
    Operation(Operator, usize, usize),
    Next(usize),
    Reduction(Reduction, usize),
}

impl Node {
    pub fn number(value: f64) -> Self {
        Self::Number(value.to_bits())
    }

    pub fn as_number(self) -> Option<f64> {
        if let Self::Number(bits) = self { Some(f64::from_bits(bits)) } else { None }
    }

    /// The same step on other operands.
    pub fn with_operands(self, mut moved: impl FnMut(usize) -> usize) -> Self {
        match self {
            Self::Number(_) | Self::Variable(_) => self,
            Self::Function(function, x) => Self::Function(function, moved(x)),
            Self::Operation(operator, a, b) => Self::Operation(operator, moved(a), moved(b)),
            Self::Next(list) => Self::Next(moved(list)),
            Self::Reduction(reduction, list) => Self::Reduction(reduction, moved(list)),
        }
    }
}

/// What is known of a step's value without any cell.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Traits {
    pub is_list: bool,
    /// The power of length as which it scales with the cell's size, if there is one.
    pub degree: Option<f64>,
    /// Whether it can differ between cells with as many sides.
    pub varies: bool,
    /// Whether it depends on a comparison.
    pub has_event: bool,
}

/// Steps, each with its traits.
#[derive(Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    pub traits: Vec<Traits>,
    places: HashMap<Node, usize>,
}

impl Graph {
    /// The place of a step, which is added unless it is there already.
    pub fn place(&mut self, node: Node) -> usize {
        if let Some(&place) = self.places.get(&node) {
            return place;
        }
        self.traits.push(self.traits_of(node));
        self.nodes.push(node);
        self.places.insert(node, self.nodes.len() - 1);
        self.nodes.len() - 1
    }

    /// Adds an expression, and returns the place of its value. `variable` gives the place of each of its variables.
    pub fn include(&mut self, expression: &Expression, variable: fn(&mut Self, Variable) -> usize) -> usize {
        let mut places: Vec<usize> = Vec::new();
        for &node in &expression.nodes {
            places.push(match node {
                Node::Variable(name) => variable(self, name),
                _ => self.place(node.with_operands(|operand| places[operand])),
            });
        }
        places[expression.root]
    }

    /// The place of a variable as it is.
    pub fn plain(&mut self, variable: Variable) -> usize {
        self.place(Node::Variable(variable))
    }

    /// The place of a variable at the cell's drawn size.
    pub fn at_drawn_size(&mut self, variable: Variable) -> usize {
        let mut place = self.plain(variable);
        if variable.source() != Source::Survey {
            for _ in 0..variable.dimension() {
                let size = self.plain(Variable::Size);
                place = self.place(Node::Operation(Operator::Times, place, size));
            }
        }
        place
    }

    fn traits_of(&self, node: Node) -> Traits {
        match node {
            Node::Number(_) => Traits { is_list: false, degree: Some(0.0), varies: false, has_event: false },
            Node::Variable(variable) => Traits {
                is_list: variable.is_list(),
                // The neighbours' neighbours do not grow with the cell.
                degree: (variable.source() != Source::Survey).then(|| variable.dimension().into()),
                varies: variable != Variable::Sides,
                has_event: false,
            },
            Node::Function(function, x) => {
                let degree = self.traits[x].degree;
                let degree = match function {
                    Function::Negative | Function::Abs => degree,
                    Function::Sqrt => degree.map(|degree| 0.5 * degree),
                    _ => degree.filter(|&degree| degree == 0.0),
                };
                Traits { degree, ..self.traits[x] }
            }
            Node::Operation(operator, a, b) => Traits {
                is_list: self.traits[a].is_list || self.traits[b].is_list,
                degree: self.degree_of(operator, a, b).and_then(rounded),
                varies: self.traits[a].varies || self.traits[b].varies,
                has_event: operator.is_comparison() || self.traits[a].has_event || self.traits[b].has_event,
            },
            Node::Next(list) => self.traits[list],
            Node::Reduction(_, list) => Traits { is_list: false, ..self.traits[list] },
        }
    }

    fn degree_of(&self, operator: Operator, a: usize, b: usize) -> Option<f64> {
        let left = self.traits[a].degree?;
        let right = self.traits[b].degree?;
        // Zero scales as any power.
        let is_zero = |place: usize| self.nodes[place].as_number() == Some(0.0);
        let common = if is_zero(a) { Some(right) } else { (is_zero(b) || left == right).then_some(left) };
        match operator {
            Operator::Plus | Operator::Minus => common,
            Operator::Times => Some(left + right),
            Operator::Over => Some(left - right),
            Operator::Power => match self.nodes[b].as_number() {
                Some(exponent) => Some(left * exponent),
                None => (left == 0.0 && right == 0.0).then_some(0.0),
            },
            _ => common.map(|_| 0.0),
        }
    }
}

/// A degree without the rounding that powers such as 1/3 leave in it. A formula of a huge degree is treated as having none.
fn rounded(degree: f64) -> Option<f64> {
    const LARGEST: f64 = 200.0;
    let halves = (2.0 * degree).round();
    let degree = if (2.0 * degree - halves).abs() < 1e-12 { 0.5 * halves } else { degree };
    (degree.abs() <= LARGEST).then_some(degree)
}

/// One formula.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Expression {
    nodes: Vec<Node>,
    root: usize,
    traits: Traits,
}

impl Expression {
    pub fn new(graph: Graph, root: usize) -> Self {
        Self { traits: graph.traits[root], nodes: graph.nodes, root }
    }

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub fn traits(&self) -> Traits {
        self.traits
    }

    pub fn as_number(&self) -> Option<f64> {
        self.nodes[self.root].as_number()
    }

    pub fn variables(&self) -> impl Iterator<Item = Variable> {
        self.nodes
            .iter()
            .filter_map(|node| if let Node::Variable(variable) = node { Some(*variable) } else { None })
    }
}
