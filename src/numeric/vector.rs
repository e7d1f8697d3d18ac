//! Loops over vectors in plain floating point, compiled for the instructions found at run time.
//!
//! They never fuse a product with a sum, so every processor gives the same result.

use multiversion::multiversion;

use super::round::{inflate, sqrt_up};

/// Independent partial sums, enough to hide the latency of an addition.
const LANES: usize = 8;

#[inline(always)]
pub(super) fn sum_of(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let ((a_chunks, a_rest), (b_chunks, b_rest)) =
        (a.as_chunks::<LANES>(), b[..a.len()].as_chunks::<LANES>());
    let mut total: f64 = a_rest.iter().zip(b_rest).map(|(&x, &y)| term(x, y)).sum();
    if !a_chunks.is_empty() {
        let mut sums = [0.0; LANES];
        for (x, y) in a_chunks.iter().zip(b_chunks) {
            for lane in 0..LANES {
                sums[lane] += term(x[lane], y[lane]);
            }
        }
        total += sums.iter().sum::<f64>();
    }
    total
}

/// Σ aᵢ·bᵢ over the length of `a`.
#[multiversion(targets("x86_64+avx2"))]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_of(a, b, |x, y| x * y)
}

/// An upper bound on Σ |aᵢ|·wᵢ for weights w ≥ 0.
#[multiversion(targets("x86_64+avx2"))]
pub fn weighted_norm(a: &[f64], weights: &[f64]) -> f64 {
    inflate(sum_of(a, weights, |x, weight| x.abs() * weight), a.len() + 1)
}

/// An upper bound on the Euclidean norm.
pub fn norm(a: &[f64]) -> f64 {
    sqrt_up(inflate(dot(a, a), a.len() + 1))
}

#[multiversion(targets("x86_64+avx2"))]
pub fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    let source = &source[..target.len()];
    for (sum, term) in target.iter_mut().zip(source) {
        *sum += factor * term;
    }
}

/// The largest of 0 and the values. Unlike `f64::max`, it turns NaN into ∞ and does not drop it.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |most, value| if value.is_nan() { f64::INFINITY } else { value.max(most) })
}
