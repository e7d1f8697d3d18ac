//! Zonotopes with a box added.

use super::{Form, Row, magnitude_sum, padded, reduce};
use crate::numeric::round::{add_up, gamma};
use crate::numeric::{Interval, Matrix, vector};

/// The points c + G·ξ + e with |ξ| ≤ 1 and |e| ≤ radius.
#[derive(Clone, Debug)]
pub struct Zonotope {
    pub(super) centre: Vec<f64>,
    pub(super) generators: Matrix,
    pub(super) radius: Vec<f64>,
    /// At least the sum of magnitudes in each row of G.
    pub(super) spread: Vec<f64>,
}

impl Zonotope {
    pub fn new(centre: Vec<f64>, generators: Matrix, radius: Vec<f64>) -> Self {
        let spread = (0..centre.len()).map(|index| magnitude_sum(generators.row(index))).collect();
        Self { centre, generators, radius, spread }
    }

    pub fn from_rows(rows: &[Row]) -> Self {
        let width = rows.iter().map(|row| row.generators.len()).max().unwrap_or(0);
        let mut generators = Matrix::zeros(rows.len(), width);
        for (index, row) in rows.iter().enumerate() {
            generators.row_mut(index)[..row.generators.len()].copy_from_slice(&row.generators);
        }
        let (centre, radius) = (rows.iter().map(|row| row.centre), rows.iter().map(|row| row.radius));
        Self::new(centre.collect(), generators, radius.collect())
    }

    pub fn dimension(&self) -> usize {
        self.centre.len()
    }

    /// The number of symbols.
    pub fn width(&self) -> usize {
        self.generators.columns()
    }

    pub fn centre(&self) -> &[f64] {
        &self.centre
    }

    pub fn generators(&self) -> &Matrix {
        &self.generators
    }

    pub fn radius(&self) -> &[f64] {
        &self.radius
    }

    /// How far a coordinate may be from the centre.
    #[inline]
    pub fn deviation(&self, index: usize) -> f64 {
        add_up(self.spread[index], self.radius[index])
    }

    /// At least the magnitude of a coordinate.
    #[inline]
    pub(super) fn magnitude(&self, index: usize) -> f64 {
        padded(self.centre[index].abs() + self.spread[index] + self.radius[index], 2)
    }

    #[inline]
    pub fn coordinate_range(&self, index: usize) -> Interval {
        Interval::around(self.centre[index], self.deviation(index))
    }

    pub fn rows(&self) -> Vec<Row> {
        (0..self.dimension()).map(|index| self.coordinate(index)).collect()
    }

    pub fn coordinate(&self, index: usize) -> Row {
        let generators = self.generators.row(index).to_vec();
        Row { centre: self.centre[index], generators, radius: self.radius[index] }
    }

    /// A sum of k products errs by at most γₖ times the sum of their magnitudes.
    pub fn row(&self, form: &Form) -> Row {
        if let [(index, Interval::ONE)] = form.terms[..] {
            return self.coordinate(index).shifted(form.constant);
        }
        let rounding = gamma(form.terms.len() + 1);
        let mut row = Row { generators: vec![0.0; self.width()], ..Row::default() };
        for &(index, factor) in &form.terms {
            let mid = factor.mid();
            vector::add_scaled(&mut row.generators, mid, self.generators.row(index));
            row.centre += mid * self.centre[index];
            let size = self.centre[index].abs() + self.spread[index];
            row.radius += factor.mag() * self.radius[index] + (factor.rad() + rounding * mid.abs()) * size;
        }
        row.radius = padded(row.radius, form.terms.len() + 6);
        row.shifted(form.constant)
    }

    pub fn range(&self, form: &Form) -> Interval {
        match form.terms[..] {
            [] => form.constant,
            [(index, Interval::ONE)] => self.coordinate_range(index) + form.constant,
            [(index, factor)] => factor * self.coordinate_range(index) + form.constant,
            _ => self.row(form).range(),
        }
    }

    /// The Minkowski sum with a zonotope about the origin, whose symbols come last.
    pub fn plus_centred(&self, other: &Self) -> Self {
        debug_assert!(other.centre.iter().all(|&entry| entry == 0.0 || entry.is_nan()));
        let mut generators = Matrix::zeros(self.dimension(), self.width() + other.width());
        for index in 0..self.dimension() {
            let (own, added) = generators.row_mut(index).split_at_mut(self.width());
            own.copy_from_slice(self.generators.row(index));
            added.copy_from_slice(other.generators.row(index));
        }
        let add = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(&a, &b)| add_up(a, b)).collect();
        let (radius, spread) = (add(&self.radius, &other.radius), add(&self.spread, &other.spread));
        Self { centre: self.centre.clone(), generators, radius, spread }
    }

    /// The same set with a symbol, after its own, for each radius that matters. A box is enclosed
    /// anew by every map, and symbols are not.
    pub fn with_radii_named(&self) -> Self {
        let mut rows = self.rows();
        reduce::name_radii(&mut rows, 0);
        Self::from_rows(&rows)
    }

    /// A superset with about `most` symbols, which are new ones.
    pub fn reduced(&self, most: usize) -> Self {
        let mut rows = self.rows();
        reduce::reduce(&mut rows, most);
        reduce::name_radii(&mut rows, 0);
        Self::from_rows(&rows)
    }
}
