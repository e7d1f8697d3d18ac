//! The product row by row, for large matrices. Rows that share a stencil are computed side by side.

use std::ops::Range;

use multiversion::multiversion;

use super::{NARROW, WIDE};
use crate::numeric::{SparseMatrix, vector};

/// How many entries ahead of the product its vectors are fetched.
const AHEAD: usize = 512;

pub(super) struct Stencils {
    runs: Vec<(Range<usize>, Range<usize>)>,
    offsets: Vec<isize>,
    values: Vec<f64>,
}

impl Stencils {
    pub fn new(matrix: &SparseMatrix) -> Self {
        let (offsets, values) = matrix.terms.iter().map(|(offset, entry)| (*offset, entry.mid())).unzip();
        Self { runs: matrix.runs.clone(), offsets, values }
    }
}

/// Computes the rows from `first` on that fit in `y`.
#[multiversion(targets("x86_64+avx2"))]
pub(super) fn apply<const MINUS: bool>(
    matrix: &Stencils,
    factor: f64,
    x: &[f64],
    y: &mut [f64],
    first: usize,
) {
    let end = first + y.len();
    let skipped = if first == 0 { 0 } else { matrix.runs.partition_point(|(rows, _)| rows.end <= first) };
    for (rows, terms) in matrix.runs[skipped..].iter().take_while(|(rows, _)| rows.start < end) {
        let (offsets, values) = (&matrix.offsets[terms.clone()], &matrix.values[terms.clone()]);
        let (mut row, stop) = (rows.start.max(first), rows.end.min(end));
        let furthest = offsets.last().copied().unwrap_or(0);
        while row + WIDE <= stop {
            for line in [row, row + WIDE / 2] {
                prefetch(x, line.wrapping_add_signed(furthest));
                prefetch(y, line - first);
            }
            block::<WIDE, MINUS>(offsets, values, factor, x, row, &mut y[row - first..]);
            row += WIDE;
        }
        while row + NARROW <= stop {
            block::<NARROW, MINUS>(offsets, values, factor, x, row, &mut y[row - first..]);
            row += NARROW;
        }
        let is_unbroken =
            offsets.len() >= WIDE && offsets[0].abs_diff(offsets[offsets.len() - 1]) < offsets.len();
        for row in row..stop {
            if is_unbroken {
                let sum = vector::sum_of(values, &x[row.wrapping_add_signed(offsets[0])..], |a, b| a * b);
                y[row - first] = if MINUS { sum - y[row - first] } else { factor * sum };
            } else {
                block::<1, MINUS>(offsets, values, factor, x, row, &mut y[row - first..]);
            }
        }
    }
}

/// Asks for the memory that is needed a little later. A hint cannot fault, wherever it points.
#[inline(always)]
fn prefetch(values: &[f64], index: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction, and it reads nothing.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(values.as_ptr().wrapping_add(index).wrapping_add(AHEAD).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (values, index, AHEAD);
}

#[inline(always)]
fn block<const WIDTH: usize, const MINUS: bool>(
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
