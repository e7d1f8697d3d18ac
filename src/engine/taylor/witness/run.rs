//! One run in one mode, which is proved to stay in the invariant.

use crate::engine::Budget;
use crate::engine::hybrid::Inequality;
use crate::engine::nonlinear::Tape;
use crate::engine::taylor::stay::Stay;
use crate::engine::taylor::{Precision, Step, Stepper};
use crate::numeric::Interval;
use crate::set::taylor::Model;

/// The most spans of one step on which the invariant is tried.
const MOST_SPANS: usize = 400;

#[derive(Clone)]
pub struct Run<'a> {
    pub stay: &'a Stay,
    budget: &'a Budget,
    state: Vec<Model>,
    /// Holds the time of `state`.
    pub time: Interval,
    pub inputs: Vec<Interval>,
}

impl<'a> Run<'a> {
    /// The box holds a state at time 0 that meets the sides of the invariant without inputs.
    pub fn new(stay: &'a Stay, states: &[Interval], budget: &'a Budget) -> Self {
        let basis = Precision::first(0, 0).basis(0);
        let state =
            states.iter().chain([&Interval::ZERO]).map(|&range| Model::constant(basis, range)).collect();
        Self { stay, budget, state, time: Interval::ZERO, inputs: Vec::new() }
    }

    /// The ranges of all slots now.
    pub fn slots(&self) -> Vec<Interval> {
        let mut slots = self.slots_of(&self.state);
        slots[self.state.len() - 1] = self.time;
        slots
    }

    pub fn slots_of(&self, state: &[Model]) -> Vec<Interval> {
        state.iter().map(Model::range).chain(self.inputs.iter().copied()).collect()
    }

    /// Gives the inputs new values, if the invariant allows them.
    pub fn hold(&mut self, values: &[f64]) -> Option<()> {
        self.inputs = values.iter().map(|&value| value.into()).collect();
        let dynamics = &self.stay.dynamics;
        let is_input = |symbol| dynamics.inputs.iter().any(|input| input.symbol == symbol);
        let excesses = dynamics.invariant.tape.enclose(&self.slots()).ok()?;
        let mut sides = dynamics.invariant.sides.iter().zip(excesses);
        sides.all(|(side, excess)| !side.excess.mentions(is_input) || holds(side, excess)).then_some(())
    }

    pub fn stepper(&self) -> Stepper<'a> {
        let mut stepper = Stepper::new(&self.stay.field, Precision::first(0, 0));
        stepper.hold_inputs(&self.inputs);
        stepper
    }

    /// A step of exactly this length, in which the invariant is not checked.
    pub fn peek(&self, length: f64) -> Option<Step> {
        self.stepper().step(&self.state, length).ok().filter(|step| step.length() == length)
    }

    /// Goes on to a time in `until`, which must not be earlier than now.
    pub fn pass(&mut self, until: Interval) -> Option<()> {
        let (mut stepper, mut left) = (self.stepper(), until - self.time);
        let slopes = self.stay.dynamics.invariant.tape.jacobian();
        if left.lo() < 0.0 {
            return None;
        }
        while left.hi() > 0.0 {
            let step = stepper.step(&self.state, left.hi()).ok().filter(|_| !self.budget.is_spent())?;
            self.keeps_invariant(&step, &slopes).then_some(())?;
            if step.length() == left.hi() && !left.is_point() {
                self.state = step.at_time(left);
                break;
            }
            left -= step.length();
            self.state = (left.lo() >= 0.0).then(|| step.into_end())?;
        }
        self.time = until;
        Some(())
    }

    /// The invariant holds at the start. From there on, span by span, each side is either met with room
    /// to spare, or its excess does not rise.
    fn keeps_invariant(&self, step: &Step, slopes: &Tape) -> bool {
        let dynamics = &self.stay.dynamics;
        let holds = |slots: &[Interval]| -> Option<bool> {
            let excesses = dynamics.invariant.tape.enclose(slots).ok()?;
            let (mut rates, slopes) = (dynamics.rates.enclose(slots).ok()?, slopes.enclose(slots).ok());
            rates.push(Interval::ONE);
            let falls = |side: usize| {
                let rise = |all: &[Interval]| {
                    all[side * slots.len()..].iter().zip(&rates).map(|(&a, &b)| a * b).sum()
                };
                slopes.as_deref().map(rise).is_some_and(|rise: Interval| rise.hi() <= 0.0)
            };
            Some(excesses.iter().enumerate().all(|(side, excess)| excess.hi() < 0.0 || falls(side)))
        };
        let mut spans = vec![Interval::new(0.0, step.length())];
        spans.retain(|_| !dynamics.invariant.sides.is_empty());
        for _ in 0..MOST_SPANS {
            let Some(span) = spans.pop() else { return true };
            if holds(&self.slots_of(&step.at_time(span))) != Some(true) {
                spans.extend([Interval::new(span.mid(), span.hi()), Interval::new(span.lo(), span.mid())]);
            }
        }
        false
    }
}

pub fn holds(side: &Inequality, excess: Interval) -> bool {
    excess.hi() < 0.0 || (excess.hi() == 0.0 && !side.is_strict)
}
