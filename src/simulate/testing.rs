//! Small models for the simulator's tests.

use crate::format::expression::{parse_expr, parse_regions};
use crate::format::spaceex::testing::{component, continuous, location, problem, transition};
use crate::model::{Expr, Horizon, Number, Problem};

pub const GRAVITY: f64 = 9.81;

fn with_horizon(problem: Problem, horizon: f64) -> Problem {
    Problem { horizon: Horizon::Global(Number::shortest(horizon).unwrap()), ..problem }
}

pub fn system(params: &str, invariant: &str, flow: &str, initially: &str, horizon: f64) -> Problem {
    with_horizon(continuous(params, invariant, flow, &format!("initially = {initially}")), horizon)
}

/// Locations are name, invariant and flow; transitions are source, target, guard and assignment.
pub fn automaton(
    params: &str,
    locations: &[[&str; 3]],
    transitions: &[[&str; 4]],
    initially: &str,
    horizon: f64,
) -> Problem {
    let places = locations.iter().map(|[name, invariant, flow]| location(name, invariant, flow));
    let arrows =
        transitions.iter().map(|[from, to, guard, assignment]| transition(from, to, "", guard, assignment));
    let model = component("plant", params, &places.chain(arrows).collect::<String>());
    with_horizon(problem(&model, &format!("initially = loc() == {} & {initially}", locations[0][0])), horizon)
}

/// A ball that is dropped from between 1 and 2, and keeps half of its speed in a bounce.
pub fn ball(horizon: f64) -> Problem {
    let fall = ["air", "x >= 0", "x' == v & v' == -9.81 & n' == 0"];
    let bounce = ["air", "air", "x == 0 & v < 0", "v := -0.5*v & n := n + 1"];
    automaton("x v n", &[fall], &[bounce], "1 <= x <= 2 & v == 0 & n == 0", horizon)
}

pub fn forbidding(problem: &Problem, forbidden: &str) -> Problem {
    Problem { forbidden: Some(parse_regions(forbidden, &problem.system).unwrap()), ..problem.clone() }
}

pub fn sampled(problem: &Problem, step: f64) -> Problem {
    Problem { step: Number::shortest(step), ..problem.clone() }
}

pub fn exprs(problem: &Problem, texts: &[&str]) -> Vec<Expr> {
    texts.iter().map(|text| parse_expr(text, &problem.system).unwrap()).collect()
}

/// How many random models a test takes.
pub fn seed_count(default: u64) -> u64 {
    std::env::var("ARCH_RUN_TEST_SEEDS").map_or(default, |count| count.parse().unwrap())
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!((found - expected).abs() <= relative * expected.abs(), "{found:e} is not {expected:e}");
}
