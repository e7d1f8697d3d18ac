//! Both linear engines, against an oracle on random systems and against closed forms.

mod closed_forms;
mod oracle;
mod random;

use std::time::{Duration, Instant};

use crate::engine::{Analysis, Budget, Finding, Goal, Observation, Unsupported, krylov, support};
use crate::format::expression::parse_expr;
use crate::model::Problem;
use crate::simulate::replay;

type Engine = fn(&Problem, &Goal, &Budget) -> Result<Analysis, Unsupported>;

const ENGINES: [(&str, Engine); 2] = [("support", support::analyse), ("krylov", krylov::analyse)];

fn try_analyse(engine: Engine, problem: &Problem, bounds: &[&str]) -> Result<Analysis, Unsupported> {
    let observe = |text: &&str| Observation {
        expr: parse_expr(text, &problem.system).unwrap(),
        accuracy: 1e-3,
        over_time: true,
        at_horizon: false,
    };
    let goal = Goal {
        observations: bounds.iter().map(observe).collect(),
        slices: (!bounds.is_empty()).then_some(7),
    };
    engine(problem, &goal, &Budget { deadline: Instant::now() + Duration::from_secs(120), cores: 1 })
}

/// `safe`, `unsafe` once the simulator has confirmed the witness, or the reason for neither.
fn verdict(engine: Engine, problem: &Problem) -> String {
    match try_analyse(engine, problem, &[]).map(|analysis| analysis.finding) {
        Ok(Finding::Proved) => "safe".into(),
        Ok(Finding::Violated(witness)) => replay(problem, &witness, None)
            .map_or_else(|error| format!("a bad witness: {error}"), |_| "unsafe".into()),
        Ok(Finding::Undecided(reason)) | Err(Unsupported(reason)) => reason,
    }
}
