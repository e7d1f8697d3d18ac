//! The linear part of the error's equation over a step: C(τ) = W·J(τ), with J the Jacobian along the
//! curve. Rates are per length of the step, which is 2 in τ.

use super::collocation::{TERMS, sign};
use super::comparison::Comparison;
use super::eigen::{Complex, Resolvent, modulus};
use super::modes::Modes;
use super::{Weights, times_sizes};
use crate::engine::stiff::cloud::Cloud;
use crate::engine::stiff::field::Slopes;
use crate::engine::stiff::series::{LENGTH, Series};
use crate::numeric::round::{add_up, gamma};
use crate::numeric::{Matrix, vector};
use crate::set::padded;

/// A polynomial cannot follow a mode whose eigenvalue is larger than this over a step.
const FASTEST_FOLLOWED: f64 = 20.0;
/// Rows whose products of polynomials are formed at once, which bounds the memory.
const BATCH: usize = 8;

pub struct Linear {
    /// Row `TERMS·i + k` has coefficient k of row i.
    coefficients: Matrix,
    /// Bounds on |C − its polynomial|, and on |C|.
    doubts: Matrix,
    pub sizes: Matrix,
}

/// The polynomials Y(τ) that stand for the generators during a step.
pub struct Spread {
    /// A row has the first coefficients of all its generators, then the second, and so on.
    pub coefficients: Matrix,
    columns: usize,
}

impl Linear {
    /// `values` has a series for each position of the slopes' tape.
    pub fn new(slopes: &Slopes, values: &[Series], weights: &[Weights], terms: usize) -> Self {
        let size = weights.len();
        let mut by_row = vec![Vec::new(); size];
        for (&(term, by), &output) in slopes.entries.iter().zip(&slopes.tape.outputs) {
            by_row[by].push((term, &values[output]));
        }
        let (doubts, sizes) = (Matrix::zeros(size, size), Matrix::zeros(size, size));
        let mut linear = Self { coefficients: Matrix::zeros(size * TERMS, size), doubts, sizes };
        for (row, weights) in weights.iter().enumerate() {
            let mut of_term = vec![None; terms];
            weights.iter().for_each(|&(term, mid, rad)| of_term[term] = Some((mid, rad)));
            for (column, parts) in by_row.iter().enumerate() {
                let parts = parts
                    .iter()
                    .filter_map(|&(term, slope)| of_term[term].map(|(mid, rad)| (mid, rad, slope)));
                let entry = Series::combination(parts);
                (0..TERMS)
                    .for_each(|k| linear.coefficients[(row * TERMS + k, column)] = entry.coefficients[k]);
                let cut_off: f64 = entry.coefficients[TERMS..].iter().map(|part| part.abs()).sum();
                linear.doubts[(row, column)] = padded(entry.radius + cut_off, LENGTH);
                linear.sizes[(row, column)] = entry.magnitude();
            }
        }
        linear
    }

    /// For B = C·S.
    pub fn comparison(&self, modes: &Modes) -> Option<Comparison> {
        let size = self.sizes.rows();
        let modal = self.coefficients.product(&modes.right);
        let lost = self.doubts.zip(&self.sizes, |doubt, entry| doubt + gamma(size) * entry);
        let lost = lost.product(&modes.right.map(f64::abs));
        let at = |row: usize, column: usize, k: usize| modal[(row * TERMS + k, column)];
        let size_from = |first: usize, row, column| {
            let sum: f64 = (first..TERMS).map(|k| at(row, column, k).abs()).sum();
            padded(sum + lost[(row, column)], size + TERMS + 3)
        };
        let mut growth: Vec<f64> =
            (0..size).map(|row| add_up(at(row, row, 0), size_from(1, row, row))).collect();
        let mut coupling =
            Matrix::from_fn(
                size,
                size,
                |row, column| if row == column { 0.0 } else { size_from(0, row, column) },
            );
        for &[a, b] in &modes.pairs {
            // The length grows no faster than the largest eigenvalue of the block's symmetric part.
            let shear: f64 = (0..TERMS).map(|k| (at(a, b, k) + at(b, a, k)).abs()).sum();
            let shear = padded((shear + lost[(a, b)] + lost[(b, a)]) / 2.0, size + TERMS + 5);
            let joint = add_up(
                if growth[a] > growth[b] || growth[a].is_nan() { growth[a] } else { growth[b] },
                shear,
            );
            (growth[a], growth[b], coupling[(a, b)], coupling[(b, a)]) = (joint, joint, 0.0, 0.0);
        }
        Comparison::new(&growth, coupling, &modes.pairs)
    }

    /// A bound on |(C·Y − W·Y′)·ε| in each coordinate, where `tube` bounds |Y·ε|.
    pub fn residual(&self, left: &Matrix, spread: &Spread, cloud: &Cloud, tube: &[f64]) -> Vec<f64> {
        let (size, width) = (left.rows(), spread.columns);
        let (slopes, slope_sizes) = spread.slopes(cloud);
        let drift = left.product(&slopes);
        let mut bounds = Vec::with_capacity(size);
        // Holds twice the residual, by 2·TⱼTₖ = Tⱼ₊ₖ + T|ⱼ₋ₖ|.
        let mut twice = vec![0.0; (2 * TERMS - 1) * width];
        let add =
            |sums: &mut [f64], terms: &[f64]| sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        for first in (0..size).step_by(BATCH) {
            let count = BATCH.min(size - first);
            let mut batch = Matrix::zeros(count * TERMS, size);
            batch.entries_mut().copy_from_slice(
                &self.coefficients.entries()[first * TERMS * size..][..count * TERMS * size],
            );
            let products = batch.product(&spread.coefficients);
            for row in 0..count {
                twice.fill(0.0);
                vector::add_scaled(&mut twice[..TERMS * width], -2.0, drift.row(first + row));
                for j in 0..TERMS {
                    let part = products.row(row * TERMS + j);
                    add(&mut twice[j * width..], part);
                    add(&mut twice, &part[j * width..]);
                    (0..j).for_each(|k| add(&mut twice[(j - k) * width..], &part[k * width..][..width]));
                }
                let row = first + row;
                let summed = vector::weighted_norm(self.sizes.row(row), tube)
                    + vector::weighted_norm(left.row(row), &slope_sizes);
                let lost =
                    gamma(size + 4 * TERMS) * summed + vector::weighted_norm(self.doubts.row(row), tube);
                bounds.push(padded(cloud.shape.reach(&twice).total() / 2.0 + lost, 5));
            }
        }
        bounds
    }
}

impl Spread {
    /// Follows the generators of `cloud`, less their parts along the fastest modes. Those parts are
    /// chosen to leave no trace of these modes in the highest coefficient: what is left then lies on
    /// the slow manifold itself, and not on its tangent at the middle of the step.
    pub fn new(sensitivity: &Matrix, modes: &Modes, cloud: &Cloud) -> Self {
        let (size, columns) = (modes.values.len(), cloud.shape.columns);
        let fast: Vec<usize> =
            (0..size).filter(|&mode| modulus(modes.values[mode]) > FASTEST_FOLLOWED).collect();
        let mut smooth = cloud.generators.clone();
        if !fast.is_empty() {
            let highest =
                Matrix::from_fn(size, size, |row, column| sensitivity[(row * TERMS + TERMS - 1, column)]);
            let traces = Matrix::from_fn(fast.len(), size, |row, column| modes.left[(fast[row], column)])
                .product(&highest);
            let directions =
                Matrix::from_fn(size, fast.len(), |row, column| modes.right[(row, fast[column])]);
            // The resolvent at 0 is the negative of the inverse.
            let resolvent = Resolvent::new(&traces.product(&directions), 0.0.into());
            let amounts: Vec<Vec<Complex>> = (0..size)
                .map(|column| {
                    resolvent
                        .right(&(0..fast.len()).map(|row| traces[(row, column)].into()).collect::<Vec<_>>())
                })
                .collect();
            let amounts = Matrix::from_fn(fast.len(), size, |row, column| amounts[column][row].re);
            smooth.add_scaled(1.0, &directions.product(&amounts.product(&cloud.generators)));
        }
        let mut coefficients = Matrix::zeros(size, TERMS * columns);
        coefficients.entries_mut().copy_from_slice(sensitivity.product(&smooth).entries());
        Self { coefficients, columns }
    }

    /// One generator's polynomial in one row.
    pub fn series(&self, row: usize, column: usize) -> Series {
        Series::exact(&std::array::from_fn::<_, TERMS, _>(|k| {
            self.coefficients[(row, k * self.columns + column)]
        }))
    }

    /// Y(−1) or Y(1), as computed with [`TERMS`] roundings.
    pub fn at_end(&self, is_start: bool) -> Matrix {
        let mut values = Matrix::zeros(self.coefficients.rows(), self.columns);
        for row in 0..values.rows() {
            for (k, part) in self.coefficients.row(row).chunks_exact(self.columns).enumerate().rev() {
                vector::add_scaled(values.row_mut(row), if is_start { sign(k) } else { 1.0 }, part);
            }
        }
        values
    }

    /// Y′ as computed with [`TERMS`] roundings, and the reach of the terms of each of its rows.
    fn slopes(&self, cloud: &Cloud) -> (Matrix, Vec<f64>) {
        let (size, width) = (self.coefficients.rows(), self.columns);
        let (mut slopes, mut sizes) = (Matrix::zeros(size, TERMS * width), vec![0.0; size]);
        for (row, total) in sizes.iter_mut().enumerate() {
            let slope = slopes.row_mut(row);
            for k in (1..TERMS).rev() {
                let part = &self.coefficients.row(row)[k * width..][..width];
                if k + 1 < TERMS {
                    slope.copy_within((k + 1) * width..(k + 2) * width, (k - 1) * width);
                }
                vector::add_scaled(&mut slope[(k - 1) * width..k * width], (4 * k) as f64, part);
                *total += (2 * k * k) as f64 * cloud.shape.reach(part).total();
            }
            slope[..width].iter_mut().for_each(|entry| *entry /= 2.0);
            *total = padded(*total, TERMS + 1);
        }
        (slopes, sizes)
    }

    /// What the step does not follow of `cloud`: a bound in the rows, and one in the coordinates.
    pub fn left_out(&self, cloud: &Cloud, curve: &[Series], left: &Matrix, tube: &[f64]) -> [Vec<f64>; 2] {
        let size = curve.len();
        let dropped = cloud.generators.zip(&self.at_end(true), |whole, kept| whole - kept);
        let reach = |matrix: &Matrix, row: usize| cloud.shape.reach(matrix.row(row)).total();
        let loose = |row: usize| {
            let offset = (curve[row].at_end(-1.0) - cloud.centre[row]).mag();
            let rounding = gamma(TERMS) * tube[row] + gamma(size + 2) * reach(&dropped, row);
            padded(cloud.radius[row] + offset + rounding, 4)
        };
        let loose: Vec<f64> = (0..size).map(loose).collect();
        let (modal, modal_loose) = (left.product(&dropped), times_sizes(left, &loose));
        [(&dropped, &loose), (&modal, &modal_loose)]
            .map(|(matrix, loose)| (0..size).map(|row| padded(reach(matrix, row) + loose[row], 1)).collect())
    }
}
