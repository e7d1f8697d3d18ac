use super::{analyse, enclose, observing, statistic};
use crate::engine::{Finding, Goal};
use crate::numeric::Interval;
use crate::simulate::testing::system;

/// The standard library's value is off by a few units in the last place at most.
#[track_caller]
fn assert_holds(range: Interval, truth: f64, relative_width: f64) {
    let holds = range.widen(4e-16 * truth.abs()).contains(truth);
    assert!(holds && range.width() <= relative_width * truth.abs(), "{range:?} for {truth:e}");
}

#[test]
fn the_steps_do_not_follow_the_stiffness() {
    // Kaps's problem has x = y² and y = exp(−t) for every rate.
    for rate in ["1", "1e4", "1e9", "1e14"] {
        let flow = format!("x' == -({rate} + 2)*x + {rate}*y^2 & y' == x - y - y^2");
        let analysis = enclose(&system("x y", "", &flow, "x == 1 & y == 1", 5.0), &["x", "y"], 0.01);
        assert_holds(analysis.enclosures[0].at_horizon, (-10f64).exp(), 1e-11);
        assert_holds(analysis.enclosures[1].at_horizon, (-5f64).exp(), 1e-11);
        assert!(statistic(&analysis, "steps") < 70.0, "{:?}", analysis.statistics);
    }
}

#[test]
fn each_function_and_the_time_are_followed() {
    let solutions: [(&str, &str, &str, f64); 6] = [
        ("sin(t)", "cos(t)", "0", 1.25f64.sin()),
        ("tan(t)", "1/cos(t)^2", "0", 1.25f64.tan()),
        ("log(1 + t)", "1/(1 + t)", "0", 2.25f64.ln()),
        ("exp(-2*t)", "-2*x", "1", (-2.5f64).exp()),
        ("sqrt(1 + t)", "0.5/x", "1", 1.5),
        ("(1 + t)^1.25", "1.25*x^0.2", "1", 2.25 * 1.5f64.sqrt()),
    ];
    for (solution, slope, start, truth) in solutions {
        for rate in ["0", "1e7"] {
            let flow = format!("x' == {slope} - {rate}*(1 + x^2)*(x - {solution}) & t' == 1");
            let analysis =
                enclose(&system("x t", "", &flow, &format!("x == {start} & t == 0"), 1.25), &["x"], 0.01);
            assert_holds(analysis.enclosures[0].at_horizon, truth, 1e-11);
        }
    }
}

#[test]
fn fast_modes_may_be_equal_or_complex() {
    // Each fast part is driven by z = exp(−t), and x settles at a multiple of z.
    let cases = [
        ("x' == 1e6*(v - x) & v' == 1e6*(z - v)", (1e6f64 / (1e6 - 1.0)).powi(2)),
        ("x' == v & v' == 1e10*(z - x) - 2e5*v", 1e10 / (1e10 - 2e5 + 1.0)),
        ("x' == v & v' == 1e10*(z - x) - 8e4*v", 1e10 / (1e10 - 8e4 + 1.0)),
        ("x' == v & v' == 1e10*(z - x) - 8e3*v", 1e10 / (1e10 - 8e3 + 1.0)),
    ];
    for (fast, multiple) in cases {
        let problem = system("x v z", "", &format!("{fast} & z' == -z"), "x == 0 & v == 0 & z == 1", 3.0);
        let analysis = enclose(&problem, &["x"], 0.01);
        assert_holds(analysis.enclosures[0].at_horizon, multiple * (-3f64).exp(), 1e-10);
        assert!(statistic(&analysis, "steps") < 600.0, "{:?}", analysis.statistics);
    }
}

#[test]
fn a_first_integral_keeps_vanishing_states_accurate() {
    let problem = system("x y", "", "x' == -x*y & y' == -x*y", "x == 0.75 & y == 0.75", 1e20);
    assert_holds(enclose(&problem, &["x"], 0.01).enclosures[0].at_horizon, 1e-20, 1e-8);
}

#[test]
fn an_algebraic_variable_is_put_in() {
    let problem = system("x y", "2*y == x^2", "x' == -2e6*y", "x == 1", 1.0);
    assert_holds(
        enclose(&problem, &["y"], 0.01).enclosures[0].at_horizon,
        0.5 / (1e6f64 + 1.0).powi(2),
        1e-11,
    );
}

#[test]
fn a_peak_between_steps_is_bounded_to_the_accuracy() {
    // y = t·exp(−t) peaks at t = 1, and the other expression is too rough for the steps.
    let problem = system("x y t", "", "x' == -x & y' == x - y & t' == 1", "x == 1 & y == 0 & t == 0", 9.0);
    let excess = enclose(&problem, &["y"], 1e-8).enclosures[0].over_time.hi() / (-1f64).exp() - 1.0;
    assert!((0.0..1e-8).contains(&excess), "{excess:e}");
    let rough = enclose(&problem, &["sin(200*y)"], 0.01).enclosures[0].over_time;
    assert!(rough.encloses(Interval::UNIT_BALL) && rough.mag() < 1.02);
}

#[test]
fn a_box_and_a_parameter_are_split_to_the_accuracy() {
    let flow = "x' == -k*x^2 & y' == 1e7*(x - y) & k' == 0";
    let problem = system("x y k", "", flow, "0.8 <= x <= 1.2 & y == x & 0.9 <= k <= 1.1", 4.0);
    let analysis = enclose(&problem, &["x"], 0.01);
    let (found, truth) = (analysis.enclosures[0].at_horizon, Interval::new(0.8 / 4.52, 1.2 / 5.32));
    assert!(found.encloses(truth) && truth.widen(0.01 * truth.width()).encloses(found), "{found:?}");
    assert!(analysis.notes.is_empty());
}

#[test]
fn runs_that_ignite_at_different_times_are_rephased() {
    // The flame reaches 1/2 at t = 1/y(0) + log(1/y(0) − 1) − 2, within a time of about 1.
    let flame = |horizon| system("y", "", "y' == y^2 - y^3", "0.9e-5 <= y <= 1.1e-5", horizon);
    let analysis = enclose(&flame(2e5), &["y"], 0.01);
    assert_holds(analysis.enclosures[0].at_horizon, 1.0, 1e-6);
    assert!(statistic(&analysis, "pieces") < 100.0);
    let midway = enclose(&flame(1e5), &["y"], 0.05).enclosures[0].at_horizon;
    assert!(midway.contains(9e-5) && midway.contains(1.0) && midway.hi() < 1.06, "{midway:?}");

    let flow = "y' == y^2 - y^3 & z' == -1e-5*z*y^2";
    let problem = system("y z", "", flow, "0.9e-5 <= y <= 1.1e-5 & z == 1", 2e5);
    let found = enclose(&problem, &["z"], 0.01).enclosures[0].at_horizon;
    // Long after ignition, ∫y² dt = t − 1/y(0) + 1 + log y(0).
    let [late, early] =
        [0.9e-5f64, 1.1e-5].map(|start| (-1e-5 * (2e5 - 1.0 / start + 1.0 + start.ln())).exp());
    let truth = Interval::new(early, late);
    assert!(
        found.widen(1e-15).encloses(truth) && truth.widen(0.01 * truth.width()).encloses(found),
        "{found:?}"
    );
}

#[test]
fn a_varying_input_is_covered() {
    let problem = system("x y u", "-1 <= u <= 1", "x' == 1e6*(y - x) & y' == u - y", "x == 0 & y == 0", 2.0);
    let (found, truth) = (enclose(&problem, &["y"], 0.01).enclosures[0].at_horizon, 1.0 - (-2f64).exp());
    assert!(found.encloses(Interval::symmetric(truth)) && found.mag() < 2.0 * truth, "{found:?}");
}

#[test]
fn slices_cover_every_decade() {
    let problem = system("x", "", "x' == -x^2", "x == 1", 1e9);
    let slices = analyse(&problem, &Goal { slices: Some(200), ..observing(&problem, &["x"], 0.01) }).slices;
    assert!(slices.len() <= 700 && slices.iter().all(|slice| slice.time.width() <= 1.5e7));
    for time in (0..=90).map(|tenth| 10f64.powf(f64::from(tenth) / 10.0).min(1e9)) {
        let slice = slices.iter().find(|slice| slice.time.contains(time)).unwrap();
        assert_holds(slice.values[0], 1.0 / (1.0 + time), 0.5);
    }
}

#[test]
fn a_run_that_cannot_go_on_is_reported_with_its_time_and_cause() {
    let cases = [
        ("x' == x^2", "x == 1", "t = 1: a solution appears to blow up"),
        ("x' == -sqrt(x)", "x == 1", "t = 2: the argument of sqrt may leave its domain"),
        ("x' == log(x)", "x == -1", "t = 0: the argument of log may leave its domain"),
        ("x' == 1 + sqrt(x)", "x == 0", "t = 0: the argument of sqrt may leave its domain"),
        ("x' == 1e300*1e300*x", "x == 1", "t = 0:"),
        ("x' == x^2", "0.2 <= x <= 0.5", "a solution appears to blow up"),
    ];
    for (flow, start, expected) in cases {
        let problem = system("x", "", flow, start, 3.0);
        let analysis = analyse(&problem, &observing(&problem, &["x"], 0.01));
        assert!(
            matches!(&analysis.finding, Finding::Undecided(why) if why.contains(expected)),
            "{flow}: {:?}",
            analysis.finding
        );
        assert_eq!(analysis.enclosures[0].over_time, Interval::ENTIRE);
    }
}
