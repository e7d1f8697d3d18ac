//! A tape on polynomials in the parameters and in time.
//!
//! Coefficients come from recurrences in plain floating point. How far each result is from the exact
//! function of its operands is bounded afterwards, for whatever length of step is then chosen.

mod bounds;
mod expand;
mod lanes;
mod profile;
mod program;
#[cfg(test)]
mod tests;

pub use lanes::{Grid, LANES, Lanes};
pub use profile::Profile;
pub use program::Program;

use crate::set::taylor::Basis;

/// The most coefficients in time.
pub const MOST_TERMS: usize = 24;

/// A value for each node of a program. The first nodes are the slots.
pub struct Series<'a> {
    program: &'a Program,
    pub basis: &'static Basis,
    /// The number of coefficients in time.
    pub terms: usize,
    /// By node, then power of time, then monomial.
    coefficients: Vec<f64>,
    scratch: [Vec<f64>; 2],
    /// For a node that divides, about the reciprocal of the divisor's first coefficient.
    inverses: Vec<Vec<f64>>,
    /// For such a node, by how much each coefficient misses its equation. For an exponential, a
    /// logarithm or a wave, the first is the error at time 0.
    misfits: Vec<[f64; MOST_TERMS]>,
    pub profiles: Vec<Profile>,
    residuals: Vec<bounds::Residual>,
    /// How far the exact value of each node may be from its polynomial.
    pub errors: Vec<Lanes>,
}

impl<'a> Series<'a> {
    pub fn new(program: &'a Program, basis: &'static Basis, terms: usize) -> Self {
        let nodes = program.nodes.len();
        Self {
            program,
            basis,
            terms,
            coefficients: vec![0.0; nodes * terms * basis.len() + expand::CHUNK],
            scratch: [(); 2].map(|()| vec![0.0; basis.len()]),
            inverses: vec![Vec::new(); nodes],
            misfits: vec![[0.0; MOST_TERMS]; nodes],
            profiles: vec![Profile::new(basis.top()); nodes],
            residuals: vec![bounds::Residual::default(); nodes],
            errors: vec![Lanes::ZERO; nodes],
        }
    }

    #[inline]
    fn offset(&self, node: usize, order: usize) -> usize {
        (node * self.terms + order) * self.basis.len()
    }

    #[inline]
    pub fn coefficient(&self, node: usize, order: usize) -> &[f64] {
        &self.coefficients[self.offset(node, order)..][..self.basis.len()]
    }

    #[inline]
    pub fn coefficient_mut(&mut self, node: usize, order: usize) -> &mut [f64] {
        let start = self.offset(node, order);
        &mut self.coefficients[start..][..self.basis.len()]
    }

    /// Makes the slot's coefficient after `order` that of the node, times the factor.
    pub fn integrate(&mut self, slot: usize, node: usize, order: usize, factor: f64) {
        let (from, to) = (self.offset(node, order), self.offset(slot, order + 1));
        self.coefficients.copy_within(from..from + self.basis.len(), to);
        self.coefficient_mut(slot, order + 1).iter_mut().for_each(|entry| *entry *= factor);
    }

    /// About the nanoseconds that one expansion takes with its bounds.
    pub fn work(&self) -> f64 {
        let pairs: usize = self.basis.products().iter().map(Vec::len).sum();
        let terms = self.terms as f64;
        let product = terms * (pairs + 8 * self.basis.products().len()) as f64 * (0.6 + 0.12 * terms);
        let node = terms * (25.0 + 0.8 * self.basis.len() as f64);
        self.program.products() as f64 * product + self.program.nodes.len() as f64 * node
    }
}
