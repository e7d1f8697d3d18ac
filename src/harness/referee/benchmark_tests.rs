//! Judgements on the built-in nonlinear, stiff and time-unbounded instances. The true values were
//! computed elsewhere, so these tests also check the models.

use serde_json::{Map, Value, json};

use super::*;
use crate::format::witness;
use crate::harness::catalogue::Catalogue;
use crate::simulate::search::{self, Effort};
use crate::verify::Verdict;

/// A paragraph for each instance, from Radau's method in more than double precision.
const FINAL_STATES: &str = include_str!("final_states.txt");

/// One instance, with a referee that keeps its runs.
struct Case(Instance, Referee);

impl Case {
    fn new(name: &str) -> Self {
        Self(Catalogue::open_for(None, name).unwrap().instance(name).unwrap(), Referee::default())
    }

    fn rule(&self, claim: &Value) -> Ruling {
        self.1.judge(&self.0, Semantics::Dense, &Claim::from_json(self.0.expected.unwrap(), claim))
    }

    #[track_caller]
    fn assert_passes(&self, claim: &Value) {
        let passed = Ruling { judgement: Judgement::Correct, remarks: vec![] };
        assert_eq!(self.rule(claim), passed, "{}", self.0.name);
    }

    #[track_caller]
    fn assert_unsound(&self, claim: &Value) {
        assert_eq!(self.rule(claim).judgement, Judgement::Unsound, "{}: {claim}", self.0.name);
    }
}

fn final_states() -> impl Iterator<Item = (&'static str, Vec<(&'static str, f64)>)> {
    FINAL_STATES.split("\n\n").map(|paragraph| {
        let (name, values) = paragraph.split_once('\n').unwrap();
        let pairs = values.split_whitespace().map(|pair| pair.split_once('=').unwrap());
        (name, pairs.map(|(variable, value)| (variable, value.parse().unwrap())).collect())
    })
}

/// The share by which a final value must be off to be caught. Those of E5 are lost in rounding.
fn resolution(name: &str) -> Option<f64> {
    match name {
        "IVP-E5" => None,
        "IVP-ROBER" => Some(1e-3),
        _ => Some(1e-6),
    }
}

fn assert_judges_final_state(name: &str, state: &[(&str, f64)]) {
    let case = Case::new(name);
    let exact: Map<_, _> =
        state.iter().map(|&(variable, value)| (variable.into(), json!([value, value]))).collect();
    case.assert_passes(&json!({"measures": {"steps": 1}, "final_of_measures": exact}));
    let Some(share) = resolution(name) else { return };
    for &(variable, value) in state {
        let miss = 1.000_000_123_456_789 * share * value.abs();
        case.assert_unsound(&json!({"final": {variable: [value + miss, null]}}));
        case.assert_unsound(&json!({"final": {variable: [null, value - miss]}}));
    }
}

#[test]
fn exact_final_states_pass_and_near_misses_do_not() {
    for (name, state) in final_states().filter(|(name, _)| *name != "IVP-RINGMOD") {
        assert_judges_final_state(name, &state);
    }
}

#[test]
#[ignore = "simulates 5000 periods twice"]
fn the_ring_modulator_is_followed_to_its_end_for_a_tool_that_got_there() {
    let (name, state) = final_states().find(|(name, _)| *name == "IVP-RINGMOD").unwrap();
    assert_judges_final_state(name, &state);
}

#[test]
fn a_width_alone_is_not_worth_a_long_simulation() {
    let ruling = Case::new("IVP-RINGMOD").rule(&json!({"measures": {"final_relative_width": 1e-3}}));
    assert!(ruling.judgement == Judgement::Correct && ruling.remarks[0].contains("budget"), "{ruling:?}");
}

#[test]
fn one_run_has_no_width_but_its_course_is_checked() {
    let case = Case::new("IVP-E5");
    case.assert_passes(&json!({"measures": {"final_relative_width": 1e-15}}));
    case.assert_unsound(&json!({"measures": {"final_relative_width": -0.125}}));
    case.assert_unsound(&json!({"final": {"y2": [1.25e-15, null]}}));
    // The peak of y2 is 1.46e-10.
    case.assert_unsound(&json!({"bounds": {"y2": [null, 1.25e-10]}}));
}

#[test]
fn the_extremes_over_an_initial_set_are_found() {
    let case = Case::new("LALO20-W01");
    case.assert_passes(&json!({"measures": {"final_width_x4": 0.025_504_932}}));
    case.assert_unsound(&json!({"measures": {"final_width_x4": 0.025_501}}));
    for (name, variable, peak) in [
        ("CVDP20-MU1", "y1", 2.686_309_751),
        ("CVDP20-MU2", "y1", 3.896_310_158),
        ("CVDP23", "y1", 2.693_958_823),
        ("FOSC04", "z", 0.566_604_939),
        ("ROD2", "c1", 92.161_005),
    ] {
        let case = Case::new(name);
        case.assert_passes(&json!({"bounds": {variable: [null, peak]}}));
        case.assert_unsound(&json!({"bounds": {variable: [null, peak * (1.0 - 1e-5)]}}));
    }
}

#[test]
fn each_unsafe_instance_has_a_witness_that_its_safe_twin_rejects() {
    for name in ["CVDP22", "SPIRAL-U", "FOSC01-U", "FOSC11-U", "FOSC64-U", "ROD1-U", "ROD5-U"] {
        let case = Case::new(name);
        let mut problem = case.0.problem(false).unwrap();
        problem.fix_constants();
        let run = search::violation(&problem, None, Effort::millis(400)).unwrap_or_else(|| panic!("{name}"));
        let claim = json!({"witness": witness::to_json(&run, &problem)});
        case.assert_passes(&claim);
        if let Some(twin) = name.strip_suffix("-U").map(Case::new) {
            let ruling = twin.1.judge(&twin.0, Semantics::Dense, &Claim::from_json(Verdict::Unsafe, &claim));
            assert!(ruling.remarks[1].contains("rejected"), "{name}: {ruling:?}");
        }
    }
}
