//! Dense matrices in plain floating point.

use std::ops::{Index, IndexMut};

use super::vector;

/// Below this many multiplications, packing the operands costs more than it saves.
const SMALL_PRODUCT: usize = 600;

/// Stored row by row.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    rows: usize,
    columns: usize,
    entries: Vec<f64>,
}

impl Matrix {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, entries: vec![0.0; rows * columns] }
    }

    pub fn identity(size: usize) -> Self {
        let mut matrix = Self::zeros(size, size);
        matrix.add_to_diagonal(1.0);
        matrix
    }

    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Self {
        let mut entries = Vec::with_capacity(rows * columns);
        for row in 0..rows {
            entries.extend((0..columns).map(|column| entry(row, column)));
        }
        Self { rows, columns, entries }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    pub fn entries(&self) -> &[f64] {
        &self.entries
    }

    pub fn entries_mut(&mut self) -> &mut [f64] {
        &mut self.entries
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.entries[row * self.columns..][..self.columns]
    }

    #[inline]
    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.entries[row * self.columns..][..self.columns]
    }

    pub fn transposed(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |row, column| self[(column, row)])
    }

    pub fn map(&self, map: impl Fn(f64) -> f64) -> Self {
        Self { entries: self.entries.iter().map(|&entry| map(entry)).collect(), ..*self }
    }

    pub fn zip(&self, other: &Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        assert_eq!((self.rows, self.columns), (other.rows, other.columns));
        Self {
            entries: self.entries.iter().zip(&other.entries).map(|(&a, &b)| combine(a, b)).collect(),
            ..*self
        }
    }

    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        vector::add_scaled(&mut self.entries, factor, &other.entries);
    }

    pub fn add_to_diagonal(&mut self, value: f64) {
        self.entries.iter_mut().step_by(self.columns + 1).take(self.rows).for_each(|entry| *entry += value);
    }

    /// The largest sum of magnitudes in a row, as computed. NaN gives ∞.
    pub fn row_norm(&self) -> f64 {
        vector::largest((0..self.rows).map(|row| self.row(row).iter().map(|entry| entry.abs()).sum()))
    }

    pub fn apply(&self, vector: &[f64]) -> Vec<f64> {
        (0..self.rows).map(|row| vector::dot(self.row(row), vector)).collect()
    }

    /// Each entry is an ordinary sum of products in some order, so its error is at most
    /// γₙ·|A|·|B| for n columns of A, apart from underflow.
    pub fn product(&self, other: &Self) -> Self {
        assert_eq!(self.columns, other.rows);
        self.strided_product(other, other.columns, (other.columns, 1))
    }

    /// A·Bᵀ, with the error bound of [`Self::product`].
    pub fn product_with_transposed(&self, other: &Self) -> Self {
        assert_eq!(self.columns, other.columns);
        self.strided_product(other, other.rows, (1, other.columns))
    }

    fn strided_product(&self, other: &Self, columns: usize, (down, across): (usize, usize)) -> Self {
        let (rows, inner) = (self.rows, self.columns);
        if rows * inner * columns <= SMALL_PRODUCT {
            return Self::from_fn(rows, columns, |row, column| {
                self.row(row)
                    .iter()
                    .enumerate()
                    .map(|(k, a)| a * other.entries[k * down + column * across])
                    .sum()
            });
        }
        let mut result = Self::zeros(rows, columns);
        // SAFETY: both callers check that `other` holds inner × columns entries at these strides,
        // and the other two buffers have the sizes passed with them.
        unsafe {
            matrixmultiply::dgemm(
                rows,
                inner,
                columns,
                1.0,
                self.entries.as_ptr(),
                inner as isize,
                1,
                other.entries.as_ptr(),
                down as isize,
                across as isize,
                0.0,
                result.entries.as_mut_ptr(),
                columns as isize,
                1,
            );
        }
        result
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    #[inline]
    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        debug_assert!(column < self.columns);
        &self.entries[row * self.columns + column]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    #[inline]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        debug_assert!(column < self.columns);
        &mut self.entries[row * self.columns + column]
    }
}
