//! Builds tapes: shares what is common, folds what is constant, and differentiates.

use std::collections::HashMap;

use num_rational::BigRational;
use num_traits::{One, ToPrimitive, Zero};

use super::{Op, Tape};
use crate::engine::Unsupported;
use crate::model::{Expr, Function, Scalar, Symbol};
use crate::numeric::Interval;

/// A rational of more bits is kept as an interval, so that folding stays quick.
const LARGEST_EXACT_BITS: u64 = 4096;

/// What a position is. Equal keys are equal numbers, which equal intervals need not be.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Key {
    Rational(BigRational),
    Pi,
    Input(usize),
    Binary(char, usize, usize),
    Call(Function, usize),
}

#[derive(Default)]
pub struct Builder {
    ops: Vec<Op>,
    exact: HashMap<usize, BigRational>,
    known: HashMap<Key, usize>,
}

impl Builder {
    /// A builder in which the positions of `tape` keep their meaning.
    pub fn continuing(tape: &Tape) -> Self {
        Self { ops: tape.ops.clone(), ..Self::default() }
    }

    /// The tape of what `outputs` need.
    pub fn finish(self, mut outputs: Vec<usize>, inputs: usize) -> Tape {
        let mut is_needed = vec![false; self.ops.len()];
        outputs.iter().for_each(|&output| is_needed[output] = true);
        for (position, op) in self.ops.iter().enumerate().rev() {
            if is_needed[position] {
                op.moved(|operand| {
                    is_needed[operand] = true;
                    operand
                });
            }
        }
        let (mut ops, mut new_position) = (Vec::new(), vec![0; self.ops.len()]);
        for (position, op) in self.ops.iter().enumerate().filter(|(position, _)| is_needed[*position]) {
            new_position[position] = ops.len();
            ops.push(op.moved(|operand| new_position[operand]));
        }
        outputs.iter_mut().for_each(|output| *output = new_position[*output]);
        Tape { ops, outputs, inputs }
    }

    pub fn expr(
        &mut self,
        expr: &Expr,
        slot: &dyn Fn(Symbol) -> Option<usize>,
    ) -> Result<usize, Unsupported> {
        Ok(match expr {
            Expr::Number(number) => self.rational(number.exact()),
            Expr::Pi => self.intern(Key::Pi, Op::Constant(Interval::pi())),
            Expr::Symbol(symbol) => {
                let unknown = || Unsupported("an expression reads a variable that has no value there".into());
                let slot = slot(*symbol).ok_or_else(unknown)?;
                self.intern(Key::Input(slot), Op::Input(slot))
            }
            Expr::Neg(a) => {
                let a = self.expr(a, slot)?;
                self.neg(a)
            }
            Expr::Sum(terms) => {
                let (mut constant, mut sum) = (self.whole(0), self.whole(0));
                for term in terms {
                    let term = self.expr(term, slot)?;
                    let total = if self.constant(term).is_some() { &mut constant } else { &mut sum };
                    *total = self.add(*total, term);
                }
                self.add(sum, constant)
            }
            Expr::Mul(a, b) | Expr::Div(a, b) | Expr::Pow(a, b) => {
                let (a, b) = (self.expr(a, slot)?, self.expr(b, slot)?);
                match expr {
                    Expr::Mul(..) => self.mul(a, b),
                    Expr::Div(..) => self.div(a, b),
                    _ => self.pow(a, b),
                }
            }
            Expr::Call(function, a) => {
                let a = self.expr(a, slot)?;
                self.call(*function, a)
            }
        })
    }

    /// The derivatives of the outputs of the tape that this continues, given those of its inputs.
    pub fn differentiate(&mut self, tape: &Tape, of_input: &dyn Fn(usize) -> usize) -> Vec<usize> {
        let (zero, one, two) = (self.whole(0), self.whole(1), self.whole(2));
        let mut slopes: Vec<usize> = Vec::with_capacity(tape.ops.len());
        for (own, &op) in tape.ops.iter().enumerate() {
            let mut varies = matches!(op, Op::Input(_));
            op.moved(|operand| {
                varies |= slopes[operand] != zero;
                operand
            });
            slopes.push(match op {
                Op::Constant(_) => zero,
                _ if !varies => zero,
                Op::Input(slot) => of_input(slot),
                Op::Neg(a) => self.neg(slopes[a]),
                Op::Add(a, b) => self.add(slopes[a], slopes[b]),
                Op::Sub(a, b) => self.sub(slopes[a], slopes[b]),
                Op::Scale(factor, a) => {
                    let factor = self.unnamed(factor);
                    self.mul(factor, slopes[a])
                }
                Op::Mul(a, b) => {
                    let (left, right) = (self.mul(slopes[a], b), self.mul(a, slopes[b]));
                    self.add(left, right)
                }
                Op::Square(a) => {
                    let twice = self.mul(two, a);
                    self.mul(twice, slopes[a])
                }
                Op::Div(a, b) => {
                    let lost = self.mul(own, slopes[b]);
                    let numerator = self.sub(slopes[a], lost);
                    self.div(numerator, b)
                }
                Op::Power(a, exponent) => {
                    let (factor, lower) = (self.unnamed(exponent), self.push(Op::Power(a, exponent - 1.0)));
                    let outer = self.mul(factor, lower);
                    self.mul(outer, slopes[a])
                }
                Op::Call(function, a) => {
                    let outer = match function {
                        Function::Sqrt => {
                            let half = self.div(one, two);
                            self.div(half, own)
                        }
                        Function::Exp => own,
                        Function::Log => self.div(one, a),
                        Function::Sin => self.call(Function::Cos, a),
                        Function::Cos => {
                            let sine = self.call(Function::Sin, a);
                            self.neg(sine)
                        }
                        Function::Tan => {
                            let square = self.mul(own, own);
                            self.add(square, one)
                        }
                    };
                    self.mul(outer, slopes[a])
                }
            });
        }
        tape.outputs.iter().map(|&output| slopes[output]).collect()
    }

    pub fn whole(&mut self, value: i32) -> usize {
        self.rational(BigRational::whole(value))
    }

    fn push(&mut self, op: Op) -> usize {
        self.ops.push(op);
        self.ops.len() - 1
    }

    /// A constant of which only a range is known.
    fn unnamed(&mut self, value: Interval) -> usize {
        match BigRational::from_float(value.lo()).filter(|_| value.is_point()) {
            Some(exact) => self.rational(exact),
            None => self.push(Op::Constant(value)),
        }
    }

    fn rational(&mut self, value: BigRational) -> usize {
        let op = Op::Constant(enclose(&value));
        if value.numer().bits() + value.denom().bits() > LARGEST_EXACT_BITS {
            return self.push(op);
        }
        let position = self.intern(Key::Rational(value.clone()), op);
        self.exact.insert(position, value);
        position
    }

    /// The position of an operation, which becomes a constant if its operands are.
    fn intern(&mut self, key: Key, op: Op) -> usize {
        if let Some(&position) = self.known.get(&key) {
            return position;
        }
        let (mut operands, mut is_constant) = (Vec::new(), !matches!(op, Op::Input(_)));
        let local = op.moved(|operand| {
            is_constant &= self.constant(operand).is_some();
            operands.extend(self.constant(operand));
            operands.len().saturating_sub(1)
        });
        let folded = is_constant.then(|| local.enclose(&operands, &[]).ok()).flatten();
        let position = self.push(folded.map_or(op, Op::Constant));
        self.known.insert(key, position);
        position
    }

    fn constant(&self, position: usize) -> Option<Interval> {
        match self.ops[position] {
            Op::Constant(value) => Some(value),
            _ => None,
        }
    }

    fn is(&self, position: usize, value: f64) -> bool {
        self.constant(position) == Some(Interval::point(value))
    }

    fn both_exact(&self, a: usize, b: usize) -> Option<(BigRational, BigRational)> {
        self.exact.get(&a).zip(self.exact.get(&b)).map(|(a, b)| (a.clone(), b.clone()))
    }

    fn neg(&mut self, a: usize) -> usize {
        match (self.exact.get(&a), self.ops[a]) {
            (Some(value), _) => self.rational(-value),
            (_, Op::Neg(inner)) => inner,
            _ => self.intern(Key::Binary('n', a, a), Op::Neg(a)),
        }
    }

    fn add(&mut self, a: usize, b: usize) -> usize {
        match (self.both_exact(a, b), self.ops[a], self.ops[b]) {
            (Some((a, b)), ..) => self.rational(a + b),
            _ if self.is(a, 0.0) => b,
            _ if self.is(b, 0.0) => a,
            (_, _, Op::Neg(b)) => self.sub(a, b),
            (_, Op::Neg(a), _) => self.sub(b, a),
            _ => self.intern(Key::Binary('+', a.min(b), a.max(b)), Op::Add(a, b)),
        }
    }

    fn sub(&mut self, a: usize, b: usize) -> usize {
        match self.both_exact(a, b) {
            Some((a, b)) => self.rational(a - b),
            _ if self.is(a, 0.0) => self.neg(b),
            _ if self.is(b, 0.0) => a,
            _ => self.intern(Key::Binary('-', a, b), Op::Sub(a, b)),
        }
    }

    fn mul(&mut self, a: usize, b: usize) -> usize {
        let (a, b) = if self.constant(b).is_some() { (b, a) } else { (a, b) };
        let key = Key::Binary('*', a.min(b), a.max(b));
        match (self.both_exact(a, b), self.constant(a), self.ops[a], self.ops[b]) {
            (Some((a, b)), ..) => self.rational(a * b),
            _ if self.is(a, 0.0) || self.is(b, 0.0) => self.whole(0),
            _ if self.is(a, 1.0) => b,
            _ if self.is(a, -1.0) => self.neg(b),
            (_, Some(factor), _, Op::Scale(inner, b)) => self.intern(key, Op::Scale(factor * inner, b)),
            (_, Some(factor), ..) => self.intern(key, Op::Scale(factor, b)),
            _ if a == b => self.intern(key, Op::Square(a)),
            // Factors move outwards, so that 3·x·y and x·y share their product.
            (_, _, Op::Scale(factor, scaled), _) | (_, _, _, Op::Scale(factor, scaled)) => {
                let other = if matches!(self.ops[a], Op::Scale(..)) { b } else { a };
                let product = self.mul(scaled, other);
                match self.ops[product] {
                    Op::Scale(inner, product) => self.intern(key, Op::Scale(factor * inner, product)),
                    _ => self.intern(key, Op::Scale(factor, product)),
                }
            }
            (_, _, Op::Neg(negated), _) | (_, _, _, Op::Neg(negated)) => {
                let other = if matches!(self.ops[a], Op::Neg(_)) { b } else { a };
                let product = self.mul(negated, other);
                self.neg(product)
            }
            _ => self.intern(key, Op::Mul(a, b)),
        }
    }

    fn div(&mut self, a: usize, b: usize) -> usize {
        let inverse = match (self.exact.get(&b), self.constant(b)) {
            (Some(divisor), _) if !divisor.is_zero() => self.rational(divisor.recip()),
            (_, Some(divisor)) if !divisor.contains(0.0) => {
                self.intern(Key::Binary('i', b, b), Op::Constant(Interval::ONE / divisor))
            }
            _ => return self.intern(Key::Binary('/', a, b), Op::Div(a, b)),
        };
        self.mul(a, inverse)
    }

    fn pow(&mut self, base: usize, exponent: usize) -> usize {
        let Some(range) = self.constant(exponent) else {
            let logarithm = self.call(Function::Log, base);
            let product = self.mul(exponent, logarithm);
            return self.call(Function::Exp, product);
        };
        match range.as_integer() {
            Some(whole) if whole < 0 => {
                let (one, product) = (self.whole(1), self.product(base, whole.unsigned_abs()));
                self.div(one, product)
            }
            Some(whole) => self.product(base, whole.unsigned_abs()),
            None if self.is(exponent, 0.5) => self.call(Function::Sqrt, base),
            None => self.intern(Key::Binary('^', base, exponent), Op::Power(base, range)),
        }
    }

    fn product(&mut self, base: usize, count: u32) -> usize {
        match count {
            0 => self.rational(BigRational::one()),
            1 => base,
            even if even.is_multiple_of(2) => {
                let root = self.product(base, even / 2);
                self.mul(root, root)
            }
            odd => {
                let rest = self.product(base, odd - 1);
                self.mul(rest, base)
            }
        }
    }

    fn call(&mut self, function: Function, a: usize) -> usize {
        self.intern(Key::Call(function, a), Op::Call(function, a))
    }
}

/// The floats next to a rational.
pub fn enclose(value: &BigRational) -> Interval {
    let near = value.to_f64().unwrap_or(f64::NAN);
    match BigRational::from_float(near).map(|float| float.cmp(value)) {
        Some(std::cmp::Ordering::Equal) => Interval::point(near),
        Some(std::cmp::Ordering::Less) => Interval::new(near, near.next_up()),
        Some(std::cmp::Ordering::Greater) => Interval::new(near.next_down(), near),
        None => Interval::ENTIRE,
    }
}
