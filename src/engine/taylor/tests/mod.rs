mod random;
mod semantics;
mod textbook;

use std::time::{Duration, Instant};

use crate::engine::testing::observing;
use crate::engine::{Analysis, Budget, Finding, Goal};
use crate::model::Problem;
use crate::simulate::replay;
use crate::simulate::testing::forbidding;

fn budget(cores: usize) -> Budget {
    Budget { deadline: Instant::now() + Duration::from_secs(120), cores }
}

#[track_caller]
fn analyse(problem: &Problem, goal: &Goal) -> Analysis {
    super::analyse(problem, goal, &budget(1)).unwrap()
}

#[track_caller]
fn assert_safe(problem: &Problem, forbidden: &str) {
    let finding = analyse(&forbidding(problem, forbidden), &Goal::default()).finding;
    assert_eq!(finding, Finding::Proved, "{forbidden}");
}

/// The simulator confirms the witness.
#[track_caller]
fn assert_unsafe(problem: &Problem, forbidden: &str) {
    let problem = forbidding(problem, forbidden);
    match analyse(&problem, &Goal::default()).finding {
        Finding::Violated(witness) => {
            let replayed = replay(&problem, &witness, None);
            assert!(replayed.is_ok(), "{forbidden}: {replayed:?} for {witness:?}");
        }
        finding => panic!("{forbidden}: {finding:?}"),
    }
}

/// The largest value of `expr` is decided to 2% on either side.
#[track_caller]
fn assert_maximum(problem: &Problem, expr: &str, maximum: f64) {
    assert_safe(problem, &format!("{expr} >= {}", maximum + 0.02 * maximum.abs()));
    assert_unsafe(problem, &format!("{expr} >= {}", maximum - 0.02 * maximum.abs()));
}

#[track_caller]
fn reason(problem: &Problem) -> String {
    match analyse(problem, &Goal::default()).finding {
        Finding::Undecided(reason) => reason,
        finding => panic!("{finding:?}"),
    }
}
