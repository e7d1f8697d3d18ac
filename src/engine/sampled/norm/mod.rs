//! A norm ‖R·z‖₂ that no undisturbed cycle stretches by more than a proved factor γ.
//!
//! In the coordinates R·z a cycle is M + A·X·B, where M is a mean of the family's matrices and
//! |X| ≤ E is the remainder. For any weights α, β > 0 and unit vectors x, y,
//!
//! > 2·xᵀ·A·X·B·y ≤ xᵀ·P·x + yᵀ·Q·y, with P = Σ E_ab·(β_b/α_a)·A_a·A_aᵀ and Q = Σ E_ab·(α_a/β_b)·B_bᵀ·B_b.
//!
//! So γ is at most the largest eigenvalue of [[P, M], [Mᵀ, Q]] over the family. Unverified code
//! proposes R and the weights, and a Cholesky factorisation proves the eigenvalue.

mod descent;
mod lifted;
mod minimise;

use descent::{Descent, Frame};
pub use lifted::lift;

use super::dense::{self, enclose_inverse, is_below, transposed};
use super::family::Family;
use super::system::System;
use crate::engine::Budget;
use crate::numeric::{BallMatrix, Interval, Matrix};

/// The timings of a family times the cube of the state's length, at the first effort.
const FAMILY_WORK: f64 = 4e5;
const MOST_TIMINGS: f64 = 1024.0;
const FINEST_CELLS: usize = 32;
/// Each further effort allows this many times the timings, on a grid four times as fine.
const EFFORT_GAIN: f64 = 12.0;

pub struct Norm {
    /// R, and its inverse, which is exactly this matrix of floats.
    pub into: BallMatrix,
    pub out_of: Matrix,
    pub factor: f64,
    /// The norm is at least ‖R·z‖₂, and at most this many times that.
    pub excess: f64,
}

impl Norm {
    pub fn contracts(&self) -> bool {
        self.factor < 1.0
    }

    /// A bound on each row's value where the norm is at most 1.
    pub fn gains(&self, rows: &BallMatrix) -> Vec<f64> {
        dense::row_norms_up(&rows.product(&self.out_of.clone().into()))
    }

    /// About the norm of each column.
    pub fn lengths(&self, columns: &BallMatrix) -> Vec<f64> {
        dense::row_norms_up(&transposed(&self.into.product(columns)))
    }
}

/// The best norm that the effort finds, whether it contracts or not.
pub fn find(system: &System, effort: u32, budget: &Budget) -> Option<Norm> {
    let coarse = Family::new(system, 1, false, budget)?;
    let radius = dense::spectral_radius(&coarse.nominal.mid);
    let frame = Frame::of_nominal(&coarse.nominal.mid, radius, system.plant_size())?;
    let family = choose_family(system, &frame, effort, budget)?;
    let descent = Descent::new(system, &family, frame, radius, effort).run(budget)?;
    prove(system, &family, &descent, budget)
}

/// Among the grids, each folded as far as the work demands, the one with the least remainder.
fn choose_family(system: &System, frame: &Frame, effort: u32, budget: &Budget) -> Option<Family> {
    let most =
        (FAMILY_WORK / (system.size() as f64).powi(3)).min(MOST_TIMINGS) * EFFORT_GAIN.powi(effort as i32);
    let (changes, drives) = frame.weights(system);
    let mut best: Option<(f64, Family)> = None;
    for cells in (0..=(FINEST_CELLS.ilog2() + 2 * effort)).map(|level| 1 << level) {
        let mut family = Family::new(system, cells, false, budget)?;
        let is_whole = family.timings() <= most;
        family.fold(most.max(1.0), true, &changes, &drives);
        let loss = dense::dot(&family.remainder.apply(&drives), &changes);
        let least = best.as_ref().map_or(f64::INFINITY, |(least, _)| *least);
        // A finer grid no longer helps once the folded channels make up the remainder.
        let is_last = !system.is_curved || (!is_whole && loss > 0.9 * least) || loss < 1e-9;
        if loss < least {
            best = Some((loss, family));
        }
        if is_last {
            break;
        }
    }
    best.map(|(_, family)| family)
}

fn prove(system: &System, family: &Family, found: &descent::Found, budget: &Budget) -> Option<Norm> {
    let (size, out_of) = (system.size(), BallMatrix::from(found.frame.out_of.clone()));
    found.change_weights.iter().chain(&found.drive_weights).all(|&weight| weight > 0.0).then_some(())?;
    let into = enclose_inverse(&found.frame.out_of, &found.frame.into)?;
    let nominal = into.product(&family.nominal).product(&out_of);
    let (left, right) = (into.product(&system.feed), system.drive.product(&out_of));
    let ratio = |a: usize, b: usize| Interval::point(found.drive_weights[b]) / found.change_weights[a];
    let (changes, drives) = (system.changes(), system.drives());
    let diagonal = |size: usize, entry: &dyn Fn(usize) -> Interval| {
        BallMatrix::from_fn(size, size, |row, column| if row == column { entry(row) } else { Interval::ZERO })
    };
    let remainder = |a: usize, b: usize| Interval::point(family.remainder[(a, b)]);
    let of_changes = diagonal(changes, &|a| (0..drives).map(|b| remainder(a, b) * ratio(a, b)).sum());
    let of_drives = diagonal(drives, &|b| (0..changes).map(|a| remainder(a, b) / ratio(a, b)).sum());
    let p = left.product(&of_changes).product(&transposed(&left));
    let q = transposed(&right).product(&of_drives).product(&right);

    let (mut factor, mut raise) = (found.factor.max(1e-9), 1e-12);
    for number in 0..family.timings() as usize {
        let deviation = family.deviation(&family.timing(number));
        let map = nominal.sum(&left.product(&deviation.into()).product(&right));
        // Only the lower triangle is asked for.
        let entry = |row: usize, column: usize| match (row.checked_sub(size), column.checked_sub(size)) {
            (None, _) => p.entry(row, column),
            (Some(row), None) => map.entry(column, row),
            (Some(row), Some(column)) => q.entry(row, column),
        };
        while !is_below(factor, 2 * size, entry) {
            (raise < 1.0 && !budget.is_spent()).then_some(())?;
            factor *= 1.0 + raise;
            raise *= 8.0;
        }
        (!budget.is_spent()).then_some(())?;
    }
    Some(Norm { into, out_of: out_of.mid, factor, excess: 1.0 })
}
