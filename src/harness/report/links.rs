//! What the page offers behind a result: its log, its witness and a description.

use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};

use super::entry::Entry;
use super::facts::in_time;
use super::{Destination, notes, write_file};
use crate::diagnostic::{Diagnostic, Result};
use crate::harness::store::Judgement;

/// Holds the copies of each run's files.
const COPIES: &str = "runs";

pub struct Details {
    /// Paths from the page's folder.
    pub log: Option<PathBuf>,
    pub witness: Option<PathBuf>,
    pub description: String,
    pub is_correct: bool,
    pub is_fault: bool,
}

pub struct Links<'a> {
    page_folder: &'a Path,
    copies_logs: bool,
    /// By a run's folder, the way from the page to its files.
    ways: HashMap<&'a Path, PathBuf>,
}

impl<'a> Links<'a> {
    /// Without a destination, the page is taken to be in the working directory.
    pub fn new(destination: Option<Destination<'a>>) -> Self {
        let (page_folder, copies_logs) =
            destination.map_or((Path::new(""), false), |to| (to.report, to.copies_logs));
        Self { page_folder, copies_logs, ways: HashMap::new() }
    }

    pub fn details(&mut self, entry: &Entry<'a>) -> Result<Details> {
        let (record, folder) = (entry.record, entry.origin.folder);
        let verdict = entry.verdict().map(|verdict| format!("{verdict}, ")).unwrap_or_default();
        let subject = format!("{} on {}{}", entry.label(), record.instance, in_time(record.semantics));
        let mut lines = vec![format!("{subject}: {verdict}{}", entry.outcome())];
        lines.extend(record.engine.iter().map(|engine| format!("engine {engine}")));
        lines.extend(record.reason.iter().chain(&record.findings).cloned().chain(notes::cautions(entry)));
        Ok(Details {
            log: self.link(folder, record.log.as_deref())?,
            witness: self.link(folder, record.witness.as_deref())?,
            description: lines.join("\n"),
            is_correct: record.judgement == Judgement::Correct,
            is_fault: record.judgement.is_fault(),
        })
    }

    fn link(&mut self, run: &'a Path, file: Option<&str>) -> Result<Option<PathBuf>> {
        let Some(file) = file.map(Path::new).filter(|file| is_within(run, file)) else { return Ok(None) };
        let source = run.join(file);
        let number = self.ways.len() + 1;
        let way = self.ways.entry(run).or_insert_with(|| match self.copies_logs {
            true => Path::new(COPIES).join(number.to_string()),
            false => way_between(self.page_folder, run),
        });
        let path = way.join(file);
        if self.copies_logs {
            let content = std::fs::read(&source)
                .map_err(|error| Diagnostic::in_file(&source, format!("cannot read: {error}")))?;
            write_file(&self.page_folder.join(&path), &content)?;
        }
        Ok(Some(path))
    }
}

/// A run may come from anybody, so neither `..` nor a symbolic link may lead out of its folder.
fn is_within(run: &Path, file: &Path) -> bool {
    let is_no_link = |part: &Path| part.as_os_str().is_empty() || !run.join(part).is_symlink();
    file.components().all(|part| matches!(part, Component::Normal(_)))
        && run.join(file).is_file()
        && file.ancestors().all(is_no_link)
}

/// A browser resolves `..` in the text of a path, so this does not follow symbolic links either.
fn way_between(from: &Path, to: &Path) -> PathBuf {
    let [from, to] = [from, to].map(|path| {
        let mut absolute = PathBuf::new();
        for part in std::env::current_dir().unwrap_or_default().join(path).components() {
            match part {
                Component::ParentDir => _ = absolute.pop(),
                _ => absolute.push(part),
            }
        }
        absolute
    });
    let shared = from.components().zip(to.components()).take_while(|(a, b)| a == b).count();
    from.components().skip(shared).map(|_| Component::ParentDir).chain(to.components().skip(shared)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_way_from_a_report_to_its_run() {
        for (from, to, way) in [
            ("reports/a", "results/a", "../../results/a"),
            ("out", "./out/", ""),
            ("paper/../out", "", ".."),
            ("/x/y", "/x/z/run", "../z/run"),
        ] {
            assert_eq!(way_between(Path::new(from), Path::new(to)), Path::new(way));
        }
    }
}
