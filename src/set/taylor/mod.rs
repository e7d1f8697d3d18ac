//! Taylor models: polynomials in parameters ξ ∈ [−1, 1]ᵐ, with a proved error.
//!
//! A set of states is a model for each coordinate. The models share their parameters, and also their
//! error symbols η ∈ [−1, 1]ᵍ, so the error of a set is a zonotope.

mod basis;
mod elementary;
mod maximum;
mod model;
mod reshape;
#[cfg(test)]
mod tests;

pub use basis::Basis;
pub use maximum::{Maximum, Wish, is_empty, maximum};
pub use model::{Model, name_radii};
pub use reshape::shift_polynomials;

/// An upper bound on Σ |vᵢ|, which is exact for zeros.
#[inline]
pub fn norm(values: &[f64]) -> f64 {
    super::magnitude_sum(values)
}

/// Leaves at most `most` symbols, such that every joint value of the rows stays possible. Radii grow.
pub fn reduce_symbols(rows: &mut [super::Row], most: usize) {
    super::reduce::reduce(rows, most);
}
