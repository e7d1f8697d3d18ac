//! Bounds what a tape does beyond the terms that a step carries, when its slots deviate from a curve.

use super::Series;
use crate::engine::nonlinear::{DomainFault, Op, Tape};
use crate::model::{Function, Scalar};
use crate::numeric::Interval;
use crate::set::padded;

/// Bounds on the parts of a value's change. The states deviate by a *leading* part, whose effect
/// is carried to second order, and by another.
#[derive(Clone, Copy, Debug, Default)]
pub struct Change {
    /// The derivative times either part.
    pub leading: f64,
    pub other: f64,
    /// The term of second order in the leading part.
    pub square: f64,
    pub rest: f64,
}

pub struct Curvature<'a> {
    tape: &'a Tape,
    /// Of each position, along the curve.
    ranges: Vec<Interval>,
}

impl<'a> Curvature<'a> {
    pub fn new(tape: &'a Tape, along_curve: &[Series]) -> Self {
        let mut ranges = Vec::with_capacity(tape.ops.len());
        for (op, series) in tape.ops.iter().zip(along_curve) {
            let range = series.range();
            // Intervals know signs that a series loses.
            let has_sign = matches!(op, Op::Square(_) | Op::Call(Function::Exp, _));
            let plain = has_sign.then(|| op.enclose(&ranges, &[]).ok()?.intersect(range));
            ranges.push(plain.flatten().unwrap_or(range));
        }
        Self { tape, ranges }
    }

    /// [`Change::rest`] of each output. It also proves that the tape is smooth that far from the curve.
    pub fn remainders(&self, slots: &[Change]) -> Result<Vec<f64>, DomainFault> {
        let (ranges, mut at) = (&self.ranges, Vec::<Change>::with_capacity(self.ranges.len()));
        for op in &self.tape.ops {
            let Change { leading, other, square, rest } = match *op {
                Op::Constant(_) => Change::default(),
                Op::Input(slot) => slots[slot],
                Op::Neg(a) => at[a],
                Op::Add(a, b) | Op::Sub(a, b) => at[a].mixed(1.0, at[b], 1.0),
                Op::Scale(factor, a) => at[a].mixed(factor.mag(), Change::default(), 0.0),
                Op::Mul(a, b) => at[a].times(ranges[b], at[b], ranges[a]),
                Op::Square(a) => at[a].times(ranges[a], at[a], ranges[a]),
                Op::Div(a, b) => {
                    let inverse = at[b].through(ranges[b], power_slopes(-Interval::ONE));
                    let inverse = inverse.ok_or(DomainFault::Division)?;
                    at[a].times(Interval::ONE / ranges[b], inverse, ranges[a])
                }
                Op::Power(a, exponent) => {
                    let positive = |x: Interval| power_slopes(exponent)(x).filter(|_| x.lo() > 0.0);
                    at[a].through(ranges[a], positive).ok_or(DomainFault::Power)?
                }
                Op::Call(function, a) => {
                    at[a].through(ranges[a], |x| slopes(function, x)).ok_or(DomainFault::Call(function))?
                }
            };
            let [leading, other, square, rest] = [leading, other, square, rest].map(|part| padded(part, 12));
            at.push(Change { leading, other, square, rest });
        }
        Ok(self.tape.outputs.iter().map(|&output| at[output].rest).collect())
    }
}

impl Change {
    /// All but the first-order effect of the leading part.
    fn higher(self) -> f64 {
        self.other + self.square + self.rest
    }

    fn mixed(self, weight: f64, second: Self, second_weight: f64) -> Self {
        let mix = |a: f64, b: f64| weight * a + second_weight * b;
        Self {
            leading: mix(self.leading, second.leading),
            other: mix(self.other, second.other),
            square: mix(self.square, second.square),
            rest: mix(self.rest, second.rest),
        }
    }

    /// (a + Δa)(b + Δb) − ab = b·Δa + a·Δb + Δa·Δb, where this is Δa.
    fn times(self, b: Interval, second: Self, a: Interval) -> Self {
        let mut change = self.mixed(b.mag(), second, a.mag());
        change.square += self.leading * second.leading;
        change.rest += self.leading * second.higher() + self.higher() * (second.leading + second.higher());
        change
    }

    /// φ(a + Δ) − φ(a) = φ′(a)·Δ + φ″(a)·Δ²/2 + φ‴(ξ)·Δ³/6, with `slopes` giving the three derivatives.
    fn through(self, a: Interval, slopes: impl Fn(Interval) -> Option<[Interval; 3]>) -> Option<Self> {
        let total = padded(self.leading + self.higher(), 3);
        let [first, second, third] = slopes(a.widen(total))?.map(Interval::mag);
        let mut change = self.mixed(first, Self::default(), 0.0);
        change.square += second * self.leading * self.leading / 2.0;
        change.rest +=
            second * self.higher() * (self.leading + total) / 2.0 + third * total * total * total / 6.0;
        Some(change)
    }
}

fn power_slopes(exponent: Interval) -> impl Fn(Interval) -> Option<[Interval; 3]> {
    move |x| {
        let first = x.pow(exponent - 1.0)?;
        let second = (exponent * (exponent - 1.0)) * x.pow(exponent - 2.0)?;
        Some([exponent * first, second, (second * (exponent - 2.0)).over(x)?])
    }
}

/// The first three derivatives, up to their signs.
fn slopes(function: Function, x: Interval) -> Option<[Interval; 3]> {
    Some(match function {
        Function::Sqrt => {
            let first = Interval::point(0.5).over(x.sqrt()?)?;
            [first, first / x * 0.5, first / x / x * 0.75]
        }
        Function::Exp => [x.exp(); 3],
        Function::Log => {
            let first = Some(Interval::ONE / x).filter(|_| x.lo() > 0.0)?;
            [first, first / x, first / x / x * 2.0]
        }
        Function::Sin | Function::Cos => {
            let (odd, even) = if function == Function::Sin { (x.cos(), x.sin()) } else { (x.sin(), x.cos()) };
            [odd, even, odd]
        }
        Function::Tan => {
            let tangent = x.tan()?;
            let first = tangent.square() + 1.0;
            [first, first * tangent * 2.0, first * (tangent.square() * 6.0 + 2.0)]
        }
    })
}
