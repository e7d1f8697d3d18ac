//! SpaceEx, Flow* and dReach, with stand-ins that print what the real programs do.
//! Output written out in this file is synthetic. It follows the tools' sources.

use serde_json::Value;

use super::workspace;
use crate::harness::workspace::{Workspace, assert_has, column, number};
use crate::support::material;

const FIXPOINT: &str = "Found fixpoint after 1 iterations.\nComputing reachable states done after 0.25s\n";
const NOT_REACHABLE: &str = "Forbidden states are not reachable.\n";

/// A program that runs `script`, prints `output` and exits with `code`.
struct StandIn<'a> {
    tool: &'a str,
    variable: &'static str,
    script: &'a str,
}

impl StandIn<'_> {
    fn run_in(&self, mut workspace: Workspace, instance: &str, output: impl AsRef<[u8]>, code: i32) -> Value {
        workspace.write("output", output);
        workspace.write(
            "stand-in",
            format!("#!/bin/sh\n{}\ncat \"${{0%/*}}/output\"\nexit {code}\n", self.script),
        );
        workspace.env.push((self.variable, "./stand-in".to_owned()));
        let mut record = workspace.measure(&format!("--tool {} --only {instance}", self.tool)).remove(0);
        record["output"] = record["log"].as_str().map(|_| workspace.log(&record)).into();
        record
    }

    fn run(&self, instance: &str, output: impl AsRef<[u8]>, code: i32) -> Value {
        self.run_in(workspace(), instance, output, code)
    }
}

/// The verdict, or else the status.
fn outcome(record: &Value) -> &str {
    record["verdict"].as_str().or(record["status"].as_str()).unwrap()
}

const FLOWSTAR: StandIn =
    StandIn { tool: "flowstar", variable: "FLOWSTAR_BINARY", script: "grep -q ' reachability' || exit 9" };
const SPACEEX: StandIn = StandIn {
    tool: "spaceex",
    variable: "SPACEEX_BINARY",
    script: "grep -q sspaceex \"$2\" || exit 9; cat \"$4\"",
};
const DREACH: StandIn = StandIn {
    tool: "dreach",
    variable: "DREACH_BINARY",
    script: "echo \"$@\"; grep -q goal: \"$4\" || exit 9",
};

#[test]
fn flowstar_is_safe_only_after_a_complete_run() {
    let Some(folder) = material("corpus/flowstar-outputs") else { return };
    let real = |name: &str| std::fs::read_to_string(folder.join(format!("{name}.stdout"))).unwrap();
    let record = FLOWSTAR.run("DECAY-SAFE", real("safe"), 0);
    assert_eq!((outcome(&record), number(&record, "reported_s")), ("safe", 0.058438));
    for (name, expected) in [("unsafe", "unsafe"), ("unknown", "unknown"), ("failed", "unknown")] {
        assert_eq!(outcome(&FLOWSTAR.run("DECAY-UNSAFE", real(name), 0)), expected, "{name}");
    }
    for (warning, expected) in [
        ("Maximum jump depth is reached.\n", "unknown"),
        ("Unknown Character in line 3 : & -- Ignored\n", "failed"),
        ("Error line 7: syntax error\n", "failed"),
    ] {
        assert_eq!(outcome(&FLOWSTAR.run("DECAY-SAFE", warning.to_owned() + &real("safe"), 0)), expected);
    }
    let silent = "Computation completed: 10 flowpipe(s) computed.\n";
    assert_eq!(outcome(&FLOWSTAR.run("DECAY-FREE", silent, 0)), "enclosed");
    assert_eq!(outcome(&FLOWSTAR.run("DECAY-SAFE", silent, 0)), "failed");
}

#[test]
fn spaceex_is_safe_only_with_a_fixpoint() {
    let record = SPACEEX.run("DECAY-SAFE", format!("{FIXPOINT}{NOT_REACHABLE}"), 0);
    assert_eq!((outcome(&record), number(&record, "reported_s")), ("safe", 0.25));
    let cut = "Performed max. number of iterations (5) without finding fixpoint.\n";
    for (output, code, expected) in [
        (format!("{cut}{NOT_REACHABLE}"), 0, "unknown"),
        (format!("{FIXPOINT}Forbidden states are reachable.\n"), 0, "unknown"),
        (FIXPOINT.to_owned(), 0, "unknown"),
        (format!("{FIXPOINT}{NOT_REACHABLE}"), 1, "failed"),
    ] {
        assert_eq!(outcome(&SPACEEX.run("DECAY-UNSAFE", &output, code)), expected, "{output}");
    }
}

#[test]
fn a_measure_is_read_from_a_real_reach_set_of_spaceex() {
    let Some(plot) = material("corpus/outputs/spaceex/BLDF01-BDS01-plot.gen") else { return };
    let workspace = workspace();
    let catalogue = workspace.read("benchmarks.toml").replace("[0.9, 1.1]", "[0, 0.004]");
    workspace.write("benchmarks.toml", catalogue.replace("FREE = {", "FREE = { measures.peak = 'max(x)',"));
    let script = format!("cat \"$4\"; cp '{}' \"$6\"", plot.display());
    let record = StandIn { script: &script, ..SPACEEX }.run_in(workspace, "DECAY-FREE", FIXPOINT, 0);
    assert_eq!((outcome(&record), number(&record["measures"], "peak")), ("enclosed", 0.00474758));
    assert_has(record["output"].as_str().unwrap(), ", x\"\noutput-format = GEN");
}

#[test]
fn a_delta_sat_of_dreach_is_no_counterexample() {
    let Some(log) = material("corpus/outputs/dreach/bouncing_ball.drh.expected") else { return };
    let record = DREACH.run("COAST", std::fs::read(log).unwrap(), 51);
    assert_eq!(outcome(&record), "unknown");
    assert_has(record["reason"].as_str().unwrap(), "no counterexample");
}

#[test]
fn dreach_is_safe_only_if_every_path_is_ruled_out() {
    let unsat = |jumps| format!("For k = {jumps}, dReach tried 1 feasible paths, all of them are unsat.\n");
    let record = DREACH.run("COAST", unsat(0) + &unsat(1), 52);
    assert_eq!(outcome(&record), "safe");
    assert_has(record["output"].as_str().unwrap(), "-z -k 1 ");
    assert_eq!(outcome(&DREACH.run("COAST", unsat(0), 52)), "unknown");
    assert_eq!(outcome(&DREACH.run("COAST", unsat(0) + &unsat(1), 1)), "failed");
    assert_eq!(
        outcome(&DREACH.run("COAST", "Uncaught exception\n".to_owned() + &unsat(0) + &unsat(1), 52)),
        "failed"
    );
    assert_eq!(outcome(&DREACH.run("BALL-SAFE", unsat(0), 52)), "unsupported");
}

#[test]
fn a_tool_that_was_not_supplied_names_its_variable() {
    let records = workspace().measure("--only DECAY-SAFE --tool flowstar --tool cora --tool ariadne");
    assert_eq!(column(&records, "status"), ["unavailable"; 3]);
    for (reason, remedy) in
        column(&records, "reason").into_iter().zip(["flowstar", "CORA_IMAGE", "ARIADNE_PACKAGE"])
    {
        assert_has(reason, remedy);
    }
}
