//! The linear part of the error's equation over a step: C(τ) = W·J(τ), with J the Jacobian along the
//! curve. Rates are per length of the step, which is 2 in τ.

use super::Weights;
use super::collocation::TERMS;
use super::comparison::Comparison;
use super::modes::Modes;
use super::spread::Spread;
use crate::engine::stiff::field::Slopes;
use crate::engine::stiff::series::{LENGTH, Series};
use crate::numeric::round::{add_up, gamma};
use crate::numeric::{Matrix, vector};
use crate::set::padded;

pub struct Linear {
    /// Row `TERMS·i + k` has coefficient k of row i.
    coefficients: Matrix,
    /// Bounds on |C − its polynomial|, and on |C|.
    doubts: Matrix,
    pub sizes: Matrix,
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

    /// A bound on |(C·Y + W·F − W·Y′)·ε| in each coordinate, which may give away `negligible`. F is the
    /// forcing of the products of symbols, and `weights` has the rows of W·A.
    pub fn residual(
        &self,
        left: &Matrix,
        weights: &[Weights],
        spread: &Spread,
        negligible: &[f64],
    ) -> Vec<f64> {
        let (size, shape, tube) = (left.rows(), spread.shape, spread.tube());
        let (width, (slopes, slope_sizes)) = (shape.columns, spread.slopes());
        let drift = left.product(&slopes);
        let add =
            |sums: &mut [f64], terms: &[f64]| sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        let bound = |row: usize| {
            let (mut kept, mut lost) = (TERMS, vector::weighted_norm(self.doubts.row(row), &tube));
            while kept > 0 {
                let more = lost + vector::weighted_norm(self.coefficients.row(row * TERMS + kept - 1), &tube);
                if more > negligible[row] || more.is_nan() {
                    break;
                }
                (kept, lost) = (kept - 1, more);
            }
            let mut leading = Matrix::zeros(kept, size);
            leading
                .entries_mut()
                .copy_from_slice(&self.coefficients.entries()[row * TERMS * size..][..kept * size]);
            let products = leading.product(&spread.coefficients);

            // Twice the residual, by 2·TⱼTₖ = Tⱼ₊ₖ + T|ⱼ₋ₖ|.
            let mut twice = vec![0.0; (TERMS + kept).max(LENGTH) * width];
            vector::add_scaled(&mut twice[..TERMS * width], -2.0, drift.row(row));
            for j in 0..kept {
                let part = products.row(j);
                add(&mut twice[j * width..], part);
                add(&mut twice, &part[j * width..]);
                (0..j).for_each(|k| add(&mut twice[(j - k) * width..], &part[k * width..][..width]));
            }
            let mut summed = vector::weighted_norm(self.sizes.row(row), &tube)
                + vector::weighted_norm(left.row(row), &slope_sizes);
            for column in shape.symbols..shape.carried() {
                let parts = weights[row]
                    .iter()
                    .filter_map(|&(term, mid, rad)| Some((mid, rad, spread.bend(term, column)?)));
                let forcing = Series::combination(parts);
                (0..LENGTH).for_each(|k| twice[k * width + column] += 2.0 * forcing.coefficients[k]);
                (summed, lost) = (summed + forcing.magnitude(), lost + forcing.radius);
            }
            let rounding = gamma(size + 4 * TERMS) * summed;
            padded(shape.reach(&twice).total() / 2.0 + lost + rounding, TERMS + shape.products + 5)
        };
        (0..size).map(bound).collect()
    }
}
