//! Expressions in the form c + Σ aᵢ·sᵢ.

use super::{Expr, Function, Number, Scalar, Symbol};
use crate::numeric::Interval;

/// An affine function whose coefficients are intervals, or with `BigRational` exact.
#[derive(Clone, Debug, PartialEq)]
pub struct Affine<T = Interval> {
    /// Sorted by symbol, each symbol once. A coefficient may be zero.
    pub terms: Vec<(Symbol, T)>,
    pub constant: T,
}

impl Expr {
    /// The affine form, or `None` if the expression is nonlinear or undefined.
    pub fn affine<T: Scalar + Clone>(&self) -> Option<Affine<T>> {
        let (zero, one) = (T::whole(0), T::whole(1));
        self.evaluate(&|symbol| Some(Affine { terms: vec![(symbol, one.clone())], constant: zero.clone() }))
    }
}

impl<T: Scalar + Clone> Affine<T> {
    pub fn from_constant(constant: T) -> Self {
        Self { terms: Vec::new(), constant }
    }

    /// Sorts the terms and adds up those of one symbol.
    pub fn from_terms(mut terms: Vec<(Symbol, T)>, constant: T) -> Self {
        terms.sort_by_key(|(symbol, _)| *symbol);
        terms.dedup_by(|later, kept| {
            let same = later.0 == kept.0;
            if same {
                kept.1 = kept.1.clone().plus(later.1.clone());
            }
            same
        });
        Self { terms, constant }
    }

    pub fn coefficient(&self, symbol: Symbol) -> Option<&T> {
        let position = self.terms.binary_search_by_key(&symbol, |(symbol, _)| *symbol).ok()?;
        Some(&self.terms[position].1)
    }

    fn into_constant(self) -> Option<T> {
        self.terms.is_empty().then_some(self.constant)
    }

    fn try_map(mut self, map: impl Fn(T) -> Option<T>) -> Option<Self> {
        for (_, coefficient) in &mut self.terms {
            *coefficient = map(coefficient.clone())?;
        }
        Some(Self { terms: self.terms, constant: map(self.constant)? })
    }
}

impl<T: Scalar + Clone> Scalar for Affine<T> {
    fn number(number: &Number) -> Self {
        Self::from_constant(T::number(number))
    }

    fn whole(value: i32) -> Self {
        Self::from_constant(T::whole(value))
    }

    fn pi() -> Option<Self> {
        T::pi().map(Self::from_constant)
    }

    fn negated(self) -> Self {
        let terms = self.terms.into_iter().map(|(symbol, value)| (symbol, value.negated())).collect();
        Self { terms, constant: self.constant.negated() }
    }

    fn plus(mut self, other: Self) -> Self {
        self.terms.extend(other.terms);
        Self::from_terms(self.terms, self.constant.plus(other.constant))
    }

    fn times(self, other: Self) -> Option<Self> {
        let (factor, form) = if self.terms.is_empty() { (self, other) } else { (other, self) };
        let factor = factor.into_constant()?;
        form.try_map(|value| value.times(factor.clone()))
    }

    fn over(self, other: Self) -> Option<Self> {
        let divisor = other.into_constant()?;
        self.try_map(|value| value.over(divisor.clone()))
    }

    fn power(self, exponent: Self) -> Option<Self> {
        self.into_constant()?.power(exponent.into_constant()?).map(Self::from_constant)
    }

    fn call(self, function: Function) -> Option<Self> {
        self.into_constant()?.call(function).map(Self::from_constant)
    }

    /// Sorts once, where repeated `plus` would sort for every term.
    fn total(parts: impl Iterator<Item = Option<Self>>) -> Option<Self> {
        let (mut terms, mut constant) = (Vec::new(), T::whole(0));
        for part in parts {
            let part = part?;
            terms.extend(part.terms);
            constant = constant.plus(part.constant);
        }
        Some(Self::from_terms(terms, constant))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn collects_terms_and_refuses_products_of_variables() {
        let [x, y] = [0, 1].map(Expr::var);
        let expr =
            (y.clone() - Expr::integer(3) * (x.clone() - y.clone()) + Expr::integer(1)) / Expr::integer(2);
        let terms = vec![(Symbol::Var(0), Interval::point(-1.5)), (Symbol::Var(1), Interval::point(2.0))];
        assert_eq!(expr.affine(), Some(Affine { terms, constant: Interval::point(0.5) }));
        assert_eq!((x * y).affine::<Interval>(), None);
    }
}
