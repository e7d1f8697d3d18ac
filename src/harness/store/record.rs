//! One run of one tool on one instance: a line of `results.jsonl`.
//!
//! How the run ended, what the tool claimed and whether that is right are three separate fields.

use std::fmt;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::verify::Verdict;

/// Lower and upper bounds by expression. An infinite end is `None`.
pub type Bounds = IndexMap<String, [Option<f64>; 2]>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Record {
    pub schema: u32,
    pub instance: String,
    /// Lets a report group instances without the catalogue.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub benchmark: Option<String>,
    pub tool: String,
    #[serde(default)]
    pub semantics: Semantics,
    /// Counted from 0.
    #[serde(default)]
    pub repeat: u32,
    pub status: Status,
    /// The tool's claim. Only a finished run has one.
    pub verdict: Option<Verdict>,
    pub judgement: Judgement,
    /// Measured by the harness. Absent if nothing ran, or if only a whole suite could be measured.
    pub wall_s: Option<f64>,
    pub cpu_s: Option<f64>,
    pub memory_bytes: Option<u64>,
    /// What the one run of a package used for all its instances together.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub whole_suite: Option<WholeSuite>,
    /// The tool's own claim, which tables must mark wherever they show it.
    pub reported_s: Option<f64>,
    #[serde(default)]
    pub measures: IndexMap<String, f64>,
    /// Claimed for all time.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub bounds: Bounds,
    /// Claimed at the horizon.
    #[serde(default, rename = "final", skip_serializing_if = "IndexMap::is_empty")]
    pub final_bounds: Bounds,
    /// The algorithm that the tool says it used.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub engine: Option<String>,
    /// Why the run did not finish, or why the verdict is `unknown`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// What the referee found.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub findings: Vec<String>,
    /// Where the model that the tool was given differs from the instance.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub export_notes: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub exit_code: Option<i32>,
    /// The signal that ended the tool.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub signal: Option<i32>,
    /// Relative to the run's folder, as is `log`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub witness: Option<String>,
    pub log: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct WholeSuite {
    pub wall_s: Option<f64>,
    pub cpu_s: Option<f64>,
    pub memory_bytes: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    Finished,
    Timeout,
    OutOfMemory,
    /// The tool crashed, or left no readable outcome.
    Failed,
    /// The instance is outside what the tool handles.
    Unsupported,
    /// The tool or the instance's data is missing on this machine.
    Unavailable,
    Cancelled,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Judgement {
    Correct,
    /// Against the known verdict.
    Wrong,
    /// A bound or measure excludes a real run.
    Unsound,
    /// There is no verdict.
    Undecided,
    /// No truth is known.
    Unchecked,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Semantics {
    #[default]
    Dense,
    /// Only multiples of a step count.
    Discrete,
}

impl Record {
    /// A record that claims and measures nothing yet.
    pub fn new(instance: &str, tool: &str, semantics: Semantics, status: Status) -> Self {
        Self {
            schema: super::SCHEMA,
            instance: instance.to_owned(),
            benchmark: None,
            tool: tool.to_owned(),
            semantics,
            repeat: 0,
            status,
            verdict: None,
            judgement: Judgement::Undecided,
            wall_s: None,
            cpu_s: None,
            memory_bytes: None,
            whole_suite: None,
            reported_s: None,
            measures: IndexMap::new(),
            bounds: Bounds::new(),
            final_bounds: Bounds::new(),
            engine: None,
            reason: None,
            findings: Vec::new(),
            export_notes: Vec::new(),
            exit_code: None,
            signal: None,
            witness: None,
            log: None,
        }
    }
}

impl Judgement {
    /// Whether the tool claimed something false.
    pub fn is_fault(self) -> bool {
        matches!(self, Self::Wrong | Self::Unsound)
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Finished => "finished",
            Self::Timeout => "timeout",
            Self::OutOfMemory => "out-of-memory",
            Self::Failed => "failed",
            Self::Unsupported => "unsupported",
            Self::Unavailable => "unavailable",
            Self::Cancelled => "cancelled",
        })
    }
}

impl fmt::Display for Judgement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Correct => "correct",
            Self::Wrong => "wrong",
            Self::Unsound => "unsound",
            Self::Undecided => "undecided",
            Self::Unchecked => "unchecked",
        })
    }
}

impl fmt::Display for Semantics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Dense => "dense",
            Self::Discrete => "discrete",
        })
    }
}
