//! The benchmarks and instances of `benchmarks.toml`.
//!
//! Opening a catalogue only parses it. An instance is put together when it is asked for, and its
//! model is read when its problem is.

mod control_loop;
mod data;
mod definition;
mod excerpt;
mod file;
mod initial;
mod instance;
mod measure;
mod model;
mod names;
mod outline;
mod parameters;
mod problem;
mod schema;
#[cfg(test)]
mod tests;
mod values;

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use indexmap::IndexSet;
use wildmatch::WildMatch;

pub use data::{DataFile, Place};
use file::File;
pub use file::toml_cause;
pub use instance::{Instance, LoadError};
pub use measure::{BoundMeasures, Ranges, STEPS, Side};
pub use outline::Outline;
use schema::{Document, ReferenceMachine, Settings};
use values::Text;

use crate::diagnostic::{Diagnostic, Result, suggestion};
use crate::format::text;

const FILE_NAME: &str = "benchmarks.toml";
const BUILT_IN: &str = include_str!("../../../benchmarks.toml");
const SCHEMA: u32 = 1;

pub struct Catalogue {
    file: Arc<File>,
    reference_machine: Option<ReferenceMachine>,
    benchmarks: Vec<(Text, Settings)>,
    entries: Vec<Entry>,
    /// Positions in `entries`, by name in lower case.
    index: HashMap<String, usize>,
}

/// An instance as it is written: what it changes in its benchmark.
struct Entry {
    name: Text,
    benchmark: usize,
    changes: Option<Box<Settings>>,
}

impl Catalogue {
    /// Opens `path`, or else `benchmarks.toml` in the working directory, or else the built-in copy.
    pub fn open(path: Option<&Path>) -> Result<Self> {
        Self::parse(read(path)?)
    }

    /// As [`Self::open`], but quicker: if there is an instance `name`, others may be missing.
    pub fn open_for(path: Option<&Path>, name: &str) -> Result<Self> {
        let file = read(path)?;
        let part =
            excerpt::about(file.text(), name).and_then(|text| Self::parse(File::new(file.path(), text)).ok());
        part.filter(|part| part.contains(name)).map_or_else(|| Self::parse(file), Ok)
    }

    fn parse(mut file: File) -> Result<Self> {
        let document: Document = toml::from_str(file.text()).map_err(|error| file.syntax_fault(&error))?;
        if let Some(schema) = document.schema.filter(|schema| *schema.get_ref() > SCHEMA) {
            return Err(file.fault(&schema, "this catalogue is for a later version of arch-run"));
        }
        let data = document.data.into_iter().map(|(name, entry)| DataFile::new(&file, &name, entry));
        file.data = data.collect::<Result<_>>()?;

        let (mut benchmarks, mut entries) = (Vec::new(), Vec::new());
        for (benchmark, (name, mut settings)) in document.benchmark.into_iter().enumerate() {
            match settings.instances.take() {
                None => entries.push(Entry { name: name.clone(), benchmark, changes: None }),
                Some(instances) => entries.extend(instances.into_iter().map(|(name, changes)| Entry {
                    name,
                    benchmark,
                    changes: Some(changes),
                })),
            }
            benchmarks.push((name, *settings));
        }
        if entries.is_empty() {
            return Err(Diagnostic::in_file(file.label(), "there is no [benchmark.NAME] with an instance"));
        }
        let index = index(&file, &entries)?;
        let reference_machine = document.reference_machine;
        Ok(Self { file: Arc::new(file), reference_machine, benchmarks, entries, index })
    }

    /// The file that was opened, or `None` for the built-in copy.
    pub fn path(&self) -> Option<&Path> {
        self.file.path()
    }

    pub fn data(&self) -> &[DataFile] {
        &self.file.data
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().map(|entry| entry.name.get_ref().as_str())
    }

    /// Whether there is an instance of that name, in any letter case.
    pub fn contains(&self, name: &str) -> bool {
        self.index.contains_key(&name.to_lowercase())
    }

    pub fn instance(&self, name: &str) -> Result<Instance> {
        match self.index.get(&name.to_lowercase()) {
            Some(&position) => self.resolve(&self.entries[position]),
            None => Err(Diagnostic::new(format!("there is no instance `{name}`{}", self.hint(name)))),
        }
    }

    pub fn instances(&self) -> Result<Vec<Instance>> {
        self.entries.iter().map(|entry| self.resolve(entry)).collect()
    }

    /// The instances in one of `suites` that match one of `globs`; an empty list allows all.
    /// Those tagged slow need `slow`, or their full name among the globs.
    pub fn select(&self, suites: &[String], globs: &[String], slow: bool) -> Result<Vec<Instance>> {
        let mut instances = self.instances()?;
        let known: IndexSet<&str> = instances.iter().map(|instance| instance.suite.as_str()).collect();
        if let Some(suite) =
            suites.iter().find(|suite| !known.iter().any(|name| name.eq_ignore_ascii_case(suite)))
        {
            let all = known.iter().copied().collect::<Vec<_>>().join(", ");
            let hint = suggestion(suite, &known);
            return Err(Diagnostic::new(format!("there is no suite `{suite}`, only {all}{hint}")));
        }
        let patterns: Vec<_> = globs.iter().map(|glob| WildMatch::new(&glob.to_lowercase())).collect();
        for (glob, pattern) in globs.iter().zip(&patterns) {
            if !self.index.keys().any(|name| pattern.matches(name)) {
                return Err(Diagnostic::new(format!("no instance matches `{glob}`{}", self.hint(glob))));
            }
        }

        instances.retain(|instance| {
            let name = instance.name.to_lowercase();
            (suites.is_empty() || suites.iter().any(|suite| suite.eq_ignore_ascii_case(&instance.suite)))
                && (globs.is_empty() || patterns.iter().any(|pattern| pattern.matches(&name)))
        });
        if instances.is_empty() {
            return Err(Diagnostic::new("no instance of those suites has a matching name"));
        }
        let is_named =
            |instance: &Instance| globs.iter().any(|glob| glob.eq_ignore_ascii_case(&instance.name));
        instances.retain(|instance| slow || !instance.is_slow() || is_named(instance));
        if instances.is_empty() {
            return Err(Diagnostic::new("all of those instances are tagged slow; add --slow"));
        }
        Ok(instances)
    }

    /// What a report on `instances` needs to know of the catalogue.
    pub fn outline(&self, instances: &[Instance]) -> Outline {
        Outline::new(self.reference_machine.clone(), instances)
    }

    fn resolve(&self, entry: &Entry) -> Result<Instance> {
        let (benchmark, settings) = &self.benchmarks[entry.benchmark];
        Instance::new(&self.file, benchmark.get_ref(), settings, &entry.name, entry.changes.as_deref())
    }

    fn hint(&self, typed: &str) -> String {
        let start = typed.to_lowercase();
        let longer: Vec<&str> =
            self.names().filter(|name| name.to_lowercase().starts_with(&start)).take(6).collect();
        let hint = match longer.is_empty() {
            true => suggestion(typed, self.names()),
            false => format!("; did you mean `{}`?", longer.join("`, `")),
        };
        if hint.is_empty() { "; `arch-run list` shows them all".into() } else { hint }
    }
}

fn read(path: Option<&Path>) -> Result<File> {
    let local = Path::new(FILE_NAME);
    Ok(match path.or(local.exists().then_some(local)) {
        Some(path) => File::new(Some(path), text::read(path)?),
        None => File::new(None, BUILT_IN.into()),
    })
}

fn index(file: &File, entries: &[Entry]) -> Result<HashMap<String, usize>> {
    let mut index = HashMap::with_capacity(entries.len());
    for (position, entry) in entries.iter().enumerate() {
        let name = entry.name.get_ref();
        // The name is passed to tools as an argument.
        if name.trim().is_empty() || name.starts_with('-') || name.contains(char::is_control) {
            let cause = "an instance's name may not be blank, start with `-` or hold a control character";
            return Err(file.fault(&entry.name, cause));
        }
        if let Some(earlier) = index.insert(name.to_lowercase(), position) {
            let line = file.line(entries[earlier].name.span().start);
            return Err(file.fault(&entry.name, format!("line {line} already has an instance `{name}`")));
        }
    }
    Ok(index)
}
