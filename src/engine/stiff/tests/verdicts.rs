use std::time::Instant;

use super::{analyse, budget};
use crate::engine::stiff::analyse_if_suited;
use crate::engine::{Budget, Finding, Goal};
use crate::model::Problem;
use crate::simulate::replay;
use crate::simulate::search::{Effort, attained};
use crate::simulate::testing::{exprs, forbidding, system};

fn finding(problem: &Problem, forbidden: &str) -> Finding {
    analyse(&forbidding(problem, forbidden), &Goal::default()).finding
}

#[track_caller]
fn assert_safe(problem: &Problem, forbidden: &str) {
    assert_eq!(finding(problem, forbidden), Finding::Proved, "{forbidden}");
}

#[track_caller]
fn assert_unsafe(problem: &Problem, forbidden: &str) {
    match finding(problem, forbidden) {
        Finding::Violated(witness) => drop(replay(&forbidding(problem, forbidden), &witness, None).unwrap()),
        other => panic!("{forbidden}: {other:?}"),
    }
}

fn enzyme(invariant: &str) -> Problem {
    let flow = "s' == -1e6*e*s + 1e5*c & e' == -1e6*e*s + (1e5 + k)*c & c' == 1e6*e*s - (1e5 + k)*c & p' == k*c & k' == 0";
    system(
        "s e c p k",
        invariant,
        flow,
        "0.95 <= s <= 1.05 & 0.09 <= e <= 0.11 & c == 0 & p == 0 & 0.9 <= k <= 1.1",
        8.0,
    )
}

#[test]
fn enzyme_kinetics_are_decided_two_percent_from_their_extremes() {
    let problem = enzyme("s >= 0 & c >= 0");
    let ranges = attained(&enzyme(""), &exprs(&problem, &["c", "p"]), Effort::millis(60)).unwrap();
    for (name, range) in ["c", "p"].into_iter().zip(ranges) {
        let most = range.over_time.unwrap().max;
        assert_safe(&problem, &format!("{name} >= {}", 1.02 * most));
        assert_unsafe(&problem, &format!("{name} >= {}", 0.98 * most));
    }
    assert_safe(&problem, "c < 0 | p < 0");
}

fn decay(invariant: &str, start: &str) -> Problem {
    system(
        "x y t",
        invariant,
        "x' == -x & y' == 1e6*(x - y) & t' == 1",
        &format!("{start} & y == 0 & t == 0"),
        2.0,
    )
}

#[test]
fn regions_may_be_thin_or_at_the_ends_of_time() {
    let problem = decay("", "1 <= x <= 2");
    for forbidden in ["x == 0.5 & y >= 0.4", "0.2 <= y <= 0.2000001 & t >= 1", "t >= 2 & x >= 0.27", "x >= 2"]
    {
        assert_unsafe(&problem, forbidden);
    }
    for forbidden in ["x == 0.5 & y >= 0.51", "t >= 2 & x >= 0.271", "x <= 0.135", "x > 2", "y >= 2"] {
        assert_safe(&problem, forbidden);
    }
}

#[test]
fn runs_end_where_they_leave_the_invariant() {
    assert_safe(&decay("x >= 0.5", "x == 1"), "t >= 0.7");
    assert_unsafe(&decay("0.5 <= x <= 1", "x == 1"), "t >= 0.69");
    // The run is back within this one later, but has ended by then.
    assert_safe(&decay("y <= 0.9", "x == 1"), "t >= 1");
}

#[test]
fn a_witness_starts_within_a_curved_set() {
    let problem = system("x y", "", "x' == 1e5*(y - x) & y' == 1e5*(x - y)", "x^2 + y^2 <= 1", 1.0);
    assert_unsafe(&problem, "x + y >= 1.38");
    assert_safe(&problem, "x + y >= 1.45");
}

#[test]
fn a_violation_before_a_blow_up_is_found() {
    assert_unsafe(&system("x", "", "x' == x^2", "0.9 <= x <= 1", 3.0), "x >= 100");
}

#[test]
fn a_threshold_within_rounding_is_not_decided() {
    let problem = system("x", "", "x' == -x", "x == 1", 1.0);
    assert!(matches!(finding(&problem, "x <= exp(-1)"), Finding::Undecided(_)));
}

#[test]
fn only_points_and_stiff_sets_are_taken() {
    let is_taken = |mu: &str, start: &str| {
        let problem = system(
            "x y",
            "",
            &format!("x' == y & y' == {mu}*(1 - x^2)*y - x"),
            &format!("{start} & y == 0"),
            7.0,
        );
        analyse_if_suited(&problem, &Goal::default(), &budget()).is_ok()
    };
    assert!(
        is_taken("1", "x == 2.1") && is_taken("1000", "2 <= x <= 2.01") && !is_taken("1", "2 <= x <= 2.01")
    );
}

#[test]
fn a_spent_budget_claims_nothing() {
    let spent = Budget { deadline: Instant::now(), cores: 1 };
    let finding = crate::engine::stiff::analyse(&enzyme(""), &Goal::default(), &spent).unwrap().finding;
    assert!(matches!(finding, Finding::Undecided(why) if why.contains("time limit")));
}
