//! Kinds of sets, horizons and failures, on systems with known solutions.

use super::{analyse, assert_maximum, assert_safe, assert_unsafe, budget, observing, reason};
use crate::engine::{Finding, Goal};
use crate::model::{Horizon, Number, Problem};
use crate::numeric::Interval;
use crate::simulate::testing::{forbidding, system};

/// x = x₀/(1 + x₀·t)
fn decay(initially: &str, horizon: f64) -> Problem {
    system("x t", "", "x' == -x^2 & t' == 1", &format!("{initially} & t == 0"), horizon)
}

/// Circles about the origin, clockwise.
fn swirl(invariant: &str, initially: &str, horizon: f64) -> Problem {
    system("x y", invariant, "x' == y*(1 + x^2/4) & y' == -x*(1 + x^2/4)", initially, horizon)
}

fn unbounded(problem: Problem) -> Problem {
    Problem { horizon: Horizon::Unbounded, ..problem }
}

/// The time after the last `t = ` of a reason.
fn time_reached(reason: &str) -> f64 {
    reason.rsplit("t = ").next().unwrap().parse().unwrap()
}

#[test]
fn observations_meet_their_accuracy() {
    let problem = decay("1 <= x <= 3", 0.7);
    let analysis = analyse(&problem, &observing(&problem, &["x"], 0.001));
    let (found, last) = (analysis.enclosures[0], Interval::new(1.0 / 1.7, 3.0 / 3.1));
    for (found, truth) in [(found.at_horizon, last), (found.over_time, last.hull(3.0.into()))] {
        assert!(
            found.widen(1e-15).encloses(truth) && truth.widen(0.001 * truth.width()).encloses(found),
            "{found:?}"
        );
    }
    assert!(analysis.notes.is_empty());
}

#[test]
fn a_point_is_followed_to_rounding_errors() {
    let problem = decay("x == 0.1", 30.0);
    let last = analyse(&problem, &observing(&problem, &["x"], 0.01)).enclosures[0].at_horizon;
    assert!(last.contains(0.025) && last.width() < 1e-14, "{last:?}");
}

#[test]
fn slices_hold_every_run() {
    let problem = forbidding(&decay("1 <= x <= 2", 2.0), "x <= 0.4");
    let analysis = analyse(&problem, &Goal { slices: Some(50), ..observing(&problem, &["x"], 0.01) });
    assert!(matches!(analysis.finding, Finding::Violated(_)));
    for (start, time) in (0..=40).map(|k| (1.0 + f64::from(k % 3) / 2.0, f64::from(k) / 20.0)) {
        let at = start / (1.0 + start * time);
        assert!(
            analysis
                .slices
                .iter()
                .any(|slice| slice.time.contains(time) && slice.values[0].widen(1e-15).contains(at))
        );
    }
    assert!(analysis.slices.iter().all(|slice| slice.values[0].width() < 1.1 && slice.time.width() < 0.1));
}

#[test]
fn initial_sets_need_not_be_boxes() {
    assert_maximum(&swirl("", "(x - 1)^2 + (y - 1)^2 <= 0.04", 2.0), "x", 2f64.sqrt() + 0.2);
    assert_maximum(&swirl("", "x >= 0 & y >= 0 & x + y <= 1", 2.0), "x^2 + y^2", 1.0);
    assert_maximum(&swirl("", "0 <= x <= 1 & y == 1 - x", 2.0), "-x^2 - y^2", -0.5);
    assert_maximum(&swirl("", "x == 0 & 0.4 <= y <= 0.5 | x == 0 & 0.9 <= y <= 1", 2.0), "x", 1.0);
}

#[test]
fn forbidden_sets_may_be_curved_thin_or_timed() {
    let problem = swirl("", "x == 0 & 0.9 <= y <= 1", 2.0);
    assert_maximum(&problem, "sqrt(x^2 + y^2)", 1.0);
    assert_safe(&problem, "x >= 0.72 & y >= 0.72");
    assert_unsafe(&problem, "x >= 0.7 & y >= 0.7");
    assert_unsafe(&problem, "x == 0.5 & y >= 0.8");
    assert_unsafe(&problem, "x >= 2 | (x - 0.6)^2 + (y - 0.7)^2 <= 0.0001");
    assert_safe(&decay("1 <= x <= 2", 0.3), "t >= 0.3 & x >= 1.26");
    assert_unsafe(&decay("1 <= x <= 2", 0.3), "t >= 0.3 & x >= 1.24");
    assert_unsafe(&decay("1 <= x <= 2", 1.0), "t == 0.3 & x >= 1.24");
    assert_unsafe(&decay("1 <= x <= 2", 0.0), "x >= 2");
}

#[test]
fn runs_end_where_they_leave_the_invariant() {
    // Only the circles with a radius of at most 1 get past the right.
    let problem = swirl("x <= 1", "x == 0 & 0.9 <= y <= 1.2", 4.0);
    assert_maximum(&problem, "-y", 1.0);
    assert_safe(&problem, "x > 1");
    assert_unsafe(&problem, "x >= 1");
    assert_maximum(&swirl("x >= 0", "x == 0 & 0.9 <= y <= 1", 6.0), "-y", 1.0);
    let escape = system("x", "x <= 4", "x' == x^2", "0.8 <= x <= 1", 5.0);
    assert_maximum(&escape, "x^2", 16.0);
}

#[test]
fn a_stay_may_be_bounded_by_the_horizon_or_by_a_clock() {
    let per_stay = Problem { horizon: Horizon::PerStay(Number::integer(1)), ..decay("1 <= x <= 2", 9.0) };
    assert_maximum(&per_stay, "-x", -0.5);
    let clocked = system("x t", "t <= 1", "x' == -x^2 & t' == 1", "1 <= x <= 2 & t == 0", 9.0);
    assert_maximum(&unbounded(clocked), "-x", -0.5);
}

#[test]
fn inputs_vary_in_time() {
    // No constant input gets x anywhere in a whole period.
    let flow = "x' == u*sin(t) & t' == 1";
    assert_maximum(&system("x t u", "-1 <= u <= 1", flow, "x == 0 & t == 0", 6.0), "x", 3.0 + 6f64.cos());
    assert_maximum(&system("x u", "0.5 <= u <= 1.5", "x' == u - x^2", "x == 0", 3.0), "x", 1.2232);
}

#[test]
fn a_blow_up_is_reported_with_its_time() {
    for initially in ["x == 1", "0.9 <= x <= 1"] {
        let reason = reason(&system("x", "", "x' == x^2", initially, 2.0));
        assert!(reason.contains("blows up") && (0.8..=1.0).contains(&time_reached(&reason)), "{reason}");
    }
    assert_unsafe(&system("x", "", "x' == x^2", "0.9 <= x <= 1", 2.0), "x >= 100");
}

#[test]
fn leaving_a_domain_is_reported_with_its_time() {
    let cases = [
        ("y' == log(x)", "log"),
        ("y' == sqrt(x)", "sqrt"),
        ("y' == 1/x", "divisor"),
        ("y' == x^1.5", "power"),
    ];
    for (rate, cause) in cases {
        let problem = system("x y", "", &format!("x' == -1 & {rate}"), "1 <= x <= 1.1 & y == 0", 2.0);
        let reason = reason(&problem);
        assert!(reason.contains(cause) && (0.8..=1.0).contains(&time_reached(&reason)), "{reason}");
    }
}

#[test]
fn a_property_without_margin_is_not_called_safe() {
    let reason = reason(&forbidding(&swirl("", "x == 0 & 0.9 <= y <= 1", 2.0), "x >= 1"));
    assert!(reason.contains("touches"), "{reason}");
}

#[test]
fn unbounded_time_is_decided_by_a_trap_or_a_witness() {
    let damped = system("a w", "", "a' == w & w' == -sin(a) - w", "0.9 <= a <= 1 & w == 0", 1.0);
    assert_safe(&unbounded(damped), "a <= -0.2");
    let cycle = system(
        "x y",
        "",
        "x' == x - y - x*(x^2 + y^2) & y' == x + y - y*(x^2 + y^2)",
        "0.9 <= x <= 1 & y == 0",
        1.0,
    );
    assert_safe(&unbounded(cycle), "y >= 1.5");
    let pushed = system("x u", "-1 <= u <= 1", "x' == u - x - x^3", "0 <= x <= 0.1", 1.0);
    assert_safe(&unbounded(pushed), "x >= 0.9");
    let drift = unbounded(system("x", "", "x' == 1/(1 + x^2)", "0 <= x <= 0.1", 1.0));
    assert_unsafe(&drift, "x >= 5");
    let forced = system("x t", "", "x' == sin(t) - x^3 & t' == 1", "x == 1 & t == 0", 1.0);
    assert!(reason(&forbidding(&unbounded(forced), "x >= 3")).contains("--horizon"));
    assert_safe(&unbounded(system("x", "x <= 2", "x' == 1 + x^2", "0 <= x <= 0.1", 1.0)), "x^2 >= 5");
}

#[test]
fn the_cores_do_not_change_the_result() {
    let problem = decay("1 <= x <= 9", 1.0);
    let goal = observing(&problem, &["x"], 0.001);
    let [one, two] =
        [1, 2].map(|cores| crate::engine::taylor::analyse(&problem, &goal, &budget(cores)).unwrap());
    assert!(one.statistics.iter().any(|&(name, count)| name == "pieces" && count > 1.0));
    assert_eq!((one.enclosures, one.statistics), (two.enclosures, two.statistics));
}
