//! Evaluates formulas for eight cells at once.

use fearless_simd::prelude::*;

use super::expression::{Graph, Node, Operator};
use super::operations::{apply, as_whole, combine, reduce, whole_power};
use super::variables::Cells;
use crate::error::{Error, Result};
use crate::math::lanes::{Lanes, Mask};

/// A step whose operands are registers.
struct Instruction {
    node: Node,
    /// The register that takes its value.
    target: usize,
    /// The exponent, if this is a small whole power.
    whole_exponent: Option<i32>,
}

/// A register holds one vector for a single value, or one for each side.
pub struct Machine {
    instructions: Vec<Instruction>,
    registers: Vec<Vec<Lanes>>,
    /// The register of each step. Only those of the results keep their values to the end.
    register_of: Vec<usize>,
}

/// For each step, the last one that needs its value.
fn last_uses(graph: &Graph, results: &[usize]) -> Vec<usize> {
    let mut last = vec![0; graph.nodes.len()];
    for (place, node) in graph.nodes.iter().enumerate() {
        node.with_operands(|operand| std::mem::replace(&mut last[operand], place));
    }
    for &result in results {
        last[result] = usize::MAX;
    }
    last
}

impl Machine {
    /// A machine for cells with n sides, which keeps the values of the steps in `results`.
    pub fn new(graph: &Graph, results: &[usize], n: usize) -> Result<Self> {
        let last_uses = last_uses(graph, results);
        let mut machine = Self { instructions: Vec::new(), registers: Vec::new(), register_of: Vec::new() };
        // A long list takes much memory, so its register is used again.
        let mut free_lists = Vec::new();
        for (place, &node) in graph.nodes.iter().enumerate() {
            let target = match graph.traits[place].is_list {
                true => free_lists.pop().map_or_else(|| machine.add_register(n), Ok)?,
                false => machine.add_register(1)?,
            };
            let whole_exponent = match node {
                Node::Operation(Operator::Power, _, exponent) => {
                    graph.nodes[exponent].as_number().and_then(as_whole)
                }
                _ => None,
            };
            let node = node.with_operands(|operand| {
                let register = machine.register_of[operand];
                if graph.traits[operand].is_list
                    && last_uses[operand] == place
                    && !free_lists.contains(&register)
                {
                    free_lists.push(register);
                }
                register
            });
            machine.register_of.push(target);
            match node.as_number() {
                Some(number) => machine.registers[target][0].0.fill(number),
                None => machine.instructions.push(Instruction { node, target, whole_exponent }),
            }
        }
        Ok(machine)
    }

    fn add_register(&mut self, length: usize) -> Result<usize> {
        let mut register = Vec::new();
        if register.try_reserve_exact(length).is_err() {
            return Err(Error::Memory(format!("out of memory for the formulas' lists at n = {length}")));
        }
        register.resize(length, Lanes::default());
        self.registers.push(register);
        Ok(self.registers.len() - 1)
    }

    /// The values of one of the results, after [`Self::run`].
    #[inline(always)]
    pub fn values(&self, result: usize) -> &[Lanes] {
        &self.registers[self.register_of[result]]
    }

    /// Computes the results in the `live` lanes.
    #[inline(always)]
    pub fn run<S: Simd>(&mut self, cells: &Cells, live: Mask<S>) {
        let simd = live.token();
        for &Instruction { node, target, whole_exponent } in &self.instructions {
            let mut values = std::mem::take(&mut self.registers[target]);
            match node {
                Node::Number(_) => {}
                Node::Variable(variable) => cells.fill(simd, variable, &mut values),
                Node::Function(function, x) => {
                    for (value, x) in values.iter_mut().zip(&self.registers[x]) {
                        value.store(apply(function, x.load(simd), live));
                    }
                }
                Node::Operation(operator, a, b) => {
                    let [a, b] = [&self.registers[a], &self.registers[b]];
                    for (k, value) in values.iter_mut().enumerate() {
                        // A single value serves for every side.
                        let a = a[k.min(a.len() - 1)].load(simd);
                        value.store(match whole_exponent {
                            Some(exponent) => whole_power(a, exponent),
                            None => combine(operator, a, b[k.min(b.len() - 1)].load(simd), live),
                        });
                    }
                }
                Node::Next(list) => {
                    values.copy_from_slice(&self.registers[list]);
                    values.rotate_left(1);
                }
                Node::Reduction(reduction, list) => {
                    values[0].store(reduce(simd, reduction, &self.registers[list]))
                }
            }
            self.registers[target] = values;
        }
    }
}
