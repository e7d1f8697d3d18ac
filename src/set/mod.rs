//! Sets of states, with rounding errors enclosed.
//!
//! A state is written as an affine function of *symbols* ξ ∈ [−1, 1]ᵐ, give or take a radius. Sets
//! and rows that are derived from one another share their leading symbols, and so keep their
//! dependence on one another.

mod constrained;
mod form;
mod linear_map;
pub mod lp;
mod reduce;
mod row;
pub mod taylor;
#[cfg(test)]
mod tests;
mod zonotope;

pub use constrained::Constrained;
pub use form::{Form, narrow};
pub use linear_map::LinearMap;
pub use row::Row;
pub use zonotope::Zonotope;

use crate::numeric::round::inflate;

/// The least radius. It covers underflow, and the product of two such radii is still a normal
/// number, which processors multiply many times as fast as a subnormal one.
const LEAST_RADIUS: f64 = 1e-120;

/// An upper bound on a radius that was computed with so many roundings. NaN becomes ∞.
#[inline]
pub fn padded(computed: f64, operations: usize) -> f64 {
    inflate(computed + LEAST_RADIUS, operations + 1)
}

/// An upper bound on Σ |vᵢ|, which is exact for zeros.
#[inline]
fn magnitude_sum(values: &[f64]) -> f64 {
    let (chunks, rest) = values.as_chunks::<4>();
    let mut lanes = [0.0; 4];
    for chunk in chunks {
        for lane in 0..4 {
            lanes[lane] += chunk[lane].abs();
        }
    }
    let mut sum = (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]);
    for value in rest {
        sum += value.abs();
    }
    if sum == 0.0 { 0.0 } else { inflate(sum, values.len() + 4) }
}

/// The least power of two that is at least `value`, within the range of normal numbers.
pub fn power_of_two_above(value: f64) -> f64 {
    const FRACTION: u64 = (1 << 52) - 1;
    let normal = if value > 1e-300 { value.min(1e300) } else { 1e-300 };
    f64::from_bits((normal.to_bits() + FRACTION) & !FRACTION)
}
