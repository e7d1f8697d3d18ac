use serde_json::{Value, json};

use super::numbers::literal;
use super::*;
use crate::format::expression::{Printer, parse_expr};
use crate::format::spaceex::testing::{
    bind, component, continuous, location, problem, random_expr, transition,
};
use crate::model::{Expr, Horizon, Number, Symbol};

/// The model file with single spaces for all white space, or the refusal.
fn exported(problem: &Problem, format: Format) -> String {
    match write(problem, format, "m", &IndexMap::new()) {
        Ok(export) => export.files[0].1.split_whitespace().collect::<Vec<_>>().join(" "),
        Err(refusal) => refusal.to_string(),
    }
}

fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "`{part}` is not in: {text}");
    }
}

/// A plant and a switch that share a label. The names are keywords somewhere.
fn switched(input: &str, config: &str) -> Problem {
    let plant = location("init", &format!("out == 2*in & {input}"), "in' == u - in/4 & end' == 0")
        + &location("stop", "", "false")
        + &transition("init", "stop", "go", "out > 3", "in := end & end := in");
    let switch =
        location("on", "time <= 2", "time' == 1") + &transition("on", "on", "go", "time == 2", "time := 0");
    let model = component("plant", "in end out u label:go", &plant)
        + &component("switch", "time label:go", &switch)
        + &component(
            "top",
            "in end out u time label:go",
            &(bind("plant", "p", "in end out u go") + &bind("switch", "s", "time go")),
        );
    let mut problem = problem(
        &model,
        &format!("initially = 0 <= in <= 1 & end == 5 & time == 0 & loc(p) == init\n{config}"),
    );
    problem.horizon = Horizon::Global(Number::integer(10));
    problem
}

#[test]
fn flowstar_gets_one_automaton_without_keywords_or_division() {
    let text = exported(&switched("1 <= u <= 2", "forbidden = out >= 9 & loc(p) == init"), Format::Flowstar);
    assert_has(
        &text,
        &[
            "hybrid reachability { state var in_1, end_1, time_1, urgency setting { fixed steps 0.01 time 10 ",
            "init_1 { poly ode 1 { in_1' = -0.25*in_1 + [1, 2] end_1' = 0 time_1' = 1 urgency' = 0 } inv { time_1 <= 2 } }",
            "time_1' = 0 urgency' = 1 } inv { time_1 <= 2 urgency <= 0 }",
            "init_1 -> stop guard { 2*in_1 >= 3 time_1 = 2 } reset { in_1' := end_1 end_1' := in_1 time_1' := 0 }",
            "init { init_1 { in_1 in [0, 1] end_1 in [5, 5] time_1 in [0, 0] urgency in [0, 0] } }",
            "unsafe { init_1 { 2*in_1 >= 9 } }",
            "strict comparisons",
        ],
    );
}

#[test]
fn flowstar_reaches_unions_and_segments_through_extra_modes() {
    let config = "initially = -1 <= a <= 1 & x == 2*a + 1\nforbidden = x >= 5 | x <= -5\ntime-horizon = 1";
    assert_has(
        &exported(&continuous("x const:a", "", "x' == sin(x)", config), Format::Flowstar),
        &[
            "nonpoly ode { x' = sin(x) a' = 0",
            "run -> violation guard { x >= 5 }",
            "run -> violation guard { x <= -5 }",
            "origin -> run guard { } reset { x' := 2*a + 1 }",
            "init { origin { x in [0, 0] a in [-1, 1]",
            "unsafe { violation { 0*x <= 1 } }",
        ],
    );
}

#[test]
fn flowstar_flows_are_the_same_functions() {
    let base = continuous("x y z", "", "x' == 0 & y' == 0 & z' == 0", "");
    let mut rng = fastrand::Rng::with_seed(5);
    let mut compared = 0;
    for _ in 0..400 {
        let expr = random_expr(&mut rng, 3);
        let flow = format!("x' == {} & y' == 0 & z' == 0", Printer(&base.system).expr(&expr));
        let text = exported(
            &continuous(
                "x y z",
                "",
                &flow,
                "initially = x == 1 & 0 <= y <= 1 & 0 <= z <= 1\ntime-horizon = 1",
            ),
            Format::Flowstar,
        );
        let Some((_, rest)) = text.split_once("{ x' = ") else {
            assert!(text.contains("exponent") || text.contains("undefined"), "{text}");
            continue;
        };
        let written = rest.split_once(" y' = ").unwrap().0;
        assert!(text.contains("nonpoly") || !written.contains(['/', 's']), "{text}");
        let point = [(); 3].map(|()| 0.5 + rng.f64());
        let at = |expr: &Expr| {
            expr.evaluate(&|symbol| if let Symbol::Var(id) = symbol { Some(point[id]) } else { None })
        };
        if let Some(expected) = at(&expr).filter(|value| value.abs() < 1e6) {
            let found = at(&parse_expr(written, &base.system).unwrap()).unwrap();
            assert!((found - expected).abs() <= 1e-8 * (1.0 + expected.abs()), "{flow} became {written}");
            compared += 1;
        }
    }
    assert!(compared > 250, "{compared}");
}

#[test]
fn dreach_restates_every_state_and_watches_guessed_ranges() {
    assert_has(
        &exported(&switched("u == 1", "forbidden = in >= 9"), Format::Dreach),
        &[
            "[-1000000, 1000000] in;",
            "[0, 2] time_1; [0, 10] t; [0, 1] urgency; [0, 10] time;",
            "invt: (t <= 10); (time_1 <= 2); flow: d/dt[in] = 1 - in/4; d/dt[end] = 0; d/dt[time_1] = 1; d/dt[t] = 1;",
            "(and (2*in > 3) (time_1 = 2)) ==> @2 (and (in' = end) (end' = in) (time_1' = 0) (t' = t) (urgency' = urgency));",
            "init: @1 (and (0 <= in) (in <= 1) (end = 5) (time_1 = 0) (t = 0) (urgency = 0));",
            "goal: @1 (or (in >= 9) (in <= -1000000) (in >= 1000000)",
            "@2 (in >= 9);",
            "range of `in`, `end`, and runs that leave the declared ones are not seen",
        ],
    );
}

#[test]
fn stateflow_assigns_at_once_and_turns_an_equality_into_a_threshold() {
    assert_has(
        &exported(&switched("1 <= u <= 2", "forbidden = in >= 9"), Format::Stateflow),
        &[
            "'in_1_dot = u - in_1/4;'",
            "'{in_1 = 0.5; end_1 = 5; time = 0;}'",
            "'[2*in_1 > 3 && time >= 2]'",
            "{in_1_next = end_1; end_1_next = in_1; time_next = 0; in_1 = in_1_next; end_1 = end_1_next; time = time_next;}",
            "data.Name = 'u'; data.Scope = 'Input';",
            "'Value', '1.5'",
        ],
    );
}

#[test]
fn json_has_rows_text_and_what_a_witness_needs() {
    let body = location("a", "y == x + 1 & 0 <= u <= 1 & 3 <= w <= 5", "x' == u/4 - 3*x + k & 1 <= c' <= 2")
        + &transition("a", "a", "", "x*c < 1", "c := 0 & 0 <= x' <= 2");
    let config = "initially = 0 <= x <= 1 & c == 0 & k == 7\nforbidden = y >= t";
    let problem = problem(&component("m", "x c y u w const:k", &body), config);
    let document: Value = serde_json::from_str(&exported(&problem, Format::Json)).unwrap();
    let expected = [
        ("/states", json!(["x", "c", "t"])),
        ("/inputs", json!(["u", "c_rate"])),
        ("/rates", json!({"c_rate": "c"})),
        ("/others", json!({"state": {"k": 7.0}, "inputs": {"w": 4.0}})),
        ("/clock", json!(2)),
        ("/modes/0/locations", json!({"m": "a"})),
        ("/modes/0/flow/0/affine", json!({"states": [[0, -3.0]], "inputs": [[0, 0.25]], "constant": 7.0})),
        ("/modes/0/flow/1/text", json!("u[1]")),
        ("/modes/0/inputs/box", json!([[0.0, 1.0], [1.0, 2.0]])),
        ("/modes/0/outputs/y/text", json!("x[0] + 1")),
        ("/jumps/0/edges", json!([{"automaton": "m", "from": "a", "to": "a"}])),
        ("/jumps/0/guard", json!([{"text": "x[0]*x[1] - 1", "affine": null, "relation": "<"}])),
        ("/jumps/0/choices", json!([{"state": 0, "range": [0.0, 2.0]}])),
        ("/initial/0/box", json!([[0.0, 1.0], [0.0, 0.0], [0.0, 0.0]])),
        (
            "/forbidden/0/constraints/0/affine",
            json!({"states": [[0, -1.0], [2, 1.0]], "inputs": [], "constant": -1.0}),
        ),
    ];
    for (pointer, value) in expected {
        assert_eq!(document.pointer(pointer), Some(&value), "{pointer}");
    }
}

#[test]
fn what_a_format_lacks_is_refused_with_the_reason() {
    let with = |invariant, flow, forbidden| {
        continuous(
            "x u",
            invariant,
            flow,
            &format!("initially = x == 0\nforbidden = {forbidden}\ntime-horizon = 1"),
        )
    };
    let mut discrete = with("", "x' == 1", "x > 1");
    discrete.step = Some(Number::integer(1));
    let cases = [
        (with("0 <= u <= 1", "x' == u", "x > 1"), Format::Dreach, "no time-varying inputs"),
        (with("", "x' == 1", ""), Format::Dreach, "no property"),
        (with("0 <= u <= x", "x' == u", ""), Format::Flowstar, "not bounded one by one"),
        (with("0 <= u", "x' == u", ""), Format::Flowstar, "`u` is not bounded"),
        (with("0 <= u <= 1", "x' == u*x", ""), Format::Flowstar, "must be added"),
        (with("0 <= u <= 1", "x' == u", "x + u > 1"), Format::Flowstar, "depends on a time-varying input"),
        (with("", "x' == 1", "sin(x) > 0"), Format::Flowstar, "must be polynomial"),
        (with("", "x' == 1 & u' == 1", ""), Format::Flowstar, "do not bound `u`"),
        (with("x >= 1", "x' == 1", ""), Format::Json, "no initial state"),
        (continuous("x", "", "x' == 1", "initially = x == 0"), Format::Flowstar, "bounded horizon"),
        (discrete, Format::Stateflow, "discrete time"),
    ];
    for (problem, format, reason) in cases {
        assert_has(&exported(&problem, format), &[&format!("cannot export to {format}: "), reason]);
    }
}

#[test]
fn a_huge_product_is_refused_but_stays_a_network_in_spaceex() {
    let places = location("off", "", "") + &location("on", "", "") + &transition("off", "on", "", "", "");
    let binds: String = (0..40).map(|i| bind("bit", &format!("b{i}"), "")).collect();
    let problem = problem(&(component("bit", "", &places) + &component("top", "", &binds)), "");
    assert_has(&exported(&problem, Format::Json), &["over 2000 modes"]);
    assert_has(&exported(&problem, Format::Spaceex), &[r#"as="b39""#]);
}

#[test]
fn floats_are_spelt_for_every_tool() {
    assert_eq!([3.0, -0.0, 0.25, 1e-7, -2.5e21].map(literal), ["3", "0", "0.25", "1.0e-7", "-2.5e+21"]);
}
