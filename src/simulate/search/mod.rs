//! Searches among the runs of a problem: for a violation, or for the extremes of expressions.
//!
//! What is found is attained by a real run, up to rounding. What is not found may still exist.

mod adjoint;
mod aim;
mod climb;
mod course;
mod domain;
mod plan;
#[cfg(test)]
mod random;
mod run;
mod space;
mod sweep;
#[cfg(test)]
mod tests;
mod vary;

use std::rc::Rc;
use std::time::Instant;

use aim::{Aim, Mark};
use climb::{Climber, Record};
pub use course::{course_of, sample_courses};
#[cfg(test)]
pub use random::random_runs;
use run::{Stay, Trace};
use space::Space;

use super::compile::Simulator;
use super::flow::Dynamics;
use super::meter::{Halt, Meter};
use crate::model::{Expr, Problem, Witness};

/// The rounds without a gain after which a search ends before its effort is spent.
const PATIENCE: usize = 60;
/// The rounds in which a violation that has been found is made deeper.
const DEEPENING: usize = 4;
/// A violation by less than this share of its terms' size is kept, but a deeper one is looked for.
const SHALLOW: f64 = 1e-8;
/// The steps of the second simulation of a run, relative to those of the first.
const SECOND_STRIDE: f64 = 0.7;

/// A bound on the work of a search. Unless a deadline cuts it short, the result does not depend on
/// the machine's speed.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    work: u64,
    deadline: Option<Instant>,
}

impl Effort {
    /// The work that an optimised build does in about this time.
    pub fn millis(millis: u64) -> Self {
        Self { work: millis.saturating_mul(1_000_000), deadline: None }
    }

    pub fn until(self, deadline: Instant) -> Self {
        Self { deadline: Some(deadline), ..self }
    }

    fn meter(self) -> Meter {
        Meter::new(self.work, self.deadline)
    }
}

/// The values that runs give an expression. `None` where no run got within the effort.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Attained {
    pub over_time: Option<Extremes>,
    pub at_horizon: Option<Extremes>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Extremes {
    pub min: f64,
    pub max: f64,
    /// An estimate of how far either may be from the value of its exact run.
    pub error: f64,
}

/// A run that ends in the forbidden set, at its deepest point. `hint` is tried first.
pub fn violation(problem: &Problem, hint: Option<&Witness>, effort: Effort) -> Option<Witness> {
    let regions = problem.forbidden.as_ref().filter(|regions| !regions.is_empty())?;
    let simulator = Simulator::new(problem, &[], effort.meter());
    let space = Space::new(&simulator).ok()?;
    let aims = (0..regions.len()).flat_map(|region| [Aim::Violate(region), Aim::Approach(region)]);
    let mut climber = Climber::new(&space, aims);
    for plan in hint.into_iter().flat_map(|hint| space.plans_after(hint)) {
        climber.attempt(plan);
    }
    climber.search(usize::MAX - 1, &|climber| deepest(climber).is_some_and(|(_, depth)| depth > SHALLOW));
    let (position, _) = deepest(&climber)?;
    climber.quests = vec![climber.quests.swap_remove(position)];
    simulator.meter.within(simulator.meter.spent().saturating_add(1_000_000).saturating_mul(2), || {
        for _ in 0..DEEPENING {
            climber.ascend(0);
            if !climber.is_linear() {
                climber.vary(0);
            }
        }
    });
    let Record { mark, trace, .. } = climber.quests[0].best.as_ref()?;
    let mut witness = trace.witness.clone();
    witness.segments.truncate(mark.segment + 1);
    let last = witness.segments.last_mut()?;
    (last.until, last.jump) = (mark.time.min(trace.plan.end), None);
    Some(witness)
}

/// The aim whose best run is relatively deepest in the forbidden set, with that depth.
fn deepest(climber: &Climber) -> Option<(usize, f64)> {
    let marks =
        climber.quests.iter().enumerate().filter_map(|(k, quest)| Some((k, &quest.best.as_ref()?.mark)));
    let inside = marks.filter(|(_, mark)| mark.is_inside);
    inside
        .map(|(k, mark)| (k, mark.score / mark.size.max(f64::MIN_POSITIVE)))
        .max_by(|a, b| a.1.total_cmp(&b.1))
}

/// For each expression, values that runs attain. The error says why there are no runs to simulate.
pub fn attained(problem: &Problem, exprs: &[Expr], effort: Effort) -> Result<Vec<Attained>, String> {
    let simulator = Simulator::new(problem, exprs, effort.meter()).without_property();
    let space = match Space::new(&simulator) {
        Ok(space) if !exprs.is_empty() => space,
        Ok(_) | Err(Halt::Spent) => return Ok(vec![Attained::default(); exprs.len()]),
        Err(halt) => return Err(halt.to_string()),
    };
    let kinds = [(1.0, false), (-1.0, false), (1.0, true), (-1.0, true)];
    let aims = (0..exprs.len())
        .flat_map(|expr| kinds.map(|(sign, at_horizon)| Aim::Extreme { expr, sign, at_horizon }));
    let mut climber = Climber::new(&space, aims);
    let is_exact = space.starts.iter().all(|start| is_one_affine_stay(&start.mode));
    let share = if is_exact { effort.work } else { effort.work / 5 * 3 };
    simulator.meter.within(share, || climber.search(PATIENCE, &|_| false));
    climber.quests.truncate(kinds.len() * exprs.len());
    let mut repeats = Vec::new();
    let mut extremes = |first: usize| {
        let [upper, lower] = [first, first + 1].map(|position| {
            let best = climber.quests[position].best.as_ref()?;
            Some((best.mark.score, error(&climber, position, best, &mut repeats)))
        });
        lower.zip(upper).map(|(lower, upper)| Extremes {
            min: -lower.0,
            max: upper.0,
            error: lower.1.max(upper.1),
        })
    };
    let firsts = (0..exprs.len()).map(|expr| kinds.len() * expr);
    Ok(firsts.map(|first| Attained { over_time: extremes(first), at_horizon: extremes(first + 2) }).collect())
}

fn is_one_affine_stay(mode: &super::compile::CompiledMode) -> bool {
    mode.jumps.is_empty() && matches!(mode.dynamics, Dynamics::Affine(_))
}

/// The error that two simulations may share, or agree on by chance.
fn least_error(aim: &Aim, Record { mark, trace, .. }: &Record) -> f64 {
    let is_plain =
        |stay: &Stay| stay.mode.boundaries.is_empty() && matches!(stay.mode.dynamics, Dynamics::Nonlinear(_));
    match (aim, &trace.stays[..]) {
        // The state ends a step, so nothing is interpolated, and a slot that has decayed keeps its digits.
        (Aim::Extreme { at_horizon: true, .. }, [stay]) if is_plain(stay) => {
            1e-9 * mark.present_size + 1e-13 * mark.size
        }
        _ => 1e-9 * mark.size,
    }
}

/// A run, and its marks when it is simulated with other steps.
type Repeat = (Rc<Trace>, Option<(Trace, Vec<Option<Mark>>)>);

/// Simulates a record's run again with other steps, which shows what chaos or grazing amplify.
fn error(climber: &Climber, position: usize, best: &Record, repeats: &mut Vec<Repeat>) -> f64 {
    let known = repeats.iter().position(|repeat| Rc::ptr_eq(&repeat.0, &best.trace)).unwrap_or_else(|| {
        repeats.push((Rc::clone(&best.trace), climber.score(best.trace.plan.clone(), SECOND_STRIDE)));
        repeats.len() - 1
    });
    let got_as_far = |trace: &Trace| {
        trace.halt != Some(Halt::Spent) || trace.stays.last().is_some_and(|stay| stay.left >= best.mark.time)
    };
    match repeats[known].1.as_ref().filter(|(trace, _)| got_as_far(trace)) {
        Some((_, marks)) => marks[position].as_ref().map_or(f64::INFINITY, |mark| {
            10.0 * (mark.score - best.mark.score).abs() + least_error(&climber.quests[position].aim, best)
        }),
        // Without jumps, an affine flow has no error but rounding.
        None if is_one_affine_stay(&best.trace.stays[0].mode) => 1e-7 * best.mark.size,
        None => f64::INFINITY,
    }
}
