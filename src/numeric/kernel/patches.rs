//! The product for small matrices whose rows all differ. Their entries are cut into shapes that
//! vector instructions can take: tall blocks, stretches of rows and of diagonals, and the rest.

use multiversion::multiversion;

use super::{NARROW, WIDE};
use crate::numeric::{SparseMatrix, vector};

#[derive(Default)]
pub(super) struct Patches {
    blocks: Vec<Block>,
    rows: Vec<Stretch>,
    diagonals: Vec<Stretch>,
    singles: Vec<Entry>,
}

/// The mostly full columns of [`WIDE`] consecutive rows.
struct Block {
    first_row: usize,
    columns: Vec<(usize, [f64; WIDE])>,
}

struct Stretch {
    row: usize,
    column: usize,
    values: Vec<f64>,
}

#[derive(Clone, Copy)]
struct Entry {
    row: usize,
    column: usize,
    value: f64,
}

impl Patches {
    pub fn new(matrix: &SparseMatrix) -> Self {
        let mut patches = Self::default();
        let mut slot = vec![None; matrix.columns()];
        for first_row in (0..matrix.rows()).step_by(WIDE) {
            let rows = first_row..matrix.rows().min(first_row + WIDE);
            let entries = || {
                rows.clone().flat_map(|row| {
                    matrix.row(row).map(move |(column, entry)| Entry { row, column, value: entry.mid() })
                })
            };
            let mut used: Vec<usize> = entries().map(|entry| entry.column).collect();
            used.sort_unstable();
            let full = used.chunk_by(|a, b| a == b).filter(|same| rows.len() == WIDE && same.len() > NARROW);
            let mut block = Block { first_row, columns: full.map(|same| (same[0], [0.0; WIDE])).collect() };
            block.columns.iter().enumerate().for_each(|(index, (column, _))| slot[*column] = Some(index));
            for entry in entries() {
                match slot[entry.column] {
                    Some(index) => block.columns[index].1[entry.row - first_row] = entry.value,
                    None => patches.singles.push(entry),
                }
            }
            block.columns.iter().for_each(|(column, _)| slot[*column] = None);
            patches.blocks.extend((!block.columns.is_empty()).then_some(block));
        }
        patches.rows = patches.take_stretches(0);
        patches.singles.sort_by_key(|entry| entry.column as isize - entry.row as isize);
        patches.diagonals = patches.take_stretches(1);
        patches
    }

    /// Takes the long chains of singles in which each lies one to the right of the last, and `down` below.
    fn take_stretches(&mut self, down: usize) -> Vec<Stretch> {
        let all = std::mem::take(&mut self.singles);
        let mut stretches = Vec::new();
        for chain in all.chunk_by(|a, b| (a.row + down, a.column + 1) == (b.row, b.column)) {
            if chain.len() >= 2 * NARROW {
                stretches.push(Stretch {
                    row: chain[0].row,
                    column: chain[0].column,
                    values: chain.iter().map(|entry| entry.value).collect(),
                });
            } else {
                self.singles.extend_from_slice(chain);
            }
        }
        stretches
    }
}

/// y += factor·A·x.
#[multiversion(targets("x86_64+avx2"))]
pub(super) fn add(matrix: &Patches, factor: f64, x: &[f64], y: &mut [f64]) {
    for block in &matrix.blocks {
        let mut sums = [0.0; WIDE];
        for (column, entries) in &block.columns {
            let value = x[*column];
            for lane in 0..WIDE {
                sums[lane] += value * entries[lane];
            }
        }
        let y = &mut y[block.first_row..block.first_row + WIDE];
        for lane in 0..WIDE {
            y[lane] += factor * sums[lane];
        }
    }
    for stretch in &matrix.diagonals {
        for ((sum, value), source) in
            y[stretch.row..].iter_mut().zip(&stretch.values).zip(&x[stretch.column..])
        {
            *sum += factor * (value * source);
        }
    }
    for stretch in &matrix.rows {
        y[stretch.row] += factor * vector::sum_of(&stretch.values, &x[stretch.column..], |a, b| a * b);
    }
    for entry in &matrix.singles {
        y[entry.row] += factor * (entry.value * x[entry.column]);
    }
}
