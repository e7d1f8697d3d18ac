//! Finds tools by name: the built-in ones, those in a folder, and those shipped inside this program.

use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use include_dir::{Dir, DirEntry, include_dir};

use super::parse::parse;
use super::{Origin, Tool};
use crate::diagnostic::{Diagnostic, Result, suggestion};
use crate::format::text;
use crate::verify::engine_names;

pub const ADAPTER_FILE: &str = "tool.toml";
static SHIPPED: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/tools");
static DOCKERFILES: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/docker");

pub struct Toolbox {
    pub tools: Vec<Tool>,
    /// The adapters that could not be read, by their folder's name. They stop only those who ask for them.
    faults: Vec<(String, Diagnostic)>,
    /// The absolute path of the folder that was read, if any.
    pub folder: Option<PathBuf>,
}

impl Toolbox {
    pub const DEFAULT_FOLDER: &str = "tools";

    /// Opens `folder`, or else `tools/` in the working directory, or else the shipped adapters. The
    /// built-in tools are told the catalogue's file and whether time is discrete.
    pub fn open(folder: Option<&Path>, catalogue: Option<&Path>, discrete: bool) -> Result<Self> {
        let engines = std::iter::once(None).chain(engine_names().into_iter().map(Some));
        let tools = engines.map(|engine| Tool::verifier(engine, catalogue, discrete)).collect();
        let local = Path::new(Self::DEFAULT_FOLDER);
        let folder = folder.or(local.is_dir().then_some(local));
        let absolute = folder.and_then(|folder| std::path::absolute(folder).ok());
        let mut toolbox = Self { tools, faults: Vec::new(), folder: absolute };
        let adapters = match folder {
            Some(folder) => in_folder(folder)?,
            None => shipped().collect(),
        };
        for (path, tool) in adapters {
            let folder_name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            match tool {
                Ok(tool) if toolbox.tools.iter().any(|other| other.name() == tool.name()) => {
                    let cause = format!("another adapter is called `{}` too", tool.name());
                    toolbox
                        .faults
                        .push((tool.adapter.name, Diagnostic::in_file(path.join(ADAPTER_FILE), cause)));
                }
                Ok(tool) => toolbox.tools.push(tool),
                Err(fault) => toolbox.faults.push((folder_name, fault)),
            }
        }
        Ok(toolbox)
    }

    pub fn faults(&self) -> Vec<Diagnostic> {
        self.faults.iter().map(|(_, fault)| fault.clone()).collect()
    }

    /// A shipped adapter is found by its name even beside a folder of the user's own.
    pub fn get(&self, name: &str) -> Result<Tool> {
        if let Some((_, fault)) = self.faults.iter().find(|(faulty, _)| faulty.eq_ignore_ascii_case(name)) {
            return Err(fault.clone());
        }
        let known = || self.tools.iter().cloned().chain(shipped().filter_map(|(_, tool)| tool.ok()));
        let is_in_folder =
            |tool: &Tool| matches!(&tool.origin, Origin::Folder(folder) if folder.ends_with(name));
        let found = known()
            .find(|tool| tool.name() == name)
            .or_else(|| known().find(|tool| tool.name().eq_ignore_ascii_case(name) || is_in_folder(tool)));
        found.ok_or_else(|| {
            let hint = match (suggestion(name, known().map(|tool| tool.adapter.name)), self.faults.first()) {
                (hint, _) if !hint.is_empty() => hint,
                (_, Some((_, fault))) => format!(", unless it is this one: {fault}"),
                (_, None) => "; `arch-run tool list` shows them all".to_owned(),
            };
            Diagnostic::new(format!("there is no tool `{name}`{hint}"))
        })
    }
}

fn in_folder(folder: &Path) -> Result<Vec<(PathBuf, Result<Tool>)>> {
    let unreadable =
        |error| Diagnostic::in_file(folder, format!("cannot read the folder of adapters: {error}"));
    let mut folders: Vec<PathBuf> =
        folder.read_dir().map_err(unreadable)?.flatten().map(|entry| entry.path()).collect();
    folders.retain(|folder| folder.join(ADAPTER_FILE).exists());
    if folders.is_empty() && folder.join(ADAPTER_FILE).exists() {
        folders.push(folder.to_owned());
    }
    folders.sort();
    let read = |folder: &Path| {
        let file = folder.join(ADAPTER_FILE);
        let origin = Origin::Folder(folder.canonicalize().map_err(unreadable)?);
        Ok(Tool { adapter: parse(&text::read(&file)?, &file)?, origin })
    };
    Ok(folders.into_iter().map(|folder| (folder.clone(), read(&folder))).collect())
}

fn shipped() -> impl Iterator<Item = (PathBuf, Result<Tool>)> {
    SHIPPED.dirs().filter_map(|folder| {
        let file = folder.get_file(folder.path().join(ADAPTER_FILE))?;
        let adapter = parse(file.contents_utf8()?, &Path::new("built-in tools").join(file.path()));
        Some((
            folder.path().to_owned(),
            adapter.map(|adapter| Tool { adapter, origin: Origin::Shipped(folder.path()) }),
        ))
    })
}

/// Writes `tools/` and `docker/` below `root`, so that the paths between them hold.
pub fn unpack_shipped(root: &Path) -> io::Result<()> {
    unpack(&SHIPPED, &root.join(Toolbox::DEFAULT_FOLDER))?;
    unpack(&DOCKERFILES, &root.join("docker"))
}

fn unpack(folder: &Dir<'_>, root: &Path) -> io::Result<()> {
    std::fs::create_dir_all(root.join(folder.path()))?;
    folder.entries().iter().try_for_each(|entry| match entry {
        DirEntry::Dir(inner) => unpack(inner, root),
        DirEntry::File(file) => write_file(&root.join(file.path()), file.contents()),
    })
}

/// The copy inside this program has no permissions, so a script is known by its first line.
pub fn write_file(path: &Path, content: &[u8]) -> io::Result<()> {
    std::fs::write(path, content)?;
    if content.starts_with(b"#!") {
        std::fs::set_permissions(path, std::fs::Permissions::from_mode(0o755))?;
    }
    Ok(())
}
