//! The two arithmetics of the engine: exact fractions, and intervals about unknown numbers.

use std::fmt::Debug;

use num_rational::BigRational;

use super::exact::Exact;
use super::rounded::Rounded;
use super::{Form, Rational, Solver};
use crate::model::{Affine, Expr};
use crate::numeric::Interval;
use crate::numeric::round::gamma;
use crate::set::padded;

/// From this many products on, a sum is not worth its interval arithmetic.
const LONG_SUM: usize = 200;

pub trait Coefficient: Clone + Debug + PartialEq {
    const IS_EXACT: bool;
    const ZERO: Self;
    const ONE: Self;
    type Solver: Solver<Self>;

    /// `None` if the value is not finite.
    fn of(value: f64) -> Option<Self>;
    fn affine(expr: &Expr) -> Option<Affine<Self>>;
    /// `None` if the arithmetic has no room for unknown numbers.
    fn adopt(form: Form<Interval>) -> Option<Form<Self>>;
    fn enclosure(&self) -> Interval;
    /// A float nearby, without any guarantee.
    fn estimate(&self) -> f64;
    /// A known number that is at least this one.
    fn upper(&self) -> Option<Self>;
    /// A short known number near `self / divisor`, or that quotient itself.
    fn share_of(&self, divisor: &Self) -> Self;
    /// True only if `self ≤ other`.
    fn is_at_most(&self, other: &Self) -> bool;
    fn plus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;
    fn negated(&self) -> Self;

    fn is_zero(&self) -> bool {
        *self == Self::ZERO
    }

    /// Adds a multiple of each form to dense factors and a constant.
    fn add_all(factors: &mut [Self], constant: &mut Self, parts: &[(Self, &Form<Self>)]) {
        parts.iter().for_each(|(multiple, form)| form.add_to(factors, constant, multiple));
    }
}

impl Coefficient for Interval {
    const IS_EXACT: bool = false;
    const ZERO: Self = Self::ZERO;
    const ONE: Self = Self::ONE;
    type Solver = Rounded;

    fn of(value: f64) -> Option<Self> {
        value.is_finite().then(|| value.into())
    }

    fn affine(expr: &Expr) -> Option<Affine<Self>> {
        expr.affine()
    }

    fn adopt(form: Form<Interval>) -> Option<Form<Self>> {
        Some(form)
    }

    fn enclosure(&self) -> Interval {
        *self
    }

    fn estimate(&self) -> f64 {
        self.mid()
    }

    fn upper(&self) -> Option<Self> {
        Self::of(self.hi())
    }

    /// Single precision makes equal what differs only by rounding, as the factors of two clocks may.
    fn share_of(&self, divisor: &Self) -> Self {
        Self::of(f64::from((self.mid() / divisor.mid()) as f32)).unwrap_or_default()
    }

    fn is_at_most(&self, other: &Self) -> bool {
        self.hi() <= other.lo()
    }

    fn plus(&self, other: &Self) -> Self {
        *self + *other
    }

    fn times(&self, other: &Self) -> Self {
        *self * *other
    }

    fn negated(&self) -> Self {
        -*self
    }

    /// Long sums are made in floats, where |Σ aᵢbᵢ − fl(Σ aᵢbᵢ)| ≤ γₙ·Σ |aᵢbᵢ|. Factors of ±1 stay exact.
    fn add_all(factors: &mut [Self], constant: &mut Self, parts: &[(Self, &Form<Self>)]) {
        if parts.iter().map(|(_, form)| form.terms.len()).sum::<usize>() < LONG_SUM {
            return parts.iter().for_each(|(multiple, form)| form.add_to(factors, constant, multiple));
        }
        let mut sums = vec![(0.0, None); factors.len()];
        for &(multiple, form) in parts {
            for &(column, entry) in &form.terms {
                if multiple.is_point() && entry.is_point() && entry.lo().abs() != 1.0 {
                    let ((sum, size), product) = (&mut sums[column], multiple.lo() * entry.lo());
                    (*sum, *size) = (*sum + product, Some(size.unwrap_or(0.0) + product.abs()));
                } else {
                    factors[column] += multiple * entry;
                }
            }
            *constant += multiple * form.constant;
        }
        for (factor, (sum, size)) in factors.iter_mut().zip(sums) {
            if let Some(size) = size {
                *factor += Self::around(sum, padded(gamma(parts.len() + 1) * size, parts.len() + 1));
            }
        }
    }
}

impl Coefficient for Rational {
    const IS_EXACT: bool = true;
    const ZERO: Self = Self::ZERO;
    const ONE: Self = Self::Small(1, 1);
    type Solver = Exact;

    fn of(value: f64) -> Option<Self> {
        match value as i32 {
            whole if f64::from(whole) == value => Some(Self::Small(whole.into(), 1)),
            _ => BigRational::from_float(value).map(Self::from),
        }
    }

    fn affine(expr: &Expr) -> Option<Affine<Self>> {
        let Affine { terms, constant } = expr.affine::<BigRational>()?;
        let terms = terms.into_iter().map(|(symbol, factor)| (symbol, factor.into())).collect();
        Some(Affine { terms, constant: constant.into() })
    }

    fn adopt(_: Form<Interval>) -> Option<Form<Self>> {
        None
    }

    fn enclosure(&self) -> Interval {
        self.range()
    }

    fn estimate(&self) -> f64 {
        self.nearest()
    }

    fn upper(&self) -> Option<Self> {
        Some(self.clone())
    }

    fn share_of(&self, divisor: &Self) -> Self {
        self.quotient(divisor)
    }

    fn is_at_most(&self, other: &Self) -> bool {
        self <= other
    }

    fn plus(&self, other: &Self) -> Self {
        self.sum(other)
    }

    fn times(&self, other: &Self) -> Self {
        self.product(other)
    }

    fn negated(&self) -> Self {
        self.opposite()
    }
}
