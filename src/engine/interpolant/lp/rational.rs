//! Exact fractions that stay in machine words for as long as they fit.

use std::cmp::Ordering;
use std::rc::Rc;

use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

use crate::numeric::Interval;

/// Sums of two products of such numbers fit in an `i128`.
const SMALL: i128 = 1 << 62;

/// In lowest terms with a positive denominator, and `Big` only if it does not fit `Small`.
#[derive(Clone, Debug, PartialEq)]
pub enum Rational {
    Small(i64, i64),
    Big(Rc<BigRational>),
}

impl From<BigRational> for Rational {
    fn from(value: BigRational) -> Self {
        match (value.numer().to_i128(), value.denom().to_i128()) {
            (Some(top), Some(bottom)) if fits(top) && fits(bottom) => Self::Small(top as i64, bottom as i64),
            _ => Self::Big(Rc::new(value)),
        }
    }
}

impl Rational {
    pub const ZERO: Self = Self::Small(0, 1);

    /// For a positive denominator.
    fn reduced(top: i128, bottom: i128) -> Self {
        if !(fits(top) && fits(bottom)) {
            return BigRational::new(top.into(), bottom.into()).into();
        }
        let (top, bottom) = (top as i64, bottom as i64);
        if bottom == 1 {
            return Self::Small(top, 1);
        }
        let (mut divisor, mut rest) = (top.abs(), bottom);
        while rest > 1 {
            (divisor, rest) = (rest, divisor % rest);
        }
        if rest == 1 { Self::Small(top, bottom) } else { Self::Small(top / divisor, bottom / divisor) }
    }

    fn big(&self) -> BigRational {
        match self {
            Self::Small(top, bottom) => BigRational::new_raw((*top).into(), (*bottom).into()),
            Self::Big(value) => (**value).clone(),
        }
    }

    #[inline]
    fn words(&self, other: &Self) -> Option<[i128; 4]> {
        match (self, other) {
            (Self::Small(a, b), Self::Small(c, d)) => {
                Some([(*a).into(), (*b).into(), (*c).into(), (*d).into()])
            }
            _ => None,
        }
    }

    pub fn sum(&self, other: &Self) -> Self {
        match self.words(other) {
            Some([a, b, c, d]) if b == d => Self::reduced(a + c, b),
            Some([a, b, c, d]) => Self::reduced(a * d + c * b, b * d),
            None => (self.big() + other.big()).into(),
        }
    }

    pub fn product(&self, other: &Self) -> Self {
        match self.words(other) {
            Some([a, b, c, d]) => Self::reduced(a * c, b * d),
            None => (self.big() * other.big()).into(),
        }
    }

    /// For a divisor that is not 0.
    pub fn quotient(&self, other: &Self) -> Self {
        match self.words(other) {
            Some([a, b, c, d]) => Self::reduced(a * d * c.signum(), b * c.abs()),
            None => (self.big() / other.big()).into(),
        }
    }

    pub fn opposite(&self) -> Self {
        match self {
            Self::Small(top, bottom) => Self::Small(-top, *bottom),
            Self::Big(value) => Self::Big(Rc::new(-&**value)),
        }
    }

    pub fn signum(&self) -> i8 {
        match self {
            Self::Small(top, _) => top.signum() as i8,
            Self::Big(value) if value.is_negative() => -1,
            Self::Big(_) => 1,
        }
    }

    pub fn nearest(&self) -> f64 {
        match self {
            Self::Small(top, bottom) => *top as f64 / *bottom as f64,
            Self::Big(value) => value.to_f64().unwrap_or(f64::NAN),
        }
    }

    pub fn range(&self) -> Interval {
        match self {
            Self::Small(top, bottom) if top.abs().max(*bottom) <= 1 << 53 => {
                Interval::point(*top as f64) / *bottom as f64
            }
            // The conversion of a big fraction rounds to nearest.
            _ => match self.big().to_f64() {
                Some(near) if BigRational::from_float(near) == Some(self.big()) => near.into(),
                Some(near) => Interval::new(near.next_down(), near.next_up()),
                None => Interval::ENTIRE,
            },
        }
    }
}

fn fits(value: i128) -> bool {
    -SMALL < value && value < SMALL
}

impl PartialOrd for Rational {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(match self.words(other) {
            Some([a, b, c, d]) => (a * d).cmp(&(c * b)),
            None => self.big().cmp(&other.big()),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arithmetic_agrees_with_big_fractions_across_the_size_of_a_word() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..3000 {
            let mut word = || rng.i64(..) >> rng.u32(0..64);
            let [a, b] = [(); 2].map(|()| BigRational::new(word().into(), (word() | 1).into()));
            let (x, y) = (Rational::from(a.clone()), Rational::from(b.clone()));
            assert_eq!(x.sum(&y), (&a + &b).into());
            assert_eq!(x.product(&y.opposite()), (-&a * &b).into());
            assert_eq!(x.partial_cmp(&y), a.partial_cmp(&b));
            assert!(y.signum() == 0 || x.quotient(&y) == (&a / &b).into());
            let ends = [x.range().lo(), x.range().hi()].map(|end| BigRational::from_float(end).unwrap());
            assert!(ends[0] <= a && a <= ends[1]);
        }
    }
}
