//! Matrices that depend on uncertain constants, to first order.

use std::rc::Rc;

use super::{Form, LEAST_RADIUS, Zonotope, magnitude_sum, padded};
use crate::numeric::round::gamma;
use crate::numeric::{BallMatrix, Interval, Matrix, vector};

/// A matrix M(δ) ∈ base + Σ δₖ·slopeₖ. Each δₖ lies in [−1, 1] and is a function of the state to
/// which the map is applied, so that the image keeps its dependence on it.
#[derive(Clone, Debug)]
pub struct LinearMap {
    base: BallMatrix,
    slopes: Vec<BallMatrix>,
    deviations: Rc<[Form]>,
    /// The rows that are exactly those of the identity.
    copied: Vec<bool>,
}

impl LinearMap {
    pub fn new(base: BallMatrix, slopes: Vec<BallMatrix>, deviations: Rc<[Form]>) -> Self {
        let mut map = Self { copied: vec![false; base.mid.rows()], base, slopes, deviations };
        for matrix in std::iter::once(&mut map.base).chain(&mut map.slopes) {
            for row in 0..matrix.rad.rows() {
                matrix
                    .rad
                    .row_mut(row)
                    .iter_mut()
                    .filter(|rad| **rad < LEAST_RADIUS)
                    .for_each(|rad| *rad = LEAST_RADIUS);
            }
        }
        map
    }

    /// The identity, with the constants of `self`.
    pub fn identity(&self) -> Self {
        let size = self.base.mid.rows();
        let slopes = vec![Matrix::zeros(size, size).into(); self.slopes.len()];
        self.sibling(Matrix::identity(size).into(), slopes).copying(&vec![true; size])
    }

    fn sibling(&self, base: BallMatrix, slopes: Vec<BallMatrix>) -> Self {
        Self::new(base, slopes, self.deviations.clone())
    }

    /// The same map, of which the caller knows that it leaves the marked coordinates as they are.
    pub fn copying(mut self, copied: &[bool]) -> Self {
        for row in (0..copied.len()).filter(|&row| copied[row]) {
            for matrix in std::iter::once(&mut self.base).chain(&mut self.slopes) {
                matrix.mid.row_mut(row).fill(0.0);
                matrix.rad.row_mut(row).fill(LEAST_RADIUS);
            }
            self.base.mid[(row, row)] = 1.0;
        }
        self.copied = copied.to_vec();
        self
    }

    pub fn copied(&self) -> &[bool] {
        &self.copied
    }

    /// The matrix in the middle, without any guarantee.
    pub fn nominal(&self) -> &Matrix {
        &self.base.mid
    }

    /// All the matrices that M(δ) may be.
    pub fn enclosure(&self) -> BallMatrix {
        let Some(variation) = self.variation() else { return self.base.clone() };
        BallMatrix { mid: self.base.mid.clone(), rad: self.base.rad.zip(&variation, |a, b| padded(a + b, 1)) }
    }

    /// A bound on |Σ δₖ·slopeₖ|.
    fn variation(&self) -> Option<Matrix> {
        self.slopes
            .iter()
            .map(BallMatrix::magnitudes)
            .reduce(|sum, next| sum.zip(&next, |a, b| padded(a + b, 1)))
    }

    pub fn sum(&self, other: &Self) -> Self {
        let slopes = self.slopes.iter().zip(&other.slopes).map(|(a, b)| a.sum(b)).collect();
        self.sibling(self.base.sum(&other.base), slopes)
    }

    pub fn scaled(&self, factor: Interval) -> Self {
        self.sibling(self.base.scaled(factor), self.slopes.iter().map(|slope| slope.scaled(factor)).collect())
    }

    /// Allows each entry a further error.
    pub fn widened(mut self, errors: &Matrix) -> Self {
        self.base.rad = self.base.rad.zip(errors, |a, b| padded(a + b, 1));
        self.copied.fill(false);
        self
    }

    /// (A + δ·S)(B + δ·T) = AB + δ·(SB + AT) + (δ·S)(δ·T), and the last term goes into the radius.
    pub fn product(&self, other: &Self) -> Self {
        let mut base = self.base.product(&other.base);
        if let Some((left, right)) = self.variation().zip(other.variation()) {
            base.rad =
                base.rad.zip(&left.product(&right), |rad, square| padded(rad + square, left.columns() + 2));
        }
        let pairs = self.slopes.iter().zip(&other.slopes);
        self.sibling(base, pairs.map(|(s, t)| s.product(&other.base).sum(&self.base.product(t))).collect())
    }

    /// The image, in the same symbols.
    ///
    /// For x = c + d, M(δ)·x = base·x + Σ δₖ·(slopeₖ·c) + Σ δₖ·slopeₖ·d. The first two terms are
    /// affine in the symbols, and the last is at most Σ |slopeₖ|·|d|.
    pub fn apply(&self, set: &Zonotope) -> Zonotope {
        let (mid, inner) = (&self.base.mid, set.dimension());
        let (rounding, mut bounds) = (gamma(inner + 1), vec![0.0; 2 * inner]);
        let (sizes, errors) = bounds.split_at_mut(inner);
        for (index, (size, error)) in sizes.iter_mut().zip(errors.iter_mut()).enumerate() {
            *size = set.magnitude(index);
            *error = padded(set.radius()[index] + rounding * *size, 2);
        }
        let (sizes, errors) = (&*sizes, &*errors);

        let mut generators = Matrix::zeros(mid.rows(), set.width());
        let filled = || mid.entries().iter().filter(|entry| **entry != 0.0).count();
        let is_dense = inner > 16 && 4 * filled() > mid.entries().len();
        if is_dense {
            generators = mid.product(set.generators());
        }
        let [mut centre, mut radius, mut spread] = [(); 3].map(|()| vec![0.0; mid.rows()]);
        for row in 0..mid.rows() {
            if self.copied[row] {
                generators.row_mut(row).copy_from_slice(set.generators().row(row));
                (centre[row], radius[row]) = (set.centre()[row], set.radius()[row]);
                spread[row] = set.spread[row];
                continue;
            }
            let (sums, mut middle, mut error) = (generators.row_mut(row), 0.0, 0.0);
            let (entries, rads, centres) =
                (&mid.row(row)[..inner], &self.base.rad.row(row)[..inner], &set.centre()[..inner]);
            for (column, &entry) in entries.iter().enumerate() {
                middle += entry * centres[column];
                error += entry.abs() * errors[column] + rads[column] * sizes[column];
                if !is_dense && entry != 0.0 {
                    sums.iter_mut()
                        .zip(set.generators().row(column))
                        .for_each(|(sum, term)| *sum += entry * term);
                }
            }
            (centre[row], radius[row], spread[row]) = (middle, padded(error, inner + 3), magnitude_sum(sums));
        }
        let image = Zonotope { centre, generators, radius, spread };
        if self.slopes.is_empty() {
            return image;
        }

        let deviations: Vec<f64> = (0..inner).map(|index| set.deviation(index)).collect();
        let mut rows = image.rows();
        for (slope, deviation) in self.slopes.iter().zip(self.deviations.iter()) {
            let deviation = set.row(deviation);
            for (index, row) in rows.iter_mut().enumerate().filter(|(index, _)| !self.copied[*index]) {
                let (mid, rad) = (slope.mid.row(index), slope.rad.row(index));
                let at_centre = vector::dot(mid, set.centre());
                let error = rounding * vector::weighted_norm(mid, sizes) + vector::weighted_norm(rad, sizes);
                row.add_scaled(at_centre.into(), &deviation);
                row.radius = padded(row.radius + error + vector::weighted_norm(mid, &deviations), 4);
            }
        }
        Zonotope::from_rows(&rows)
    }
}
