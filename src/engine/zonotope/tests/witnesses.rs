//! The validator accepts real runs, and nothing else.

use super::*;
use crate::engine::hybrid::affine::Setting;
use crate::engine::zonotope::effort::Meter;
use crate::engine::zonotope::witness::is_valid;
use crate::model::{Edge, Segment, Witness, WitnessJump};
use crate::simulate::testing::{GRAVITY, automaton, ball, sampled, system};

/// Each segment is its end, and whether the first transition is taken there.
fn accepts(problem: &Problem, forbidden: &str, state: &[f64], segments: &[(f64, bool)]) -> bool {
    let jump = WitnessJump { edges: vec![Edge { automaton: 0, transition: 0 }], choices: Vec::new() };
    let segment = |&(until, jumps): &(f64, bool)| Segment {
        until,
        jump: jumps.then(|| jump.clone()),
        ..Segment::default()
    };
    let state = state.iter().copied().enumerate().collect();
    let witness = Witness { locations: vec![0], state, segments: segments.iter().map(segment).collect() };
    let problem = forbidding(problem, forbidden);
    let network = problem.system.to_network();
    is_valid(&Setting::new(&problem, &network), &witness, &Meter::new(budget(60.0).deadline))
}

#[test]
fn a_bounce_must_come_when_the_ball_lands() {
    let (problem, landing) = (ball(5.0), (4.0 / GRAVITY).sqrt());
    let run = |bounce: f64| [(bounce, true), (1.5 * landing, false)];
    assert!(accepts(&problem, "n >= 1 & x >= 0.49", &[2.0], &run(landing)));
    assert!(!accepts(&problem, "n >= 1 & x >= 0.51", &[2.0], &run(landing)));
    assert!(!accepts(&problem, "n >= 1", &[2.0], &run(0.99 * landing)));
    assert!(!accepts(&problem, "n >= 1", &[2.0], &run(1.01 * landing)));
    assert!(!accepts(&problem, "x <= -0.1", &[2.0], &[(1.5 * landing, false)]));
    assert!(!accepts(&ball(0.9), "n >= 1", &[2.0], &run(landing)));
}

#[test]
fn a_start_outside_the_initial_set_gains_nothing() {
    assert!(accepts(&ball(1.0), "x >= 2", &[2.0f64.next_up()], &[]));
    assert!(!accepts(&ball(1.0), "x > 2", &[2.1], &[]));
}

#[test]
fn the_invariant_must_hold_between_the_ends() {
    let swing = |invariant| system("x v", invariant, "x' == v & v' == -x", "x == 0 & v == 1", 4.0);
    assert!(accepts(&swing("x <= 1.000001"), "v <= -0.9", &[0.0, 1.0], &[(3.0, false)]));
    assert!(!accepts(&swing("x <= 0.999999"), "v <= -0.9", &[0.0, 1.0], &[(3.0, false)]));
}

#[test]
fn an_irrational_boundary_is_recognised_by_how_it_is_written() {
    let locations = [["a", "x <= sqrt(2)", "x' == 1"], ["b", "", "x' == 0"]];
    let run = |guard| {
        accepts(
            &automaton("x", &locations, &[["a", "b", guard, ""]], "x == 0", 2.0),
            "loc() == b",
            &[],
            &[(2f64.sqrt(), true)],
        )
    };
    assert!(run("x >= sqrt(2)"));
    assert!(!run("x > sqrt(2)") && !run("x >= sqrt(2) + 1e-30"));
}

#[test]
fn in_discrete_time_a_run_goes_on_neither_outside_nor_past_a_guard() {
    let locations = [["a", "x <= 0.5", "x' == 1 - x"], ["b", "", "x' == 0"]];
    let model = |guard| sampled(&automaton("x", &locations, &[["a", "b", guard, ""]], "x == 0", 2.0), 0.1);
    let jumps_at = |guard, time| accepts(&model(guard), "loc() == b", &[], &[(time, true)]);
    assert_eq!([0.6, 0.7, 0.8].map(|time| jumps_at("x >= 0.5", time)), [false, true, false]);
    assert_eq!([0.1, 0.2, 0.3].map(|time| jumps_at("x >= 0.1", time)), [false, true, false]);
    assert!(!accepts(&model("x >= 2"), "x > 0.5", &[], &[(0.7, false)]));
    let dip =
        |invariant| sampled(&system("x v", invariant, "x' == v & v' == 2", "x == 0.2 & v == -1", 3.0), 0.5);
    assert_eq!(
        ["x >= -0.1", "x >= 0"].map(|invariant| accepts(&dip(invariant), "x >= 0.9", &[], &[(1.5, false)])),
        [true, false]
    );
}
