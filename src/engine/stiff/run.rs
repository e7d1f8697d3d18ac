//! Follows one set of states from step to step, and chooses the lengths of the steps.

use super::cloud::Cloud;
use super::field::Field;
use super::series::Series;
use super::step::{Attempt, Cause, Elimination, Guess, Setback, Step, extrapolate};
use crate::engine::Budget;
use crate::numeric::{Interval, Matrix, vector};

/// The tolerance below which rounding outweighs truncation.
pub const FINEST: f64 = 2e-15;

/// A step is at most this many times the last, so a transient dies out before it is too fast to follow.
const LARGEST_GROWTH: f64 = 3.0;
const MOST_SETBACKS: usize = 80;
/// A set is given up once its width has cut this many steps short, or one step by this factor.
const MOST_HINDERED: usize = 300;
const WORST_HINDRANCE: f64 = 1e-3;
/// The most that a run hurries or lingers in a rephased field.
const LARGEST_HURRY: f64 = 0.4;
/// A lag is made up while the states change by about this share.
const RELAXATION: f64 = 0.3;
/// Phases are not told apart where a step changes the states by less than this share.
const LEAST_MOTION: f64 = 0.1;

pub struct Run<'a> {
    pub field: &'a Field,
    pub cloud: Cloud,
    /// In a rephased field, it is that of the centre.
    pub time: f64,
    pub steps: usize,
    pub is_over: bool,
    order: Elimination,
    horizon: Interval,
    tolerance: f64,
    totals: Vec<Interval>,
    /// The largest magnitude of each state so far, and of any state at first.
    peaks: Vec<f64>,
    first_size: f64,
    length: f64,
    last: Option<Last>,
    hindered: usize,
    unhindered_length: f64,
}

struct Last {
    curve: Vec<Series>,
    transition: Matrix,
    length: f64,
    /// The length that its accuracy would have allowed.
    ideal: f64,
}

/// Why a run ends before the horizon.
#[derive(Clone, Copy, Debug)]
pub struct Stop {
    pub time: f64,
    pub reason: Reason,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reason {
    Timeout,
    BlowUp,
    Step(Cause),
}

impl std::fmt::Display for Stop {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "the enclosure ends at t = {}: ", rounded(self.time))?;
        match self.reason {
            Reason::Timeout => write!(f, "the time limit was reached"),
            Reason::BlowUp => write!(f, "a solution appears to blow up"),
            Reason::Step(Cause::Rough) => write!(f, "no step is short enough to follow the solution"),
            Reason::Step(Cause::Wide) => write!(f, "it has grown too wide for the nonlinear terms"),
            Reason::Step(Cause::Domain(fault)) => write!(f, "{fault}"),
        }
    }
}

/// A time to six digits.
pub fn rounded(time: f64) -> String {
    let time: f64 = format!("{time:.5e}").parse().unwrap_or(time);
    if time == 0.0 || (1e-3..1e6).contains(&time) { format!("{time}") } else { format!("{time:e}") }
}

impl<'a> Run<'a> {
    pub fn new(field: &'a Field, cloud: Cloud, horizon: Interval, tolerance: f64) -> Self {
        let bounds = cloud.bounds();
        let total = |weights: &Vec<(usize, Interval)>| cloud.range_of(weights);
        let peaks: Vec<f64> = bounds[..field.states].iter().map(|range| range.mag()).collect();
        let fastest = [Interval::lo, Interval::hi].map(|end| {
            let corner: Vec<f64> = bounds.iter().map(|&range| end(range)).collect();
            field.jacobian(&field.slots(&corner, 0.0, Interval::mid), 1.0, &mut Vec::new()).row_norm()
        });
        let fastest = vector::largest(fastest.into_iter().filter(|rate| rate.is_finite()));
        // A set has transients even where its centre has none, and they must not be stepped over.
        let first_length =
            (1.0 / fastest).max(if cloud.shape.symbols == 0 { 1e-5 * horizon.hi() } else { 0.0 });
        Self {
            field,
            time: 0.0,
            steps: 0,
            is_over: false,
            order: Elimination::new(field.rows, field.pattern()),
            horizon,
            tolerance,
            totals: field.integrals.iter().map(total).collect(),
            first_size: vector::largest(peaks.iter().copied()),
            peaks,
            length: (horizon.hi() / 8.0).min(first_length),
            last: None,
            hindered: 0,
            unhindered_length: 0.0,
            cloud,
        }
    }

    /// A rephased run does not end by itself, since its states reach the horizon in different steps.
    pub fn advance(&mut self, budget: &Budget) -> Result<Step, Stop> {
        let field = self.field;
        let largest = vector::largest(field.moving.iter().map(|&state| self.peaks[state]));
        // A state is resolved relative to its own size, down to this much below the largest.
        let floor = largest * self.tolerance.powf(1.6) + 1e-80;
        let (mut cause, mut is_hindered) = (Cause::Rough, false);
        for setbacks in 0..MOST_SETBACKS {
            if budget.is_spent() {
                return Err(Stop { time: self.time, reason: Reason::Timeout });
            }
            let end = self.time + self.length;
            let is_last = !field.is_rephased() && end + 0.05 * self.length >= self.horizon.lo();
            let length = match field.is_rephased() {
                true => Interval::point(self.length),
                false => (if is_last { self.horizon } else { end.into() }) - self.time,
            };
            let resolution = if field.is_rephased() { 1e-30 } else { 1e-15 };
            let is_stuck = self.length <= resolution * self.time
                || self.length < WORST_HINDRANCE * self.unhindered_length && is_hindered;
            if is_stuck && !(is_last && setbacks == 0) {
                break;
            }
            self.choose_hurry(length.mid());
            let guess: Guess = match &self.last {
                Some(last) => extrapolate(&last.curve, length.mid() / last.length),
                None => vec![Default::default(); field.rows],
            };
            let (order, cloud, time, tolerance) = (&self.order, &self.cloud, self.time, self.tolerance);
            match (Attempt { field, order, cloud, time, half: length * 0.5, tolerance, floor }).take(guess) {
                Ok((step, next)) => {
                    (self.cloud, self.time, self.is_over) = (next, end.min(self.horizon.hi()), is_last);
                    self.accept(&step, length.mid(), setbacks > 0);
                    if is_hindered || step.remainder.room < 1.1 {
                        self.hindered += if self.is_swamped() { MOST_HINDERED } else { 1 };
                    } else {
                        self.unhindered_length = length.mid();
                    }
                    let is_lost = self.hindered >= MOST_HINDERED
                        || length.mid() < WORST_HINDRANCE * self.unhindered_length;
                    if is_lost && !is_last {
                        cause = if cause == Cause::Rough { Cause::Wide } else { cause };
                        break;
                    }
                    return Ok(step);
                }
                Err(Setback(why, factor)) => {
                    is_hindered |= why == Cause::Wide;
                    // Leaving a domain also makes the steps rough, and says more.
                    cause = if matches!(cause, Cause::Domain(_)) { cause } else { why };
                    self.length = length.mid() * factor;
                }
            }
        }
        let size = vector::largest(self.cloud.centre[..field.states].iter().map(|value| value.abs()));
        let is_blowing_up = size > 1e6 * self.first_size.max(1.0) && size > 0.1 * largest;
        Err(Stop {
            time: self.time,
            reason: if is_blowing_up { Reason::BlowUp } else { Reason::Step(cause) },
        })
    }

    /// Errors outweigh all that a state has been, so splitting the initial set is more promising.
    fn is_swamped(&self) -> bool {
        let is_swamped = |&state: &usize| self.cloud.reach(state).errors > self.peaks[state];
        self.cloud.shape.symbols > 0 && self.field.moving.iter().any(is_swamped)
    }

    fn accept(&mut self, step: &Step, length: f64, was_set_back: bool) {
        self.steps += 1;
        for (weights, &total) in self.field.integrals.iter().zip(&self.totals) {
            self.cloud.enforce(weights, total);
        }
        for (state, peak) in self.peaks.iter_mut().enumerate() {
            *peak = peak.max(step.curve[state].size() + step.reaches[state].symbols);
        }
        let ideal = length * step.accuracy_room;
        // Where the ideal length has been falling, it is likely to fall further.
        let trend = self
            .last
            .as_ref()
            .map(|last| ideal / last.ideal)
            .filter(|&trend| trend < 0.9 && step.accuracy_room < 1.1);
        let room = (step.accuracy_room * trend.unwrap_or(1.0).max(0.6))
            .min(step.proof_room)
            .min(step.remainder.room);
        self.length = length * room.min(if was_set_back { 1.0 } else { LARGEST_GROWTH });
        self.last =
            Some(Last { curve: step.curve.clone(), transition: step.transition.clone(), length, ideal });
    }

    /// Lets each run hurry by what it lags behind the centre, so that the set stays short along the
    /// flow. Any σ > −1 only changes the pace at which a run is followed, so σ may depend on ε freely.
    fn choose_hurry(&mut self, length: f64) {
        let (states, cloud) = (self.field.states, &mut self.cloud);
        let Some(last) = self.last.as_ref().filter(|_| self.field.is_rephased()) else { return };
        let scale =
            |state: usize| cloud.centre[state].abs() + 1e-3 * self.peaks[state] + cloud.deviation(state);
        let motion = |state: usize| {
            last.curve[state].slope().at_end(1.0).mid() * 2.0 * length / last.length / scale(state)
        };
        let moving = || self.field.moving.iter().copied();
        let size = moving().map(|state| motion(state).powi(2)).sum::<f64>().sqrt();
        let total = size * (size + RELAXATION) + LEAST_MOTION.powi(2);
        // The lag is read from what a step leaves of a deviation, since its fast part says nothing.
        let mut weights = vec![0.0; states];
        for state in moving() {
            vector::add_scaled(
                &mut weights,
                -motion(state) / (scale(state) * total),
                last.transition.row(state),
            );
        }
        let weights: Vec<_> = weights.into_iter().map(Interval::point).enumerate().collect();
        let (mut hurry, _) = cloud.weighted_deviation(&weights);
        let share = (LARGEST_HURRY / cloud.shape.reach(&hurry).total()).min(1.0);
        hurry.iter_mut().for_each(|entry| *entry = if share > 0.0 { *entry * share } else { 0.0 });
        cloud.generators.row_mut(states + 1).copy_from_slice(&hurry);
        (cloud.centre[states + 1], cloud.radius[states + 1]) = (0.0, 0.0);
    }
}
