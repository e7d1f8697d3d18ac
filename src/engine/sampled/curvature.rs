//! Bounds on the derivatives of the plant's flow, and on what interpolating it can miss.

use super::clock::{Clock, Tick};
use super::system::System;
use crate::numeric::round::{add_up, inflate, mul_up};
use crate::numeric::{BallMatrix, Interval, Matrix, vector};

/// The cells of a period over which derivatives are bounded.
const LAG_CELLS: usize = 32;
/// The first cell is cut into at most so many halves, quarters and so on, in which fast modes die out.
const MOST_PIECES: usize = 40;

/// Φ(t)·[I, Bp, Gp, Ap·Gp] over the lags of the first cell.
pub struct Sweep {
    whole: BallMatrix,
    /// Each with the lag at its end. It begins at the end of the one before.
    pieces: Vec<(f64, BallMatrix)>,
}

/// The flow as a row c over xp sees it.
pub struct Curvature {
    /// |c·Ap·Φ·[I, Bp]|, the second derivative of c·Γ·[I, Bp], over each cell and each piece of the first.
    by_cell: Matrix,
    by_piece: Vec<(f64, Vec<f64>)>,
    cell: Tick,
    cell_seconds: f64,
    /// For the kernel k(t) = c·Φ(t)·Gp and any disturbance: the largest |k'|·|d|, and ∫ |k''|·|d| over a period.
    pub push_slope: f64,
    pub push_bend: f64,
}

impl Sweep {
    /// An interval of times would be overestimated by squaring, so the range is doubled with
    /// exponentials at single times.
    pub fn new(rates: &BallMatrix, inputs: &BallMatrix, clock: &Clock) -> Self {
        let (length, size) = (clock.seconds(clock.period / LAG_CELLS as Tick).hi(), rates.mid.rows());
        let doublings = (8.0 * rates.row_norm() * length).log2().ceil().clamp(0.0, 200.0) as usize;
        let mut end = length * 0.5f64.powi(doublings as i32);
        let (mut swept, mut step) =
            (rates.scaled(Interval::new(0.0, end)).exp(), rates.scaled(end.into()).exp());
        let mut pieces = vec![(end, swept.product(inputs))];
        for left in (0..doublings).rev() {
            let later = step.product(&swept);
            swept = BallMatrix::from_fn(size, size, |i, j| swept.entry(i, j).hull(later.entry(i, j)));
            (step, end) = (step.product(&step), 2.0 * end);
            if left < MOST_PIECES {
                pieces.push((end, later.product(inputs)));
            } else {
                pieces = vec![(end, swept.product(inputs))];
            }
        }
        Self { whole: swept.product(inputs), pieces }
    }
}

impl Curvature {
    /// One for each of `rows`.
    pub fn of_rows(system: &System, rows: &BallMatrix) -> Vec<Self> {
        let (cell, drives) = (system.clock.period / LAG_CELLS as Tick, system.drives());
        let flat = |_| Self {
            by_cell: Matrix::zeros(LAG_CELLS, drives),
            by_piece: Vec::new(),
            cell,
            cell_seconds: system.clock.seconds(cell).hi(),
            push_slope: 0.0,
            push_bend: 0.0,
        };
        let mut all: Vec<Self> = (0..rows.mid.rows()).map(flat).collect();
        if !system.is_curved {
            return all;
        }
        let rates = rows.product(&system.ap);
        let pushes: Vec<f64> = system.disturbance_box().into_iter().map(Interval::mag).collect();
        for lag in 0..LAG_CELLS {
            let sizes = rates
                .product(&system.flow(cell * lag as Tick).state)
                .product(&system.sweep.whole)
                .magnitudes();
            for (row, own) in all.iter_mut().enumerate() {
                let (bends, pushed) = sizes.row(row).split_at(drives);
                let (slope, bend) = pushed.split_at(pushes.len());
                own.by_cell.row_mut(lag).copy_from_slice(bends);
                own.push_slope = own.push_slope.max(vector::weighted_norm(slope, &pushes));
                own.add_bend(if lag == 0 { 0.0 } else { own.cell_seconds }, bend, &pushes);
            }
        }
        let mut begin = 0.0;
        for &(end, ref piece) in &system.sweep.pieces {
            let sizes = rates.product(piece).magnitudes();
            for (row, own) in all.iter_mut().enumerate() {
                own.by_piece.push((end, sizes.row(row)[..drives].to_vec()));
                own.add_bend(end - begin, &sizes.row(row)[drives + pushes.len()..], &pushes);
            }
            begin = end;
        }
        all
    }

    fn add_bend(&mut self, length: f64, bends: &[f64], pushes: &[f64]) {
        self.push_bend = add_up(self.push_bend, mul_up(length, vector::weighted_norm(bends, pushes)));
    }

    /// Γ is zero at negative lags.
    fn cells(&self, from: Tick, to: Tick) -> std::ops::Range<usize> {
        (from.max(0) / self.cell) as usize..((to.max(0) + self.cell - 1) / self.cell) as usize
    }

    /// For one entry of the drive, the second derivative φ'' over the lags between two ticks.
    pub fn over(&self, drive: usize, from: Tick, to: Tick) -> f64 {
        vector::largest(self.cells(from, to).map(|cell| self.by_cell[(cell, drive)]))
    }

    /// How far φ at a mean of such lags may be from the mean of its values, if the lags span `step`
    /// seconds. That is at most step²/8 of the largest |φ''|, and at most ∫ min(s, step/4)·|φ''(s)| ds,
    /// which is far less for a mode that dies out within the step.
    pub fn error(&self, drive: usize, from: Tick, to: Tick, step: f64) -> f64 {
        let (cells, quarter) = (self.cells(from, to), step / 4.0);
        let pieces = self.by_piece.iter().filter(|_| cells.contains(&0)).enumerate().map(
            |(position, (end, bends))| {
                let length = if position == 0 { *end } else { end / 2.0 };
                end.min(quarter) * length * bends[drive]
            },
        );
        let later = (cells.start.max(1)..cells.end)
            .map(|cell| quarter * self.cell_seconds * self.by_cell[(cell, drive)]);
        let integral = inflate(pieces.chain(later).sum(), LAG_CELLS + MOST_PIECES + 4);
        mul_up(mul_up(step, step / 8.0), self.over(drive, from, to)).min(integral)
    }
}
