//! The adapters under `tools/` and the scripts under `competition/`, through the binary's own copies.

mod competition;
mod installed;
mod packages;
mod supplied;

use std::process::Command;

use crate::harness::workspace::Workspace;
use crate::support::skip;

/// A workspace whose catalogue has a tiny model for each thing that an adapter must get right.
fn workspace() -> Workspace {
    let workspace = Workspace::new();
    workspace.write("benchmarks.toml", include_str!("shipped_tools/benchmarks.toml"));
    workspace.write("models.xml", include_str!("shipped_tools/models.xml"));
    workspace
}

/// The name that a script of `.ci/` prints last. If there is none, the test must return.
fn image(script: &str) -> Option<String> {
    if !Command::new("docker").arg("version").output().is_ok_and(|engine| engine.status.success()) {
        skip("there is no Docker engine");
        return None;
    }
    let made = Command::new(format!("{}/.ci/{script}", env!("CARGO_MANIFEST_DIR"))).output().unwrap();
    if !made.status.success() {
        skip(&format!(".ci/{script} failed: {}", String::from_utf8_lossy(&made.stderr)));
        return None;
    }
    String::from_utf8(made.stdout).unwrap().trim().rsplit('=').next().map(str::to_owned)
}

#[test]
fn the_list_says_which_adapters_ran_against_the_real_tool() {
    let listed = workspace().command("tool list --json").output().unwrap();
    let tools: Vec<serde_json::Value> = serde_json::from_slice(&listed.stdout).unwrap();
    let names = |tested: bool| {
        let names =
            tools.iter().filter(|tool| tool["tested"] == tested).map(|tool| tool["name"].as_str().unwrap());
        names.filter(|name| !name.starts_with("arch-run/")).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(names(true), "arch-run arch-run-image codac hylaa");
    assert_eq!(names(false), "ariadne cora dreach dynibex flowstar hydra juliareach kaa spaceex");
}

#[test]
fn a_tool_without_its_binary_is_unavailable() {
    let mut command = crate::support::arch_run();
    let listed = command.env("PATH", "/nonexistent").args(["tool", "list"]).assert().success();
    let printed = String::from_utf8_lossy(&listed.get_output().stdout).into_owned();
    for variable in ["SPACEEX_BINARY", "FLOWSTAR_BINARY", "DREACH_BINARY"] {
        assert!(printed.contains(&format!("set {variable} to")), "{printed}");
    }
}
