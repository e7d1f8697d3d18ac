//! Bounds the remainder r of a step, by assuming a bound and proving a smaller one from it. A run
//! starts within the assumed bound and is continuous, so it can never reach it.

use super::comparison::{Bounds, Comparison};
use super::linear::Linear;
use super::modes::Modes;
use super::spread::Spread;
use super::{Cause, Setback, Weights, room, times_sizes};
use crate::engine::stiff::cloud::Reach;
use crate::engine::stiff::field::Field;
use crate::engine::stiff::series::{Curvature, Series, pairs};
use crate::numeric::round::gamma;
use crate::numeric::{Matrix, vector};
use crate::set::padded;

/// For a bound that is proved at each try, how many times as long the next step may be.
const ROOM: [f64; 7] = [3.0, 3.0, 1.5, 1.0, 0.8, 0.6, 0.5];
/// The factor from a bound that failed to the next that is assumed.
const INFLATION: f64 = 1.25;
/// What a step may add to the set by following it badly, as shares of the symbols' products and of all.
const PRODUCT_LEAK: f64 = 1e-3;
const LEAK: f64 = 1e-6;

pub struct ErrorEquation<'a> {
    pub field: &'a Field,
    pub modes: &'a Modes,
    pub weights: &'a [Weights],
    pub linear: &'a Linear,
    pub comparison: Comparison,
    pub spread: &'a Spread,
    pub curvature: Curvature<'a>,
}

/// r = S·z + (I − S·W)·r.
pub struct Remainder {
    /// S.
    pub directions: Matrix,
    /// Bounds on |z|, throughout the step and at its end.
    pub peak: Vec<f64>,
    pub end: Vec<f64>,
    /// Bounds on |(I − S·W)·r| and on |r|, throughout the step.
    pub outside: Vec<f64>,
    pub bounds: Vec<f64>,
    pub room: f64,
}

impl ErrorEquation<'_> {
    /// The forcing from the two residuals, and how many times as long the step could be for that of Y.
    pub fn forcing(&self, defects: &[Series], allowed: &[f64]) -> Result<(Vec<f64>, f64), Setback> {
        let (left, reaches) = (&self.modes.left, &self.spread.reaches);
        let nonlinear = self.nonlinear(reaches, &vec![0.0; reaches.len()])?;
        let leaks: Vec<f64> =
            reaches.iter().map(|reach| LEAK * reach.total() + PRODUCT_LEAK * reach.products).collect();
        let allowed = |(mode, leak): (usize, f64)| {
            allowed[mode] + 0.1 * nonlinear[mode] + leak / self.comparison.response(mode)
        };
        let allowed: Vec<f64> = times_sizes(left, &leaks).into_iter().enumerate().map(allowed).collect();
        let negligible: Vec<f64> = allowed.iter().map(|allowed| 0.01 * allowed).collect();
        let residuals = self.linear.residual(left, self.weights, self.spread, &negligible);
        let excess = vector::largest(
            (0..allowed.len()).map(|mode| (residuals[mode] - negligible[mode]) / allowed[mode]),
        );
        let forcing =
            defects.iter().zip(residuals).map(|(defect, more)| padded(defect.magnitude() + more, 1));
        Ok((forcing.collect(), room(excess)?))
    }

    /// For each symbol, the errors that halving it would save, as shares of the set's widths.
    pub fn blame(&self, remainder: &Remainder) -> Vec<f64> {
        let (Spread { shape, reaches, .. }, rows) = (self.spread, 0..self.field.rows);
        let whole = self.nonlinear(reaches, &remainder.bounds).ok().filter(|_| shape.symbols > 1);
        let Some(whole) = whole else { return Vec::new() };
        let widths = times_sizes(&self.modes.left, &self.spread.tube());
        let blame = |symbol: usize| {
            let halved = |row: usize| {
                let half = |column: usize| self.spread.series(row, column).size() / 2.0;
                let products = pairs(shape.symbols).zip(shape.symbols..shape.carried());
                let saved: f64 =
                    products.filter(|(pair, _)| pair.contains(&symbol)).map(|(_, column)| half(column)).sum();
                Reach {
                    symbols: reaches[row].symbols - half(symbol),
                    products: reaches[row].products - saved,
                    ..reaches[row]
                }
            };
            let Ok(less) = self.nonlinear(&rows.clone().map(halved).collect::<Vec<_>>(), &remainder.bounds)
            else {
                return 0.0;
            };
            let saved = |mode: usize| (whole[mode] - less[mode]) * self.comparison.response(mode);
            rows.clone().map(|mode| saved(mode) / (widths[mode] + remainder.peak[mode])).sum()
        };
        (0..shape.symbols).map(blame).collect()
    }

    /// The forcing from the inputs and from the rest of f, where |r| is at most `bounds`.
    fn nonlinear(&self, reaches: &[Reach], bounds: &[f64]) -> Result<Vec<f64>, Setback> {
        let rows: Vec<_> =
            reaches.iter().zip(bounds).map(|(&reach, &more)| self.spread.shape.change(reach, more)).collect();
        let rests = self.curvature.remainders(&self.field.changes(&rows));
        let rests = rests.map_err(|fault| Setback(Cause::Domain(fault), 0.4))?;
        let forcing = |weights: &Weights| {
            let sum = weights.iter().map(|&(term, mid, rad)| (mid.abs() + rad) * rests[term]).sum();
            padded(sum, weights.len() + 2)
        };
        Ok(self.weights.iter().map(forcing).collect())
    }

    /// `start` bounds r and z at the step's beginning.
    pub fn solve(&self, forcing: &[f64], start: [Vec<f64>; 2]) -> Result<Remainder, Setback> {
        let Modes { left, right, .. } = self.modes;
        let mut mismatch = right.product(left);
        mismatch.add_to_diagonal(-1.0);
        let sizes = right.map(f64::abs).product(&left.map(f64::abs));
        let roundings = left.rows() + 3;
        let mismatch =
            mismatch.zip(&sizes, |entry, size| padded(entry.abs() + gamma(roundings) * size, roundings));
        let sum =
            |a: &[f64], b: &[f64]| -> Vec<f64> { a.iter().zip(b).map(|(a, b)| padded(a + b, 1)).collect() };

        let [mut assumed, modal_start] = start;
        assumed.iter_mut().for_each(|bound| *bound *= INFLATION);
        for room in ROOM {
            let outside = times_sizes(&mismatch, &assumed);
            let nonlinear = match self.nonlinear(&self.spread.reaches, &assumed) {
                // A set is more likely too wide than at the edge of a domain.
                Err(_) if self.spread.shape.symbols > 0 => break,
                outcome => outcome?,
            };
            let forcing = sum(&sum(forcing, &nonlinear), &times_sizes(&self.linear.sizes, &outside));
            let Some(Bounds { peak, end }) = self.comparison.bounds(&modal_start, &forcing) else { break };
            let bounds = sum(&times_sizes(right, &peak), &outside);
            if bounds.iter().zip(&assumed).all(|(proved, assumed)| proved < assumed) {
                let end = end.iter().zip(&peak).map(|(end, peak)| end.min(*peak)).collect();
                return Ok(Remainder { directions: right.clone(), peak, end, outside, bounds, room });
            }
            assumed
                .iter_mut()
                .zip(bounds)
                .for_each(|(assumed, proved)| *assumed = assumed.max(INFLATION * proved));
        }
        Err(Setback(Cause::Wide, 0.4))
    }
}
