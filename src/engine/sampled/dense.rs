//! The small dense algebra of this engine. Functions that end in `_up` give proved upper bounds.

use std::ops::Range;

use nalgebra::DMatrix;

use crate::numeric::round::{add_up, inflate, sqrt_up};
use crate::numeric::{BallMatrix, Cholesky, Interval, Matrix, vector};

/// ‖M^p‖^(1/p) for p = 2^this is the spectral radius to about nine digits.
const RADIUS_SQUARINGS: usize = 34;

fn to_nalgebra(matrix: &Matrix) -> DMatrix<f64> {
    DMatrix::from_fn(matrix.rows(), matrix.columns(), |row, column| matrix[(row, column)])
}

pub fn is_finite(matrix: &Matrix) -> bool {
    matrix.entries().iter().all(|entry| entry.is_finite())
}

pub fn inverse(matrix: &Matrix) -> Option<Matrix> {
    let inverse = to_nalgebra(matrix).lu().try_inverse()?;
    Some(Matrix::from_fn(matrix.rows(), matrix.rows(), |row, column| inverse[(row, column)]))
        .filter(is_finite)
}

/// An R with RᵀR near the positive definite `matrix`.
pub fn square_root(matrix: &Matrix) -> Option<Matrix> {
    let lower = to_nalgebra(matrix).cholesky()?.unpack();
    Some(Matrix::from_fn(matrix.rows(), matrix.rows(), |row, column| lower[(column, row)])).filter(is_finite)
}

pub fn frobenius(matrix: &Matrix) -> f64 {
    vector::dot(matrix.entries(), matrix.entries()).sqrt()
}

/// Divides by the Frobenius norm, and returns that.
pub fn normalise(matrix: &mut Matrix) -> f64 {
    let size = frobenius(matrix);
    if size > 0.0 {
        let factor = size.recip();
        matrix.entries_mut().iter_mut().for_each(|entry| *entry *= factor);
    }
    size
}

/// Rows of a fixed length let the compiler use vector instructions on a small matrix.
pub fn squared(matrix: &Matrix) -> Matrix {
    const SMALL: usize = 8;
    let size = matrix.rows();
    if size > SMALL {
        return matrix.product(matrix);
    }
    let (mut rows, mut square) = ([[0.0; SMALL]; SMALL], Matrix::zeros(size, size));
    (0..size).for_each(|row| rows[row][..size].copy_from_slice(matrix.row(row)));
    for row in 0..size {
        let mut sums = [0.0; SMALL];
        for (factor, other) in rows[row].iter().zip(&rows[..size]) {
            for column in 0..SMALL {
                sums[column] += factor * other[column];
            }
        }
        square.row_mut(row).copy_from_slice(&sums[..size]);
    }
    square
}

pub fn spectral_radius(matrix: &Matrix) -> f64 {
    radius_above(matrix.clone(), 0.0, RADIUS_SQUARINGS)
}

/// Estimates the spectral radius from above by repeated squaring, and stops once that is below `floor`.
pub fn radius_above(mut power: Matrix, floor: f64, squarings: usize) -> f64 {
    let (mut radius, mut share) = (normalise(&mut power), 1.0);
    for _ in 0..squarings {
        if radius <= floor {
            break;
        }
        power = squared(&power);
        share /= 2.0;
        radius *= normalise(&mut power).powf(share);
    }
    if radius.is_nan() { f64::INFINITY } else { radius }
}

pub fn row_times(row: &[f64], matrix: &Matrix) -> Vec<f64> {
    let mut product = vec![0.0; matrix.columns()];
    for (position, &factor) in row.iter().enumerate().filter(|(_, factor)| **factor != 0.0) {
        product.iter_mut().zip(matrix.row(position)).for_each(|(sum, entry)| *sum += factor * entry);
    }
    product
}

/// For short vectors, where choosing the instructions would cost more than it saves.
#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Σ |aᵢ|·wᵢ as computed.
#[inline]
pub fn weighted(a: &[f64], weights: &[f64]) -> f64 {
    a.iter().zip(weights).map(|(a, weight)| a.abs() * weight).sum()
}

/// |M|·v for v ≥ 0.
pub fn apply_up(matrix: &Matrix, sizes: &[f64]) -> Vec<f64> {
    (0..matrix.rows()).map(|row| vector::weighted_norm(matrix.row(row), sizes)).collect()
}

pub fn sum_up(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(&a, &b)| add_up(a, b)).collect()
}

/// The larger of two bounds, where NaN is no bound.
#[inline]
pub fn max_up(a: f64, b: f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::INFINITY } else { a.max(b) }
}

/// The Euclidean norm of each row of every member.
pub fn row_norms_up(matrix: &BallMatrix) -> Vec<f64> {
    let sizes = matrix.magnitudes();
    (0..sizes.rows()).map(|row| vector::norm(sizes.row(row))).collect()
}

/// Whether no eigenvalue of a symmetric member reaches `level`.
pub fn is_below(level: f64, size: usize, entry: impl Fn(usize, usize) -> Interval) -> bool {
    let shifted = |row, column| Interval::point(if row == column { level } else { 0.0 }) - entry(row, column);
    Cholesky::prove(size, size.saturating_sub(1), shifted).is_some()
}

/// The spectral norm of every member.
pub fn norm_up(matrix: &BallMatrix) -> f64 {
    let gram = transposed(matrix).product(matrix);
    let level = spectral_radius(&gram.mid) * (1.0 + 1e-6);
    match is_below(level, gram.mid.rows(), |row, column| gram.entry(row, column)) {
        true => sqrt_up(level),
        false => vector::norm(matrix.magnitudes().entries()),
    }
}

/// Encloses the inverse of `matrix`, given a matrix R near it. With D = I − R·matrix, the inverse
/// is R + D·(I − D)⁻¹·R, whose columns differ from R's by ‖D‖/(1 − ‖D‖) of their ∞-norm at most.
pub fn enclose_inverse(matrix: &Matrix, near: &Matrix) -> Option<BallMatrix> {
    let size = matrix.rows();
    let product = BallMatrix::from(near.clone()).product(&matrix.clone().into());
    let defect = product.sum(&Matrix::identity(size).map(|one| -one).into()).row_norm();
    let peaks: Vec<f64> =
        (0..size).map(|column| vector::largest((0..size).map(|row| near[(row, column)].abs()))).collect();
    let rad = Matrix::from_fn(size, size, |_, column| inflate(2.0 * defect * peaks[column], 2));
    (defect < 0.5).then(|| BallMatrix { mid: near.clone(), rad })
}

pub fn transposed(matrix: &BallMatrix) -> BallMatrix {
    BallMatrix { mid: matrix.mid.transposed(), rad: matrix.rad.transposed() }
}

pub fn negated(matrix: &BallMatrix) -> BallMatrix {
    BallMatrix { mid: matrix.mid.map(|entry| -entry), rad: matrix.rad.clone() }
}

pub fn block(matrix: &BallMatrix, rows: Range<usize>, columns: Range<usize>) -> BallMatrix {
    let part = |of: &Matrix| {
        Matrix::from_fn(rows.len(), columns.len(), |i, j| of[(rows.start + i, columns.start + j)])
    };
    BallMatrix { mid: part(&matrix.mid), rad: part(&matrix.rad) }
}

/// A matrix of zeros with blocks put in, each at a row and a column.
pub fn assemble(rows: usize, columns: usize, blocks: &[(usize, usize, &BallMatrix)]) -> BallMatrix {
    let mut whole = BallMatrix::from(Matrix::zeros(rows, columns));
    for &(top, left, part) in blocks {
        for row in 0..part.mid.rows() {
            whole.mid.row_mut(top + row)[left..][..part.mid.columns()].copy_from_slice(part.mid.row(row));
            whole.rad.row_mut(top + row)[left..][..part.mid.columns()].copy_from_slice(part.rad.row(row));
        }
    }
    whole
}

pub fn identity(size: usize) -> BallMatrix {
    Matrix::identity(size).into()
}

pub fn column(entries: &[Interval]) -> BallMatrix {
    BallMatrix::from_fn(entries.len(), 1, |row, _| entries[row])
}
