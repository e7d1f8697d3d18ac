//! Models whose extremes are known in closed form.

use super::*;

const GRAVITY: f64 = 9.81;
const DRAG: f64 = 0.1;

/// Dropped from between 9 and 10 against quadratic drag. `n` counts the bounces, unless it is left at 0.
fn ball(count: &str, horizon: f64) -> Problem {
    let locations = [
        ["down", "x >= 0 & v <= 0", "x' == v & v' == -9.81 + 0.1*v^2 & n' == 0"],
        ["up", "x >= 0 & v >= 0", "x' == v & v' == -9.81 - 0.1*v^2 & n' == 0"],
    ];
    let bounce = format!("v := -0.8*v & n := {count}");
    let transitions = [["down", "up", "x <= 0", &bounce], ["up", "down", "v <= 0", ""]];
    automaton("x v n", &locations, &transitions, "9 <= x <= 10 & v == 0 & n == 0", horizon)
}

fn impact_speed(height: f64) -> f64 {
    (GRAVITY / DRAG * (1.0 - (-2.0 * DRAG * height).exp())).sqrt()
}

fn rebound(height: f64) -> f64 {
    (1.0 + DRAG * (0.8 * impact_speed(height)).powi(2) / GRAVITY).ln() / (2.0 * DRAG)
}

#[test]
fn a_ball_with_drag_is_decided_bounce_by_bounce() {
    let ball = ball("n + 1", 4.5);
    assert_maximum(&ball, "true", "-v", impact_speed(10.0));
    assert_maximum(&ball, "n >= 1", "x", rebound(10.0));
    assert_maximum(&ball, "n > 1", "x", rebound(rebound(10.0)));
}

#[test]
fn a_ball_with_drag_is_decided_past_its_zeno_time() {
    let ball = ball("1", 20.0);
    assert_maximum(&ball, "n > 0", "x", rebound(10.0));
    assert_maximum(&with_horizon(&ball, Horizon::Unbounded), "true", "v", 0.8 * impact_speed(10.0));
    assert_safe(&ball, "time >= 12 & x >= 0.5");
}

#[test]
fn a_pendulum_loses_energy_at_a_wall() {
    let swing = ["free", "sin(a) >= -0.2", "a' == w & w' == -sin(a) & hit' == 0"];
    let impact = ["free", "free", "sin(a) == -0.2 & w < 0", "w := -0.7*w & hit := 1"];
    let problem = automaton("a w hit", &[swing], &[impact], "0.9 <= a <= 1.1 & w == 0 & hit == 0", 12.0);
    let at_wall = 0.96f64.sqrt();
    assert_maximum(&problem, "hit >= 1", "a", (at_wall - 0.49 * (at_wall - 1.1f64.cos())).acos());
}

#[test]
fn a_radiating_thermostat_is_decided_for_all_time() {
    let locations =
        [["on", "x <= 2", "x' == 3 - 0.1*x^4 & c' == 1"], ["off", "x >= 1", "x' == -x^2 & c' == 1"]];
    let transitions = [["on", "off", "x >= 1.8", "c := 0"], ["off", "on", "x <= 1.1", "c := 0"]];
    let problem = automaton("x c", &locations, &transitions, "1.2 <= x <= 1.3 & c == 0", 6.0);
    for horizon in [Horizon::Unbounded, Horizon::PerStay(Number::integer(5))] {
        assert_maximum(&with_horizon(&problem, horizon), "loc() == off", "c", 0.5);
    }
}

/// From v₀, the spike comes after atan(30) − atan(v₀), and from −1 after π/4 + atan(30).
#[test]
fn a_neuron_spikes_long_before_its_slowest_run_is_near() {
    let rise = ["rise", "v <= 30", "v' == 1 + v^2 & n' == 0"];
    let spike = ["rise", "rise", "v >= 30", "v := -1 & n := n + 1"];
    let problem = automaton("v n", &[rise], &[spike], "-1 <= v <= 0 & n == 0", 12.0);
    let (first, period) = (30f64.atan(), 30f64.atan() + 1f64.atan());
    assert_maximum(&problem, "n >= 4", "-time", -first - 3.0 * period);
    assert_maximum(&problem, "n <= 3", "time", 4.0 * period);
    let found = analyse(&problem, &observing(&problem, &["v"], 0.01), 60.0).enclosures[0].at_horizon;
    let [lo, hi] = [period, first].map(|spiked| (12.0 - spiked - 4.0 * period - 1f64.atan()).tan());
    assert!(found.contains(lo) && found.contains(hi) && found.width() < 1.05 * (hi - lo), "{found:?}");
}

#[test]
fn orbits_that_touch_a_circle_do_not_chatter() {
    let (flow, radius) = ("x' == 3*x - 3*x*y & y' == x*y - y & n' == 0", "(x - 1)^2 + (y - 1)^2");
    let (outside, inside) = (format!("{radius} >= 0.161^2"), format!("{radius} <= 0.161^2"));
    let locations = [["out", &outside, flow], ["in", &inside, flow]];
    let transitions = [["out", "in", &inside, "n := n + 1"], ["in", "out", &outside, "n := n + 1"]];
    let problem = automaton("x y n", &locations, &transitions, "1.288 <= x <= 1.312 & y == 1 & n == 0", 3.64);
    let problem = forbidding(&problem, "loc() == in & time >= 3.64");
    let analysis = analyse(&problem, &observing(&problem, &["x", "y"], 0.01), 60.0);
    assert_eq!(analysis.finding, Finding::Proved);
    let ends = [[1.287998425, 1.311990568], [0.998777753, 0.999515384]];
    for (enclosure, [lo, hi]) in analysis.enclosures.iter().zip(ends) {
        let found = enclosure.at_horizon;
        assert!(found.contains(lo) && found.contains(hi) && found.width() < 1.1 * (hi - lo), "{found:?}");
    }
    assert_unsafe(&problem, "loc() == in & time <= 1");
}
