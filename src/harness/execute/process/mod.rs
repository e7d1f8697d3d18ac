//! Runs jobs as processes on this machine.
//!
//! The harness starts no tool itself. Each job slot has a supervisor: a small process that starts
//! the tool, adopts its orphans and holds the clock. When its pipe from the harness closes, even
//! because of `kill -9`, it ends whatever is still running.

mod cgroup;
mod enforcement;
mod launch;
mod supervisor;
mod tree;

use std::io;
use std::path::Path;
use std::process::Stdio;

pub use enforcement::Enforcement;
use serde::{Deserialize, Serialize};
pub use supervisor::serve;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::process::{Child, ChildStdout, Command};

use super::{Cancel, Ended, Ending, Job};

/// The arguments that make this executable [`serve`].
const SUPERVISOR_ARGUMENTS: [&str; 2] = ["tool", "supervise"];

/// The first line that a supervisor reads. Each later one is a [`Job`], answered by an [`Ended`].
#[derive(Clone, Serialize, Deserialize)]
struct Setup {
    enforcement: Enforcement,
    cores: Vec<usize>,
}

/// Runs one job at a time on a fixed set of cores.
pub struct Processes {
    setup: Setup,
    supervisor: Option<(Child, BufReader<ChildStdout>)>,
}

impl Processes {
    pub fn new(enforcement: Enforcement, cores: Vec<usize>) -> Self {
        Self { setup: Setup { enforcement, cores }, supervisor: None }
    }

    pub async fn run(&mut self, job: &Job, cancel: &Cancel) -> Ended {
        match self.ask(job, cancel).await {
            Ok(ended) => ended,
            Err(error) => {
                self.close().await;
                self.setup.enforcement.remove_abandoned_groups();
                Ended::unmeasured(if cancel.is_requested() {
                    Ending::Cancelled
                } else {
                    Ending::Broken(format!("the run's supervisor failed: {error}"))
                })
            }
        }
    }

    /// Waits until the supervisor has cleaned up and gone.
    pub async fn close(&mut self) {
        if let Some((mut child, _)) = self.supervisor.take() {
            let _ = child.wait().await;
        }
    }

    async fn ask(&mut self, job: &Job, cancel: &Cancel) -> io::Result<Ended> {
        let mut request = Vec::new();
        let (child, answers) = match &mut self.supervisor {
            Some(supervisor) => supervisor,
            absent => {
                serde_json::to_writer(&mut request, &self.setup)?;
                request.push(b'\n');
                absent.insert(start_supervisor()?)
            }
        };
        serde_json::to_writer(&mut request, job)?;
        request.push(b'\n');
        child.stdin.as_mut().ok_or(io::ErrorKind::BrokenPipe)?.write_all(&request).await?;

        let mut answer = Vec::new();
        let cancelled = tokio::select! {
            read = answers.read_until(b'\n', &mut answer) => read.map(|_| false)?,
            () = cancel.requested() => true,
        };
        if cancelled {
            drop(child.stdin.take());
            answers.read_until(b'\n', &mut answer).await?;
        }
        serde_json::from_slice(&answer).map_err(|_| io::Error::other("it ended without an answer"))
    }
}

fn start_supervisor() -> io::Result<(Child, BufReader<ChildStdout>)> {
    // This path names the running program even after its file has been replaced.
    let mut child = Command::new(Path::new("/proc/self/exe"))
        .arg0("arch-run")
        .args(SUPERVISOR_ARGUMENTS)
        // A signal to the harness's process group must not take away the one who cleans up.
        .process_group(0)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()?;
    let answers = BufReader::new(child.stdout.take().expect("standard output is piped"));
    Ok((child, answers))
}
