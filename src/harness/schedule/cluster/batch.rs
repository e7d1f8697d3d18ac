//! The files through which a job array is told its tasks and answers, in `slurm/NUMBER/` of the run.
//!
//! Each file has one writer and appears by renaming, which holds on network file systems too.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::diagnostic::{Diagnostic, Result};
use crate::harness::store::{Machine, Record, ToolInfo, replace_file};
use crate::harness::tool::Conditions;

pub const FOLDER: &str = "slurm";
const ORDERS: &str = "orders.json";
const SCRIPT: &str = "job.sh";
/// Its arguments are the working directory, this program and the batch's folder, so that no path
/// needs quoting. It opens its own output, since Slurm would expand any `%` or `\` in that path.
const SCRIPT_TEXT: &str = r#"#!/bin/sh
exec >"$3/$SLURM_ARRAY_TASK_ID.out" 2>&1
cd "$1" && exec "$2" job "$3" "$SLURM_ARRAY_TASK_ID"
"#;

#[derive(Serialize, Deserialize)]
pub struct Orders {
    /// The array's name in Slurm, which no other has.
    pub name: String,
    pub conditions: Conditions,
    pub suite_size: usize,
    pub docker_host: Option<String>,
    /// By index in the array.
    pub tasks: Vec<Order>,
}

/// A task in names, which unlike positions mean the same in any plan.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Order {
    pub tool: String,
    pub instances: Vec<String>,
    pub repeat: u32,
}

/// What a job leaves when it has done its task.
#[derive(Serialize, Deserialize)]
pub struct Delivery {
    pub records: Vec<Record>,
    /// Absent if the tool is unavailable on the node.
    pub tool: Option<ToolInfo>,
    pub node: String,
    pub machine: Machine,
    pub enforcement: String,
}

pub struct Batch {
    pub folder: PathBuf,
    pub orders: Orders,
}

impl Batch {
    pub fn create(parent: &Path, orders: Orders) -> Result<Self> {
        let folder =
            parent.join(numbers(parent, "").into_iter().max().map_or(1, |last| last + 1).to_string());
        std::fs::create_dir_all(&folder)
            .map_err(|error| Diagnostic::in_file(&folder, format!("cannot create the folder: {error}")))?;
        replace_file(&folder.join(SCRIPT), SCRIPT_TEXT.as_bytes())?;
        write(&folder.join(ORDERS), &orders)?;
        Ok(Self { folder, orders })
    }

    pub fn open(folder: &Path) -> Result<Self> {
        Ok(Self { folder: folder.to_owned(), orders: read(&folder.join(ORDERS))? })
    }

    /// The latest first. One without orders was never submitted.
    pub fn all_in(parent: &Path) -> Vec<Self> {
        let mut numbers = Vec::from_iter(numbers(parent, ""));
        numbers.sort_unstable();
        numbers.iter().rev().filter_map(|number| Self::open(&parent.join(number.to_string())).ok()).collect()
    }

    pub fn script(&self) -> PathBuf {
        self.folder.join(SCRIPT)
    }

    pub fn deliver(&self, index: usize, delivery: &Delivery) -> Result<()> {
        write(&self.delivery_file(index), delivery)
    }

    /// The folder is listed, since a network file system remembers for long that a file was missing.
    pub fn delivered(&self) -> HashSet<usize> {
        numbers(&self.folder, ".json")
    }

    pub fn delivery(&self, index: usize) -> Result<Delivery> {
        read(&self.delivery_file(index))
    }

    /// For a delivery that has been stored, and must not be taken for a later attempt's.
    pub fn discard(&self, index: usize) {
        let _ = std::fs::remove_file(self.delivery_file(index));
    }

    /// What the job has printed, or `None` if it never started.
    pub fn output(&self, index: usize) -> Option<String> {
        let bytes = std::fs::read(self.folder.join(format!("{index}.out"))).ok()?;
        Some(String::from_utf8_lossy(&bytes).into_owned())
    }

    fn delivery_file(&self, index: usize) -> PathBuf {
        self.folder.join(format!("{index}.json"))
    }
}

/// The numbers that name the folder's entries with this suffix.
fn numbers(folder: &Path, suffix: &str) -> HashSet<usize> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().to_str()?.strip_suffix(suffix)?.parse().ok()).collect()
}

fn write(path: &Path, content: &impl Serialize) -> Result<()> {
    replace_file(path, &serde_json::to_vec(content).expect("all keys are text"))
}

fn read<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let unreadable = |cause: String| Diagnostic::in_file(path, format!("cannot read: {cause}"));
    let bytes = std::fs::read(path).map_err(|error| unreadable(error.to_string()))?;
    serde_json::from_slice(&bytes).map_err(|error| unreadable(error.to_string()))
}
