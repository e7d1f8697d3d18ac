//! Where runs, and the files of a run, are kept.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use crate::diagnostic::{Diagnostic, Result};
use crate::harness::store::{MANIFEST_FILE, Manifest, RECORDS_FILE};

const SCRATCH: &str = ".scratch";

/// Makes a folder in `results` that is named after the time, in UTC.
pub fn new_run(results: &Path) -> Result<PathBuf> {
    create_folder(results)?;
    let time = jiff::Timestamp::now().strftime("%Y%m%d-%H%M%S").to_string();
    let (mut folder, mut count) = (results.join(&time), 1);
    loop {
        match std::fs::create_dir(&folder) {
            Ok(()) => return Ok(folder),
            Err(error) if error.kind() == ErrorKind::AlreadyExists => count += 1,
            Err(error) => {
                return Err(Diagnostic::in_file(folder, format!("cannot create the folder: {error}")));
            }
        }
        folder = results.join(format!("{time}-{count}"));
    }
}

/// The folder in `results` whose run was begun last.
pub fn latest_run(results: &Path) -> Option<PathBuf> {
    let runs = results.read_dir().ok()?.flatten().filter_map(|entry| {
        let manifest = Manifest::read(&entry.path()).ok()?.filter(|manifest| manifest.limits.is_some())?;
        Some((manifest.started, entry.path()))
    });
    runs.max().map(|(_, folder)| folder)
}

pub struct Paths {
    /// Absolute, since tools have working directories of their own.
    folder: PathBuf,
    scratch: PathBuf,
}

impl Paths {
    /// For the holder of the folder's lock.
    pub fn create(folder: &Path) -> Result<Self> {
        let paths = Self::with_scratch(folder, Path::new(SCRATCH))?;
        // A harness that was killed has left its own.
        paths.remove_scratch();
        create_folder(&paths.scratch)?;
        create_folder(&paths.folder.join("logs"))?;
        Ok(paths)
    }

    /// For a job of the lock's holder. A relative `scratch` is in the run's folder.
    pub fn with_scratch(folder: &Path, scratch: &Path) -> Result<Self> {
        let folder = folder.canonicalize().map_err(|error| Diagnostic::in_file(folder, error))?;
        Ok(Self { scratch: folder.join(scratch), folder })
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn scratch(&self) -> &Path {
        &self.scratch
    }

    /// For a run that has come to nothing, so that the folder can take another.
    pub fn remove_run(&self) {
        for name in [MANIFEST_FILE, RECORDS_FILE] {
            let _ = std::fs::remove_file(self.folder.join(name));
        }
        let _ = std::fs::remove_dir(self.folder.join("logs"));
    }

    pub fn remove_scratch(&self) {
        // What cannot be removed costs only space.
        let _ = std::fs::remove_dir_all(self.scratch());
    }

    /// The name, without folder or extension, of the files of one run.
    pub fn stem(tool: &str, instance: &str, repeat: u32) -> String {
        let tool = tool.split('/').map(file_name).collect::<Vec<_>>().join("+");
        let stem = format!("{tool}.{}", file_name(instance));
        if repeat == 0 { stem } else { format!("{stem}.{repeat}") }
    }

    pub fn installation_log(tool: &str) -> String {
        format!("logs/{}-installation.log", file_name(tool))
    }

    pub fn absolute(&self, relative: &str) -> PathBuf {
        self.folder.join(relative)
    }

    pub fn save(&self, relative: &str, content: &[u8]) -> Result<PathBuf> {
        let path = self.absolute(relative);
        create_folder(path.parent().unwrap_or(&self.folder))?;
        crate::harness::store::replace_file(&path, content)?;
        Ok(path)
    }
}

/// Where in a run the data of an instance's figures are.
pub fn sketch_file(instance: &str) -> String {
    format!("reach/{}.json", file_name(instance))
}

/// Is safe in a path and in a link. Different names stay different, and have no `.` of their own.
pub fn file_name(name: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '_');
    let plain: String = name.chars().take(80).map(|c| if is_plain(c) { c } else { '_' }).collect();
    if plain == name {
        return plain;
    }
    let hash = Sha256::digest(name);
    format!("{plain}~{:08x}", u32::from_be_bytes([hash[0], hash[1], hash[2], hash[3]]))
}

fn create_folder(folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder)
        .map_err(|error| Diagnostic::in_file(folder, format!("cannot create the folder: {error}")))
}
