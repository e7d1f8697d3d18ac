//! Expands a set in time, chooses the length of the step, and has it proved.

use super::error::{Error, row_norms};
use super::expansion::Expansion;
use super::pace::Pace;
use super::remainder::Failure;
use super::{Field, Step};
use crate::engine::taylor::series::Grid;
use crate::engine::taylor::{Cause, Precision, Trouble};
use crate::numeric::Interval;
use crate::set::power_of_two_above;
use crate::set::taylor::Model;

/// The tries for a unit of time, and for the length of a step.
const UNIT_TRIES: usize = 30;
const LENGTH_TRIES: usize = 24;
/// With more coordinates times parameters, a tilt costs more than it gains.
const LARGEST_TILT: usize = 120;

pub struct Stepper<'a> {
    field: &'a Field,
    precision: Precision,
    inputs: Vec<Interval>,
    pace: Pace,
    expansion: Option<Expansion<'a>>,
}

impl<'a> Stepper<'a> {
    pub fn new(field: &'a Field, precision: Precision) -> Self {
        let pace = Pace::new(field.dimension(), precision);
        Self { field, precision, inputs: field.inputs.clone(), pace, expansion: None }
    }

    /// Gives the inputs other ranges for the steps to come.
    pub fn hold_inputs(&mut self, ranges: &[Interval]) {
        self.inputs.copy_from_slice(ranges);
    }

    /// A step of length `longest` > 0 if that is possible, and otherwise a shorter one.
    pub fn step(&mut self, state: &[Model], longest: f64) -> Result<Step, Trouble> {
        let radii: Vec<f64> = state.iter().map(|model| model.radius).collect();
        let error = Error::new(state, &radii, None, 0);
        self.try_step(state, &error, longest).map_err(|failure| trouble(failure, state))
    }

    /// The same from the end of a step, but more accurate over many steps of a wide set.
    pub fn step_after(&mut self, last: &Step, longest: f64) -> Result<Step, Trouble> {
        let (state, basis) = (last.last_states(), last.basis);
        let is_worthwhile =
            self.precision.is_tilted && (1..=LARGEST_TILT).contains(&(state.len() * basis.parameters()));
        // The tilt is not worked out for the symbols of inputs, which change during a step.
        if !is_worthwhile
            || basis.degree() < 2
            || self.field.rates.products() == 0
            || !self.varying().is_empty()
        {
            return self.step(state, longest);
        }
        let error = Error::new(state, &last.end_radii, last.end_tilts.as_ref(), basis.parameters());
        self.try_step(state, &error, longest).map_err(|failure| trouble(failure, state))
    }

    fn varying(&self) -> Vec<usize> {
        (0..self.inputs.len()).filter(|&input| self.field.varies(input, self.inputs[input])).collect()
    }

    fn try_step(&mut self, state: &[Model], error: &Error, longest: f64) -> Result<Step, Failure> {
        if !state.iter().all(|model| model.range().mag() < 1e100) {
            return Err(Failure::Unsettled);
        }
        let (field, basis) = (self.field, state[0].basis);
        let varying = self.varying();
        let terms = self.precision.terms(basis.parameters() == 0 && varying.is_empty());
        self.expansion.take_if(|old| !std::ptr::eq(old.rates.basis, basis) || old.rates.terms != terms);
        let expansion = self.expansion.get_or_insert_with(|| Expansion::new(field, basis, terms));
        expansion.use_tilt(error.tilts.columns() > 0);
        let hull = row_norms(&error.generators);

        let (mut unit, mut work) = (self.pace.unit(), 0.0);
        let mut natural = 0.0;
        for _ in 0..UNIT_TRIES {
            expansion.expand(state, &self.inputs, unit)?;
            work += expansion.work();
            natural = self.pace.propose(expansion, &hull, !varying.is_empty());
            if natural >= unit / 16.0 || unit < 1e-200 {
                break;
            }
            unit = power_of_two_above(natural.max(unit * 1e-6));
        }
        let (mut length, mut failure) = (self.pace.fit(natural, longest), Failure::Unsettled);
        for tries in 0..LENGTH_TRIES {
            if self.pace.is_stuck(length, longest, basis.parameters() == 0) {
                break;
            }
            let grid = Grid::new(length / expansion.unit);
            work += 0.2 * expansion.work();
            let attempt = expansion.time_errors(&grid).map_err(Failure::from).and_then(|in_time| {
                if !self.pace.allows(&in_time) && tries < LENGTH_TRIES / 2 {
                    return Ok(None);
                }
                let (step, local) = expansion.prove(error, &self.inputs, &varying, &grid)?;
                self.pace.note(length, natural, tries > 0, &local, &in_time);
                Ok(Some(step))
            });
            match attempt {
                Ok(Some(step)) => return Ok(Step { work, ..step }),
                Ok(None) => {}
                Err(latest) => failure = latest,
            }
            length *= [0.75, 0.5, 0.5, 0.25][tries.min(3)];
        }
        Err(match failure {
            Failure::Unsettled => {
                expansion.nearby_fault(state, &self.inputs).map_or(failure, Failure::Domain)
            }
            Failure::Domain(fault) => {
                Failure::Domain(expansion.nearby_fault(state, &self.inputs).unwrap_or(fault))
            }
        })
    }
}

fn trouble(failure: Failure, state: &[Model]) -> Trouble {
    let time = state.last().map_or(0.0, |time| time.range().lo());
    match failure {
        Failure::Domain(fault) => Trouble { cause: Cause::Domain(fault.to_string()), time },
        Failure::Unsettled => Trouble { cause: Cause::Lost, time },
    }
}
