//! Follows one set of states from step to step, and chooses the lengths of the steps.

use super::cloud::Cloud;
use super::field::Field;
use super::hurry::choose_hurry;
use super::series::Series;
use super::step::{Attempt, Cause, Elimination, Guess, Setback, Step, extrapolate};
use super::stop::{Reason, Stop};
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
/// Where the proof has limited so many steps, one of these times as long is tried. A fast
/// oscillation that has died out hinders steps of a few periods, and not far longer ones.
const FIRST_PATIENCE: usize = 8;
const LEAPS: [f64; 3] = [8.0, 64.0, 512.0];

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
    /// The length to go back to if a leap fails, the leaps so far, and the steps since the last.
    before_leap: Option<f64>,
    leaps: usize,
    waited: usize,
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
            before_leap: None,
            leaps: 0,
            waited: 0,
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
            let guess = self.prepare(length.mid());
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
                Err(_) if self.before_leap.is_some() => self.length = self.before_leap.take().unwrap_or(0.0),
                Err(Setback(why, factor)) => {
                    is_hindered |=
                        why == Cause::Wide || (why != Cause::Rough && self.cloud.shape.symbols > 0);
                    // Leaving a domain also makes the steps rough, and says more.
                    cause = if matches!(cause, Cause::Domain(_)) { cause } else { why };
                    self.length = length.mid() * factor;
                }
            }
        }
        let slots = field.slots(&self.cloud.bounds(), self.time.into(), |input| input);
        let fault = field.terms.enclose(&slots).and_then(|_| field.slopes.tape.enclose(&slots)).err();
        let cause = fault.filter(|_| self.steps == 0).map_or(cause, Cause::Domain);
        let size = vector::largest(self.cloud.centre[..field.states].iter().map(|value| value.abs()));
        let is_blowing_up = size > 1e6 * self.first_size.max(1.0) && size > 0.1 * largest;
        Err(Stop {
            time: self.time,
            reason: if is_blowing_up { Reason::BlowUp } else { Reason::Step(cause) },
        })
    }

    fn prepare(&mut self, length: f64) -> Guess {
        let Some(last) = &self.last else { return vec![Default::default(); self.field.rows] };
        let ratio = length / last.length;
        if self.field.is_rephased() {
            choose_hurry(&mut self.cloud, self.field, &last.curve, &last.transition, ratio, &self.peaks);
        }
        extrapolate(&last.curve, ratio)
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
            *peak = peak.max(step.curve[state].size() + step.spread.reaches[state].symbols);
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
        self.waited +=
            usize::from(step.proof_room < 1.1 && step.accuracy_room > 1.25 && step.remainder.room > 1.1);
        self.before_leap =
            (self.waited >= FIRST_PATIENCE << (self.leaps / LEAPS.len()).min(5)).then_some(self.length);
        if self.before_leap.is_some() {
            (self.length, self.leaps, self.waited) =
                (length * LEAPS[self.leaps % LEAPS.len()], self.leaps + 1, 0);
        }
        self.last = Some(Last {
            curve: step.curve.clone(),
            transition: step.spread.transition.clone(),
            length,
            ideal,
        });
    }
}
