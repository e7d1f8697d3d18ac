//! Steps for stiff systems, whose length follows the smoothness of w and not the fastest mode.
//!
//! With F = exp(Mᵀh) − I, the forward differences of w on a grid of spacing h are Fᵏ·w, and Newton's
//! formula gives a polynomial through them. Its residual is computed afterwards, so F may be wrong.

use super::{Adjoint, Step};
use crate::engine::linear::ladder::Ladder;
use crate::numeric::round::{UNIT, gamma, inflate};
use crate::numeric::{Matrix, vector};

const DEGREE: usize = 12;
/// A step covers this many grid spaces, and so stays clear of the polynomial's wild end.
const SPACES: f64 = 8.0;
/// Below this many remaining explicit steps, a change of method cannot gain much.
const WORTHWHILE_STEPS: f64 = 2000.0;
const LARGEST_SYSTEM: usize = 2000;

#[derive(Default)]
pub(super) struct LongSteps {
    ladder: Option<Ladder>,
    /// The level of the next step and the lowest that beats an explicit one, while long steps are in use.
    levels: Option<(usize, usize)>,
    /// The count of steps at which to think of them again.
    next_try: usize,
}

impl LongSteps {
    /// Called after an explicit step. Turns to long steps if the dense algebra would pay.
    pub fn consider(&mut self, adjoint: &Adjoint, length: f64, remaining: f64, steps_taken: usize) {
        let size = adjoint.drift.len();
        if steps_taken < self.next_try.max(16) || size > LARGEST_SYSTEM {
            return;
        }
        self.next_try = steps_taken + steps_taken / 4;
        let sparse = (adjoint.kernel.cost() + adjoint.generators.cost()) as f64;
        let (explicit_cost, long_cost) = (2.0 * sparse, sparse + (size * size) as f64);
        let ladder_cost = if self.ladder.is_some() { 0.0 } else { (size as f64).powi(3) / 2.0 };
        let steps_left = remaining / length;
        if steps_left < WORTHWHILE_STEPS || steps_left * explicit_cost < 2.0 * ladder_cost {
            return;
        }
        let ladder = self.ladder.get_or_insert_with(|| {
            // Constants and inputs have no rate, and so no column.
            let known = adjoint.transposed.dense_midpoints();
            let entry = |row: usize, column: usize| known.row(row).get(column).copied().unwrap_or(0.0);
            Ladder::new(&Matrix::from_fn(size, size, entry), length)
        });
        let break_even = length * (long_cost / explicit_cost).max(2.0);
        self.levels =
            (0..1000).find(|&level| SPACES * ladder.step(level) >= break_even).map(|level| (level, level));
    }

    /// Fills `buffer`, which starts with w, unless an explicit step is the better choice.
    pub fn take(&mut self, adjoint: &Adjoint, buffer: &mut [f64], tolerance: f64) -> Option<Step> {
        let (highest, lowest) = self.levels.take()?;
        let (ladder, sizes) = (self.ladder.as_mut()?, &adjoint.bound.sizes);
        let start = &buffer[..sizes.len()];
        let (level, differences) = (lowest..=highest).rev().find_map(|level| {
            let allowed = tolerance * SPACES * ladder.step(level);
            let increment = ladder.increment(level);
            let differences: Vec<Vec<f64>> =
                std::iter::successors(Some(start.to_vec()), |last| Some(increment.apply(last)))
                    .take(DEGREE + 2)
                    .collect();
            let left_out = vector::weighted_norm(&differences[DEGREE + 1], sizes);
            (left_out <= allowed + noise(increment, start, sizes)).then_some((level, differences))
        })?;
        self.levels = Some((level + 1, lowest));

        let coefficients = &mut buffer[..(DEGREE + 1) * sizes.len()];
        coefficients.fill(0.0);
        // The coefficients in σ of the binomial (SPACES·σ choose k).
        let mut binomial = vec![1.0];
        for (k, difference) in differences[..=DEGREE].iter().enumerate() {
            for (order, factor) in coefficients.chunks_exact_mut(sizes.len()).zip(&binomial) {
                vector::add_scaled(order, *factor, difference);
            }
            let term = |power: usize| binomial.get(power).copied().unwrap_or(0.0);
            let next = |power: usize| {
                (SPACES * term(power.wrapping_sub(1)) - k as f64 * term(power)) / (k + 1) as f64
            };
            binomial = (0..=k + 1).map(next).collect();
        }
        let unit = SPACES * ladder.step(level);
        Some(Step { terms: DEGREE + 1, unit, length: unit, residual: residual(adjoint, coefficients, unit) })
    }
}

/// The size of a difference that is nothing but rounding in the fast modes.
fn noise(increment: &Matrix, state: &[f64], sizes: &[f64]) -> f64 {
    let magnitudes: Vec<f64> = state.iter().map(|entry| entry.abs()).collect();
    let spread = sizes
        .iter()
        .enumerate()
        .map(|(row, size)| size * vector::weighted_norm(increment.row(row), &magnitudes));
    64.0 * UNIT * (spread.sum::<f64>() + vector::dot(&magnitudes, sizes))
}

/// Bounds ∫|r|·X over the step. The integral of a polynomial's magnitude over [0, 1] is at most
/// the mean magnitude of its Bernstein coefficients, and those keep the cancellation in r.
fn residual(adjoint: &Adjoint, coefficients: &[f64], unit: f64) -> f64 {
    let sizes = &adjoint.bound.sizes;
    let orders: Vec<&[f64]> = coefficients.chunks_exact(sizes.len()).collect();
    let mut bernstein = Matrix::zeros(DEGREE + 1, sizes.len());
    let (mut term, mut handled) = (vec![0.0; sizes.len()], 0.0);
    for power in 0..=DEGREE {
        adjoint.kernel.apply(-unit, orders[power], &mut term, 1);
        if let Some(next) = orders.get(power + 1) {
            vector::add_scaled(&mut term, (power + 1) as f64, next);
            handled += (power + 1) as f64 * vector::weighted_norm(next, sizes);
        }
        handled += vector::weighted_norm(&term, sizes);
        for index in power..=DEGREE {
            let share: f64 = (0..power).map(|lost| (index - lost) as f64 / (DEGREE - lost) as f64).product();
            vector::add_scaled(bernstein.row_mut(index), share, &term);
        }
    }
    let total: f64 = (0..=DEGREE).map(|index| vector::weighted_norm(bernstein.row(index), sizes)).sum();
    // Each share is at most 1, and takes fewer than 2·DEGREE roundings; their sum takes DEGREE more.
    inflate(total / (DEGREE + 1) as f64 + gamma(3 * DEGREE + 4) * handled, 3 * DEGREE + 4)
}
