//! The recurrences for coefficients in time. Nothing here is a bound, apart from the misfits.

use std::ops::Range;

use multiversion::multiversion;

use super::program::Node;
use super::{MOST_TERMS, Series};
use crate::engine::nonlinear::DomainFault;
use crate::model::Function;
use crate::numeric::{Interval, vector};
use crate::set::taylor::{Basis, Model, norm};

/// Monomials that are multiplied at once. Series are stored with this much room after them.
pub(super) const CHUNK: usize = 8;

/// The sum of weightⱼ·aⱼ·bₖ₋ⱼ over some j, for series at two offsets.
struct Convolution {
    a: usize,
    b: usize,
    order: usize,
    among: Range<usize>,
    /// The weight is this, times j/k if the sum comes from a derivative of a.
    factor: f64,
    is_derived: bool,
}

impl Series<'_> {
    /// Computes one coefficient of every node, from those of the slots up to that order.
    pub fn expand(&mut self, order: usize) -> Result<(), DomainFault> {
        let mut sum = std::mem::take(&mut self.scratch[0]);
        let program = self.program;
        let result = program.nodes.iter().enumerate().try_for_each(|(own, node)| {
            if !matches!(node, Node::Slot) {
                sum.fill(0.0);
                self.expand_node(own, node, order, &mut sum)?;
                self.coefficient_mut(own, order).copy_from_slice(&sum);
            }
            Ok(())
        });
        self.scratch[0] = sum;
        result
    }

    fn expand_node(&mut self, own: usize, node: &Node, k: usize, sum: &mut [f64]) -> Result<(), DomainFault> {
        let (data, basis, stride) = (&self.coefficients, self.basis, self.offset(1, 0));
        let add =
            |a: usize, b: usize, among: Range<usize>, factor: f64, is_derived: bool, sum: &mut [f64]| {
                let task = Convolution { a: a * stride, b: b * stride, order: k, among, factor, is_derived };
                convolve(basis, data, &task, sum);
            };
        match *node {
            Node::Slot => {}
            Node::Linear(ref linear) => {
                sum[0] = if k == 0 { linear.constant.mid() } else { 0.0 };
                for &(factor, term) in &linear.terms {
                    match self.coefficient(term, k) {
                        [only] => sum[0] += factor.mid() * only,
                        several => vector::add_scaled(sum, factor.mid(), several),
                    }
                }
            }
            Node::Product(a, b) => add(a, b, 0..k + 1, 1.0, false, sum),
            // v·b = a
            Node::Quotient(a, b, fault) => {
                sum.copy_from_slice(self.coefficient(a, k));
                add(b, own, 1..k + 1, -1.0, false, sum);
                if k == 0 {
                    self.inverses[own] = self.first(b).reciprocal().ok_or(fault)?.coefficients;
                }
                self.divide(own, k, b, 1.0, sum);
            }
            // v·v = a
            Node::Root(a) if k == 0 => {
                let fault = DomainFault::Call(Function::Sqrt);
                let root = self.first(a).call(Function::Sqrt).ok_or(fault)?.polynomial();
                self.inverses[own] = root.reciprocal().ok_or(fault)?.coefficients;
                sum.copy_from_slice(self.coefficient(a, 0));
                basis.add_product(&(-&root).coefficients, &root.coefficients, sum);
                self.misfits[own][0] = norm(sum);
                sum.copy_from_slice(&root.coefficients);
            }
            Node::Root(a) => {
                sum.copy_from_slice(self.coefficient(a, k));
                add(own, own, 1..k, -1.0, false, sum);
                self.divide(own, k, own, 2.0, sum);
            }
            Node::Log(a, fault) if k == 0 => {
                self.inverses[own] = self.first(a).reciprocal().ok_or(fault)?.coefficients;
                self.begin(own, a, Function::Log, sum).map_err(|_| fault)?;
            }
            // v′·a = a′
            Node::Log(a, _) => {
                sum.copy_from_slice(self.coefficient(a, k));
                add(own, a, 1..k, -1.0, true, sum);
                self.divide(own, k, a, 1.0, sum);
            }
            Node::Exp(a) if k == 0 => self.begin(own, a, Function::Exp, sum)?,
            Node::Sin(a) if k == 0 => self.begin(own, a, Function::Sin, sum)?,
            Node::Cos(a) if k == 0 => self.begin(own, a, Function::Cos, sum)?,
            // v′ = a′·v, sin′ = a′·cos and cos′ = −a′·sin
            Node::Exp(a) => add(a, own, 1..k + 1, 1.0, true, sum),
            Node::Sin(a) => add(a, own + 1, 1..k + 1, 1.0, true, sum),
            Node::Cos(a) => add(a, own - 1, 1..k + 1, -1.0, true, sum),
        }
        Ok(())
    }

    /// The node's polynomial at time 0.
    fn first(&self, node: usize) -> Model {
        let coefficients = self.coefficient(node, 0).to_vec();
        Model { coefficients, ..Model::constant(self.basis, Interval::ZERO) }
    }

    fn begin(
        &mut self,
        own: usize,
        a: usize,
        function: Function,
        first: &mut [f64],
    ) -> Result<(), DomainFault> {
        let value = self.first(a).call(function).ok_or(DomainFault::Call(function))?;
        first.copy_from_slice(&value.coefficients);
        self.misfits[own][0] = value.radius;
        Ok(())
    }

    /// Replaces s by about the v with multiple·divisor₀·v = s, and notes the misfit of that equation.
    /// The multiple is a power of two.
    fn divide(&mut self, own: usize, order: usize, divisor: usize, multiple: f64, sum: &mut [f64]) {
        let mut negated = std::mem::take(&mut self.scratch[1]);
        negated.fill(0.0);
        self.basis.add_product(&self.inverses[own], sum, &mut negated);
        negated.iter_mut().for_each(|entry| *entry = -*entry);
        self.basis.add_product(self.coefficient(divisor, 0), &negated, sum);
        self.misfits[own][order] = norm(sum);
        sum.iter_mut().zip(&negated).for_each(|(entry, negated)| *entry = -negated / multiple);
        self.scratch[1] = negated;
    }
}

/// Adds the terms that are in the basis. Each takes at most 2·terms + `most_summands` + 4 roundings.
#[multiversion(targets("x86_64+avx2"))]
fn convolve(basis: &Basis, data: &[f64], task: &Convolution, sum: &mut [f64]) {
    let (length, k) = (basis.len(), task.order);
    let weight = |j: usize| if task.is_derived { task.factor * j as f64 / k as f64 } else { task.factor };
    if length == 1 {
        let (a, b) = (&data[task.a..=task.a + k], &data[task.b..=task.b + k]);
        sum[0] += task.among.clone().map(|j| weight(j) * a[j] * b[k - j]).sum::<f64>();
        return;
    }
    // Monomials α ≤ β meet as aⱼ[α]·bₖ₋ⱼ[β] and as bₖ₋ⱼ[α]·aⱼ[β]. In a square, these sums are equal.
    let is_square = task.a == task.b && !task.is_derived && task.among.start + task.among.end == k + 1;
    let mut factors = [(0.0, 0); 2 * MOST_TERMS];
    for (first, targets) in basis.products().iter().enumerate() {
        let mut count = 0;
        for j in task.among.clone() {
            let (a, b) = (task.a + j * length + first, task.b + (k - j) * length + first);
            factors[count] = (if is_square { 2.0 } else { 1.0 } * weight(j) * data[a], b);
            count += usize::from(data[a] != 0.0);
            if !is_square {
                factors[count] = (weight(j) * data[b], a);
                count += usize::from(data[b] != 0.0);
            }
        }
        if count == 0 {
            continue;
        }
        for (chunk, targets) in targets.chunks(CHUNK).enumerate() {
            let mut sums = [0.0; CHUNK];
            for &(factor, start) in &factors[..count] {
                let others = &data[start + chunk * CHUNK..][..CHUNK];
                for lane in 0..CHUNK {
                    sums[lane] += factor * others[lane];
                }
            }
            // α = β was counted twice.
            sums[0] *= if chunk == 0 { 0.5 } else { 1.0 };
            for (&target, term) in targets.iter().zip(&sums) {
                sum[target as usize] += term;
            }
        }
    }
}
