//! Chooses σ for a step of a rephased field.
//!
//! Runs that pass through a fast transition at different times are far apart at equal times, but
//! close at equal phases. So each run hurries by what it lags behind the centre. Any σ > −1 only
//! changes the pace at which a run is followed, so σ may depend on ε freely.

use super::cloud::Cloud;
use super::field::Field;
use super::series::Series;
use crate::numeric::{Interval, Matrix, vector};

/// The most that a run hurries or lingers in a rephased field.
const LARGEST_HURRY: f64 = 0.4;
/// A lag is made up while the states change by about this share.
const RELAXATION: f64 = 0.3;
/// Phases are not told apart where a step changes the states by less than this share.
const LEAST_MOTION: f64 = 0.1;

/// `curve` and `transition` are of the last step, and the next is `ratio` times as long. `peaks` has
/// the largest magnitude of each state.
pub fn choose_hurry(
    cloud: &mut Cloud,
    field: &Field,
    curve: &[Series],
    transition: &Matrix,
    ratio: f64,
    peaks: &[f64],
) {
    let states = field.states;
    let scale = |state: usize| cloud.centre[state].abs() + 1e-3 * peaks[state] + cloud.deviation(state);
    let change = |state: usize| curve[state].slope().at_end(1.0).mid() * 2.0 * ratio;
    let moving = || field.moving.iter().copied();
    // The lag is read from what a step leaves of a deviation, since its fast part says nothing.
    let mut weights = vec![0.0; states];
    for state in moving() {
        vector::add_scaled(&mut weights, change(state) / scale(state).powi(2), transition.row(state));
    }
    let per_step: f64 = moving().map(|state| weights[state] * change(state)).sum();
    let motion = moving().map(|state| (change(state) / scale(state)).powi(2)).sum::<f64>().sqrt();
    // Where the flow speeds up, a lag grows, however little the states change.
    let speed = |side: f64| {
        moving().map(|state| (curve[state].slope().at_end(side).mid() / scale(state)).powi(2)).sum::<f64>()
    };
    let pace = motion + (ratio * (speed(1.0) / speed(-1.0)).ln() / 2.0).max(0.0);
    let made_up = 1.0 / (1.0 + RELAXATION / pace + (LEAST_MOTION / pace).powi(2));
    weights.iter_mut().for_each(|weight| *weight *= -made_up / per_step.max(0.3 * motion * motion + 1e-100));
    let weights: Vec<_> = weights.into_iter().map(Interval::point).enumerate().collect();
    let (mut hurry, _) = cloud.weighted_deviation(&weights);
    let share = (LARGEST_HURRY / cloud.shape.reach(&hurry).total()).min(1.0);
    hurry.iter_mut().for_each(|entry| *entry = if share > 0.0 { *entry * share } else { 0.0 });
    cloud.generators.row_mut(states + 1).copy_from_slice(&hurry);
    (cloud.centre[states + 1], cloud.radius[states + 1]) = (0.0, 0.0);
}
