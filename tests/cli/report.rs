//! `report`, on records that are written here.

use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{arch_run, skip};

const AWKWARD: &str = "a_b&c%<i>|{x}\\[$#~^μ中";

/// A correct, dense-time record, but for `changes`.
fn record(tool: &str, instance: &str, changes: Value) -> Value {
    let mut record = json!({"schema": 1, "instance": instance, "tool": tool, "semantics": "dense", "repeat": 0,
        "status": "finished", "verdict": "safe", "judgement": "correct", "wall_s": 0.5});
    record.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    record
}

fn store(records: &[Value]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let lines: String = records.iter().map(|record| format!("{record}\n")).collect();
    std::fs::write(folder.path().join("results.jsonl"), lines).unwrap();
    folder
}

fn report(folder: &TempDir, arguments: &[&str]) -> String {
    let mut command = arch_run();
    let assertion = command.current_dir(folder).args(["report", "."]).args(arguments).assert().success();
    String::from_utf8(assertion.get_output().stdout.clone()).unwrap()
}

fn read(folder: &TempDir, name: &str) -> String {
    std::fs::read_to_string(folder.path().join(name)).unwrap()
}

fn mixed_run() -> TempDir {
    let stopped =
        |status| json!({"status": status, "verdict": null, "judgement": "undecided", "reason": AWKWARD});
    store(&[
        record("one", "ISSF01-ISS01", json!({"measures": {"min_y3": -5.960_061e-4, "max_y3": 5.987_841e-4}})),
        record("one", "ISSF01-ISS01", json!({"semantics": "discrete", "wall_s": 0.125})),
        record("one", "ISSF01-ISU01", json!({"judgement": "wrong", "findings": ["it is unsafe"]})),
        record("b/two", "ISSF01-ISS01", json!({"wall_s": null, "reported_s": 12.345})),
        record("b/two", "ISSF01-ISU01", stopped("timeout")),
        record(AWKWARD, "=1+1", json!({"benchmark": AWKWARD, "measures": {AWKWARD: 1}})),
        record(AWKWARD, "[*]", stopped("failed")),
    ])
}

#[test]
fn one_tool_gives_the_competitions_csv_with_the_median_time() {
    let repeat = |seconds, bound| {
        record(
            "one",
            "CBC01",
            json!({"verdict": "enclosed", "wall_s": seconds, "measures": {"max_v": bound, "steps": 40}}),
        )
    };
    let folder = store(&[
        repeat(9.0, 71.61),
        repeat(0.25, 71.62),
        repeat(0.125, 71.61),
        record("one", "BLDF01-BDU01", json!({"verdict": "unsafe", "semantics": "discrete"})),
        record("one", "HEAT01", json!({"status": "timeout", "verdict": null, "judgement": "undecided"})),
    ]);
    assert!(report(&folder, &[]).contains("one: 1 of 2 correct, 1 timeout"));
    let expected =
        "benchmark,instance,result,time,accuracy,timesteps\nHeat3D,HEAT01,0,,,\nBeam,CBC01,1,0.25,71.62,40
Building,BLDF01-BDU01-discrete,0,0.5,,\n";
    assert_eq!(read(&folder, "results.csv"), expected);
}

#[test]
fn tools_stand_side_by_side_with_marks_and_bounds_rounded_outward() {
    let folder = mixed_run();
    report(&folder, &[]);
    let markdown = read(&folder, "report.md");
    let in_order = [
        "In dense time:",
        "| ISSF01-ISS01 | safe | 0.5 | 5.98785e-4 | -5.96007e-4 | safe | 12.3† |",
        "| ISSF01-ISU01 | **safe (wrong)** | 0.5 |  |  | timeout |  |",
        "In discrete time:",
        "| ISSF01-ISS01 | safe | 0.125 |",
        "## a_b&amp;c%&lt;i&gt;\\|",
        "†: self-reported",
        "one on ISSF01-ISU01: it is unsafe",
    ];
    in_order.iter().fold(markdown.as_str(), |rest, part| {
        rest.split_once(part).unwrap_or_else(|| panic!("{part}\n{markdown}")).1
    });
    assert!(read(&folder, "csv/b-two.csv").contains("ISS,ISSF01-ISS01,1,12.345,,,self-reported time"));
    assert!(read(&folder, "csv/one.csv").contains("ISS,ISSF01-ISU01,0,"));
    assert!(report(&folder, &["--format", "csv"]).contains(",'=1+1,"));
}

#[test]
fn one_bad_repeat_is_not_averaged_away() {
    let bad = record("one", "HEAT01", json!({"judgement": "unsound", "repeat": 1}));
    let folder =
        store(&[record("one", "HEAT01", json!({})), bad, record("one", "HEAT01", json!({"repeat": 2}))]);
    assert!(report(&folder, &[]).contains("safe (unsound)‡"));
}

#[test]
fn a_later_run_replaces_what_it_tried_again() {
    let earlier = store(&[record("one", "HEAT01", json!({})), record("one", "HEAT02", json!({}))]);
    let missing = json!({"status": "unavailable", "verdict": null, "judgement": "undecided"});
    let later = store(&[record("one", "HEAT01", json!({"wall_s": 7})), record("one", "HEAT02", missing)]);
    let csv = report(&earlier, &[later.path().to_str().unwrap(), "--format", "csv"]);
    assert!(csv.ends_with("HEAT01,1,7,,\nHeat3D,HEAT02,1,0.5,,\n"), "{csv}");
}

#[test]
fn the_latex_compiles_whatever_the_names() {
    let folder = mixed_run();
    report(&folder, &["--format", "tex", "--out", "paper"]);
    let paper = folder.path().join("paper");
    let Ok(output) =
        Command::new("pdflatex").current_dir(&paper).args(["-halt-on-error", "report.tex"]).output()
    else {
        return skip("pdflatex is not installed");
    };
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stdout));
    assert!(paper.join("report.pdf").exists() && !paper.join("report.md").exists());
}
