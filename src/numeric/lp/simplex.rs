//! A dense dual simplex for boxed variables. Nothing here needs to be right for a bound to hold.
//!
//! The pure-Rust solvers give neither multipliers nor a certificate of infeasibility, and a proof
//! needs both.

use crate::numeric::{Interval, Matrix, vector};

/// Stands in for an infinite bound.
const FAR: f64 = 1e12;
/// Tolerances for the scaled program, whose rows have norm 1 over the box [−1, 1]ⁿ.
const FEASIBLE: f64 = 1e-13;
const SMALLEST_PIVOT: f64 = 1e-11;

pub(super) struct Proposal {
    pub point: Vec<f64>,
    pub multipliers: Vec<f64>,
    /// Multipliers that seem to show that no point is feasible.
    pub ray: Option<Vec<f64>>,
}

pub(super) fn solve(costs: &[f64], normals: &Matrix, offsets: &[f64], bounds: &[Interval]) -> Proposal {
    let (rows, columns) = (offsets.len(), bounds.len());
    let finite = |range: &Interval| {
        if range.is_finite() {
            *range
        } else {
            range.intersect(Interval::symmetric(FAR)).unwrap_or(range.mid().into())
        }
    };
    let (centres, radii): (Vec<f64>, Vec<f64>) =
        bounds.iter().map(finite).map(|range| (range.mid(), range.rad())).unzip();
    let scales: Vec<f64> = (0..rows)
        .map(|row| vector::weighted_norm(normals.row(row), &radii))
        .map(|size| if size > 1e-200 { 1.0 / size } else { 1.0 })
        .collect();

    let gains: Vec<f64> = costs.iter().zip(&radii).map(|(cost, radius)| cost * radius).collect();
    let corner: Vec<f64> = gains.iter().map(|&gain| if gain < 0.0 { -1.0 } else { 1.0 }).collect();
    let entries =
        Matrix::from_fn(rows, columns, |row, column| -normals[(row, column)] * radii[column] * scales[row]);
    let slacks = (0..rows).map(|row| {
        (offsets[row] - vector::dot(normals.row(row), &centres)) * scales[row]
            + vector::dot(entries.row(row), &corner)
    });
    let mut tableau = Tableau {
        values: corner.iter().copied().chain(slacks).collect(),
        entries,
        gains,
        basic: (columns..columns + rows).collect(),
        free: (0..columns).collect(),
    };
    let blocked = tableau.optimise();

    let per_row = |weights: &[f64], sign: f64| {
        let mut multipliers = vec![0.0; rows];
        for (&variable, weight) in
            tableau.free.iter().zip(weights).filter(|(variable, _)| **variable >= columns)
        {
            multipliers[variable - columns] = (sign * weight * scales[variable - columns]).max(0.0);
        }
        multipliers
    };
    let ray = blocked.map(|(row, direction)| {
        let mut ray = per_row(tableau.entries.row(row), -direction);
        if let Some(own) = tableau.basic[row].checked_sub(columns) {
            ray[own] = scales[own];
        }
        ray
    });
    let point = (0..columns)
        .map(|k| (centres[k] + radii[k] * tableau.values[k]).max(bounds[k].lo()).min(bounds[k].hi()));
    Proposal { point: point.collect(), multipliers: per_row(&tableau.gains, -1.0), ray }
}

/// Variables below `free.len()` lie in [−1, 1]; the others are slacks, at least 0.
struct Tableau {
    /// How each basic variable changes with each free one.
    entries: Matrix,
    /// How the objective changes with each free variable.
    gains: Vec<f64>,
    values: Vec<f64>,
    basic: Vec<usize>,
    free: Vec<usize>,
}

impl Tableau {
    /// Returns a row whose variable cannot reach its bounds, and the way it would have to move.
    fn optimise(&mut self) -> Option<(usize, f64)> {
        for _ in 0..20 * (self.values.len() + 5) {
            let shortfalls = self.basic.iter().map(|&variable| self.shortfall(variable)).enumerate();
            let (row, shortfall) = shortfalls.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
            if shortfall.abs() <= FEASIBLE {
                return None;
            }
            let Some(column) = self.entering(row, shortfall.signum()) else {
                return Some((row, shortfall.signum()));
            };
            self.exchange(row, column, shortfall);
        }
        None
    }

    /// The change that brings a variable within its bounds.
    fn shortfall(&self, variable: usize) -> f64 {
        let value = self.values[variable];
        let nearest = if variable < self.free.len() { value.clamp(-1.0, 1.0) } else { value.max(0.0) };
        if nearest == value { 0.0 } else { nearest - value }
    }

    /// The free variable that moves `row` in `direction` at the least loss; the largest pivot in a tie.
    fn entering(&self, row: usize, direction: f64) -> Option<usize> {
        let candidates = self.entries.row(row).iter().enumerate().filter_map(|(column, &entry)| {
            let variable = self.free[column];
            let may_move = if variable < self.free.len() && self.values[variable] > 0.0 { -1.0 } else { 1.0 };
            let effect = entry * may_move * direction;
            (effect > SMALLEST_PIVOT).then(|| (column, self.gains[column].abs() / effect, effect))
        });
        candidates.min_by(|a, b| a.1.total_cmp(&b.1).then(b.2.total_cmp(&a.2))).map(|(column, ..)| column)
    }

    fn exchange(&mut self, row: usize, column: usize, shortfall: f64) {
        let pivot = self.entries[(row, column)];
        let step = shortfall / pivot;
        self.values[self.free[column]] += step;
        let mut solved: Vec<f64> = self.entries.row(row).iter().map(|entry| -entry / pivot).collect();
        solved[column] = 1.0 / pivot;
        for other in 0..self.basic.len() {
            let factor = std::mem::take(&mut self.entries[(other, column)]);
            self.values[self.basic[other]] += factor * step;
            vector::add_scaled(self.entries.row_mut(other), factor, &solved);
        }
        self.entries.row_mut(row).copy_from_slice(&solved);
        let gain = std::mem::take(&mut self.gains[column]);
        vector::add_scaled(&mut self.gains, gain, &solved);
        // The leaving variable sits on −1, 0 or 1.
        self.values[self.basic[row]] = self.values[self.basic[row]].round();
        std::mem::swap(&mut self.basic[row], &mut self.free[column]);
    }
}
