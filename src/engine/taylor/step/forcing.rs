//! What an input does during a step, as two generators.
//!
//! Let the input be its middle plus its radius times v(τ) ∈ [−1, 1], and let σ = τ/end. The symbols
//! η₀ = 2∫(1 − σ)·v dσ and η₁ = 2∫σ·v dσ stay in [−1, 1]. With generators g₀ and g₁, the term
//! Y·(g₀·η₀ + g₁·η₁) answers for the push Y·((1 − σ)·g₀ + σ·g₁)·v·2/end. They are chosen so that this
//! is the input's own push B·v at both ends of the step, which leaves a mismatch of second order.

use super::Field;
use super::linear::{Linearisation, ROUNDING};
use crate::engine::taylor::series::{Grid, Lanes, MOST_TERMS};
use crate::numeric::vector;

pub(super) struct Forcing {
    pub generators: [Vec<f64>; 2],
    /// For each coordinate, a bound on the push that they leave out.
    pub mismatch: Vec<Lanes>,
}

impl Forcing {
    pub fn new(field: &Field, linear: &Linearisation, slot: usize, radius: f64, grid: &Grid) -> Self {
        let (n, terms, end) = (linear.dimension, linear.terms, grid.end());
        let mut push = vec![[0.0; MOST_TERMS]; n];
        for (place, slope) in field.places.iter().zip(&linear.slopes).filter(|(place, _)| place.1 == slot) {
            push[place.0] = slope.map(|coefficient| coefficient * radius);
        }
        // The series of Y⁻¹·B, which need not be right.
        let mut pulled: Vec<Vec<f64>> = Vec::with_capacity(terms);
        let mut last = vec![0.0; n];
        for k in 0..terms {
            let known = |row| (1..=k).map(|j| vector::dot(linear.row(j, row), &pulled[k - j])).sum::<f64>();
            let next: Vec<f64> = push.iter().enumerate().map(|(row, push)| push[k] - known(row)).collect();
            vector::add_scaled(&mut last, grid.powers[k].last(), &next);
            pulled.push(next);
        }
        let first = pulled.swap_remove(0);
        let trend: Vec<f64> = last.iter().zip(&first).map(|(last, first)| (last - first) / end).collect();
        let sizes: Vec<f64> = last.iter().zip(&first).map(|(last, first)| last.abs() + first.abs()).collect();

        let mismatch = |row: usize| {
            let (mut at_ends, mut sag, mut size) = (Lanes::ZERO, Lanes::ZERO, 0.0);
            let (mut at_start, mut carried) = (0.0, 0.0);
            for (k, push) in push[row].iter().enumerate().take(terms) {
                let y = linear.row(k, row);
                let coefficient = push - vector::dot(y, &first) - carried;
                carried = vector::dot(y, &trend);
                at_start += if k == 0 { coefficient.abs() } else { 0.0 };
                at_ends += grid.powers[k] * coefficient;
                sag += grid.sags[k] * coefficient.abs();
                size += (push.abs() + 2.0 * vector::weighted_norm(y, &sizes)) * grid.powers[k].last();
            }
            let highest = grid.powers[terms] * carried.abs();
            (at_ends.map(f64::abs).larger_end(at_start) + sag + highest + ROUNDING * size).padded()
        };
        let mismatch = (0..n).map(mismatch).collect();
        let generator = |push: &[f64]| push.iter().map(|entry| 0.5 * end * entry).collect();
        Self { generators: [generator(&first), generator(&last)], mismatch }
    }

    /// Bounds on |η₀| and |η₁| up to a share of the step, up to rounding.
    pub fn spent(share: f64) -> [f64; 2] {
        let share = share.min(1.0);
        [share * (2.0 - share), share * share]
    }
}
