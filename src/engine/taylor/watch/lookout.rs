//! What is asked of the states of one mode, and how to put that to models.

use crate::engine::nonlinear::{Conditions, Dynamics, Tape};
use crate::engine::taylor::{Step, evaluate};
use crate::numeric::Interval;
use crate::set::taylor::{Basis, Model};

#[derive(Clone, Debug)]
pub struct Lookout {
    pub(super) invariant: Conditions,
    pub(super) forbidden: Vec<Conditions>,
    pub(super) observations: Tape,
    inputs: Vec<Interval>,
    /// No state after this global time counts.
    end: f64,
}

/// What to maximise.
#[derive(Clone, Copy)]
pub(super) enum Target {
    /// The depth in a forbidden region, which is negative outside.
    Region(usize),
    /// An observation times a sign.
    Observation(usize, f64),
}

/// Some states, whose models are made when they are needed.
pub(super) struct View<'a> {
    source: Source<'a>,
    pub basis: &'static Basis,
    models: Vec<Option<Model>>,
    /// The first error symbol that is free for inputs.
    free_symbol: usize,
}

enum Source<'a> {
    States(&'a [Model]),
    Span(&'a Step, Interval),
}

impl<'a> View<'a> {
    pub fn of(states: &'a [Model]) -> Self {
        let free_symbol = states.iter().map(|model| model.symbols.len()).max().unwrap_or(0);
        Self {
            source: Source::States(states),
            basis: states[0].basis,
            models: vec![None; states.len()],
            free_symbol,
        }
    }

    /// The time in the span is the last parameter.
    pub fn over(step: &'a Step, span: Interval) -> Self {
        let (basis, models) = (step.basis_with_time(), vec![None; step.last_states().len()]);
        Self { source: Source::Span(step, span), basis, models, free_symbol: step.symbol_count() }
    }

    fn slot(&mut self, slot: usize, inputs: &[Interval]) -> Model {
        let Some(input) = slot.checked_sub(self.models.len()) else {
            return match self.source {
                Source::States(states) => states[slot].clone(),
                Source::Span(step, span) => {
                    self.models[slot].get_or_insert_with(|| step.coordinate_over(slot, span)).clone()
                }
            };
        };
        let mut model = Model::constant(self.basis, inputs[input]);
        if model.radius.is_finite() {
            model.symbols.resize(self.free_symbol + input, 0.0);
            model.symbols.push(std::mem::take(&mut model.radius));
        }
        model
    }
}

impl Lookout {
    /// `end` is an upper bound on the global horizon, or ∞ if the caller stops there by itself.
    pub fn new(dynamics: &Dynamics, end: f64) -> Self {
        Self {
            invariant: dynamics.invariant.clone(),
            forbidden: dynamics.forbidden.clone(),
            observations: dynamics.observations.clone(),
            inputs: dynamics.inputs.iter().map(|input| input.range).collect(),
            end,
        }
    }

    /// The ranges of a tape's outputs on a box of states. What may be undefined is the whole line.
    pub(super) fn ranges(&self, tape: &Tape, states: &[Interval]) -> Vec<Interval> {
        let ranges = tape.enclose(&[states, &self.inputs].concat());
        ranges.unwrap_or_else(|_| vec![Interval::ENTIRE; tape.outputs.len()])
    }

    /// True if all states in the box meet the conditions, false if none does.
    pub fn truth(&self, conditions: &Conditions, states: &[Interval]) -> Option<bool> {
        if conditions.sides.is_empty() {
            Some(true)
        } else {
            conditions.truth(&self.ranges(&conditions.tape, states))
        }
    }

    /// Whether some state in the box may belong to a run.
    pub(super) fn admits(&self, states: &[Interval]) -> bool {
        states.last().is_some_and(|time| time.lo() <= self.end)
            && self.truth(&self.invariant, states) != Some(false)
    }

    /// A limit for each side of the invariant.
    pub fn invariant_at(&self, states: &[Model]) -> Vec<Model> {
        self.models(&self.invariant.tape, &self.invariant.tape.outputs, &mut View::of(states))
    }

    fn models(&self, tape: &Tape, positions: &[usize], view: &mut View) -> Vec<Model> {
        let basis = view.basis;
        let models = evaluate::outputs(tape, positions, basis, &mut |slot| view.slot(slot, &self.inputs));
        models
            .into_iter()
            .map(|model| model.unwrap_or_else(|_| Model::constant(basis, Interval::ENTIRE)))
            .collect()
    }

    /// The objective and all limits. Those that are given must have no error symbols.
    pub(super) fn pose(&self, target: Target, view: &mut View, given: &[Model]) -> (Model, Vec<Model>) {
        let mut limits = self.models(&self.invariant.tape, &self.invariant.tape.outputs, view);
        limits.extend(given.iter().map(|limit| limit.without_symbols().in_basis(view.basis)));
        if self.end.is_finite() {
            limits.push(view.slot(view.models.len() - 1, &[]).shifted((-self.end).into()));
        }
        let objective = match target {
            Target::Observation(position, sign) => {
                let output = self.observations.outputs[position];
                let model = self.models(&self.observations, &[output], view).swap_remove(0);
                if sign > 0.0 { model } else { -&model }
            }
            Target::Region(position) => {
                let tape = &self.forbidden[position].tape;
                let mut sides = self.models(tape, &tape.outputs, view);
                let distance = |side: &Model| side.centre() / (side.deviation() + side.error());
                sides.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
                let farthest =
                    sides.pop().map_or_else(|| Model::constant(view.basis, Interval::ONE), |side| -&side);
                limits.extend(sides);
                farthest
            }
        };
        (objective, limits)
    }
}
