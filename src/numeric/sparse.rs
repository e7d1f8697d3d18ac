//! Sparse interval matrices, stored as runs of rows that share a stencil.
//!
//! A mesh or a chain repeats a few stencils, so its matrix takes next to no memory and its
//! product reads only the vectors. A matrix without such structure has runs of one row.

use std::ops::Range;

use super::round::{gamma, inflate};
use super::{Interval, Matrix};

/// How many earlier runs are searched for the same stencil.
const LOOK_BACK: usize = 4;

/// The column minus the row, and the entry there.
pub type Term = (isize, Interval);

#[derive(Clone, Debug, Default)]
pub struct SparseMatrix {
    columns: usize,
    /// The rows of each run, and where its stencil lies in `terms`.
    pub(super) runs: Vec<(Range<usize>, Range<usize>)>,
    pub(super) terms: Vec<Term>,
}

impl SparseMatrix {
    /// A matrix with no rows yet.
    pub fn new(columns: usize) -> Self {
        Self { columns, ..Self::default() }
    }

    pub fn rows(&self) -> usize {
        self.runs.last().map_or(0, |(rows, _)| rows.end)
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Appends `count` rows. The offsets of the stencil must increase.
    pub fn push_rows(&mut self, count: usize, stencil: &[Term]) {
        if count == 0 {
            return;
        }
        let start = self.rows();
        let recent = self.runs.iter().rev().take(LOOK_BACK);
        let known =
            recent.map(|(_, terms)| terms.clone()).find(|terms| self.terms[terms.clone()] == *stencil);
        let terms = known.unwrap_or_else(|| {
            self.terms.extend_from_slice(stencil);
            self.terms.len() - stencil.len()..self.terms.len()
        });
        match self.runs.last_mut() {
            Some((rows, last)) if *last == terms => rows.end += count,
            _ => self.runs.push((start..start + count, terms)),
        }
    }

    /// Appends a row, given by its entries in distinct columns.
    pub fn push_row(&mut self, entries: impl IntoIterator<Item = (usize, Interval)>) {
        let row = self.rows() as isize;
        let nonzero = entries.into_iter().filter(|(_, entry)| !entry.is_zero());
        let mut stencil: Vec<Term> = nonzero.map(|(column, entry)| (column as isize - row, entry)).collect();
        stencil.sort_unstable_by_key(|(offset, _)| *offset);
        self.push_rows(1, &stencil);
    }

    pub fn runs(&self) -> impl Iterator<Item = (Range<usize>, &[Term])> {
        self.runs.iter().map(|(rows, terms)| (rows.clone(), &self.terms[terms.clone()]))
    }

    fn stencil(&self, row: usize) -> &[Term] {
        let (_, terms) = &self.runs[self.runs.partition_point(|(rows, _)| rows.end <= row)];
        &self.terms[terms.clone()]
    }

    /// The columns and entries of a row, in order.
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, Interval)> {
        self.stencil(row).iter().map(move |&(offset, entry)| (row.wrapping_add_signed(offset), entry))
    }

    pub fn entry(&self, row: usize, column: usize) -> Interval {
        let stencil = self.stencil(row);
        let found = stencil.binary_search_by_key(&(column as isize - row as isize), |(offset, _)| *offset);
        found.map_or(Interval::ZERO, |position| stencil[position].1)
    }

    pub fn entry_count(&self) -> usize {
        self.runs().map(|(rows, stencil)| rows.len() * stencil.len()).sum()
    }

    pub fn longest_row(&self) -> usize {
        self.runs().map(|(_, stencil)| stencil.len()).max().unwrap_or(0)
    }

    /// The block of the given columns, which are numbered from 0 again.
    pub fn columns_in(&self, wanted: Range<usize>) -> Self {
        let mut block = Self::new(wanted.len());
        for (rows, stencil) in self.runs() {
            let is_wanted = |row: usize, offset: isize| wanted.contains(&row.wrapping_add_signed(offset));
            let mut edges = vec![rows.start, rows.end];
            for (offset, _) in stencil {
                let crossings = [wanted.start, wanted.end].map(|edge| edge.checked_add_signed(-offset));
                edges.extend(crossings.into_iter().flatten().filter(|row| rows.contains(row)));
            }
            edges.sort_unstable();
            for pair in edges.windows(2) {
                let kept = stencil.iter().filter(|(offset, _)| is_wanted(pair[0], *offset));
                let kept: Vec<Term> =
                    kept.map(|&(offset, entry)| (offset - wanted.start as isize, entry)).collect();
                block.push_rows(pair[1] - pair[0], &kept);
            }
        }
        block
    }

    /// Each term of a run is a stretch of a diagonal. A sweep over their ends gives the new runs.
    pub fn transposed(&self) -> Self {
        let mut stretches: Vec<(usize, usize, Term)> = Vec::new();
        for (rows, stencil) in self.runs() {
            stretches.extend(stencil.iter().map(|&(offset, entry)| {
                (
                    rows.start.wrapping_add_signed(offset),
                    rows.end.wrapping_add_signed(offset),
                    (-offset, entry),
                )
            }));
        }
        stretches.sort_unstable_by_key(|(start, ..)| *start);
        let mut waiting = stretches.into_iter().peekable();
        let mut result = Self::new(self.rows());
        let (mut open, mut stencil): (Vec<(usize, Term)>, Vec<Term>) = Default::default();
        while result.rows() < self.columns {
            let row = result.rows();
            open.retain(|(end, _)| *end > row);
            while let Some((_, end, term)) = waiting.next_if(|(start, ..)| *start == row) {
                open.push((end, term));
            }
            open.sort_unstable_by_key(|(_, (offset, _))| *offset);
            let next_start = waiting.peek().map_or(self.columns, |(start, ..)| *start);
            let end = open.iter().map(|(end, _)| *end).fold(next_start, usize::min);
            stencil.clear();
            stencil.extend(open.iter().map(|(_, term)| *term));
            result.push_rows(end - row, &stencil);
        }
        result
    }

    /// Whether the intervals, and so their midpoints, are those of the transposed matrix.
    pub fn is_symmetric(&self) -> bool {
        let transposed = self.transposed();
        self.rows() == self.columns && self.runs().eq(transposed.runs())
    }

    /// An upper bound on Σⱼ size(Aᵢⱼ)·wⱼ for each row, where `size` takes at most three roundings.
    pub fn row_bounds(&self, weights: &[f64], size: impl Fn(Interval) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.rows()];
        for (rows, stencil) in self.runs() {
            let part = &mut sums[rows.clone()];
            for &(offset, entry) in stencil {
                let factor = size(entry);
                for (sum, weight) in part.iter_mut().zip(&weights[rows.start.wrapping_add_signed(offset)..]) {
                    *sum += factor * weight;
                }
            }
            part.iter_mut().for_each(|sum| *sum = inflate(*sum, stencil.len() + 4));
        }
        sums
    }

    /// For each row, a bound on the error per unit of the factor it is multiplied with: that of
    /// taking midpoints, and of `operations` roundings, weighted by column.
    pub fn error_bounds(&self, weights: &[f64], operations: usize) -> Vec<f64> {
        let rounding = gamma(operations);
        self.row_bounds(weights, |entry| rounding * entry.mag() + entry.rad())
    }

    pub fn dense_midpoints(&self) -> Matrix {
        let mut dense = Matrix::zeros(self.rows(), self.columns);
        for row in 0..self.rows() {
            self.row(row).for_each(|(column, entry)| dense[(row, column)] = entry.mid());
        }
        dense
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    /// Bands that repeat, some scattered entries, and perhaps a few full columns.
    pub fn random(rng: &mut fastrand::Rng) -> SparseMatrix {
        let (rows, columns, full) = (rng.usize(1..90), rng.usize(1..90), rng.usize(0..6).saturating_sub(3));
        let bands: Vec<isize> = (0..3).map(|_| rng.isize(-20..20)).collect();
        let mut matrix = SparseMatrix::new(columns);
        for row in 0..rows {
            let scatter = rng.u8(0..30) == 0;
            matrix.push_row((0..columns).filter_map(|column| {
                let band = bands.iter().position(|&offset| offset == column as isize - row as isize);
                let value =
                    if column < full || (scatter && column % 50 < 30) { Some(rng.usize(1..9)) } else { band };
                value.map(|value| (column, Interval::point(value as f64 - 0.5)))
            }));
        }
        matrix
    }

    #[test]
    fn transposes_and_blocks_agree_with_dense_ones() {
        let mut rng = fastrand::Rng::with_seed(5);
        for _ in 0..100 {
            let matrix = random(&mut rng);
            let dense = matrix.dense_midpoints();
            assert_eq!(matrix.transposed().dense_midpoints(), dense.transposed());
            let first = rng.usize(..matrix.columns());
            let count = rng.usize(..=matrix.columns() - first);
            let block = Matrix::from_fn(matrix.rows(), count, |row, column| dense[(row, first + column)]);
            assert_eq!(matrix.columns_in(first..first + count).dense_midpoints(), block);
        }
    }
}
