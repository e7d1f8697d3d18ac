//! The files of a run: its manifest and its records.
//!
//! Every later version must open them. So fields are only ever added, each with a default, and
//! unknown fields are ignored.

mod journal;
mod manifest;
mod record;
pub mod sketches;

use std::path::{Path, PathBuf};

pub use journal::Journal;
pub use manifest::{Limits, Machine, Manifest, Slurm, ToolInfo};
pub use record::{Bounds, Judgement, Record, Semantics, Status, WholeSuite};

use crate::diagnostic::{Diagnostic, Result};
use crate::format::text;

/// The version of the stored formats that this program writes.
const SCHEMA: u32 = 1;
pub const MANIFEST_FILE: &str = "manifest.json";
pub const RECORDS_FILE: &str = "results.jsonl";
/// In bytes. That is some two million records.
const LARGEST_RECORDS: u64 = 1 << 30;

/// A stored run.
#[derive(Clone, Debug)]
pub struct Run {
    /// The folder from which the records' paths start.
    pub folder: PathBuf,
    /// Absent if only the records were kept.
    pub manifest: Option<Manifest>,
    pub records: Vec<Record>,
    pub warnings: Vec<Diagnostic>,
}

/// Reads a run, given its folder or its file of records.
pub fn read(path: &Path) -> Result<Run> {
    let (folder, file) = if path.is_dir() {
        (path.to_owned(), path.join(RECORDS_FILE))
    } else {
        (path.parent().unwrap_or(Path::new("")).to_owned(), path.to_owned())
    };
    let bytes = text::read_bytes(&file, LARGEST_RECORDS)?;
    let content = journal::parse(&bytes, &file)?;
    let warnings = content.torn_line.map(|line| {
        Diagnostic::at(&file, line, "the last record is cut off and was left out; `--resume` runs it again")
    });
    let manifest = Manifest::read(&folder)?;
    Ok(Run { folder, manifest, records: content.records, warnings: warnings.into_iter().collect() })
}

/// Replaces a file so that a reader, even after a power cut, sees the old content or the new.
pub fn replace_file(path: &Path, content: &[u8]) -> Result<()> {
    use std::io::Write;

    let mut draft = path.as_os_str().to_owned();
    draft.push(".part");
    let write = || {
        let mut file = std::fs::File::create(&draft)?;
        file.write_all(content)?;
        file.sync_all()?;
        std::fs::rename(&draft, path)
    };
    write().map_err(|error| {
        let _ = std::fs::remove_file(&draft);
        Diagnostic::in_file(path, format!("cannot write: {error}"))
    })
}

fn check_schema(schema: u32) -> std::result::Result<(), String> {
    if schema > SCHEMA {
        return Err(format!(
            "schema {schema} is newer than this arch-run reads ({SCHEMA}); upgrade arch-run"
        ));
    }
    Ok(())
}
