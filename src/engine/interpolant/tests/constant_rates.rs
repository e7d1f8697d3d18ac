//! Automata with constant or bounded rates, which are decided exactly.

use super::*;
use crate::format::spaceex::testing::{bind, component, location, problem, transition};

/// Two processes whose clocks run at 1 to 2. Each writes the lock within 1, and reads it after `wait`.
fn fischer(wait: &str) -> Problem {
    let process = |id: &str| {
        let rate = "1 <= x' <= 2";
        let locations = [("idle", ""), ("set", "x <= 1"), ("test", ""), ("critical", "")];
        let body = locations.map(|(name, invariant)| location(name, invariant, rate)).concat()
            + &transition("idle", "set", "", "k == 0", "x := 0")
            + &transition("set", "test", "", "", &format!("x := 0 & k := {id}"))
            + &transition("test", "critical", "", &format!("{wait} & k == {id}"), "")
            + &transition("test", "idle", "", &format!("{wait} & k == 3 - {id}"), "")
            + &transition("critical", "idle", "", "", "k := 0");
        component(&format!("process{id}"), "x k", &body)
    };
    let binds = bind("process1", "a", "x=x k") + &bind("process2", "b", "x=y k") + &bind("lock", "lock", "k");
    let model = process("1") + &process("2") + &component("lock", "k", &location("held", "", "k' == 0"));
    let initially = "x == 0 & y == 0 & k == 0 & loc(a) == idle & loc(b) == idle";
    problem(
        &(model + &component("plant", "x y k", &binds)),
        &format!("system = plant\ninitially = {initially}"),
    )
}

#[test]
fn mutual_exclusion_hangs_on_a_strict_inequality() {
    let both = "loc(a) == critical & loc(b) == critical";
    assert_safe(&fischer("x > 2"), both);
    assert_unsafe(&fischer("x >= 2"), both);
    assert_unsafe(&fischer("x > 1.9"), both);
}

#[test]
fn the_water_level_touches_its_limits() {
    let (rising, falling) = ("y' == 0.1 & x' == 1", "y' == -0.2 & x' == 1");
    let locations = [
        ["on", "y <= 1", rising],
        ["stop", "x <= 2", rising],
        ["off", "y >= 0.5", falling],
        ["start", "x <= 2", falling],
    ];
    let transitions = [
        ["on", "stop", "y == 1", "x := 0"],
        ["stop", "off", "x == 2", ""],
        ["off", "start", "y == 0.5", "x := 0"],
        ["start", "on", "x == 2", ""],
    ];
    let tank = model("x y", &locations, &transitions, "y == 0.1 & x == 0");
    assert_safe(&tank, "y > 1.2 | y < 0.1");
    assert_unsafe(&tank, "y >= 1.2");
    assert_range(&tank, "y", 0.1, 1.2);
}

#[test]
fn the_burner_leaks_for_a_twentieth_of_the_time_at_most() {
    let burner = |pause: &str| {
        let locations =
            [["leak", "x <= 1", "x' == 1 & y' == 1 & z' == 1"], ["tight", "", "x' == 1 & y' == 1 & z' == 0"]];
        let transitions = [["leak", "tight", "", "x := 0"], ["tight", "leak", pause, "x := 0"]];
        model("x y z", &locations, &transitions, "x == 0 & y == 0 & z == 0")
    };
    assert_safe(&burner("x >= 30"), "y >= 60 & 20*z > y");
    assert_unsafe(&burner("x >= 25"), "y >= 60 & 20*z > y");
}

#[test]
fn rates_may_be_tied_to_each_other_and_to_inputs() {
    let convoy = flow("a b u", "0 <= u <= 1", "a' == 3 + u & 2 <= b' <= 5", "a == 10 & b == 0");
    assert_safe(&convoy, "5*a - 3*b < 50");
    assert_unsafe(&convoy, "b >= a");
    let follower = flow("a b", "", "1 <= a' <= 2 & 0 <= b' & b' - a' <= 0", "a == 1 & b == 0");
    assert_safe(&follower, "a - b < 1");
    assert_unsafe(&follower, "a - b <= 1 & b >= 1e6");
}

#[test]
fn a_variable_counts_until_its_last_reading() {
    let locations = ["first", "second", "third", "fourth"].map(|name| [name, "", "x' == 0 & y' == 0"]);
    for keeping in ["", "x := x", "y' == 1 & x' == x'"] {
        let transitions = [
            ["first", "second", "", ""],
            ["second", "third", "", keeping],
            ["third", "fourth", "", "y := x & x := 1"],
        ];
        assert_range(&model("x y", &locations, &transitions, "x == 5 & y == 1"), "y", 1.0, 5.0);
    }
}
