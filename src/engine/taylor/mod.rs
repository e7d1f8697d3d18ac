//! Flowpipes of nonlinear systems as Taylor models. `docs/taylor-engine.md` has the method.

mod cells;
mod context;
mod evaluate;
mod hybrid;
mod precision;
mod refine;
mod series;
mod stay;
mod step;
#[cfg(test)]
mod tests;
mod trouble;
mod unbounded;
mod watch;
mod witness;

use context::Context;
use precision::Precision;
use step::{Field, Step, Stepper};
use trouble::{Cause, Guess, Trouble};
use watch::{Lookout, Watch};

use super::hybrid::variables::{assignments, flows, tests as tested};
use super::nonlinear::Reading;
use super::{Analysis, Budget, Goal, Unsupported};
use crate::model::{Constraint, Expr, Horizon, Problem, System};
use crate::numeric::Interval;

pub fn analyse(problem: &Problem, goal: &Goal, budget: &Budget) -> Result<Analysis, Unsupported> {
    let reading = Reading::new(problem, goal)?;
    match Context::new(&reading, budget) {
        Ok(context) => Ok(refine::analyse(&context)),
        Err(_) if problem.horizon == Horizon::Unbounded && !reading.has_jumps() => {
            unbounded::analyse(problem, goal, budget)
        }
        Err(refusal) => Err(refusal),
    }
}

/// Leaves problems in which everything is affine to the linear engines, and so has no reason to add to theirs.
pub fn analyse_if_suited(problem: &Problem, goal: &Goal, budget: &Budget) -> Result<Analysis, Unsupported> {
    if is_all_affine(problem, goal) {
        return Err(Unsupported(String::new()));
    }
    analyse(problem, goal, budget)
}

pub fn is_all_affine(problem: &Problem, goal: &Goal) -> bool {
    let is_affine = |expr: &Expr| expr.affine::<Interval>().is_some();
    let is_plain = |constraint: &Constraint| is_affine(&constraint.left) && is_affine(&constraint.right);
    let mut regions = problem.initial.iter().chain(problem.forbidden.iter().flatten());
    regions.all(|region| region.constraints.iter().all(is_plain))
        && goal.observations.iter().all(|observation| is_affine(&observation.expr))
        && match &problem.system {
            System::Network(network) => {
                flows(network).chain(assignments(network)).chain(tested(problem, network)).all(is_plain)
            }
            System::Sparse(_) => true,
        }
}
