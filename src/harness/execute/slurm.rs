//! Slurm's commands. None of those used needs an accounting database.

use std::ffi::OsStr;
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use tokio::process::Command;

use crate::diagnostic::{Diagnostic, Result};

/// A command that takes longer has lost its controller. A busy one makes `sbatch` retry for two minutes.
const PATIENCE: Duration = Duration::from_secs(300);
/// Slurm's default, and enough to keep a cluster busy without flooding its queue.
const LONGEST_ARRAY: usize = 1000;
const MIB: u64 = 1 << 20;

/// What a cluster allows.
#[derive(Clone, Copy)]
pub struct Cluster {
    pub longest_array: usize,
    /// Of the largest node, if Slurm says.
    pub memory_bytes: Option<u64>,
}

/// Jobs that differ only in their index, counted from 0.
pub struct Array<'a> {
    pub name: &'a str,
    pub length: usize,
    pub at_once: Option<usize>,
    /// Where the jobs start.
    pub folder: &'a Path,
    /// A script and its arguments. What it prints is dropped.
    pub command: &'a [&'a OsStr],
    pub cores: usize,
    pub memory_bytes: u64,
    pub time: Duration,
    /// The user's options for `sbatch`.
    pub options: &'a [String],
}

/// A job that the controller remembers, which it does for some minutes after its end.
#[derive(Debug, PartialEq)]
pub struct Listed {
    pub array: String,
    pub index: usize,
    /// Such as `RUNNING` or `NODE_FAIL`.
    pub state: String,
    pub reason: String,
}

impl Listed {
    /// The states that a job passes through are too many to list, and later versions add more.
    pub fn has_ended(&self) -> bool {
        let ends = "BOOT_FAIL CANCELLED COMPLETED DEADLINE FAILED NODE_FAIL OUT_OF_MEMORY PREEMPTED TIMEOUT";
        ends.split(' ').any(|end| end == self.state)
    }

    /// Why the job is pending, unless it is only waiting for its turn.
    pub fn hindrance(&self) -> Option<&str> {
        let usual = ["None", "Priority", "Resources", "JobArrayTaskLimit", "BeginTime", "Prolog", ""];
        // This one stands in for `Resources` while a node is clearing up.
        let is_usual =
            usual.contains(&self.reason.as_str()) || self.reason.ends_with("higher priority partitions");
        (self.state == "PENDING" && !is_usual).then_some(&self.reason)
    }

    /// Slurm queues some jobs that ask for more than it will ever give.
    pub fn can_never_start(&self) -> bool {
        let causes = [
            "PartitionConfig",
            "PartitionTimeLimit",
            "PartitionNodeLimit",
            "BadConstraints",
            "Invalid",
            "PerJob",
        ];
        self.hindrance().is_some_and(|reason| causes.iter().any(|cause| reason.contains(cause)))
    }
}

impl Cluster {
    pub async fn inspect() -> Result<Self> {
        let settings = call(command("scontrol").args(["show", "config"])).await?;
        let longest_array = longest_array(&settings);
        if longest_array == 0 {
            return Err(Diagnostic::new("this cluster does not allow job arrays: its MaxArraySize is 0"));
        }
        let nodes = call(command("sinfo").args(["--all", "--Node", "--noheader", "--format=%m"])).await?;
        let sizes = nodes.lines().filter_map(|line| line.trim().trim_end_matches('+').parse::<u64>().ok());
        Ok(Self { longest_array, memory_bytes: sizes.max().map(|size| size.saturating_mul(MIB)) })
    }
}

fn longest_array(settings: &str) -> usize {
    let limits = settings.split(['\n', ',']).filter_map(|setting| {
        let (key, value) = setting.rsplit_once('=')?;
        let is_limit = ["MaxArraySize", "max_array_tasks"].iter().any(|name| key.trim_end().ends_with(name));
        value.trim().parse().ok().filter(|_| is_limit)
    });
    limits.fold(LONGEST_ARRAY, usize::min)
}

/// Returns Slurm's id of the array.
pub async fn submit(array: &Array<'_>) -> Result<String> {
    let is_given = |prefix: &str| array.options.iter().any(|option| option.starts_with(prefix));
    let at_once = array.at_once.map(|count| format!("%{count}")).unwrap_or_default();
    let mut sbatch = command("sbatch");
    // A later option overrides an earlier one, but two ways to ask for memory are refused.
    sbatch
        .args(["--export=ALL", "--nodes=1", "--ntasks=1"])
        .arg(format!("--cpus-per-task={}", array.cores))
        .arg(format!("--time={}", array.time.as_secs().div_ceil(60)))
        .args((!is_given("--mem-per-")).then(|| format!("--mem={}M", array.memory_bytes.div_ceil(MIB))))
        .args(array.options)
        .args(["--parsable", "--no-requeue", "--output=/dev/null", "--error=/dev/null"])
        .arg(format!("--job-name={}", array.name))
        .arg(format!("--array=0-{}{at_once}", array.length - 1))
        .arg("--chdir")
        .arg(array.folder)
        .args(array.command);
    Ok(call(&mut sbatch).await?.trim().to_owned())
}

/// Whether a refusal is about the number of jobs in the queue, so that fewer may be taken.
pub fn is_queue_full(refusal: &Diagnostic) -> bool {
    ["MaxSubmit", "SubmitJob", "temporarily"].iter().any(|words| refusal.cause.contains(words))
}

/// Arrays go by name, which unlike an id is known before they are submitted.
pub async fn list(names: &[&str]) -> Result<Vec<Listed>> {
    let mut squeue = command("squeue");
    squeue.args(["--all", "--array", "--noheader", "--states=all", "--format=%j|%K|%T|%r", &user()]);
    Ok(listed(&call(squeue.arg(format!("--name={}", names.join(",")))).await?))
}

fn listed(text: &str) -> Vec<Listed> {
    let job = |line: &str| {
        let [array, index, state, reason] = line.trim().splitn(4, '|').collect::<Vec<_>>()[..] else {
            return None;
        };
        Some(Listed {
            array: array.into(),
            index: index.parse().ok()?,
            state: state.into(),
            reason: reason.into(),
        })
    };
    text.lines().filter_map(job).collect()
}

pub async fn cancel(name: &str) -> Result<()> {
    call(command("scancel").args(["--quiet", &user(), &format!("--name={name}")])).await.map(drop)
}

fn user() -> String {
    format!("--user={}", rustix::process::getuid().as_raw())
}

fn command(program: &str) -> Command {
    let mut command = Command::new(program);
    // A user's defaults for these would hide jobs, or wait for an answer.
    let prefixes = ["SQUEUE_", "SCANCEL_", "SINFO_", "SBATCH_WAIT"];
    for (name, _) in std::env::vars_os() {
        if prefixes.iter().any(|prefix| name.as_encoded_bytes().starts_with(prefix.as_bytes())) {
            command.env_remove(name);
        }
    }
    // Ctrl-C must not end a command that is cancelling jobs, nor one half way through submitting them.
    command.process_group(0).stdin(Stdio::null()).kill_on_drop(true);
    command
}

async fn call(command: &mut Command) -> Result<String> {
    let program = command.as_std().get_program().to_string_lossy().into_owned();
    let cause = match tokio::time::timeout(PATIENCE, command.output()).await {
        Ok(Ok(output)) if output.status.success() => {
            return Ok(String::from_utf8_lossy(&output.stdout).into());
        }
        Ok(Ok(output)) => {
            let complaint = String::from_utf8_lossy(&output.stderr);
            let prefix = format!("{program}: error: ");
            let lines: Vec<_> =
                complaint.lines().map(|line| line.trim_start_matches(&prefix)).take(4).collect();
            format!(
                "`{program}` failed: {}",
                if lines.is_empty() { output.status.to_string() } else { lines.join("; ") }
            )
        }
        Ok(Err(error)) => {
            format!("cannot run `{program}`: {error}; `--executor slurm` needs Slurm's commands")
        }
        Err(_) => format!("`{program}` gave no answer"),
    };
    Err(Diagnostic::new(cause))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_of_the_limits_on_an_array_counts() {
        assert_eq!(longest_array("MaxJobCount = 7\nMaxArraySize            = 40\n"), 40);
        assert_eq!(longest_array("MaxArraySize = 90\nSchedulerParameters = max_array_tasks=30,defer\n"), 30);
        assert_eq!(longest_array("MaxArraySize = 4000001\n"), LONGEST_ARRAY);
    }

    #[test]
    fn a_state_that_is_not_known_is_no_end() {
        let jobs = listed(
            "CLUSTER: a\nr|0|NODE_FAIL|NodeDown\nr|1|EXPEDITING|None\nr|2|PENDING|PartitionTimeLimit\n",
        );
        assert_eq!(jobs.iter().map(Listed::has_ended).collect::<Vec<_>>(), [true, false, false]);
        assert_eq!(jobs.iter().filter_map(Listed::hindrance).collect::<Vec<_>>(), ["PartitionTimeLimit"]);
    }
}
