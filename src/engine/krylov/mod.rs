//! Large sparse linear systems, projected onto the Krylov space of each output.
//!
//! For any vectors vₖ with Aᵀvₖ = Σⱼ Hₖⱼ·vⱼ + δₖ, the numbers yₖ = vₖ·x obey a small system
//! y' = H·y + Vᵀ·(inputs) + d, in which dₖ = δₖ·x is a bounded disturbance. With v₀ = ℓ, the output
//! is y₀. So the basis need not be orthogonal or exact, and only the δₖ must be bounded.

mod arnoldi;
mod chebyshev;
mod projection;

use super::linear::{self, Plant};
use super::{Analysis, Budget, Goal, Unsupported};
use crate::model::Problem;

/// Below this many states, the full adjoint equation is as quick.
const LARGE: usize = 400;

pub fn analyse(problem: &Problem, goal: &Goal, budget: &Budget) -> Result<Analysis, Unsupported> {
    linear::analyse(problem, goal, budget, |plant: &Plant| {
        Ok(if chebyshev::applies(plant) { chebyshev::respond } else { arnoldi::respond })
    })
}

/// Takes on only what this engine does best: large systems with a symmetric matrix.
pub fn analyse_if_suited(problem: &Problem, goal: &Goal, budget: &Budget) -> Result<Analysis, Unsupported> {
    fn refusal() -> Unsupported {
        Unsupported("the system is small, or not symmetric".into())
    }
    if problem.system.variable_count() < LARGE {
        return Err(refusal());
    }
    linear::analyse(problem, goal, budget, |plant: &Plant| {
        if plant.states() >= LARGE && chebyshev::applies(plant) {
            Ok(chebyshev::respond)
        } else {
            Err(refusal())
        }
    })
}
