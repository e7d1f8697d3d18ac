//! The three scripts with which this program enters the evaluation platform.

use std::path::Path;
use std::process::Command;

use super::workspace;
use crate::harness::workspace::{Workspace, column};

/// A copy of the scripts in `entry/`, since installing writes beside them.
fn with_entry() -> Workspace {
    let mut workspace = workspace();
    for name in ["common.sh", "install_tool.sh", "prepare_instance.sh", "run_instance.sh"] {
        let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("competition").join(name);
        workspace.write(&format!("entry/{name}"), std::fs::read(script).unwrap());
    }
    workspace.env.push(("ARCH_RUN_BINARY", env!("CARGO_BIN_EXE_arch-run").to_owned()));
    workspace
}

#[test]
fn the_harness_runs_the_entry_as_the_platform_would() {
    let workspace = with_entry();
    let rows = "benchmark,instance,timeout\nDecay,DECAY-SAFE,60\nDecay,DECAY-UNSAFE,\nDecay,DECAY-FREE,inf\n";
    workspace.write("instances.csv", rows);
    let root = workspace.path("");
    workspace
        .adapter("entry", &format!("[platform]\nfolder = '../../entry'\nbenchmarks = '{}'", root.display()));
    let records = workspace.measure("--tool entry --only DECAY*");
    assert_eq!(column(&records, "verdict"), ["safe", "unsafe", "enclosed"], "{records:#?}");
}

#[test]
fn the_names_of_other_entries_are_understood() {
    let workspace = with_entry();
    let script = |name: &str, arguments: &[&str]| {
        let mut command = Command::new(workspace.path(&format!("entry/{name}.sh")));
        command.args(arguments).current_dir(workspace.path("entry")).envs(workspace.env.iter().cloned());
        command.env("ARCH_RUN_OFFLINE", "1").env_remove("BENCHMARKS_DIR").output().unwrap()
    };
    assert_eq!(script("install_tool", &["v2"]).status.code(), Some(2));
    assert!(script("install_tool", &["v1"]).status.success());
    for (benchmark, instance, name) in [
        ("Rendezvous", "A01-discrete", "SRA01"),
        ("Spacestation", "ISSF01_ISU01", "ISSF01-ISU01"),
        ("PLAD01", "BND42", "PLAD01-BND42"),
        ("Gearbox", "GRBX01", "GRBX01-MES01"),
        ("Heat3D", "HEAT01", "HEAT01"),
        ("CBC01", " ", "CBC01"),
    ] {
        let prepared = script("prepare_instance", &["v1", "AFF", benchmark, instance, "60"]);
        assert!(String::from_utf8(prepared.stdout).unwrap().contains(name), "{benchmark}/{instance}");
    }
    assert!(!script("prepare_instance", &["v1", "AFF", "Random", "RAND01"]).status.success());
    script("run_instance", &["v1", "AFF", "Random", "RAND01", "60", "my result.csv"]);
    assert_eq!(workspace.read("entry/my result.csv"), "result\nerror\n");
}
