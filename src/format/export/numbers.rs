//! Constants as the nearest floats, for tools that compute with nothing else.

use std::collections::HashMap;

use num_rational::BigRational;
use num_traits::ToPrimitive;

use crate::model::{Affine, Constraint, Expr, Number, Relation, Symbol, VarId};
use crate::numeric::Interval;

/// The value of an expression without symbols.
pub fn nearest(expr: &Expr) -> Option<f64> {
    if let Expr::Number(number) = expr {
        return Some(number.nearest());
    }
    let exact = expr.constant::<BigRational>().and_then(|value| value.to_f64());
    exact
        .or_else(|| expr.constant::<Interval>().filter(|value| value.is_finite()).map(Interval::mid))
        .filter(|value| value.is_finite())
}

/// The affine form without its zero terms. Each coefficient is rounded once, where it is rational.
pub fn row(expr: &Expr) -> Option<Affine<f64>> {
    fn rounded<T>(form: Affine<T>, round: impl Fn(T) -> Option<f64>) -> Option<Affine<f64>> {
        let finite = |value| round(value).filter(|value| value.is_finite());
        let terms = form.terms.into_iter().map(|(symbol, value)| Some((symbol, finite(value)?)));
        let mut terms = terms.collect::<Option<Vec<_>>>()?;
        terms.retain(|&(_, value)| value != 0.0);
        Some(Affine { terms, constant: finite(form.constant)? })
    }
    match expr.affine::<BigRational>() {
        Some(exact) => rounded(exact, |value| value.to_f64()),
        None => rounded(expr.affine::<Interval>()?, |value| value.is_finite().then(|| value.mid())),
    }
}

/// A finite float in the one spelling that every tool reads: `3`, `0.25` or `1.0e-7`.
pub fn literal(value: f64) -> String {
    let text = format!("{:?}", value + 0.0);
    let Some((mantissa, exponent)) = text.split_once('e') else {
        return text.strip_suffix(".0").unwrap_or(&text).into();
    };
    let (point, sign) =
        (if mantissa.contains('.') { "" } else { ".0" }, if exponent.starts_with('-') { "" } else { "+" });
    format!("{mantissa}{point}e{sign}{exponent}")
}

pub fn number(value: f64) -> Expr {
    Number::parse(&literal(value)).expect("the value is finite").into()
}

/// An affine form as a sum of terms.
pub fn sum(form: &Affine<f64>) -> Expr {
    let term = |&(symbol, factor): &(Symbol, f64)| match factor {
        1.0 => Expr::Symbol(symbol),
        -1.0 => -Expr::Symbol(symbol),
        _ => number(factor) * Expr::Symbol(symbol),
    };
    let mut terms: Vec<Expr> = form.terms.iter().map(term).collect();
    if form.constant != 0.0 || terms.is_empty() {
        terms.push(number(form.constant));
    }
    if terms.len() == 1 { terms.remove(0) } else { Expr::Sum(terms) }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    pub lo: f64,
    pub hi: f64,
}

impl Range {
    pub const ALL: Self = Self { lo: f64::NEG_INFINITY, hi: f64::INFINITY };

    pub fn is_bounded(self) -> bool {
        self.lo.is_finite() && self.hi.is_finite()
    }

    pub fn hull(self, other: Self) -> Self {
        Self { lo: self.lo.min(other.lo), hi: self.hi.max(other.hi) }
    }

    /// The centre, or if there is none the value nearest to 0.
    pub fn typical(self) -> f64 {
        if self.is_bounded() {
            (self.lo / 2.0 + self.hi / 2.0).max(self.lo).min(self.hi)
        } else {
            0f64.max(self.lo).min(self.hi)
        }
    }

    pub fn text(self) -> String {
        format!("[{}, {}]", literal(self.lo), literal(self.hi))
    }
}

/// Constraints split into closed bounds on single symbols, and the rest.
#[derive(Default)]
pub struct Ranges {
    bounds: HashMap<Symbol, Range>,
    pub rest: Vec<Constraint>,
}

impl Ranges {
    pub fn of(constraints: &[Constraint]) -> Self {
        let mut ranges = Self::default();
        for constraint in constraints {
            if !ranges.tighten(constraint) {
                ranges.rest.push(constraint.clone());
            }
        }
        ranges
    }

    /// Takes the constraint into account if it is a bound, and says whether it is.
    pub fn tighten(&mut self, constraint: &Constraint) -> bool {
        let Some((symbol, relation, value)) = bound(constraint) else { return false };
        let range = self.bounds.entry(symbol).or_insert(Range::ALL);
        if !matches!(relation, Relation::AtMost | Relation::Less) {
            range.lo = range.lo.max(value);
        }
        if !matches!(relation, Relation::AtLeast | Relation::Greater) {
            range.hi = range.hi.min(value);
        }
        true
    }

    pub fn get(&self, symbol: Symbol) -> Range {
        self.bounds.get(&symbol).copied().unwrap_or(Range::ALL)
    }

    pub fn variable(&self, variable: VarId) -> Range {
        self.get(Symbol::Var(variable))
    }

    /// Rounding keeps the order, so crossed ends were crossed before.
    pub fn is_empty(&self) -> bool {
        self.bounds.values().any(|range| range.lo > range.hi)
            || self.rest.iter().any(|each| each.truth() == Some(false))
    }
}

fn bound(constraint: &Constraint) -> Option<(Symbol, Relation, f64)> {
    let symbol = only_symbol(constraint)?;
    let (relation, value) = constraint.solved_for(symbol)?;
    Some((symbol, relation, nearest(&value)?))
}

pub fn only_symbol(constraint: &Constraint) -> Option<Symbol> {
    let (mut first, mut several) = (None, false);
    constraint.visit_symbols(&mut |symbol| several |= *first.get_or_insert(symbol) != symbol);
    first.filter(|_| !several)
}
