//! Changes of a model's parameters and degree.

use super::{Basis, Model, norm};
use crate::numeric::round::gamma;
use crate::numeric::{Interval, vector};
use crate::set::padded;

impl Model {
    /// The model on a part of one parameter's range, which becomes the new [−1, 1].
    pub fn restricted(&self, parameter: usize, part: Interval) -> Self {
        let mut model = self.clone();
        model.restrict(parameter, part);
        model
    }

    /// Puts c + r·ξ for ξ. A coefficient takes at most 3 roundings a degree, and since |c| + r ≤ 1 up to
    /// rounding, the magnitudes of all terms sum to no more than before.
    pub fn restrict(&mut self, parameter: usize, part: Interval) {
        debug_assert!(Interval::UNIT_BALL.encloses(part));
        let (basis, centre, scale) = (self.basis, part.mid(), part.rad());
        let Some(below_top) = basis.top().checked_sub(1) else { return };
        let rounding = gamma(3 * basis.top() + 3) * norm(&self.coefficients);
        let (mut chain, mut powers) = (Vec::new(), Vec::new());
        for first in (0..basis.grade(below_top).end).filter(|&first| basis.exponents(first)[parameter] == 0) {
            chain.clear();
            chain.extend(std::iter::successors(Some(first), |&lower| basis.raised(lower, parameter)));
            powers.clear();
            powers.extend(chain.iter().map(|&monomial| self.coefficients[monomial]));
            let length =
                powers.iter().rposition(|&coefficient| coefficient != 0.0).map_or(0, |last| last + 1);
            let mut factor = 1.0;
            for settled in 0..length {
                if factor != 0.0 {
                    for k in (settled..length - 1).rev() {
                        powers[k] += centre * powers[k + 1];
                    }
                }
                self.coefficients[chain[settled]] = powers[settled] * factor;
                factor *= scale;
            }
        }
        self.radius = padded(self.radius + rounding, 2);
    }

    /// Parameters keep their positions. Terms that the other basis lacks go into the radius.
    pub fn in_basis(&self, basis: &'static Basis) -> Self {
        let mut model = Self { symbols: self.symbols.clone(), ..Self::constant(basis, Interval::ZERO) };
        let mut lost = 0.0;
        for (&coefficient, position) in self.coefficients.iter().zip(self.basis.positions_in(basis)) {
            match position {
                Some(position) => model.coefficients[position] = coefficient,
                None => lost += coefficient.abs(),
            }
        }
        model.radius =
            if lost == 0.0 { self.radius } else { padded(self.radius + lost, self.basis.len() + 1) };
        model
    }
}

/// Expands `width` polynomials about `origin`. They are stored order by order, lowest first, and only
/// the first `wanted` orders are finished. A coefficient takes two roundings for each order.
pub fn shift_polynomials(coefficients: &mut [f64], width: usize, origin: f64, wanted: usize) {
    let orders = coefficients.len() / width;
    for settled in 0..wanted.min(orders) {
        for k in (settled..orders - 1).rev() {
            let (lower, higher) = coefficients[k * width..].split_at_mut(width);
            vector::add_scaled(lower, origin, higher);
        }
    }
}
