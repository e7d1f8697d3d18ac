//! A tape rewritten for series: sums are gathered, and every function is one with a recurrence.

use std::collections::HashMap;

use crate::engine::nonlinear::{DomainFault, Op, Tape};
use crate::model::Function;
use crate::numeric::Interval;

/// A fault names what the model wrote, which may be a power or a tangent.
#[derive(Clone, Debug)]
pub(super) enum Node {
    Slot,
    Linear(Sum),
    Product(usize, usize),
    Quotient(usize, usize, DomainFault),
    Root(usize),
    Exp(usize),
    Log(usize, DomainFault),
    /// The cosine of the same operand is the next node.
    Sin(usize),
    Cos(usize),
}

#[derive(Clone, Debug, Default)]
pub(super) struct Sum {
    pub constant: Interval,
    pub terms: Vec<(Interval, usize)>,
}

#[derive(Debug)]
pub struct Program {
    pub(super) nodes: Vec<Node>,
    /// For each node, whether its bounds by degree and lane are needed.
    pub(super) is_profiled: Vec<bool>,
    /// Each output is a factor times a node.
    pub outputs: Vec<(Interval, usize)>,
}

impl Program {
    /// Every factor of an output is 1, and the slots are profiled.
    pub fn of_rates(tape: &Tape) -> Self {
        let (mut lowering, sums) = Lowering::of(tape);
        let outputs = tape.outputs.iter().map(|&op| (Interval::ONE, lowering.node_of(&sums[op]))).collect();
        lowering.finish(outputs, 0..tape.inputs)
    }

    /// The outputs are profiled.
    pub fn of_slopes(tape: &Tape) -> Self {
        let (mut lowering, sums) = Lowering::of(tape);
        let one = lowering.node_of(&Sum { constant: Interval::ONE, terms: Vec::new() });
        let mut output =
            |sum: &Sum| if sum.terms.is_empty() { (sum.constant, one) } else { lowering.factored(sum) };
        let outputs: Vec<_> = tape.outputs.iter().map(|&op| output(&sums[op])).collect();
        lowering.finish(outputs.clone(), outputs.iter().map(|output| output.1))
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// The nodes that need products of polynomials.
    pub fn products(&self) -> usize {
        self.nodes.iter().filter(|node| !matches!(node, Node::Slot | Node::Linear(_))).count()
    }
}

impl Sum {
    fn of(factor: Interval, node: usize) -> Self {
        Self { constant: Interval::ZERO, terms: vec![(factor, node)] }
    }

    fn plus(mut self, factor: Interval, other: &Self) -> Self {
        self.constant += factor * other.constant;
        for &(more, node) in &other.terms {
            match self.terms.iter_mut().find(|term| term.1 == node) {
                Some(term) => term.0 += factor * more,
                None => self.terms.push((factor * more, node)),
            }
        }
        self
    }
}

struct Lowering {
    nodes: Vec<Node>,
    products: HashMap<(usize, usize), usize>,
    sines: HashMap<usize, usize>,
}

impl Lowering {
    /// Also returns each operation as a sum of nodes.
    fn of(tape: &Tape) -> (Self, Vec<Sum>) {
        let nodes = vec![Node::Slot; tape.inputs];
        let mut lowering = Self { nodes, products: HashMap::new(), sines: HashMap::new() };
        let mut sums = Vec::with_capacity(tape.ops.len());
        for &op in &tape.ops {
            let sum = lowering.lowered(op, &mut sums);
            sums.push(sum);
        }
        (lowering, sums)
    }

    fn lowered(&mut self, op: Op, sums: &mut [Sum]) -> Sum {
        let one = Interval::ONE;
        match op {
            Op::Constant(constant) => Sum { constant, terms: Vec::new() },
            Op::Input(slot) => Sum::of(one, slot),
            Op::Neg(a) => Sum::default().plus(-one, &sums[a]),
            Op::Scale(factor, a) => Sum::default().plus(factor, &sums[a]),
            Op::Add(a, b) => sums[a].clone().plus(one, &sums[b]),
            Op::Sub(a, b) => sums[a].clone().plus(-one, &sums[b]),
            Op::Square(a) => self.lowered(Op::Mul(a, a), sums),
            Op::Mul(a, b) => {
                let [(first, a), (second, b)] = [a, b].map(|op| self.operand(&mut sums[op]));
                let (a, b) = (a.min(b), a.max(b));
                let known = self.products.get(&(a, b)).copied();
                let node = known.unwrap_or_else(|| self.push(Node::Product(a, b)));
                self.products.insert((a, b), node);
                Sum::of(first * second, node)
            }
            Op::Div(a, b) => {
                let ((factor, a), b) = (self.operand(&mut sums[a]), self.argument(&mut sums[b]));
                Sum::of(factor, self.push(Node::Quotient(a, b, DomainFault::Division)))
            }
            Op::Power(a, exponent) => {
                let base = self.argument(&mut sums[a]);
                let log = self.push(Node::Log(base, DomainFault::Power));
                let scaled = self.node_of(&Sum::of(exponent, log));
                Sum::of(one, self.push(Node::Exp(scaled)))
            }
            Op::Call(function, a) => {
                let (a, fault) = (self.argument(&mut sums[a]), DomainFault::Call(function));
                let node = match function {
                    Function::Sqrt => self.push(Node::Root(a)),
                    Function::Exp => self.push(Node::Exp(a)),
                    Function::Log => self.push(Node::Log(a, fault)),
                    Function::Sin => self.sine(a),
                    Function::Cos => self.sine(a) + 1,
                    Function::Tan => {
                        let sine = self.sine(a);
                        self.push(Node::Quotient(sine, sine + 1, fault))
                    }
                };
                Sum::of(one, node)
            }
        }
    }

    fn push(&mut self, node: Node) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    fn sine(&mut self, a: usize) -> usize {
        *self.sines.entry(a).or_insert_with(|| {
            self.nodes.extend([Node::Sin(a), Node::Cos(a)]);
            self.nodes.len() - 2
        })
    }

    fn node_of(&mut self, sum: &Sum) -> usize {
        match sum.terms[..] {
            [(factor, node)] if factor == Interval::ONE && sum.constant.is_zero() => node,
            _ => self.push(Node::Linear(sum.clone())),
        }
    }

    fn factored(&mut self, sum: &Sum) -> (Interval, usize) {
        match sum.terms[..] {
            [term] if sum.constant.is_zero() => term,
            _ => (Interval::ONE, self.node_of(sum)),
        }
    }

    /// The sum as a factor and a node, which later uses of it share.
    fn operand(&mut self, sum: &mut Sum) -> (Interval, usize) {
        let (factor, node) = self.factored(sum);
        *sum = Sum::of(factor, node);
        (factor, node)
    }

    fn argument(&mut self, sum: &mut Sum) -> usize {
        let node = self.node_of(sum);
        *sum = Sum::of(Interval::ONE, node);
        node
    }

    fn finish(self, outputs: Vec<(Interval, usize)>, wanted: impl Iterator<Item = usize>) -> Program {
        let mut is_profiled = vec![false; self.nodes.len()];
        wanted.for_each(|node| is_profiled[node] = true);
        for (own, node) in self.nodes.iter().enumerate() {
            let needed = match *node {
                Node::Slot => [own; 3],
                Node::Linear(_) => continue,
                Node::Product(a, b) => [a, b, b],
                Node::Quotient(a, b, _) => [a, b, own],
                Node::Root(a) | Node::Exp(a) | Node::Log(a, _) | Node::Sin(a) | Node::Cos(a) => [a, a, own],
            };
            needed.into_iter().for_each(|node| is_profiled[node] = true);
        }
        Program { nodes: self.nodes, is_profiled, outputs }
    }
}
