//! Expressions as a list of elementary operations.

use super::builder::Builder;
use crate::engine::Unsupported;
use crate::model::{Expr, Function, Scalar, Symbol};
use crate::numeric::Interval;

/// Operands are earlier positions. An interval stands for one real number that it holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Op {
    Constant(Interval),
    Input(usize),
    Neg(usize),
    Add(usize, usize),
    Sub(usize, usize),
    Scale(Interval, usize),
    Mul(usize, usize),
    Square(usize),
    Div(usize, usize),
    /// The exponent is not whole, so the base must not be negative.
    Power(usize, Interval),
    Call(Function, usize),
}

/// Common subexpressions are shared, constants are folded exactly, and whole powers are products.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tape {
    pub ops: Vec<Op>,
    pub outputs: Vec<usize>,
    pub inputs: usize,
}

/// An operation whose operand may lie outside its domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DomainFault {
    #[error("a divisor may be 0")]
    Division,
    #[error("the base of a power may not be positive")]
    Power,
    #[error("the argument of {} may leave its domain", .0.name())]
    Call(Function),
}

impl Op {
    /// The same operation on other positions.
    pub(super) fn moved(self, mut to: impl FnMut(usize) -> usize) -> Self {
        match self {
            Self::Constant(_) | Self::Input(_) => self,
            Self::Neg(a) => Self::Neg(to(a)),
            Self::Add(a, b) => Self::Add(to(a), to(b)),
            Self::Sub(a, b) => Self::Sub(to(a), to(b)),
            Self::Scale(factor, a) => Self::Scale(factor, to(a)),
            Self::Mul(a, b) => Self::Mul(to(a), to(b)),
            Self::Square(a) => Self::Square(to(a)),
            Self::Div(a, b) => Self::Div(to(a), to(b)),
            Self::Power(a, exponent) => Self::Power(to(a), exponent),
            Self::Call(function, a) => Self::Call(function, to(a)),
        }
    }

    /// The range of the result, given those of the earlier positions and of the inputs.
    #[inline]
    pub fn enclose(self, at: &[Interval], inputs: &[Interval]) -> Result<Interval, DomainFault> {
        Ok(match self {
            Self::Constant(value) => value,
            Self::Input(slot) => inputs[slot],
            Self::Neg(a) => -at[a],
            Self::Add(a, b) => at[a] + at[b],
            Self::Sub(a, b) => at[a] - at[b],
            Self::Scale(factor, a) => factor * at[a],
            Self::Mul(a, b) => at[a] * at[b],
            Self::Square(a) => at[a].square(),
            Self::Div(a, b) => at[a].over(at[b]).ok_or(DomainFault::Division)?,
            Self::Power(a, exponent) => at[a].pow(exponent).ok_or(DomainFault::Power)?,
            Self::Call(function, a) => at[a].call(function).ok_or(DomainFault::Call(function))?,
        })
    }
}

impl Tape {
    /// `slot` gives each symbol's position among the `inputs`.
    pub fn compile(
        exprs: &[Expr],
        inputs: usize,
        slot: &dyn Fn(Symbol) -> Option<usize>,
    ) -> Result<Self, Unsupported> {
        let mut builder = Builder::default();
        let outputs: Result<Vec<usize>, _> = exprs.iter().map(|expr| builder.expr(expr, slot)).collect();
        Ok(builder.finish(outputs?, inputs))
    }

    /// The derivative of each output by each input, row by row. Structural zeros are `Constant(0)`.
    /// It is the derivative only where this tape is defined: that of log x is 1/x at any x ≠ 0.
    pub fn jacobian(&self) -> Self {
        let mut builder = Builder::continuing(self);
        let (zero, one) = (builder.whole(0), builder.whole(1));
        let columns: Vec<Vec<usize>> = (0..self.inputs)
            .map(|input| builder.differentiate(self, &|slot| if slot == input { one } else { zero }))
            .collect();
        let rows = (0..self.outputs.len()).flat_map(|row| columns.iter().map(move |column| column[row]));
        builder.finish(rows.collect(), self.inputs)
    }

    pub fn enclose(&self, inputs: &[Interval]) -> Result<Vec<Interval>, DomainFault> {
        let mut values = Vec::with_capacity(self.ops.len());
        for op in &self.ops {
            values.push(op.enclose(&values, inputs)?);
        }
        Ok(self.outputs.iter().map(|&output| values[output]).collect())
    }

    /// Leaves the outputs in `values`, whose room is used again. What is not defined is not finite.
    pub fn approximate(&self, inputs: &[f64], values: &mut Vec<f64>) {
        values.clear();
        for op in &self.ops {
            values.push(match *op {
                Op::Constant(value) => value.mid(),
                Op::Input(slot) => inputs[slot],
                Op::Neg(a) => -values[a],
                Op::Add(a, b) => values[a] + values[b],
                Op::Sub(a, b) => values[a] - values[b],
                Op::Scale(factor, a) => factor.mid() * values[a],
                Op::Mul(a, b) => values[a] * values[b],
                Op::Square(a) => values[a] * values[a],
                Op::Div(a, b) => values[a] / values[b],
                Op::Power(a, exponent) => values[a].powf(exponent.mid()),
                Op::Call(function, a) => values[a].call(function).unwrap_or(f64::NAN),
            });
        }
        for &output in &self.outputs {
            values.push(values[output]);
        }
        values.drain(..self.ops.len());
    }

    pub fn reads(&self, slot: usize) -> bool {
        self.ops.contains(&Op::Input(slot))
    }
}
