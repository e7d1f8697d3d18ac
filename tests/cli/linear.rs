//! `verify` on continuous linear models.

use std::path::Path;

use serde_json::Value;

use crate::support::{arch_run, material};

const TANK: &str = r#"<sspaceex><component id="tank">
  <param name="level" type="real"/><param name="inflow" type="real" controlled="false"/>
  <location id="1" name="open">
    <invariant>0 &lt;= inflow &lt;= 2</invariant><flow>level' == inflow - 0.5*level</flow>
  </location>
</component></sspaceex>"#;

fn tank(flow: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("tank.xml"), TANK.replace("0.5*level", flow)).unwrap();
    std::fs::write(folder.path().join("tank.cfg"), "initially = \"level == 1\"\ntime-horizon = 2\n").unwrap();
    folder
}

fn verify(folder: &Path, arguments: &[&str], code: i32) -> Value {
    let run = arch_run().current_dir(folder).args(["verify", "--json"]).args(arguments).assert().code(code);
    serde_json::from_slice(&run.get_output().stdout).unwrap()
}

#[test]
fn bounds_hold_the_closed_form_and_meet_the_accuracy() {
    let answer =
        verify(tank("0.5*level").path(), &["tank.xml", "--bound", "-level", "--accuracy", "1e-6"], 0);
    assert_eq!((&answer["verdict"], &answer["engine"]), (&"enclosed".into(), &"support".into()));
    assert!(answer["notes"][0].as_str().unwrap().contains("each stay"));
    let decay = (-1f64).exp();
    for field in ["bounds", "final"] {
        let [lo, hi] = [0, 1].map(|end| answer[field]["-level"][end].as_f64().unwrap());
        assert!(
            (0.0..1e-6).contains(&(3.0 * decay - 4.0 - lo)) && (0.0..1e-6).contains(&(hi + decay)),
            "{answer}"
        );
    }
}

#[test]
fn a_violation_comes_with_a_witness_that_replays() {
    let folder = tank("0.5*level");
    let question = ["tank.xml", "--forbidden", "level >= 3.9", "--horizon", "10"];
    assert_eq!(verify(folder.path(), &question[..3], 0)["verdict"], "safe");
    let answer = verify(folder.path(), &[&question[..], &["--witness", "run.json"]].concat(), 1);
    assert!(answer["witness"].is_object());
    arch_run()
        .current_dir(folder.path())
        .arg("replay")
        .args(question)
        .args(["--witness", "run.json"])
        .assert()
        .success();
}

#[test]
fn a_model_outside_the_class_is_unknown_with_the_reason() {
    let answer = verify(tank("level^2").path(), &["tank.xml", "--engine", "support", "--bound", "level"], 3);
    assert!(answer["reason"].as_str().unwrap().contains("`level` is not affine"), "{answer}");
    assert_eq!(answer["bounds"]["level"], serde_json::json!([null, null]));
}

#[test]
fn running_out_of_time_is_unknown() {
    let answer = verify(Path::new("."), &["HEAT05", "--timeout", "0.05s"], 3);
    assert!(answer["reason"].as_str().unwrap().contains("time limit"), "{answer}");
}

#[test]
fn bad_options_name_their_cause() {
    let folder = tank("0.5*level");
    let cases = [
        (["--engine", "suport"], "did you mean `support`"),
        (["--bound", "levle"], "did you mean `level`"),
        (["--accuracy", "-1"], "above 0"),
        (["--timeout", "soon"], "not a time above zero"),
    ];
    for (option, cause) in cases {
        let run =
            arch_run().current_dir(folder.path()).args(["verify", "tank.xml"]).args(option).assert().code(2);
        assert!(String::from_utf8_lossy(&run.get_output().stderr).contains(cause), "{run:?}");
    }
}

/// Holds every reference value about the instance's output against its bounds, in both kinds of time.
fn agrees_with_the_reference(instance: &str, engine: &str, (quantity, output): (&str, &str), code: i32) {
    let Some(reference) = material("reference/linear.csv") else { return };
    let reference = std::fs::read_to_string(reference).unwrap();
    let mut checked = 0;
    for (suffix, time) in [("", &[][..]), ("_discrete", &["--discrete"])] {
        let answer = verify(
            Path::new("."),
            &[&[instance, "--engine", engine, "--bound", output, "--accuracy", "1e-4"], time].concat(),
            code,
        );
        for row in
            reference.lines().map(|line| line.split(',').collect::<Vec<_>>()).filter(|row| row[0] == instance)
        {
            for (field, at) in [("bounds", ""), ("final", "_at_20")] {
                let Some(end) =
                    ["min", "max"].iter().position(|side| row[1] == format!("{side}_{quantity}{at}{suffix}"))
                else {
                    continue;
                };
                let (truth, tolerance): (f64, f64) = (row[2].parse().unwrap(), row[4].parse().unwrap());
                let excess = (answer[field][output][end].as_f64().unwrap() - truth) * [-1.0, 1.0][end];
                assert!(
                    excess >= -tolerance && excess <= 1e-3 * truth.abs() + 1e-8,
                    "{row:?} against {}",
                    answer[field]
                );
                checked += 1;
            }
        }
    }
    assert!(checked >= 2, "{instance}");
}

#[test]
fn generated_instances_agree_with_the_reference() {
    for (instance, engine) in
        [("HEAT01", "support"), ("HEAT01", "krylov"), ("HEAT02", "auto"), ("HEAT03", "auto")]
    {
        agrees_with_the_reference(instance, engine, ("T_centre", "T_centre"), 0);
    }
    for instance in ["CBC01", "CBF01"] {
        agrees_with_the_reference(instance, "auto", ("v", "v_probe"), 0);
    }
}

#[test]
fn building_and_space_station_agree_with_the_reference() {
    for (instance, code) in
        [("BLDF01-BDS01", 0), ("BLDC01-BDU01", 1), ("BLDF01-BDU02", 1), ("BLDC01-BDU02", 0)]
    {
        agrees_with_the_reference(instance, "auto", ("x25", "x25"), code);
    }
    agrees_with_the_reference("ISSF01-ISU01", "auto", ("y3", "y3"), 1);
    agrees_with_the_reference("ISSC01-ISS02", "auto", ("y3", "y3"), 0);
}
