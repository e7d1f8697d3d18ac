//! The runs from one initial region, for any part of its box.

use super::cloud::Cloud;
use super::field::Field;
use super::observe::{Question, Survey, time_of_violation};
use super::run::{FINEST, Run};
use super::stop::{Reason, Stop};
use crate::engine::nonlinear::{Continuous, Dynamics, Start};
use crate::engine::{Budget, Goal, Unsupported};
use crate::model::Witness;
use crate::numeric::{Interval, Matrix, vector};

/// A range narrower than this share of its size is a point that is no float.
const THIN: f64 = 1e-14;
const COARSEST: f64 = 1e-7;
/// A witness is tried with each combination of the ends of so many inputs.
const MOST_STEERED: usize = 3;

pub struct Origin<'a> {
    pub start: &'a Start,
    dynamics: &'a Dynamics,
    /// As it is, and rephased.
    fields: &'a [Field; 2],
    question: Question,
    /// The state that each symbol stands for.
    pub symbols: Vec<usize>,
}

/// The states that are uncertain, and not tied to others.
pub fn symbols(start: &Start) -> Vec<usize> {
    let is_wide = |range: Interval| range.width() > THIN * range.mag();
    let is_free = |state: usize| start.ties.as_ref().is_none_or(|ties| ties.reads(state));
    (0..start.bounds.len()).filter(|&state| is_wide(start.bounds[state]) && is_free(state)).collect()
}

impl<'a> Origin<'a> {
    pub fn new(
        part: &'a Continuous,
        start: &'a Start,
        fields: &'a [Field; 2],
        goal: &Goal,
    ) -> Result<Self, Unsupported> {
        let question = Question::new(&part.dynamics, &start.bounds, part.horizon, goal)?;
        Ok(Self { start, dynamics: &part.dynamics, fields, question, symbols: symbols(start) })
    }

    pub fn has_inputs(&self) -> bool {
        !self.dynamics.inputs.is_empty()
    }

    pub fn survey(
        &self,
        bounds: &[Interval],
        is_rephased: bool,
        slices: Option<usize>,
        budget: &Budget,
    ) -> Survey {
        let field = &self.fields[usize::from(is_rephased)];
        let largest = vector::largest(field.moving.iter().map(|&state| bounds[state].mag()));
        let share = |range: Interval| {
            range.rad() / if range.contains(0.0) { largest.max(range.mag()) } else { range.mag() }
        };
        let width = vector::largest(self.symbols.iter().map(|&state| share(bounds[state])));
        // Truncation need only stay well below the errors of third order.
        let tolerance = (0.1 * width.powi(3)).clamp(FINEST, COARSEST);
        let run = Run::new(field, self.cloud(bounds, field.rows), self.question.horizon, tolerance);
        Survey::of(run, &self.question, slices, budget)
    }

    /// Follows the initial state next to `wish`. An error means that even one run cannot be followed.
    pub fn witness(&self, wish: &[f64], budget: &Budget) -> Result<Option<Witness>, Stop> {
        let Some((point, mut witness)) = self.start.member(wish) else { return Ok(None) };
        let ranges: Option<Vec<Interval>> = self.dynamics.inputs.iter().map(|input| input.inner).collect();
        let Some(ranges) = ranges else { return Ok(None) };
        for choice in 0..1 << ranges.len().min(MOST_STEERED) {
            let end = |(position, range): (usize, &Interval)| {
                let end = if choice >> (position % MOST_STEERED) & 1 == 0 { range.hi() } else { range.lo() };
                if end.is_finite() { end } else { range.mid() }
            };
            let inputs: Vec<f64> = ranges.iter().enumerate().map(end).collect();
            let follow = |field: &Field| {
                let field = field.with_inputs(&inputs);
                let cloud = Cloud::new(&padded_rows(&point, field.rows), &Matrix::zeros(field.rows, 0));
                time_of_violation(
                    Run::new(&field, cloud, self.question.horizon, FINEST),
                    &self.question,
                    budget,
                )
            };
            let retry = |stop: Stop| match stop.reason {
                Reason::Step(_) => follow(&self.fields[1]).map_err(|_| stop),
                Reason::Timeout | Reason::BlowUp => Err(stop),
            };
            let slots = self.fields[0].with_inputs(&inputs).slots(&point, Interval::ZERO, |input| input);
            let at_once = self.question.forbids(&|quantity| quantity.over(&slots));
            if let Some(time) = if at_once { Some(0.0) } else { follow(&self.fields[0]).or_else(retry)? } {
                witness.segments.push(self.dynamics.segment(time, &inputs));
                return Ok(Some(witness));
            }
        }
        Ok(None)
    }

    fn cloud(&self, bounds: &[Interval], rows: usize) -> Cloud {
        let mut centre = bounds.to_vec();
        self.symbols.iter().for_each(|&state| centre[state] = bounds[state].mid().into());
        let mut generators = Matrix::zeros(rows, self.symbols.len());
        // By the mean value theorem, ties(x) lies in ties(c) + ties′(box)·(x − c).
        let tied = self.start.ties.as_ref().and_then(|ties| {
            ties.enclose(bounds).ok()?;
            Some((ties.enclose(&centre).ok()?, ties.jacobian().enclose(bounds).ok()?))
        });
        if let Some((values, slopes)) = tied {
            centre = values;
            for (row, range) in centre.iter_mut().enumerate() {
                for (symbol, &state) in self.symbols.iter().enumerate() {
                    let entry = slopes[row * bounds.len() + state] * bounds[state].rad();
                    (generators[(row, symbol)], *range) = (entry.mid(), range.widen(entry.rad()));
                }
            }
        } else {
            self.symbols
                .iter()
                .enumerate()
                .for_each(|(symbol, &state)| generators[(state, symbol)] = bounds[state].rad());
        }
        Cloud::new(&padded_rows(&centre, rows), &generators)
    }
}

/// The rows that a rephased field adds are 0 at first.
fn padded_rows(states: &[Interval], rows: usize) -> Vec<Interval> {
    states.iter().copied().chain(std::iter::repeat(Interval::ZERO)).take(rows).collect()
}
