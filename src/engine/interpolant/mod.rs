//! Affine hybrid automata for all time, by template polyhedra that are refined against spurious runs.
//!
//! The method is that of Frehse, Giacobbe and Henzinger, *Space-time Interpolants* (CAV 2018).
//! `docs/interpolant-engine.md` says where it differs, and has the argument for its soundness.
//!
//! | Files | Job |
//! |---|---|
//! | `lp` | verified linear programs, in intervals or in fractions |
//! | `layout`, `liveness`, `automaton`, `motion`, `exit` | turn the model into forms and rows |
//! | `dynamics`, `links`, `outline`, `section`, `stay`, `passage` | abstract the time in one mode |
//! | `node`, `image`, `explore`, `widen` | abstract the space, up to a fixed point |
//! | `escape`, `integrals` | end stays in which no set would shrink |
//! | `path`, `refine`, `falsify` | refute or confirm an abstract run |
//! | `decide`, `measure`, `picture`, `statistics` | repeat until the property and the bounds are settled |

mod automaton;
mod decide;
mod dynamics;
mod escape;
mod exit;
mod explore;
mod falsify;
mod image;
mod integrals;
mod layout;
mod links;
mod liveness;
mod lp;
mod measure;
mod motion;
mod node;
mod outline;
mod passage;
mod path;
mod picture;
mod refine;
mod section;
mod statistics;
mod stay;
#[cfg(test)]
mod tests;
mod widen;

use super::hybrid::affine::Setting;
use super::hybrid::affine::effort::{Meter, Stop};
use super::hybrid::variables;
use super::{Analysis, Budget, Goal, Unsupported};
use crate::model::product::Role;
use crate::model::{Constraint, Horizon, Network, Problem, Symbol, System};
use crate::numeric::Interval;
use decide::decide;
use layout::Layout;
use lp::Rational;

type Result<T, E = Stop> = std::result::Result<T, E>;

/// Each set takes two programs for each coordinate, and each program is dense.
const MOST_COORDINATES: usize = 150;
/// Beyond this, even listing the variables that matter would hold up the answer.
const MOST_VARIABLES: usize = 5000;

/// The work of a first attempt: a share for any model, and one for each entry of its matrices.
const BRIEF_WORK: u64 = 600_000;
const BRIEF_WORK_PER_ENTRY: u64 = 3000;

pub fn analyse(problem: &Problem, goal: &Goal, budget: &Budget) -> Result<Analysis, Unsupported> {
    analyse_within(problem, goal, budget, &|_| u64::MAX)
}

/// Its refusal has no reason, since those of the more general engines say more.
pub fn analyse_if_suited(problem: &Problem, goal: &Goal, budget: &Budget) -> Result<Analysis, Unsupported> {
    let analysis = affine_network(problem).map(|_| analyse(problem, goal, budget));
    analysis.and_then(Result::ok).ok_or(Unsupported(String::new()))
}

/// A first attempt at what this engine tends to decide soonest: constant rates, and flows without a
/// horizon unless inputs and jumps come together. It answers only if it has a verdict.
pub fn analyse_briefly(problem: &Problem, goal: &Goal, budget: &Budget) -> Result<Analysis, Unsupported> {
    let attempt = |network: &Network| {
        if has_constant_rates(network) {
            return analyse(problem, goal, budget).ok();
        }
        let has_jumps = network.automata.iter().any(|automaton| !automaton.transitions.is_empty());
        let most_work = |size: usize| BRIEF_WORK + BRIEF_WORK_PER_ENTRY * size.pow(2) as u64;
        let is_suited = problem.horizon == Horizon::Unbounded && !(has_jumps && has_inputs(problem, network));
        is_suited.then(|| analyse_within(problem, goal, budget, &most_work).ok())?
    };
    affine_network(problem).and_then(attempt).filter(Analysis::is_decided).ok_or(Unsupported(String::new()))
}

/// Whether runs may go on for ever, and the model looks as if this engine took it.
pub fn is_open_ended(problem: &Problem) -> bool {
    affine_network(problem).is_some_and(|network| Setting::new(problem, network).horizon.is_none())
}

fn affine_network(problem: &Problem) -> Option<&Network> {
    let System::Network(network) = &problem.system else { return None };
    let is_affine = |flow: &Constraint| {
        [&flow.left, &flow.right].iter().all(|side| side.degree().is_some_and(|degree| degree <= 1))
    };
    let is_small = network.variables.len() <= 2 * MOST_COORDINATES;
    (problem.step.is_none() && is_small && variables::flows(network).all(is_affine)).then_some(network)
}

fn has_constant_rates(network: &Network) -> bool {
    let is_stored = network.stored_variables();
    let is_state = |symbol| match symbol {
        Symbol::Var(id) => is_stored[id] || network.variables[id].constant,
        other => other == Symbol::Time,
    };
    !variables::flows(network).any(|flow| flow.mentions(is_state))
}

fn has_inputs(problem: &Problem, network: &Network) -> bool {
    let first =
        problem.initial.first().and_then(|region| network.mode(&network.modes_in(region).next()?).ok());
    first.is_some_and(|mode| {
        let is_input = |symbol| matches!(symbol, Symbol::Var(id) if mode.roles[id] == Role::Input);
        mode.roles.iter().any(|role| matches!(role, Role::Flow(rate) if rate.mentions(is_input)))
    })
}

/// `most_work` depends on the number of coordinates.
fn analyse_within(
    problem: &Problem,
    goal: &Goal,
    budget: &Budget,
    most_work: &dyn Fn(usize) -> u64,
) -> Result<Analysis, Unsupported> {
    let too_large =
        |count| Unsupported(format!("{count} variables are more than the {MOST_COORDINATES} it takes"));
    if problem.step.is_some() {
        return Err(Unsupported("it takes dense time only".into()));
    } else if problem.system.variable_count() > MOST_VARIABLES {
        return Err(too_large(problem.system.variable_count()));
    }
    let problem = problem.with_network();
    let System::Network(network) = &problem.system else { unreachable!("the system was made a network") };
    let (layout, meter) = (Layout::new(Setting::new(&problem, network), goal), Meter::new(budget.deadline));
    if layout.size() > MOST_COORDINATES {
        return Err(too_large(layout.size()));
    }
    // Fractions serve unless a number is irrational, or a rate turns out to depend on the state.
    let most_work = most_work(layout.size());
    let exact =
        has_constant_rates(network).then(|| decide::<Rational>(&layout, goal, &meter, most_work).ok());
    exact.flatten().map_or_else(|| decide::<Interval>(&layout, goal, &meter, most_work), Ok)
}
