//! Where the error of a flowpipe seems to come from. It only guides the refinement.

use crate::set::taylor::{Model, norm};

/// Terms of the highest degree stand in for those that were left out.
#[derive(Clone, Debug, Default)]
pub struct Blame {
    /// The size of those terms, and of the ones of the degree below.
    top: f64,
    below_top: f64,
    /// For each parameter, how much of `top` would be left if its range were halved.
    halved: Vec<f64>,
}

impl Blame {
    pub fn add(&mut self, weighted: &[(f64, &Model)]) {
        let Some(basis) = weighted.first().map(|first| first.1.basis).filter(|basis| basis.top() > 0) else {
            return;
        };
        let monomials = basis.grade(basis.top());
        let mut sizes = vec![0.0; monomials.len()];
        for &(weight, model) in weighted.iter().filter(|(weight, _)| weight.is_finite()) {
            self.below_top += weight * norm(&model.coefficients[basis.grade(basis.top() - 1)]);
            let terms = &model.coefficients[monomials.clone()];
            sizes.iter_mut().zip(terms).for_each(|(size, term)| *size += weight * term.abs());
        }
        self.halved.resize(basis.parameters().max(self.halved.len()), self.top);
        let total: f64 = sizes.iter().sum();
        self.top += total;
        self.halved[basis.parameters()..].iter_mut().for_each(|left| *left += total);
        for (monomial, size) in monomials.zip(sizes) {
            for (left, &power) in self.halved.iter_mut().zip(basis.exponents(monomial)) {
                *left += size * f64::from_bits((1023 - u64::from(power)) << 52);
            }
        }
    }

    /// By how much halving a parameter may shrink the error.
    pub fn gain_of_halving(&self, parameter: usize) -> f64 {
        self.halved.get(parameter).map(|left| self.top / left).filter(|gain| gain.is_finite()).unwrap_or(1.0)
    }

    /// By how much one more degree may shrink it.
    pub fn gain_of_degree(&self) -> f64 {
        Some(self.below_top / self.top).filter(|gain| gain.is_finite()).unwrap_or(1.0)
    }
}
