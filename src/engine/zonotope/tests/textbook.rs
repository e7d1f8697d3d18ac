//! Small models whose extremes are known in closed form, or from the simulator.

use super::*;
use crate::format::spaceex::testing::{bind, component, location, problem, transition};
use crate::model::Number;
use crate::simulate::search::{Effort, attained};
use crate::simulate::testing::{GRAVITY, automaton, sampled, system};

fn ball(guard: &str, horizon: f64) -> Problem {
    let (air, bounce) =
        (["air", "x >= 0", "x' == v & v' == -9.81 & t' == 1"], ["air", "air", guard, "v := -0.75*v"]);
    automaton("x v t", &[air], &[bounce], "10 <= x <= 10.2 & v == 0 & t == 0", horizon)
}

fn thermostat(noise: &str, switch_on: &str, switch_off: &str) -> Problem {
    let (off, on) = (format!("x >= 18 & {noise}"), format!("x <= 22 & {noise}"));
    let locations = [["off", &off, "x' == -0.1*x + u"], ["on", &on, "x' == 5 - 0.1*x + u"]];
    automaton(
        "x u",
        &locations,
        &[["off", "on", switch_on, ""], ["on", "off", switch_off, ""]],
        "19.5 <= x <= 20",
        25.0,
    )
}

/// A double integrator under the control −x − v, which is cut off at ±1.
fn saturated(noise: &str) -> Problem {
    let invariants =
        ["x + v >= 1", "-1 <= x + v <= 1", "x + v <= -1"].map(|band| format!("{band} & {noise}"));
    let locations = [
        ["low", &invariants[0], "x' == v & v' == -1 + w"],
        ["linear", &invariants[1], "x' == v & v' == -x - v + w"],
        ["high", &invariants[2], "x' == v & v' == 1 + w"],
    ];
    let transitions = [
        ["low", "linear", "x + v <= 1", ""],
        ["linear", "low", "x + v >= 1", ""],
        ["linear", "high", "x + v <= -1", ""],
        ["high", "linear", "x + v >= -1", ""],
    ];
    automaton("x v w", &locations, &transitions, "2 <= x <= 5 & 0 <= v <= 1", 20.0)
}

#[track_caller]
fn assert_simulated_maximum(problem: &Problem, expr: &str) {
    let found = attained(problem, &exprs(problem, &[expr]), Effort::millis(50)).unwrap();
    assert_maximum(problem, "true", expr, found[0].over_time.as_ref().unwrap().max);
}

#[test]
fn the_ball_stays_below_its_start_past_its_zeno_time() {
    for guard in ["x <= 0 & v < 0", "x == 0 & v <= 0", "x == 0"] {
        for problem in [ball(guard, 20.0), unbounded(ball(guard, 20.0))] {
            assert_safe(&problem, "x > 10.2 | x < 0");
            assert_maximum(&problem, "true", "v", 0.75 * (2.0 * GRAVITY * 10.2).sqrt());
        }
    }
}

#[test]
fn each_bounce_is_lower() {
    let problem = ball("x <= 0 & v < 0", 20.0);
    assert_maximum(&problem, "t >= 1.5", "x", 10.2 * 0.75f64.powi(2));
    assert_maximum(&unbounded(problem.clone()), "t >= 5.5", "x", 10.2 * 0.75f64.powi(6));
    assert_safe(&problem, "t >= 11 & x >= 0.01");
    assert_range(&problem, "x", 0.0, 10.2);
}

#[test]
fn the_thermostat_keeps_to_its_band() {
    let per_stay = |problem| Problem { horizon: Horizon::PerStay(Number::integer(10)), ..problem };
    for [noise, on, off] in [
        ["u == 0", "x <= 18", "x >= 22"],
        ["u == 0", "x < 19", "x > 21"],
        ["-0.3 <= u <= 0.3", "x <= 19", "x >= 21"],
    ] {
        let problem = thermostat(noise, on, off);
        for problem in [problem.clone(), unbounded(problem.clone()), per_stay(problem)] {
            assert_safe(&problem, "x > 22 | x < 18");
            assert_maximum(&problem, "loc() == off", "x", 22.0);
            assert_range(&problem, "x", 18.0, 22.0);
        }
    }
}

#[test]
fn the_saturated_controller_is_decided() {
    assert_maximum(&saturated("w == 0"), "true", "x", 5.5);
    assert_simulated_maximum(&saturated("w == 0"), "-x");
    for problem in [saturated("w == 0"), unbounded(saturated("w == 0")), saturated("-0.05 <= w <= 0.05")] {
        assert_simulated_maximum(&problem, "-v");
    }
}

#[test]
fn a_grazed_guard_is_taken_by_some_runs_only() {
    let locations = [["swing", "x <= 1", "x' == v & v' == -x"], ["stuck", "", "x' == 0 & v' == 0"]];
    let problem =
        automaton("x v", &locations, &[["swing", "stuck", "x >= 1", ""]], "x == 0 & 0.9 <= v <= 1.1", 20.0);
    assert_maximum(&problem, "loc() == stuck", "v", 0.21f64.sqrt());
    assert_maximum(&problem, "true", "-x", 1.0);
}

#[test]
fn a_jump_anywhere_in_a_window_is_followed() {
    let locations =
        [["turn", "c <= 2", "x' == y & y' == -x & c' == 1"], ["coast", "", "x' == y & y' == -y & c' == 1"]];
    let problem = automaton(
        "x y c",
        &locations,
        &[["turn", "coast", "c >= 0.2", ""]],
        "x == 0 & 0.9 <= y <= 1 & c == 0",
        30.0,
    );
    assert_maximum(&problem, "true", "x", 2f64.sqrt());
}

#[test]
fn a_clock_that_runs_on_for_ever_does_not_prevent_a_proof() {
    let locations = [["heat", "c <= 2", "x' == 1 & c' == 1"], ["cool", "", "x' == -x & c' == 1"]];
    let problem = unbounded(automaton(
        "x c",
        &locations,
        &[["heat", "cool", "c >= 1", "c := 0"]],
        "x == 0 & c == 0",
        1.0,
    ));
    assert_maximum(&problem, "c >= 3", "x", 2.0 * (-3f64).exp());
}

#[test]
fn a_sampled_loop_with_jitter_is_decided() {
    let hold = ["hold", "c <= 0.102", "x' == v & v' == a & a' == 0 & c' == 1"];
    let sample = ["hold", "hold", "c >= 0.098", "a := -4*x - v & c := 0"];
    let problem = automaton("x v a c", &[hold], &[sample], "0.9 <= x <= 1 & v == 0 & a == 0 & c == 0", 5.0);
    assert_simulated_maximum(&problem, "-x");
}

#[test]
fn resets_may_choose_from_a_set() {
    let kick = ["run", "run", "c == 1", "c := 0 & x + 0.5 <= x' <= x + 1"];
    let problem =
        automaton("x c", &[["run", "c <= 1", "x' == -x & c' == 1"]], &[kick], "x == 0 & c == 0", 30.0);
    assert_maximum(&problem, "true", "x", 1.0 / (1.0 - (-1f64).exp()));
    assert_maximum(&unbounded(problem), "true", "x", 1.0 / (1.0 - (-1f64).exp()));
}

#[test]
fn uncertain_constants_may_be_in_flows_and_resets() {
    let problem = system(
        "x v const:k const:m",
        "",
        "x' == v & v' == -k/m*x",
        "x == 1 & v == 0 & 3 <= k <= 4 & 1 <= m <= 1.2",
        6.0,
    );
    assert_maximum(&problem, "true", "v", 2.0);
    let (air, bounce) =
        (["air", "x >= 0", "x' == v & v' == -9.81"], ["air", "air", "x <= 0 & v < 0", "v := -c*v"]);
    let problem = automaton("x v const:c", &[air], &[bounce], "x == 1 & v == 0 & 0.5 <= c <= 0.8", 10.0);
    assert_maximum(&problem, "true", "v", 0.8 * (2.0 * GRAVITY).sqrt());
}

#[test]
fn a_stable_system_with_an_input_is_bounded_for_ever() {
    let problem =
        unbounded(system("x v u", "-1 <= u <= 1", "x' == v & v' == -x - v + u", "x == 0 & v == 0", 1.0));
    assert_maximum(&problem, "true", "x", 1.0 / (std::f64::consts::PI / 12f64.sqrt()).tanh());
}

#[test]
fn components_jump_together_through_an_urgent_location() {
    let tank = location("fill", "", "h' == 2 - h") + &location("drain", "", "h' == -h");
    let tank =
        tank + &transition("fill", "drain", "close", "", "") + &transition("drain", "fill", "open", "", "");
    let control = location("wait", "h <= 1", "c' == 0")
        + &location("decide", "", "false")
        + &location("delay", "c <= 0.5", "c' == 1");
    let control =
        control + &location("rest", "h >= 0.5", "c' == 0") + &transition("wait", "decide", "", "h >= 1", "");
    let control = control
        + &transition("decide", "delay", "", "", "c := 0")
        + &transition("delay", "rest", "close", "c >= 0.2", "");
    let control = control + &transition("rest", "wait", "open", "h <= 0.5", "");
    let binds = bind("tank", "tank", "h open close") + &bind("control", "control", "h c open close");
    let model = component("tank", "h label:open label:close", &tank)
        + &component("control", "h c label:open label:close", &control)
        + &component("plant", "h c label:open label:close", &binds);
    let problem = problem(
        &model,
        "system = plant\ninitially = h == 0 & c == 0 & loc(tank) == fill & loc(control) == wait",
    );
    assert_maximum(&problem, "true", "h", 2.0 - (-0.5f64).exp());
    assert_safe(&problem, "loc(tank) == drain & loc(control) == delay");
}

#[test]
fn in_discrete_time_a_jump_comes_at_the_first_sample_past_its_guard() {
    let heater = [["on", "x <= 22", "x' == 5 - 0.1*x"], ["off", "", "x' == -0.1*x"]];
    for guard in ["x >= 22", "x == 22"] {
        let problem =
            sampled(&automaton("x", &heater, &[["on", "off", guard, ""]], "10 <= x <= 20", 10.0), 0.5);
        assert_maximum(&problem, "true", "x - 22", 28.0 * (1.0 - (-0.05f64).exp()));
    }
    let early = sampled(&automaton("x", &heater, &[["on", "off", "x >= 20.1", ""]], "x == 20", 10.0), 0.1);
    assert_maximum(&early, "true", "x - 20", 30.0 * (1.0 - (-0.01f64).exp()));
    assert_simulated_maximum(&sampled(&ball("x <= 0 & v < 0", 6.0), 0.01), "v");
}
