//! Cases at the edges of what a model means.

use super::*;

const REST: &str = "x' == 0";

#[test]
fn a_jump_may_fire_whenever_its_guard_holds() {
    let locations = [["a", "x <= 3", "x' == x^2"], ["b", "", REST]];
    let problem = automaton("x", &locations, &[["a", "b", "x >= 2", "x := x^2"]], "x == 1", 2.0);
    assert_maximum(&problem, "loc() == b", "x", 9.0);
    assert_maximum(&problem, "loc() == b", "-x", -4.0);
}

#[test]
fn a_strict_guard_on_a_curved_boundary_never_holds() {
    let locations = [["a", "x^2 <= 0.1", "x' == cos(x)"], ["b", "", REST]];
    assert_safe(&automaton("x", &locations, &[["a", "b", "10*x*x > 1", ""]], "x == 0", 1.0), "loc() == b");
    assert_unsafe(&automaton("x", &locations, &[["a", "b", "10*x*x >= 1", ""]], "x == 0", 1.0), "loc() == b");
}

#[test]
fn the_target_invariant_limits_a_jump() {
    let locations = [["a", "", "x' == cos(x)"], ["b", "exp(x) <= 2", REST]];
    let problem = automaton("x", &locations, &[["a", "b", "", "x := 2*x"]], "x == 0", 3.0);
    assert_maximum(&problem, "loc() == b", "x", 2f64.ln());
}

#[test]
fn counters_are_compared_exactly() {
    let count = ["a", "a", "x >= 2 & n < 3", "x := 1 & n := n + 1"];
    let problem =
        automaton("x n", &[["a", "x <= 2", "x' == x^2 & n' == 0"]], &[count], "x == 1 & n == 0", 10.0);
    assert_safe(&problem, "n > 3 | time > 2.01");
    assert_unsafe(&problem, "n == 3 & time >= 1.99");
}

#[test]
fn a_limit_on_stays_starts_again_with_each_jump() {
    let per_stay = |transitions: &[[&str; 4]]| {
        let problem =
            automaton("x", &[["a", "", "x' == 1/x"], ["b", "", "x' == 1/x"]], transitions, "x == 1", 1.0);
        with_horizon(&problem, Horizon::PerStay(Number::integer(2)))
    };
    assert_maximum(&per_stay(&[["a", "b", "", ""]]), "true", "x", 3.0);
    assert_maximum(&per_stay(&[["a", "a", "x == 2", ""]]), "true", "x", 8f64.sqrt());
}

#[test]
fn jumps_are_taken_at_the_start_at_the_horizon_and_from_urgent_locations() {
    let locations = [["a", "", "x' == -x^2"], ["b", "", "false"], ["d", "", REST]];
    let through = |guard| {
        automaton(
            "x",
            &locations,
            &[["a", "b", guard, "x := x + 1"], ["b", "d", "", "x := x^2"]],
            "x == 1",
            1.0,
        )
    };
    assert_maximum(&through("x >= 1"), "loc() == d", "x", 4.0);
    let at_horizon = forbidding(&through("x <= 0.5"), "loc() == d");
    assert_ne!(analyse(&at_horizon, &Goal::default(), 0.3).finding, Finding::Proved);
    assert_safe(&through("x <= 0.49"), "loc() == d");
}

#[test]
fn new_values_may_be_any_in_a_curved_set() {
    let locations = [["a", "x <= 2", "x' == x^2 & y' == 0"], ["b", "", "x' == 0 & y' == 0"]];
    let jump = ["a", "b", "x >= 2", "x'^2 + y'^2 <= x"];
    let problem = automaton("x y", &locations, &[jump], "x == 1 & y == 0", 1.0);
    assert_safe(&problem, "loc() == b & x + y >= 2.04");
    let jump = ["a", "b", "x >= 2", "0 <= y' <= x^2"];
    assert_maximum(&automaton("x y", &locations, &[jump], "x == 1 & y == 0", 1.0), "true", "y", 4.0);
}

#[test]
fn an_input_shifts_the_time_of_a_crossing() {
    let locations =
        [["a", "x <= 2 & 1 <= u <= 1.1", "x' == u*x^2 & c' == 1"], ["b", "", "x' == 0 & c' == 0"]];
    let problem = automaton("x c u", &locations, &[["a", "b", "x >= 2", ""]], "x == 1 & c == 0", 1.0);
    assert_maximum(&problem, "loc() == b", "c", 0.5);
    assert_maximum(&problem, "loc() == b", "-c", -0.5 / 1.1);
}

#[test]
fn a_relay_that_slides_ends_its_runs() {
    let locations = [["a", "x <= 0", "x' == cos(x)"], ["b", "x >= 0", "x' == -cos(x)"]];
    let transitions = [["a", "b", "x >= 0", ""], ["b", "a", "x <= 0", ""]];
    assert_safe(&automaton("x", &locations, &transitions, "-1 <= x <= -0.5", 5.0), "time >= 1.26");
}

#[test]
fn a_variable_that_only_blocks_a_jump_survives_merging() {
    let flow = "x' == x^2 & z' == 0 & w' == 0 & n' == 0";
    let again = ["a", "a", "x >= 2 & n <= 11", "x := 1 & n := n + 1 & z := z + 1"];
    let leave = ["a", "b", "n >= 12", "1 <= w' <= z"];
    let problem = automaton(
        "x z w n",
        &[["a", "x <= 2", flow], ["b", "", flow]],
        &[again, leave],
        "x == 1 & z == 0 & w == 0 & n == 0",
        1.0,
    );
    let problem = forbidding(&with_horizon(&problem, Horizon::PerStay(Number::integer(1))), "loc() == b");
    assert_ne!(analyse(&problem, &Goal::default(), 1.0).finding, Finding::Proved);
}

#[test]
fn what_cannot_be_followed_is_named() {
    let reason = |guard, assignment| {
        let locations = [["a", "", "x' == -cos(x)"], ["b", "", REST]];
        let problem = automaton("x", &locations, &[["a", "b", guard, assignment]], "x == 1", 3.0);
        format!("{:?}", analyse(&problem, &Goal::default(), 20.0).finding)
    };
    assert!(reason("x <= 0", "x' >= 0").contains("without bounds"));
    assert!(reason("x <= -0.5", "x := log(x)").contains("log"));
}

#[test]
fn runs_may_start_on_the_edge_of_a_forbidden_region() {
    let thermostat = |cooling| {
        let locations = [["on", "x <= 2", "x' == 3 - 0.1*x^4"], ["off", "x >= 1", cooling]];
        automaton(
            "x",
            &locations,
            &[["on", "off", "x >= 1.8", ""], ["off", "on", "x <= 1", ""]],
            "x == 1.5",
            3.0,
        )
    };
    assert_safe(&thermostat("x' == -x^2"), "x > 2 | x < 1");
    assert_unsafe(&thermostat("x' == -x^2"), "loc() == off & x >= 2");
    assert_unsafe(&thermostat("x' == x^2 - 3.9"), "x > 2");
}

#[test]
fn the_time_reached_precedes_what_follows_an_open_window() {
    let locations = [["a", "", "x' == x^2 & y' == 0"], ["b", "", "x' == 0 & y' == 100*y^2"]];
    let problem = automaton("x y", &locations, &[["a", "b", "", ""]], "x == 1 & y == 1", 3.0);
    let Finding::Undecided(reason) = analyse(&problem, &Goal::default(), 0.5).finding else { panic!() };
    assert!(reason.rsplit("t = ").next().unwrap().parse::<f64>().unwrap() <= 0.01, "{reason}");
}
