//! Well-known models, decided 2% on either side of the extremes that the simulator finds.

use super::{analyse, assert_maximum, observing};
use crate::model::Problem;
use crate::simulate::search::{self, Effort};
use crate::simulate::testing::{exprs, system};

#[track_caller]
fn assert_extremes(problem: &Problem, texts: &[&str]) {
    let attained = search::attained(problem, &exprs(problem, texts), Effort::millis(30)).unwrap();
    for (text, attained) in texts.iter().zip(attained) {
        assert_maximum(problem, text, attained.over_time.unwrap().max);
    }
}

#[test]
fn brusselator() {
    let flow = "x' == 1 + x^2*y - 2.5*x & y' == 1.5*x - x^2*y";
    assert_extremes(&system("x y", "", flow, "0.8 <= x <= 1 & 0 <= y <= 0.2", 15.0), &["y", "-x"]);
}

#[test]
fn oscillating_brusselator() {
    let flow = "x' == 1 + x^2*y - (b + 1)*x & y' == b*x - x^2*y";
    let initially = "0.99 <= x <= 1.01 & 0.99 <= y <= 1.01 & 2.98 <= b <= 3";
    assert_extremes(&system("x y const:b", "", flow, initially, 10.0), &["x"]);
}

const LORENZ: &str = "x' == 10*(y - x) & y' == x*(28 - z) - y & z' == x*y - 8/3*z";

#[test]
fn lorenz() {
    let initially = "14.9 <= x <= 15.1 & 14.9 <= y <= 15.1 & 35.9 <= z <= 36.1";
    assert_extremes(&system("x y z", "", LORENZ, initially, 2.0), &["z", "-x"]);
}

#[test]
fn lorenz_from_a_point_stays_narrow() {
    let problem = system("x y z", "", LORENZ, "x == 15 & y == 15 & z == 36", 15.0);
    let last = analyse(&problem, &observing(&problem, &["x"], 0.01)).enclosures[0].at_horizon;
    assert!(last.width() < 1e-4, "{last:?}");
}

#[test]
fn pendulum() {
    let flow = "a' == w & w' == -9.81*sin(a) - 0.1*w";
    assert_extremes(&system("a w", "", flow, "2.4 <= a <= 2.6 & -0.1 <= w <= 0.1", 10.0), &["w", "-a"]);
}

#[test]
fn pendulum_under_a_bounded_torque() {
    let flow = "a' == w & w' == -sin(a) - 0.5*w + u";
    let problem = system("a w u", "-0.1 <= u <= 0.1", flow, "0.9 <= a <= 1 & w == 0", 4.0);
    assert_extremes(&problem, &["-a"]);
}

#[test]
fn enzyme_kinetics() {
    let flow = "s' == -k*e*s + c & e' == -k*e*s + 1.5*c & c' == k*e*s - 1.5*c & p' == 0.5*c";
    let initially = "0.9 <= s <= 1.1 & 0.45 <= e <= 0.55 & c == 0 & p == 0 & 9 <= k <= 11";
    assert_extremes(&system("s e c p const:k", "", flow, initially, 10.0), &["c", "p"]);
}

#[test]
fn michaelis_menten() {
    let flow = "s' == -v*s/(0.3 + s) & p' == v*s/(0.3 + s) - 0.4*p";
    assert_extremes(
        &system("s p const:v", "", flow, "1.5 <= s <= 2.5 & p == 0 & 0.8 <= v <= 1.2", 10.0),
        &["p"],
    );
}

#[test]
fn a_rotation_is_not_wrapped() {
    let flow = "x' == y*(x^2 + y^2) & y' == -x*(x^2 + y^2)";
    let problem = system("x y", "", flow, "x == 1 & y == 0", 300.0);
    let last = analyse(&problem, &observing(&problem, &["x"], 0.01)).enclosures[0].at_horizon;
    assert!(last.widen(1e-15).contains(300f64.cos()) && last.width() < 1e-7, "{last:?}");
}
