//! The files of a new adapter, and the two tiny instances on which any adapter can be tried.

use std::path::{Path, PathBuf};

use super::parse::check_name;
use super::toolbox::{ADAPTER_FILE, write_file};
use crate::diagnostic::{Diagnostic, Result};
use crate::harness::catalogue::Catalogue;

/// Writes a working adapter into a new folder `name` of `tools`, and returns that folder.
pub fn new_adapter(tools: &Path, name: &str) -> Result<PathBuf> {
    check_name(name).map_err(Diagnostic::new)?;
    let folder = tools.join(name);
    if folder.exists() {
        return Err(Diagnostic::in_file(&folder, "exists already; choose another name"));
    }
    let adapter =
        include_str!("samples/tool.toml").replacen("\"mytool\"", &toml::Value::from(name).to_string(), 1);
    write_all(&folder, [(ADAPTER_FILE, &adapter), ("run.sh", include_str!("samples/run.sh"))])?;
    Ok(folder)
}

/// A catalogue in `folder`, with one instance that is safe and one that is not.
pub fn tiny_catalogue(folder: &Path) -> Result<Catalogue> {
    let files =
        [("tiny.toml", include_str!("samples/tiny.toml")), ("decay.xml", include_str!("samples/decay.xml"))];
    write_all(folder, files)?;
    Catalogue::open(Some(&folder.join(files[0].0)))
}

fn write_all(folder: &Path, files: [(&str, &str); 2]) -> Result<()> {
    std::fs::create_dir_all(folder)
        .and_then(|()| {
            files.iter().try_for_each(|(name, text)| write_file(&folder.join(name), text.as_bytes()))
        })
        .map_err(|error| Diagnostic::in_file(folder, format!("cannot write: {error}")))
}
