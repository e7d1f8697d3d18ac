//! Bounds the remainder r of a step, by assuming a bound and proving a smaller one from it. A run
//! starts within the assumed bound and is continuous, so it can never reach it.

use super::comparison::{Bounds, Comparison};
use super::linear::Linear;
use super::modes::Modes;
use super::{Cause, Setback, Weights, times_sizes};
use crate::engine::nonlinear::DomainFault;
use crate::engine::stiff::field::Field;
use crate::engine::stiff::series::Curvature;
use crate::numeric::Matrix;
use crate::numeric::round::gamma;
use crate::set::padded;

/// For a bound that is proved at each try, how many times as long the next step may be.
const ROOM: [f64; 7] = [3.0, 3.0, 1.5, 1.0, 0.8, 0.6, 0.5];
/// The factor from a bound that failed to the next that is assumed.
const INFLATION: f64 = 1.25;

pub struct ErrorEquation<'a> {
    pub field: &'a Field,
    pub modes: &'a Modes,
    pub weights: &'a [Weights],
    pub linear: &'a Linear,
    pub comparison: &'a Comparison,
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
    /// The forcing from the inputs, and from terms beyond first order within `tube` of the curve.
    pub fn nonlinear(&self, tube: &[f64]) -> Result<Vec<f64>, DomainFault> {
        let rests = self.curvature.remainders(&self.field.changes(tube))?;
        let forcing = |weights: &Weights| {
            let sum = weights.iter().map(|&(term, mid, rad)| (mid.abs() + rad) * rests[term]).sum();
            padded(sum, weights.len() + 2)
        };
        Ok(self.weights.iter().map(forcing).collect())
    }

    /// `tube` bounds Y·ε, and `start` bounds r and z at the step's beginning.
    pub fn solve(&self, tube: &[f64], forcing: &[f64], start: [Vec<f64>; 2]) -> Result<Remainder, Setback> {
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
            let nonlinear =
                self.nonlinear(&sum(tube, &assumed)).map_err(|fault| Setback(Cause::Domain(fault), 0.4))?;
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
