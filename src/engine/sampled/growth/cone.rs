//! Proves that the powers of a matrix P take a vector beyond every bound.
//!
//! If PᵀXP − g²·X is positive definite for a symmetric X, then V(z) = zᵀXz gains a factor g² with
//! each power. So for g > 1 the run is unbounded once V is positive.

use crate::engine::Budget;
use crate::engine::sampled::dense::{frobenius, inverse, is_below, transposed};
use crate::numeric::{BallMatrix, Interval, Matrix};

/// The exponents of the spectral radius that are tried for g. A gain near the radius says most, one
/// farther off is easier to prove, and a low one also covers a run that excites only a slower mode.
const EXPONENTS: [f64; 4] = [0.999, 0.9, 0.5, 0.02];
const MOST_DOUBLINGS: usize = 40;
const MOST_ITERATIONS: usize = 80;

/// A g > 1 such that ‖Pᵏ·z‖ ≥ c·gᵏ for some c > 0 and all large k. `radius` estimates that of P.
pub fn proved_gain(map: &BallMatrix, start: &BallMatrix, radius: f64, budget: &Budget) -> Option<f64> {
    let (size, scales) = (map.mid.rows(), balance(&map.mid));
    let map =
        BallMatrix::from_fn(size, size, |row, column| map.entry(row, column) * scales[column] / scales[row]);
    let start = BallMatrix::from_fn(size, 1, |row, _| start.entry(row, 0) / scales[row]);
    EXPONENTS.map(|exponent| radius.powf(exponent)).into_iter().filter(|&gain| gain > 1.0).find(|&gain| {
        let Some(form) = indefinite_form(&map.mid.map(|entry| entry / gain), budget) else { return false };
        let form = BallMatrix::from(form);
        let after = transposed(&map).product(&form).product(&map);
        let loss =
            |row, column| form.entry(row, column) * Interval::point(gain).square() - after.entry(row, column);
        if !is_below(0.0, size, loss) {
            return false;
        }
        // A positive factor does not change the sign of V, and keeps the powers from overflowing.
        let mut power = map.clone();
        (0..MOST_DOUBLINGS).any(|_| {
            power = power.scaled(frobenius(&power.mid).recip().into());
            let state = power.product(&start);
            power = power.product(&power);
            transposed(&state).product(&form).product(&state).entry(0, 0).lo() > 0.0
        })
    })
}

/// Powers of two that make each state's row and column about equally large.
fn balance(map: &Matrix) -> Vec<f64> {
    let size = map.rows();
    let mut scales = vec![1.0f64; size];
    for state in (0..8).flat_map(|_| 0..size) {
        let others = || (0..size).filter(|&other| other != state);
        let row: f64 = others().map(|other| map[(state, other)].abs() * scales[other] / scales[state]).sum();
        let column: f64 =
            others().map(|other| map[(other, state)].abs() * scales[state] / scales[other]).sum();
        // The 1 holds a state in place that nothing reads, or that reads nothing.
        scales[state] *= 2f64.powi((((row + 1.0) / (column + 1.0)).log2() / 2.0).round() as i32);
    }
    scales
}

/// A symmetric X for which PᵀXP − X should be positive definite, unless P has an eigenvalue on the
/// unit circle. The Cayley transform A = (P − I)(P + I)⁻¹ turns that into AᵀX + XA ≻ 0, and Newton's
/// iteration for the sign of A carries the right-hand side along.
fn indefinite_form(map: &Matrix, budget: &Budget) -> Option<Matrix> {
    let size = map.rows();
    let shifted = |by: f64| {
        Matrix::from_fn(size, size, |row, column| map[(row, column)] + if row == column { by } else { 0.0 })
    };
    let (mut sign, mut right) = (shifted(-1.0).product(&inverse(&shifted(1.0))?), Matrix::identity(size));
    for _ in 0..MOST_ITERATIONS {
        (!budget.is_spent()).then_some(())?;
        let back = inverse(&sign)?;
        right = right.zip(&back.transposed().product(&right).product(&back), f64::midpoint);
        let change = frobenius(&sign.zip(&back, |a, b| a - b));
        sign = sign.zip(&back, f64::midpoint);
        if change < 1e-10 * frobenius(&sign) {
            break;
        }
    }
    let half = right.product(&sign);
    Some(half.zip(&half.transposed(), |a, b| a + b))
}
