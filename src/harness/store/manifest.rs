//! What a run was made with: `manifest.json`.

use std::io::ErrorKind;
use std::path::Path;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::{MANIFEST_FILE, SCHEMA, check_schema, replace_file};
use crate::diagnostic::{Diagnostic, Result};
use crate::harness::catalogue::Outline;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Manifest {
    pub schema: u32,
    /// The command line that began the run.
    pub command: Vec<String>,
    /// Of `arch-run`.
    pub version: String,
    /// In UTC, as RFC 3339.
    pub started: String,
    /// Absent if the results were measured elsewhere and imported, as are `limits`.
    pub machine: Option<Machine>,
    pub limits: Option<Limits>,
    pub tools: IndexMap<String, ToolInfo>,
    /// The planned instances, in order.
    pub instances: Vec<String>,
    pub semantics: super::Semantics,
    /// How often each tool runs on each instance.
    pub repeats: u32,
    /// The catalogue file, unless it was the built-in one.
    pub catalogue: Option<String>,
    /// The folder of adapters, if one was given.
    pub tools_dir: Option<String>,
    /// By instance, the SHA-256 of each file of its model.
    pub models: IndexMap<String, IndexMap<String, String>>,
    /// What a report needs to know of the catalogue.
    pub outline: Outline,
    /// Present if runs were submitted to Slurm.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub slurm: Option<Slurm>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Slurm {
    /// The user's options for `sbatch`.
    pub options: Vec<String>,
    /// The most jobs that may run at once.
    pub jobs: Option<usize>,
    /// The nodes that have delivered results, by name.
    pub nodes: IndexMap<String, Machine>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Machine {
    pub cpu: String,
    /// Logical processors that the harness may use.
    pub cores: usize,
    pub memory_bytes: u64,
    pub kernel: String,
}

/// The limits of each run of a tool.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Limits {
    pub timeout_s: f64,
    pub memory_bytes: u64,
    pub cores: usize,
    /// Runs side by side.
    pub jobs: usize,
    /// How host processes were limited and measured.
    pub enforcement: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ToolInfo {
    pub version: Option<String>,
    /// What the tool is written in, a column of the competition's tables.
    pub language: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub image: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub image_digest: Option<String>,
    /// Where the image came from, if from a registry: `name@sha256:...`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub registry_digest: Option<String>,
    /// The machine of the container engine, if the tool ran in a container.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub container_host: Option<Machine>,
}

impl Manifest {
    /// The manifest of a run that this process begins now.
    pub fn begin() -> Self {
        Self {
            schema: SCHEMA,
            command: std::env::args_os().map(|word| word.to_string_lossy().into_owned()).collect(),
            version: env!("CARGO_PKG_VERSION").to_owned(),
            started: format!("{:.3}", jiff::Timestamp::now()),
            repeats: 1,
            ..Self::default()
        }
    }

    /// The manifest in a run's folder, if there is one.
    pub fn read(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(MANIFEST_FILE);
        let bytes = match std::fs::read(&path) {
            Ok(bytes) => bytes,
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            Err(error) => return Err(Diagnostic::in_file(&path, format!("cannot read: {error}"))),
        };
        let manifest: Self = serde_json::from_slice(&bytes)
            .map_err(|error| Diagnostic::at(&path, error.line(), format!("not a manifest: {error}")))?;
        check_schema(manifest.schema).map_err(|cause| Diagnostic::in_file(&path, cause))?;
        Ok(Some(manifest))
    }

    /// Adds a way of limiting and measuring to those that the run has used.
    pub fn note_enforcement(&mut self, enforcement: &str) {
        const THEN: &str = ", then ";
        let Some(Limits { enforcement: known, .. }) = &mut self.limits else { return };
        if !known.split(THEN).any(|earlier| earlier == enforcement) {
            *known += &format!("{}{enforcement}", if known.is_empty() { "" } else { THEN });
        }
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        let text = serde_json::to_string_pretty(self).expect("a manifest has only text keys") + "\n";
        replace_file(&folder.join(MANIFEST_FILE), text.as_bytes())
    }
}

impl Machine {
    /// The machine that this process runs on.
    pub fn this(cores: usize) -> Self {
        let system = rustix::system::uname();
        let info = rustix::system::sysinfo();
        let description = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let model = description.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'));
        Self {
            cpu: model
                .map_or_else(|| system.machine().to_string_lossy(), |(_, name)| name.trim().into())
                .into(),
            cores,
            memory_bytes: info.totalram * u64::from(info.mem_unit),
            kernel: format!("{} {}", system.sysname().to_string_lossy(), system.release().to_string_lossy()),
        }
    }
}
