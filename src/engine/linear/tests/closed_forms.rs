use super::{ENGINES, try_analyse, verdict};
use crate::engine::support;
use crate::format::spaceex::testing::continuous;
use crate::model::{Number, Problem};

struct Model {
    params: &'static str,
    invariant: &'static str,
    flow: &'static str,
    initially: &'static str,
    horizon: &'static str,
}

const CIRCLE: Model = Model {
    params: "x y",
    invariant: "",
    flow: "x' == -y & y' == x",
    initially: "0.9 <= x <= 1 & y == 0",
    horizon: "7",
};
const CART: Model = Model {
    params: "x v u",
    invariant: "-1 <= u <= 1",
    flow: "x' == v & v' == u",
    initially: "x == 0 & v == 0",
    horizon: "2",
};

impl Model {
    fn problem(&self, forbidden: &str) -> Problem {
        let horizon =
            if self.horizon.is_empty() { String::new() } else { format!("time-horizon = {}", self.horizon) };
        let config = format!("initially = {}\nforbidden = \"{forbidden}\"\n{horizon}", self.initially);
        continuous(self.params, self.invariant, self.flow, &config)
    }

    fn decides(&self, safe: &str, violated: &str) {
        for (name, engine) in ENGINES {
            assert_eq!(verdict(engine, &self.problem(safe)), "safe", "{name}: {safe}");
            assert_eq!(verdict(engine, &self.problem(violated)), "unsafe", "{name}: {violated}");
        }
    }

    fn reason(&self, forbidden: &str) -> String {
        verdict(support::analyse, &self.problem(forbidden))
    }
}

#[test]
fn polyhedra_that_no_single_face_separates() {
    // The ring passes the corner of the first box, and lies around the second.
    CIRCLE.decides("x >= 0.708 & y >= 0.708", "x >= 0.706 & y >= 0.706");
    CIRCLE.decides("-0.63 <= x <= 0.63 & -0.63 <= y <= 0.63", "-0.64 <= x <= 0.64 & -0.64 <= y <= 0.64");
    CIRCLE.decides("x > 2 | y < -1.001", "x > 2 | (0.57 <= x <= 0.571 & -0.761 <= y <= -0.76)");
    // With v(2) ≤ 0, the cart gets as far as x = 1.
    CART.decides("x >= 1.004 & v <= 0", "x >= 0.996 & v <= 0");
    CART.decides("x >= 0.5 & v <= -0.8", "0.3 <= x <= 0.31 & -0.2 <= v <= -0.19");
}

#[test]
fn forbidden_sets_may_mention_time() {
    CIRCLE.decides("1 <= t <= 5 & x >= 0.541", "1 <= t <= 5 & x >= 0.54");
    CIRCLE.decides("y - 0.5*t >= 0.343", "y - 0.5*t >= 0.342");
    let clocked = Model {
        params: "x c",
        invariant: "c <= 0.3",
        flow: "x' == 1 & c' == 1",
        initially: "0 <= x <= 1 & c == 0",
        horizon: "",
    };
    clocked.decides("c > 0.3", "c >= 0.3");
    clocked.decides("c > 0.1 & x < 0.099", "c > 0.1 & x < 0.2");
    clocked.decides("c == 0.1 & x >= 1.101", "c == 0.1 & x >= 1.099");
}

#[test]
fn initial_polytopes_and_segments() {
    // The largest radius is at (1, 0) in the diamond, and at (3, 4) on the segment.
    Model { initially: "x + y <= 1 & x - y <= 1 & -x + y <= 0.5 & -x - y <= 0.5", ..CIRCLE }
        .decides("y >= 1.001", "y >= 0.999");
    Model { initially: "4*x == 3*y & 0.1 <= x <= 3", ..CIRCLE }.decides("x <= -5.001", "x <= -4.999");
    Model { initially: "x + y <= 0.1 & x + y >= 0.1 & x >= 0 & y >= 0", ..CIRCLE }
        .decides("x <= -0.1001", "x <= -0.0999");
    Model { initially: "x == 1 & y == 0 | x == 2 & y == 0", ..CIRCLE }.decides("y >= 2.001", "y >= 1.999");
}

#[test]
fn coupled_inputs_outputs_and_feedthrough() {
    let diamond = Model {
        params: "x a b",
        invariant: "a + b <= 1 & a - b <= 1 & b - a <= 1 & -a - b <= 1",
        flow: "x' == a + 2*b",
        initially: "x == 0",
        horizon: "1",
    };
    diamond.decides("x >= 2.001", "x >= 1.999");
    let sensed = Model { params: "x v u y", invariant: "-1 <= u <= 1 & y == x - 3*u", ..CART };
    sensed.decides("y >= 5.001", "y >= 4.999");
}

#[test]
fn a_zero_coefficient_does_not_count_an_equality_twice() {
    let still = Model {
        params: "x y const:g",
        flow: "x' == 0*y & y' == 1",
        initially: "x == 1 + 0*g & y == g & -1 <= g <= 1",
        ..CIRCLE
    };
    still.decides("x >= 1.5", "x <= 1.5");
}

#[test]
fn an_empty_member_of_the_initial_union_is_passed_over() {
    Model { invariant: "x <= 1.5", initially: "x == 1 & y == 0 | x == 2 & y == 0", ..CIRCLE }
        .decides("y >= 1.01", "y >= 0.99");
}

#[test]
fn initial_values_of_inputs_are_respected() {
    let chained = Model {
        params: "x a b",
        invariant: "b - 1 <= a & a <= b & 0 <= b <= 1",
        flow: "x' == -x",
        initially: "x == a & 0 <= x <= 5",
        horizon: "1",
    };
    chained.decides("x >= 1.01", "x >= 0.99");
    let at_rest = Model { initially: "x == 0 & v == 0 & u == 0", ..CART };
    assert_eq!(at_rest.reason("x >= 1.99"), "unsafe");
    assert!(at_rest.reason("u >= 0.5 & t <= 0").contains("`initially`"));
    let held = |model: &Model| {
        verdict(support::analyse, &Problem { step: Number::parse("1"), ..model.problem("x >= 1.99") })
    };
    assert!(held(&at_rest).contains("`initially`"));
    assert_eq!(held(&Model { initially: "x == 0 & v == 0 & -1 <= u <= 1", ..CART }), "unsafe");
}

#[test]
fn discrete_time_sees_only_the_samples() {
    let sampled = |forbidden| Problem { step: Number::parse("1"), ..CIRCLE.problem(forbidden) };
    for (_, engine) in ENGINES {
        assert_eq!(verdict(engine, &sampled("y >= 0.91")), "safe");
        assert_eq!(verdict(engine, &sampled("y >= 0.909")), "unsafe");
        assert_eq!(verdict(engine, &sampled("x >= 0.6 & y >= 0.7")), "safe");
    }
}

#[test]
fn hard_numbers() {
    let lag = Model {
        params: "x y u",
        invariant: "0 <= u <= 1",
        flow: "x' == 1e8*(u - x) & y' == x - y",
        initially: "x == 0 & y == 0",
        horizon: "20",
    };
    assert_eq!([lag.reason("y >= 1.001"), lag.reason("y >= 0.999")], ["safe", "unsafe"]);
    let chain = Model {
        params: "a b c d e f",
        invariant: "",
        flow: "a' == b & b' == c & c' == d & d' == e & e' == f & f' == 720",
        initially: "a == 0 & b == 0 & c == 0 & d == 0 & e == 0 & f == 0",
        horizon: "1000",
    };
    assert_eq!([chain.reason("a >= 1.001e18"), chain.reason("a >= 0.999e18")], ["safe", "unsafe"]);
    let exploding =
        Model { params: "x", invariant: "", flow: "x' == x", initially: "x == 1", horizon: "5000" };
    assert_eq!(exploding.reason("x >= 10"), "unsafe");
    assert!(exploding.reason("x <= 0").contains("range of floating-point"));
    Model { horizon: "0", ..CIRCLE }.decides("x >= 1.001", "x >= 0.999");
}

#[test]
fn a_tangency_is_neither_safe_nor_unsafe() {
    assert!(CIRCLE.reason("y >= 1").contains("rounding error"));
    assert!(CART.reason("x >= 1 & v <= 0").contains("rounding error"));
}

#[test]
fn a_run_that_leaves_the_invariant_is_no_witness() {
    let fenced = Model { invariant: "y <= 0.5", ..CIRCLE };
    assert!(fenced.reason("x <= -0.5").contains("invariant"));
    assert_eq!(fenced.reason("y >= 0.6"), "safe");
    Model { invariant: "y <= 1.5", ..CIRCLE }.decides("x <= -1.01", "x <= -0.99");
}

#[test]
fn other_classes_are_refused_with_the_cause() {
    let causes = [
        (Model { flow: "x' == x*y & y' == 1", ..CIRCLE }, "`x` is not affine"),
        (Model { initially: "x == 1", ..CIRCLE }, "`y` is unbounded"),
        (Model { initially: "x + y >= 1 & x >= 0 & y >= 0", ..CIRCLE }, "unbounded"),
        (Model { initially: "x >= 0.2 & x <= 0.1 & y == 0", ..CIRCLE }, "no initial state"),
        (Model { invariant: "u <= 1", ..CART }, "`u` is unbounded"),
        (Model { horizon: "", ..CART }, "--horizon"),
    ];
    for (model, cause) in causes {
        let refusal = try_analyse(support::analyse, &model.problem("x >= 5"), &[]).unwrap_err();
        assert!(refusal.0.contains(cause), "{refusal}");
    }
}
