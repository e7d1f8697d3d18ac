//! Shrinks a box towards the points at which no output of a tape is positive.

use super::{Op, Tape};
use crate::model::Function;
use crate::numeric::Interval;

/// Each pass carries a bound one link further along a chain of conditions.
const MOST_PASSES: usize = 50;

impl Tape {
    /// False if there is no such point. A point at which an output is not defined may be lost.
    pub fn narrow(&self, inputs: &mut [Interval]) -> bool {
        for _ in 0..MOST_PASSES {
            match self.narrow_once(inputs) {
                None => return false,
                Some(false) => break,
                Some(true) => {}
            }
        }
        true
    }

    /// Whether much was gained. Each operand is cut to the values that can give its result.
    fn narrow_once(&self, inputs: &mut [Interval]) -> Option<bool> {
        // A power xⁿ is written exp(n·log x), but has a value of either sign at x ≤ 0 if n is whole.
        let (mut at, mut is_doubtful) = (Vec::with_capacity(self.ops.len()), Vec::new());
        for &op in &self.ops {
            let range = op.enclose(&at, inputs).ok();
            let mut doubt = range.is_none() && matches!(op, Op::Call(Function::Log, _));
            op.moved(|operand| {
                doubt |= is_doubtful[operand];
                operand
            });
            at.push(range.filter(|_| !doubt).unwrap_or(Interval::ENTIRE));
            is_doubtful.push(doubt);
        }
        let not_negative = Interval::new(0.0, f64::INFINITY);
        for &output in &self.outputs {
            at[output] = at[output].intersect(-not_negative)?;
        }
        let mut has_gained = false;
        for (position, op) in self.ops.iter().enumerate().rev() {
            let result = at[position];
            let cuts = match *op {
                Op::Input(slot) => {
                    let old = inputs[slot];
                    inputs[slot] = old.intersect(result)?;
                    has_gained |=
                        inputs[slot] != old && (!old.is_finite() || result.width() < 0.9 * old.width());
                    continue;
                }
                Op::Neg(a) => [(a, -result); 2],
                Op::Add(a, b) => [(a, result - at[b]), (b, result - at[a])],
                Op::Sub(a, b) => [(a, result + at[b]), (b, at[a] - result)],
                Op::Scale(factor, a) => [(a, result / factor); 2],
                Op::Mul(a, b) => [(a, result / at[b]), (b, result / at[a])],
                Op::Div(a, b) => [(a, result * at[b]), (b, at[a] / result)],
                Op::Square(a) => {
                    let root = result.intersect(not_negative)?.sqrt()?;
                    let sides = [root, -root].into_iter().filter_map(|side| side.intersect(at[a]));
                    [(a, sides.reduce(Interval::hull)?); 2]
                }
                Op::Call(Function::Sqrt, a) => [(a, result.intersect(not_negative)?.square()); 2],
                Op::Call(Function::Log, a) if is_doubtful[position] => {
                    [(a, Interval::new(f64::NEG_INFINITY, result.exp().hi())); 2]
                }
                Op::Call(Function::Log, a) => [(a, result.exp()); 2],
                Op::Call(Function::Exp, a) => {
                    let top = Interval::point(result.hi()).ln().map_or(f64::INFINITY, Interval::hi);
                    [(a, result.ln().unwrap_or(Interval::new(f64::NEG_INFINITY, top))); 2]
                }
                Op::Constant(_) | Op::Power(..) | Op::Call(..) => continue,
            };
            for (operand, allowed) in cuts {
                at[operand] = at[operand].intersect(allowed)?;
            }
        }
        Some(has_gained)
    }
}
