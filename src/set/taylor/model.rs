//! One quantity as a polynomial in the parameters, and its arithmetic.

use std::ops::{Add, Mul, Neg, Sub};

use super::{Basis, norm};
use crate::numeric::round::{UNIT, add_up, gamma, sub_down};
use crate::numeric::{Interval, vector};
use crate::set::{Row, padded};

/// A quantity that is within `radius` of P(ξ) + Σ sⱼ·ηⱼ. Symbols that are left out are 0.
/// As a limit, it says that the quantity is at most 0.
#[derive(Clone, Debug)]
pub struct Model {
    pub basis: &'static Basis,
    pub coefficients: Vec<f64>,
    pub symbols: Vec<f64>,
    pub radius: f64,
}

impl Model {
    pub fn constant(basis: &'static Basis, value: Interval) -> Self {
        let mut coefficients = vec![0.0; basis.len()];
        coefficients[0] = value.mid();
        Self { basis, coefficients, symbols: Vec::new(), radius: value.rad() }
    }

    /// A quantity in `range`, which depends on one parameter. The degree must be at least 1.
    pub fn spanning(basis: &'static Basis, parameter: usize, range: Interval) -> Self {
        let mut model = Self::constant(basis, range);
        model.coefficients[1 + parameter] = std::mem::take(&mut model.radius);
        model
    }

    pub fn centre(&self) -> f64 {
        self.coefficients[0]
    }

    /// How far the polynomial may be from its centre.
    pub fn deviation(&self) -> f64 {
        norm(&self.coefficients[1..])
    }

    /// How far the quantity may be from the polynomial.
    pub fn error(&self) -> f64 {
        let error = add_up(norm(&self.symbols), self.radius);
        if error.is_nan() { f64::INFINITY } else { error }
    }

    /// The sum of the magnitudes of all coefficients and symbols.
    fn size(&self) -> f64 {
        norm(&self.coefficients) + norm(&self.symbols)
    }

    /// A quick bound, in which squares lie in [0, 1] and other monomials in [−1, 1].
    pub fn range(&self) -> Interval {
        let (mut below, mut above) = (0.0, 0.0);
        for (&coefficient, &is_square) in self.coefficients.iter().zip(self.basis.squares()).skip(1) {
            let one_sided = if is_square { coefficient } else { 0.0 };
            // Doubled: |c| ± c is 2·|c| or 0, exactly. Unlike `max`, this keeps NaN.
            let doubled = coefficient.abs() + if is_square { 0.0 } else { coefficient.abs() };
            below += doubled - one_sided;
            above += doubled + one_sided;
        }
        let error = self.error();
        let reach =
            |sum: f64| if sum == 0.0 { error } else { padded(0.5 * sum + error, self.basis.len() + 2) };
        Interval::new(sub_down(self.centre(), reach(below)), add_up(self.centre(), reach(above)))
    }

    /// The polynomial alone, which encloses nothing.
    pub fn polynomial(&self) -> Self {
        Self { basis: self.basis, coefficients: self.coefficients.clone(), symbols: Vec::new(), radius: 0.0 }
    }

    pub fn without_symbols(&self) -> Self {
        Self { radius: self.error(), ..self.polynomial() }
    }

    /// The polynomial's value in plain floating point.
    pub fn approximate(&self, point: &[f64]) -> f64 {
        vector::dot(&self.coefficients, &self.basis.values(point))
    }

    /// The values at a point of [−1, 1]ᵐ.
    pub fn at(&self, point: &[f64]) -> Interval {
        let rounding = gamma(self.basis.len() + self.basis.top() + 1) * norm(&self.coefficients);
        Interval::around(self.approximate(point), padded(rounding + self.error(), 2))
    }

    /// With each monomial but 1 as a symbol, followed by the error symbols. A square is (1 + symbol)/2.
    pub fn linearised(&self) -> Row {
        let mut row = Row { centre: self.centre(), generators: Vec::new(), radius: 0.0 };
        row.generators.reserve(self.coefficients.len() + self.symbols.len());
        let mut halves = 0.0;
        for (&coefficient, &is_square) in self.coefficients.iter().zip(self.basis.squares()).skip(1) {
            halves += if is_square { 0.5 * coefficient } else { 0.0 };
            row.generators.push(if is_square { 0.5 * coefficient } else { coefficient });
        }
        row.generators.extend_from_slice(&self.symbols);
        row.radius = padded(self.radius + gamma(self.basis.len()) * self.deviation(), 2);
        row.shifted(halves.into())
    }

    pub fn shifted(&self, shift: Interval) -> Self {
        let mut model = self.clone();
        model.shift(shift);
        model
    }

    pub fn shift(&mut self, shift: Interval) {
        let centre = shift + self.centre();
        self.coefficients[0] = centre.mid();
        self.radius = add_up(self.radius, centre.rad());
    }

    pub fn scaled(&self, factor: Interval) -> Self {
        let mut model = Self::constant(self.basis, Interval::ZERO);
        model.add_scaled(factor, self);
        model
    }

    /// Each entry has two roundings, so it errs by at most u·(|factor·other| + |sum|).
    pub fn add_scaled(&mut self, factor: Interval, other: &Self) {
        assert!(std::ptr::eq(self.basis, other.basis), "models of different bases");
        let (mid, width) = (factor.mid(), other.symbols.len());
        if self.symbols.len() < width {
            self.symbols.resize(width, 0.0);
        }
        vector::add_scaled(&mut self.coefficients, mid, &other.coefficients);
        vector::add_scaled(&mut self.symbols[..width], mid, &other.symbols);
        let inherited = self.radius + factor.mag() * other.radius;
        let from_product = (factor.rad() + UNIT * mid.abs()) * other.size();
        self.radius = padded(inherited + from_product + UNIT * self.size(), 8);
    }

    /// A bound on the terms of the product of the polynomials whose degree is too high.
    fn truncation(&self, other: &Self) -> f64 {
        let top = self.basis.top();
        let (mut higher, mut sum) = (0.0, 0.0);
        for degree in 1..=top {
            higher += norm(&other.coefficients[self.basis.grade(top + 1 - degree)]);
            sum += norm(&self.coefficients[self.basis.grade(degree)]) * higher;
        }
        padded(sum, 2 * top + 1)
    }
}

impl Mul for &Model {
    type Output = Model;

    /// With errors e and f, (P + e)·(Q + f) = P·Q + P(0)·f + Q(0)·e + (P − P(0))·f + (Q − Q(0))·e + e·f.
    fn mul(self, other: Self) -> Model {
        assert!(std::ptr::eq(self.basis, other.basis), "models of different bases");
        let mut product = Model::constant(self.basis, Interval::ZERO);
        self.basis.add_product(&self.coefficients, &other.coefficients, &mut product.coefficients);
        product.symbols.resize(self.symbols.len().max(other.symbols.len()), 0.0);
        let mut radius = self.truncation(other) + self.error() * other.error();
        for (a, b) in [(self, other), (other, self)] {
            vector::add_scaled(&mut product.symbols[..b.symbols.len()], a.centre(), &b.symbols);
            radius += a.centre().abs() * b.radius + a.deviation() * b.error();
        }
        let rounding = gamma(self.basis.most_summands() + 2) * (self.size() * other.size());
        product.radius = padded(radius + rounding, 12);
        product
    }
}

impl Add for &Model {
    type Output = Model;

    fn add(self, other: Self) -> Model {
        let mut sum = self.clone();
        sum.add_scaled(Interval::ONE, other);
        sum
    }
}

impl Sub for &Model {
    type Output = Model;

    fn sub(self, other: Self) -> Model {
        let mut difference = self.clone();
        difference.add_scaled(-Interval::ONE, other);
        difference
    }
}

impl Neg for &Model {
    type Output = Model;

    fn neg(self) -> Model {
        let mut model = self.clone();
        model.coefficients.iter_mut().chain(&mut model.symbols).for_each(|entry| *entry = -*entry);
        model
    }
}

/// Gives each radius a new symbol, so that what is derived from the model can share it.
pub fn name_radii(models: &mut [Model]) {
    let taken = models.iter().map(|model| model.symbols.len()).max().unwrap_or(0);
    for (symbol, model) in (taken..).zip(models.iter_mut().filter(|model| model.radius != 0.0)) {
        model.symbols.resize(symbol, 0.0);
        model.symbols.push(std::mem::take(&mut model.radius));
    }
}
