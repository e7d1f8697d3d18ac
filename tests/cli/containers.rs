//! Tools in containers, on the real local engine. `.ci/base-image` makes their image.

mod images;

use std::process::Command;
use std::sync::OnceLock;

use rustix::process::Signal;

use crate::harness::packages::{PACKAGE, SUITE};
use crate::harness::workspace::{SAFE, SAY_SAFE, Workspace, assert_has, column, number, signal, wait_until};
use crate::support::skip;

/// If there is none, the test must return.
fn base_image() -> Option<&'static str> {
    static IMAGE: OnceLock<Option<String>> = OnceLock::new();
    let image = IMAGE.get_or_init(|| {
        let made = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.ci/base-image")).output().ok()?;
        made.status.success().then(|| String::from_utf8(made.stdout).unwrap().trim().to_owned())
    });
    if image.is_none() {
        skip("there is no Docker engine");
    }
    image.as_deref()
}

fn image_key() -> Option<String> {
    base_image().map(|image| format!("image = '{image}'"))
}

fn docker(arguments: &[&str]) -> String {
    String::from_utf8(Command::new("docker").args(arguments).output().unwrap().stdout).unwrap()
}

/// The states of the labelled containers whose command names the workspace.
fn containers(workspace: &Workspace) -> Vec<String> {
    let all = docker(&[
        "ps",
        "-a",
        "--no-trunc",
        "-f",
        "label=arch-run.owner",
        "--format",
        "{{.State}} {{.Command}}",
    ]);
    let own = workspace.path("").file_name().unwrap().to_str().unwrap().to_owned();
    all.lines()
        .filter(|line| line.contains(&own))
        .map(|line| line.split(' ').next().unwrap().to_owned())
        .collect()
}

#[test]
fn tells_the_ways_to_end_apart_and_removes_every_container() {
    let Some(image) = image_key() else { return };
    let workspace = Workspace::new();
    workspace.script("hog", &image, "dd if=/dev/zero bs=200M count=1 | sleep 600");
    workspace.script("crash", &image, "kill -SEGV $$");
    workspace.script("fine", &image, &format!("setsid sleep 600 & {SAY_SAFE}"));
    workspace.script("flood", &format!("{image}\nmax_output = '1KiB'"), "setsid sleep 600 & yes");
    workspace.adapter("absent", &format!("{image}\ncommand = ['solver']"));
    let records = workspace
        .measure(&format!("--only {SAFE} --memory 50MiB --tool hog --tool crash --tool absent --tool fine"));
    assert_eq!(column(&records, "status"), ["out-of-memory", "failed", "failed", "finished"]);
    assert_eq!(records[1]["signal"], 11);
    assert_has(column(&records, "reason")[2], "solver");
    let digest = docker(&["image", "inspect", "--format", "{{.Id}}", base_image().unwrap()]);
    assert_eq!(workspace.manifest()["tools"]["fine"]["image_digest"], digest.trim());

    let record = &workspace.measure(&format!("--only {SAFE} --tool flood --timeout 0.5"))[0];
    assert!(record["status"] == "timeout" && number(record, "cpu_s") > 0.0, "{record}");
    assert!(workspace.log(record).len() < 1200);
    assert_eq!(containers(&workspace), [""; 0]);
}

#[test]
fn measures_the_tool_and_not_what_comes_before() {
    let Some(image) = image_key() else { return };
    let workspace = Workspace::new();
    let script = "dd if=/dev/zero of=/dev/null bs=64M count=1 status=none; i=0; while [ $i -lt 100000 ]; do i=$((i+1)); done; times";
    workspace.script(
        "work",
        &format!("{image}\nprepare = ['sleep', '1']"),
        &format!("{script}; sleep 0.3; {SAY_SAFE}"),
    );
    let start = std::time::Instant::now();
    let record = &workspace.measure(&format!("--only {SAFE} --tool work"))[0];
    assert!(number(record, "wall_s") + 1.0 < start.elapsed().as_secs_f64(), "{record}");
    let own: f64 = workspace.log(record).split(['m', 's']).nth(1).unwrap().parse().unwrap();
    let (cpu, wall) = (number(record, "cpu_s"), number(record, "wall_s"));
    assert!(record["status"] == "finished" && own > 0.0 && cpu >= own && wall >= own + 0.3, "{own} {record}");
    assert!((60.0..72.0).contains(&(number(record, "memory_bytes") / 1048576.0)), "{record}");
}

#[test]
fn has_no_network_or_privileges_unless_the_adapter_asks() {
    let Some(image) = image_key() else { return };
    let workspace = Workspace::new();
    let script = format!(
        "grep -E 'CapBnd|NoNewPrivs' /proc/self/status; echo cores $(nproc) user $(id -u) net $(ls /sys/class/net)
        cat /sys/class/net/eth0/address /etc/my.lic \"$MODEL\"; touch /bound/new; ls /bound; {SAY_SAFE}"
    );
    workspace.script("plain", &image, &script);
    let keys = "user = 'nobody'\nnetwork = 'bridge'\nmac_address = '02:42:ac:11:00:0a'\ncapabilities = ['CHOWN']
        env.MODEL = '{model}'
        mounts = [{ source = '../../my.lic', target = '/etc/my.lic' }, { source = '.', target = '/bound', bind = true }]";
    workspace.script("asking", &format!("{image}\n{keys}"), &script);
    workspace.write("my.lic", "granted\n");
    let records = workspace.measure(&format!("--only {SAFE} --tool plain --tool asking"));
    assert_eq!(column(&records, "verdict"), ["safe"; 2], "{records:?}");
    let (plain, asking) = (workspace.log(&records[0]), workspace.log(&records[1]));
    assert_has(&plain, "CapBnd:\t0000000000000000\nNoNewPrivs:\t1\ncores 1 user 0");
    assert!(!plain.contains(" eth0"), "{plain}");
    for wanted in [
        "CapBnd:\t0000000000000001",
        "user 65534",
        "02:42:ac:11:00:0a\ngranted\n<?xml",
        "Read-only",
        "run.sh",
    ] {
        assert_has(&asking, wanted);
    }
}

fn start_sleeper(workspace: &Workspace, image: &str) -> std::process::Child {
    workspace.script("sleeper", image, "echo asleep; sleep 600");
    let run = workspace.start(&format!("--only {SAFE} --tool sleeper --timeout 600"));
    wait_until(|| workspace.read(&format!("out/logs/sleeper.{SAFE}.log")).contains("asleep"));
    assert_eq!(containers(workspace), ["running"]);
    run
}

#[test]
fn ctrl_c_removes_the_container_and_another_run_does_not() {
    let Some(image) = image_key() else { return };
    let workspace = Workspace::new();
    let run = start_sleeper(&workspace, &image);
    workspace.run("tool build sleeper", 0);
    assert_eq!(containers(&workspace), ["running"]);
    assert_eq!(signal(run, Signal::INT), Some(130));
    assert_eq!((column(&workspace.records(), "status"), containers(&workspace)), (vec!["cancelled"], vec![]));
}

#[test]
fn a_killed_harness_stops_its_container_and_the_next_start_removes_it() {
    let Some(image) = image_key() else { return };
    let workspace = Workspace::new();
    signal(start_sleeper(&workspace, &image), Signal::KILL);
    wait_until(|| containers(&workspace) != ["running"]);
    workspace.script("sleeper", &image, SAY_SAFE);
    workspace.run("measure_all --resume --out out", 0);
    assert_eq!(column(&workspace.records(), "verdict"), ["safe"]);
    // Another test's start may be in the middle of removing it.
    wait_until(|| containers(&workspace).is_empty());
}

#[test]
fn without_an_engine_the_other_tools_still_run() {
    let workspace = Workspace::new();
    workspace.script("boxed", "image = 'any'", SAY_SAFE);
    workspace.script("bare", "", SAY_SAFE);
    for (host, remedy) in
        [("unix:///absent.sock", "install and start Docker"), ("ftp://box", "tcp://HOST:PORT")]
    {
        let records =
            workspace.measure(&format!("--only {SAFE} --tool boxed --tool bare --docker-host {host}"));
        assert_eq!(column(&records, "status"), ["unavailable", "finished"]);
        assert_has(column(&records, "reason")[0], remedy);
    }
}

#[test]
fn a_package_runs_in_its_image() {
    let Some(image) = image_key() else { return };
    let workspace = Workspace::new();
    workspace.adapter("theirs", &format!("{image}\nworkdir = '{{tool_dir}}'\n{PACKAGE}"));
    workspace.write("tools/theirs/suite.sh", SUITE);
    assert_eq!(column(&workspace.measure("--tool theirs"), "status"), ["finished", "unsupported"]);
    assert!(!workspace.path("tools/theirs/results.csv").exists());
}
