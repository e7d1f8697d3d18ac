//! Cases at the edges of what a model means.

use super::*;
use crate::model::Number;
use crate::simulate::testing::{automaton, ball, sampled, system};

fn refusal(problem: &Problem) -> String {
    crate::engine::zonotope::analyse(problem, &observing_over_time(problem, &["x"], 0.01), &budget(10.0))
        .unwrap_err()
        .0
}

#[track_caller]
fn assert_never_safe(problem: &Problem, forbidden: &str) {
    let analysis =
        crate::engine::zonotope::analyse(&forbidding(problem, forbidden), &Goal::default(), &budget(1.0));
    assert_ne!(analysis.unwrap().finding, Finding::Proved);
}

#[test]
fn what_is_outside_the_class_is_named() {
    assert!(refusal(&system("x", "", "x' == -x*x", "x == 1", 1.0)).contains("the flow of `x` is not affine"));
    assert!(
        refusal(&system("x u", "u >= 0", "x' == u", "x == 1", 1.0)).contains("`u` has no flow and no bounds")
    );
    assert!(
        refusal(&system("x", "", "x' == -x", "x >= 1", 1.0)).contains("`x` has no bounded initial range")
    );
    let havoc = automaton("x", &[["a", "", "x' == 1"]], &[["a", "a", "x >= 1", "x' >= 0"]], "x == 0", 2.0);
    assert!(refusal(&havoc).contains("gives `x` a value without bounds"));
}

#[test]
fn a_variable_that_nothing_depends_on_may_be_anything() {
    assert_range(&system("x y", "", "x' == 1 & y' == sin(y)", "x == 0", 2.0), "x", 0.0, 2.0);
}

#[test]
fn counters_and_flags_are_compared_exactly() {
    let count = ["a", "a", "c >= 1 & n < 3", "c := 0 & n := n + 1"];
    let problem =
        automaton("c n", &[["a", "c <= 1", "c' == 1 & n' == 0"]], &[count], "c == 0 & n == 0", 10.0);
    assert_safe(&problem, "n > 3 | time > 4.01");
    assert_unsafe(&problem, "n >= 3");
    assert_unsafe(&problem, "time >= 4");
}

#[test]
fn a_strict_guard_on_the_boundary_never_holds() {
    let locations = [["a", "x <= 0.1", "x' == 1 - x"], ["b", "", "x' == 0"]];
    assert_safe(&automaton("x", &locations, &[["a", "b", "x > 0.1", ""]], "x == 0", 1.0), "loc() == b");
    assert_unsafe(&automaton("x", &locations, &[["a", "b", "x >= 0.1", ""]], "x == 0", 1.0), "loc() == b");
}

#[test]
fn a_limit_on_stays_starts_again_with_each_jump() {
    let per_stay = |transitions: &[[&str; 4]]| {
        let problem =
            automaton("x", &[["a", "", "x' == 1"], ["b", "", "x' == 1"]], transitions, "x == 0", 1.0);
        Problem { horizon: Horizon::PerStay(Number::integer(2)), ..problem }
    };
    assert_maximum(&per_stay(&[["a", "b", "", ""]]), "true", "x", 4.0);
    assert_maximum(&per_stay(&[["a", "a", "1 <= x <= 5", ""]]), "true", "x", 7.0);
}

#[test]
fn the_horizon_itself_counts() {
    let problem = system("x", "", "x' == -x", "1 <= x <= 2", 0.3);
    assert_maximum(&problem, "time == 0.3", "x", 2.0 * (-0.3f64).exp());
    assert_safe(&problem, "time > 0.3");
    assert_safe(&sampled(&problem, 0.2), "x <= 0.8");
    assert_unsafe(&sampled(&problem, 0.1), "x <= 0.8");
}

#[test]
fn initial_sets_may_be_any_polytope() {
    let diamond = "x + y <= 3 & x - y <= 3 & y - x <= -1 & -x - y <= -1";
    assert_range(&system("x y", "", "x' == 0 & y' == 0", diamond, 1.0), "x + 2*y", 0.0, 4.0);
}

#[test]
fn rates_and_inputs_may_lie_in_a_band_about_a_state() {
    let end = 1.0 - (-3f64).exp();
    for problem in [
        system("x", "", "-x - 1 <= x' <= -x + 1", "x == 0", 3.0),
        system("x y", "x - 1 <= y <= x + 1", "x' == -y", "x == 0", 3.0),
    ] {
        let found = analyse(&problem, &observing_over_time(&problem, &["x"], 0.01)).enclosures[0].over_time;
        assert!(found.encloses(Interval::symmetric(end)) && found.mag() < 1.02 * end, "{found:?}");
    }
    assert_maximum(&system("x", "", "0.9 <= x' <= 1.1", "x == 0", 3.0), "true", "x", 3.3);
}

#[test]
fn a_flag_keeps_its_value_when_sets_are_merged() {
    let flag = automaton(
        "f x",
        &[["a", "", "f' == 0 & x' == -x"]],
        &[["a", "a", "x <= -1", "f := 0"]],
        "f == 1 & x == 1",
        1.0,
    );
    assert_never_safe(&unbounded(flag), "f > 0 & x <= 1e-20");
}

#[test]
fn a_new_value_is_not_taken_for_a_rate() {
    let locations = [["a", "", "x' == 1 & 0 <= y' <= 1"], ["b", "", "x' == 0 & y' == 0"]];
    let jump = ["a", "b", "x >= 1", "2 <= x' <= 3 & 5 <= y' <= 6"];
    assert_unsafe(&automaton("x y", &locations, &[jump], "x == 0 & y == 0", 5.0), "loc() == b & x >= 2.5");
}

#[test]
fn a_band_about_a_state_needs_dense_time() {
    let problem = system("x y u", "x <= u <= x + 1", "x' == u & y' == x", "x == 0 & y == 0", 1.0);
    assert!(refusal(&sampled(&problem, 1.0)).contains("needs dense time"));
}

#[test]
fn a_sample_outside_the_invariant_may_rest_there() {
    let locations = [["a", "x <= 1", "x' == 1 & y' == 0"], ["b", "x <= 1", "0 <= x' <= 1 & y' == 1"]];
    let problem = automaton("x y", &locations, &[["a", "b", "x >= 1", ""]], "x == 0 & y == 0", 6.0);
    assert_never_safe(&sampled(&problem, 0.3), "y >= 2");
}

#[test]
fn a_jump_that_no_input_allows_stops_no_sample() {
    let locations = [["a", "", "x' == 1 + 0.1*x"], ["b", "x <= u & -9 <= u <= 0", "x' == 0"]];
    let problem = automaton("x u", &locations, &[["a", "b", "x >= 1", ""]], "x == 0", 5.0);
    assert_never_safe(&sampled(&problem, 0.5), "loc() == a & x >= 5");
}

#[test]
fn a_jump_that_is_never_enabled_stops_no_sample() {
    let flow = "x' == 1 - 0.01*x & z' == -z & w' == 0";
    let cases =
        [("", "w' == z & w' >= 3"), ("u + v <= -1 & 0 <= u <= 1 & 0 <= v <= 1", ""), ("1 <= u <= 0", "")];
    for (invariant, assignment) in cases {
        let (locations, jump) = ([["a", "", flow], ["b", invariant, flow]], ["a", "b", "x >= 1", assignment]);
        let problem = automaton("x z w u v", &locations, &[jump], "x == 0 & 1 <= z <= 2 & w == 0", 5.0);
        assert_never_safe(&sampled(&problem, 0.5), "loc() == a & x >= 3");
    }
}

#[test]
fn a_kept_value_must_fit_the_invariant_through_outputs() {
    let entering = |invariant, assignment| {
        let locations = [["a", "y == x", "x' == 1 - 0.01*x & u' == -1"], ["b", invariant, "x' == 0"]];
        automaton("x u y", &locations, &[["a", "b", "x >= 1", assignment]], "x == 0 & u == 0", 5.0)
    };
    assert_safe(&entering("y == x & u == 2*y", ""), "loc() == b");
    assert_safe(&entering("y == x & 0 <= u <= 1", "5 <= u' <= 6"), "loc() == b & u >= 0");
    assert_unsafe(&entering("y == x & -9 <= u <= y", ""), "loc() == b");
    assert!(refusal(&entering("0 <= y <= 1 & -9 <= u <= y", "")).contains("tied to an input"));
}

#[test]
fn a_late_violation_is_never_called_safe() {
    assert_never_safe(&unbounded(system("x", "", "x' == 1e-7", "x == 0", 1.0)), "x >= 1000");
}

#[test]
fn a_spent_budget_gives_a_reason() {
    let analysis =
        crate::engine::zonotope::analyse(&forbidding(&ball(5.0), "x >= 3"), &Goal::default(), &budget(0.0));
    assert!(
        matches!(analysis.unwrap().finding, Finding::Undecided(reason) if reason.contains("time ran out"))
    );
}

#[test]
fn bounds_hold_for_a_model_that_is_unsafe() {
    let problem = forbidding(&ball(0.9), "x <= 0.5");
    let analysis = analyse(&problem, &observing_over_time(&problem, &["x"], 0.01));
    assert!(matches!(analysis.finding, Finding::Violated(_)));
    let found = analysis.enclosures[0].over_time;
    assert!(found.encloses(Interval::new(0.0, 2.0)) && found.width() < 2.05, "{found:?}");
}

#[test]
fn a_jump_with_an_undefined_assignment_does_not_stop_a_sampled_run() {
    let locations = [["rise", "true", "x' == 1 - 0.1*x & y' == 0"], ["rest", "true", "x' == 0 & y' == 0"]];
    let finding = |value: &str| {
        let jumps = [["rise", "rest", "x >= 1", value]];
        let problem = sampled(&automaton("x y", &locations, &jumps, "x == 0 & y == -1", 3.0), 0.25);
        let problem = forbidding(&problem, "x >= 2");
        crate::engine::zonotope::analyse(&problem, &Goal::default(), &budget(1.0)).unwrap().finding
    };
    assert_eq!(finding("y := y^2"), Finding::Proved);
    assert_ne!(finding("y := sqrt(y)"), Finding::Proved);
}
