//! Bounds from a quadratic Lyapunov function, for any dense matrix.
//!
//! A Gramian W is proposed by doubling. If 2μW − AW − WAᵀ ≻ 0 is then proved, w(t) = exp(Aᵀt)·eᵢ
//! has wᵀWw ≤ exp(2μt)·Wᵢᵢ. If also W ≽ diag(s²), then |w·x| ≤ exp(μt)·√Wᵢᵢ·‖x/s‖₂.

use super::{Block, StateBound};
use crate::engine::Budget;
use crate::engine::linear::ladder::{Ladder, power_of_two_below};
use crate::numeric::round::{inflate, sqrt_up};
use crate::numeric::{BallMatrix, Cholesky, Interval, Matrix, vector};

/// Each new try scales the states by the sizes that the last one found.
const TRIES: usize = 5;
/// The most doublings, which bounds the memory.
const MOST_LEVELS: usize = 80;

pub(super) fn bound(block: &Block, budget: &Budget) -> Option<StateBound> {
    let size = block.start.len();
    let mut units = balance(block.matrix.dense_midpoints(), 1.0 / block.duration);
    for attempt in 0..TRIES {
        let matrix = BallMatrix::from_fn(size, size, |row, column| {
            let entry = block.matrix.entry(row, column);
            if entry.is_zero() { entry } else { entry * (units[column] / units[row]) }
        });
        let (gramian, rate) = propose(&matrix.mid, block.duration, attempt, budget)?;
        let spreads: Vec<f64> = (0..size).map(|state| sqrt_up(gramian[(state, state)])).collect();
        if let Some(share) =
            decreases(&matrix, &gramian, rate).then(|| inner_share(&gramian, &spreads)).flatten()
        {
            let reach = block.reach(|sizes| {
                let relative: Vec<f64> =
                    (0..size).map(|i| inflate(sizes[i] / units[i] / (share * spreads[i]), 3)).collect();
                vector::norm(&relative)
            });
            let sizes = units.iter().zip(&spreads).map(|(unit, spread)| inflate(reach * unit * spread, 2));
            return Some(StateBound { rate, sizes: sizes.collect() });
        }
        for (unit, spread) in units.iter_mut().zip(spreads) {
            *unit = power_of_two_below((*unit * spread / block.duration.sqrt()).clamp(1e-70, 1e70));
        }
    }
    None
}

/// Powers of two that make each row about as large as its column, after Osborne.
fn balance(matrix: Matrix, slowest_rate: f64) -> Vec<f64> {
    let size = matrix.rows();
    let mut magnitudes = matrix.map(f64::abs);
    let mut units = vec![1.0; size];
    for _ in 0..20 {
        let mut is_settled = true;
        for state in 0..size {
            let others = || (0..size).filter(|&other| other != state);
            let incoming = others().map(|other| magnitudes[(state, other)]).sum::<f64>() + slowest_rate;
            let outgoing = others().map(|other| magnitudes[(other, state)]).sum::<f64>() + slowest_rate;
            let factor = power_of_two_below((2.0 * incoming / outgoing).sqrt());
            if factor != 1.0 && (1e-70..1e70).contains(&(units[state] * factor)) {
                is_settled = false;
                units[state] *= factor;
                for other in others() {
                    magnitudes[(state, other)] /= factor;
                    magnitudes[(other, state)] *= factor;
                }
            }
        }
        if is_settled {
            break;
        }
    }
    units
}

/// W ≈ ∫₀^τ exp(−2μs)·E(s)·E(s)ᵀ ds and μ. Then AW + WAᵀ − 2μW ≈ exp(−2μτ)·E(τ)·E(τ)ᵀ − I, so τ and μ
/// are chosen to make the first term small.
fn propose(matrix: &Matrix, duration: f64, attempt: usize, budget: &Budget) -> Option<(Matrix, f64)> {
    let mut ladder = Ladder::new(matrix, duration / 256.0);
    let mut flows = Vec::new();
    let rate = loop {
        let time = ladder.step(flows.len());
        let mut flow = ladder.increment(flows.len()).clone();
        flow.add_to_diagonal(1.0);
        let norm = vector::norm(flow.entries());
        if budget.is_spent() || !norm.is_finite() || flows.len() > MOST_LEVELS {
            return None;
        }
        // A faster rate forgives a transient that is too large for floats.
        let allowance = (attempt * attempt) as f64 / duration;
        // Going well past the horizon tells a transient from growth that lasts.
        if norm < 0.7 || time >= 8.0 * duration || (time >= duration && norm > 1e15) || norm > 1e60 {
            break ((1.5 * norm).ln() / time).max(0.0) + allowance;
        }
        flows.push(flow);
    };
    let mut gramian = Matrix::identity(matrix.rows()).map(|entry| entry * ladder.step(0));
    for (level, flow) in flows.iter().enumerate() {
        let later = flow.product(&gramian).product_with_transposed(flow);
        gramian.add_scaled((-2.0 * rate * ladder.step(level)).exp(), &later);
        if budget.is_spent() {
            return None;
        }
    }
    Some((gramian.zip(&gramian.transposed(), |a, b| 0.5 * (a + b)), rate))
}

fn decreases(matrix: &BallMatrix, gramian: &Matrix, rate: f64) -> bool {
    let product = matrix.product(&gramian.clone().into());
    let size = gramian.rows();
    let loss =
        |i, j| Interval::point(gramian[(i, j)]) * (2.0 * rate) - product.entry(i, j) - product.entry(j, i);
    Cholesky::prove(size, size - 1, loss).is_some()
}

/// A factor for which W ≽ diag(factor·spreads)².
fn inner_share(gramian: &Matrix, spreads: &[f64]) -> Option<f64> {
    let size = gramian.rows();
    (1..14).map(|trial| 0.25f64.powi(trial)).find(|&share| {
        let rest = |i, j| match Interval::point(gramian[(i, j)]) {
            entry if i == j => entry - (Interval::point(spreads[i]) * share).square(),
            entry => entry,
        };
        Cholesky::prove(size, size - 1, rest).is_some()
    })
}
