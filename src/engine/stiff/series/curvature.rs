//! Bounds what a tape does beyond first order, when its slots deviate from a curve.

use super::Series;
use crate::engine::nonlinear::{DomainFault, Op, Tape};
use crate::model::{Function, Scalar};
use crate::numeric::Interval;
use crate::set::padded;

/// Bounds on the two parts of a value's change: the derivative times the deviation of the states,
/// and all the rest.
#[derive(Clone, Copy, Debug, Default)]
pub struct Change {
    pub linear: f64,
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
            let Change { linear, rest } = match *op {
                Op::Constant(_) => Change::default(),
                Op::Input(slot) => slots[slot],
                Op::Neg(a) => at[a],
                Op::Add(a, b) | Op::Sub(a, b) => {
                    Change { linear: at[a].linear + at[b].linear, rest: at[a].rest + at[b].rest }
                }
                Op::Scale(factor, a) => at[a].times(factor, Change::default(), Interval::ZERO),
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
            at.push(Change { linear: padded(linear, 6), rest: padded(rest, 6) });
        }
        Ok(self.tape.outputs.iter().map(|&output| at[output].rest).collect())
    }
}

impl Change {
    fn total(self) -> f64 {
        padded(self.linear + self.rest, 1)
    }

    /// (a + Δa)(b + Δb) − ab = b·Δa + a·Δb + Δa·Δb, where this is Δa.
    fn times(self, b: Interval, other: Self, a: Interval) -> Self {
        Self {
            linear: b.mag() * self.linear + a.mag() * other.linear,
            rest: b.mag() * self.rest + a.mag() * other.rest + self.total() * other.total(),
        }
    }

    /// φ(a + Δ) − φ(a) = φ′(a)·Δ + φ″(ξ)·Δ²/2, with `slopes` giving φ′ and φ″ over an interval.
    fn through(self, a: Interval, slopes: impl Fn(Interval) -> Option<[Interval; 2]>) -> Option<Self> {
        let [first, second] = slopes(a.widen(self.total()))?.map(Interval::mag);
        let bend = second * self.total() * self.total() / 2.0;
        Some(Self { linear: first * self.linear, rest: first * self.rest + bend })
    }
}

fn power_slopes(exponent: Interval) -> impl Fn(Interval) -> Option<[Interval; 2]> {
    move |x| Some([x.pow(exponent - 1.0)? * exponent, x.pow(exponent - 2.0)? * exponent * (exponent - 1.0)])
}

/// The first two derivatives, up to their signs.
fn slopes(function: Function, x: Interval) -> Option<[Interval; 2]> {
    Some(match function {
        Function::Sqrt => {
            let first = Interval::point(0.5).over(x.sqrt()?)?;
            [first, first / x * 0.5]
        }
        Function::Exp => [x.exp(); 2],
        Function::Log => (x.lo() > 0.0).then(|| [Interval::ONE / x, Interval::ONE / x.square()])?,
        Function::Sin => [x.cos(), x.sin()],
        Function::Cos => [x.sin(), x.cos()],
        Function::Tan => {
            let tangent = x.tan()?;
            [tangent.square() + 1.0, (tangent.square() + 1.0) * tangent * 2.0]
        }
    })
}
