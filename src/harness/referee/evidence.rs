//! The referee's own simulations of one instance. Each is made when a claim first needs it.

use std::cell::{Cell, OnceCell};
use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use crate::format::expression::parse_expr;
use crate::format::witness;
use crate::harness::catalogue::{Instance, Ranges};
use crate::harness::store::Semantics;
use crate::model::control_loop::ControlLoop;
use crate::model::{Expr, Horizon, Number, Problem, Relation};
use crate::simulate::search::{self, Effort, Extremes};
use crate::simulate::{ReplayError, replay};

/// The work of one search, in the milliseconds that it takes about. No clock is read, so a
/// judgement does not depend on the machine or its load.
const SEARCH_WORK: RangeInclusive<u64> = 400..=4000;
/// Within that range, the work grows with the model.
const VARIABLES_PER_MILLISECOND: u64 = 40;
/// So many times that work goes into reaching the horizon of an instance tagged slow.
const PATIENCE: u64 = 100;
/// Only a witness of absurd length takes this long.
pub const LONGEST_REPLAY: Duration = Duration::from_secs(120);
/// How deep in the forbidden set a run must be to refute `safe`, as a share of the limit.
const DEPTH: f64 = 1e-6;

/// What is found, or why nothing is.
pub type Finding<T> = Result<T, String>;

#[derive(Default)]
pub struct Evidence {
    is_patient: bool,
    measures: Option<Finding<HashMap<String, f64>>>,
    /// By the text of the expression.
    ranges: HashMap<String, Finding<Ranges>>,
    stops_early: Cell<bool>,
    violation: Option<Finding<Option<f64>>>,
    /// The latest witness, which the repeats of a tool usually share.
    replay: Option<(serde_json::Value, Replay)>,
}

impl Evidence {
    pub fn new(is_patient: bool) -> Self {
        Self { is_patient, ..Self::default() }
    }
}

#[derive(Clone)]
pub enum Replay {
    Confirmed,
    Rejected(String),
    NotChecked(String),
}

/// The evidence while one claim is judged. The problem, which may be large, is not kept longer.
pub struct Inquiry<'a> {
    pub instance: &'a Instance,
    pub semantics: Semantics,
    evidence: &'a mut Evidence,
    problem: OnceCell<Finding<Problem>>,
    control_loop: OnceCell<Option<ControlLoop>>,
}

impl<'a> Inquiry<'a> {
    pub fn new(instance: &'a Instance, semantics: Semantics, evidence: &'a mut Evidence) -> Self {
        Self { instance, semantics, evidence, problem: OnceCell::new(), control_loop: OnceCell::new() }
    }

    /// For each measure that real runs give a value for, a value that no sound one is better than.
    pub fn measures(&mut self) -> Finding<HashMap<String, f64>> {
        let found = self.evidence.measures.take().unwrap_or_else(|| {
            let system = &self.problem()?.system;
            let measures = self.instance.bind_measures(system).map_err(|error| error.to_string())?;
            let ranges = self.ranges(&Vec::from_iter(measures.texts()));
            let values = measures.best_possible(&ranges.into_iter().collect::<Finding<Vec<_>>>()?);
            Ok(values.into_iter().map(|value| (value.name, value.value)).collect())
        });
        self.evidence.measures.insert(found).clone()
    }

    /// For each expression, the ends that a sound bound must reach.
    pub fn ranges(&mut self, texts: &[&String]) -> Vec<Finding<Ranges>> {
        let (mut names, mut exprs) = (Vec::new(), Vec::new());
        for &text in texts {
            if self.evidence.ranges.contains_key(text) {
                continue;
            }
            match self
                .problem()
                .and_then(|problem| parse_expr(text, &problem.system).map_err(|error| error.cause))
            {
                Ok(expr) => {
                    names.push(text);
                    exprs.push(expr);
                }
                Err(cause) => _ = self.evidence.ranges.insert(text.clone(), Err(cause)),
            }
        }
        if !exprs.is_empty() {
            let found = self.attained(&exprs);
            for (position, text) in names.into_iter().enumerate() {
                let own = found.as_ref().map(|all| all[position]).map_err(String::clone);
                self.evidence.ranges.insert(text.clone(), own);
            }
        }
        texts.iter().map(|&text| self.evidence.ranges[text].clone()).collect()
    }

    /// The time at which a simulated run is well inside the forbidden set, if the search finds one.
    pub fn violation(&mut self) -> Finding<Option<f64>> {
        let found = self.evidence.violation.take().unwrap_or_else(|| {
            let problem = with_smaller_forbidden_set(self.problem()?.clone());
            Ok(search::violation(&problem, None, effort(&problem, 1)).map(|witness| witness.end()))
        });
        self.evidence.violation.insert(found).clone()
    }

    pub fn replay(&mut self, json: &serde_json::Value) -> Replay {
        if let Some((_, outcome)) = self.evidence.replay.as_ref().filter(|(known, _)| known == json) {
            return outcome.clone();
        }
        let read = self.problem().and_then(|problem| Ok((problem, witness::from_json(json, problem)?)));
        let outcome = match read
            .map(|(problem, witness)| replay(problem, &witness, Some(Instant::now() + LONGEST_REPLAY)))
        {
            Ok(Ok(_)) => Replay::Confirmed,
            Ok(Err(ReplayError::Rejected(why))) => Replay::Rejected(why),
            Ok(Err(ReplayError::Inconclusive(why))) | Err(why) => Replay::NotChecked(why),
        };
        self.evidence.replay = Some((json.clone(), outcome.clone()));
        outcome
    }

    /// Whether the runs that bounds were held against all stopped before the horizon.
    pub fn stops_early(&self) -> bool {
        self.evidence.stops_early.get()
    }

    /// The true range reaches at least from min + error to max - error.
    fn attained(&self, exprs: &[Expr]) -> Finding<Vec<Ranges>> {
        let problem = self.problem()?;
        let found = search::attained(
            problem,
            exprs,
            effort(problem, if self.evidence.is_patient { PATIENCE } else { 1 }),
        )?;
        self.evidence
            .stops_early
            .set(has_final_states(problem) && found.iter().all(|own| own.at_horizon.is_none()));
        let certain = |extremes: Option<Extremes>| {
            let Extremes { min, max, error } = extremes.filter(|extremes| extremes.error.is_finite())?;
            Some([min + error, max - error])
        };
        let mut ranges: Vec<Ranges> = found
            .iter()
            .map(|own| Ranges { over_time: certain(own.over_time), at_horizon: certain(own.at_horizon) })
            .collect();
        if let Some(model) = self.control_loop() {
            super::control_loop::widen(model, problem, exprs, &mut ranges);
        }
        Ok(ranges)
    }

    /// A loop that cannot be read has no problem either, and that is reported.
    pub fn control_loop(&self) -> Option<&ControlLoop> {
        self.control_loop.get_or_init(|| self.instance.control_loop().ok().flatten()).as_ref()
    }

    pub fn problem(&self) -> Finding<&Problem> {
        let load = || {
            let is_discrete = self.semantics == Semantics::Discrete;
            let mut problem = self.instance.problem(is_discrete).map_err(|error| error.to_string())?;
            problem.fix_constants();
            Ok(problem)
        };
        self.problem.get_or_init(load).as_ref().map_err(String::clone)
    }
}

fn effort(problem: &Problem, times: u64) -> Effort {
    let work = problem.system.variable_count() as u64 / VARIABLES_PER_MILLISECOND;
    Effort::millis(times * work.clamp(*SEARCH_WORK.start(), *SEARCH_WORK.end()))
}

/// In discrete time, the horizon may lie between two samples.
fn has_final_states(problem: &Problem) -> bool {
    let Horizon::Global(end) = &problem.horizon else { return false };
    problem.step.as_ref().is_none_or(|step| (end.exact() / step.exact()).is_integer())
}

/// A run that only grazes the forbidden set may do so by the error of its simulation.
fn with_smaller_forbidden_set(mut problem: Problem) -> Problem {
    let constraints = problem.forbidden.iter_mut().flatten().flat_map(|region| &mut region.constraints);
    for constraint in constraints.filter(|constraint| constraint.relation != Relation::Equal) {
        let limit = constraint.excess().evaluate(&|_| Some(0.0)).map_or(0.0, f64::abs);
        let margin = Number::shortest(if limit > 0.0 { DEPTH * limit } else { DEPTH });
        constraint.left = constraint.excess() + margin.map_or(Expr::integer(0), Expr::from);
        (constraint.relation, constraint.right) = (Relation::AtMost, Expr::integer(0));
    }
    problem
}
