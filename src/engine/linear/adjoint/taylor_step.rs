//! An explicit step: the Taylor polynomial, from sparse products alone.

use super::{Adjoint, MOST_TERMS, Step};
use crate::numeric::round::inflate;
use crate::numeric::vector;

/// The longest step, in units of the one before.
const FASTEST_GROWTH: f64 = 16.0;

/// Fills `buffer`, which starts with w, and then picks the length that the last term allows.
/// The error per unit of time is to stay below `tolerance`.
pub(super) fn take(
    adjoint: &Adjoint,
    buffer: &mut [f64],
    unit: f64,
    tolerance: f64,
    quantum: f64,
    cores: usize,
) -> Step {
    let size = adjoint.drift.len();
    for order in 1..=MOST_TERMS {
        let (known, next) = buffer[(order - 1) * size..].split_at_mut(size);
        adjoint.kernel.apply(unit / order as f64, known, next, cores);
    }
    // All terms of the residual cancel but the last, whose integral is the first term left out.
    let left_out = vector::weighted_norm(&buffer[MOST_TERMS * size..], &adjoint.bound.sizes);
    let reach = (tolerance * unit / left_out).powf(1.0 / (MOST_TERMS - 1) as f64).min(FASTEST_GROWTH);
    let length = (reach * unit / quantum).floor().max(1.0) * quantum;
    let residual = inflate((0..MOST_TERMS).fold(left_out, |term, _| term * (length / unit)), MOST_TERMS);
    Step { terms: MOST_TERMS, unit, length, residual }
}
