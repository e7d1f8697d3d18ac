//! `report` and `compare`, on records that are written here.

mod compare;
mod latex;
mod page;
mod published;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::arch_run;

const AWKWARD: &str = "a_b&c%<i>|{x}\\[$#~^μ中\"'";

/// A correct, dense-time record, but for `changes`.
fn record(tool: &str, instance: &str, changes: Value) -> Value {
    let mut record = json!({"schema": 1, "instance": instance, "tool": tool, "semantics": "dense", "repeat": 0,
        "status": "finished", "verdict": "safe", "judgement": "correct", "wall_s": 0.5});
    record.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    record
}

fn stopped(status: &str) -> Value {
    json!({"status": status, "verdict": null, "judgement": "undecided", "reason": AWKWARD})
}

fn store(records: &[Value]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let lines: String = records.iter().map(|record| format!("{record}\n")).collect();
    write(&folder, "results.jsonl", &lines);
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

fn write(folder: &TempDir, name: &str, text: &str) {
    let path = folder.path().join(name);
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    std::fs::write(path, text).unwrap();
}

#[track_caller]
fn assert_in_order(text: &str, parts: &[&str]) {
    parts.iter().fold(text, |rest, part| rest.split_once(part).unwrap_or_else(|| panic!("{part}\n{text}")).1);
}

fn mixed_run() -> TempDir {
    store(&[
        record("one", "ISSF01-ISS01", json!({"measures": {"min_y3": -5.960_061e-4, "max_y3": 5.987_841e-4}})),
        record("one", "ISSF01-ISS01", json!({"semantics": "discrete", "wall_s": 0.125})),
        record("one", "ISSF01-ISU01", json!({"judgement": "wrong", "findings": ["it is unsafe"]})),
        record("one", "ISSC01-ISS02", stopped("out-of-memory")),
        record("b/two", "ISSF01-ISS01", json!({"wall_s": null, "reported_s": 12.345})),
        record("b/two", "ISSF01-ISU01", stopped("timeout")),
        record("b/two", "ISSC01-ISS02", stopped("unsupported")),
        record("none", "ISSC01-ISS02", stopped("unsupported")),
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
        repeat(0.3, 71.61),
        repeat(0.25, 71.62),
        repeat(0.125, 71.61),
        record("one", "BLDF01-BDU01", json!({"verdict": "unsafe", "semantics": "discrete"})),
        record("one", "HEAT01", stopped("timeout")),
    ]);
    assert_in_order(&report(&folder, &[]), &["0.25 ±50%", "one: 1 of 2 correct, 1 timeout"]);
    let expected =
        "benchmark,instance,result,time,accuracy,timesteps\nHeat3D,HEAT01,0,,,\nBeam,CBC01,1,0.25,71.62,40
Building,BLDF01-BDU01-discrete,0,0.5,,\n";
    assert_eq!(read(&folder, "results.csv"), expected);
    let table = "tool,CBC01 time [s],CBC01 max_v,CBC01 steps\nverdict,enclosed,,\none,0.25 ±50%,71.62,40\n";
    assert_eq!(read(&folder, "tables/Beam.csv"), table);
}

#[test]
fn tools_are_rows_with_marks_and_bounds_rounded_outward() {
    let folder = mixed_run();
    report(&folder, &[]);
    let in_order = [
        "one on ISSF01-ISU01: it is unsafe",
        "| tool | ISSF01-ISS01 | ISSF01-ISU01 | ISSC01-ISS02 |",
        "| one | 0.5 | **safe 0.5 (wrong)** | memout |\n| b/two | 12.3† | timeout | n/s |\n",
        "| *discrete-time tools* |",
        "| one | 0.125 |",
        "| **max_y3** |  |  |  |\n| one | 5.98785e-4 |",
        "| **min_y3** |  |  |  |\n| one | -5.96007e-4 |",
        "Every instance is unsupported by none.",
        "### a_b&amp;c%&lt;i&gt;\\|",
        "`†`: self-reported",
    ];
    assert_in_order(&read(&folder, "report.md"), &in_order);
    assert!(read(&folder, "csv/b-two.csv").contains("ISS,ISSF01-ISS01,1,12.345,,,self-reported time"));
    assert!(read(&folder, "csv/one.csv").contains("ISS,ISSF01-ISU01,0,"));
    assert!(report(&folder, &["--format", "csv"]).contains(",'=1+1,"));
    assert!(read(&folder, "tables/a-b-c--i---x.csv").starts_with("tool,'=1+1 time [s],"));
    assert!(read(&folder, "tables/ISS.csv").contains("\none,-5.96007e-4,,,min_y3,\n"));
}

#[test]
fn many_instances_are_rows_and_many_tools_are_cut_into_bands() {
    let instances = (1..=13).map(|number| format!("I{number}"));
    let records = instances
        .flat_map(|instance| (1..=20).map(move |tool| record(&format!("t{tool}"), &instance, json!({}))));
    let summary = report(&store(&records.collect::<Vec<_>>()), &[]);
    assert!(summary.lines().all(|line| line.chars().count() <= 110), "{summary}");
    let rows = summary.lines().filter(|line| line.starts_with("I13 "));
    assert_eq!(rows.map(|row| row.matches("0.5").count()).sum::<usize>(), 20);
}

#[test]
fn a_verdict_is_stated_where_the_table_cannot_give_one_for_all() {
    let claim = |tool, verdict| record(tool, "X", json!({"verdict": verdict, "judgement": "unchecked"}));
    let table = report(&store(&[claim("a", "safe"), claim("b", "unsafe")]), &["--format", "md"]);
    assert_in_order(&table, &["| a | safe 0.5? |\n| b | unsafe 0.5? |"]);
}

#[test]
fn a_name_opens_no_list_in_markdown() {
    let folder = store(&[record("1. a", "X", json!({"benchmark": "- b", "judgement": "wrong"}))]);
    assert_in_order(
        &report(&folder, &["--format", "md"]),
        &["\n- 1\\. a on X: wrong", "\n\\- b: computation"],
    );
}

#[test]
fn one_bad_repeat_is_not_averaged_away() {
    let bad = record("one", "HEAT01", json!({"judgement": "unsound", "repeat": 1}));
    let folder =
        store(&[record("one", "HEAT01", json!({})), bad, record("one", "HEAT01", json!({"repeat": 2}))]);
    assert!(report(&folder, &[]).contains("safe 0.5 (unsound)‡"));
}

#[test]
fn a_later_run_replaces_what_it_tried_again() {
    let earlier = store(&[record("one", "HEAT01", json!({})), record("one", "HEAT02", json!({}))]);
    let later = store(&[
        record("one", "HEAT01", json!({"wall_s": 7})),
        record("one", "HEAT02", stopped("unavailable")),
    ]);
    let csv = report(&earlier, &[later.path().to_str().unwrap(), "--format", "csv"]);
    assert!(csv.ends_with("HEAT01,1,7,,\nHeat3D,HEAT02,1,0.5,,\n"), "{csv}");
}

#[test]
fn the_report_says_how_the_conditions_differ_from_the_reference_machine() {
    let folder = store(&[record("one", "X", json!({}))]);
    for (cores, allowed, statement) in [
        (2, 2, "here differs from it"),
        (16, 1, "the limits of a run differ"),
        (16, 16, "Each run had as many"),
    ] {
        // As early versions wrote it, without suites.
        let manifest = json!({"schema": 1, "tools": {"one": {"language": "Ada"}},
            "machine": {"cpu": "Z80", "cores": cores, "memory_bytes": 62_u64 << 30},
            "limits": {"timeout_s": 60.0, "cores": allowed, "memory_bytes": 62_u64 << 30},
            "outline": {"reference_machine": {"name": "big", "cores": 16, "memory": "64 GB"},
                "benchmarks": {"B": {"title": "Bee", "instances": {"X": {"measures": {}}}}}}});
        write(&folder, "manifest.json", &manifest.to_string());
        assert_in_order(
            &report(&folder, &["--format", "md"]),
            &["Z80", "60 s", statement, "Bee", "| one | 0.5 | Ada |"],
        );
    }
}
