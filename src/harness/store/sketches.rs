//! The data of an instance's figures, from which any later report draws them.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{SCHEMA, check_schema, replace_file};
use crate::diagnostic::{Diagnostic, Result};
use crate::figure::reach::Sketch;

#[derive(Serialize, Deserialize)]
struct File {
    schema: u32,
    sketches: Vec<Sketch>,
}

pub fn write(path: &Path, sketches: Vec<Sketch>) -> Result<()> {
    let folder = path.parent().unwrap_or(path);
    std::fs::create_dir_all(folder)
        .map_err(|error| Diagnostic::in_file(folder, format!("cannot create the folder: {error}")))?;
    replace_file(path, &serde_json::to_vec(&File { schema: SCHEMA, sketches }).expect("all keys are text"))
}

/// The sketches that can be drawn. A report does without any that are missing or damaged.
pub fn read(path: &Path) -> Vec<Sketch> {
    let file = std::fs::read(path).ok().and_then(|bytes| serde_json::from_slice::<File>(&bytes).ok());
    let sketches =
        file.filter(|file| check_schema(file.schema).is_ok()).map_or(Vec::new(), |file| file.sketches);
    sketches.into_iter().filter(Sketch::is_drawable).collect()
}
