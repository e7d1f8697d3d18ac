//! Which engines are tried, in which order, and when their answer is good enough.

use std::time::{Duration, Instant};

use super::Outcome;
use super::control_loop::{self, SAMPLED};
use crate::diagnostic::suggestion;
use crate::engine::{
    Analysis, Budget, Finding, Goal, Unsupported, interpolant, krylov, sampled, stiff, support, taylor,
    zonotope,
};
use crate::model::Problem;
use crate::model::control_loop::ControlLoop;

type Analyse = fn(&Problem, &Goal, &Budget) -> Result<Analysis, Unsupported>;

/// With a verdict in hand, a further engine gets this long to improve the bounds.
const POLISH: Duration = Duration::from_secs(10);
/// A system of more variables is not handed on after an engine has had its try.
const LARGEST_SECOND_TRY: usize = 300;

#[derive(Clone, Copy)]
pub struct Engine {
    pub(super) name: &'static str,
    analyse: Analyse,
    /// Refuses what another engine does better. A refusal without a reason leaves the last one standing.
    analyse_if_suited: Analyse,
}

/// From the most special to the most general.
const ENGINES: [Engine; 7] = [
    Engine { name: SAMPLED, analyse: sampled::analyse, analyse_if_suited: sampled::analyse_if_suited },
    Engine { name: "krylov", analyse: krylov::analyse, analyse_if_suited: krylov::analyse_if_suited },
    Engine { name: "support", analyse: support::analyse, analyse_if_suited: support::analyse },
    Engine { name: "zonotope", analyse: zonotope::analyse, analyse_if_suited: zonotope::analyse },
    Engine {
        name: "interpolant",
        analyse: interpolant::analyse,
        analyse_if_suited: interpolant::analyse_if_suited,
    },
    Engine { name: "stiff", analyse: stiff::analyse, analyse_if_suited: stiff::analyse_if_suited },
    Engine { name: "taylor", analyse: taylor::analyse, analyse_if_suited: taylor::analyse_if_suited },
];

/// So many of the first take only affine models.
const AFFINE_ENGINES: usize = 5;

/// One engine's turn.
struct Attempt {
    name: &'static str,
    analyse: Analyse,
    /// Its share of the time that is left.
    share: f64,
    /// Whether it is also made to improve the bounds of a verdict.
    polishes: bool,
}

impl Attempt {
    fn new(name: &'static str, analyse: Analyse) -> Self {
        Self { name, analyse, share: 1.0, polishes: true }
    }

    /// Where runs have no end, neither `zonotope` nor `interpolant` is always the better one, and
    /// either may never finish. So they take turns.
    fn automatic(problem: &Problem, goal: &Goal) -> Vec<Self> {
        // The affine engines leave out what a question does not read. With no question that is
        // everything, and they would call a run enclosed that blows up.
        let asks_only_for_runs =
            problem.forbidden.is_none() && goal.observations.is_empty() && problem.step.is_none();
        let skipped =
            if asks_only_for_runs && !taylor::is_all_affine(problem, goal) { AFFINE_ENGINES } else { 0 };
        let mut attempts = Vec::new();
        for engine in &ENGINES[skipped..] {
            let mut attempt = Self::new(engine.name, engine.analyse_if_suited);
            match engine.name {
                "zonotope" => {
                    attempts
                        .push(Self { share: 0.5, ..Self::new("interpolant", interpolant::analyse_briefly) });
                    attempt.share = if interpolant::is_open_ended(problem) { 0.5 } else { 1.0 };
                }
                "interpolant" => attempt.polishes = false,
                _ => {}
            }
            attempts.push(attempt);
        }
        attempts
    }
}

pub fn engine_names() -> Vec<&'static str> {
    ENGINES.iter().map(|engine| engine.name).collect()
}

#[derive(Clone, Copy)]
pub enum Selection {
    Automatic,
    Only(Engine),
    /// Either of those, for a problem that is the network of this loop.
    OnLoop(&'static ControlLoop, Option<Engine>),
}

impl std::str::FromStr for Selection {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        if name.eq_ignore_ascii_case("auto") {
            return Ok(Self::Automatic);
        }
        let engine = ENGINES.into_iter().find(|engine| engine.name.eq_ignore_ascii_case(name));
        engine.map(Self::Only).ok_or_else(|| {
            format!("the engines are auto, {}{}", engine_names().join(", "), suggestion(name, engine_names()))
        })
    }
}

impl Selection {
    /// The same choice for a subject that may be a control loop.
    pub fn on(self, control_loop: Option<&'static ControlLoop>) -> Self {
        match (self, control_loop) {
            (Self::Automatic, Some(model)) => Self::OnLoop(model, None),
            (Self::Only(engine), Some(model)) => Self::OnLoop(model, Some(engine)),
            _ => self,
        }
    }

    /// Reports the best outcome so far after each engine, so that a later one cannot lose it.
    pub(super) fn run(
        self,
        problem: &Problem,
        goal: &Goal,
        budget: &Budget,
        report: &mut dyn FnMut(Outcome),
    ) {
        let attempts = match self {
            Self::OnLoop(model, engine) => {
                return control_loop::run(model, engine, problem, goal, budget, report);
            }
            Self::Only(engine) => vec![Attempt::new(engine.name, engine.analyse)],
            Self::Automatic => Attempt::automatic(problem, goal),
        };
        let mut budget = *budget;
        let (mut best, mut refusal): (Option<(&'static str, Analysis)>, _) = (None, String::new());
        for Attempt { name, analyse, share, polishes } in attempts {
            if !polishes && best.as_ref().is_some_and(|(_, analysis)| analysis.is_decided()) {
                continue;
            }
            let spared = budget.deadline.saturating_duration_since(Instant::now()).mul_f64(1.0 - share);
            let analysis =
                match analyse(problem, goal, &Budget { deadline: budget.deadline - spared, ..budget }) {
                    Ok(analysis) => analysis,
                    Err(Unsupported(reason)) => {
                        refusal = if reason.is_empty() { refusal } else { reason };
                        continue;
                    }
                };
            let (name, analysis) = match best.take() {
                Some(earlier) => combine(earlier, (name, analysis)),
                None => (name, analysis),
            };
            let is_large = problem.system.variable_count() > LARGEST_SECOND_TRY;
            if (analysis.is_decided() && analysis.notes.is_empty()) || is_large || budget.is_spent() {
                return report(Outcome::new(problem, Some(name), analysis));
            } else if analysis.is_decided() {
                budget.deadline = budget.deadline.min(Instant::now() + POLISH);
            }
            report(Outcome::new(problem, Some(name), analysis.clone()));
            best = Some((name, analysis));
        }
        if best.is_none() {
            report(Outcome {
                unsupported: true,
                ..Outcome::new(problem, None, Analysis::undecided(goal, refusal))
            });
        }
    }
}

fn combine(
    earlier: (&'static str, Analysis),
    mut later: (&'static str, Analysis),
) -> (&'static str, Analysis) {
    if let (Finding::Undecided(first), Finding::Undecided(second)) =
        (&earlier.1.finding, &mut later.1.finding)
    {
        *second = format!("{}: {first}; {}: {second}", earlier.0, later.0);
    }
    let name = if earlier.1.is_decided() && !later.1.is_decided() { earlier.0 } else { later.0 };
    (name, earlier.1.improved_by(later.1))
}
