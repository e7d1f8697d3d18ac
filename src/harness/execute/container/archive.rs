//! The tar archives in which files go to the engine. The same files always give the same bytes.

use std::io::{self, Read};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use bytes::Bytes;
use regex_lite::Regex;
use tar::{Builder, EntryType, Header};

pub struct Archive {
    builder: Builder<Vec<u8>>,
    /// Rights that every entry gets besides its own.
    rights: u32,
}

impl Archive {
    /// For a container, whose user, unknown here, must be able to write in the folders.
    pub fn for_container() -> Self {
        Self { builder: Builder::new(Vec::new()), rights: 0o666 }
    }

    pub fn for_build() -> Self {
        Self { builder: Builder::new(Vec::new()), rights: 0o644 }
    }

    /// Adds a file or a whole folder as `name`. The error names the file.
    pub fn add(&mut self, source: &Path, name: &str) -> io::Result<()> {
        self.add_tree(source, name, &Ignored::default())
    }

    /// Adds a folder's content, less what its `.dockerignore` names.
    pub fn add_context(&mut self, folder: &Path, name: &str) -> io::Result<()> {
        let rules = std::fs::read_to_string(folder.join(".dockerignore")).unwrap_or_default();
        self.add_tree(folder, name, &Ignored::parse(&rules))
    }

    pub fn add_text(&mut self, text: &str, name: &str) -> io::Result<()> {
        let mut header = self.header(EntryType::Regular, false, text.len() as u64);
        self.builder.append_data(&mut header, name, text.as_bytes())
    }

    pub fn finish(self) -> io::Result<Bytes> {
        self.builder.into_inner().map(Bytes::from)
    }

    fn add_tree(&mut self, source: &Path, name: &str, ignored: &Ignored) -> io::Result<()> {
        let naming =
            |path: &Path, error| io::Error::other(format!("cannot read {}: {error}", path.display()));
        let root = source.canonicalize().map_err(|error| naming(source, error))?;
        let mut pending = vec![root.clone()];
        while let Some(path) = pending.pop() {
            let relative = path.strip_prefix(&root).expect("the walk stays below its root");
            let target = Path::new(name.trim_start_matches('/'))
                .join(relative)
                .components()
                .collect::<std::path::PathBuf>();
            let is_ignored = ignored.covers(&relative.to_string_lossy());
            if !is_ignored && !target.as_os_str().is_empty() {
                self.add_entry(&path, &target).map_err(|error| naming(&path, error))?;
            }
            if path.is_dir() && !path.is_symlink() && (!is_ignored || ignored.has_exceptions()) {
                let entries = std::fs::read_dir(&path).map_err(|error| naming(&path, error))?;
                let mut inside: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
                inside.sort_by(|a, b| b.cmp(a));
                pending.extend(inside);
            }
        }
        Ok(())
    }

    fn add_entry(&mut self, path: &Path, target: &Path) -> io::Result<()> {
        let metadata = path.symlink_metadata()?;
        if metadata.is_symlink() {
            let mut header = self.header(EntryType::Symlink, true, 0);
            self.builder.append_link(&mut header, target, path.read_link()?)
        } else if metadata.is_dir() {
            let mut header = self.header(EntryType::Directory, true, 0);
            self.builder.append_data(&mut header, target, io::empty())
        } else if metadata.is_file() {
            let mut header =
                self.header(EntryType::Regular, metadata.permissions().mode() & 0o111 != 0, metadata.len());
            self.builder.append_data(&mut header, target, std::fs::File::open(path)?.take(metadata.len()))
        } else {
            Ok(())
        }
    }

    fn header(&self, kind: EntryType, executable: bool, size: u64) -> Header {
        let mut header = Header::new_gnu();
        header.set_entry_type(kind);
        header.set_mode(self.rights | if executable { 0o111 } else { 0 });
        header.set_size(size);
        header.set_uid(0);
        header.set_gid(0);
        // Some tools refuse files from before 1980.
        header.set_mtime(1_000_000_000);
        header
    }
}

/// The content of the one file in an archive from the engine, unless that is no plain file.
pub fn only_file(archive: &[u8]) -> io::Result<Option<Vec<u8>>> {
    let mut archive = tar::Archive::new(archive);
    let Some(mut entry) = archive.entries()?.next().transpose()? else { return Ok(None) };
    let mut content = Vec::new();
    entry.read_to_end(&mut content)?;
    Ok(entry.header().entry_type().is_file().then_some(content))
}

/// The lines of a `.dockerignore`, each with whether it is an exception. The last match decides.
#[derive(Default)]
struct Ignored(Vec<(Regex, bool)>);

impl Ignored {
    fn parse(text: &str) -> Self {
        let lines = text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
        let rule = |line: &str| {
            let glob = line.trim_start_matches('!').trim_start_matches("./").trim_matches('/');
            let pattern = regex_lite::escape(glob)
                .replace(r"\*\*/", "(.*/)?")
                .replace(r"\*\*", ".*")
                .replace(r"\*", "[^/]*")
                .replace(r"\?", "[^/]");
            Some((Regex::new(&format!("^{pattern}(/|$)")).ok()?, line.starts_with('!')))
        };
        Self(lines.filter_map(rule).collect())
    }

    fn covers(&self, path: &str) -> bool {
        !path.is_empty()
            && self.0.iter().rfind(|(glob, _)| glob.is_match(path)).is_some_and(|(_, kept)| !kept)
    }

    fn has_exceptions(&self) -> bool {
        self.0.iter().any(|(_, kept)| *kept)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ignores_as_docker_does() {
        let ignored = Ignored::parse("# built\n/target/\n*.log\n**/cache\n!target/keep\n");
        for path in ["target", "target/a/b", "a.log", "cache/x", "src/cache"] {
            assert!(ignored.covers(path), "{path}");
        }
        for path in ["", "targets", "src/target", "src/a.log", "target/keep"] {
            assert!(!ignored.covers(path), "{path}");
        }
    }
}
