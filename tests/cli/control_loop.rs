//! Control loops through `verify`, `check`, `replay`, `export` and the referee.

use std::path::Path;

use serde_json::{Value, json};

use crate::support::{arch_run, material};

const CART: &str = include_str!("../../examples/cart.toml");

fn run(folder: &Path, arguments: &[&str], code: i32) -> String {
    let output = arch_run().current_dir(folder).args(arguments).assert().code(code).get_output().clone();
    String::from_utf8(if code == 2 { output.stderr } else { output.stdout }).unwrap()
}

fn verify(folder: &Path, arguments: &[&str], code: i32) -> Value {
    serde_json::from_str(&run(folder, &[&["verify", "--json"], arguments].concat(), code)).unwrap()
}

fn with_cart() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let utf16 = format!("\u{feff}{}", CART.replace('\n', "\r\n"));
    std::fs::write(
        folder.path().join("cart.toml"),
        utf16.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    )
    .unwrap();
    folder
}

#[test]
fn the_suite_meets_its_targets_and_holds_the_reference_values() {
    let (Some(targets), Some(reference)) = (material("targets.csv"), material("reference/io-timing.csv"))
    else {
        return;
    };
    let [targets, reference] = [targets, reference].map(|path| std::fs::read_to_string(path).unwrap());
    let [targets, reference] = [&targets, &reference]
        .map(|text| text.lines().map(|line| line.split(',').collect()).collect::<Vec<Vec<&str>>>());
    let folder = tempfile::tempdir().unwrap();
    let suite: Vec<_> = targets.iter().filter(|target| target[1] == "io-timing").collect();
    assert_eq!(suite.len(), 18);
    for target in suite {
        let name = target[0];
        let answer =
            verify(folder.path(), &[name, "--witness", "runs.json"], i32::from(target[2] == "unstable"));
        assert_eq!(
            (answer["verdict"].as_str(), answer["engine"].as_str()),
            (Some(target[2]), Some("sampled")),
            "{name}"
        );
        assert!(run(folder.path(), &["replay", name, "--witness", "runs.json"], 0).starts_with("confirmed"));
        let measure = |name: &str| answer["measures"][name].as_f64().unwrap();
        if target[4] == "K" {
            assert!(
                (1.0..=target[5].parse().unwrap()).contains(&measure("K")),
                "{name}: {}",
                answer["measures"]
            );
        }
        for row in reference.iter().filter(|row| row[0] == name && target[2] == "stable") {
            let least = row[2].parse::<f64>().unwrap() - row[4].parse::<f64>().unwrap();
            let (proved, most) = match row[1].strip_prefix("max_abs_") {
                Some(variable) => {
                    (answer["bounds"][variable][1].as_f64().unwrap(), least * (measure("K") + 1e-4))
                }
                None if row[1] == "growth_per_period" => (measure("gamma"), f64::max(1.01 * least, 0.2)),
                None => (-measure("lambda"), 0.99 * least),
            };
            assert!((least..=most).contains(&proved), "{row:?}: {proved}");
        }
    }
}

#[test]
fn a_users_loop_is_described_verified_and_replayed() {
    let folder = with_cart();
    assert!(run(folder.path(), &["check", "cart.toml"], 0).contains("actuators  u1 in [0, 0.01]"));
    let text =
        run(folder.path(), &["verify", "cart.toml", "--bound", "xp1 + 0.1*xp2", "--witness", "runs.json"], 0);
    assert!(
        ["stable (sampled", "xp1 + 0.1*xp2 in [", "y1 in [", "K = 1.0", "lambda = 3."]
            .iter()
            .all(|part| text.contains(part)),
        "{text}"
    );
    assert_eq!(run(folder.path(), &["replay", "cart.toml", "--witness", "runs.json"], 0).lines().count(), 7);

    let path = folder.path().join("runs.json");
    let mut runs: Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
    runs["extremes"][1]["cycles"][1]["actuators"][0] = json!(0.011);
    std::fs::write(&path, runs.to_string()).unwrap();
    let verdict = run(folder.path(), &["replay", "cart.toml", "--witness", "runs.json"], 1);
    assert!(verdict.starts_with("rejected: run 2: in cycle 1, actuator 1 fires at 0.011"), "{verdict}");

    assert!(verify(folder.path(), &["cart.toml", "--continuous"], 0)["bounds"]["u1"].is_null());
    assert!(run(folder.path(), &["verify", "cart.toml", "--step", "0.05"], 2).contains("no discrete-time"));
    assert_eq!(verify(folder.path(), &["cart.toml", "--engine", "zonotope"], 3)["unsupported"], true);
}

#[test]
fn a_violation_replays_on_the_loop_and_on_its_exported_network() {
    let folder = with_cart();
    assert_eq!(
        verify(folder.path(), &["cart.toml", "--forbidden", "xp1 > 0.04 & t >= 3"], 0)["verdict"],
        "safe"
    );
    let question = ["--forbidden", "xp1 > 0.025 & t >= 3", "--witness", "run.json"];
    assert_eq!(verify(folder.path(), &[&["cart.toml"], &question[..]].concat(), 1)["verdict"], "unsafe");
    run(folder.path(), &["export", "cart.toml", "--to", "spaceex", "--out", "."], 0);
    for model in ["cart.toml", "cart.xml"] {
        assert!(
            run(folder.path(), &[&["replay", model], &question[..]].concat(), 0).starts_with("confirmed")
        );
    }
}

#[test]
fn the_referee_judges_claims_on_loops() {
    let folder = tempfile::tempdir().unwrap();
    let growth = verify(folder.path(), &["IOT-A4-U"], 1)["witness"].clone();
    let mut calm = growth.clone();
    calm["growth"]["cycles"].as_array_mut().unwrap().truncate(2);
    let claims = [
        ("IOT-A4-U", json!({"verdict": "unstable", "witness": growth}), "correct"),
        ("IOT-A4-U", json!({"verdict": "unstable", "witness": calm}), "wrong"),
        ("IOT-A4-U", json!({"verdict": "stable"}), "wrong"),
        ("IOT-A3", json!({"verdict": "stable", "bounds": {"xp1": [null, 1.11072]}}), "correct"),
        ("IOT-A3", json!({"verdict": "stable", "bounds": {"xp1": [null, 1.11065]}}), "unsound"),
        ("IOT-A3", json!({"verdict": "stable", "measures": {"K": 0.99}}), "unsound"),
        ("IOT-A3", json!({"verdict": "stable", "measures": {"C": 3, "lambda": 0.25}}), "unsound"),
    ];
    for (number, (instance, claim, _)) in claims.iter().enumerate() {
        let tool = folder.path().join(format!("tools/t{number}"));
        std::fs::create_dir_all(&tool).unwrap();
        std::fs::write(tool.join("claim.json"), claim.to_string()).unwrap();
        let command = r#"["sh", "-c", "grep -q sensor1 $0 && cp claim.json $1", "{model}", "{result}"]"#;
        let adapter =
            format!("name = \"t{number}\"\ncommand = {command}\n[supports]\ninstances = [\"{instance}\"]\n");
        std::fs::write(tool.join("tool.toml"), adapter).unwrap();
    }
    let tools = (0..claims.len()).map(|number| format!("--tool=t{number}"));
    let selection = ["measure_all", "--only", "IOT-A3", "--only", "IOT-A4-U", "--out", "run"];
    arch_run().current_dir(&folder).args(selection).args(tools).assert().code(1);
    let records = std::fs::read_to_string(folder.path().join("run/results.jsonl")).unwrap();
    let records: Vec<Value> = records.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    for (number, (instance, _, judgement)) in claims.iter().enumerate() {
        let record = records
            .iter()
            .find(|record| record["tool"] == format!("t{number}") && record["instance"] == *instance);
        assert_eq!(record.unwrap()["judgement"], *judgement, "{record:?}");
    }
}
