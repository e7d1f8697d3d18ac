//! Loops whose answers are known from closed forms or from independent computation.

use super::{Answer, Question, parsed, shipped};
use crate::engine::Finding;
use crate::model::Expr;
use crate::model::control_loop::ControlLoop;
use crate::numeric::Interval;
use crate::simulate::control_loop::Simulator;
use crate::simulate::replay;

/// A loop of one state, with these lines in its tables.
fn scalar(plant: &str, controller: &str) -> ControlLoop {
    let timing = "actuators = [-0.1, 0.2]\nsensors = [-0.2, 0.1]";
    parsed(&format!(
        "period = 1\n[plant]\nC = 1\n{plant}\n[controller]\nC = 1\n{controller}\n[timing]\n{timing}"
    ))
}

#[test]
fn the_latest_first_actuation_gives_the_peak() {
    for (name, latest, attained_growth) in
        [("a3", 0.1, 0.840_766), ("a4", 0.4, 0.840_766), ("a5", 0.1, 0.840_766)]
    {
        let Answer { analysis, facts, .. } = Question::default().about(&shipped(name));
        let peak = f64::exp(0.05 * (2.0 + latest));
        assert_eq!(analysis.finding, Finding::Proved);
        assert!((peak..peak * 1.0005).contains(&facts.ranges[0].hi()), "{name}: {facts:?}");
        assert!((1.0..1.0009).contains(&facts.bloating.unwrap()), "{name}: {facts:?}");
        assert!((attained_growth..0.85).contains(&facts.decay.unwrap().factor), "{name}: {facts:?}");
    }
}

#[test]
fn growth_under_a_changing_timing_is_found() {
    let facts = Question::default().about(&shipped("a4-u")).facts;
    assert!((1.005..1.02).contains(&facts.growth.unwrap()) && facts.decay.is_none(), "{facts:?}");
}

#[test]
fn a_loop_without_a_quadratic_norm_is_proved_with_several() {
    let mut model = shipped("a4");
    model.bd.entries[0] = Expr::decimal("-1.35");
    let decay = Question::default().about(&model).facts.decay.unwrap();
    assert_eq!(Simulator::new(&model).exceeds_decay(1, decay.overshoot, decay.rate, 40), None);
}

#[test]
fn a_deadbeat_loop_has_a_moderate_overshoot() {
    let model = parsed(
        "period = 1\nplant = { A = 0, B = 1, C = 1, initial = [-1, 1] }
        controller = { A = -1, B = -1, C = 1 }\ntiming = { actuators = 0, sensors = 0 }",
    );
    let decay = Question::default().about(&model).facts.decay.unwrap();
    assert!(decay.factor < 0.2 && decay.overshoot < 1000.0, "{decay:?}");
}

#[test]
fn linear_growth_is_proved_exactly_and_a_constant_is_no_growth() {
    assert_eq!(Question::default().about(&shipped("e")).facts.growth, Some(1.0));
    let drifting = scalar("A = 0\nB = 0\nG = 1\ninitial = 0\ndisturbance = [-1e-9, 0]", "A = 0\nB = 1");
    assert_eq!(Question::default().about(&drifting).facts.growth, Some(1.0));

    let Answer { analysis, facts, .. } =
        Question::default().about(&scalar("A = 0\nB = 0\ninitial = [1, 2]", "A = 0\nB = 1"));
    assert!(!analysis.is_decided() && facts.growth.is_none() && facts.decay.is_none());
}

#[test]
fn a_mode_that_no_run_excites_is_no_witness() {
    let Answer { analysis, facts, .. } =
        Question::default().about(&scalar("A = 1\nB = 1\ninitial = 0", "A = 0\nB = 0.1"));
    assert!(!analysis.is_decided() && facts.growth.is_none());
}

#[test]
fn a_one_sided_disturbance_has_its_steady_state_as_the_bound() {
    let model = scalar("A = -2\nB = 0\nG = 1\nH = 0.5\ninitial = 0.25\ndisturbance = [0, 3]", "A = 0\nB = 1");
    let ranges = Question::default().about(&model).facts.ranges;
    for (range, top) in ranges.iter().zip([1.5, 3.0, 3.0, 3.0]) {
        assert!(range.encloses(Interval::new(0.0, top)) && range.width() < top * 1.01, "{ranges:?}");
    }
}

#[test]
fn a_finite_horizon_bounds_an_unstable_loop() {
    let question = Question { bounds: &["xp1", "y1", "u1"], horizon: Some("7.05"), ..Question::default() };
    let analysis = question.about(&shipped("e")).analysis;
    assert_eq!(analysis.finding, Finding::Proved);
    // The sample is from this cycle or the last, and the input one cycle older.
    for (found, [lo, hi]) in analysis.enclosures.iter().zip([[7.05, 7.05], [5.8, 7.05], [4.8, 6.3]]) {
        let (inner, end) = (Interval::new(lo, hi), found.at_horizon);
        assert!(end.encloses(inner) && inner.widen(1e-6).encloses(end), "{found:?}");
        assert!(
            found.over_time.encloses(Interval::new(0.0, hi)) && found.over_time.width() < hi + 1e-6,
            "{found:?}"
        );
    }
}

#[test]
fn a_forbidden_set_is_decided_on_both_sides_of_the_peak() {
    for (name, forbidden, is_safe) in [
        ("a3", "xp1 > 1.1108", true),
        ("a3", "xp1 > 1.1107", false),
        ("a3", "u1 < -0.4402 | y1 >= 1.2", true),
        ("a3", "u1 < -0.44 | y1 >= 1.2", false),
        ("a3", "xp1 > 0.001 & t >= 60", true),
        ("a3", "xp1 > 0.001 & t > 25", false),
        ("a3", "xp1 > 0.5 & t > 1 & t < 1.0000001", false),
        ("a3", "xp1 > 0.5 & t > 1 & t <= 1", true),
        ("a3", "t >= 20", false),
        ("a3", "xp1^2 > 1.2", false),
        ("a3", "xp1^2 > 1.24", true),
        ("a5", "xp1 - xp2 > 2.23", true),
        ("a5", "xp1 > 1.1 & xp2 < -1.1", false),
        ("a6", "y1 > 9.6", true),
        ("a6", "y1 > 9", false),
        ("a4-u", "xp1 > 20", false),
    ] {
        let Answer { problem, analysis, .. } =
            Question { forbidden: Some(forbidden), ..Question::default() }.about(&shipped(name));
        match analysis.finding {
            Finding::Proved if is_safe => {}
            Finding::Violated(run) if !is_safe => _ = replay(&problem, &run, None).unwrap(),
            finding => panic!("{name}, {forbidden}: {finding:?}"),
        }
    }
}

#[test]
fn the_continuous_approximation_decays_no_faster_than_its_eigenvalue() {
    for (name, abscissa, peak) in [("a1", 0.195_570_747, 1.006_894_55), ("c1", 23.084_292, 1.0)] {
        let facts = Question::default().about(&shipped(name).continuous_approximation()).facts;
        assert!((0.95 * abscissa..abscissa).contains(&facts.decay.unwrap().rate), "{facts:?}");
        assert!((peak..peak * 1.001).contains(&facts.ranges[0].hi()), "{facts:?}");
    }
}

#[test]
fn many_coupled_channels_are_folded() {
    const SIZE: usize = 8;
    let matrix = |entry: &dyn Fn(usize, usize) -> f64| {
        format!(
            "{:?}",
            (0..SIZE).map(|i| (0..SIZE).map(|j| entry(i, j)).collect::<Vec<_>>()).collect::<Vec<_>>()
        )
    };
    let diagonal = |value: f64| matrix(&|i, j| if i == j { value } else { 0.0 });
    let ring = matrix(&|i, j| if (i + 1) % SIZE == j { 0.02 } else { 0.0 });
    let (one, zero, gain) = (diagonal(1.0), diagonal(0.0), diagonal(-0.25));
    let model = parsed(&format!(
        "period = 1\nplant = {{ A = {ring}, B = {one}, C = {one}, initial = [-1, 1] }}
        controller = {{ A = {zero}, B = {gain}, C = {one} }}
        timing = {{ actuators = [-0.1, 0.1], sensors = [-0.1, 0.1] }}"
    ));
    let Answer { analysis, facts, .. } = Question::default().about(&model);
    assert!(analysis.finding == Finding::Proved && facts.bloating.unwrap() < 1.1, "{:?}", facts.bloating);
}
