//! Exact comparisons of constraints, for what rounding cannot decide: whether a guard lies on the
//! boundary of an invariant, and on which side of it a strict inequality is.

use num_rational::BigRational;
use num_traits::{Signed, Zero};

use crate::model::{Affine, Constraint, Expr, Relation, Scalar, Symbol};

/// `excess ≤ 0`, or `excess < 0`.
#[derive(Clone, Debug, PartialEq)]
pub struct Inequality {
    pub excess: Expr,
    pub is_strict: bool,
}

impl Inequality {
    /// One, or two for an equality.
    pub fn of(constraint: &Constraint) -> impl Iterator<Item = Self> + use<> {
        let excess = constraint.excess();
        let mirrored = (constraint.relation == Relation::Equal).then(|| -excess.clone());
        let is_strict = constraint.relation.is_strict();
        std::iter::once(excess).chain(mirrored).map(move |excess| Self { excess, is_strict })
    }

    /// `None` if it is not affine with rational coefficients.
    pub fn half_space(&self) -> Option<HalfSpace> {
        Some(HalfSpace::new(self.excess.affine()?, self.is_strict))
    }
}

/// An affine inequality, scaled so that its first coefficient is ±1.
#[derive(Clone, Debug, PartialEq)]
pub struct HalfSpace {
    form: Affine<BigRational>,
    pub is_strict: bool,
}

impl HalfSpace {
    fn new(mut form: Affine<BigRational>, is_strict: bool) -> Self {
        form.terms.retain(|(_, factor)| !factor.is_zero());
        if let Some(scale) = form.terms.first().map(|(_, factor)| factor.abs()) {
            form.terms.iter_mut().for_each(|(_, factor)| *factor /= &scale);
            form.constant /= scale;
        }
        Self { form, is_strict }
    }

    pub fn symbols(&self) -> impl Iterator<Item = Symbol> {
        self.form.terms.iter().map(|(symbol, _)| *symbol)
    }

    pub fn offset(&self) -> &BigRational {
        &self.form.constant
    }

    /// All other points.
    pub fn complement(&self) -> Self {
        Self { form: self.form.clone().negated(), is_strict: !self.is_strict }
    }

    /// All points that are not in the interior.
    pub fn beyond(&self) -> Self {
        Self { is_strict: false, ..self.complement() }
    }

    pub fn is_everything(&self) -> bool {
        let offset = self.offset();
        self.form.terms.is_empty() && (offset.is_negative() || (offset.is_zero() && !self.is_strict))
    }

    pub fn implies(&self, other: &Self) -> bool {
        let order = || self.offset().cmp(other.offset());
        self.form.terms == other.form.terms
            && (order().is_gt() || (order().is_eq() && (self.is_strict || !other.is_strict)))
    }

    pub fn follows_from<'a>(&self, facts: impl IntoIterator<Item = &'a Self>) -> bool {
        self.is_everything() || facts.into_iter().any(|fact| fact.implies(self))
    }

    /// Where the flow does not raise the excess, given the rate of each symbol.
    pub fn not_rising(&self, rate_of: impl Fn(Symbol) -> Option<Affine<BigRational>>) -> Option<Self> {
        let parts = self.form.terms.iter();
        let rates =
            parts.map(|(symbol, factor)| rate_of(*symbol)?.times(Affine::from_constant(factor.clone())));
        Some(Self::new(Affine::total(rates)?, false))
    }
}
