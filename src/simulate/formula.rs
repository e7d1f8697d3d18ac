//! Expressions compiled for floats, over the slots of a state vector.

use std::array::from_fn;

use super::Halt;
use crate::model::{Expr, Function, Scalar, Symbol, VarId};

/// A state vector holds the variables, the time, the number 1, and then the rates or new values
/// that a run may choose. With the 1, affine functions are linear.
#[derive(Clone, Debug)]
pub struct Layout {
    pub variables: usize,
    /// Sorted.
    pub chosen: Vec<VarId>,
}

impl Layout {
    pub fn time(&self) -> usize {
        self.variables
    }

    pub fn one(&self) -> usize {
        self.variables + 1
    }

    pub fn primed(&self, variable: VarId) -> Option<usize> {
        self.chosen.binary_search(&variable).ok().map(|position| self.variables + 2 + position)
    }

    pub fn dimension(&self) -> usize {
        self.variables + 2 + self.chosen.len()
    }

    pub fn origin(&self) -> Vec<f64> {
        let mut state = vec![0.0; self.dimension()];
        state[self.one()] = 1.0;
        state
    }
}

/// What is undefined evaluates to NaN.
#[derive(Clone, Debug, PartialEq)]
pub enum Formula {
    /// Each slot once, with a coefficient that is not zero, and a constant.
    Affine(Vec<(usize, f64)>, f64),
    Sum(Vec<Formula>),
    Product(Box<[Formula; 2]>),
    Quotient(Box<[Formula; 2]>),
    Power(Box<[Formula; 2]>),
    WholePower(Box<Formula>, i32),
    Call(Function, Box<Formula>),
}

impl Formula {
    pub fn new(expr: &Expr, layout: &Layout) -> Result<Self, Halt> {
        let compile = |expr: &Expr| Self::new(expr, layout);
        Ok(match expr {
            Expr::Number(number) => Self::constant(number.nearest()),
            Expr::Pi => Self::constant(std::f64::consts::PI),
            Expr::Symbol(Symbol::Var(variable)) => Self::slot(*variable),
            Expr::Symbol(Symbol::Time) => Self::slot(layout.time()),
            Expr::Symbol(Symbol::Primed(variable)) => {
                Self::slot(layout.primed(*variable).ok_or_else(|| {
                    Halt::Unsupported("a rate or new value is used where nothing gives it".into())
                })?)
            }
            Expr::Neg(a) => compile(a)?.scaled(-1.0),
            Expr::Sum(terms) => Self::sum(terms.iter().map(compile).collect::<Result<_, _>>()?),
            Expr::Mul(a, b) => {
                let (a, b) = (compile(a)?, compile(b)?);
                match (a.as_constant(), b.as_constant()) {
                    (Some(factor), _) => b.scaled(factor),
                    (_, Some(factor)) => a.scaled(factor),
                    _ => Self::Product(Box::new([a, b])),
                }
            }
            Expr::Div(a, b) => {
                let (a, b) = (compile(a)?, compile(b)?);
                match (a.as_constant(), b.as_constant()) {
                    (Some(dividend), Some(divisor)) => Self::constant(dividend / divisor),
                    (_, Some(divisor)) => a.scaled(divisor.recip()),
                    _ => Self::Quotient(Box::new([a, b])),
                }
            }
            Expr::Pow(a, b) => {
                let (a, b) = (compile(a)?, compile(b)?);
                match (a.as_constant(), b.as_constant()) {
                    (Some(base), Some(exponent)) => Self::constant(base.powf(exponent)),
                    (_, Some(whole)) if whole.fract() == 0.0 && whole.abs() < 100.0 => {
                        Self::WholePower(Box::new(a), whole as i32)
                    }
                    _ => Self::Power(Box::new([a, b])),
                }
            }
            Expr::Call(function, a) => {
                let a = compile(a)?;
                match a.as_constant() {
                    Some(value) => Self::constant(call(*function, value)),
                    None => Self::Call(*function, Box::new(a)),
                }
            }
        })
    }

    pub fn slot(slot: usize) -> Self {
        Self::Affine(vec![(slot, 1.0)], 0.0)
    }

    fn constant(value: f64) -> Self {
        Self::Affine(Vec::new(), value)
    }

    pub fn as_constant(&self) -> Option<f64> {
        match self {
            Self::Affine(terms, constant) if terms.is_empty() => Some(*constant),
            _ => None,
        }
    }

    pub fn is_affine(&self) -> bool {
        matches!(self, Self::Affine(..))
    }

    /// Whether it is affine in some slots when the others are known.
    pub fn is_affine_in(&self, is_free: &dyn Fn(usize) -> bool) -> bool {
        let is_known = |part: &Self| !part.mentions(is_free);
        match self {
            Self::Affine(..) | Self::Sum(_) => self.parts().iter().all(|part| part.is_affine_in(is_free)),
            Self::Product(pair) if is_known(&pair[0]) => pair[1].is_affine_in(is_free),
            Self::Product(pair) | Self::Quotient(pair) if is_known(&pair[1]) => pair[0].is_affine_in(is_free),
            _ => is_known(self),
        }
    }

    /// Whether this is plainly a positive multiple of `other`.
    pub fn is_multiple_of(&self, other: &Self) -> bool {
        let (Self::Affine(terms, constant), Self::Affine(others, other_constant)) = (self, other) else {
            return self == other;
        };
        let Some(ratio) = terms.first().zip(others.first()).map(|(a, b)| a.1 / b.1) else { return false };
        let agree = |a: f64, b: f64| (a - ratio * b).abs() <= 1e-14 * a.abs();
        ratio > 0.0
            && terms.len() == others.len()
            && agree(*constant, *other_constant)
            && terms.iter().zip(others).all(|(a, b)| a.0 == b.0 && agree(a.1, b.1))
    }

    pub fn scaled(self, factor: f64) -> Self {
        match self {
            Self::Affine(mut terms, constant) => {
                terms.iter_mut().for_each(|term| term.1 *= factor);
                terms.retain(|term| term.1 != 0.0);
                Self::Affine(terms, constant * factor)
            }
            Self::Sum(parts) => Self::Sum(parts.into_iter().map(|part| part.scaled(factor)).collect()),
            Self::Product(pair) if pair[0].as_constant().is_some() => {
                let [constant, other] = *pair;
                other.scaled(factor * constant.offset())
            }
            other if factor == 1.0 => other,
            other => Self::Product(Box::new([Self::constant(factor), other])),
        }
    }

    fn sum(mut parts: Vec<Self>) -> Self {
        let (mut terms, mut constant, mut others) = (Vec::new(), 0.0, Vec::new());
        while let Some(part) = parts.pop() {
            match part {
                Self::Affine(more, offset) => {
                    terms.extend(more);
                    constant += offset;
                }
                Self::Sum(inner) => parts.extend(inner),
                other => others.push(other),
            }
        }
        terms.sort_by_key(|term| term.0);
        terms.dedup_by(|later, kept| {
            kept.1 += if later.0 == kept.0 { later.1 } else { 0.0 };
            later.0 == kept.0
        });
        terms.retain(|term| term.1 != 0.0);
        if others.is_empty() {
            return Self::Affine(terms, constant);
        }
        others.push(Self::Affine(terms, constant));
        Self::Sum(others)
    }

    fn parts(&self) -> &[Self] {
        match self {
            Self::Affine(..) => &[],
            Self::Sum(parts) => parts,
            Self::Product(pair) | Self::Quotient(pair) | Self::Power(pair) => &**pair,
            Self::WholePower(a, _) | Self::Call(_, a) => std::slice::from_ref(a),
        }
    }

    pub fn visit_slots(&self, visit: &mut dyn FnMut(usize)) {
        match self {
            Self::Affine(terms, _) => terms.iter().for_each(|term| visit(term.0)),
            _ => self.parts().iter().for_each(|part| part.visit_slots(visit)),
        }
    }

    pub fn mentions(&self, is_wanted: impl Fn(usize) -> bool) -> bool {
        let mut found = false;
        self.visit_slots(&mut |slot| found |= is_wanted(slot));
        found
    }

    /// The work of one evaluation.
    pub fn cost(&self) -> usize {
        let own = match self {
            Self::Affine(terms, _) => 1 + terms.len(),
            Self::Power(_) | Self::Call(..) => 20,
            _ => 2,
        };
        own + self.parts().iter().map(Self::cost).sum::<usize>()
    }

    pub fn at(&self, state: &[f64]) -> f64 {
        self.value(&|slot| state[slot])
    }

    pub fn value(&self, state: &dyn Fn(usize) -> f64) -> f64 {
        self.lanes(&|slot| [state(slot)])[0]
    }

    /// The values in `L` states at once.
    pub fn lanes<const L: usize>(&self, state: &impl Fn(usize) -> [f64; L]) -> [f64; L] {
        let both = |pair: &[Self; 2]| (pair[0].lanes(state), pair[1].lanes(state));
        match self {
            Self::Affine(terms, constant) => terms.iter().fold([*constant; L], |sum, &(slot, factor)| {
                let values = state(slot);
                from_fn(|lane| sum[lane] + factor * values[lane])
            }),
            Self::Sum(parts) => parts.iter().fold([0.0; L], |sum, part| {
                let values = part.lanes(state);
                from_fn(|lane| sum[lane] + values[lane])
            }),
            Self::Product(pair) => {
                let (a, b) = both(pair);
                from_fn(|lane| a[lane] * b[lane])
            }
            Self::Quotient(pair) => {
                let (a, b) = both(pair);
                from_fn(|lane| a[lane] / b[lane])
            }
            Self::Power(pair) => {
                let (a, b) = both(pair);
                from_fn(|lane| a[lane].powf(b[lane]))
            }
            Self::WholePower(a, 2) => a.lanes(state).map(|value| value * value),
            Self::WholePower(a, exponent) => a.lanes(state).map(|value| value.powi(*exponent)),
            Self::Call(function, a) => a.lanes(state).map(|value| call(*function, value)),
        }
    }

    /// Gives `weight` times the gradient to `add`, in terms that may repeat a slot.
    pub fn gradient(&self, state: &dyn Fn(usize) -> f64, weight: f64, add: &mut dyn FnMut(usize, f64)) {
        let value = |position: usize| self.parts()[position].value(state);
        let slopes = match self {
            Self::Affine(terms, _) => return terms.iter().for_each(|term| add(term.0, weight * term.1)),
            Self::Sum(parts) => return parts.iter().for_each(|part| part.gradient(state, weight, add)),
            Self::Product(_) => [value(1), value(0)],
            Self::Quotient(_) => {
                let divisor = value(1);
                [divisor.recip(), -value(0) / (divisor * divisor)]
            }
            Self::Power(_) => {
                let (base, exponent) = (value(0), value(1));
                [exponent * base.powf(exponent - 1.0), base.powf(exponent) * base.ln()]
            }
            Self::WholePower(_, exponent) => [f64::from(*exponent) * value(0).powi(exponent - 1), 0.0],
            Self::Call(function, _) => [derivative(*function, value(0)), 0.0],
        };
        // An infinite slope, as of a root at 0, is of no use to any caller.
        for (part, slope) in self.parts().iter().zip(slopes).filter(|(_, slope)| slope.is_finite()) {
            part.gradient(state, weight * slope, add);
        }
    }

    /// The partial derivative by one slot.
    pub fn slope(&self, state: &[f64], by: usize) -> f64 {
        let mut slope = 0.0;
        self.gradient(&|slot| state[slot], 1.0, &mut |slot, part| {
            slope += if slot == by { part } else { 0.0 }
        });
        slope
    }

    /// The size of the terms, if each slot is as large as `sizes` says. Errors are relative to it.
    pub fn size(&self, state: &dyn Fn(usize) -> f64, sizes: &[f64]) -> f64 {
        match self {
            Self::Affine(terms, constant) => {
                terms.iter().fold(constant.abs(), |sum, &(slot, factor)| sum + (factor * sizes[slot]).abs())
            }
            Self::Sum(parts) => parts.iter().map(|part| part.size(state, sizes)).sum(),
            _ => {
                let mut size = Some(self.value(state).abs()).filter(|size| size.is_finite()).unwrap_or(0.0);
                self.gradient(state, 1.0, &mut |slot, slope| size += (slope * sizes[slot]).abs());
                size
            }
        }
    }

    /// The constant term, which in a comparison is the threshold.
    pub fn offset(&self) -> f64 {
        match self {
            Self::Affine(_, constant) => *constant,
            Self::Sum(parts) => parts.iter().map(Self::offset).sum(),
            _ => 0.0,
        }
    }
}

fn call(function: Function, value: f64) -> f64 {
    value.call(function).unwrap_or(f64::NAN)
}

fn derivative(function: Function, value: f64) -> f64 {
    match function {
        Function::Sqrt => 0.5 / value.sqrt(),
        Function::Exp => value.exp(),
        Function::Log => value.recip(),
        Function::Sin => value.cos(),
        Function::Cos => -value.sin(),
        Function::Tan => value.cos().powi(-2),
    }
}
