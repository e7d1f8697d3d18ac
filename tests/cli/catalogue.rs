//! `list`, and how a command finds its catalogue and instance.

mod data;

use serde_json::Value;

use crate::support::{arch_run, material};

fn list(command: &mut assert_cmd::Command) -> Vec<Value> {
    serde_json::from_slice(&command.args(["list", "--json"]).assert().success().get_output().stdout).unwrap()
}

#[test]
fn the_built_in_catalogue_agrees_with_the_targets() {
    let Some(targets) = material("targets.csv") else { return };
    let targets = std::fs::read_to_string(targets).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let instances = list(arch_run().current_dir(&folder));
    assert!(instances.len() >= 21);
    for instance in instances {
        let start =
            ["instance", "suite", "expected"].map(|key| instance[key].as_str().unwrap()).join(",") + ",";
        let target =
            targets.lines().find(|line| line.starts_with(&start)).unwrap_or_else(|| panic!("{start}"));
        let measure = target.split(',').nth(4).unwrap();
        assert!(measure.is_empty() || instance["measures"][measure].is_string(), "{target}");
        assert_eq!(instance["available"], true);
    }
}

#[test]
fn a_catalogue_in_the_working_directory_replaces_the_built_in_one() {
    let folder = tempfile::tempdir().unwrap();
    let text = "\u{feff}[benchmark.Mine]\r\nfamily = \"beam\"\r\ntags = [\"slow\"]\r\n";
    std::fs::write(folder.path().join("benchmarks.toml"), text).unwrap();
    let instances = list(arch_run().current_dir(&folder));
    assert_eq!((instances.len(), &instances[0]["instance"]), (1, &Value::from("Mine")));
}

#[test]
fn a_misspelt_name_gets_a_suggestion() {
    let output = arch_run().args(["list", "--only", "HAET01"]).assert().code(2).get_output().clone();
    assert!(String::from_utf8_lossy(&output.stderr).contains("did you mean `HEAT01`?"));
}
