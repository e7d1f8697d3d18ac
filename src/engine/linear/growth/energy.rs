//! Bounds from the energy of a mechanical system u' = v, v' = −K·u − D·v + f.
//!
//! The states are first scaled by the roots of the masses, which makes K symmetric up to a small
//! rest Δ = K − K̂. With N² = uᵀ(K̂ + 2εI)u + vᵀv, K̂ + εI ≻ 0 and sym(D) + √ε·I ≻ 0,
//!
//! N·N' = vᵀ(2εI − Δ)u − vᵀDv + vᵀf ≤ ((2ε + ‖Δ‖)/(2√ε) + √ε)·N² + ‖f‖·N,
//!
//! since √ε·‖u‖·‖v‖ ≤ N²/2. Taking ε near 1/T² lets K and D be singular.

use super::{Block, StateBound};
use crate::numeric::round::{inflate, sqrt_up};
use crate::numeric::{Cholesky, Interval, SparseMatrix, vector};

/// The most multiplications that a factorisation may take.
const MOST_WORK: usize = 2_000_000_000;

pub(super) fn bound(block: &Block) -> Option<StateBound> {
    let pairs = pair_up(block.matrix)?;
    let (stiffness, damping) = split(block.matrix, &pairs);
    let roots = roots_of_masses(&stiffness)?;
    let [stiffness, damping] = [stiffness, damping].map(|matrix| {
        let mut scaled = SparseMatrix::new(pairs.len());
        for row in 0..pairs.len() {
            scaled.push_row(
                matrix.row(row).map(|(column, entry)| (column, entry * roots[row] / roots[column])),
            );
        }
        scaled
    });

    let root_epsilon = 0.25 / block.duration;
    let epsilon = Interval::point(root_epsilon).square();
    let mean =
        |matrix: &SparseMatrix, row, column| (matrix.entry(row, column) + matrix.entry(column, row)) * 0.5;
    let symmetric = |row, column| Interval::point(mean(&stiffness, row, column).mid());
    let shifted =
        |entry: Interval, on_diagonal: bool, shift: Interval| if on_diagonal { entry + shift } else { entry };
    let factor =
        Cholesky::prove(pairs.len(), band(&stiffness)?, |i, j| shifted(symmetric(i, j), i == j, epsilon))?;
    Cholesky::prove(pairs.len(), band(&damping)?, |i, j| {
        shifted(mean(&damping, i, j), i == j, root_epsilon.into())
    })?;

    // `roots_of_masses` found the pattern symmetric, so these sums cover both Δ and Δᵀ.
    let rest = vector::largest((0..pairs.len()).map(|row| {
        let differences = stiffness
            .row(row)
            .map(|(column, entry)| entry.hull(stiffness.entry(column, row)) - symmetric(row, column));
        differences.map(Interval::abs).sum::<Interval>().hi()
    }));
    let rate = ((epsilon * 2.0 + Interval::symmetric(rest)) / (2.0 * root_epsilon) + root_epsilon).hi();

    // Bounds N for a state whose entries are at most `sizes`.
    let energy_norm = |sizes: &[f64]| {
        let scaled = |pair: usize, state: usize| Interval::symmetric(sizes[state]).abs() * roots[pair];
        let total = pairs.iter().enumerate().map(|(row, &(position, velocity))| {
            let pull: Interval = stiffness
                .row(row)
                .map(|(column, _)| symmetric(row, column).abs() * scaled(column, pairs[column].0))
                .sum();
            (pull + epsilon * 2.0 * scaled(row, position)) * scaled(row, position)
                + scaled(row, velocity).square()
        });
        sqrt_up(total.sum::<Interval>().hi())
    };
    let reach = block.reach(energy_norm);
    let mut sizes = vec![0.0; block.start.len()];
    for ((&(position, velocity), root), compliance) in pairs.iter().zip(&roots).zip(factor.inverse_diagonal())
    {
        sizes[velocity] = inflate(reach / root, 1);
        sizes[position] = inflate(sizes[velocity] * compliance.sqrt().min(1.0 / root_epsilon), 2);
    }
    Some(StateBound { rate, sizes })
}

/// Each position with its velocity, if every state is exactly one of the two.
fn pair_up(matrix: &SparseMatrix) -> Option<Vec<(usize, usize)>> {
    let mut taken = vec![false; matrix.rows()];
    let mut pairs = Vec::new();
    for position in 0..matrix.rows() {
        let mut entries = matrix.row(position);
        if let (Some((velocity, Interval::ONE)), None) = (entries.next(), entries.next())
            && position != velocity
            && !taken[position]
            && !taken[velocity]
        {
            (taken[position], taken[velocity]) = (true, true);
            pairs.push((position, velocity));
        }
    }
    (2 * pairs.len() == matrix.rows()).then_some(pairs)
}

/// K and D.
fn split(matrix: &SparseMatrix, pairs: &[(usize, usize)]) -> (SparseMatrix, SparseMatrix) {
    let mut pair_of = vec![0; matrix.rows()];
    for (pair, &(position, velocity)) in pairs.iter().enumerate() {
        (pair_of[position], pair_of[velocity]) = (pair, pair);
    }
    let part = |of_positions: bool| {
        let mut part = SparseMatrix::new(pairs.len());
        for &(_, velocity) in pairs {
            let entries = matrix
                .row(velocity)
                .filter(|(column, _)| (pairs[pair_of[*column]].0 == *column) == of_positions);
            part.push_row(entries.map(|(column, entry)| (pair_of[column], -entry)));
        }
        part
    };
    (part(true), part(false))
}

/// Proposes masses with mᵢ·Kᵢⱼ = mⱼ·Kⱼᵢ along a spanning forest.
fn roots_of_masses(stiffness: &SparseMatrix) -> Option<Vec<f64>> {
    let mut roots = vec![0.0; stiffness.rows()];
    for first in 0..roots.len() {
        if roots[first] > 0.0 {
            continue;
        }
        roots[first] = 1.0;
        let mut waiting = vec![first];
        while let Some(row) = waiting.pop() {
            for (column, entry) in stiffness.row(row).filter(|(column, _)| *column != row) {
                let root = roots[row] * (entry.mid() / stiffness.entry(column, row).mid()).sqrt();
                let known = roots[column];
                if !(1e-50..1e50).contains(&root) || (known > 0.0 && (root / known - 1.0).abs() > 1e-3) {
                    return None;
                } else if known == 0.0 {
                    roots[column] = root;
                    waiting.push(column);
                }
            }
        }
    }
    Some(roots)
}

fn band(matrix: &SparseMatrix) -> Option<usize> {
    let offsets = matrix.runs().flat_map(|(_, stencil)| stencil).map(|(offset, _)| offset.unsigned_abs());
    let band = offsets.max().unwrap_or(0);
    (matrix.rows().saturating_mul(band * band) <= MOST_WORK).then_some(band)
}
