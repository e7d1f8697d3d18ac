//! One quantity as a function of the symbols.

use std::ops::Neg;

use super::{magnitude_sum, padded};
use crate::numeric::round::{UNIT, add_up};
use crate::numeric::{Interval, vector};

/// A quantity that is within `radius` of centre + Σ gⱼ·ξⱼ. Generators that are left out are 0.
/// As a limit, it says that the quantity is at most 0.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Row {
    pub centre: f64,
    pub generators: Vec<f64>,
    pub radius: f64,
}

impl Row {
    /// A quantity in `range`, which depends on one symbol.
    pub fn spanning(range: Interval, symbol: usize) -> Self {
        let mut generators = vec![0.0; symbol + 1];
        generators[symbol] = range.rad();
        Self { centre: range.mid(), generators, radius: 0.0 }
    }

    /// An upper bound on Σ |gⱼ|.
    pub fn spread(&self) -> f64 {
        magnitude_sum(&self.generators)
    }

    pub fn range(&self) -> Interval {
        Interval::around(self.centre, add_up(self.spread(), self.radius))
    }

    pub fn shifted(mut self, shift: Interval) -> Self {
        if shift.is_zero() && self.centre.is_finite() {
            return self;
        }
        let centre = shift + self.centre;
        self.centre = centre.mid();
        self.radius = add_up(self.radius, centre.rad());
        self
    }

    /// Each entry has two roundings, so it errs by at most u·(|factor·other| + |sum|).
    pub fn add_scaled(&mut self, factor: Interval, other: &Self) {
        let (mid, width) = (factor.mid(), other.generators.len());
        if self.generators.len() < width {
            self.generators.resize(width, 0.0);
        }
        vector::add_scaled(&mut self.generators[..width], mid, &other.generators);
        self.centre += mid * other.centre;
        let inherited = self.radius + factor.mag() * other.radius;
        let from_product = (factor.rad() + UNIT * mid.abs()) * (other.centre.abs() + other.spread());
        self.radius = padded(inherited + from_product + UNIT * (self.centre.abs() + self.spread()), 8);
    }

    /// Forgets the dependence on all but the first `count` symbols.
    pub fn truncated(mut self, count: usize) -> Self {
        if count < self.generators.len() {
            self.radius = add_up(self.radius, magnitude_sum(&self.generators[count..]));
            self.generators.truncate(count);
        }
        self
    }

    /// Whether, as a limit, it excludes enough of the cube to be worth keeping.
    pub fn cuts(&self) -> bool {
        let spread = self.spread();
        self.centre + spread > 1e-7 * spread + 2.0 * self.radius
    }
}

impl Neg for &Row {
    type Output = Row;

    fn neg(self) -> Row {
        let generators = self.generators.iter().map(|entry| -entry).collect();
        Row { centre: -self.centre, generators, radius: self.radius }
    }
}
