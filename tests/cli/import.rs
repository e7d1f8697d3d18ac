//! `import`, and the referee's judgements of what it reads.

use serde_json::Value;
use tempfile::TempDir;

use crate::support::{arch_run, material};

struct Outcome {
    code: i32,
    warnings: String,
    folder: TempDir,
}

fn import(tool: &str, csv: &str) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("in.csv"), csv).unwrap();
    let arguments = ["import", "in.csv", "--tool", tool, "--edition", "2021", "--out", "run"];
    let output = arch_run().current_dir(&folder).args(arguments).output().unwrap();
    Outcome {
        code: output.status.code().unwrap(),
        warnings: String::from_utf8(output.stderr).unwrap(),
        folder,
    }
}

impl Outcome {
    fn file(&self, name: &str) -> String {
        std::fs::read_to_string(self.folder.path().join("run").join(name)).unwrap()
    }

    fn column(&self, key: &str) -> Vec<Value> {
        self.file("results.jsonl")
            .lines()
            .map(|line| serde_json::from_str::<Value>(line).unwrap()[key].take())
            .collect()
    }
}

#[test]
fn the_beams_published_velocity_is_unsound() {
    let rows = ["70.11", "71.60", "71.61", "71.500"].map(|bound| format!("CORA,Beam,CBC01,1,3,{bound}\n"));
    let outcome = import("CORA", &rows.concat());
    assert_eq!(outcome.column("judgement"), ["unsound", "correct", "correct", "unsound"]);
    assert_eq!(outcome.code, 1);
    assert!(outcome.file("report.md").contains("70.11, is unsound: a simulated run reaches 71.6"));
}

#[test]
fn a_dense_time_safe_on_an_unsafe_instance_is_wrong() {
    let outcome =
        import("X", "Building,BLDF01-BDU01,1,2\nBuilding,BLDC01-BDU01,0,2\nBuilding,BLDF01-BDS01,1,2\n");
    assert_eq!(outcome.column("judgement"), ["wrong", "undecided", "correct"]);
    assert_eq!(outcome.column("wall_s"), [Value::Null, Value::Null, Value::Null]);
    assert!(outcome.code == 1 && outcome.file("report.md").contains("2†"));
}

#[test]
fn a_discrete_time_bound_is_held_against_the_samples_only() {
    if material("data").is_none() {
        return;
    }
    // The peak, 0.0044548, lies between two samples, of which the higher is 0.0044123.
    let csv = "benchmark,instance,result,time,accuracy\nB,BLDF01-BDS01,1,2,0.004413
B,BLDF01-BDS01-discrete,1,2,0.004413\nB,BLDF01-BDS01-discrete,1,2,0.004300\n";
    assert_eq!(import("X", csv).column("judgement"), ["unsound", "correct", "unsound"]);
}

#[test]
fn unknown_names_are_listed_and_a_run_is_never_overwritten() {
    let outcome = import("X", "Heat3D,HEAT01,1,2\nRandom,RAND01,1,2\n");
    assert!(
        outcome.code == 0 && outcome.warnings.contains("in.csv:2: `Random/RAND01`"),
        "{}",
        outcome.warnings
    );
    assert!(outcome.file("import.log").contains("RAND01"));

    let records = outcome.file("results.jsonl");
    arch_run()
        .current_dir(&outcome.folder)
        .args(["import", "in.csv", "--tool", "Y", "--out", "run"])
        .assert()
        .code(2);
    assert_eq!(outcome.file("results.jsonl"), records);
    let nothing = import("X", "Random,RAND01,1,2\n");
    assert!(nothing.code == 2 && !nothing.folder.path().join("run").exists());
}

#[test]
fn a_runs_own_csv_reads_back() {
    let first = import("X", "X,Heat3D,HEAT01-discrete,1,0.25,0.10369\nX,ISS,ISSF01-ISU01,0,3\n");
    let second = import("X", &first.file("results.csv"));
    assert_eq!(second.file("results.jsonl"), first.file("results.jsonl"));
}
