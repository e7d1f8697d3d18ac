//! Takes one run through a stretch of time with constant inputs, within the walls of its mode.

use std::cell::{Cell, OnceCell};

use num_rational::BigRational;
use num_traits::Zero;

use super::Validator;
use super::run::{End, Run, substituted};
use crate::engine::hybrid::Inequality;
use crate::engine::nonlinear::{Tape, rational};
use crate::engine::taylor::evaluate::on_models;
use crate::engine::taylor::hybrid::automaton::Mode;
use crate::engine::taylor::step::{Step, Stepper};
use crate::model::{Expr, Symbol};
use crate::numeric::Interval;
use crate::set::taylor::Model;

/// How far the end of a stretch may be from the guide's, as shares of its length. Each is tried.
const MARGINS: [f64; 3] = [1e-8, 1e-5, 1e-2];
/// The spans on which a wall may be evaluated in one step.
const MOST_SPANS: usize = 200;
const BISECTIONS: usize = 50;

pub struct Passage<'a> {
    validator: &'a Validator<'a>,
    mode: &'a Mode,
    held: Vec<Interval>,
    /// The exact values of the inputs, and of the states that stand still.
    fixed: Vec<(Symbol, Expr)>,
    constant_rates: Vec<(Symbol, BigRational)>,
    walls: Vec<Wall>,
}

/// An inequality that must hold throughout.
struct Wall {
    side: Inequality,
    tape: Tape,
    /// That the rate of its excess is at most 0.
    falling: OnceCell<Option<Box<Wall>>>,
}

/// A span of a step, and the runs at those of its ends at which something is known exactly.
#[derive(Clone, Copy)]
struct Stretch<'s, 'r> {
    step: &'s Step,
    span: Interval,
    first: Option<&'s Run<'r>>,
    /// The run at its true end, which is at this time or later.
    last: Option<(&'s Run<'r>, f64)>,
    spans_left: &'s Cell<usize>,
}

impl<'a> Passage<'a> {
    pub(super) fn new(validator: &'a Validator<'a>, mode: &'a Mode, run: &Run, held: &[f64]) -> Option<Self> {
        let dynamics = &mode.dynamics;
        let exact = |value: f64| rational(&BigRational::from_float(value)?);
        let inputs =
            dynamics.inputs.iter().zip(held).map(|(input, &value)| Some((input.symbol, exact(value)?)));
        let mut fixed: Vec<(Symbol, Expr)> = inputs.collect::<Option<_>>()?;
        let mut constant_rates: Vec<(Symbol, BigRational)> = Vec::new();
        // Each round finds the states whose rates are fixed by those that stand still.
        for _ in 0..3 {
            for (&variable, rate) in dynamics.states.iter().zip(&dynamics.rate_exprs) {
                let symbol = Symbol::Var(variable);
                let is_new = constant_rates.iter().all(|(known, _)| *known != symbol);
                let rate = is_new.then(|| substituted(rate, &fixed)).filter(|rate| !rate.mentions(|_| true));
                let Some(rate) = rate.and_then(|rate| rate.constant::<BigRational>()) else { continue };
                let is_input = fixed.iter().any(|(known, _)| *known == symbol);
                let value = run.exact(symbol).filter(|_| rate.is_zero() && !is_input);
                fixed.extend(value.as_ref().and_then(rational).map(|value| (symbol, value)));
                constant_rates.push((symbol, rate));
            }
        }
        let held = held.iter().map(|&value| value.into()).collect();
        let mut passage = Self { validator, mode, held, fixed, constant_rates, walls: Vec::new() };
        let walls = mode.walls.sides.iter().map(|side| Wall::new(passage.put_in(side), run));
        passage.walls = walls.collect::<Option<_>>()?;
        Some(passage)
    }

    fn put_in(&self, side: &Inequality) -> Inequality {
        Inequality { excess: substituted(&side.excess, &self.fixed), is_strict: side.is_strict }
    }

    /// An expression of a jump, in which a prime is a new value, with the inputs put in.
    pub fn at_jump(&self, expr: &Expr) -> Expr {
        let inputs =
            self.fixed[..self.held.len()].iter().filter(|(symbol, _)| matches!(symbol, Symbol::Var(_)));
        substituted(expr, &inputs.cloned().collect::<Vec<_>>())
    }

    /// The run about `duration` later, at an instant at which all of `wanted` hold.
    pub fn pass<'r>(&self, run: &Run<'r>, duration: f64, wanted: &[Inequality]) -> Option<Run<'r>> {
        let given = wanted;
        let wanted: Vec<Inequality> = wanted.iter().map(|side| self.put_in(side)).collect();
        if !self.walls.iter().all(|wall| run.meets(&wall.side)) {
            return None;
        }
        let now = run.float(Symbol::Time)?;
        let is_instant = self.mode.dynamics.mode.urgent || duration <= 1e-13 * now;
        let mut found = (is_instant && wanted.iter().all(|side| run.meets(side))).then(|| run.clone());
        if found.is_none() && !self.mode.dynamics.mode.urgent {
            let scale = duration.max(1e-4 * now).max(1e-100);
            found = MARGINS.iter().find_map(|share| self.pass_within(run, duration, share * scale, &wanted));
        }
        let mut run = found?;
        let is_free_of_inputs = |side: &&Inequality| self.at_jump(&side.excess) == side.excess;
        given.iter().filter(is_free_of_inputs).for_each(|side| run.learn(side));
        Some(run)
    }

    fn pass_within<'r>(
        &self,
        run: &Run<'r>,
        duration: f64,
        margin: f64,
        wanted: &[Inequality],
    ) -> Option<Run<'r>> {
        let mut stepper = Stepper::new(&self.mode.field, self.validator.precision);
        stepper.hold_inputs(&self.held);
        let (mut state, mut rest, mut first) = (run.state.clone(), duration - margin, Some(run));
        let (mut exact, mut elapsed) = (BigRational::zero(), Interval::ZERO);
        while rest > 0.0 {
            let step = stepper.step(&state, rest).ok().filter(|_| !self.validator.budget.is_spent())?;
            self.is_within_walls(&step, step.length(), first.take(), None).then_some(())?;
            (state, rest, elapsed) = (step.end(), rest - step.length(), elapsed + step.length());
            exact += BigRational::from_float(step.length())?;
        }

        // The last step holds the guide's end. The run ends there, on a boundary, or just before or after.
        let step = stepper.step(&state, duration.min(margin) + margin).ok()?;
        let sides = || wanted.iter().chain(self.walls.iter().map(|wall| &wall.side));
        let finish = |times: Interval, end: End| {
            let last = run.later(step.at_time(times), &self.constant_rates, elapsed + times, end)?;
            let is_valid = sides().all(|side| last.meets(side))
                && self.is_within_walls(&step, times.hi(), first, Some((&last, times.lo())));
            is_valid.then_some(last)
        };
        let after = |time: f64| {
            let time = time.clamp(0.0, step.length());
            finish(time.into(), End::After(&exact + BigRational::from_float(time)?))
        };
        let on_boundary = |side: &Inequality| {
            finish(crossing(&step, &run.compile(std::slice::from_ref(&side.excess))?)?, End::At(&side.excess))
        };
        after(duration.min(margin))
            .or_else(|| sides().find_map(on_boundary))
            .or_else(|| after(0.0))
            .or_else(|| after(step.length()))
    }

    fn is_within_walls(
        &self,
        step: &Step,
        until: f64,
        first: Option<&Run>,
        last: Option<(&Run, f64)>,
    ) -> bool {
        self.walls.iter().all(|wall| {
            let excess = |(_, coordinates): (Interval, Vec<Interval>)| wall.tape.enclose(&coordinates);
            // One without a symbol has held since the start.
            !wall.side.excess.mentions(|_| true)
                || step.boxes().map(excess).all(|excess| excess.is_ok_and(|excess| excess[0].hi() < 0.0))
                || self.holds(
                    wall,
                    Stretch {
                        step,
                        span: Interval::new(0.0, until),
                        first,
                        last,
                        spans_left: &MOST_SPANS.into(),
                    },
                    true,
                )
        })
    }

    /// True only if the wall holds throughout: its excess is negative, falls from a start that meets
    /// it, or rises to an end that does.
    fn holds(&self, wall: &Wall, stretch: Stretch, may_halve: bool) -> bool {
        let Some(left) = stretch.spans_left.get().checked_sub(1) else { return false };
        stretch.spans_left.set(left);
        let range = |tape: &Tape| {
            on_models(tape, &stretch.step.over(stretch.span))
                .map_or(Interval::ENTIRE, |found| found[0].range())
        };
        let is_plain = |side: &Inequality| {
            self.validator.automaton.reading.half_space(side).is_some_and(|half| half.is_everything())
        };
        if range(&wall.tape).hi() < 0.0 {
            return true;
        }
        if let Some(run) = stretch.first.or(stretch.last.map(|last| last.0))
            && let Some(falling) = wall.falling.get_or_init(|| self.falling(wall, run))
        {
            let falls = || match may_halve {
                true => {
                    is_plain(&falling.side) || self.holds(falling, Stretch { last: None, ..stretch }, false)
                }
                false => is_plain(&falling.side) || range(&falling.tape).hi() < 0.0,
            };
            if (stretch.first.is_some_and(|first| first.meets(&wall.side)) && falls())
                || (stretch.last.is_some() && range(&falling.tape).lo() > 0.0)
            {
                return true;
            }
        }
        let middle =
            Interval::new(stretch.span.lo(), stretch.last.map_or(stretch.span.hi(), |last| last.1)).mid();
        may_halve
            && self.holds(
                wall,
                Stretch { span: Interval::new(stretch.span.lo(), middle), last: None, ..stretch },
                true,
            )
            && self.holds(
                wall,
                Stretch { span: Interval::new(middle, stretch.span.hi()), first: None, ..stretch },
                true,
            )
    }

    fn falling(&self, wall: &Wall, run: &Run) -> Option<Box<Wall>> {
        let rate = Inequality { excess: self.mode.dynamics.rate_of(&wall.side.excess)?, is_strict: false };
        Wall::new(self.put_in(&rate), run).map(Box::new)
    }
}

impl Wall {
    fn new(side: Inequality, run: &Run) -> Option<Self> {
        Some(Self { tape: run.compile(std::slice::from_ref(&side.excess))?, side, falling: OnceCell::new() })
    }
}

/// A narrow span of the step at whose ends a continuous quantity has opposite signs, so that it is 0 in it.
fn crossing(step: &Step, quantity: &Tape) -> Option<Interval> {
    let over = |times: Interval| {
        quantity.enclose(&step.at_time(times).iter().map(Model::range).collect::<Vec<_>>()).ok()
    };
    let sign = |time: f64| {
        over(time.into()).filter(|range| !range[0].contains(0.0)).map(|range| range[0].lo() > 0.0)
    };
    let (before, after) = (sign(0.0)?, sign(step.length())?);
    if before == after {
        return None;
    }
    let approach = |mut sure: f64, mut other: f64, wanted: bool| {
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (sure + other);
            *(if sign(middle) == Some(wanted) { &mut sure } else { &mut other }) = middle;
        }
        sure
    };
    let from = approach(0.0, step.length(), before);
    let times = Interval::new(from, approach(step.length(), from, after));
    // Where it is defined, it is continuous.
    over(times).map(|_| times)
}
