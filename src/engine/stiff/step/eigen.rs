//! Eigenvalues and linear systems of small complex matrices, in plain floating point.

use crate::numeric::Matrix;
use crate::numeric::round::UNIT;

pub type Complex = nalgebra::Complex<f64>;

/// An eigenvalue that has not separated after so many iterations is taken as it is.
const MOST_ITERATIONS: usize = 40;

pub fn modulus(value: Complex) -> f64 {
    value.norm_sqr().sqrt()
}

/// By the shifted QR iteration on a Hessenberg form.
pub fn eigenvalues(matrix: &Matrix) -> Vec<Complex> {
    let size = matrix.rows();
    let mut at: Vec<Complex> =
        hessenberg(matrix.clone()).entries().iter().map(|&entry| entry.into()).collect();
    let (mut values, mut iterations, mut rotations) = (Vec::new(), 0, Vec::new());
    while let Some(last) = (size - values.len()).checked_sub(1) {
        let is_split = |k: usize| {
            let around = at[k * size + k].l1_norm() + at[(k - 1) * size + k - 1].l1_norm();
            at[k * size + k - 1].l1_norm() <= UNIT * around + 1e-24
        };
        let first = (1..=last).rev().find(|&k| is_split(k)).unwrap_or(0);
        let corner = at[last * size + last];
        if first == last || iterations == MOST_ITERATIONS {
            values.push(corner);
            iterations = 0;
            continue;
        }
        iterations += 1;
        let below = at[last * size + last - 1];
        let (half_gap, across) =
            ((at[(last - 1) * (size + 1)] - corner) / 2.0, below * at[(last - 1) * size + last]);
        let root = (half_gap * half_gap + across).sqrt();
        let root = if (half_gap.conj() * root).re > 0.0 { root } else { -root };
        // Wilkinson's shift, and now and then another that breaks a cycle.
        let shift =
            corner + if iterations % 10 == 0 { below * Complex::new(0.7, 0.6) } else { half_gap - root };
        (first..=last).for_each(|k| at[k * size + k] -= shift);
        rotations.clear();
        for k in first..last {
            let (a, b) = (at[k * size + k], at[(k + 1) * size + k]);
            let length = (a.norm_sqr() + b.norm_sqr()).sqrt();
            let (a, b) = if length > 0.0 { (a / length, b / length) } else { (1.0.into(), 0.0.into()) };
            for column in k..=last {
                let (x, y) = (at[k * size + column], at[(k + 1) * size + column]);
                (at[k * size + column], at[(k + 1) * size + column]) =
                    (a.conj() * x + b.conj() * y, a * y - b * x);
            }
            rotations.push((k, a, b));
        }
        for &(k, a, b) in &rotations {
            for row in first..=k + 1 {
                let (x, y) = (at[row * size + k], at[row * size + k + 1]);
                (at[row * size + k], at[row * size + k + 1]) = (x * a + y * b, y * a.conj() - x * b.conj());
            }
        }
        (first..=last).for_each(|k| at[k * size + k] += shift);
    }
    values
}

/// A similar matrix with nothing below its first subdiagonal, by elimination with pivoting.
fn hessenberg(mut at: Matrix) -> Matrix {
    let size = at.rows();
    for next in 1..size.saturating_sub(1) {
        let below = |row: usize| at[(row, next - 1)].abs();
        let largest = (next..size).max_by(|&a, &b| below(a).total_cmp(&below(b))).unwrap_or(next);
        (0..size).for_each(|k| at.entries_mut().swap(next * size + k, largest * size + k));
        (0..size).for_each(|k| at.entries_mut().swap(k * size + next, k * size + largest));
        for row in next + 1..size {
            if at[(row, next - 1)] != 0.0 {
                let factor = at[(row, next - 1)] / at[(next, next - 1)];
                (next - 1..size).for_each(|k| at[(row, k)] -= factor * at[(next, k)]);
                (0..size).for_each(|k| at[(k, next)] += factor * at[(k, row)]);
            }
        }
    }
    at
}

/// The factors of shift·I − M. Where that is singular, solutions are large but finite.
pub struct Resolvent {
    /// With the inverses of the pivots on the diagonal.
    factors: Vec<Complex>,
    rows: Vec<usize>,
}

impl Resolvent {
    pub fn new(matrix: &Matrix, shift: Complex) -> Self {
        let size = matrix.rows();
        let mut at: Vec<Complex> = matrix.entries().iter().map(|&entry| (-entry).into()).collect();
        (0..size).for_each(|k| at[k * size + k] += shift);
        let mut rows: Vec<usize> = (0..size).collect();
        for step in 0..size {
            let below = |row: usize| at[row * size + step].l1_norm();
            let largest = (step..size).max_by(|&a, &b| below(a).total_cmp(&below(b))).unwrap_or(step);
            (0..size).for_each(|k| at.swap(step * size + k, largest * size + k));
            rows.swap(step, largest);
            let (done, open) = at.split_at_mut((step + 1) * size);
            let pivot_row = &mut done[step * size + step..];
            let is_singular = pivot_row[0].l1_norm() < 1e-60;
            pivot_row[0] = if is_singular {
                (1.0 / (UNIT * (shift.l1_norm() + 1.0))).into()
            } else {
                pivot_row[0].inv()
            };
            for row in open.chunks_exact_mut(size).filter(|row| row[step] != 0.0.into()) {
                let factor = row[step] * pivot_row[0];
                row[step] = factor;
                row[step + 1..]
                    .iter_mut()
                    .zip(&pivot_row[1..])
                    .for_each(|(entry, above)| *entry -= factor * above);
            }
        }
        Self { factors: at, rows }
    }

    /// The x with (shift·I − M)·x = `side`.
    pub fn right(&self, side: &[Complex]) -> Vec<Complex> {
        let (size, at) = (side.len(), &self.factors);
        let mut x: Vec<Complex> = self.rows.iter().map(|&row| side[row]).collect();
        for row in 0..size {
            x[row] = x[row] - (0..row).map(|k| at[row * size + k] * x[k]).sum::<Complex>();
        }
        for row in (0..size).rev() {
            let known: Complex = (row + 1..size).map(|k| at[row * size + k] * x[k]).sum();
            x[row] = (x[row] - known) * at[row * size + row];
        }
        x
    }

    /// The x with xᵀ·(shift·I − M) = `side`.
    pub fn left(&self, side: &[Complex]) -> Vec<Complex> {
        let (size, at, mut y) = (side.len(), &self.factors, side.to_vec());
        for column in 0..size {
            let known: Complex = (0..column).map(|k| at[k * size + column] * y[k]).sum();
            y[column] = (y[column] - known) * at[column * size + column];
        }
        let mut x = y.clone();
        for column in (0..size).rev() {
            y[column] = y[column] - (column + 1..size).map(|k| at[k * size + column] * y[k]).sum::<Complex>();
            x[self.rows[column]] = y[column];
        }
        x
    }
}
