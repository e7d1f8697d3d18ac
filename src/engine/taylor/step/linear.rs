//! The flow's linearisation about the centre of the set, as series in time.

use multiversion::multiversion;

use super::Field;
use crate::engine::taylor::series::{Grid, LANES, Lanes, MOST_TERMS, Series};
use crate::numeric::{Matrix, vector};
use crate::set::taylor::norm;

/// More than the relative rounding error of any sum of products with Y. It multiplies errors only.
pub(super) const ROUNDING: f64 = 1e-11;

/// A number for each power of time.
pub(super) type Sizes = [f64; MOST_TERMS];

pub(super) struct Linearisation {
    pub dimension: usize,
    pub terms: usize,
    /// A: for each of the field's derivatives, its series at the centre, times the unit of time.
    pub slopes: Vec<Sizes>,
    /// Y, with Y′ ≈ A·Y and Y(0) = I: by power of time, then row, then column.
    pub flow: Vec<f64>,
}

/// What Y does to a zonotope G during a step.
pub(super) struct Image {
    /// For each coordinate, a bound on |Y(τ)·G·η|.
    pub reach: Vec<Lanes>,
    /// And one on |(A·Y − Y′)·G·η|.
    pub defect: Vec<Lanes>,
    /// Y·G at the end, and a bound on its rounding errors in each row.
    pub end: Matrix,
    pub rounding: Vec<f64>,
    /// For each coordinate and each k, a bound on the terms from τᵏ on, at the end of the step.
    pub tails: Vec<Sizes>,
}

impl Linearisation {
    pub fn new(field: &Field, terms: usize) -> Self {
        let dimension = field.dimension();
        let slopes = vec![[0.0; MOST_TERMS]; field.places.len()];
        Self { dimension, terms, slopes, flow: vec![0.0; terms * dimension * dimension] }
    }

    pub fn expand(&mut self, field: &Field, series: &Series, unit: f64) {
        for (slope, &(factor, node)) in self.slopes.iter_mut().zip(&field.slopes.outputs) {
            for (k, coefficient) in slope.iter_mut().enumerate().take(self.terms) {
                *coefficient = unit * factor.mid() * series.coefficient(node, k)[0];
            }
        }
        expand_flow(self, &field.places);
    }

    #[inline]
    pub fn row(&self, order: usize, row: usize) -> &[f64] {
        &self.flow[(order * self.dimension + row) * self.dimension..][..self.dimension]
    }

    /// About the largest eigenvalue of |A(0)|, which no scaling of the coordinates changes.
    pub fn speed(&self, field: &Field) -> f64 {
        const ROUNDS: usize = 12;
        let (mut old, mut new) = (vec![1.0; self.dimension], vec![0.0; self.dimension]);
        let mut growth = 1.0;
        for round in 0..ROUNDS {
            new.fill(0.0);
            for (&(row, column), slope) in field.places.iter().zip(&self.slopes) {
                new[row] += slope[0].abs() * old.get(column).unwrap_or(&0.0);
            }
            let largest = vector::largest(new.iter().copied());
            if largest == 0.0 {
                return 0.0;
            }
            growth *= if round < ROUNDS / 2 { 1.0 } else { largest };
            old.iter_mut().zip(&new).for_each(|(old, new)| *old = new / largest);
        }
        growth.powf(2.0 / ROUNDS as f64)
    }

    /// `hull` bounds the rows of the generators.
    pub fn image(&self, field: &Field, generators: &Matrix, hull: &[f64], grid: &Grid) -> Image {
        let n = self.dimension;
        let mut sizes = vec![Sizes::default(); n];
        for (at, row) in self.flow.chunks_exact(n).enumerate() {
            sizes[at % n][at / n] = row.iter().zip(hull).map(|(y, reach)| y.abs() * reach).sum();
        }
        let images = at_lane_ends(&self.flow, n, n, grid).product(generators);
        let mut image = Image::new(&images, hull, &sizes, self.terms, grid);
        let tails = image.tails.clone();
        image.add_defect(field, &self.slopes, &tails, self.terms, grid);
        image
    }
}

impl Image {
    /// `images` has the generators at the end of each lane, `hull` bounds their rows at time 0, and
    /// `sizes` those of their coefficients.
    pub fn new(images: &Matrix, hull: &[f64], sizes: &[Sizes], terms: usize, grid: &Grid) -> Self {
        let (n, width) = (hull.len(), images.columns());
        let (mut reach, mut tails) = (Vec::with_capacity(n), vec![Sizes::default(); n]);
        for (row, tail) in tails.iter_mut().enumerate() {
            let (mut sag, mut sum) = (Lanes::ZERO, 0.0);
            for k in (0..terms).rev() {
                sum += sizes[row][k] * grid.powers[k].last();
                sag += grid.sags[k] * sizes[row][k];
                tail[k] = sum;
            }
            let norms = Lanes(std::array::from_fn(|lane| norm(images.row(lane * n + row))));
            reach.push((norms.larger_end(hull[row]) + sag + ROUNDING * sum).padded());
        }
        let mut end = Matrix::zeros(n, width);
        end.entries_mut().copy_from_slice(&images.entries()[(LANES - 1) * n * width..]);
        let rounding = tails.iter().map(|tail| ROUNDING * tail[0]).collect();
        Self { reach, defect: vec![Lanes::ZERO; n], end, rounding, tails }
    }

    /// Adds the terms of a product that the series leaves out, and the rounding errors of the others.
    pub fn add_defect(
        &mut self,
        field: &Field,
        slopes: &[Sizes],
        tails: &[Sizes],
        terms: usize,
        grid: &Grid,
    ) {
        let share = Grid::share_from(terms - 1);
        for (&(row, column), slope) in
            field.places.iter().zip(slopes).filter(|(place, _)| place.1 < tails.len())
        {
            let (mut left_out, mut all) = (0.0, 0.0);
            for j in 0..terms {
                let size = slope[j].abs() * grid.powers[j].last();
                left_out += size * tails[column][terms - 1 - j];
                all += size * tails[column][0];
            }
            self.defect[row] += share * left_out + ROUNDING * all;
        }
    }
}

/// The values of a series of matrices at the end of each lane, one below the other.
pub(super) fn at_lane_ends(series: &[f64], rows: usize, columns: usize, grid: &Grid) -> Matrix {
    let mut values = Matrix::zeros(LANES * rows, columns);
    for (order, powers) in series.chunks_exact(rows * columns).zip(&grid.powers) {
        for (sum, &power) in values.entries_mut().chunks_exact_mut(rows * columns).zip(&powers.0) {
            vector::add_scaled(sum, power, order);
        }
    }
    values
}

#[multiversion(targets("x86_64+avx2"))]
fn expand_flow(linear: &mut Linearisation, places: &[(usize, usize)]) {
    let n = linear.dimension;
    linear.flow.fill(0.0);
    (0..n).for_each(|row| linear.flow[row * n + row] = 1.0);
    for k in 1..linear.terms {
        let (known, next) = linear.flow.split_at_mut(k * n * n);
        for (&(row, column), slope) in places.iter().zip(&linear.slopes).filter(|(place, _)| place.1 < n) {
            let sum = &mut next[row * n..][..n];
            for (j, &factor) in slope[..k].iter().enumerate().filter(|(_, factor)| **factor != 0.0) {
                let earlier = &known[((k - 1 - j) * n + column) * n..][..n];
                sum.iter_mut().zip(earlier).for_each(|(sum, y)| *sum += factor * y);
            }
        }
        let inverse = 1.0 / k as f64;
        next[..n * n].iter_mut().for_each(|entry| *entry *= inverse);
    }
}
