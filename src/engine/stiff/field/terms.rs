//! Writes the rates as f = A·g, with a rational matrix A and terms g that the rates share.
//!
//! A fast reaction is a large term that cancels in the slow combinations of the states. With A
//! known exactly, that term's rounding and nonlinearity cancel there too.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use crate::model::{Expr, Symbol};

/// A product is not multiplied out into more terms.
const LARGEST_EXPANSION: usize = 64;
/// A variable's power up to this is the same term as the product written out.
const LARGEST_POWER: i64 = 3;
/// First integrals are not looked for among more states, nor through longer numbers.
const MOST_STATES: usize = 60;
const LARGEST_BITS: u64 = 2000;

/// The positions of a product's factors, in order.
type Product = Vec<usize>;
type Combination = BTreeMap<Product, BigRational>;

pub struct Terms {
    pub exprs: Vec<Expr>,
    /// For each term, the states whose rates have it, with its coefficient there.
    pub columns: Vec<Vec<(usize, BigRational)>>,
}

#[derive(PartialEq)]
enum Identity {
    Written(Expr),
    Sum(Combination),
}

struct Factor {
    identity: Identity,
    expr: Expr,
    is_divisor: bool,
    is_fixed: bool,
}

struct Expansion<'a> {
    factors: Vec<Factor>,
    is_fixed: &'a dyn Fn(Symbol) -> bool,
}

impl Terms {
    /// `is_fixed` names the symbols that never change in a run.
    pub fn of(rates: &[Expr], is_fixed: &dyn Fn(Symbol) -> bool) -> Self {
        let mut expansion = Expansion { factors: Vec::new(), is_fixed };
        let mut columns: IndexMap<Product, Vec<(usize, BigRational)>> = IndexMap::new();
        for (state, rate) in rates.iter().enumerate() {
            for (product, coefficient) in expansion.sum(rate) {
                // A term that cancels stays in the list, since it still has a domain.
                let column = columns.entry(product).or_default();
                column.extend((!coefficient.is_zero()).then_some((state, coefficient)));
            }
        }
        let exprs = columns.keys().map(|product| expansion.expr(product)).collect();
        Self { exprs, columns: columns.into_values().collect() }
    }

    /// Weights w with wᵀA = 0, so that w·x never changes. Each has two states or more.
    pub fn first_integrals(&self, states: usize) -> Vec<Vec<(usize, BigRational)>> {
        if states > MOST_STATES {
            return Vec::new();
        }
        let mut basis: Vec<BTreeMap<usize, BigRational>> =
            (0..states).map(|state| [(state, BigRational::one())].into()).collect();
        for column in &self.columns {
            let rate = |weights: &BTreeMap<usize, BigRational>| -> BigRational {
                column.iter().filter_map(|(state, entry)| Some(weights.get(state)? * entry)).sum()
            };
            let Some(position) = basis.iter().position(|weights| !rate(weights).is_zero()) else { continue };
            let pivot = basis.remove(position);
            for weights in &mut basis {
                let own = rate(weights);
                if !own.is_zero() {
                    let ratio = own / rate(&pivot);
                    if ratio.numer().bits() + ratio.denom().bits() > LARGEST_BITS {
                        return Vec::new();
                    }
                    pivot
                        .iter()
                        .for_each(|(state, entry)| *weights.entry(*state).or_default() -= entry * &ratio);
                    weights.retain(|_, weight| !weight.is_zero());
                }
            }
        }
        basis.into_iter().filter(|weights| weights.len() > 1).map(Vec::from_iter).collect()
    }
}

impl Expansion<'_> {
    fn sum(&mut self, expr: &Expr) -> Combination {
        match expr {
            Expr::Sum(terms) => {
                let mut total = Combination::new();
                for (product, coefficient) in terms.iter().flat_map(|term| self.sum(term)) {
                    *total.entry(product).or_default() += coefficient;
                }
                total
            }
            _ => self.product(expr),
        }
    }

    /// Factors that never change are multiplied out, and so is a single one that does. Doing so
    /// with more would turn a small difference into large terms.
    fn product(&mut self, expr: &Expr) -> Combination {
        let mut parts = Vec::new();
        self.gather(expr, &mut parts);
        let changes =
            |this: &Self, part: &Combination| part.keys().flatten().any(|&at| !this.factors[at].is_fixed);
        let changing = parts.iter().filter(|(part, _)| changes(self, part)).count();
        let mut total = single(Vec::new(), BigRational::one());
        for (mut part, written) in parts {
            let is_large = total.len() > 1 && total.len() * part.len() > LARGEST_EXPANSION;
            if part.len() > 1 && (is_large || (changing > 1 && changes(self, &part))) {
                part = self.as_factor(part, written);
            }
            let mut next = Combination::new();
            for ((left, a), (right, b)) in
                total.iter().flat_map(|left| part.iter().map(move |right| (left, right)))
            {
                let mut product = [&left[..], right].concat();
                product.sort_unstable();
                *next.entry(product).or_default() += a * b;
            }
            total = next;
        }
        total
    }

    fn gather<'e>(&mut self, expr: &'e Expr, parts: &mut Vec<(Combination, &'e Expr)>) {
        let whole = |value: i64| BigRational::from_integer(value.into());
        let part = match expr {
            Expr::Neg(a) => {
                self.gather(a, parts);
                single(Vec::new(), whole(-1))
            }
            Expr::Mul(a, b) => {
                self.gather(a, parts);
                return self.gather(b, parts);
            }
            Expr::Div(a, b) => {
                self.gather(a, parts);
                self.leaf(b, true)
            }
            Expr::Pow(base, exponent) if matches!(**base, Expr::Symbol(_)) => {
                match (2..=LARGEST_POWER).find(|&power| exponent.constant() == Some(whole(power))) {
                    Some(power) => return (0..power).for_each(|_| self.gather(base, parts)),
                    None => self.leaf(expr, false),
                }
            }
            Expr::Sum(_) => self.sum(expr),
            _ => self.leaf(expr, false),
        };
        parts.push((part, expr));
    }

    fn leaf(&mut self, expr: &Expr, is_divisor: bool) -> Combination {
        match expr.constant::<BigRational>() {
            Some(value) if !is_divisor => single(Vec::new(), value),
            Some(value) if !value.is_zero() => single(Vec::new(), value.recip()),
            _ => single(
                vec![self.position(Identity::Written(expr.clone()), expr.clone(), is_divisor)],
                One::one(),
            ),
        }
    }

    /// A sum as one factor, which it shares with its negative.
    fn as_factor(&mut self, mut sum: Combination, written: &Expr) -> Combination {
        let (mut expr, mut sign) = (written.clone(), BigRational::one());
        if sum.values().next().is_some_and(Signed::is_negative) {
            sum.values_mut().for_each(|coefficient| *coefficient = -&*coefficient);
            (expr, sign) = (-expr, -sign);
        }
        single(vec![self.position(Identity::Sum(sum), expr, false)], sign)
    }

    fn position(&mut self, identity: Identity, expr: Expr, is_divisor: bool) -> usize {
        let is_same = |factor: &Factor| factor.is_divisor == is_divisor && factor.identity == identity;
        self.factors.iter().position(is_same).unwrap_or_else(|| {
            let is_fixed = !expr.mentions(|symbol| !(self.is_fixed)(symbol));
            self.factors.push(Factor { identity, expr, is_divisor, is_fixed });
            self.factors.len() - 1
        })
    }

    fn expr(&self, product: &Product) -> Expr {
        let factors = |is_divisor: bool| {
            let all = product.iter().map(|&position| &self.factors[position]);
            all.filter(move |factor| factor.is_divisor == is_divisor).map(|factor| factor.expr.clone())
        };
        let above = factors(false).reduce(|a, b| a * b).unwrap_or_else(|| Expr::integer(1));
        factors(true).fold(above, |a, b| a / b)
    }
}

fn single(product: Product, coefficient: BigRational) -> Combination {
    [(product, coefficient)].into()
}
