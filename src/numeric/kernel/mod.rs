//! The product of a sparse matrix with a vector, laid out for speed.

mod patches;
mod stencils;

use rayon::prelude::*;

use self::patches::Patches;
use self::stencils::Stencils;
use super::SparseMatrix;

/// Rows computed at once: four vector registers, or one.
const WIDE: usize = 16;
const NARROW: usize = 4;
/// With fewer entries, waking the threads costs more than they save.
const WORTH_THREADS: usize = 200_000;

/// The midpoints of a [`SparseMatrix`].
pub struct Kernel {
    layout: Layout,
    rows: usize,
    entry_count: usize,
    longest_row: usize,
}

enum Layout {
    Stencils(Stencils),
    Patches(Patches),
}

impl Kernel {
    pub fn new(matrix: &SparseMatrix) -> Self {
        let (rows, entry_count) = (matrix.rows(), matrix.entry_count());
        let layout = if 4 * matrix.runs.len() < rows || entry_count >= WORTH_THREADS {
            Layout::Stencils(Stencils::new(matrix))
        } else {
            Layout::Patches(Patches::new(matrix))
        };
        Self { layout, rows, entry_count, longest_row: matrix.longest_row() }
    }

    /// The most roundings that a term of a product goes through. Adding a zero is exact.
    pub fn roundings(&self) -> usize {
        self.longest_row + 3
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
        match &self.layout {
            Layout::Stencils(matrix) if cores > 1 && self.entry_count >= WORTH_THREADS => {
                // More parts than cores, so that one which starts late is not waited for.
                let share = self.rows.div_ceil(16 * cores);
                let parts = y.par_chunks_mut(share).enumerate();
                parts.for_each(|(part, y)| stencils::apply::<MINUS>(matrix, factor, x, y, part * share));
            }
            Layout::Stencils(matrix) => stencils::apply::<MINUS>(matrix, factor, x, y, 0),
            Layout::Patches(matrix) => {
                y.iter_mut().for_each(|entry| *entry = if MINUS { -*entry } else { 0.0 });
                patches::add(matrix, factor, x, y);
            }
        }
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
