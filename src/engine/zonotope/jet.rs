//! Coefficients that depend on uncertain constants.

use crate::model::{Function, Number, Scalar};
use crate::numeric::Interval;

/// A function of δ ∈ [−1, 1]ᵖ with f(0) ∈ centre and f(δ) − f(0) ∈ Σ slopeₖ·δₖ. Slopes that are
/// left out are 0.
#[derive(Clone, Debug)]
pub struct Jet {
    pub centre: Interval,
    pub slopes: Vec<Interval>,
}

impl From<Interval> for Jet {
    fn from(centre: Interval) -> Self {
        Self { centre, slopes: Vec::new() }
    }
}

impl Jet {
    /// The constant centre + radius·δ at `position`.
    pub fn parameter(position: usize, centre: f64, radius: f64) -> Self {
        let mut slopes = vec![Interval::ZERO; position + 1];
        slopes[position] = radius.into();
        Self { centre: centre.into(), slopes }
    }

    pub fn range(&self) -> Interval {
        self.slopes.iter().fold(self.centre, |range, slope| range.widen(slope.mag()))
    }

    pub fn scaled(self, factor: Interval) -> Self {
        let centre = self.centre * factor;
        self.chained(centre, factor)
    }

    /// g(f), given g(f(0)) and a range of g′ over the range of f: the mean value theorem.
    fn chained(mut self, centre: Interval, derivative: Interval) -> Self {
        self.slopes.iter_mut().for_each(|slope| *slope *= derivative);
        Self { centre, slopes: self.slopes }
    }
}

impl Scalar for Jet {
    fn number(number: &Number) -> Self {
        number.enclosure().into()
    }

    fn whole(value: i32) -> Self {
        Interval::whole(value).into()
    }

    fn pi() -> Option<Self> {
        Some(Interval::pi().into())
    }

    fn negated(self) -> Self {
        self.scaled(-Interval::ONE)
    }

    fn plus(self, other: Self) -> Self {
        let (mut long, short) =
            if self.slopes.len() < other.slopes.len() { (other, self) } else { (self, other) };
        long.slopes.iter_mut().zip(short.slopes).for_each(|(sum, slope)| *sum += slope);
        Self { centre: long.centre + short.centre, slopes: long.slopes }
    }

    /// f·g − f(0)·g(0) = (f − f(0))·g + f(0)·(g − g(0)).
    fn times(self, other: Self) -> Option<Self> {
        let (own, product, range) = (self.centre, self.centre * other.centre, other.range());
        Some(self.chained(product, range).plus(other.chained(Interval::ZERO, own)))
    }

    /// 1/g − 1/g(0) = −(g − g(0))/(g·g(0)).
    fn over(self, other: Self) -> Option<Self> {
        if other.slopes.is_empty() {
            let (quotient, factor) = (self.centre.over(other.centre)?, Interval::ONE / other.centre);
            return Some(self.chained(quotient, factor));
        }
        let inverse = Interval::ONE.over(other.centre)?;
        let slope = -inverse.over(other.range())?;
        self.times(other.chained(inverse, slope))
    }

    fn power(self, exponent: Self) -> Option<Self> {
        if !exponent.slopes.is_empty() {
            return self.call(Function::Log)?.times(exponent)?.call(Function::Exp);
        }
        let (exponent, centre) = (exponent.centre, self.centre.pow(exponent.centre)?);
        if self.slopes.is_empty() {
            return Some(centre.into());
        }
        let derivative = exponent * self.range().pow(exponent - 1.0)?;
        Some(self.chained(centre, derivative))
    }

    fn call(self, function: Function) -> Option<Self> {
        let (centre, range) = (self.centre.call(function)?, self.range());
        if self.slopes.is_empty() {
            return Some(centre.into());
        }
        let value = range.call(function)?;
        let derivative = match function {
            Function::Sqrt => Interval::point(0.5).over(value)?,
            Function::Exp => value,
            Function::Log => Interval::ONE.over(range)?,
            Function::Sin => range.cos(),
            Function::Cos => -range.sin(),
            Function::Tan => value.square() + 1.0,
        };
        Some(self.chained(centre, derivative))
    }
}
