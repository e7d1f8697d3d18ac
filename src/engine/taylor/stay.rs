//! Follows runs that never leave their mode.

use super::{Cause, Field, Lookout, Precision, Step, Stepper, Trouble, Watch, cells};
use crate::engine::nonlinear::Dynamics;
use crate::numeric::Interval;
use crate::set::taylor::{Model, is_empty};

/// The most limits that remember where runs have left the invariant.
const MOST_EXITS: usize = 6;
/// The times in a step among which the centre's deepest excursion from the invariant is sought.
const SAMPLES: usize = 24;
const CELLS: usize = 8;

pub struct Stay {
    pub dynamics: Dynamics,
    pub field: Field,
    pub lookout: Lookout,
    pub horizon: Interval,
}

impl Stay {
    pub fn new(dynamics: Dynamics, horizon: Interval) -> Self {
        let (field, lookout) = (Field::of(&dynamics), Lookout::new(&dynamics, f64::INFINITY));
        Self { dynamics, field, lookout, horizon }
    }

    pub fn follow(
        &self,
        state: Vec<Model>,
        mut limits: Vec<Model>,
        precision: Precision,
        watch: &mut Watch,
    ) -> Result<(), Trouble> {
        if self.horizon.hi() <= 0.0 {
            watch.instant(&self.lookout, &state, &limits)?;
            watch.at_horizon(&self.lookout, &state, &limits);
            return Ok(());
        }
        if let Some(fineness) = precision.fineness() {
            return cells::follow(self, &state, &limits, precision, fineness, watch);
        }
        let last = self.flow(&state, &mut limits, self.horizon, precision, watch)?;
        last.iter().for_each(|states| watch.at_horizon(&self.lookout, states, &limits));
        Ok(())
    }

    /// The states after a time in `duration`, unless every run has ended. `limits` gets further ones.
    pub fn flow(
        &self,
        state: &[Model],
        limits: &mut Vec<Model>,
        duration: Interval,
        precision: Precision,
        watch: &mut Watch,
    ) -> Result<Option<Vec<Model>>, Trouble> {
        let (mut stepper, initial) = (Stepper::new(&self.field, precision), limits.len());
        let share = if self.field.is_forced() { 0.25 * precision.stride(true) } else { 1.0 };
        // The last step is to cover all of the interval, so no other may end close to it.
        let most = share * self.horizon.hi();
        let longest = |left: Interval| if left.hi() <= 1.01 * most { left.hi() } else { most };
        let (mut left, mut step) = (duration, stepper.step(state, longest(duration))?);
        loop {
            let span = Interval::new(0.0, step.length());
            watch.during(&self.lookout, &step, span, limits)?;
            if left.hi() <= step.length() {
                return Ok(Some(if left.is_point() { step.into_end() } else { step.at_time(left) }));
            } else if left.lo() < step.length() {
                return Err(Trouble { cause: Cause::Lost, time: step.at_start().lo() });
            }
            left -= step.length();
            let exits = self.exits(&step);
            if !exits.is_empty() {
                limits.extend(exits);
                if is_empty(limits, CELLS) {
                    return Ok(None);
                }
                let depth = |limit: &Model| (limit.centre() - limit.radius) / limit.deviation();
                limits[initial..].sort_by(|a, b| depth(b).total_cmp(&depth(a)));
                limits.truncate(initial + MOST_EXITS);
            }
            step = stepper.step_after(&step, longest(left))?;
        }
    }

    /// Limits on the parameters of the runs that are still in the invariant after the step.
    fn exits(&self, step: &Step) -> Vec<Model> {
        let invariant = &self.dynamics.invariant;
        if step.boxes().all(|(_, states)| self.lookout.truth(invariant, &states) == Some(true)) {
            return Vec::new();
        }
        let mut deepest = vec![(f64::NEG_INFINITY, step.length()); invariant.sides.len()];
        let mut excesses = Vec::new();
        for time in (1..=SAMPLES).map(|sample| step.length() * (sample as f64 / SAMPLES as f64)) {
            let mut slots = step.centre_at(time);
            slots.extend(self.dynamics.inputs.iter().map(|input| input.range.mid()));
            invariant.tape.approximate(&slots, &mut excesses);
            for (deepest, &excess) in
                deepest.iter_mut().zip(&excesses).filter(|(known, excess)| **excess >= known.0)
            {
                *deepest = (excess, time);
            }
        }
        let limit = |(side, &(_, time)): (usize, &(f64, f64))| {
            self.lookout.invariant_at(&step.at_time(time.into())).swap_remove(side).without_symbols()
        };
        let cuts = |limit: &Model| limit.range().hi() > 2.0 * limit.radius;
        deepest.iter().enumerate().map(limit).filter(cuts).collect()
    }
}
