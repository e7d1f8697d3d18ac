//! `--executor slurm`, against the one-node Slurm that `.ci/slurm` starts.

use std::process::{Child, Command};

use rustix::process::{Pid, Signal};
use serde_json::{Value, json};

use super::workspace::{SAFE, SAY_SAFE, Workspace, assert_has, column, number, signal, wait_until};
use crate::support::skip;

const SLURM: &str = "--executor slurm --memory 100MiB";

/// A variable of its own names the Slurm, so that no test ever submits to a real cluster.
fn workspace() -> Option<Workspace> {
    let Ok(settings) = std::env::var("ARCH_RUN_TEST_SLURM") else {
        skip("ARCH_RUN_TEST_SLURM does not name the slurm.conf of `.ci/slurm start`");
        return None;
    };
    let mut workspace = Workspace::new();
    workspace.env.push(("SLURM_CONF", settings));
    // Each run notes its job and the job's process, and waits for the file `go`.
    let note = r#"echo $SLURM_ARRAY_JOB_ID"_"$SLURM_ARRAY_TASK_ID $SLURM_TASK_PID >>"$3/calls""#;
    workspace.script(
        "waiter",
        "",
        &format!("{note}; until [ -e \"$3/go\" ]; do sleep 0.1; done; {SAY_SAFE}"),
    );
    Some(workspace)
}

impl Workspace {
    fn slurm(&self, program: &str, arguments: &[&str]) -> String {
        let output = Command::new(program).args(arguments).envs(self.env.iter().cloned()).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    }

    /// This workspace's jobs that are pending or running, as folder and partition.
    fn queued(&self) -> Vec<String> {
        let own = self.path("").canonicalize().unwrap().display().to_string();
        let queue = self.slurm("squeue", &["--noheader", "--array", "--format=%Z %P"]);
        queue.lines().filter(|line| line.starts_with(&own)).map(str::to_owned).collect()
    }

    /// The job and the process of each run that has begun.
    fn calls(&self) -> Vec<(String, Pid)> {
        let call =
            |(job, process): (&str, &str)| (job.into(), Pid::from_raw(process.parse().unwrap()).unwrap());
        self.read("calls").lines().filter_map(|line| line.split_once(' ')).map(call).collect()
    }

    fn start_waiters(&self, options: &str, running: usize) -> Child {
        let run = self.start(&format!("{SLURM} --tool waiter --only {SAFE} --timeout 100 {options}"));
        wait_until(|| self.calls().len() == running);
        run
    }

    fn statuses(&self) -> Vec<String> {
        let mut statuses: Vec<_> = column(&self.records(), "status").into_iter().map(str::to_owned).collect();
        statuses.sort();
        statuses
    }
}

#[test]
fn gives_the_records_of_a_local_run() {
    let Some(workspace) = workspace() else { return };
    workspace.script("sleeper", "", "sleep 100");
    workspace.script("glutton", "", "head -c 400M /dev/zero | tail");
    workspace.adapter("absent", "command = ['./nothing']");
    let tools = "--tool arch-run --tool sleeper --tool glutton --tool absent --timeout 4 --memory 100MiB";
    let outcomes = |options: &str, folder: &str| {
        workspace.run(&format!("measure_all {tools} {options} --out {folder}"), 0);
        let lines = workspace.read(&format!("{folder}/results.jsonl"));
        let mut records: Vec<Value> = lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
        for record in &mut records {
            assert!(record["status"] != "timeout" || number(record, "wall_s") >= 4.0);
            for file in ["log", "witness"].iter().filter_map(|field| record[field].as_str()) {
                assert!(workspace.path(folder).join(file).exists(), "{record}");
            }
            for field in ["wall_s", "cpu_s", "memory_bytes", "reported_s"] {
                record[field] = record[field].is_null().into();
            }
        }
        records.sort_by_key(Value::to_string);
        records
    };
    // The six jobs need two arrays. Slurm reads `%j` in some paths as the job's number.
    let records = outcomes("--executor slurm", "100%j's");
    assert_eq!(records, outcomes("--executor local", "local"));
    let statuses = ["unavailable", "finished", "out-of-memory", "timeout"];
    assert_eq!(column(&records, "status"), [statuses, statuses].concat());
    let manifest: Value = serde_json::from_str(&workspace.read("100%j's/manifest.json")).unwrap();
    assert_eq!(manifest["slurm"]["nodes"]["node"], manifest["machine"]);
    assert_has(manifest["limits"]["enforcement"].as_str().unwrap(), "under Slurm");
    assert!(workspace.queued().is_empty() && !workspace.path("100%j's/slurm").exists());
}

#[test]
fn a_lost_job_is_submitted_again_and_a_cancelled_one_is_not() {
    let Some(workspace) = workspace() else { return };
    let mut run = workspace.start_waiters("--repeat 2", 2);
    let calls = workspace.calls();
    workspace.slurm("scancel", &[&calls[0].0]);
    rustix::process::kill_process(calls[1].1, Signal::KILL).unwrap();
    wait_until(|| workspace.calls().len() == 3 && workspace.read("out/results.jsonl").contains("cancelled"));
    workspace.write("go", "");
    assert_eq!(run.wait().unwrap().code(), Some(0));
    assert_eq!(workspace.statuses(), ["cancelled", "finished"]);

    assert_has(&workspace.run("measure_all --resume --out out", 0), "submitted 1 job ");
    assert_eq!(workspace.statuses(), ["finished"; 2]);
}

#[test]
fn a_resumed_run_takes_over_the_jobs_of_a_killed_one() {
    let Some(workspace) = workspace() else { return };
    signal(workspace.start_waiters("--repeat 3 --jobs 2", 2), Signal::KILL);
    assert_eq!(workspace.queued().len(), 3);
    workspace.write("go", "");
    let printed = workspace.run("measure_all --resume --out out", 0);
    assert!(!printed.contains("submitted"), "{printed}");
    assert_eq!((workspace.statuses(), workspace.calls().len()), (vec!["finished".to_owned(); 3], 3));
}

#[test]
fn ctrl_c_cancels_the_jobs_and_the_run_can_go_on_locally() {
    let Some(workspace) = workspace() else { return };
    let run = workspace.start_waiters("--repeat 3 --jobs 1 --sbatch --partition=other", 1);
    assert_eq!(workspace.queued().iter().filter(|job| job.ends_with(" other")).count(), 3);
    assert_eq!(signal(run, Signal::INT), Some(130));
    assert_eq!((workspace.queued(), workspace.statuses()), (vec![], vec!["cancelled".to_owned()]));
    assert_eq!(workspace.manifest()["slurm"]["options"], json!(["--partition=other"]));

    workspace.write("go", "");
    workspace.run("measure_all --resume --out out --executor local", 0);
    assert_eq!(workspace.statuses(), ["finished"; 3]);
}

#[test]
fn a_refused_submission_leaves_no_run() {
    let Some(workspace) = workspace() else { return };
    let printed = workspace.run(&format!("measure_all {SLURM} --sbatch=--partition=absent --out out"), 2);
    assert_has(&printed, "invalid partition");
    // Slurm takes this one, and would keep it in the queue for ever.
    assert_has(&workspace.run(&format!("measure_all {SLURM} --cores 64 --out out"), 2), "never start");
    assert_eq!(workspace.path("out").read_dir().unwrap().count(), 0);
}

#[test]
fn says_what_is_missing_without_slurm() {
    let mut workspace = Workspace::new();
    workspace.env.push(("PATH", workspace.path("").display().to_string()));
    assert_has(&workspace.run("measure_all --executor slurm", 2), "needs Slurm's commands");
    assert_has(&workspace.run("measure_all --sbatch=--account=a", 2), "`--executor slurm`");
    assert_has(&workspace.run("measure_all --executor slurm --sbatch short", 2), "one word");
    assert_eq!(workspace.path("results").read_dir().unwrap().count(), 0);
}
