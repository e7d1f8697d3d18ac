//! Keeps a set from stretching along its flow.
//!
//! The time is a coordinate, so the states of a set need not be simultaneous. Once a step has been
//! looked at, each run may go on from any instant of it. Holding back those that are ahead keeps the
//! polynomials tame where runs speed up, as before the spike of a neuron.

use super::automaton::Mode;
use crate::engine::taylor::Step;
use crate::numeric::Interval;
use crate::set::taylor::{Model, norm};

/// The set is bent once its terms of the highest degree reach this share of the error that a jump may add.
const BENT: f64 = 0.02;
/// Runs are held back if they are ahead by this share of the step, and by at most this share.
const LEAST_LEAD: f64 = 0.02;
const MOST_DELAY: f64 = 0.9;
/// How much of the set must lie along the flow, in squared sizes of coordinates.
const ALONG: f64 = 0.5;

/// States from which all runs of the step go on, and the least time by which they have advanced.
/// `None` if its end will do.
pub fn aligned(mode: &Mode, step: &Step, share: f64) -> Option<(Vec<Model>, f64)> {
    let (end, length) = (step.last_states(), step.length());
    let (basis, states) = (end[0].basis, &end[..end.len() - 1]);
    let weights: Vec<f64> =
        states.iter().map(|model| 1.0 / (model.deviation() + model.error() + 1e-100)).collect();
    let bend = |(model, weight): (&Model, &f64)| weight * norm(&model.coefficients[basis.grade(basis.top())]);
    let is_bent = basis.top() >= 2 && states.iter().zip(&weights).any(|pair| bend(pair) > BENT * share);
    if !is_bent || mode.field.is_forced() {
        return None;
    }
    let inputs = mode.dynamics.inputs.iter().map(|input| input.range.mid());
    let mut rates = Vec::new();
    mode.dynamics
        .rates
        .approximate(&end.iter().map(Model::centre).chain(inputs).collect::<Vec<_>>(), &mut rates);
    let speed: f64 = rates.iter().zip(&weights).map(|(rate, weight)| (rate * weight).powi(2)).sum();

    // By least squares, how long the centre would take to get where each state is.
    let mut lead = Model::constant(basis, Interval::ZERO);
    for ((model, rate), weight) in states.iter().zip(&rates).zip(&weights) {
        lead.add_scaled((rate * weight * weight / speed).into(), model);
    }
    lead.coefficients[0] = 0.0;
    let reach = lead.deviation() + lead.error();
    let is_worthwhile = reach > LEAST_LEAD * length && reach * reach * speed > ALONG && reach.is_finite();
    let delay = Some((0.5 * MOST_DELAY * length).min(reach)).filter(|_| is_worthwhile)?;
    // Any function of the parameters and symbols will do, if its values lie within the step.
    let time = lead.scaled((-delay / reach).into()).shifted((length - 1.001 * delay).into());
    let time = Model { radius: 0.0, ..time };
    let times = time.range();
    Interval::new(0.0, length).encloses(times).then(|| (step.at(&time), times.lo()))
}
