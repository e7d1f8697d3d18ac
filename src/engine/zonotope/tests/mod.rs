mod random;
mod semantics;
mod textbook;
mod witnesses;

use std::time::{Duration, Instant};

use crate::engine::testing::observing_over_time;
use crate::engine::{Analysis, Budget, Finding, Goal};
use crate::model::{Horizon, Problem};
use crate::numeric::Interval;
use crate::simulate::testing::{exprs, forbidding};

fn budget(seconds: f64) -> Budget {
    Budget { deadline: Instant::now() + Duration::from_secs_f64(seconds), cores: 1 }
}

#[track_caller]
fn analyse(problem: &Problem, goal: &Goal) -> Analysis {
    super::analyse(problem, goal, &budget(60.0)).unwrap()
}

fn unbounded(problem: Problem) -> Problem {
    Problem { horizon: Horizon::Unbounded, ..problem }
}

#[track_caller]
fn assert_safe(problem: &Problem, forbidden: &str) {
    assert_eq!(
        analyse(&forbidding(problem, forbidden), &Goal::default()).finding,
        Finding::Proved,
        "{forbidden}"
    );
}

#[track_caller]
fn assert_unsafe(problem: &Problem, forbidden: &str) {
    let finding = analyse(&forbidding(problem, forbidden), &Goal::default()).finding;
    assert!(matches!(finding, Finding::Violated(_)), "{forbidden}: {finding:?}");
}

/// The largest value of `expr` under `condition` is decided to 1% of `maximum` on either side.
#[track_caller]
fn assert_maximum(problem: &Problem, condition: &str, expr: &str, maximum: f64) {
    let above = |share: f64| format!("{condition} & {expr} >= {}", maximum + share * maximum.abs());
    assert_safe(problem, &above(0.01));
    assert_unsafe(problem, &above(-0.01));
}

/// The bound holds the true range, and is within 1% of it.
#[track_caller]
fn assert_range(problem: &Problem, expr: &str, lo: f64, hi: f64) {
    let analysis = analyse(problem, &observing_over_time(problem, &[expr], 0.01));
    assert_eq!((&analysis.finding, &analysis.notes[..]), (&Finding::Proved, &[][..]));
    let (found, truth) = (analysis.enclosures[0].over_time, Interval::new(lo, hi));
    assert!(
        found.widen(1e-9).encloses(truth) && truth.widen(0.0101 * (hi - lo)).encloses(found),
        "{found:?}"
    );
}
