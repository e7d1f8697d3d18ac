//! Exact rearrangements of constraints.

use std::cmp::Ordering;

use indexmap::IndexMap;
use num_rational::BigRational;

use crate::model::{Constraint, Expr, Relation, Symbol, VarId};
use crate::numeric::Interval;

/// Substituting definitions into one another can double an expression each time.
const LARGEST_EXPANSION: usize = 1_000_000;
const TALLEST_EXPANSION: usize = 1200;

impl Expr {
    pub fn has_primes(&self) -> bool {
        self.mentions(|symbol| matches!(symbol, Symbol::Primed(_)))
    }

    /// Whether this is a number equal to 0.
    pub fn is_zero(&self) -> bool {
        self.constant::<Interval>().is_some_and(Interval::is_zero)
    }

    /// The number of nodes.
    pub fn size(&self) -> usize {
        self.extent(&|_| None).0
    }

    /// The degree as a polynomial in its symbols, or `None` if it is not written as one.
    pub fn degree(&self) -> Option<u64> {
        let of_constant = |expr: &Expr| expr.degree().filter(|&degree| degree == 0);
        match self {
            Self::Number(_) | Self::Pi => Some(0),
            Self::Symbol(_) => Some(1),
            Self::Neg(a) => a.degree(),
            Self::Sum(terms) => terms.iter().try_fold(0, |most, term| Some(term.degree()?.max(most))),
            Self::Mul(a, b) => Some(a.degree()?.saturating_add(b.degree()?)),
            Self::Div(a, b) => of_constant(b).and(a.degree()),
            Self::Pow(a, b) => match a.degree()? {
                0 => of_constant(b),
                base => Some(base.saturating_mul(b.constant::<Interval>()?.as_integer()?.try_into().ok()?)),
            },
            Self::Call(_, a) => of_constant(a),
        }
    }

    /// Substitutes, unless the result would be too large or too deep to work with.
    pub(super) fn expand<'a>(&mut self, definition: &impl Fn(Symbol) -> Option<&'a Expr>) -> Option<()> {
        if self.mentions(|symbol| definition(symbol).is_some()) {
            let (size, height) = self.extent(definition);
            if size > LARGEST_EXPANSION || height > TALLEST_EXPANSION {
                return None;
            }
            self.substitute(&|symbol| definition(symbol).cloned());
        }
        Some(())
    }

    /// The size and height that the tree has once definitions are put in.
    fn extent<'a>(&self, definition: &dyn Fn(Symbol) -> Option<&'a Expr>) -> (usize, usize) {
        let above = |children: &mut dyn Iterator<Item = &Expr>| {
            let extents = children.map(|child| child.extent(definition));
            extents.fold((1, 1), |(size, height), child| (size + child.0, height.max(child.1 + 1)))
        };
        match self {
            Self::Number(_) | Self::Pi => (1, 1),
            Self::Symbol(symbol) => definition(*symbol).map_or((1, 1), |expr| expr.extent(&|_| None)),
            Self::Neg(a) | Self::Call(_, a) => above(&mut [&**a].into_iter()),
            Self::Sum(terms) => above(&mut terms.iter()),
            Self::Mul(a, b) | Self::Div(a, b) | Self::Pow(a, b) => above(&mut [&**a, &**b].into_iter()),
        }
    }

    /// The `a` and `b` with which this is a·symbol + b, where neither mentions the symbol.
    fn split(&self, symbol: Symbol) -> Option<(Expr, Expr)> {
        let has_symbol = |expr: &Expr| expr.mentions(|other| other == symbol);
        let scaled = |expr: &Expr, scale: &dyn Fn(Expr) -> Expr| {
            let (factor, rest) = expr.split(symbol)?;
            Some((scale(factor), if rest.is_zero() { rest } else { scale(rest) }))
        };
        match self {
            Self::Symbol(_) => Some((Expr::integer(1), Expr::integer(0))),
            Self::Neg(a) => scaled(a, &|part| -part),
            Self::Mul(a, b) if !has_symbol(a) => scaled(b, &|part| (**a).clone() * part),
            Self::Mul(a, b) if !has_symbol(b) => scaled(a, &|part| part * (**b).clone()),
            Self::Div(a, b) if !has_symbol(b) => scaled(a, &|part| part / (**b).clone()),
            Self::Sum(terms) => {
                let (mut factors, mut rests) = (Vec::new(), Vec::new());
                for term in terms {
                    if has_symbol(term) {
                        let (factor, rest) = term.split(symbol)?;
                        factors.push(factor);
                        rests.push(rest);
                    } else {
                        rests.push(term.clone());
                    }
                }
                rests.retain(|rest| !rest.is_zero());
                Some((Expr::Sum(factors), Expr::Sum(rests)))
            }
            _ => None,
        }
    }
}

impl Relation {
    /// The relation that holds with the two sides swapped.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::AtMost => Self::AtLeast,
            Self::Equal => Self::Equal,
            Self::AtLeast => Self::AtMost,
            Self::Greater => Self::Less,
        }
    }
}

impl Constraint {
    pub fn size(&self) -> usize {
        self.left.size() + self.right.size()
    }

    pub fn has_primes(&self) -> bool {
        self.left.has_primes() || self.right.has_primes()
    }

    /// The truth value, if it is the same in every state and plain to see.
    pub fn truth(&self) -> Option<bool> {
        let has_value = |side: &Expr| side.mentions(|_| true) || side.constant::<Interval>().is_some();
        let order = if self.left == self.right && has_value(&self.left) {
            Ordering::Equal
        } else if self.mentions(|_| true) {
            return None;
        } else {
            let (left, right) = (self.left.constant::<Interval>()?, self.right.constant::<Interval>()?);
            if left.intersect(right).is_none() {
                left.lo().total_cmp(&right.lo())
            } else {
                self.left.constant::<BigRational>()?.cmp(&self.right.constant()?)
            }
        };
        Some(match self.relation {
            Relation::Less => order.is_lt(),
            Relation::AtMost => order.is_le(),
            Relation::Equal => order.is_eq(),
            Relation::AtLeast => order.is_ge(),
            Relation::Greater => order.is_gt(),
        })
    }

    /// The equivalent `symbol relation e` with no symbol in `e`, if the symbol's factor is a number.
    pub fn solved_for(&self, symbol: Symbol) -> Option<(Relation, Expr)> {
        let has_symbol = |expr: &Expr| expr.mentions(|other| other == symbol);
        let mirrored = self.relation.mirrored();
        match (has_symbol(&self.left), has_symbol(&self.right)) {
            (false, false) => None,
            (true, false) if self.left == Expr::Symbol(symbol) => Some((self.relation, self.right.clone())),
            (false, true) if self.right == Expr::Symbol(symbol) => Some((mirrored, self.left.clone())),
            _ => {
                let (factor, rest) = (self.left.clone() - self.right.clone()).split(symbol)?;
                let sign = factor.constant::<Interval>().filter(|factor| !factor.contains(0.0))?;
                Some((if sign.lo() > 0.0 { self.relation } else { mirrored }, -rest / factor))
            }
        }
    }

    /// The variable and the `e` of a constraint that says `x' == e`, with no prime in `e`.
    pub fn as_equation(&self) -> Option<(VarId, Expr)> {
        if self.relation != Relation::Equal {
            return None;
        }
        let (mut only, mut several) = (None, false);
        self.visit_symbols(&mut |symbol| {
            if let Symbol::Primed(variable) = symbol {
                several |= *only.get_or_insert(variable) != variable;
            }
        });
        let variable = only.filter(|_| !several)?;
        Some((variable, self.solved_for(Symbol::Primed(variable))?.1))
    }
}

/// Finds the primed variables that `constraints` determine, and adds them to `known`. Returns
/// the other constraints with those put in; each has undetermined primes or none at all.
pub(super) fn solve_primes<'a>(
    constraints: impl Iterator<Item = &'a Constraint>,
    known: &mut IndexMap<VarId, Expr>,
) -> Vec<Constraint> {
    fn learn(constraint: &Constraint, known: &mut IndexMap<VarId, Expr>) -> bool {
        let new = constraint.as_equation().filter(|(variable, _)| !known.contains_key(variable));
        new.map(|(variable, value)| known.insert(variable, value)).is_some()
    }
    let mut rest: Vec<Constraint> =
        constraints.filter(|constraint| !learn(constraint, known)).cloned().collect();
    loop {
        let before = rest.len();
        rest.retain_mut(|constraint| {
            let definition = |symbol| match symbol {
                Symbol::Primed(variable) => known.get(&variable),
                _ => None,
            };
            let expanded = constraint.left.expand(&definition).and(constraint.right.expand(&definition));
            expanded.is_none() || !(constraint.truth() == Some(true) || learn(constraint, known))
        });
        if rest.len() == before {
            return rest;
        }
    }
}
