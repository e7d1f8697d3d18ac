//! The engine against known values, and against the loop's simulator.

mod known;
mod random;

use std::time::{Duration, Instant};

use super::{Facts, analyse_loop};
use crate::engine::{Analysis, Budget, Goal, Observation};
use crate::format::control_loop::read;
use crate::format::expression::{parse_expr, parse_regions};
use crate::format::spaceex::Source;
use crate::model::control_loop::ControlLoop;
use crate::model::{Horizon, Number, Problem};
use crate::simulate::control_loop::replay;

fn ample() -> Budget {
    Budget { deadline: Instant::now() + Duration::from_secs(600), cores: 1 }
}

fn parsed(text: &str) -> ControlLoop {
    read(&Source { path: "loop.toml".into(), text: text.into() }).unwrap()
}

fn shipped(name: &str) -> ControlLoop {
    let path = format!("{}/models/io-timing/{name}.toml", env!("CARGO_MANIFEST_DIR"));
    parsed(&std::fs::read_to_string(path).unwrap())
}

#[derive(Default)]
struct Question<'a> {
    bounds: &'a [&'a str],
    forbidden: Option<&'a str>,
    horizon: Option<&'a str>,
    slices: Option<usize>,
}

struct Answer {
    problem: Problem,
    goal: Goal,
    analysis: Analysis,
    facts: Facts,
}

impl Question<'_> {
    /// Any witness among the facts is replayed.
    fn about(&self, model: &ControlLoop) -> Answer {
        let mut problem = model.to_problem();
        problem.forbidden = self.forbidden.map(|text| parse_regions(text, &problem.system).unwrap());
        problem.horizon =
            self.horizon.map_or(Horizon::Unbounded, |end| Horizon::Global(Number::parse(end).unwrap()));
        let observations = self.bounds.iter().map(|text| Observation {
            expr: parse_expr(text, &problem.system).unwrap(),
            accuracy: 0.1,
            over_time: true,
            at_horizon: true,
        });
        let goal = Goal { observations: observations.collect(), slices: self.slices };

        let (analysis, facts) = analyse_loop(model, &problem, &goal, &ample()).unwrap();
        if let Some(witness) = &facts.witness {
            replay(model, &problem, witness, None).unwrap();
        }
        Answer { problem, goal, analysis, facts }
    }
}
