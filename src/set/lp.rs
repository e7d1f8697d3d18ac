//! Proved bounds on a row, over the symbols that meet some limits.
//!
//! These programs have few limits and many symbols, all in [−1, 1], and are solved by the
//! thousand. A dual simplex that flips many symbols in one step proposes multipliers y ≥ 0.
//! Whatever they are, limits ℓᵢ ≤ 0 give f ≤ f − Σ yᵢ·ℓᵢ, which is bounded over the whole cube.

use super::Row;
use crate::numeric::{Interval, Matrix, vector};

/// Tolerances for the scaled program, whose rows have a spread of 1.
const FEASIBLE: f64 = 1e-13;
const SMALLEST_PIVOT: f64 = 1e-12;

/// An upper bound on the row. It is −∞ only if no symbols meet the limits.
pub fn maximum(objective: &Row, limits: &[Row]) -> f64 {
    let plain = objective.range().hi();
    if limits.is_empty() {
        return plain;
    }
    let bound = |mut sum: Row, multipliers: &[f64]| {
        for (limit, &multiplier) in limits.iter().zip(multipliers).filter(|(_, y)| **y > 0.0) {
            sum.add_scaled((-multiplier).into(), limit);
        }
        sum.range().hi()
    };
    let mut tableau = Tableau::new(objective, limits);
    // For the objective 0, a negative bound says 0 < 0 of any feasible point.
    if tableau.optimise().is_some_and(|ray| bound(Row::default(), &ray) < 0.0) {
        return f64::NEG_INFINITY;
    }
    plain.min(bound(objective.clone(), &tableau.multipliers(&tableau.gains, -tableau.gain_scale)))
}

/// The range of the row, or `None` if no symbols meet the limits.
pub fn range(row: &Row, limits: &[Row]) -> Option<Interval> {
    if limits.is_empty() {
        return Some(row.range());
    }
    let hi = Some(maximum(row, limits)).filter(|&hi| hi > f64::NEG_INFINITY)?;
    let lo = -maximum(&-row, limits);
    (lo <= hi).then(|| Interval::new(lo, hi))
}

/// True only if no symbols meet the limits.
pub fn is_empty(limits: &[Row]) -> bool {
    match limits {
        [] => false,
        _ if limits.iter().any(|limit| limit.range().lo() > 0.0) => true,
        [_] => false,
        [others @ .., last] => maximum(&-last, others) < 0.0,
    }
}

/// The columns are the symbols, then one slack for each limit, which is at least 0.
struct Tableau {
    entries: Matrix,
    /// How the objective changes with each variable that is not basic.
    gains: Vec<f64>,
    values: Vec<f64>,
    basic: Vec<usize>,
    symbols: usize,
    limit_scales: Vec<f64>,
    gain_scale: f64,
}

impl Tableau {
    fn new(objective: &Row, limits: &[Row]) -> Self {
        let symbols = limits.iter().map(|limit| limit.generators.len()).max().unwrap_or(0);
        let columns = symbols + limits.len();
        let gain_scale = objective.spread().max(1e-200);
        let (mut gains, mut values) = (vec![0.0; columns], vec![0.0; columns]);
        for symbol in 0..symbols {
            let gain = objective.generators.get(symbol).map_or(0.0, |gain| gain / gain_scale);
            // Unequal tiny gains in place of zeros keep the method from cycling.
            gains[symbol] =
                if gain.abs() > 1e-15 { gain } else { 1e-15 * (1.0 + (symbol as f64 * 0.618).fract()) };
            values[symbol] = gains[symbol].signum();
        }
        let mut entries = Matrix::zeros(limits.len(), columns);
        let limit_scales: Vec<f64> = limits.iter().map(|limit| 1.0 / limit.spread().max(1e-100)).collect();
        for (index, (limit, &scale)) in limits.iter().zip(&limit_scales).enumerate() {
            let row = entries.row_mut(index);
            vector::add_scaled(&mut row[..limit.generators.len()], scale, &limit.generators);
            values[symbols + index] =
                (limit.radius - limit.centre) * scale - vector::dot(&row[..symbols], &values);
            row[symbols + index] = 1.0;
        }
        Self {
            entries,
            gains,
            values,
            basic: (symbols..columns).collect(),
            symbols,
            limit_scales,
            gain_scale,
        }
    }

    fn multipliers(&self, row: &[f64], factor: f64) -> Vec<f64> {
        row[self.symbols..]
            .iter()
            .zip(&self.limit_scales)
            .map(|(entry, scale)| entry * scale * factor)
            .collect()
    }

    /// How far a variable is above its bounds, or if negative, below them.
    fn excess(&self, variable: usize) -> f64 {
        let value = self.values[variable];
        let excess = if variable < self.symbols { value - value.clamp(-1.0, 1.0) } else { value.min(0.0) };
        if excess.is_nan() { 0.0 } else { excess }
    }

    /// The way in which a variable that is not basic can leave its bound.
    fn way_out(&self, variable: usize) -> f64 {
        if variable < self.symbols { -self.values[variable] } else { 1.0 }
    }

    /// Returns multipliers that seem to show that no point is feasible, if it comes across them.
    fn optimise(&mut self) -> Option<Vec<f64>> {
        let mut candidates = Vec::new();
        for _ in 0..6 * self.basic.len() + 20 {
            let excesses = self.basic.iter().map(|&variable| self.excess(variable)).enumerate();
            let (row, excess) = excesses.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
            if excess.abs() <= FEASIBLE {
                return None;
            }
            candidates.clear();
            for (variable, &entry) in self.entries.row(row).iter().enumerate() {
                let effect = entry * self.way_out(variable) * excess.signum();
                if effect > SMALLEST_PIVOT && variable != self.basic[row] {
                    candidates.push((self.gains[variable].abs() / effect, effect, variable));
                }
            }
            candidates.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            // The cheapest symbols go to their other bound, until one suffices with less than that.
            let mut left = excess.abs();
            let entering = candidates.iter().position(|&(_, effect, variable)| {
                left -= 2.0 * effect;
                variable >= self.symbols || left <= FEASIBLE
            });
            let Some(entering) = entering else {
                return Some(self.multipliers(self.entries.row(row), -excess.signum()));
            };
            let target = (self.values[self.basic[row]] - excess).round();
            for &(_, _, variable) in &candidates[..entering] {
                self.move_by(variable, 2.0 * self.way_out(variable));
            }
            self.exchange(row, candidates[entering].2, target);
        }
        None
    }

    fn move_by(&mut self, variable: usize, step: f64) {
        self.values[variable] += step;
        for (row, &basic) in self.basic.iter().enumerate() {
            self.values[basic] -= self.entries[(row, variable)] * step;
        }
    }

    /// Makes `variable` basic in `row`, whose own variable comes to rest at `target`.
    fn exchange(&mut self, row: usize, variable: usize, target: f64) {
        let (pivot, leaving) = (self.entries[(row, variable)], self.basic[row]);
        self.move_by(variable, (self.values[leaving] - target) / pivot);
        self.values[leaving] = target;
        self.basic[row] = variable;
        let solved: Vec<f64> = self.entries.row(row).iter().map(|entry| entry / pivot).collect();
        for other in 0..self.basic.len() {
            let factor = self.entries[(other, variable)];
            vector::add_scaled(self.entries.row_mut(other), -factor, &solved);
        }
        self.entries.row_mut(row).copy_from_slice(&solved);
        let gain = self.gains[variable];
        vector::add_scaled(&mut self.gains, -gain, &solved);
    }
}
