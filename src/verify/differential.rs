//! All engines that apply to a random model must agree with each other, and with its simulation.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use fastrand::Rng;

use super::{Selection, engine_names};
use crate::engine::testing::observing_over_time;
use crate::engine::{Analysis, Budget, Finding, Goal};
use crate::model::{Horizon, Problem};
use crate::simulate::replay;
use crate::simulate::search::{Effort, attained};
use crate::simulate::testing::{automaton, exprs, forbidding, seed_count};

const OBSERVED: [&str; 2] = ["x", "x - 2*y"];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Class {
    Linear,
    Hybrid,
    Nonlinear,
    Unbounded,
}

fn number(rng: &mut Rng, size: f64) -> String {
    format!("({:.2})", size * (2.0 * rng.f64() - 1.0))
}

/// Damped, so that runs stay bounded for ever.
fn flow(rng: &mut Rng, extra: [&str; 2]) -> String {
    let turn = number(rng, 2.0);
    let [a, b, c, d] = [0.3, 1.0, 0.3, 1.0].map(|size| number(rng, size));
    let [first, second] = extra;
    format!(
        "x' == -0.6*x + {turn}*y + {a}*{first} + {b} & y' == -{turn}*x - y + {c}*{second} + {d} & c' == 1"
    )
}

fn random_problem(class: Class, rng: &mut Rng) -> Problem {
    let extra = match class {
        Class::Nonlinear => {
            [["x*y", "sin(x)"], ["cos(y)", "x^2"], ["exp(-y^2)", "1/(2 + x^2)"]][rng.usize(..3)]
        }
        _ => [["x", "y"], ["u", "x"]][rng.usize(..2)],
    };
    let input = if extra[0] == "u" { "-1 <= u <= 0.5" } else { "u == 0" };
    let spread = [0.0, 0.001, 0.1][rng.usize(..3)];
    let [x, y] = ["x", "y"].map(|name| format!("{} <= {name} + {} <= {spread}", -spread, number(rng, 0.3)));
    let initially = format!("{x} & {y} & c == 0");
    let flows = [flow(rng, extra), flow(rng, extra)];
    let problem = if class == Class::Linear || (class != Class::Hybrid && rng.bool()) {
        automaton("x y c u", &[["only", input, &flows[0]]], &[], &initially, 2.0)
    } else {
        let (wall, guard) =
            [("c <= 0.7", "c >= 0.7"), ("c <= 0.9", "c >= 0.8"), ("x <= 0.4", "x >= 0.4")][rng.usize(..3)];
        let (first, second) = (format!("{input} & {wall}"), format!("{input} & c <= 0.5"));
        let reset = format!("c := 0 & y := {}*y", number(rng, 0.9));
        let jumps = [["a", "b", guard, &reset], ["b", "a", "c >= 0.5", "c := 0 & x := 0.2*x"]];
        automaton("x y c u", &[["a", &first, &flows[0]], ["b", &second, &flows[1]]], &jumps, &initially, 2.0)
    };
    if class == Class::Unbounded { Problem { horizon: Horizon::Unbounded, ..problem } } else { problem }
}

/// The answer of each engine that applies.
fn analyses(problem: &Problem, goal: &Goal) -> Vec<(&'static str, Analysis)> {
    let mut found = Vec::new();
    for name in engine_names() {
        let budget = Budget { deadline: Instant::now() + Duration::from_millis(500), cores: 1 };
        name.parse::<Selection>().unwrap().run(problem, goal, &budget, &mut |outcome| {
            found.extend(outcome.engine.map(|name| (name, outcome.analysis)));
        });
    }
    found
}

/// Returns the engines that have claimed something.
fn compare(class: Class, seed: u64) -> BTreeSet<&'static str> {
    let mut rng = Rng::with_seed(seed);
    let problem = random_problem(class, &mut rng);
    let observed = exprs(&problem, &OBSERVED);
    let reached = attained(&problem, &observed, Effort::millis(5)).unwrap();
    let goal = observing_over_time(&problem, &OBSERVED, 0.1);

    let (bounds, mut claimants) = (analyses(&problem, &goal), BTreeSet::new());
    for (name, analysis) in &bounds {
        claimants.extend(analysis.enclosures[0].over_time.is_finite().then_some(*name));
        for (index, (own, reached)) in analysis.enclosures.iter().zip(&reached).enumerate() {
            let case = format!("{class:?} {seed}: {name} has {own:?} for {}", OBSERVED[index]);
            for (range, runs) in [(own.over_time, reached.over_time), (own.at_horizon, reached.at_horizon)] {
                let holds = |value| range.widen(1e-7).contains(value);
                assert!(runs.is_none_or(|runs| holds(runs.min) && holds(runs.max)), "{case}, runs {runs:?}");
            }
            for (rival, other) in bounds.iter().map(|(name, analysis)| (name, analysis.enclosures[index])) {
                let overlap = own.over_time.intersect(other.over_time);
                assert!(
                    overlap.and(own.at_horizon.intersect(other.at_horizon)).is_some(),
                    "{case}, {rival} {other:?}"
                );
            }
        }
    }

    let runs = reached[1].over_time.expect("there are runs");
    for share in [-0.01 * rng.f64() - 1e-4, 0.1 * rng.f64()] {
        let limit = runs.max + share * (runs.max - runs.min);
        let problem = forbidding(&problem, &format!("{} >= {limit}", OBSERVED[1]));
        let (mut provers, mut refuters) = (Vec::new(), Vec::new());
        for (name, analysis) in analyses(&problem, &Goal::default()) {
            match analysis.finding {
                Finding::Proved => provers.push(name),
                Finding::Violated(run) => {
                    assert!(
                        replay(&problem, &run, None).is_ok(),
                        "{class:?} {seed}: the witness of {name} fails"
                    );
                    refuters.push(name);
                }
                Finding::Undecided(_) => {}
            }
        }
        let is_violated = share < 0.0 || !refuters.is_empty();
        assert!(
            provers.is_empty() || !is_violated,
            "{class:?} {seed}: {provers:?} prove, {refuters:?} refute"
        );
        claimants.extend(provers.into_iter().chain(refuters));
    }
    claimants
}

fn assert_agreement(class: Class, expected: &[&str]) {
    let claimants: BTreeSet<_> = (0..seed_count(4)).flat_map(|seed| compare(class, seed)).collect();
    assert!(expected.iter().all(|name| claimants.contains(name)), "only {claimants:?} claimed anything");
}

#[test]
fn engines_agree_on_linear_systems() {
    assert_agreement(Class::Linear, &["krylov", "support", "zonotope", "interpolant", "stiff", "taylor"]);
}

#[test]
fn engines_agree_on_affine_automata() {
    assert_agreement(Class::Hybrid, &["zonotope", "interpolant", "taylor"]);
}

#[test]
fn engines_agree_on_nonlinear_systems() {
    assert_agreement(Class::Nonlinear, &["stiff", "taylor"]);
}

#[test]
fn engines_agree_without_a_horizon() {
    assert_agreement(Class::Unbounded, &["zonotope", "interpolant"]);
}
