//! Affine functions of the coordinates of a state.

use std::ops::Neg;

use crate::numeric::Interval;

/// c + Σ aᵢ·xᵢ, for some members of the intervals. As a condition, it reads `form ≤ 0`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Form {
    /// Each coordinate at most once.
    pub terms: Vec<(usize, Interval)>,
    pub constant: Interval,
}

impl Form {
    pub fn coordinate(index: usize) -> Self {
        Self { terms: vec![(index, Interval::ONE)], constant: Interval::ZERO }
    }

    pub fn constant(constant: Interval) -> Self {
        Self { terms: Vec::new(), constant }
    }

    pub fn is_constant(&self) -> bool {
        self.terms.is_empty()
    }

    pub fn shifted(mut self, shift: impl Into<Interval>) -> Self {
        self.constant += shift.into();
        self
    }

    /// The two conditions that keep the form within `range`.
    pub fn within(&self, range: Interval) -> [Self; 2] {
        [self.clone().shifted(-range.hi()), (-self).shifted(range.lo())]
    }

    pub fn add_term(&mut self, index: usize, factor: Interval) {
        match self.terms.iter_mut().find(|(known, _)| *known == index) {
            Some((_, sum)) => *sum += factor,
            None if factor.is_zero() => {}
            None => self.terms.push((index, factor)),
        }
    }

    pub fn add_scaled(&mut self, factor: Interval, other: &Self) {
        other.terms.iter().for_each(|&(index, coefficient)| self.add_term(index, factor * coefficient));
        self.constant += factor * other.constant;
    }

    /// The rate of change, given that of each coordinate.
    pub fn rate(&self, rates: &[Self]) -> Self {
        let mut rate = Self::default();
        self.terms.iter().for_each(|&(index, factor)| rate.add_scaled(factor, &rates[index]));
        rate.terms.retain(|(_, factor)| !factor.is_zero());
        rate
    }

    pub fn over(&self, ranges: &[Interval]) -> Interval {
        self.constant + self.terms.iter().map(|&(index, factor)| factor * ranges[index]).sum::<Interval>()
    }

    /// An upper bound on Σ |aᵢ|·rᵢ.
    pub fn weigh(&self, radii: &[f64]) -> f64 {
        let sum = self.terms.iter().map(|&(index, factor)| factor.mag() * radii[index]).sum();
        super::padded(sum, self.terms.len() + 1)
    }
}

impl Neg for &Form {
    type Output = Form;

    fn neg(self) -> Form {
        let terms = self.terms.iter().map(|&(index, factor)| (index, -factor)).collect();
        Form { terms, constant: -self.constant }
    }
}

/// Shrinks a box towards the points that meet all conditions. False if there are none.
pub fn narrow(ranges: &mut [Interval], conditions: &[Form]) -> bool {
    // Each pass carries a bound one link further along a chain of conditions.
    for _ in 0..=ranges.len() {
        let mut has_gained = false;
        for condition in conditions {
            for &(index, factor) in condition.terms.iter().filter(|(_, factor)| !factor.contains(0.0)) {
                let others = condition.terms.iter().filter(|(other, _)| *other != index);
                let rest = condition.constant + others.map(|&(other, a)| a * ranges[other]).sum::<Interval>();
                // a·x ≤ −rest
                let allowed = Interval::new(f64::NEG_INFINITY, -rest.lo()) / factor;
                let old = ranges[index];
                let Some(new) = old.intersect(allowed) else { return false };
                has_gained |= new != old && (!old.is_finite() || new.width() < 0.9 * old.width());
                ranges[index] = new;
            }
        }
        if !has_gained {
            break;
        }
    }
    true
}
