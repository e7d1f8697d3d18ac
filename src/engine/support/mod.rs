//! Support functions of a linear system, from its full adjoint equation.

use super::linear::{self, Direction, Effort, Plant, Response, Setback, full};
use super::{Analysis, Budget, Goal, Unsupported};
use crate::model::Problem;

pub fn analyse(problem: &Problem, goal: &Goal, budget: &Budget) -> Result<Analysis, Unsupported> {
    linear::analyse(problem, goal, budget, |_| Ok(respond))
}

fn respond(
    plant: &Plant,
    directions: &[Direction],
    effort: Effort,
    budget: &Budget,
) -> Result<Vec<Response>, Setback> {
    full::respond(plant, &full::state_bound(plant, effort, budget)?, directions, effort, budget)
}
