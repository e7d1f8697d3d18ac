//! Small models whose extremes over all time are known in closed form.

use std::f64::consts::PI;

use super::*;
use crate::model::Number;
use crate::simulate::testing::GRAVITY;

#[test]
fn each_bounce_of_the_ball_is_lower() {
    for guard in ["x <= 0 & v < 0", "x == 0"] {
        let (air, bounce) =
            (["air", "x >= 0", "x' == v & v' == -9.81 & t' == 1"], ["air", "air", guard, "v := -0.75*v"]);
        let ball = model("x v t", &[air], &[bounce], "10 <= x <= 10.25 & v == 0 & t == 0");
        assert_safe(&ball, "x > 10.25 | x < 0");
        assert_maximum(&ball, "true", "v", 0.75 * (2.0 * GRAVITY * 10.25).sqrt());
        assert_maximum(&ball, "t >= 1.5", "x", 10.25 * 0.75f64.powi(2));
        assert_range(&ball, "x", 0.0, 10.25);
    }
}

#[test]
fn the_thermostat_keeps_to_its_band() {
    let off = ["off", "x >= 18 & -0.3 <= u <= 0.3", "x' == -0.1*x + u"];
    let on = ["on", "x <= 22 & -0.3 <= u <= 0.3", "x' == 5 - 0.1*x + u"];
    let switches = [["off", "on", "x <= 19", ""], ["on", "off", "x >= 21", ""]];
    let thermostat = model("x u", &[off, on], &switches, "19.5 <= x <= 20");
    assert_safe(&thermostat, "x > 22 | x < 18");
    assert_unsafe(&thermostat, "loc() == off & x >= 21.9");
    assert_range(&thermostat, "x", 18.0, 22.0);
}

#[test]
fn a_stable_system_with_an_input_is_bounded_for_ever() {
    let problem = flow("x v u", "-1 <= u <= 1", "x' == v & v' == -x - v + u", "x == 0 & v == 0");
    let reach = 1.0 / (PI / 12f64.sqrt()).tanh();
    assert_maximum(&problem, "true", "x", reach);
    assert_range(&problem, "x", -reach, reach);
    assert_maximum(&flow("x", "", "-x - 1 <= x' <= -x + 2", "x == 0"), "true", "x", 2.0);
}

#[test]
fn a_spiral_never_returns_to_its_centre() {
    // The radius is 1 at first, and 1.37 half a turn later.
    let spiral = flow("x y", "", "x' == 0.1*x - y & y' == x + 0.1*y", "1 <= x <= 1.2 & y == 0");
    assert_safe(&spiral, "-1.3 <= x <= 0.9 & -0.1 <= y <= 0.1");
    assert_unsafe(&spiral, "-1.4 <= x <= 0.9 & -0.1 <= y <= 0.1");
    // After three turns, beyond the first pause.
    assert_unsafe(&spiral, "7 <= x <= 7.1 & -0.1 <= y <= 0.1");
}

#[test]
fn what_a_flow_conserves_bounds_it_for_ever() {
    let swinging = flow("x v", "", "x' == v & v' == 2 - 4*x", "0.9 <= x <= 1 & v == 0");
    assert_maximum(&swinging, "true", "v", 1.0);
    assert_range(&swinging, "x", 0.0, 1.0);
    assert_maximum(
        &flow("x v", "", "x' == v & v' == -0.3*v", "x == 0 & 0 <= v <= 1"),
        "true",
        "x",
        1.0 / 0.3,
    );
    let tanks = flow("a b", "", "a' == 0.1*b - 0.3*a & b' == 0.3*a - 0.1*b", "3 <= a <= 4 & b == 0");
    assert_maximum(&tanks, "true", "b", 3.0);
}

#[test]
fn sets_may_be_unbounded() {
    let growing = flow("x y", "", "x' == x & y' == -x", "x >= 1 & y <= -2");
    assert_safe(&growing, "x <= 0.9 | y >= -1.9");
    assert_unsafe(&growing, "x >= 50 & y >= -60");
    assert_unsafe(&flow("x y", "", "x' == y - x & y' == -y", "x == 0 & y >= 0"), "x >= 2");
    assert_safe(&flow("x", "", "x' == -x", "x >= 1"), "x <= -0.1");
    let runaway = flow("x", "", "x' == x", "1 <= x <= 2");
    assert_safe(&runaway, "x <= 0.9");
    let bound =
        analyse(&runaway, &observing_over_time(&runaway, &["x"], 0.01), 100_000).enclosures[0].over_time;
    assert!(bound.lo().is_finite() && bound.encloses(Interval::new(1.0, f64::INFINITY)), "{bound:?}");
    let clocked = flow("x c d", "", "x' == -x & c' == 1 & d' == 1", "x == 1 & c - d == 3");
    assert_safe(&clocked, "c - d >= 3.5");
}

#[test]
fn a_very_late_violation_is_never_safe() {
    let slow = flow("x y", "", "x' == 1e-9*x - y & y' == x + 1e-9*y", "x == 1 & y == 0");
    let drifting = flow("x t", "", "x' == -x + 1e-12*t & t' == 1", "0 <= x <= 1 & t == 0");
    let tick = ["run", "run", "c >= 1", "c := 0 & x := x + 1e-9"];
    let counting = model("x c", &[["run", "c <= 1", "x' == 0 & c' == 1"]], &[tick], "x == 0 & c == 0");
    let leaking = model(
        "x c y",
        &[["run", "c <= 1", "x' == 0 & c' == 1 & y' == -y"]],
        &[tick],
        "x == 0 & c == 0 & y == 1",
    );
    for problem in [slow, drifting, counting] {
        assert_ne!(finding(&problem, "x >= 2", 30_000), Finding::Proved);
    }
    assert_ne!(finding(&leaking, "x - y >= 2", 30_000), Finding::Proved);
    assert_unsafe(&flow("x", "", "x' == 0.00001*x", "x == 1"), "x >= 1000");
}

#[test]
fn a_saturated_controller_may_switch_back_and_forth() {
    let locations = [
        ["low", "x + v >= 1", "x' == v & v' == -1"],
        ["linear", "-1 <= x + v <= 1", "x' == v & v' == -x - v"],
        ["high", "x + v <= -1", "x' == v & v' == 1"],
    ];
    let transitions = [
        ["low", "linear", "x + v <= 1", ""],
        ["linear", "low", "x + v >= 1", ""],
        ["linear", "high", "x + v <= -1", ""],
        ["high", "linear", "x + v >= -1", ""],
    ];
    let problem = model("x v", &locations, &transitions, "2 <= x <= 5 & 0 <= v <= 1");
    assert_maximum(&problem, "true", "x", 5.5);
    assert_maximum(&problem, "loc() == low", "-v", 10f64.sqrt() - 1.0);
}

#[test]
fn a_jump_anywhere_in_a_window_needs_directions() {
    let locations = [
        ["turn", "c <= 2", "x' == y & y' == -x & c' == 1"],
        ["coast", "c <= 8", "x' == y & y' == -y & c' == 1"],
    ];
    let problem =
        model("x y c", &locations, &[["turn", "coast", "c >= 0.2", ""]], "x == 0 & 0.9 <= y <= 1 & c == 0");
    assert_maximum(&problem, "true", "x", 2f64.sqrt());
    let statistics = analyse(&forbidding(&problem, "x >= 1.43"), &Goal::default(), 2_000_000).statistics;
    let named = |name| statistics.iter().find(|(own, _)| *own == name).unwrap().1;
    for name in [
        "counterexamples",
        "directions",
        "mean_interval_width",
        "abstraction_s",
        "refinement_s",
        "verification_s",
    ] {
        assert!(named(name) > 0.0, "{name}");
    }
}

#[test]
fn resets_may_choose_from_a_set() {
    let kick = ["run", "run", "c == 1", "c := 0 & x + 0.5 <= x' <= x + 1"];
    let problem = model("x c", &[["run", "c <= 1", "x' == -x & c' == 1"]], &[kick], "x == 0 & c == 0");
    assert_maximum(&problem, "true", "x", 1.0 / (1.0 - (-1f64).exp()));
}

#[test]
fn horizons_limit_runs_and_stays() {
    let again = ["run", "run", "n <= 0", "n := n + 1"];
    let problem = model("x n", &[["run", "", "x' == x & n' == 0"]], &[again], "x == 1 & n == 0");
    let limited =
        |horizon: fn(Number) -> Horizon| Problem { horizon: horizon(Number::integer(1)), ..problem.clone() };
    assert_maximum(&limited(Horizon::Global), "true", "x", 1f64.exp());
    assert_maximum(&limited(Horizon::PerStay), "true", "x", 2f64.exp());
}
