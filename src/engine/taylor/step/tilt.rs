//! How the error's generators depend on the parameters, to first order.
//!
//! Over a wide set the Jacobian is A + Σ ξᵢ·Aᵢ + …. If Σ ξᵢ·Aᵢ times the error were boxed at each step,
//! the error would grow exponentially at that rate. Instead it goes into the *tilt*
//! Σ ξᵢ·(Y·Gᵢ + Sᵢ·G)·η, where Sᵢ′ ≈ A·Sᵢ + Aᵢ·Y and Sᵢ(0) = 0.

use multiversion::multiversion;

use super::Field;
use super::error::{Error, row_norms};
use super::linear::{Image, Linearisation, Sizes, at_lane_ends};
use crate::engine::taylor::series::{Grid, Series};
use crate::numeric::vector;
use crate::set::taylor::norm;

pub(super) struct Tilt {
    pub parameters: usize,
    /// The Sᵢ: by power of time, then row, then parameter, then column.
    flow: Vec<f64>,
    /// For each of the field's derivatives, the series of Σ |Aᵢ|.
    slopes: Vec<Sizes>,
}

impl Tilt {
    pub fn new(linear: &Linearisation, parameters: usize) -> Self {
        Self {
            parameters,
            flow: vec![0.0; linear.flow.len() * parameters],
            slopes: vec![Sizes::default(); linear.slopes.len()],
        }
    }

    pub fn expand(&mut self, field: &Field, linear: &Linearisation, series: &Series, unit: f64) {
        for (slope, &(factor, node)) in self.slopes.iter_mut().zip(&field.slopes.outputs) {
            for (k, size) in slope.iter_mut().enumerate().take(linear.terms) {
                *size = unit * factor.mid().abs() * norm(&series.coefficient(node, k)[1..=self.parameters]);
            }
        }
        expand_flow(self, field, linear, series, unit);
    }

    /// `plain` is the image of G, whose rows `hull` bounds.
    pub fn image(
        &self,
        field: &Field,
        linear: &Linearisation,
        error: &Error,
        hull: &[f64],
        plain: &Image,
        grid: &Grid,
    ) -> Image {
        let n = linear.dimension;
        let mut images = at_lane_ends(&linear.flow, n, n, grid).product(&error.tilts);
        let from_plain = at_lane_ends(&self.flow, n * self.parameters, n, grid).product(&error.generators);
        vector::add_scaled(images.entries_mut(), 1.0, from_plain.entries());
        let (own_hull, mut sizes) = (row_norms(&error.tilts), vec![Sizes::default(); n]);
        let hulls = hull.repeat(self.parameters);
        for (at, rows) in self.flow.chunks_exact(n * self.parameters).enumerate() {
            let (k, row) = (at / n, at % n);
            sizes[row][k] =
                vector::weighted_norm(rows, &hulls) + vector::weighted_norm(linear.row(k, row), &own_hull);
        }
        let mut image = Image::new(&images, &own_hull, &sizes, linear.terms, grid);
        let tails = image.tails.clone();
        image.add_defect(field, &linear.slopes, &tails, linear.terms, grid);
        image.add_defect(field, &self.slopes, &plain.tails, linear.terms, grid);
        image
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn expand_flow(tilt: &mut Tilt, field: &Field, linear: &Linearisation, series: &Series, unit: f64) {
    let (n, parameters) = (linear.dimension, tilt.parameters);
    let width = n * parameters;
    tilt.flow.fill(0.0);
    for k in 1..linear.terms {
        let (known, next) = tilt.flow.split_at_mut(k * n * width);
        for (at, &(row, column)) in field.places.iter().enumerate().filter(|(_, place)| place.1 < n) {
            let (sum, (factor, node)) = (&mut next[row * width..][..width], field.slopes.outputs[at]);
            for j in 0..k {
                let (slope, earlier) =
                    (linear.slopes[at][j], &known[((k - 1 - j) * n + column) * width..][..width]);
                if slope != 0.0 {
                    sum.iter_mut().zip(earlier).for_each(|(sum, s)| *sum += slope * s);
                }
                if tilt.slopes[at][j] != 0.0 {
                    let (scale, y) = (unit * factor.mid(), linear.row(k - 1 - j, column));
                    for (sum, slope) in sum.chunks_exact_mut(n).zip(&series.coefficient(node, j)[1..]) {
                        sum.iter_mut().zip(y).for_each(|(sum, y)| *sum += scale * slope * y);
                    }
                }
            }
        }
        let inverse = 1.0 / k as f64;
        next[..n * width].iter_mut().for_each(|entry| *entry *= inverse);
    }
}
