//! A validated implicit method for one mode, whose steps follow the smoothness of the solution and
//! not its stiffness. See docs/stiff-engine.md.

mod cloud;
mod field;
mod hurry;
mod observe;
mod origin;
mod probe;
mod refine;
mod run;
mod series;
mod step;
mod stop;
#[cfg(test)]
mod tests;

use self::field::Field;
use self::origin::Origin;
use super::nonlinear::{Continuous, Reading, Start};
use super::{Analysis, Budget, Goal, Unsupported};
use crate::model::Problem;

/// A step costs the cube of this, and its matrices must fit in memory.
const MOST_STATES: usize = 150;

pub fn analyse(problem: &Problem, goal: &Goal, budget: &Budget) -> Result<Analysis, Unsupported> {
    decide(&read(problem, goal)?, goal, budget)
}

/// Takes problems that start from points, and stiff ones. A more general engine knows better why a
/// model is refused, so this one gives no reason.
pub fn analyse_if_suited(problem: &Problem, goal: &Goal, budget: &Budget) -> Result<Analysis, Unsupported> {
    let unsuited = || Unsupported(String::new());
    let parts = read(problem, goal).map_err(|_| unsuited())?;
    let starts = || parts.iter().flat_map(|part| part.starts.iter().map(move |start| (part, start)));
    let is_point = |(part, start): (&Continuous, &Start)| {
        part.dynamics.inputs.is_empty() && origin::symbols(start).is_empty()
    };
    let is_stiff = |(part, start): (&Continuous, &Start)| {
        probe::is_stiff(&part.dynamics, &start.bounds, part.horizon.hi())
    };
    if !starts().all(is_point) && !starts().take_while(|_| !budget.is_spent()).any(is_stiff) {
        return Err(unsuited());
    }
    decide(&parts, goal, budget).map_err(|_| unsuited())
}

fn read(problem: &Problem, goal: &Goal) -> Result<Vec<Continuous>, Unsupported> {
    let reading = Reading::new(problem, goal)?;
    if !(1..=MOST_STATES).contains(&reading.states.len()) {
        return Err(Unsupported(format!(
            "the stiff engine takes from 1 to {MOST_STATES} states besides clocks"
        )));
    }
    reading.continuous()
}

fn decide(parts: &[Continuous], goal: &Goal, budget: &Budget) -> Result<Analysis, Unsupported> {
    let fields =
        parts.iter().map(|part| Field::new(&part.dynamics).map(|field| [field.clone(), field.rephased()]));
    let fields = fields.collect::<Result<Vec<_>, _>>()?;
    let origins = parts.iter().zip(&fields).flat_map(|(part, fields)| {
        part.starts.iter().map(move |start| Origin::new(part, start, fields, goal))
    });
    Ok(refine::decide(&origins.collect::<Result<Vec<_>, _>>()?, goal, budget))
}
