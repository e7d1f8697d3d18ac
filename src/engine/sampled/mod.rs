//! Digital control loops with uncertain timing, as switched linear systems from one step of the
//! controller to the next.
//!
//! The goals are those of Gaukler and Ulbrich, Worst-Case Analysis of Digital Control Loops with
//! Uncertain Input/Output Timing (ARCH 2019). `docs/control-loops.md` has the method.

mod agenda;
mod blocks;
mod clock;
mod curvature;
mod dense;
mod effort;
mod facts;
mod family;
mod growth;
mod maximum;
mod norm;
mod output;
mod part;
mod plan;
mod property;
mod push;
mod query;
mod search;
mod slices;
mod stability;
mod sweep;
mod system;
#[cfg(test)]
mod tests;
mod timeline;
mod watched;

use agenda::{Agenda, Demand, Form};
use clock::{Clock, Span};
pub use facts::Facts;
use facts::{bloating, extremes};
use num_rational::BigRational;
use property::{Hazard, time_limit};
use stability::Stability;
use watched::Watched;

use super::{Analysis, Budget, Finding, Goal, Observation, Unsupported};
use crate::model::control_loop::{ControlLoop, LoopWitness};
use crate::model::{Expr, Horizon, Problem, Symbol};
use crate::numeric::Interval;

const MOST_VARIABLES: usize = 400;

/// The engine needs the loop itself, which its network no longer shows.
pub fn analyse(_: &Problem, _: &Goal, _: &Budget) -> Result<Analysis, Unsupported> {
    Err(Unsupported("the model is no control loop from a .toml file".into()))
}

pub fn analyse_if_suited(_: &Problem, _: &Goal, _: &Budget) -> Result<Analysis, Unsupported> {
    Err(Unsupported(String::new()))
}

/// `problem` is the loop's network with its property and horizon. With neither, the question is
/// stability: a finding of `Proved` then means that all runs are bounded, unless the facts have a growth.
pub fn analyse_loop(
    model: &ControlLoop,
    problem: &Problem,
    goal: &Goal,
    budget: &Budget,
) -> Result<(Analysis, Facts), Unsupported> {
    let (clock, horizon) = read_times(model, problem)?;
    let mut agenda = Agenda::new(model, clock);
    let mut ask = |expr: &Expr, span: Span, demand| {
        let part = agenda.part_for(std::slice::from_ref(expr));
        agenda.ask(part, expr, span.into(), demand)
    };
    let states = model.layout().states();
    let variables: Vec<Form> =
        states.filter_map(|variable| ask(&Expr::var(variable), horizon, Demand::Survey)).collect();
    let watched = goal.observations.iter().map(|observation| {
        let Observation { expr, accuracy, over_time, at_horizon } = observation;
        let demand = |is_asked: bool| {
            if is_asked { Demand::Range(*accuracy) } else { Demand::Survey }
        };
        let end = (*at_horizon && horizon != Span::ALWAYS).then_some(Span { from: horizon.to, ..horizon });
        let over_time = ask(expr, horizon, demand(*over_time));
        Watched { observation, over_time, at_horizon: end.and_then(|end| ask(expr, end, demand(true))) }
    });
    let watched: Vec<Watched<'_>> = watched.collect();
    let regions = problem.forbidden.iter().flatten();
    let hazards: Vec<Hazard<'_>> = regions.map(|region| Hazard::new(&mut agenda, region, horizon)).collect();

    let stability = stability::decide(&mut agenda, horizon, budget);
    let asks_stability = problem.forbidden.is_none() && horizon == Span::ALWAYS;
    if let (Stability::Grows(run, factor), true) = (&stability, asks_stability) {
        let facts = Facts {
            growth: Some(*factor),
            witness: Some(LoopWitness::Growth(run.clone())),
            ..Facts::default()
        };
        let statistics = facts.figures();
        return Ok((
            Analysis { finding: Finding::Proved, statistics, ..Analysis::undecided(goal, "") },
            facts,
        ));
    }
    let decay = stability::decay(&agenda, budget);
    agenda.parts.iter_mut().for_each(|part| part.answer(budget));
    let mut sides = agenda.parts.iter().flat_map(|part| &part.queries).flat_map(|query| &query.sides);
    if sides.any(|side| side.attained > side.bound) {
        let reason = "a run exceeds its bound; please report this model";
        return Ok((Analysis::undecided(goal, reason), Facts::default()));
    }

    let ranges: Vec<Interval> = variables.iter().map(|form| agenda.range(form)).collect();
    let by_ranges = |expr: &Expr| {
        let value_of = |symbol| match symbol {
            Symbol::Var(variable) if variable < ranges.len() => Some(ranges[variable]),
            _ => agenda.range_of(symbol, horizon),
        };
        expr.evaluate(&value_of).unwrap_or(Interval::ENTIRE)
    };
    let is_enclosed = ranges.iter().all(|range| range.is_finite());
    let finding = match (hazards.iter().find_map(|hazard| hazard.entered_by(&agenda)), stability) {
        (Some(run), _) => Finding::Violated(model.to_network_run(&run)),
        (None, Stability::Contracts) if asks_stability => Finding::Proved,
        (None, _) if problem.forbidden.is_none() && is_enclosed && !asks_stability => Finding::Proved,
        (None, _)
            if problem.forbidden.is_some()
                && hazards.iter().all(|each| each.is_out_of_reach(&agenda, &by_ranges)) =>
        {
            Finding::Proved
        }
        (None, stability) => Finding::Undecided(why_undecided(stability, is_enclosed, budget)),
    };
    let steps = agenda.parts.iter().map(|part| part.steps).max().unwrap_or(0);
    let slices =
        goal.slices.and_then(|wanted| slices::slices(&agenda, &goal.observations, horizon, wanted, budget));
    let mut notes = Vec::new();
    if finding == Finding::Proved && (budget.is_spent() || !is_enclosed) {
        notes.push(
            if budget.is_spent() {
                "the time limit cut the bounds' refinement short"
            } else {
                "some variables were not bounded"
            }
            .into(),
        );
    } else if is_enclosed && !watched.iter().all(|each| each.is_accurate(&agenda)) {
        notes.push("a bound is further from the worst run that was found than the accuracy allows".into());
    }
    let enclosures = watched
        .iter()
        .map(|each| each.enclosure(&agenda, by_ranges(&each.observation.expr), horizon))
        .collect();
    let extremes = extremes(&agenda, &variables, &watched);
    let witness = (is_enclosed && !extremes.is_empty()).then_some(LoopWitness::Extremes(extremes));
    let facts = Facts { bloating: bloating(&agenda, &variables), ranges, decay, growth: None, witness };
    let statistics = facts.figures().into_iter().chain([("steps", steps as f64)]).collect();
    Ok((Analysis { finding, enclosures, statistics, slices: slices.unwrap_or_default(), notes }, facts))
}

fn read_times(model: &ControlLoop, problem: &Problem) -> Result<(Clock, Span), Unsupported> {
    let refuse = |cause: &str| Unsupported(cause.into());
    if problem.step.is_some() {
        return Err(refuse("a control loop is analysed in dense time only"));
    } else if model.layout().clock() > MOST_VARIABLES {
        return Err(Unsupported(format!("the loop has more than {MOST_VARIABLES} variables")));
    }
    let end = match &problem.horizon {
        Horizon::Global(end) => Some(end.exact()),
        Horizon::Unbounded => None,
        Horizon::PerStay(_) => return Err(refuse("a control loop has no limit on a stay")),
    };
    let windows = model.actuator_windows.iter().chain(&model.sensor_windows).flatten();
    let limits =
        problem.forbidden.iter().flatten().flat_map(|region| &region.constraints).filter_map(time_limit);
    let times: Option<Vec<BigRational>> = windows
        .map(Expr::constant)
        .chain(limits.map(|(time, _)| time).chain(end.clone()).map(Some))
        .collect();
    let clock = model.period.constant().zip(times).and_then(|(period, times)| Clock::new(&period, &times));
    let clock = clock
        .ok_or_else(|| refuse("the period, the windows and the horizon span more than 26 digits together"))?;
    Ok((clock, end.map_or(Span::ALWAYS, |end| Span { from: 0, to: clock.ticks(&end) })))
}

fn why_undecided(stability: Stability, is_enclosed: bool, budget: &Budget) -> String {
    match stability {
        _ if budget.is_spent() => "the time limit was reached".into(),
        _ if is_enclosed => "the bounds reach the forbidden set, but no run that was found does".into(),
        Stability::Open(reason) => reason,
        Stability::Grows(..) => "the loop is unstable, and its runs were not bounded that long".into(),
        Stability::Contracts => "the loop is stable, but its bounds overflow".into(),
    }
}
