use std::f64::consts::{E, PI};

use fastrand::Rng;

use super::*;
use crate::model::{Horizon, Number, family};
use crate::simulate::replay;
use crate::simulate::testing::{GRAVITY, assert_close, automaton, ball, exprs, forbidding, sampled, system};

fn found(problem: &Problem, expr: &str) -> Attained {
    attained(problem, &exprs(problem, &[expr]), Effort::millis(60)).unwrap()[0]
}

fn most(problem: &Problem, expr: &str) -> f64 {
    found(problem, expr).over_time.unwrap().max
}

/// Whether a violation is found, which replay must then confirm.
#[track_caller]
fn violates(problem: &Problem, forbidden: &str) -> bool {
    let problem = forbidding(problem, forbidden);
    violation(&problem, None, Effort::millis(20))
        .is_some_and(|witness| replay(&problem, &witness, None).map(|_| true).unwrap())
}

#[test]
fn resonant_inputs_reach_the_closed_form() {
    let mut rng = Rng::with_seed(5);
    for _ in 0..10 {
        let (speed, half_periods, radius) = (0.5 + 9.0 * rng.f64(), rng.i32(1..12), rng.f64());
        let flow = format!("x' == {speed}*y & y' == -{speed}*x + u");
        let end = f64::from(half_periods) * PI / speed;
        let problem =
            system("x y u", "-1 <= u <= 1", &flow, &format!("-{radius} <= x <= {radius} & y == 0"), end);
        // Each half period adds the integral of |sin|.
        let exact = radius + 2.0 * f64::from(half_periods) / speed;
        let Attained { over_time: Some(ever), at_horizon: Some(last) } = found(&problem, "x") else {
            panic!()
        };
        for value in [ever.max, -ever.min, last.max, -last.min] {
            assert_close(value, exact, 1e-8);
        }
        assert!(last.max - last.error <= exact && last.error < 1e-7 * exact);
        assert!(violates(&problem, &format!("x >= {}", 0.9999 * exact)));
        assert!(!violates(&problem, &format!("x >= {}", 1.0001 * exact)));
    }
}

#[test]
fn a_late_peak_beats_the_one_that_the_centre_shows() {
    let flow = "a' == b - a & b' == -b & x' == 0.1*x + 3*y & y' == -3*x + 0.1*y";
    let problem = system("a b x y", "", flow, "a == 0 & b == 1 & -0.3 <= x <= 0.3 & y == 0", 10.0);
    let samples = (0..=100_000).map(|k| f64::from(k) * 1e-4);
    let exact =
        samples.map(|t| t * (-t).exp() + 0.3 * (0.1 * t).exp() * (3.0 * t).cos().abs()).fold(0.0, f64::max);
    assert_close(most(&problem, "a + x"), exact, 1e-7);
}

#[test]
fn initial_sets_of_every_shape_are_searched_and_never_left() {
    let still = |initially: &str| {
        system("x y const:k", "", "x' == 0*k & y' == 0", &format!("k == 1 & {initially}"), 1.0)
    };
    assert_close(most(&still("x >= 0 & y >= 0 & x + 2*y <= 4 & 3*x + y <= 6"), "x + y"), 2.8, 1e-9);
    assert_close(most(&still("-1 <= x <= 1 & y == 3 - 2*x"), "x + y"), 4.0, 1e-12);
    assert_close(most(&still("0 <= x <= 1 & x + y <= 1 & x + y >= 1"), "x + 3*y"), 3.0, 1e-12);
    assert_close(most(&still("(x - 5)^2 + y^2 <= 4"), "3*x + 4*y"), 25.0, 1e-6);
    assert_close(most(&still("0 <= x <= 3 & y == sin(x)"), "y"), 1.0, 1e-5);
    assert!(violates(&still("0 < x < 1 & y == 0"), "x >= 0.999"));
    assert!(!violates(&still("0 < x < 1 & y == 0"), "x >= 1"));
    assert!(violates(&still("x >= 2"), "x + y >= 50"));
    let empty = still("x >= 1 & y >= 1 & x + y <= 1");
    assert!(attained(&empty, &exprs(&empty, &["x"]), Effort::millis(5)).is_err());
}

#[test]
fn uncertain_constants_and_nonlinear_flows_are_climbed() {
    let problem = system("x u const:k", "0 <= u <= 1", "x' == -k*x^2*u", "1 <= x <= 2 & 1 <= k <= 3", 2.0);
    let last = found(&problem, "x").at_horizon.unwrap();
    assert_close(last.min, 1.0 / 7.0, 1e-9);
    assert_close(last.max, 2.0, 1e-9);
    let hump = system("x const:k", "", "x' == k*(3 - k)", "x == 0 & 0 <= k <= 2", 1.0);
    assert_close(most(&hump, "x"), 2.25, 1e-6);
}

#[test]
fn chaos_shows_in_the_error() {
    let flow = "x' == 10*(y - x) & y' == x*(28 - z) - y & z' == x*y - 8/3*z";
    let error = |end| {
        let problem = system("x y z", "", flow, "x == 1 & y == 1 & z == 1", end);
        attained(&problem, &exprs(&problem, &["x"]), Effort::millis(200)).unwrap()[0]
            .at_horizon
            .unwrap()
            .error
    };
    assert!(error(2.0) < 1e-6 && error(80.0) > 1e-2);
}

#[test]
fn a_zeno_ball_ends_before_its_zeno_time() {
    let (problem, zeno) = (ball(10.0), 3.0 * (4.0 / GRAVITY).sqrt());
    let height = found(&problem, "x");
    assert_eq!(height.at_horizon, None);
    assert!(height.over_time.is_some_and(|range| range.max == 2.0 && range.min.abs() < 1e-12));
    assert_close(most(&problem, "v"), GRAVITY.sqrt(), 1e-12);
    let last = most(&problem, "time");
    assert!(0.999 * zeno < last && last <= zeno, "{last}");
    assert!(violates(&problem, "n == 2 & x >= 0.1249") && !violates(&problem, "n == 2 & x >= 0.1251"));
}

#[test]
fn guards_that_are_only_approached_are_not_taken() {
    let trap = |flow: &str, invariant: &str, guard: &str| {
        let locations = [["go", invariant, flow], ["trap", "", "x' == 0 & v' == 0"]];
        let problem = automaton("x v", &locations, &[["go", "trap", guard, ""]], "x == 0 & v == 1", 200.0);
        violates(&problem, "loc() == trap")
    };
    assert!(
        trap("x' == 1 - x & v' == 0", "", "x >= 0.99999") && !trap("x' == 1 - x & v' == 0", "", "x >= 1")
    );
    assert!(trap("x' == v & v' == -x", "", "x >= 0.999999") && !trap("x' == v & v' == -x", "", "x > 1"));
    assert!(trap("x' == v & v' == 0", "x <= 1", "x >= 1") && !trap("x' == v & v' == 0", "x <= 1", "x > 1"));
    assert!(trap("x' == v & v' == 0", "", "x > 1") && trap("x' == v & v' == 0", "", "x == 7 & v == 1"));
}

#[test]
fn chattering_lets_no_time_pass() {
    let locations = [["up", "x <= 0", "x' == 1"], ["down", "x >= 0", "x' == -1"]];
    let jumps = [["up", "down", "x >= 0", ""], ["down", "up", "x <= 0", ""]];
    assert_close(most(&automaton("x", &locations, &jumps, "x == -1", 5.0), "time"), 1.0, 1e-9);
}

#[test]
fn jump_times_choices_and_rates_are_optimised() {
    // Charging until s and then spending gives (1 − exp(−s))·(2 − s), largest where exp(s) = 3 − s.
    let locations = [["charge", "", "x' == 1 - x & y' == 0"], ["spend", "", "x' == 0 & y' == x"]];
    let problem = automaton("x y", &locations, &[["charge", "spend", "", ""]], "x == 0 & y == 0", 2.0);
    let best = 0.792_059_968_430_677;
    assert_close(most(&problem, "y"), (1.0 - f64::exp(-best)) * (2.0 - best), 1e-6);

    let tick = ["on", "on", "c >= 1", "c := 0 & x - 1 <= x' <= x + 2"];
    let problem =
        automaton("x c", &[["on", "c <= 1", "c' == 1 & -1 <= x' <= 0.5"]], &[tick], "x == 0 & c == 0", 20.0);
    let last = found(&problem, "x").at_horizon.unwrap();
    assert_close(last.max, 50.0, 1e-9);
    assert_close(last.min, -40.0, 1e-9);
}

#[test]
fn a_guard_that_needs_the_right_input_is_aimed_at() {
    let locations = [["go", "-1 <= u <= 1", "x' == y & y' == u - x"], ["alarm", "", "x' == 0 & y' == 0"]];
    let problem =
        automaton("x y u", &locations, &[["go", "alarm", "x >= 19.9", ""]], "x == 0 & y == 0", 10.0 * PI);
    assert!(violates(&problem, "loc() == alarm"));
}

#[test]
fn inputs_stay_within_bounds_that_move() {
    let problem = system("x u", "0 <= u <= x", "x' == -u", "x == 1", 1.0);
    let least = found(&problem, "x").over_time.unwrap().min;
    assert!((1.0 / E..0.5).contains(&least), "{least}");
    assert_close(most(&system("x u", "-1 <= u <= 2", "x' == -u", "x == 0", 1.0), "x + u"), 3.0, 1e-9);
}

#[test]
fn open_horizons_are_followed_far() {
    let slow = system("x", "", "x' == 0.01", "x == 0", 1.0);
    assert!(violates(&Problem { horizon: Horizon::Unbounded, ..slow.clone() }, "x >= 5"));
    assert!(!violates(&Problem { horizon: Horizon::PerStay(Number::integer(3)), ..slow }, "x >= 0.031"));
}

#[test]
fn discrete_time_attains_only_samples() {
    let swing = sampled(&system("x v", "", "x' == v & v' == -x", "x == 0 & v == 1", 3.0), 0.5);
    assert_close(most(&swing, "x"), 1.5f64.sin(), 1e-12);
    assert!(violates(&swing, "x >= 0.997") && !violates(&swing, "x >= 0.998"));
    assert_close(most(&sampled(&system("x", "x <= 1", "x' == 1", "x == 0", 3.0), 0.3), "x"), 0.9, 1e-12);
    let ramp = |guard| {
        let locations = [["up", "x <= 1", "x' == 1"], ["off", "", "x' == 0"]];
        sampled(&automaton("x", &locations, &[["up", "off", guard, ""]], "x == 0", 3.0), 0.3)
    };
    assert_close(most(&ramp("x >= 1"), "x"), 1.2, 1e-12);
    assert_close(most(&ramp("x >= 2"), "x"), 0.9, 1e-12);
    // The ball is first seen below the floor at 0.7, if it is dropped from above 1.7658.
    assert_close(most(&sampled(&ball(1.0), 0.1), "-v"), 0.7 * GRAVITY, 1e-12);
}

#[test]
fn a_hint_finds_what_is_too_narrow_for_chance() {
    let plant = system("x y", "", "x' == 0 & y' == 0", "0 <= x <= 1 & y == 0", 1.0);
    let problem = forbidding(&plant, "exp(-1e12*(x - 0.123)^2) >= 0.5");
    let hint = Witness { state: vec![(0, 0.123)], ..Witness::default() };
    assert_eq!(violation(&problem, None, Effort::millis(2)), None);
    assert!(violation(&problem, Some(&hint), Effort::millis(2)).is_some());
}

#[test]
fn sparse_systems_agree_with_their_equations_and_give_up_when_huge() {
    let heat = |mesh: &str| {
        let parameters = [("mesh", mesh), ("heated_min", "0.9"), ("heated_max", "1.1")];
        let parameters = parameters.map(|(key, value)| (key.to_owned(), Number::parse(value).unwrap()));
        let family::Generated { system, initial } = family::generate("heat3d", &parameters.into()).unwrap();
        Problem {
            system,
            initial,
            forbidden: None,
            horizon: Horizon::Global(Number::integer(40)),
            step: None,
        }
    };
    assert_close(most(&heat("5"), "T63"), 0.103698854, 1e-8);
    assert_close(most(&heat("5").with_network(), "T63"), 0.103698854, 1e-8);
    assert!(violates(&heat("5"), "T63 >= 0.1036"));
    assert_eq!(attained(&heat("40"), &[Expr::var(0)], Effort::millis(1)), Ok(vec![Attained::default()]));
}

/// Two modes of a planar affine system with an input, and guards and resets across a random line.
fn random_automaton(rng: &mut Rng) -> Problem {
    let mut number = || format!("{:.2}", 4.0 * rng.f64() - 2.0);
    let mut flow = || format!("x' == {}*y - x + {} & y' == {}*x - 0.3*y + u", number(), number(), number());
    let (first, second, line) = (flow(), flow(), format!("x + {}*y", number()));
    let invariants = [format!("{line} <= 0.5 & -1 <= u <= 1"), format!("{line} >= -0.5 & 0 <= u <= 2")];
    let (across, back, kick) =
        (format!("{line} >= 0.3"), format!("{line} == -0.5"), format!("y := y + {}/9", number()));
    let locations = [["a", &invariants[0], &first], ["b", &invariants[1], &second]];
    let jumps = [["a", "b", &across, &kick], ["b", "a", &back, ""]];
    automaton("x y u", &locations, &jumps, "-0.1 <= x <= 0.1 & 0 <= y <= 0.1", 6.0)
}

#[test]
fn random_runs_are_real_and_within_what_the_search_attains() {
    let mut rng = Rng::with_seed(6);
    let mut jumps = 0;
    for seed in 0..12 {
        let dense = forbidding(&random_automaton(&mut rng), "time >= 0");
        let problem = if seed % 3 == 0 { sampled(&dense, 0.05) } else { dense };
        let runs = random_runs(&problem, &exprs(&problem, &["y"]), seed, 8).unwrap();
        let top = most(&problem, "y");
        assert_eq!(runs.len(), 8);
        for run in runs {
            replay(&problem, &run.witness, None).unwrap();
            assert_eq!(run.reaches_horizon, run.witness.end() >= 6.0 - 1e-9);
            assert!(run.samples.iter().all(|sample| sample.values[0] <= top + 0.01 * top.abs()), "{seed}");
            assert!(run.samples.is_sorted_by(|a, b| a.time <= b.time + 1e-12));
            jumps += run.samples.windows(2).filter(|pair| pair[0].locations != pair[1].locations).count();
        }
    }
    assert!(jumps > 50, "{jumps}");
}

#[test]
fn the_rounding_of_constants_shows_in_the_error() {
    // The exact y stays 0. In floats the three constants do not cancel, at any step size.
    let flow = "x' == -x & y' == 0.1*x*x + 0.2*x*x - 0.3*x*x";
    let problem = system("x y", "", flow, "x == 1 & y == 0", 10.0);
    let found = attained(&problem, &exprs(&problem, &["y"]), Effort::millis(100)).unwrap();
    let Extremes { max, error, .. } = found[0].at_horizon.unwrap();
    assert!((1e-19..error).contains(&max.abs()) && error < 1e-12, "{max:e} ± {error:e}");
}
