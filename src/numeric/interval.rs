//! Closed intervals of real numbers with outward rounding.

use std::fmt;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

use super::round::{add_down, add_up, div_down, div_up, mul_down, mul_up, sub_down, sub_up};

/// A non-empty set `[lo, hi]` of real numbers. An end may be infinite, but is never NaN: whatever
/// would give NaN gives an infinite end, so no comparison can succeed by accident.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Interval {
    lo: f64,
    hi: f64,
}

impl Interval {
    pub const ZERO: Self = Self { lo: 0.0, hi: 0.0 };
    pub const ONE: Self = Self { lo: 1.0, hi: 1.0 };
    pub const UNIT_BALL: Self = Self { lo: -1.0, hi: 1.0 };
    pub const ENTIRE: Self = Self { lo: f64::NEG_INFINITY, hi: f64::INFINITY };

    /// Ends that are out of order give the whole line.
    #[inline]
    pub fn new(lo: f64, hi: f64) -> Self {
        // An overflowed or NaN end says nothing about the value.
        let lo = if lo < f64::INFINITY { lo } else { f64::NEG_INFINITY };
        let hi = if hi > f64::NEG_INFINITY { hi } else { f64::INFINITY };
        if lo <= hi { Self { lo, hi } } else { Self::ENTIRE }
    }

    #[inline]
    pub fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    #[inline]
    pub fn symmetric(radius: f64) -> Self {
        Self::new(-radius, radius)
    }

    #[inline]
    pub fn around(centre: f64, radius: f64) -> Self {
        Self::new(sub_down(centre, radius), add_up(centre, radius))
    }

    #[inline]
    pub fn lo(self) -> f64 {
        self.lo
    }

    #[inline]
    pub fn hi(self) -> f64 {
        self.hi
    }

    /// A finite member, near the middle if there is one.
    #[inline]
    pub fn mid(self) -> f64 {
        let middle = 0.5 * self.lo + 0.5 * self.hi;
        if middle.is_finite() { middle } else { 0.0 }.max(self.lo).min(self.hi)
    }

    /// A radius about [`Self::mid`] that covers the interval.
    #[inline]
    pub fn rad(self) -> f64 {
        let middle = self.mid();
        sub_up(self.hi, middle).max(sub_up(middle, self.lo))
    }

    #[inline]
    pub fn width(self) -> f64 {
        sub_up(self.hi, self.lo)
    }

    /// The largest absolute value.
    #[inline]
    pub fn mag(self) -> f64 {
        self.lo.abs().max(self.hi.abs())
    }

    /// The least absolute value.
    #[inline]
    pub fn mig(self) -> f64 {
        self.lo.max(-self.hi).max(0.0)
    }

    #[inline]
    pub fn is_zero(self) -> bool {
        self.lo == 0.0 && self.hi == 0.0
    }

    #[inline]
    pub fn is_point(self) -> bool {
        self.lo == self.hi
    }

    #[inline]
    pub fn is_finite(self) -> bool {
        self.lo.is_finite() && self.hi.is_finite()
    }

    #[inline]
    pub fn contains(self, value: f64) -> bool {
        self.lo <= value && value <= self.hi
    }

    #[inline]
    pub fn encloses(self, other: Self) -> bool {
        self.lo <= other.lo && other.hi <= self.hi
    }

    #[inline]
    pub fn hull(self, other: Self) -> Self {
        Self { lo: self.lo.min(other.lo), hi: self.hi.max(other.hi) }
    }

    #[inline]
    pub fn intersect(self, other: Self) -> Option<Self> {
        let (lo, hi) = (self.lo.max(other.lo), self.hi.min(other.hi));
        (lo <= hi).then_some(Self { lo, hi })
    }

    #[inline]
    pub fn widen(self, radius: f64) -> Self {
        Self::new(sub_down(self.lo, radius), add_up(self.hi, radius))
    }

    #[inline]
    pub fn abs(self) -> Self {
        Self { lo: self.mig(), hi: self.mag() }
    }

    #[inline]
    pub fn square(self) -> Self {
        Self::new(mul_down(self.mig(), self.mig()), mul_up(self.mag(), self.mag()))
    }
}

impl From<f64> for Interval {
    #[inline]
    fn from(value: f64) -> Self {
        Self::point(value)
    }
}

impl fmt::Debug for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "[{:?}, {:?}]", self.lo, self.hi)
    }
}

impl Neg for Interval {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self { lo: -self.hi, hi: -self.lo }
    }
}

impl Add for Interval {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self { lo: add_down(self.lo, other.lo), hi: add_up(self.hi, other.hi) }
    }
}

impl Sub for Interval {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self { lo: sub_down(self.lo, other.hi), hi: sub_up(self.hi, other.lo) }
    }
}

impl Mul for Interval {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        let (a, b) = if self.hi <= 0.0 { (-self, -other) } else { (self, other) };
        if a.lo >= 0.0 {
            Self {
                lo: mul_down(if b.lo >= 0.0 { a.lo } else { a.hi }, b.lo),
                hi: mul_up(if b.hi >= 0.0 { a.hi } else { a.lo }, b.hi),
            }
        } else {
            Self {
                lo: mul_down(a.lo, b.hi).min(mul_down(a.hi, b.lo)),
                hi: mul_up(a.lo, b.lo).max(mul_up(a.hi, b.hi)),
            }
        }
    }
}

/// A divisor that contains 0 gives the whole line.
impl Div for Interval {
    type Output = Self;

    #[inline]
    fn div(self, other: Self) -> Self {
        if other.contains(0.0) {
            return Self::ENTIRE;
        }
        let (a, b) = if other.hi < 0.0 { (-self, -other) } else { (self, other) };
        Self::new(
            div_down(a.lo, if a.lo >= 0.0 { b.hi } else { b.lo }),
            div_up(a.hi, if a.hi >= 0.0 { b.lo } else { b.hi }),
        )
    }
}

macro_rules! with_float_operand {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator<f64> for Interval {
            type Output = Self;

            #[inline]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::point(other))
            }
        }
    )*};
}
with_float_operand!(Add add, Sub sub, Mul mul, Div div);

macro_rules! in_place {
    ($($operator:ident $method:ident $plain:ident),*) => {$(
        impl<T: Into<Interval>> $operator<T> for Interval {
            #[inline]
            fn $method(&mut self, other: T) {
                *self = self.$plain(other.into());
            }
        }
    )*};
}
in_place!(AddAssign add_assign add, SubAssign sub_assign sub, MulAssign mul_assign mul);

impl Sum for Interval {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}

#[cfg(test)]
mod tests {
    use num_rational::BigRational;

    use super::*;

    fn exact(value: f64) -> BigRational {
        BigRational::from_float(value).unwrap()
    }

    fn holds(interval: Interval, value: &BigRational) -> bool {
        (interval.lo == f64::NEG_INFINITY || exact(interval.lo) <= *value)
            && (interval.hi == f64::INFINITY || *value <= exact(interval.hi))
    }

    fn random_end(rng: &mut fastrand::Rng) -> f64 {
        let size = match rng.u8(0..8) {
            0 => f64::from_bits(rng.u64(..f64::INFINITY.to_bits())),
            1 => [0.0, 5e-324, 1e-300, 1e-160, 1e160, f64::MAX][rng.usize(0..6)],
            2 => f64::from(rng.u8(..)),
            _ => rng.f64() * 10.0,
        };
        if rng.bool() { size } else { -size }
    }

    #[test]
    fn operations_contain_the_exact_results() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..1500 {
            let [a, b] =
                [(); 2].map(|()| Interval::point(random_end(&mut rng)).hull(random_end(&mut rng).into()));
            for (x, y) in [(a.lo, b.lo), (a.lo, b.hi), (a.hi, b.lo), (a.hi, b.hi)] {
                let (x, y) = (exact(x), exact(y));
                assert!(holds(a + b, &(&x + &y)), "{a:?} + {b:?}");
                assert!(holds(a - b, &(&x - &y)), "{a:?} - {b:?}");
                assert!(holds(a * b, &(&x * &y)), "{a:?} * {b:?}");
                assert!(holds(a.square(), &(&x * &x)), "{a:?} squared");
                assert!(holds(Interval::around(a.mid(), a.rad()), &x), "{a:?} as a ball");
                assert!(y == exact(0.0) || holds(a / b, &(&x / &y)), "{a:?} / {b:?}");
            }
        }
    }

    #[test]
    fn exact_results_stay_points() {
        let three = Interval::point(3.0);
        assert_eq!((three * 0.5 + 1.0 - 0.25) / 0.75, three);
    }

    #[test]
    fn nan_and_overflow_lose_all_information() {
        assert_eq!(Interval::point(f64::NAN), Interval::ENTIRE);
        assert_eq!(Interval::point(f64::INFINITY), Interval::ENTIRE);
        assert_eq!(Interval::around(1.0, f64::NAN), Interval::ENTIRE);
        assert_eq!(Interval::ENTIRE - Interval::ENTIRE, Interval::ENTIRE);
        assert_eq!(Interval::ENTIRE * Interval::ZERO, Interval::ZERO);
    }
}
