//! Whole-suite packages, and entries to the evaluation platform.

use super::workspace::{SAFE, UNSAFE, Workspace, assert_has, column};

pub const PACKAGE: &str = "command = ['sh', 'suite.sh']
    package.results = ['results.csv']
    package.aliases = { 'Decay/easy' = 'TINY-SAFE' }";
pub const SUITE: &str =
    "printf 'benchmark,instance,result,time\\nDecay,easy,1,12.5\\nOther,NEW99,1,3\\n' >results.csv";

/// Writes the three scripts, each of which needs the one before.
pub fn platform_entry(workspace: &Workspace, keys: &str) {
    workspace.adapter("entrant", keys);
    workspace.write("tools/entrant/install_tool.sh", "#!/bin/sh\necho \"installed $*\" >>state");
    workspace.write(
        "tools/entrant/prepare_instance.sh",
        "#!/bin/sh\n[ \"$4\" != TINY-UNSAFE ] && echo \"$#\" >prepared",
    );
    let run = r#"#!/bin/sh
        cat state prepared; head -n1 "$BENCHMARKS_DIR/instances.csv"
        for last do [ -f "$last" ] || printf '<%s>' "$last"; done
        printf 'time,result\r\n0.5,verified\r\n' >"$last"; exit 3"#;
    workspace.write("tools/entrant/run_instance.sh", run);
}

#[test]
fn a_package_runs_once_and_its_times_are_its_own() {
    let workspace = Workspace::new();
    workspace.adapter("theirs", PACKAGE);
    workspace.write("tools/theirs/suite.sh", format!("echo >>calls; {SUITE}"));
    assert_has(&workspace.run("measure_all --tool theirs --out out", 0), "Other/NEW99");
    workspace.run("measure_all --resume --out out", 0);
    let records = workspace.records();
    assert_eq!(workspace.read("tools/theirs/calls"), "\n");
    assert_eq!(column(&records, "instance"), [SAFE, UNSAFE]);
    assert_eq!(column(&records, "status"), ["finished", "unsupported"]);
    assert!(records[0]["reported_s"] == 12.5 && records[0]["wall_s"].is_null());
    assert!(records[0]["whole_suite"]["wall_s"].is_f64());

    workspace.write("tools/theirs/suite.sh", "exit 0");
    let records = workspace.measure("--tool theirs");
    assert_eq!(
        column(&records, "reason"),
        ["the package did not write results.csv"; 2],
        "the old file is still there"
    );
}

#[test]
fn a_package_that_times_out_keeps_its_whole_rows() {
    let workspace = Workspace::new();
    workspace.adapter("theirs", &format!("{PACKAGE}\npackage.timeout = '2s'"));
    workspace.write(
        "tools/theirs/suite.sh",
        format!("{SUITE}; printf Decay,{UNSAFE},0,1 >>results.csv; sleep 600"),
    );
    assert_eq!(column(&workspace.measure("--tool theirs"), "status"), ["finished", "timeout"]);
}

#[test]
fn the_platforms_scripts_get_its_arguments() {
    let workspace = Workspace::new();
    platform_entry(&workspace, "[platform]");
    let records = workspace.measure("--tool entrant");
    assert_eq!(column(&records, "verdict"), ["safe", "-"]);
    assert_eq!(
        workspace.log(&records[0]),
        "installed v1\n5\nbenchmark,instance,timeout\n<v1><AFF><Decay><TINY-SAFE><60>"
    );
    assert_eq!(column(&records, "reason")[1], "the preparation failed: exit code 1");

    std::fs::rename(workspace.path("tools/entrant"), workspace.path("entry")).unwrap();
    workspace.adapter("entrant", "platform = { folder = '../../entry', category = 'NLN', benchmarks = '../../theirs', names.TINY-SAFE = ['A b', 'c'] }",
    );
    workspace.write("theirs/instances.csv", "benchmark,instance,size,timeout\r\n\r\nA b,c,\"1,2\",inf\r\n");
    let records = workspace.measure("--tool entrant");
    assert_has(&workspace.log(&records[0]), "<v1><NLN><A b><c><1,2><inf>");
    assert_eq!(column(&records, "status"), ["finished", "unsupported"]);
}
