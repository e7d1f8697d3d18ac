//! Dense matrices with a proved radius about each entry.

use super::round::{UNIT, gamma, inflate};
use super::{Interval, Matrix};

/// The Taylor order of the exponential at norm 1/2: the remainder is below 1e-19.
const EXP_ORDER: usize = 16;

/// The set of matrices M with |M − mid| ≤ rad, entry by entry. After an overflow, `mid` may hold
/// NaN; [`Self::entry`] then gives the whole line.
#[derive(Clone, Debug, PartialEq)]
pub struct BallMatrix {
    pub mid: Matrix,
    pub rad: Matrix,
}

impl From<Matrix> for BallMatrix {
    fn from(mid: Matrix) -> Self {
        Self { rad: Matrix::zeros(mid.rows(), mid.columns()), mid }
    }
}

impl BallMatrix {
    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> Interval) -> Self {
        let mut rad = Matrix::zeros(rows, columns);
        let mid = Matrix::from_fn(rows, columns, |row, column| {
            let value = entry(row, column);
            rad[(row, column)] = value.rad();
            value.mid()
        });
        Self { mid, rad }
    }

    pub fn entry(&self, row: usize, column: usize) -> Interval {
        Interval::around(self.mid[(row, column)], self.rad[(row, column)])
    }

    /// An upper bound on the magnitude of each entry.
    pub fn magnitudes(&self) -> Matrix {
        self.mid.zip(&self.rad, |mid, rad| inflate(mid.abs() + rad, 1))
    }

    /// An upper bound on the ∞-norm.
    pub fn row_norm(&self) -> f64 {
        inflate(self.magnitudes().row_norm(), self.mid.columns())
    }

    pub fn sum(&self, other: &Self) -> Self {
        let mid = self.mid.zip(&other.mid, |a, b| a + b);
        let rad =
            self.rad.zip(&other.rad, |a, b| a + b).zip(&mid, |rad, mid| inflate(rad + UNIT * mid.abs(), 3));
        Self { mid, rad }
    }

    pub fn scaled(&self, factor: Interval) -> Self {
        let (centre, size) = (factor.mid(), factor.mag());
        let spread = inflate(factor.rad() + UNIT * centre.abs(), 2);
        Self {
            mid: self.mid.map(|mid| mid * centre),
            rad: self.mid.zip(&self.rad, |mid, rad| inflate(mid.abs() * spread + rad * size, 2)),
        }
    }

    /// |AB − fl(ÂB̂)| ≤ |Â|·(γₙ|B̂| + rad B) + rad A·(|B̂| + rad B).
    pub fn product(&self, other: &Self) -> Self {
        let inner = self.mid.columns();
        let rounding = gamma(inner + 1);
        let slack = other.mid.zip(&other.rad, |mid, rad| inflate(rounding * mid.abs() + rad, 2));
        let first = self.mid.map(f64::abs).product(&slack);
        let second = self.rad.product(&other.magnitudes());
        Self { mid: self.mid.product(&other.mid), rad: first.zip(&second, |a, b| inflate(a + b, inner + 2)) }
    }

    /// Encloses exp(M) for every member M, by a Taylor sum and repeated squaring.
    pub fn exp(&self) -> Self {
        let size = self.mid.rows();
        let norm = self.row_norm();
        if norm >= 1e300 {
            return Self::from_fn(size, size, |_, _| Interval::ENTIRE);
        }
        let squarings = (norm.log2().ceil() as i32 + 1).max(0);
        let small = self.scaled(0.5f64.powi(squarings).into());
        let identity = Self::from(Matrix::identity(size));
        let mut result = identity.clone();
        for order in (1..=EXP_ORDER).rev() {
            result = identity.sum(&small.product(&result).scaled(Interval::ONE / order as f64));
        }
        // The norm is below 1, so the tail is less than twice its first term.
        let small_norm = small.row_norm();
        let tail =
            inflate((1..=EXP_ORDER + 1).fold(2.0, |term, k| term * small_norm / k as f64), 2 * EXP_ORDER + 2);
        result.rad = result.rad.map(|rad| inflate(rad + tail, 1));
        (0..squarings).fold(result, |power, _| power.product(&power))
    }
}

#[cfg(test)]
mod tests {
    use num_rational::BigRational;

    use super::*;

    #[test]
    fn products_contain_the_exact_ones() {
        let mut rng = fastrand::Rng::with_seed(3);
        let exact = |value: f64| BigRational::from_float(value).unwrap();
        for size in [2, 5, 10] {
            let [a, b] = [(); 2].map(|()| Matrix::from_fn(size, size, |_, _| rng.f64() - 0.5));
            let product = BallMatrix::from(a.clone()).product(&b.clone().into());
            for (row, column) in (0..size).map(|row| (row, (3 * row + 1) % size)) {
                let truth: BigRational = (0..size).map(|k| exact(a[(row, k)]) * exact(b[(k, column)])).sum();
                let entry = product.entry(row, column);
                assert!(exact(entry.lo()) <= truth && truth <= exact(entry.hi()) && entry.width() < 1e-13);
            }
        }
    }

    #[test]
    fn the_exponential_of_a_rotation_holds_its_sine() {
        let generator = Matrix::from_fn(2, 2, |row, column| 7.0 * (column as f64 - row as f64));
        let sine = BallMatrix::from(generator).exp().entry(0, 1);
        assert!(sine.contains(7f64.sin()) && sine.width() < 1e-11, "{sine:?}");
    }
}
