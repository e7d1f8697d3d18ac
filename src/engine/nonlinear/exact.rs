//! Exact comparisons of nonlinear inequalities.
//!
//! An expression is multiplied out, and each product that is not a single symbol is given a symbol
//! of its own. It is then affine, and the reasoning about half-spaces applies. Two expressions with
//! one form are equal wherever both are defined.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Mutex, PoisonError};

use num_rational::BigRational;
use num_traits::{One, ToPrimitive, Zero};

use crate::engine::hybrid::{HalfSpace, Inequality};
use crate::model::{Expr, Function, Number, Symbol};

/// A larger expansion is given up.
const MOST_PRODUCTS: usize = 2000;
const LARGEST_POWER: u32 = 16;
const LONGEST_BITS: u64 = 900;

/// Coefficients by their sorted factors. None is 0.
type Polynomial = BTreeMap<Vec<Symbol>, BigRational>;

#[derive(PartialEq, Eq, Hash)]
enum Atom {
    Pi,
    Call(Function, Polynomial),
    Power(Polynomial, Polynomial),
    Product(Vec<Symbol>),
}

/// The symbols given out so far. Only half-spaces from one table can be compared.
#[derive(Default)]
pub struct Forms {
    symbols: Mutex<HashMap<Atom, Symbol>>,
}

impl Forms {
    /// `None` if the expression is too large.
    pub fn half_space(&self, side: &Inequality) -> Option<HalfSpace> {
        let term = |(factors, coefficient): (Vec<Symbol>, BigRational)| {
            let coefficient = rational(&coefficient)?;
            Some(match factors[..] {
                [] => coefficient,
                [symbol] => coefficient * Expr::Symbol(symbol),
                _ => coefficient * Expr::Symbol(self.symbol(Atom::Product(factors))),
            })
        };
        let terms = self.expand(&side.excess)?.into_iter().map(term).collect::<Option<_>>()?;
        Inequality { excess: Expr::Sum(terms), is_strict: side.is_strict }.half_space()
    }

    fn symbol(&self, atom: Atom) -> Symbol {
        let mut symbols = self.symbols.lock().unwrap_or_else(PoisonError::into_inner);
        let next = Symbol::Var(usize::MAX - symbols.len());
        *symbols.entry(atom).or_insert(next)
    }

    fn expand(&self, expr: &Expr) -> Option<Polynomial> {
        let atom = |atom| Polynomial::from([(vec![self.symbol(atom)], BigRational::one())]);
        let minus_one = || constant(-BigRational::one());
        match expr {
            Expr::Number(number) => Some(constant(number.exact())),
            Expr::Pi => Some(atom(Atom::Pi)),
            Expr::Symbol(symbol) => Some([(vec![*symbol], BigRational::one())].into()),
            Expr::Neg(a) => product(&minus_one(), &self.expand(a)?),
            Expr::Sum(terms) => {
                let parts: Vec<Polynomial> =
                    terms.iter().map(|term| self.expand(term)).collect::<Option<_>>()?;
                total(parts.into_iter().flatten())
            }
            Expr::Mul(a, b) => product(&self.expand(a)?, &self.expand(b)?),
            Expr::Div(a, b) => {
                let divisor = self.expand(b)?;
                let inverse = match value(&divisor) {
                    Some(number) if !number.is_zero() => constant(number.recip()),
                    _ => atom(Atom::Power(divisor, minus_one())),
                };
                product(&self.expand(a)?, &inverse)
            }
            Expr::Pow(a, b) => {
                let (base, exponent) = (self.expand(a)?, self.expand(b)?);
                let whole = value(&exponent).filter(BigRational::is_integer).and_then(|whole| whole.to_u32());
                match whole.filter(|&whole| whole <= LARGEST_POWER) {
                    Some(whole) => {
                        (0..whole).try_fold(constant(One::one()), |power, _| product(&power, &base))
                    }
                    None => Some(atom(Atom::Power(base, exponent))),
                }
            }
            Expr::Call(function, a) => Some(atom(Atom::Call(*function, self.expand(a)?))),
        }
    }
}

/// A rational as an expression, unless it is beyond the range of floats.
pub fn rational(value: &BigRational) -> Option<Expr> {
    let whole = |digits: String| Number::parse(&digits).map(Expr::from);
    Some(whole(value.numer().to_string())? / whole(value.denom().to_string())?)
}

fn constant(value: BigRational) -> Polynomial {
    Polynomial::from_iter((!value.is_zero()).then(|| (Vec::new(), value)))
}

fn value(polynomial: &Polynomial) -> Option<BigRational> {
    polynomial.keys().all(Vec::is_empty).then(|| polynomial.values().sum())
}

fn total(terms: impl Iterator<Item = (Vec<Symbol>, BigRational)>) -> Option<Polynomial> {
    let mut sum = Polynomial::new();
    terms.for_each(|(factors, coefficient)| *sum.entry(factors).or_default() += coefficient);
    sum.retain(|_, coefficient| !coefficient.is_zero());
    sum.values().all(|each| each.numer().bits().max(each.denom().bits()) <= LONGEST_BITS).then_some(sum)
}

fn product(a: &Polynomial, b: &Polynomial) -> Option<Polynomial> {
    if a.len() * b.len() > MOST_PRODUCTS {
        return None;
    }
    total(a.iter().flat_map(|left| b.iter().map(move |right| (left, right))).map(|(left, right)| {
        let mut factors = [&left.0[..], &right.0[..]].concat();
        factors.sort_unstable();
        (factors, left.1 * right.1)
    }))
}
