use serde_json::{Value, json};

use super::*;
use crate::format::spaceex::testing::{component, location, problem, transition};
use crate::model::{Edge, Segment, WitnessJump};

fn tank() -> Problem {
    let body = [
        location("fill", "0 <= u <= 1 & 0 <= w <= 1", "h' == u + w"),
        location("drain", "", "-2 <= h' <= -1"),
        transition("fill", "drain", "open", "", ""),
        transition("drain", "fill", "", "h <= 0", ""),
        transition("drain", "fill", "", "h <= 1", "0 <= h' <= 1"),
    ];
    problem(&component("tank", "h u w label:open", &body.concat()), "initially = h == 0")
}

fn example() -> (Witness, Value) {
    let jump =
        |transition, choices| Some(WitnessJump { edges: vec![Edge { automaton: 0, transition }], choices });
    let fill = |until, u| Segment { until, inputs: vec![(1, u), (2, 0.5)], ..Segment::default() };
    let segments = vec![
        fill(1.0, 1.0),
        fill(2.0, 0.0),
        fill(2.0, 0.1),
        Segment { jump: jump(0, Vec::new()), ..fill(3.0, 1.0) },
        Segment { until: 4.5, inputs: Vec::new(), rates: vec![(0, -2.0)], jump: jump(2, vec![(0, 0.25)]) },
    ];
    let json = json!({
        "schema": 1,
        "locations": {"tank": "fill"},
        "state": {"h": 0.0},
        "segments": [
            {"until": [1.0, 2.0, 2.0, 3.0], "inputs": {"u": [1.0, 0.0, 0.1, 1.0], "w": 0.5},
             "jump": [{"automaton": "tank", "from": "fill", "to": "drain", "label": "open"}]},
            {"until": 4.5, "rates": {"h": -2.0},
             "jump": [{"automaton": "tank", "from": "drain", "to": "fill", "which": 2}], "choices": {"h": 0.25}},
        ],
    });
    (Witness { locations: vec![0], state: vec![(0, 0.0)], segments }, json)
}

#[test]
fn schema_1_is_written_and_read() {
    let (witness, json) = example();
    assert_eq!(to_json(&witness, &tank()), json);
    assert_eq!(from_json(&json, &tank()).as_ref(), Ok(&witness));
    assert_eq!(from_json(&json!({"schema": 1, "verdict": "unsafe", "witness": json}), &tank()), Ok(witness));
}

#[test]
fn faults_are_named_with_their_place() {
    let faults = [
        ("/schema", json!(2), "`schema` is 2, and this version reads 1"),
        ("/locations/tank", json!("fil"), "locations: there is no location `fil`; did you mean `fill`?"),
        ("/locations", json!({}), "locations: none is given for `tank`"),
        ("/state", json!({"hh": 1}), "state: the model has no variable `hh`; did you mean `h`?"),
        ("/state/h", json!("0"), "state: h: expected a number, found \"0\""),
        ("/segments/0/until", json!([]), "segment 1: until: the list is empty"),
        ("/segments/0/inputs/u", json!([1, 0]), "segment 1: inputs: u: 2 values for 4 times"),
        ("/segments/1", json!({"untill": 1}), "segment 2: unknown key `untill`; did you mean `until`?"),
        ("/segments/1/jump/0/which", json!(0), "segment 2: jump: `which` must be from 1 to 2"),
        (
            "/segments/1/jump/0/to",
            json!("drain"),
            "segment 2: jump: there is no transition from `drain` to `drain`",
        ),
        ("/segments/1/jump", Value::Null, "segment 2: it has `choices` but no `jump`"),
        (
            "",
            json!({"verdict": "safe", "witness": null}),
            "this result has no witness; its verdict is \"safe\"",
        ),
        ("", json!([]), "this is not a witness"),
    ];
    for (pointer, value, expected) in faults {
        let mut json = example().1;
        *json.pointer_mut(pointer).unwrap() = value;
        let error = from_json(&json, &tank()).unwrap_err();
        assert!(error.starts_with(expected), "{error}");
    }
}
