//! What the engines for x' = Ax + Bu + c in one location share.
//!
//! The reachable set is never built. For each output ℓ·x that the question mentions, an engine
//! supplies a [`Response`], from which the exact extremes follow at every time (Le Guernic and
//! Girard, Reachability analysis of linear systems using support functions, 2010).

mod adjoint;
mod decide;
pub mod full;
mod growth;
mod ladder;
mod plant;
mod polytope;
mod response;
#[cfg(test)]
mod tests;

pub use adjoint::{Adjoint, Output, Realisation};
pub use growth::StateBound;
pub use plant::{Direction, Plant};
use rayon::prelude::*;
pub use response::Response;

use self::decide::{Attempt, Reach};
use self::plant::{Polyhedron, Question, Refusal};
use self::response::MOST_SUMMANDS;
use super::{Analysis, Budget, Finding, Goal, Unsupported};
use crate::model::Problem;

/// A horizon that cannot be covered is cut by this factor, a few times, in search of a violation.
const SHORTER: f64 = 8.0;

/// Why no responses could be computed or used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Setback {
    #[error("the time limit was reached")]
    OutOfTime,
    #[error("the states may grow beyond the range of floating-point numbers within the horizon")]
    Unbounded,
    #[error("the horizon takes more steps than fit in memory")]
    TooManySteps,
}

/// How hard to try.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    Quick,
    Thorough,
}

impl Effort {
    /// The truncation error aimed at, as a share of a crude bound on the output.
    pub fn precision(self) -> f64 {
        match self {
            Self::Quick => 1e-10,
            Self::Thorough => 1e-14,
        }
    }
}

/// What sets the linear engines apart: how they get a response for each direction.
pub type Method = fn(&Plant, &[Direction], Effort, &Budget) -> Result<Vec<Response>, Setback>;

pub fn analyse(
    problem: &Problem,
    goal: &Goal,
    budget: &Budget,
    choose: fn(&Plant) -> Result<Method, Unsupported>,
) -> Result<Analysis, Unsupported> {
    let mut parts = Vec::new();
    for region in &problem.initial {
        match Plant::read(problem, region, goal) {
            Ok(part) => parts.push(part),
            Err(Refusal::NoRun) => {}
            Err(Refusal::Unsupported(cause)) => return Err(cause),
        }
    }
    let most_rows = |question: &Question| {
        question.forbidden.iter().map(|p| p.rows.len() + question.invariant.len()).max()
    };
    if parts.iter().any(|(_, question)| most_rows(question) > Some(MOST_SUMMANDS / 2)) {
        return Err(Unsupported(format!("a forbidden polyhedron has more than {} faces", MOST_SUMMANDS / 2)));
    }
    let methods: Vec<Method> = parts.iter().map(|(plant, _)| choose(plant)).collect::<Result<_, _>>()?;
    let analyses = parts
        .into_iter()
        .zip(methods)
        .map(|((plant, question), method)| refine(method, plant, question, goal, budget));
    analyses.reduce(Analysis::union).ok_or_else(|| Unsupported(Refusal::NoRun.to_string()))
}

/// Applies `respond` to each direction, on several threads if there are cores for them.
pub fn each_direction(
    directions: &[Direction],
    budget: &Budget,
    respond: &(dyn Fn(&Direction) -> Result<Response, Setback> + Sync),
) -> Result<Vec<Response>, Setback> {
    if budget.cores > 1 {
        directions.par_iter().map(respond).collect()
    } else {
        directions.iter().map(respond).collect()
    }
}

fn refine(
    method: Method,
    mut plant: Plant,
    mut question: Question,
    goal: &Goal,
    budget: &Budget,
) -> Analysis {
    let attempt = |plant: &Plant, question: &Question, goal: &Goal, effort: Effort| {
        let responses = method(plant, &question.directions, effort, budget)?;
        Reach { plant, responses: &responses, precision: 1000.0 * effort.precision(), budget }
            .answer(question, goal)
    };
    let mut analysis = match attempt(&plant, &question, goal, Effort::Quick) {
        Ok(Attempt { analysis, wants_precision: false }) => return analysis,
        Ok(quick) => match attempt(&plant, &question, goal, Effort::Thorough) {
            Ok(thorough) => quick.analysis.improved_by(thorough.analysis),
            Err(_) => quick.analysis,
        },
        Err(setback) => Analysis::undecided(goal, setback.to_string()),
    };

    // Growth that swamps the end of the horizon need not hide an early violation.
    for _ in 0..5 {
        if analysis.is_decided() || budget.is_spent() {
            break;
        }
        plant.end /= SHORTER;
        let cut = |polyhedron: Polyhedron| {
            Some(Polyhedron { times: polyhedron.times.until(plant.end)?, ..polyhedron })
        };
        question.forbidden = question.forbidden.into_iter().filter_map(cut).collect();
        question.lifetime = question.lifetime.until(plant.end).expect("time 0 is part of every run");
        match attempt(&plant, &question, &Goal::default(), Effort::Quick).map(|early| early.analysis.finding)
        {
            Ok(found @ Finding::Violated(_)) => analysis.finding = found,
            Ok(Finding::Proved) => break,
            _ => {}
        }
    }
    analysis
}
