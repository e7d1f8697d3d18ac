//! The product of a sparse matrix with a vector, laid out for speed.

use std::ops::Range;

use multiversion::multiversion;
use rayon::prelude::*;

use super::{SparseMatrix, vector};

/// Rows computed at once: four vector registers, or one.
const WIDE: usize = 16;
const NARROW: usize = 4;
/// With fewer entries, waking the threads costs more than they save.
const WORTH_THREADS: usize = 200_000;

/// The midpoints of a [`SparseMatrix`].
pub struct Kernel {
    rows: usize,
    runs: Vec<(Range<usize>, Range<usize>)>,
    offsets: Vec<isize>,
    values: Vec<f64>,
    /// Columns that are mostly full. They are left out of the runs.
    full_columns: Vec<usize>,
    /// Their entries, in blocks of rows; within a block, column by column.
    panel: Vec<f64>,
    roundings: usize,
    entry_count: usize,
}

impl Kernel {
    pub fn new(matrix: &SparseMatrix) -> Self {
        let full_columns = full_columns(matrix);
        let mut without_them = SparseMatrix::new(matrix.columns());
        let mut panel = Vec::new();
        if !full_columns.is_empty() {
            for row in 0..matrix.rows() {
                without_them.push_row(
                    matrix.row(row).filter(|(column, _)| full_columns.binary_search(column).is_err()),
                );
            }
            for block in blocks(matrix.rows()) {
                for &column in &full_columns {
                    panel.extend(block.clone().map(|row| matrix.entry(row, column).mid()));
                }
            }
        }
        let rest = if full_columns.is_empty() { matrix } else { &without_them };
        Self {
            rows: matrix.rows(),
            runs: rest.runs.clone(),
            offsets: rest.terms.iter().map(|(offset, _)| *offset).collect(),
            values: rest.terms.iter().map(|(_, entry)| entry.mid()).collect(),
            full_columns,
            panel,
            roundings: matrix.longest_row() + 3,
            entry_count: matrix.entry_count(),
        }
    }

    /// The most roundings that a term of a product goes through. Adding a zero is exact.
    pub fn roundings(&self) -> usize {
        self.roundings
    }

    /// Roughly the multiplications of one product.
    pub fn cost(&self) -> usize {
        self.entry_count + self.rows
    }

    /// y = factor·A·x.
    pub fn apply(&self, factor: f64, x: &[f64], y: &mut [f64], cores: usize) {
        self.run::<false>(factor, x, y, cores);
    }

    /// y = A·x − y in one pass over memory, as a three-term recurrence needs it.
    pub fn apply_minus(&self, x: &[f64], y: &mut [f64], cores: usize) {
        self.run::<true>(1.0, x, y, cores);
    }

    fn run<const MINUS: bool>(&self, factor: f64, x: &[f64], y: &mut [f64], cores: usize) {
        let y = &mut y[..self.rows];
        if cores > 1 && self.entry_count >= WORTH_THREADS {
            let share = self.rows.div_ceil(cores);
            let parts = y.par_chunks_mut(share).enumerate();
            parts.for_each(|(part, y)| apply_runs::<MINUS>(self, factor, x, y, part * share));
        } else {
            apply_runs::<MINUS>(self, factor, x, y, 0);
        }
        if !self.panel.is_empty() {
            add_panel(self, factor, x, y);
        }
    }
}

fn full_columns(matrix: &SparseMatrix) -> Vec<usize> {
    if matrix.rows() < 2 * NARROW || 4 * matrix.runs.len() < matrix.rows() {
        return Vec::new();
    }
    let mut counts = vec![0; matrix.columns()];
    (0..matrix.rows()).flat_map(|row| matrix.row(row)).for_each(|(column, _)| counts[column] += 1);
    (0..matrix.columns()).filter(|&column| 3 * counts[column] > matrix.rows()).collect()
}

#[inline(always)]
fn blocks(count: usize) -> impl Iterator<Item = Range<usize>> {
    let mut start = 0;
    std::iter::from_fn(move || {
        let width = [WIDE, NARROW, 1].into_iter().find(|width| start + width <= count)?;
        start += width;
        Some(start - width..start)
    })
}

/// Computes the rows from `first` on that fit in `y`.
#[multiversion(targets("x86_64+avx2"))]
fn apply_runs<const MINUS: bool>(kernel: &Kernel, factor: f64, x: &[f64], y: &mut [f64], first: usize) {
    let end = first + y.len();
    let skipped = if first == 0 { 0 } else { kernel.runs.partition_point(|(rows, _)| rows.end <= first) };
    for (rows, terms) in kernel.runs[skipped..].iter().take_while(|(rows, _)| rows.start < end) {
        let (offsets, values) = (&kernel.offsets[terms.clone()], &kernel.values[terms.clone()]);
        let (mut row, stop) = (rows.start.max(first), rows.end.min(end));
        while row + WIDE <= stop {
            stencil_block::<WIDE, MINUS>(offsets, values, factor, x, row, &mut y[row - first..]);
            row += WIDE;
        }
        while row + NARROW <= stop {
            stencil_block::<NARROW, MINUS>(offsets, values, factor, x, row, &mut y[row - first..]);
            row += NARROW;
        }
        for row in row..stop {
            let is_unbroken =
                offsets.len() >= WIDE && offsets[0].abs_diff(offsets[offsets.len() - 1]) < offsets.len();
            if is_unbroken {
                let sum = vector::sum_of(values, &x[row.wrapping_add_signed(offsets[0])..], |a, b| a * b);
                y[row - first] = if MINUS { sum - y[row - first] } else { factor * sum };
            } else {
                stencil_block::<1, MINUS>(offsets, values, factor, x, row, &mut y[row - first..]);
            }
        }
    }
}

#[inline(always)]
fn stencil_block<const WIDTH: usize, const MINUS: bool>(
    offsets: &[isize],
    values: &[f64],
    factor: f64,
    x: &[f64],
    row: usize,
    y: &mut [f64],
) {
    let mut sums = [0.0; WIDTH];
    for (&offset, &value) in offsets.iter().zip(values) {
        let start = row.wrapping_add_signed(offset);
        let source = &x[start..start + WIDTH];
        for lane in 0..WIDTH {
            sums[lane] += value * source[lane];
        }
    }
    let y = &mut y[..WIDTH];
    for lane in 0..WIDTH {
        y[lane] = if MINUS { sums[lane] - y[lane] } else { factor * sums[lane] };
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn add_panel(kernel: &Kernel, factor: f64, x: &[f64], y: &mut [f64]) {
    let columns = &kernel.full_columns;
    for block in blocks(kernel.rows) {
        let (entries, y) = (&kernel.panel[block.start * columns.len()..], &mut y[block.clone()]);
        match block.len() {
            WIDE => panel_block::<WIDE>(columns, entries, factor, x, y),
            NARROW => panel_block::<NARROW>(columns, entries, factor, x, y),
            _ => panel_block::<1>(columns, entries, factor, x, y),
        }
    }
}

#[inline(always)]
fn panel_block<const WIDTH: usize>(
    columns: &[usize],
    entries: &[f64],
    factor: f64,
    x: &[f64],
    y: &mut [f64],
) {
    let mut sums = [0.0; WIDTH];
    for (&column, entries) in columns.iter().zip(entries.as_chunks::<WIDTH>().0) {
        let value = x[column];
        for lane in 0..WIDTH {
            sums[lane] += value * entries[lane];
        }
    }
    let y = &mut y[..WIDTH];
    for lane in 0..WIDTH {
        y[lane] += factor * sums[lane];
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::Interval;

    #[test]
    fn products_of_small_whole_numbers_equal_the_dense_ones() {
        let mut rng = fastrand::Rng::with_seed(6);
        for _ in 0..200 {
            let matrix = crate::numeric::sparse::tests::random(&mut rng);
            let x: Vec<f64> = (0..matrix.columns()).map(|_| rng.i32(-9..9).into()).collect();
            let (kernel, truth) = (Kernel::new(&matrix), matrix.dense_midpoints().apply(&x));
            let mut y = vec![f64::NAN; matrix.rows()];
            kernel.apply(3.0, &x, &mut y, 1);
            kernel.apply_minus(&x, &mut y, 1);
            assert_eq!(y, truth.iter().map(|value| -2.0 * value).collect::<Vec<_>>());
        }
    }

    #[test]
    fn threads_give_the_same_product() {
        let mut matrix = SparseMatrix::new(WORTH_THREADS);
        for (count, weight) in [(70_001, 0.3), (50_003, 0.7)] {
            matrix.push_rows(count, &[(0, Interval::point(weight)), (5, Interval::ONE)]);
        }
        let x: Vec<f64> = (0..WORTH_THREADS).map(|index| (index as f64).sqrt()).collect();
        let [alone, shared] = [1, 3].map(|cores| {
            let mut y = vec![1.0; matrix.rows()];
            Kernel::new(&matrix).apply_minus(&x, &mut y, cores);
            y
        });
        assert!(alone == shared && alone[0] > 1.0);
    }
}
