//! A crude but proved bound on the size of every state.
//!
//! It only weighs residuals near the rounding error, so it may be a thousand times too large. What
//! it must not do is grow like exp(‖A‖·t), as the plain norm does for any stiff or oscillating system.

mod energy;
mod gramian;
mod log_norm;

use super::{Plant, Setback};
use crate::engine::Budget;
use crate::numeric::round::{inflate, mul_up};
use crate::numeric::{Interval, SparseMatrix, vector};

/// A bound that grows by no more than e to this power is taken at once.
const MILD_GROWTH: f64 = 3.0;
/// The most coupled states for which dense algebra is tried.
const LARGEST_DENSE_BLOCK: usize = 2000;

/// |zᵢ(t)| ≤ sizesᵢ·exp(rate·t) on every run, with rate ≥ 0.
#[derive(Clone, Debug)]
pub struct StateBound {
    pub rate: f64,
    pub sizes: Vec<f64>,
}

/// x' = A·x + f(t) on [0, duration], with |x(0)| ≤ start and |f| ≤ forcing.
struct Block<'a> {
    matrix: &'a SparseMatrix,
    start: &'a [f64],
    forcing: &'a [f64],
    duration: f64,
}

impl StateBound {
    pub fn of(plant: &Plant, budget: &Budget) -> Result<Self, Setback> {
        let initial = plant.initial_sizes();
        let (start, rest) = initial.split_at(plant.states());
        let block = Block {
            matrix: &plant.dynamics(),
            start,
            forcing: &plant.forcing(&initial),
            duration: plant.duration(),
        };
        let mut bound = block
            .bound(budget)
            .filter(|bound| bound.is_finite(block.duration))
            .ok_or_else(|| if budget.is_spent() { Setback::OutOfTime } else { Setback::Unbounded })?;
        bound.sizes.extend_from_slice(rest);
        bound.raise_small_sizes();
        Ok(bound)
    }

    /// At least exp(rate·time).
    pub fn growth(&self, time: f64) -> f64 {
        Interval::point(mul_up(self.rate, time)).exp().hi()
    }

    /// Step control ignores what has no weight, and would let it overflow.
    pub fn raise_small_sizes(&mut self) {
        let least = (1e-30 * vector::largest(self.sizes.iter().copied())).max(1e-100);
        self.sizes.iter_mut().for_each(|size| *size = size.max(least));
    }

    fn is_finite(&self, duration: f64) -> bool {
        vector::largest(self.sizes.iter().copied()).max(1.0) * self.growth(duration) < 1e280
    }
}

impl Block<'_> {
    fn bound(&self, budget: &Budget) -> Option<StateBound> {
        let plain = log_norm::bound(self);
        if plain.rate * self.duration <= MILD_GROWTH {
            return Some(plain);
        }
        if let Some(bound) = energy::bound(self).filter(|bound| bound.rate * self.duration <= MILD_GROWTH) {
            return Some(bound);
        }
        let parts = uncoupled_parts(self.matrix);
        let refined = if parts.len() > 1 {
            self.bound_by_parts(&parts, budget)
        } else {
            (self.start.len() <= LARGEST_DENSE_BLOCK).then(|| gramian::bound(self, budget)).flatten()
        };
        Some(refined.filter(|refined| refined.rate < plain.rate).unwrap_or(plain))
    }

    fn bound_by_parts(&self, parts: &[Vec<usize>], budget: &Budget) -> Option<StateBound> {
        let mut whole = StateBound { rate: 0.0, sizes: vec![0.0; self.start.len()] };
        for part in parts {
            let mut matrix = SparseMatrix::new(part.len());
            for &state in part {
                let place = |column: usize| part.partition_point(|&member| member < column);
                matrix.push_row(self.matrix.row(state).map(|(column, entry)| (place(column), entry)));
            }
            let [start, forcing] = [self.start, self.forcing]
                .map(|all| part.iter().map(|&state| all[state]).collect::<Vec<_>>());
            let bound = Block { matrix: &matrix, start: &start, forcing: &forcing, duration: self.duration }
                .bound(budget)?;
            whole.rate = whole.rate.max(bound.rate);
            part.iter().zip(bound.sizes).for_each(|(&state, size)| whole.sizes[state] = size);
        }
        Some(whole)
    }

    /// If ‖exp(At)‖ ≤ exp(μt) with μ ≥ 0, then ‖x(t)‖ ≤ exp(μt)·(‖x(0)‖ + t·‖f‖). This is the bracket.
    fn reach(&self, norm: impl Fn(&[f64]) -> f64) -> f64 {
        inflate(norm(self.start) + self.duration * norm(self.forcing), 2)
    }
}

/// The connected components of the matrix's graph, each in increasing order.
fn uncoupled_parts(matrix: &SparseMatrix) -> Vec<Vec<usize>> {
    let transposed = matrix.transposed();
    let mut seen = vec![false; matrix.rows()];
    let mut parts = Vec::new();
    for first in 0..matrix.rows() {
        let (mut part, mut waiting) = (Vec::new(), vec![first]);
        while let Some(state) = waiting.pop() {
            if !std::mem::replace(&mut seen[state], true) {
                part.push(state);
                waiting.extend(matrix.row(state).chain(transposed.row(state)).map(|(other, _)| other));
            }
        }
        part.sort_unstable();
        parts.extend((!part.is_empty()).then_some(part));
    }
    parts
}
