//! The choice of engine for a control loop, whose problem is its network of automata.

use std::time::{Duration, Instant};

use super::choice::Engine;
use super::{Outcome, Selection, Verdict};
use crate::engine::sampled::{Facts, analyse_loop};
use crate::engine::{Analysis, Budget, Finding, Goal, Unsupported};
use crate::model::control_loop::ControlLoop;
use crate::model::{Horizon, Number, Problem};

pub const SAMPLED: &str = "sampled";
/// The other engines get this long for a property that `sampled` leaves open.
const SECOND_TRY: Duration = Duration::from_secs(10);
/// Without a horizon they only look for a violation, within so many periods.
const SEARCHED_PERIODS: f64 = 12.0;

/// `engine` is the one that the user chose, if any.
pub fn run(
    model: &ControlLoop,
    engine: Option<Engine>,
    problem: &Problem,
    goal: &Goal,
    budget: &Budget,
    report: &mut dyn FnMut(Outcome),
) {
    let asks_stability = problem.forbidden.is_none() && problem.horizon == Horizon::Unbounded;
    let refusal = |reason| Outcome {
        unsupported: true,
        ..Outcome::new(problem, None, Analysis::undecided(goal, reason))
    };
    match engine.filter(|engine| engine.name != SAMPLED) {
        Some(_) if asks_stability => {
            return report(refusal(
                "only `sampled` decides a loop's stability; others need --horizon or --forbidden".into(),
            ));
        }
        Some(other) => return Selection::Only(other).run(problem, goal, budget, report),
        None => {}
    }
    let (analysis, facts) = match analyse_loop(model, problem, goal, budget) {
        Ok(answer) => answer,
        Err(Unsupported(reason)) => return report(refusal(reason)),
    };
    let outcome = |engine, analysis| {
        let mut outcome = Outcome::new(problem, engine, analysis);
        // The witness of `unsafe` is the run into the forbidden set.
        let witness = facts.witness.clone().filter(|_| outcome.verdict != Verdict::Unsafe);
        outcome.of_loop = Some(Facts { witness, ranges: facts.ranges.clone(), ..facts });
        let verdict = match outcome.verdict {
            Verdict::Enclosed if facts.growth.is_some() => Verdict::Unstable,
            Verdict::Enclosed if asks_stability => Verdict::Stable,
            verdict => verdict,
        };
        Outcome { verdict, ..outcome }
    };
    if analysis.is_decided() || engine.is_some() || problem.forbidden.is_none() || budget.is_spent() {
        return report(outcome(Some(SAMPLED), analysis));
    }
    report(outcome(Some(SAMPLED), analysis.clone()));

    let is_cut = problem.horizon == Horizon::Unbounded;
    let end = model.period.constant::<f64>().and_then(|period| Number::shortest(SEARCHED_PERIODS * period));
    let horizon = end.filter(|_| is_cut).map_or_else(|| problem.horizon.clone(), Horizon::Global);
    let budget = Budget { deadline: budget.deadline.min(Instant::now() + SECOND_TRY), ..*budget };
    Selection::Automatic.run(
        &Problem { horizon, ..problem.clone() },
        &Goal::default(),
        &budget,
        &mut |other| {
            let finding = other.analysis.finding;
            if matches!(finding, Finding::Violated(_)) || (finding == Finding::Proved && !is_cut) {
                report(outcome(other.engine, Analysis { finding, ..analysis.clone() }));
            }
        },
    );
}
