//! One validated step.
//!
//! Every run is x = p(τ) + Y(τ)·ε + r(τ), with polynomials p and Y that unverified code proposes. In
//! the coordinates z = W·r, and with time in lengths of the step,
//!
//! z′ = W·J·r + W·(f(p) − p′) + W·(J·Y + F − Y′)·ε + W·(the rest of f),
//!
//! where F·ε is the term of f that is of second order in the symbols of the initial set. The last
//! three terms are bounded as a forcing, and a comparison system bounds z.

mod blocks;
mod collocation;
mod comparison;
mod eigen;
mod linear;
mod modes;
mod remainder;
mod spread;

pub use self::blocks::Elimination;
use self::blocks::STAGES;
use self::collocation::{Equations, TERMS};
pub use self::collocation::{Guess, extrapolate};
use self::linear::Linear;
use self::modes::Modes;
use self::remainder::{ErrorEquation, Remainder};
use self::spread::Spread;
use super::cloud::Cloud;
use super::field::Field;
use super::series::{Curvature, Series, evaluate};
use crate::engine::nonlinear::DomainFault;
use crate::numeric::round::{UNIT, gamma};
use crate::numeric::{Interval, Matrix, vector};
use crate::set::padded;

/// A step stands unless its errors are this many times what they should be.
const LARGEST_EXCESS: f64 = 5.0;
/// Rounding noise is traced through chains of so many coordinates.
const NOISE_LINKS: usize = 6;

/// A row of W·A times the length of the step: each term, with a midpoint and a radius.
type Weights = Vec<(usize, f64, f64)>;

pub struct Attempt<'a> {
    pub field: &'a Field,
    pub order: &'a Elimination,
    pub cloud: &'a Cloud,
    pub time: f64,
    /// Half of the step's length.
    pub half: Interval,
    /// The error that a step should add to a row, as a share of the row's size plus `floor`.
    pub tolerance: f64,
    pub floor: f64,
}

pub struct Step {
    /// p, by row and by slot.
    pub curve: Vec<Series>,
    pub slots: Vec<Series>,
    pub spread: Spread,
    pub remainder: Remainder,
    /// How many times as long the step could have been for its accuracy, and for its proof.
    pub accuracy_room: f64,
    pub proof_room: f64,
    /// How much of the error comes from the width of each symbol.
    pub blame: Vec<f64>,
}

/// Why a step failed, and the factor by which to shorten it.
pub struct Setback(pub Cause, pub f64);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cause {
    /// The centre changes too quickly.
    Rough,
    /// The set is too wide for the nonlinear terms.
    Wide,
    Domain(DomainFault),
}

impl Attempt<'_> {
    /// The step, and the set at its end.
    pub fn take(&self, guess: Guess) -> Result<(Step, Cloud), Setback> {
        let &Self { field, order, cloud, time, half, floor, .. } = self;
        let equations = Equations { field, order, cloud, time, half: half.mid(), floor };
        let collocation = equations.solve(guess).ok_or(Setback(Cause::Rough, 0.3))?;
        let curve = &collocation.curve;
        let clock = Series::exact(&[1.0, 1.0]).scaled(half).plus(&Series::exact(&[time]));
        let slots = field.slots(curve, clock, |input| Series::exact(&[input.mid()]));
        let outside = |fault| Setback(Cause::Domain(fault), 0.4);
        let values = evaluate(&field.terms, &slots).map_err(outside)?;
        let jacobian = collocation.middle_jacobian();
        let modes = Modes::of(jacobian.clone());
        if let Some(factor) = spread::shortening(&modes) {
            return Err(Setback(Cause::Rough, factor));
        }
        let weights: Vec<Weights> =
            (0..field.rows).map(|row| field.weighted(modes.left.row(row), half * 2.0)).collect();
        let defects = self.defects(curve, &values, &modes, &weights);
        let (allowed, excess) = self.judge(&defects, curve, &modes, &jacobian);
        let accuracy_room = room(excess)?;

        let slopes = evaluate(&field.slopes.tape, &slots).map_err(outside)?;
        let linear = Linear::new(&field.slopes, &slopes, &weights, field.terms.outputs.len());
        let comparison = linear.comparison(&modes).ok_or(Setback(Cause::Rough, 0.5))?;
        let spread = Spread::new(field, &collocation, &modes, cloud, &values, half.mid())
            .ok_or(Setback(Cause::Rough, 0.4))?;
        let curvature = Curvature::new(&field.terms, &values);
        let equation = ErrorEquation {
            field,
            modes: &modes,
            weights: &weights,
            linear: &linear,
            comparison,
            spread: &spread,
            curvature,
        };
        let (forcing, leak_room) = equation.forcing(&defects, &allowed)?;
        let remainder = equation.solve(&forcing, spread.left_out(cloud, curve, &modes.left))?;
        let (blame, proof_room) = (equation.blame(&remainder), leak_room.min(equation.comparison.room()));

        let fresh = Matrix::from_fn(field.rows, field.rows, |row, mode| {
            modes.right[(row, mode)] * remainder.end[mode]
        });
        let end = |row: usize| {
            let rounding = gamma(TERMS) * spread.reaches[row].total() + UNIT * remainder.bounds[row];
            curve[row].at_end(1.0).widen(padded(remainder.outside[row] + rounding, 3))
        };
        let next = cloud.moved(&(0..field.rows).map(end).collect::<Vec<_>>(), &spread.at_end(false), &fresh);
        Ok((
            Step { curve: collocation.curve, slots, spread, remainder, accuracy_room, proof_room, blame },
            next,
        ))
    }

    /// W·(f(p) − p′).
    fn defects(
        &self,
        curve: &[Series],
        values: &[Series],
        modes: &Modes,
        weights: &[Weights],
    ) -> Vec<Series> {
        let slopes: Vec<Series> = curve.iter().map(Series::slope).collect();
        let defect = |(mode, weights): (usize, &Weights)| {
            let rates =
                weights.iter().map(|&(term, mid, rad)| (mid, rad, &values[self.field.terms.outputs[term]]));
            let followed = modes.left.row(mode).iter().zip(&slopes).filter(|(weight, _)| **weight != 0.0);
            Series::combination(rates.chain(followed.map(|(weight, slope)| (-2.0 * weight, 0.0, slope))))
        };
        weights.iter().enumerate().map(defect).collect()
    }

    /// What each defect should be at most, and the worst ratio of a truncation error to that.
    fn judge(
        &self,
        defects: &[Series],
        curve: &[Series],
        modes: &Modes,
        jacobian: &Matrix,
    ) -> (Vec<f64>, f64) {
        let dampings: Vec<f64> = modes.values.iter().map(|value| (-value.re).max(1.0)).collect();
        // No shorter step removes rounding: that of the rates, that of the curve, and what both
        // make of the polynomials of other coordinates.
        let roundings: Vec<f64> = curve.iter().map(|row| 2.0 * UNIT * row.size()).collect();
        let mut own_noise = times_sizes(&modes.left.product(jacobian), &roundings);
        own_noise
            .iter_mut()
            .zip(defects)
            .for_each(|(noise, defect)| *noise += (defect.radius - defect.cut_off).max(0.0));
        let noises = (0..NOISE_LINKS).fold(own_noise.clone(), |noises, _| {
            let levels: Vec<f64> =
                noises.iter().zip(&dampings).map(|(noise, damping)| 0.1 * noise / damping).collect();
            times_sizes(&modes.jacobian, &levels)
                .iter()
                .zip(&own_noise)
                .map(|(passed, own)| passed + own)
                .collect()
        });
        let scales: Vec<f64> = curve.iter().map(|row| self.tolerance * (row.size() + self.floor)).collect();
        let scales = times_sizes(&modes.left, &scales);
        let allowed: Vec<f64> =
            (0..curve.len()).map(|mode| dampings[mode] * scales[mode] + 4.0 * noises[mode]).collect();
        // Where noise may hide the truncation error, the step grows with care.
        let truncation =
            |mode: usize| (defects[mode].magnitude() - 2.0 * noises[mode]).max(0.1 * defects[mode].size());
        let excess = vector::largest((0..curve.len()).map(|mode| truncation(mode) / allowed[mode]));
        (allowed, excess)
    }
}

/// The factor on the step that brings an error of `excess` times its aim somewhat below that.
fn room(excess: f64) -> Result<f64, Setback> {
    let factor = 0.92 * excess.max(1e-12).powf(-1.0 / STAGES as f64);
    if excess <= LARGEST_EXCESS { Ok(factor) } else { Err(Setback(Cause::Rough, factor.max(0.2))) }
}

/// A bound on |M|·sizes.
fn times_sizes(matrix: &Matrix, sizes: &[f64]) -> Vec<f64> {
    (0..matrix.rows()).map(|row| padded(vector::weighted_norm(matrix.row(row), sizes), 0)).collect()
}
