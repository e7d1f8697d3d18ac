//! A run's folder: what is written, and that nothing is lost, repeated or overwritten.

use rustix::process::Signal;

use super::workspace::{SAFE, SAY_SAFE, UNSAFE, Workspace, assert_has, column, signal, wait_until};

/// Its third run waits for ever.
fn with_staller() -> Workspace {
    let workspace = Workspace::new();
    let script = format!("echo >>\"$3/calls\"; [ $(cat \"$3/calls\" | wc -l) = 3 ] && sleep 600; {SAY_SAFE}");
    workspace.script("staller", "", &script);
    workspace
}

fn start_and_stall(workspace: &Workspace) -> std::process::Child {
    let run = workspace.start(&format!("--tool staller --only {SAFE} --repeat 4 --timeout 600"));
    wait_until(|| workspace.read("calls").len() == 3);
    run
}

fn assert_resumes(workspace: &Workspace) {
    let before = workspace.records_before_the_stall();
    workspace.run("measure_all --resume --out out", 0);
    let records = workspace.records();
    assert_eq!(column(&records, "status"), ["finished"; 4]);
    assert_eq!(
        records.iter().map(|record| record["repeat"].as_u64().unwrap()).collect::<Vec<_>>(),
        [0, 1, 2, 3]
    );
    assert_eq!(workspace.records_before_the_stall(), before);
    workspace.run("measure_all --resume --out out", 0);
    assert_eq!((workspace.read("calls").len(), workspace.records()), (5, records));
    assert!(!workspace.path("out/.scratch").exists());
}

impl Workspace {
    fn records_before_the_stall(&self) -> Vec<String> {
        self.read("out/results.jsonl").lines().take(2).map(str::to_owned).collect()
    }
}

#[test]
fn resumes_after_ctrl_c() {
    let workspace = with_staller();
    assert_eq!(signal(start_and_stall(&workspace), Signal::INT), Some(130));
    assert_eq!(column(&workspace.records(), "status"), ["finished", "finished", "cancelled"]);
    assert_resumes(&workspace);
}

#[test]
fn resumes_after_a_kill_with_a_torn_line() {
    let workspace = with_staller();
    let run = start_and_stall(&workspace);
    assert_has(&workspace.run("measure_all --resume --out out", 2), "another arch-run is writing");
    signal(run, Signal::KILL);
    workspace
        .write("out/results.jsonl", workspace.read("out/results.jsonl") + r#"{"schema":1,"instance":"TI"#);
    assert_resumes(&workspace);
}

#[test]
fn never_overwrites_a_run_or_mixes_its_conditions() {
    let workspace = Workspace::new();
    workspace.script("yes", "", SAY_SAFE);
    let records = workspace.measure(&format!("--tool yes --only {SAFE} --timeout 0.7m"));
    assert_has(&workspace.run("measure_all --tool yes --out out", 2), "--resume");
    assert_has(
        &workspace.run("measure_all --resume --out out --timeout 5s", 2),
        "began with `--timeout 42s`",
    );
    assert_has(&workspace.run("measure_all --resume --out out --discrete", 2), "dense time");
    workspace.write("decay.xml", workspace.read("decay.xml").replace("-x", "-2*x"));
    assert_has(&workspace.run("measure_all --resume --out out", 2), "has changed");
    assert_eq!(workspace.records(), records);
}

#[test]
fn each_run_has_folders_of_its_own() {
    let workspace = Workspace::new();
    workspace.script("yes", "", SAY_SAFE);
    assert_has(&workspace.run("measure_all --resume", 2), "no run");
    for options in ["", "", " --resume --repeat 2"] {
        workspace.run(&format!("measure-all --tool yes --only {SAFE}{options}"), 0);
    }
    let mut runs: Vec<_> =
        workspace.path("results").read_dir().unwrap().map(|run| run.unwrap().file_name()).collect();
    runs.sort();
    let read = |kind, run: usize, file| workspace.read(&format!("{kind}/{}/{file}", runs[run].display()));
    assert_eq!(
        (runs.len(), [0, 1].map(|run| read("results", run, "results.jsonl").lines().count())),
        (2, [1, 2])
    );
    assert_has(&read("results", 0, "results.csv"), SAFE);
    assert_has(&read("reports", 0, "report.md"), SAFE);
}

#[test]
fn a_wrong_verdict_is_recorded_and_sets_the_exit_code() {
    let workspace = Workspace::new();
    workspace.script("yes", "", r#"echo '{"verdict": "SAFE", "time_s": 1e-9}' >"$1""#);
    let output = workspace.command("measure_all --tool yes --out out").output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert_has(&String::from_utf8(output.stderr).unwrap(), &format!("[2/2] yes {UNSAFE}: safe, WRONG"));
    let records = workspace.records();
    assert_eq!(column(&records, "judgement"), ["correct", "wrong"]);
    assert!(records[0]["reported_s"] == 1e-9 && records[0]["wall_s"].as_f64() > Some(1e-6));
}

#[test]
fn what_is_unavailable_says_why_and_is_tried_again() {
    let workspace = Workspace::new();
    workspace.adapter("late", "command = ['./run.sh', '{result}']");
    workspace.script("yes", "", SAY_SAFE);
    let records = workspace.measure(&format!("--tool late --tool yes --only {SAFE}"));
    assert_eq!(column(&records, "status"), ["unavailable", "finished"]);
    assert_has(column(&records, "reason")[0], "there is no program");
    workspace.write("tools/late/run.sh", format!("#!/bin/sh\n{SAY_SAFE}"));
    workspace.run("measure_all --resume --out out", 0);
    assert_eq!(column(&workspace.records(), "judgement"), ["correct"; 2]);
}

#[test]
fn bad_options_leave_nothing_behind() {
    let workspace = Workspace::new();
    for (options, cause) in [
        ("--tool arch-rum", "did you mean `arch-run`"),
        ("--only NOTHING*", "no instance"),
        ("--timeout 0", "above zero"),
        ("--timeout 1e300", "is not a time"),
        ("--memory 8", "give a unit"),
        ("--repeat 0", "--repeat"),
        ("--tools-dir absent", "absent"),
        ("--executor cloud", "local"),
    ] {
        assert_has(&workspace.run(&format!("measure_all {options}"), 2), cause);
    }
    assert!(!workspace.path("results").exists());
}

/// A limit on the size of files cuts a write short and then fails it, as a full disk does.
#[test]
fn a_write_that_fails_is_named_and_leaves_the_run_whole() {
    let workspace = Workspace::new();
    workspace.script("quick", "", SAY_SAFE);
    let options = format!("measure_all --out out --tool quick --only {SAFE} --repeat 40");
    let limited = std::process::Command::new("sh")
        .args(["-c", &format!("trap '' XFSZ; ulimit -f 12; exec \"$0\" {options}")])
        .arg(env!("CARGO_BIN_EXE_arch-run"))
        .current_dir(workspace.path(""))
        .output()
        .unwrap();
    assert_has(&String::from_utf8_lossy(&limited.stderr), "results.jsonl: cannot write");
    assert_eq!(limited.status.code(), Some(2));
    let kept = workspace.records();
    assert!((1..40).contains(&kept.len()), "{}", kept.len());

    workspace.run(&format!("{options} --resume"), 0);
    let all = workspace.records();
    assert_eq!((all.len(), &all[..kept.len()]), (40, &kept[..]));
}
