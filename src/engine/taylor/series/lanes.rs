//! Bounds that are kept apart for each quarter of a step.

use std::ops::{Add, AddAssign, Div, Mul};

use super::MOST_TERMS;

pub const LANES: usize = 4;

/// Covers the roundings of any sum of products of bounds here: 90 000 along one path.
const MARGIN: f64 = 1.0 + 1e-11;
/// Covers underflow, and keeps products of two bounds normal.
const LEAST: f64 = 1e-120;

/// Its arithmetic is rounded to nearest, so each formula of non-negative terms ends in [`Self::padded`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    pub const ZERO: Self = Self([0.0; LANES]);

    #[inline(always)]
    pub fn all(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn map(self, map: impl Fn(f64) -> f64) -> Self {
        let [a, b, c, d] = self.0;
        Self([map(a), map(b), map(c), map(d)])
    }

    #[inline(always)]
    pub fn zip(self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        let ([a, b, c, d], [e, f, g, h]) = (self.0, other.0);
        Self([combine(a, e), combine(b, f), combine(c, g), combine(d, h)])
    }

    /// NaN becomes ∞.
    #[inline(always)]
    pub fn padded(self) -> Self {
        self.map(pad)
    }

    /// A lower bound on the difference.
    #[inline(always)]
    pub fn less(self, other: Self) -> Self {
        self.zip(other, |a, b| {
            let difference = a - b;
            difference - f64::EPSILON * difference.abs()
        })
    }

    /// Taking the lanes for values at their ends: the larger of the values at both ends. NaN is kept.
    #[inline(always)]
    pub fn larger_end(self, first: f64) -> Self {
        let [a, b, c, _] = self.0;
        self.zip(Self([first, a, b, c]), |end, start| if start > end || start.is_nan() { start } else { end })
    }

    #[inline(always)]
    pub fn last(self) -> f64 {
        self.0[LANES - 1]
    }

    pub fn is_positive(self) -> bool {
        self.0.iter().all(|&value| value > 0.0)
    }
}

#[inline(always)]
fn pad(computed: f64) -> f64 {
    if computed.is_nan() { f64::INFINITY } else { computed * MARGIN + LEAST }
}

macro_rules! lane_by_lane {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, f64::$method)
            }
        }

        impl $operator<f64> for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::all(other))
            }
        }
    )*};
}
lane_by_lane!(Add add, Mul mul, Div div);

impl AddAssign for Lanes {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

/// The times from 0 to the end of a step, in lanes.
pub struct Grid {
    /// Where each lane ends.
    pub ends: Lanes,
    /// At least the width of each lane.
    pub width: f64,
    /// The powers of `ends`, up to rounding.
    pub powers: [Lanes; MOST_TERMS + 1],
    /// How far τᵏ may be from its chord in each lane: k·(k − 1)·τᵏ⁻²·width²/8.
    pub sags: [Lanes; MOST_TERMS],
}

impl Grid {
    pub fn new(end: f64) -> Self {
        let ends = Lanes([0.25, 0.5, 0.75, 1.0]) * end;
        let width = pad(0.25 * end);
        let mut powers = [Lanes::all(1.0); MOST_TERMS + 1];
        let mut sags = [Lanes::ZERO; MOST_TERMS];
        for k in 1..=MOST_TERMS {
            powers[k] = powers[k - 1] * ends;
        }
        for k in 2..MOST_TERMS {
            sags[k] = powers[k - 2] * ((k * (k - 1)) as f64 * width * width / 8.0);
        }
        Self { ends, width, powers, sags }
    }

    pub fn end(&self) -> f64 {
        self.ends.last()
    }

    /// What a sum of powers from the k-th on is at most in each lane, as a share of its value at the end.
    pub fn share_from(k: usize) -> Lanes {
        Lanes([0.25, 0.5, 0.75, 1.0]).map(|ratio| ratio.powi(k as i32)).padded()
    }
}
