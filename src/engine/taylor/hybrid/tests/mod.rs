mod random;
mod semantics;
mod textbook;

use std::time::{Duration, Instant};

use crate::engine::testing::observing;
use crate::engine::{Analysis, Budget, Finding, Goal};
use crate::model::{Horizon, Number, Problem};
use crate::simulate::replay;
use crate::simulate::testing::{automaton, exprs, forbidding};

#[track_caller]
fn analyse(problem: &Problem, goal: &Goal, seconds: f64) -> Analysis {
    let budget = Budget { deadline: Instant::now() + Duration::from_secs_f64(seconds), cores: 1 };
    let analysis = crate::engine::taylor::analyse(problem, goal, &budget).unwrap();
    if let Finding::Violated(witness) = &analysis.finding {
        let replayed = replay(problem, witness, None);
        assert!(replayed.is_ok(), "{replayed:?}: {witness:?}");
    }
    analysis
}

fn with_horizon(problem: &Problem, horizon: Horizon) -> Problem {
    Problem { horizon, ..problem.clone() }
}

#[track_caller]
fn assert_safe(problem: &Problem, forbidden: &str) {
    assert_eq!(
        analyse(&forbidding(problem, forbidden), &Goal::default(), 60.0).finding,
        Finding::Proved,
        "{forbidden}"
    );
}

#[track_caller]
fn assert_unsafe(problem: &Problem, forbidden: &str) {
    let finding = analyse(&forbidding(problem, forbidden), &Goal::default(), 60.0).finding;
    assert!(matches!(finding, Finding::Violated(_)), "{forbidden}: {finding:?}");
}

/// The largest value of `expr` under `condition` is decided to 2% of `maximum` on either side.
#[track_caller]
fn assert_maximum(problem: &Problem, condition: &str, expr: &str, maximum: f64) {
    let above = |share: f64| format!("{condition} & {expr} >= {}", maximum + share * maximum.abs());
    assert_safe(problem, &above(0.02));
    assert_unsafe(problem, &above(-0.02));
}
