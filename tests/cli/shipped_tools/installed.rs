//! The real Hylaa, Codac and verifier, in containers on the local engine.

use serde_json::Value;

use super::{image, workspace};
use crate::harness::workspace::{Workspace, assert_has, column, number};
use crate::support::skip;

/// A workspace in which the tool's image is built. If there is none, the test must return.
fn with_built(tool: &str) -> Option<Workspace> {
    let mut workspace = workspace();
    workspace.env.push(("ARCH_RUN_BASE_IMAGE", image("images")?));
    let built = workspace.command(&format!("tool build {tool}")).output().unwrap();
    if !built.status.success() {
        let printed = String::from_utf8_lossy(&[built.stdout, built.stderr].concat()).into_owned();
        assert_has(&printed, "No matching distribution");
        skip("pip cannot reach its index");
        return None;
    }
    Some(workspace)
}

/// The referee has replayed each witness, or the run would not have ended with 0.
#[track_caller]
fn assert_all_correct(records: &[Value], verdicts: &[&str]) {
    assert_eq!(column(records, "verdict"), verdicts, "{records:#?}");
    assert!(column(records, "judgement").iter().all(|judgement| *judgement == "correct"), "{records:#?}");
}

#[test]
fn hylaa_follows_inputs_deadlines_and_bounces() {
    let Some(workspace) = with_built("hylaa") else { return };
    let records = workspace.measure(
        "--tool hylaa --discrete --timeout 300 --only TANK --only VALVE* --only BALL* --only HANDOVER",
    );
    assert_all_correct(&records, &["enclosed", "safe", "unsafe", "safe", "unsafe", "safe"]);
    let measures = &records[0]["measures"];
    assert!((0.63212056..0.632121).contains(&number(measures, "max_x")), "{measures}");
    assert!((-1e-8..=0.0).contains(&number(measures, "last")), "{measures}");
    for record in [&records[2], &records[4]] {
        let (instance, witness) = (record["instance"].as_str().unwrap(), record["witness"].as_str().unwrap());
        workspace.run(&format!("replay {instance} --discrete --witness out/{witness}"), 0);
    }
}

#[test]
fn hylaa_refuses_what_it_cannot_express() {
    let Some(workspace) = with_built("hylaa") else { return };
    let records = workspace
        .measure("--tool hylaa --discrete --timeout 300 --only EXPLOSION --only TANK-CAPPED --only FLICKER");
    assert_eq!(column(&records, "status"), ["unsupported"; 3]);
    for (reason, cause) in column(&records, "reason").into_iter().zip(["nonlinear", "lose runs", "for ever"])
    {
        assert_has(reason, cause);
    }
    assert_has(column(&workspace.measure("--tool hylaa --only DECAY-SAFE"), "reason")[0], "--discrete");
}

#[test]
fn codac_proves_what_holds_and_nothing_else() {
    let Some(workspace) = with_built("codac") else { return };
    let records =
        workspace.measure("--tool codac --timeout 300 --only LOGISTIC* --only EXPLOSION --only COAST");
    assert_all_correct(&records[..1], &["safe"]);
    let measures = &records[0]["measures"];
    assert!((0.731845..0.735).contains(&number(measures, "max_x")), "{measures}");
    assert!((0.001572..0.003).contains(&number(measures, "spread")), "{measures}");
    assert!(number(measures, "steps") >= 160.0);
    assert_eq!(column(&records[1..], "verdict"), ["unknown", "unknown", "-"]);
    for (reason, cause) in column(&records[1..], "reason").into_iter().zip(["meets", "loses", "hybrid"]) {
        assert_has(reason, cause);
    }
}

#[test]
fn the_verifier_runs_in_its_own_image() {
    let Some(workspace) = with_built("arch-run-image") else { return };
    let records = workspace.measure("--tool arch-run-image --only DECAY-*SAFE");
    // Each build of the binary has an image of its own, and they would pile up.
    let name = workspace.manifest()["tools"]["arch-run-image"]["image"].as_str().unwrap().to_owned();
    std::process::Command::new("docker").args(["rmi", &name]).output().unwrap();
    assert_all_correct(&records, &["safe", "unsafe"]);
}
