use super::*;
use crate::model::{Edge, Number};
use crate::simulate::testing::{GRAVITY, assert_close, automaton, ball, forbidding, sampled, system};

fn wait(until: f64, inputs: &[(usize, f64)]) -> Segment {
    Segment { until, inputs: inputs.to_vec(), ..Segment::default() }
}

fn hop(until: f64, transition: usize) -> Segment {
    let jump = WitnessJump { edges: vec![Edge { automaton: 0, transition }], choices: Vec::new() };
    Segment { until, jump: Some(jump), ..Segment::default() }
}

fn run(state: &[f64], segments: &[Segment]) -> Witness {
    Witness {
        locations: vec![0],
        state: state.iter().copied().enumerate().collect(),
        segments: segments.to_vec(),
    }
}

#[track_caller]
fn confirmed(problem: &Problem, witness: &Witness) -> f64 {
    replay(problem, witness, None).unwrap().time
}

#[track_caller]
fn rejected(problem: &Problem, witness: &Witness, cause: &str) {
    match replay(problem, witness, None) {
        Err(ReplayError::Rejected(text)) => assert!(text.contains(cause), "{text}"),
        other => panic!("{other:?}"),
    }
}

#[test]
fn each_choice_of_a_continuous_run_is_checked() {
    let plant = system("x u y", "0 <= u <= 1 & y == 2*x & x <= 0.9", "x' == u - x", "0 <= x <= 0.1", 5.0);
    let problem = forbidding(&plant, "y >= 1");
    let push = |start, until, input| run(&[start], &[wait(0.0, &[(1, 0.0)]), wait(until, &[(1, input)])]);
    assert_close(confirmed(&problem, &push(0.1, 1.0, 1.0)), 1.8f64.ln(), 1e-12);
    rejected(&problem, &push(0.1001, 1.0, 1.0), "not in the initial set: `x <= 0.1` fails by 1.000e-4");
    rejected(&problem, &push(0.1, 1.0, 1.000001), "an input is out of bounds at time 0 in run");
    rejected(&problem, &push(0.1, 3.0, 1.0), "leaves the invariant `x <= 0.9` at time 2.197224577");
    rejected(&problem, &push(0.1, 5.001, 0.8), "beyond the horizon 5");
    rejected(&problem, &push(0.1, 0.5, 1.0), "never enters the forbidden set");
    rejected(&problem, &push(0.1, -1.0, 1.0), "ends at -1");
    rejected(&problem, &run(&[0.1, 1e30], &[wait(0.6, &[(1, 1.1)])]), "an input is out of bounds");
    rejected(&problem, &push(f64::NAN, 1.0, 1.0), "not a number");
    rejected(&problem, &run(&[0.1], &[wait(1.0, &[(0, 0.8)])]), "x is not a time-varying input");
    rejected(&problem, &run(&[0.1], &[hop(1.0, 0)]), "no jump of the system");
}

#[test]
fn thresholds_are_told_apart_at_any_scale() {
    for end in [1.0, 10.0, 22.0] {
        let (plant, last) = (system("x", "", "x' == -x", "x == 1", end), f64::exp(-end));
        let witness = run(&[1.0], &[wait(end, &[])]);
        confirmed(&forbidding(&plant, &format!("x <= {:e}", last * 1.001)), &witness);
        rejected(&forbidding(&plant, &format!("x <= {:e}", last * 0.999)), &witness, "never enters");
    }
    let plant = system("x", "x <= 1", "x' == 1", "x == 0", 2.0);
    confirmed(&forbidding(&plant, "x >= 1"), &run(&[0.0], &[wait(1.0, &[])]));
    rejected(&forbidding(&plant, "x > 1"), &run(&[0.0], &[wait(1.0, &[])]), "only met on its boundary");
}

#[test]
fn a_brief_excursion_counts() {
    let swing = |invariant| system("x v", invariant, "x' == v & v' == -x", "x == 0 & v == 1", 9.0);
    let witness = run(&[0.0, 1.0], &[wait(3.0, &[])]);
    assert_close(confirmed(&forbidding(&swing(""), "x >= 0.9999999"), &witness), 0.9999999f64.asin(), 1e-9);
    let dip = ((std::f64::consts::PI + 0.99f64.asin()) / 50.0).asin();
    assert_close(confirmed(&forbidding(&swing(""), "sin(50*x) <= -0.99"), &witness), dip, 1e-9);
    rejected(&forbidding(&swing("x <= 0.9999999"), "v <= -0.9"), &witness, "leaves the invariant");
}

#[test]
fn jumps_need_their_guard() {
    let (problem, landing) = (forbidding(&ball(5.0), "n == 1 & x >= 0.49"), (4.0 / GRAVITY).sqrt());
    let bounce = |time| run(&[2.0], &[hop(time, 0), wait(1.5 * landing, &[])]);
    confirmed(&problem, &bounce(landing));
    confirmed(&problem, &bounce(landing.next_up()));
    rejected(&problem, &bounce(landing - 1e-6), "not enabled");
    rejected(&problem, &bounce(landing + 1e-6), "leaves the invariant");
    rejected(&problem, &run(&[2.0], &[hop(landing, 0), hop(landing, 0)]), "`v < 0` fails");
}

#[test]
fn rates_choices_and_urgency_are_checked() {
    let locations = [["drift", "", "1 <= x' <= 2"], ["now", "x <= 7", "false"]];
    let plant = automaton("x", &locations, &[["drift", "now", "x >= 2", "x <= x' <= x + 9"]], "x == 0", 9.0);
    let problem = forbidding(&plant, "loc() == now & x >= 6");
    let witness = |rate, choices: &[(usize, f64)], end| {
        let mut first = Segment { rates: vec![(0, rate)], ..hop(1.0, 0) };
        first.jump.as_mut().unwrap().choices = choices.to_vec();
        run(&[0.0], &[first, wait(end, &[])])
    };
    assert_eq!(confirmed(&problem, &witness(2.0, &[(0, 6.5)], 1.0)), 1.0);
    rejected(&problem, &witness(2.1, &[(0, 6.5)], 1.0), "a rate is out of bounds");
    rejected(&problem, &witness(2.0, &[(0, 7.5)], 1.0), "`x <= 7` fails");
    rejected(&problem, &witness(2.0, &[(0, 1.5)], 1.0), "a new value is not allowed");
    rejected(&problem, &witness(2.0, &[], 1.0), "needs a new value for x");
    rejected(&problem, &witness(2.0, &[(0, 6.5)], 1.1), "no time may pass");
}

#[test]
fn a_limit_on_stays_starts_anew_with_each_jump() {
    let plant = automaton("x", &[["on", "", "x' == 1"]], &[["on", "on", "", ""]], "x == 0", 1.0);
    let problem = Problem { horizon: Horizon::PerStay(Number::integer(2)), ..forbidding(&plant, "x >= 3") };
    confirmed(&problem, &run(&[0.0], &[hop(2.0, 0), wait(4.0, &[])]));
    rejected(&problem, &run(&[0.0], &[hop(1.0, 0), wait(4.0, &[])]), "longer than 2");
}

#[test]
fn in_discrete_time_only_samples_count() {
    let plant = sampled(&system("x", "", "x' == 1", "x == 0", 1.0), 0.1);
    assert_close(
        confirmed(&forbidding(&plant, "0.25 <= x <= 0.3"), &run(&[], &[wait(0.7, &[])])),
        0.3,
        1e-15,
    );
    rejected(&forbidding(&plant, "0.21 <= x <= 0.29"), &run(&[], &[wait(0.7, &[])]), "never enters");
    rejected(&forbidding(&plant, "x >= 0.2"), &run(&[], &[wait(0.25, &[])]), "not a multiple");

    // From 2 the ball lands at 0.639, so it bounces from below the floor at 0.7.
    let problem = sampled(&forbidding(&ball(5.0), "n == 1 & x >= 0.1"), 0.1);
    confirmed(&problem, &run(&[2.0], &[hop(0.7, 0), wait(1.0, &[])]));
    rejected(&problem, &run(&[2.0], &[hop(0.6, 0), wait(1.0, &[])]), "not enabled");
    rejected(&problem, &run(&[2.0], &[hop(0.8, 0), wait(1.0, &[])]), "a jump is due at time 0.7");
}
