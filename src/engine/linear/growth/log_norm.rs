//! Bounds from the logarithmic norm μ(A), for which ‖exp(At)‖ ≤ exp(μ(A)·t).
//!
//! They cost one pass over the matrix, and suit diffusion (∞-norm), flows that conserve mass
//! (1-norm) and transport that conserves energy (2-norm).

use super::{Block, MILD_GROWTH, StateBound};
use crate::numeric::round::{add_up, inflate};
use crate::numeric::{Interval, SparseMatrix, vector};

/// Up to this many states, the other norms cost about as much as a method that always works.
const QUICKLY_DENSE: usize = 64;

pub(super) fn bound(block: &Block) -> StateBound {
    let uniform = |rate: f64, norm: fn(&[f64]) -> f64| StateBound {
        rate,
        sizes: vec![block.reach(norm); block.start.len()],
    };
    let by_rows = uniform(of_rows(block.matrix), |sizes| vector::largest(sizes.iter().copied()));
    if by_rows.rate * block.duration <= MILD_GROWTH || block.start.len() <= QUICKLY_DENSE {
        return by_rows;
    }
    let transposed = block.matrix.transposed();
    let by_columns = uniform(of_rows(&transposed), |sizes| inflate(sizes.iter().sum(), sizes.len()));
    let euclidean = uniform(of_rows(&symmetric_part(block.matrix, &transposed)), vector::norm);
    [by_columns, euclidean]
        .into_iter()
        .fold(by_rows, |best, next| if next.rate < best.rate { next } else { best })
}

/// The right end of Gershgorin's discs, or 0 if that is more.
fn of_rows(matrix: &SparseMatrix) -> f64 {
    vector::largest(matrix.runs().map(|(_, stencil)| {
        stencil
            .iter()
            .map(|&(offset, entry)| if offset == 0 { entry.hi() } else { entry.mag() })
            .fold(0.0, add_up)
    }))
}

fn symmetric_part(matrix: &SparseMatrix, transposed: &SparseMatrix) -> SparseMatrix {
    let mut part = SparseMatrix::new(matrix.columns());
    for row in 0..matrix.rows() {
        let own = matrix.row(row).map(|(column, entry)| (column, entry + transposed.entry(row, column)));
        let mirrored = transposed.row(row).filter(|(column, _)| matrix.entry(row, *column).is_zero());
        part.push_row(own.chain(mirrored).map(|(column, sum): (usize, Interval)| (column, sum * 0.5)));
    }
    part
}
