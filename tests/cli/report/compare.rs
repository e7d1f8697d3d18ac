//! `compare`.

use serde_json::{Value, json};

use super::{assert_in_order, record, stopped, store, write};
use crate::support::arch_run;

fn compare(old: &tempfile::TempDir, new: &tempfile::TempDir, options: &[&str]) -> (i32, String) {
    let output = arch_run().arg("compare").args([old.path(), new.path()]).args(options).output().unwrap();
    (output.status.code().unwrap(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

/// One tool on one instance, with a repeat for each of the changes.
fn run(repeats: &[Value]) -> tempfile::TempDir {
    store(&repeats.iter().map(|changes| record("t", "ISSF01-ISS01", changes.clone())).collect::<Vec<_>>())
}

#[test]
fn a_lost_or_false_verdict_and_a_looser_bound_are_regressions() {
    let unchecked = |verdict| json!({"verdict": verdict, "judgement": "unchecked"});
    let unknown = || json!({"verdict": "unknown", "judgement": "undecided"});
    let wrong = || json!({"verdict": "unsafe", "judgement": "wrong"});
    let bound = |name: &str, value| json!({"measures": {name: value}});
    for (old, new, code, line) in [
        (json!({}), json!({}), 0, "1 result compared: no regression"),
        (json!({}), stopped("timeout"), 1, "Worse verdicts:\n  t on ISSF01-ISS01: safe -> timeout; "),
        (json!({}), stopped("unavailable"), 1, "safe -> unavailable"),
        (json!({}), json!({"judgement": "unsound"}), 1, "safe -> safe (unsound)"),
        (unknown(), wrong(), 1, "unknown -> unsafe (wrong)"),
        (unchecked("safe"), unchecked("unsafe"), 1, "Worse verdicts"),
        (wrong(), unknown(), 0, "Better verdicts"),
        (unknown(), stopped("timeout"), 0, "Other changes"),
        (
            bound("max_y3", 6.0),
            bound("max_y3", 6.1),
            1,
            "Lost accuracy:\n  t on ISSF01-ISS01: max_y3 6 -> 6.1",
        ),
        (bound("max_y3", 6.0), bound("max_y3", 6.001), 0, "no regression"),
        (bound("max_y3", 6.0), json!({}), 1, "max_y3 6 -> no value"),
        (bound("min_y3", -6.0), bound("min_y3", -6.1), 1, "Lost accuracy"),
        (bound("min_y3", -6.0), bound("min_y3", -5.9), 0, "Gained accuracy"),
        (bound("steps", 10.0), bound("steps", 90.0), 0, "no regression"),
    ] {
        let (found, text) = compare(&run(&[old]), &run(&[new]), &[]);
        assert!(found == code && text.contains(line), "{line}\n{text}");
    }
}

#[test]
fn a_slowdown_counts_only_beyond_the_noise() {
    let timed =
        |times: &[f64]| run(&times.iter().map(|seconds| json!({"wall_s": seconds})).collect::<Vec<_>>());
    type Case<'a> = (&'a [f64], &'a [f64], &'a [&'a str], i32);
    let cases: [Case<'_>; 10] = [
        (&[1.0], &[2.0], &[], 1),
        (&[1.0], &[1.2], &[], 0),
        (&[2.0], &[1.0], &[], 0),
        (&[0.01], &[0.04], &[], 0),
        (&[0.01], &[0.04], &["--noise", "5ms"], 1),
        (&[1.0], &[2.0], &["--slowdown", "1.5"], 0),
        (&[1.0], &[2.0], &["--ignore-times"], 0),
        (&[1.0, 1.01, 0.99], &[1.2, 1.21, 1.19], &[], 1),
        (&[1.0, 2.0, 3.0], &[2.0, 3.0, 4.0], &[], 0),
        (&[1.0, 1.0, 9.0], &[3.0, 3.0, 3.0], &[], 1),
    ];
    for (old, new, options, code) in cases {
        let (found, text) = compare(&timed(old), &timed(new), options);
        assert!(found == code && text.contains("Slower") == (code == 1), "{old:?} {new:?}\n{text}");
    }
}

#[test]
fn a_missing_result_is_a_regression_only_if_the_run_planned_it() {
    let old = store(&[record("v1", "A", json!({})), record("v1", "B", json!({}))]);
    let new = store(&[record("v2", "A", json!({}))]);
    assert_eq!(
        compare(&old, &new, &[]),
        (0, "1 result compared, 1 only in the old run: no regression\n".into())
    );
    write(&new, "manifest.json", r#"{"instances": ["A", "B"]}"#);
    let (code, text) = compare(&old, &new, &[]);
    assert_in_order(&text, &["on B: safe -> no record"]);
    assert_eq!(code, 1);

    let fault = record("v1", "C", json!({"judgement": "wrong"}));
    assert_eq!(compare(&old, &store(&[record("v1", "A", json!({})), fault]), &[]).0, 1);
    assert_eq!(compare(&old, &store(&[record("v1", "C", json!({}))]), &[]).0, 2);
}
