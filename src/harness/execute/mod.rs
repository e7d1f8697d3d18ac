//! Runs one command under limits and measures it.
//!
//! Every executor takes a [`Job`] and answers with an [`Ended`]. Both are plain data, so that a job
//! can be handed to another process or machine.

mod cancel;
pub mod container;
pub mod cores;
mod log;
pub mod process;
pub mod slurm;

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

pub use cancel::Cancel;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Job {
    /// The program and its arguments.
    pub command: Vec<String>,
    /// Runs first, under a time limit of its own, and is not measured. Empty if there is none.
    pub prepare: Vec<String>,
    pub env: Vec<(String, String)>,
    /// In a container, `None` is the image's working directory.
    pub workdir: Option<String>,
    /// The file to read as standard input.
    pub stdin: Option<String>,
    /// Takes both standard output and standard error.
    pub log: PathBuf,
    pub limits: Limits,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Limits {
    pub time: Duration,
    pub memory_bytes: u64,
    pub output_bytes: u64,
}

/// The most that is read of a file in which a tool leaves its outcome.
pub const MAX_RESULT_BYTES: u64 = 64 << 20;
/// The evaluation platform's limit on preparing an instance.
pub const PREPARATION_TIME: Duration = Duration::from_secs(600);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ended {
    pub ending: Ending,
    pub usage: Usage,
    /// The middle of the output is missing from the log.
    pub output_cut: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Ending {
    Exited(i32),
    Signalled(i32),
    Timeout,
    OutOfMemory,
    Cancelled,
    /// The command could not be run, or the executor lost track of it.
    Broken(String),
}

/// What the whole process tree used, as far as that could be measured.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Usage {
    pub wall: Option<Duration>,
    pub cpu: Option<Duration>,
    pub memory_bytes: Option<u64>,
}

impl Ended {
    pub fn unmeasured(ending: Ending) -> Self {
        Self { ending, usage: Usage::default(), output_cut: false }
    }
}

impl Ending {
    /// What it means for a job that its preparation ended like this. `None` lets the job go on.
    fn of_preparation(self) -> Option<Self> {
        match self {
            Self::Exited(0) => None,
            Self::Cancelled => Some(self),
            other => Some(Self::Broken(format!("the preparation failed: {other}"))),
        }
    }
}

impl fmt::Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exited(code) => write!(f, "exit code {code}"),
            Self::Signalled(signal) => write!(f, "ended by signal {signal}"),
            Self::Timeout => f.write_str("out of time"),
            Self::OutOfMemory => f.write_str("out of memory"),
            Self::Cancelled => f.write_str("interrupted"),
            Self::Broken(cause) => f.write_str(cause),
        }
    }
}

/// Tells a process from a later one with the same id. One that has ended, reaped or not, has none.
fn start_time(process: &str) -> Option<String> {
    let status = std::fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
    let mut fields = status.rsplit_once(") ")?.1.split(' ');
    (fields.next()? != "Z").then(|| fields.nth(18).map(str::to_owned))?
}
