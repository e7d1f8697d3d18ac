//! `arch-run replay`.

use std::fs;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::arch_run;

const MODEL: &str = r#"<sspaceex><component id="heater">
  <param name="x" type="real" dynamics="any"/>
  <param name="u" type="real" dynamics="any" controlled="false"/>
  <location id="1" name="on"><invariant>x &lt;= 22 &amp; 29 &lt;= u &lt;= 30</invariant><flow>x' == u - x</flow></location>
  <location id="2" name="off"><flow>x' == -x</flow></location>
  <transition source="1" target="2"><guard>x &gt;= 22</guard></transition>
</component></sspaceex>"#;

const CONFIG: &str = "system = heater\ninitially = loc() == on & 18 <= x <= 20\nforbidden = x <= 8.1\n";

/// Heats from 20 to 22, and cools for one unit of time to 22/e = 8.0933.
fn witness() -> Value {
    let switch = 1.25f64.ln();
    json!({"schema": 1, "locations": {"heater": "on"}, "state": {"x": 20}, "segments": [
        {"until": switch, "inputs": {"u": 30}, "jump": [{"automaton": "heater", "from": "on", "to": "off"}]},
        {"until": switch + 1.0},
    ]})
}

/// The exit code and both streams, for a model file unless `subject` names an instance.
fn replay_of(subject: &str, witness: impl AsRef<[u8]>, options: &[&str]) -> (i32, String) {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("heater.xml"), MODEL).unwrap();
    fs::write(folder.path().join("heater.cfg"), CONFIG).unwrap();
    fs::write(folder.path().join("run.json"), witness).unwrap();
    let mut command = arch_run();
    let output = command
        .current_dir(&folder)
        .args(["replay", subject, "--witness", "run.json"])
        .args(options)
        .output()
        .unwrap();
    (output.status.code().unwrap(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[track_caller]
fn assert_outcome(outcome: (i32, String), code: i32, text: &str) {
    assert!(outcome.0 == code && outcome.1.contains(text), "{outcome:?}");
}

fn replay(witness: &Value, options: &[&str]) -> (i32, String) {
    replay_of("heater.xml", witness.to_string(), options)
}

#[test]
fn confirms_a_witness_alone_or_within_a_result() {
    assert_outcome(replay(&witness(), &[]), 0, "confirmed: the run is in the forbidden set at time 1.2223");
    let result = json!({"schema": 1, "verdict": "unsafe", "witness": witness()});
    assert_outcome(replay(&result, &[]), 0, "confirmed");
    assert_outcome(replay_of("heater.xml", format!("\u{feff}{:#}\r\n", witness()), &[]), 0, "confirmed");
}

#[test]
fn rejects_tampering_and_safe_twins() {
    let changes = [
        ("/state/x", json!(20.02), "not in the initial set"),
        ("/state/x", json!(19.98), "the jump is not enabled"),
        ("/locations/heater", json!("off"), "no run starts in off"),
        ("/segments/0/inputs/u", json!(30.03), "`u <= 30` fails by 3.000e-2"),
        ("/segments/0/until", json!(0.2234), "leaves the invariant `x <= 22`"),
        ("/segments/1/until", json!(1.222), "never enters the forbidden set"),
    ];
    for (pointer, value, cause) in changes {
        let mut tampered = witness();
        *tampered.pointer_mut(pointer).unwrap() = value;
        assert_outcome(replay(&tampered, &[]), 1, cause);
    }
    assert_outcome(replay(&witness(), &["--forbidden", "x <= 8.0919"]), 1, "rejected: the run never enters");
    assert_outcome(replay(&witness(), &["--horizon", "1.222"]), 1, "beyond the horizon 1.222");
    assert_outcome(replay(&witness(), &["--step", "0.1"]), 1, "not a multiple of the step");
}

#[test]
fn malformed_files_are_bad_input() {
    assert_outcome(replay_of("heater.xml", "{\n\"schema\": 1,,", &[]), 2, "run.json:2: this is not JSON");
    assert_outcome(replay_of("heater.xml", "", &[]), 2, "run.json");
    assert_outcome(replay_of("heater.xml", "[".repeat(100_000), &[]), 2, "run.json:1");
    assert_outcome(replay(&json!({"verdict": "safe", "witness": null}), &[]), 2, "has no witness");
    assert_outcome(replay(&witness(), &["--forbidden", ""]), 2, "no forbidden set");
}

#[test]
fn running_out_of_time_is_no_judgement() {
    assert_outcome(replay(&witness(), &["--timeout", "0s"]), 3, "inconclusive");
}

#[test]
fn replays_a_generated_sparse_instance() {
    let heated = (0..3).flat_map(|i| [0, 5, 25, 30].map(|row| (format!("T{}", 1 + i + row), 1.1)));
    let mut run = json!({"schema": 1, "state": heated.collect::<Value>(), "segments": [{"until": 9.438}]});
    let outcome = |run: &Value, forbidden| replay_of("HEAT01", run.to_string(), &["--forbidden", forbidden]);
    assert_outcome(outcome(&run, "T_centre >= 0.1036988"), 0, "confirmed");
    assert_outcome(outcome(&run, "T_centre >= 0.1036989"), 1, "never enters");
    run["state"]["T63"] = json!(1.0);
    assert_outcome(outcome(&run, "T_centre >= 0.1036988"), 1, "T63 must start at 0");
}

#[test]
fn confirms_what_verify_finds_but_not_against_the_safe_twin() {
    // The velocity peaks at 73.7807.
    let (unsafe_limit, safe_limit) = ("v_probe >= 73.74", "v_probe >= 73.81");
    let result =
        arch_run().args(["verify", "CBF01", "--json", "--forbidden", unsafe_limit]).output().unwrap();
    assert_outcome(replay_of("CBF01", &result.stdout, &["--forbidden", unsafe_limit]), 0, "confirmed");
    assert_outcome(replay_of("CBF01", &result.stdout, &["--forbidden", safe_limit]), 1, "never enters");
}
