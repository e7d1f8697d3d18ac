//! Powers, roots, exponentials and trigonometric functions of intervals.
//!
//! `pxfm` rounds its results to within one unit in the last place; two steps outward cover that
//! also where the exponent changes. A function returns `None` if its argument may leave its domain.

use std::f64::consts::PI;

use super::Interval;
use super::round::{sqrt_down, sqrt_up};

fn outward(lo: f64, hi: f64) -> Interval {
    Interval::new(lo.next_down().next_down(), hi.next_up().next_up())
}

impl Interval {
    /// The constant `PI` is just below π.
    pub fn pi() -> Self {
        Self::new(PI, PI.next_up())
    }

    pub fn sqrt(self) -> Option<Self> {
        (self.lo() >= 0.0).then(|| Self::new(sqrt_down(self.lo()), sqrt_up(self.hi())))
    }

    pub fn exp(self) -> Self {
        if self.is_zero() {
            return Self::ONE;
        }
        let range = outward(pxfm::f_exp(self.lo()), pxfm::f_exp(self.hi()));
        Self::new(range.lo().max(0.0), range.hi())
    }

    pub fn ln(self) -> Option<Self> {
        (self.lo() > 0.0).then(|| outward(pxfm::f_log(self.lo()), pxfm::f_log(self.hi())))
    }

    pub fn sin(self) -> Self {
        if self.is_zero() { self } else { self.wave(pxfm::f_sin, 0.5) }
    }

    pub fn cos(self) -> Self {
        if self.is_zero() { Self::ONE } else { self.wave(pxfm::f_cos, 0.0) }
    }

    pub fn tan(self) -> Option<Self> {
        let has_pole = self.may_meet(0.5, 1.0);
        (!has_pole).then(|| outward(pxfm::f_tan(self.lo()), pxfm::f_tan(self.hi())))
    }

    pub fn powi(self, exponent: i32) -> Option<Self> {
        let n = exponent.unsigned_abs();
        let base = if n.is_multiple_of(2) { self.abs() } else { self };
        // The power is monotone on `base`, so its ends suffice.
        let end = |x: f64| if x.is_finite() { power(x.into(), n) } else { Self::ENTIRE };
        let range = if n == 0 { Self::ONE } else { Self::new(end(base.lo()).lo(), end(base.hi()).hi()) };
        if exponent >= 0 { Some(range) } else { (!self.contains(0.0)).then(|| Self::ONE / range) }
    }

    pub fn pow(self, exponent: Self) -> Option<Self> {
        if let Some(whole) = exponent.as_integer() {
            return self.powi(whole);
        }
        if self.lo() == 0.0 && exponent.lo() > 0.0 {
            let top =
                Self::new(self.hi().clamp(f64::MIN_POSITIVE, f64::MAX), self.hi().max(f64::MIN_POSITIVE));
            return Some(top.pow(exponent)?.hull(Self::ZERO));
        }
        Some((self.ln()? * exponent).exp())
    }

    /// The only member, if that is a whole number.
    pub fn as_integer(self) -> Option<i32> {
        let whole = self.lo() as i32;
        (self.is_point() && f64::from(whole) == self.lo()).then_some(whole)
    }

    /// The range of a sine or cosine whose crests lie at (crest + 2k)·π.
    fn wave(self, function: fn(f64) -> f64, crest: f64) -> Self {
        if !self.is_finite() {
            return Self::UNIT_BALL;
        }
        let (first, last) = (function(self.lo()), function(self.hi()));
        let ends = outward(first.min(last), first.max(last));
        let reaches = |phase: f64| !self.is_point() && self.may_meet(phase, 2.0);
        Self::new(
            if reaches(crest + 1.0) { -1.0 } else { ends.lo().max(-1.0) },
            if reaches(crest) { 1.0 } else { ends.hi().min(1.0) },
        )
    }

    /// Whether the interval may contain (phase + k·period)·π for a whole k.
    fn may_meet(self, phase: f64, period: f64) -> bool {
        let turns = (self / Self::pi() - phase) / period;
        turns.lo().ceil() <= turns.hi()
    }
}

fn power(base: Interval, exponent: u32) -> Interval {
    match exponent {
        0 => Interval::ONE,
        1 => base,
        even if even.is_multiple_of(2) => power(base, even / 2).square(),
        odd => power(base, odd - 1) * base,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_contain_the_standard_library_values() {
        let mut rng = fastrand::Rng::with_seed(2);
        for _ in 0..5000 {
            let lo = rng.f64() * 20.0 - 10.0;
            let x = Interval::new(lo, lo + rng.f64().powi(4) * 8.0);
            let member = x.lo() + rng.f64() * (x.hi() - x.lo()) * 0.999;
            let n = rng.i32(-5..6);
            let cases = [
                (Some(x.exp()), member.exp()),
                (Some(x.sin()), member.sin()),
                (Some(x.cos()), member.cos()),
                (x.tan(), member.tan()),
                (x.ln(), member.ln()),
                (x.sqrt(), member.sqrt()),
                (x.powi(n), member.powf(n.into())),
                (x.pow(1.3.into()), member.powf(1.3)),
            ];
            for (index, (range, value)) in cases.into_iter().enumerate() {
                assert!(range.is_none_or(|range| range.contains(value)), "case {index} of {x:?}");
            }
        }
    }

    #[test]
    fn arguments_outside_the_domain_are_refused() {
        assert_eq!(Interval::UNIT_BALL.sqrt(), None);
        assert_eq!(Interval::new(0.0, 1.0).ln(), None);
        assert_eq!(Interval::new(1.0, 2.0).tan(), None);
        assert_eq!(Interval::UNIT_BALL.powi(-1), None);
        assert!(Interval::new(0.0, 4.0).pow(0.5.into()).unwrap().encloses(Interval::new(0.0, 2.0)));
    }
}
