//! The arithmetics in which an expression can be evaluated: floats, intervals and rationals.

use num_rational::BigRational;
use num_traits::{ToPrimitive, Zero};

use super::{Function, Number};
use crate::numeric::Interval;

/// An exact power beyond this size is given up, so that `9^9^9` cannot stall the program.
const LARGEST_EXACT_BITS: u64 = 1 << 16;

/// An arithmetic in which expressions can be evaluated. `None` means that it has no such value.
pub trait Scalar: Sized {
    fn number(number: &Number) -> Self;
    fn whole(value: i32) -> Self;
    fn pi() -> Option<Self>;
    fn negated(self) -> Self;
    fn plus(self, other: Self) -> Self;
    fn times(self, other: Self) -> Option<Self>;
    fn over(self, other: Self) -> Option<Self>;
    fn power(self, exponent: Self) -> Option<Self>;
    fn call(self, function: Function) -> Option<Self>;

    fn total(terms: impl Iterator<Item = Option<Self>>) -> Option<Self> {
        let mut terms = terms;
        let first = terms.next().unwrap_or_else(|| Some(Self::whole(0)))?;
        terms.try_fold(first, |sum, term| Some(sum.plus(term?)))
    }
}

impl Scalar for f64 {
    fn number(number: &Number) -> Self {
        number.nearest()
    }

    fn whole(value: i32) -> Self {
        value.into()
    }

    fn pi() -> Option<Self> {
        Some(std::f64::consts::PI)
    }

    fn negated(self) -> Self {
        -self
    }

    fn plus(self, other: Self) -> Self {
        self + other
    }

    fn times(self, other: Self) -> Option<Self> {
        Some(self * other)
    }

    fn over(self, other: Self) -> Option<Self> {
        (other != 0.0).then(|| self / other)
    }

    fn power(self, exponent: Self) -> Option<Self> {
        Some(self.powf(exponent)).filter(|value| !value.is_nan())
    }

    fn call(self, function: Function) -> Option<Self> {
        let value = match function {
            Function::Sqrt => self.sqrt(),
            Function::Exp => self.exp(),
            Function::Log => self.ln(),
            Function::Sin => self.sin(),
            Function::Cos => self.cos(),
            Function::Tan => self.tan(),
        };
        (!value.is_nan()).then_some(value)
    }
}

impl Scalar for Interval {
    fn number(number: &Number) -> Self {
        number.enclosure()
    }

    fn whole(value: i32) -> Self {
        Self::point(value.into())
    }

    fn pi() -> Option<Self> {
        Some(Interval::pi())
    }

    fn negated(self) -> Self {
        -self
    }

    fn plus(self, other: Self) -> Self {
        self + other
    }

    fn times(self, other: Self) -> Option<Self> {
        Some(self * other)
    }

    fn over(self, other: Self) -> Option<Self> {
        (!other.contains(0.0)).then(|| self / other)
    }

    fn power(self, exponent: Self) -> Option<Self> {
        self.pow(exponent)
    }

    fn call(self, function: Function) -> Option<Self> {
        match function {
            Function::Sqrt => self.sqrt(),
            Function::Exp => Some(self.exp()),
            Function::Log => self.ln(),
            Function::Sin => Some(self.sin()),
            Function::Cos => Some(self.cos()),
            Function::Tan => self.tan(),
        }
    }
}

impl Scalar for BigRational {
    fn number(number: &Number) -> Self {
        number.exact()
    }

    fn whole(value: i32) -> Self {
        Self::from_integer(value.into())
    }

    fn pi() -> Option<Self> {
        None
    }

    fn negated(self) -> Self {
        -self
    }

    fn plus(self, other: Self) -> Self {
        self + other
    }

    fn times(self, other: Self) -> Option<Self> {
        Some(self * other)
    }

    fn over(self, other: Self) -> Option<Self> {
        (!other.is_zero()).then(|| self / other)
    }

    fn power(self, exponent: Self) -> Option<Self> {
        let whole = exponent.is_integer().then(|| exponent.to_i32())??;
        let bits = (self.numer().bits() + self.denom().bits()) * u64::from(whole.unsigned_abs());
        (bits <= LARGEST_EXACT_BITS && (whole >= 0 || !self.is_zero())).then(|| self.pow(whole))
    }

    fn call(self, _: Function) -> Option<Self> {
        None
    }
}
