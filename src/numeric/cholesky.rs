//! Proofs that a symmetric band matrix is positive definite.
//!
//! If Cholesky's method runs to its end on a float matrix M with b entries left of the diagonal,
//! then |M − LLᵀ| ≤ γ_{b+2}·|L|·|L|ᵀ (Higham, Accuracy and Stability, theorem 10.3). Lowering the
//! diagonal first by more than the row sums of that error and of the radii makes S − LLᵀ
//! diagonally dominant, so S ≽ LLᵀ ≻ 0.

use super::round::{UNDERFLOW, gamma, inflate, sub_down};
use super::{Interval, Matrix, vector};

/// A factor L with S ≽ D·L·Lᵀ·D for every symmetric S within the given entries.
pub struct Cholesky {
    /// Row i holds the columns i − band ..= i.
    lower: Matrix,
    /// The diagonal of D⁻¹: powers of two that bring the diagonal of S near 1.
    scales: Vec<f64>,
}

impl Cholesky {
    /// `entry` is asked only for the diagonal and the `band` entries left of it.
    pub fn prove(size: usize, band: usize, entry: impl Fn(usize, usize) -> Interval) -> Option<Self> {
        let scales = (0..size).map(|row| {
            let diagonal = entry(row, row).lo();
            (1e-200..1e200).contains(&diagonal).then(|| 2f64.powi(-(diagonal.log2() / 2.0).ceil() as i32))
        });
        let scales: Vec<f64> = scales.collect::<Option<_>>()?;
        let mut lower = Matrix::zeros(size, band + 1);
        let mut radii = vec![0.0; size];
        for row in 0..size {
            for column in row.saturating_sub(band)..=row {
                let (value, scale) = (entry(row, column), scales[row] * scales[column]);
                lower[(row, band + column - row)] = value.mid() * scale;
                let radius = value.rad() * scale + UNDERFLOW;
                radii[row] += radius;
                radii[column] += radius;
            }
        }
        // The diagonal is below 2, so by Cauchy and Schwarz each entry of |L|·|L|ᵀ is below 3.
        let rounding = 3.0 * gamma(band + 2) * (2 * band + 1) as f64;
        for (row, radius) in radii.into_iter().enumerate() {
            let diagonal = &mut lower[(row, band)];
            *diagonal = sub_down(diagonal.min(1.5), inflate(radius + rounding, 2 * band + 6));
        }
        factorise(&mut lower, band).then_some(Self { lower, scales })
    }

    /// Upper bounds on the diagonal of S⁻¹, so that xᵢ² ≤ boundᵢ·xᵀSx. They are tight if no entry
    /// off the diagonal of S is positive.
    pub fn inverse_diagonal(&self) -> Vec<f64> {
        let (size, band) = (self.lower.rows(), self.lower.columns() - 1);
        // Z = (LLᵀ)⁻¹ obeys Lⱼⱼ·Zᵢⱼ = δᵢⱼ/Lⱼⱼ − Σₖ Lₖⱼ·Zᵢₖ for i ≥ j and k > j; take magnitudes.
        let mut inverse = Matrix::zeros(size, band + 1);
        let place = |i: usize, k: usize| (i.max(k), band - i.abs_diff(k));
        for column in (0..size).rev() {
            let pivot = self.lower[(column, band)];
            let last = (column + band).min(size - 1);
            for row in (column..=last).rev() {
                let terms =
                    (column + 1..=last).map(|k| self.lower[place(k, column)].abs() * inverse[place(row, k)]);
                let own = if row == column { 1.0 / pivot } else { 0.0 };
                inverse[place(row, column)] = inflate((terms.sum::<f64>() + own) / pivot, band + 3);
            }
        }
        (0..size).map(|row| inflate(inverse[(row, band)] * self.scales[row] * self.scales[row], 2)).collect()
    }
}

fn factorise(lower: &mut Matrix, band: usize) -> bool {
    for row in 0..lower.rows() {
        let first = row.saturating_sub(band);
        for column in first..=row {
            let left_of_column = |of: usize| &lower.row(of)[band + first - of..band + column - of];
            let place = (row, band + column - row);
            let rest = lower[place] - vector::dot(left_of_column(row), left_of_column(column));
            if column < row {
                lower[place] = rest / lower[(column, band)];
            } else if rest > 1e-100 {
                lower[place] = rest.sqrt();
            } else {
                return false;
            }
        }
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Springs in a row, held at both ends, less `shift` on the diagonal.
    fn chain(size: usize, shift: f64) -> Option<Cholesky> {
        Cholesky::prove(size, 1, |row, column| {
            Interval::point(if row == column { 2.0 - shift } else { -1.0 })
        })
    }

    #[test]
    fn proves_up_to_the_least_eigenvalue_and_no_further() {
        let least = 2.0 - 2.0 * (std::f64::consts::PI / 51.0).cos();
        assert!(chain(50, least * (1.0 - 1e-9)).is_some());
        assert!(chain(50, least * (1.0 + 1e-12)).is_none());
    }

    #[test]
    fn bounds_the_diagonal_of_the_inverse() {
        for (index, bound) in chain(50, 0.0).unwrap().inverse_diagonal().into_iter().enumerate() {
            let truth = ((index + 1) * (50 - index)) as f64 / 51.0;
            assert!(truth <= bound && bound < truth * (1.0 + 1e-9), "{bound} against {truth}");
        }
    }
}
