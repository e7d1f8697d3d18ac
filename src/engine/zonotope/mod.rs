//! Affine hybrid automata, by zonotopes that keep their dependence on the initial state across
//! jumps. `docs/hybrid-engine.md` has the method and the argument for its soundness.
//!
//! | Files | Job |
//! |---|---|
//! | `layout`, `scope`, `jet`, `mode`, `jump`, `initial` | turn the model into matrices and forms |
//! | `stay`, `clocks`, `confines`, `questions`, `watch`, `landing` | follow one set through one mode, and into the next |
//! | `node`, `explore`, `refine`, `report` | follow all sets, ever more precisely |
//! | `switching` | bound systems that may switch at any time |
//!
//! The flow of one mode and the validation of a run are in `hybrid::affine`.

mod clocks;
mod confines;
mod explore;
mod initial;
mod jet;
mod jump;
mod landing;
mod layout;
mod mode;
mod node;
mod questions;
mod refine;
mod report;
mod scope;
mod stay;
mod switching;
#[cfg(test)]
mod tests;
mod watch;

use super::hybrid::affine::{MOST_COORDINATES, effort, flow, span, witness};
use super::{Analysis, Budget, Goal, Unsupported};
use crate::model::{Problem, System};

/// Beyond this, even listing the variables that matter would hold up the answer.
const MOST_VARIABLES: usize = 20_000;

pub fn analyse(problem: &Problem, goal: &Goal, budget: &Budget) -> Result<Analysis, Unsupported> {
    let too_large =
        |count| Unsupported(format!("{count} variables are more than the {MOST_COORDINATES} it takes"));
    if problem.system.variable_count() > MOST_VARIABLES {
        return Err(too_large(problem.system.variable_count()));
    }
    let problem = problem.with_network();
    let System::Network(network) = &problem.system else { unreachable!("the system was made a network") };
    let layout = layout::Layout::new(&problem, network, goal);
    if layout.variables.len() > MOST_COORDINATES {
        return Err(too_large(layout.variables.len()));
    }
    refine::decide(&layout, budget)
}
