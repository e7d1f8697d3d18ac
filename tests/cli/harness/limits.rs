//! Measurement and limits, under each way of enforcing them that this machine allows.

use rustix::process::Signal;

use super::workspace::{SAFE, SAY_SAFE, Workspace, assert_has, column, number, signal, wait_until};
use crate::support::skip;

/// Leaves three sleepers, of which two have left the process group, and notes their ids.
const SCATTER: &str = r#"
    note='echo $$ >>"$0/ids"; exec sleep 600'
    sh -c "$note" "$3" &
    setsid sh -c "$note" "$3" &
    (setsid sh -c "trap '' TERM; $note" "$3" &)
    until [ "$(cat "$3/ids" | wc -l)" = 3 ]; do sleep 0.01; done
"#;

fn workspaces() -> impl Iterator<Item = (&'static str, Workspace)> {
    ["fallback", "cgroup-v1", "cgroup-v2"].into_iter().filter_map(|enforcement| {
        let mut workspace = Workspace::new();
        workspace.env.push(("ARCH_RUN_ENFORCEMENT", enforcement.to_owned()));
        let is_allowed = workspace.command("tool build arch-run").output().unwrap().status.success();
        (is_allowed || enforcement == "fallback").then_some((enforcement, workspace))
    })
}

fn survivors(workspace: &Workspace) -> usize {
    let ids = workspace.read("ids");
    assert_eq!(ids.lines().count(), 3);
    ids.lines().filter(|id| std::path::Path::new("/proc").join(id).exists()).count()
}

#[test]
fn tells_the_ways_to_end_apart_and_goes_on() {
    for (enforcement, workspace) in workspaces() {
        workspace.script("hog", "", "dd if=/dev/zero bs=200M count=1 | sleep 600");
        workspace.script("crash", "", &format!("{SAY_SAFE}; kill -SEGV $$"));
        workspace.script("killed", "", "kill -KILL $$");
        workspace.script("mute", "", "echo no licence >&2; exit 7");
        workspace.script("fine", "", SAY_SAFE);
        let tools = "--tool hog --tool crash --tool killed --tool mute --tool fine";
        let records = workspace.measure(&format!("--only {SAFE} --memory 50MiB {tools}"));
        assert_eq!(
            column(&records, "status"),
            ["out-of-memory", "failed", "failed", "failed", "finished"],
            "{enforcement}"
        );
        assert_eq!(
            column(&records, "judgement"),
            ["undecided", "undecided", "undecided", "undecided", "correct"]
        );
        assert_eq!((&records[1]["signal"], &records[3]["exit_code"]), (&11.into(), &7.into()));
        assert_has(column(&records, "reason")[3], "no licence");
        assert_has(workspace.manifest()["limits"]["enforcement"].as_str().unwrap(), enforcement);
    }
}

#[test]
fn no_descendant_outlives_a_timeout_or_a_normal_end() {
    for (enforcement, workspace) in workspaces() {
        for (end, limit, status) in [("sleep 600", "2s", "timeout"), (SAY_SAFE, "60s", "finished")] {
            workspace.write("ids", "");
            workspace.script("scatter", "", &format!("{SCATTER}{end}"));
            let records = workspace.measure(&format!("--only {SAFE} --tool scatter --timeout {limit}"));
            assert_eq!(
                (column(&records, "status"), survivors(&workspace)),
                (vec![status], 0),
                "{enforcement}"
            );
            assert!(status == "finished" || number(&records[0], "wall_s") >= 2.0);
        }
    }
}

#[test]
fn no_descendant_outlives_a_killed_harness() {
    for (_, workspace) in workspaces() {
        workspace.script("scatter", "", &format!("{SCATTER}sleep 600"));
        let run = workspace.start(&format!("--only {SAFE} --tool scatter --timeout 600"));
        wait_until(|| workspace.read("ids").lines().count() == 3);
        assert_eq!(survivors(&workspace), 3);
        signal(run, Signal::KILL);
        wait_until(|| survivors(&workspace) == 0);
    }
}

#[test]
fn a_cgroup_holds_the_descendants_of_a_killed_supervisor() {
    for (_, workspace) in workspaces().filter(|(enforcement, _)| *enforcement != "fallback") {
        workspace.script("scatter", "", &format!("{SCATTER}kill -KILL $PPID; sleep 600"));
        workspace.script("fine", "", SAY_SAFE);
        let records = workspace.measure(&format!("--only {SAFE} --tool scatter --tool fine"));
        assert_eq!(column(&records, "status"), ["failed", "finished"]);
        wait_until(|| survivors(&workspace) == 0);
    }
}

#[test]
fn time_and_memory_cover_the_whole_tree() {
    let script = r#"
        hold='dd if=/dev/zero bs=40M count=1 2>/dev/null | { head -c1 >/dev/null; echo >>"$0/held"; sleep 600; }'
        (setsid sh -c "$hold" "$3" &)
        sh -c "$hold" "$3" &
        (sh -c 'i=0; while [ $i -lt 100000 ]; do i=$((i+1)); done; times >"$0/times"' "$3" &)
        until [ -s "$3/times" ] && [ "$(cat "$3/held" | wc -l)" = 2 ]; do sleep 0.05; done
        sleep 1
    "#;
    for (enforcement, workspace) in workspaces() {
        workspace.script("tree", "", &format!("{script}{SAY_SAFE}"));
        let record = &workspace.measure(&format!("--only {SAFE} --tool tree"))[0];
        let orphan: f64 = workspace.read("times").split(['m', 's']).nth(1).unwrap().parse().unwrap();
        let (cpu, wall) = (number(record, "cpu_s"), number(record, "wall_s"));
        assert!(orphan > 0.0 && cpu >= orphan && wall >= cpu + 0.9, "{enforcement}: {orphan} {record}");
        assert!(
            (80.0..120.0).contains(&(number(record, "memory_bytes") / 1048576.0)),
            "{enforcement}: {record}"
        );
    }
}

#[test]
fn jobs_run_together_on_disjoint_cores() {
    if std::thread::available_parallelism().unwrap().get() < 2 {
        return skip("this needs two cores");
    }
    let script = r#"
        grep Cpus_allowed_list /proc/self/status >>"$3/cores"
        until [ "$(cat "$3/cores" | wc -l)" = 2 ]; do sleep 0.01; done
        echo '{"verdict": "unknown"}' >"$1"
    "#;
    for (_, workspace) in workspaces() {
        workspace.script("meet", "", script);
        assert_eq!(column(&workspace.measure("--tool meet --jobs 2"), "status"), ["finished"; 2]);
        let text = workspace.read("cores");
        let cores: Vec<u32> =
            text.lines().map(|line| line.split('\t').nth(1).unwrap().parse().unwrap()).collect();
        assert_ne!(cores[0], cores[1]);
    }
    assert_has(&Workspace::new().run("measure_all --jobs 9999", 2), "needs 9999 cores");
}

#[test]
fn a_flood_of_output_is_capped_and_still_timed_out() {
    let workspace = Workspace::new();
    workspace.script("long", "", &format!("echo first; yes | head -c 20000000; echo last; {SAY_SAFE}"));
    workspace.script("endless", "", "yes");
    let records = workspace.measure(&format!("--only {SAFE} --tool long"));
    let log = workspace.log(&records[0]);
    assert_eq!(records[0]["verdict"], "safe");
    assert!(
        log.len() < 5 << 20
            && log.starts_with("first\n")
            && log.ends_with("last\n")
            && log.contains("truncated")
    );
    assert_eq!(
        workspace.measure(&format!("--only {SAFE} --tool endless --timeout 0.2"))[0]["status"],
        "timeout"
    );
}
