//! Lays entries out as tables.

mod benchmark;
mod cells;
mod overview;

use std::collections::HashSet;

pub use overview::{all_results, summary};

use super::entry::Entry;
use super::notes;
use super::table::{Section, Table};
use crate::harness::store::Semantics;

pub fn sections(entries: &[Entry<'_>]) -> Vec<Section> {
    let (mut taken, mut suite) = (HashSet::from([overview::SUMMARY.to_owned()]), "");
    let has_suites = entries.iter().any(|entry| !entry.suite.is_empty());
    let section = |entries: &'_ [Entry<'_>], name: String, opens_suite: bool| Section {
        benchmark: entries[0].benchmark.into(),
        title: entries[0].title.into(),
        suite: opens_suite.then(|| match entries[0].suite {
            "" if has_suites => "Other benchmarks".into(),
            "" => "Benchmarks".into(),
            name => format!("Suite: {name}"),
        }),
        table: Table { name, ..benchmark::table(entries) },
        notes: notes::on_published(entries),
    };
    let mut sections = Vec::new();
    for own in entries.chunk_by(|a, b| a.benchmark == b.benchmark) {
        let changes_suite = std::mem::replace(&mut suite, own[0].suite) != suite;
        sections.push(section(
            own,
            file_stem(own[0].benchmark, &mut taken),
            changes_suite || sections.is_empty(),
        ));
    }
    sections
}

/// Is safe in a path, in a link and in TeX, and differs from those `taken` in more than letter case.
fn file_stem(name: &str, taken: &mut HashSet<String>) -> String {
    let plain = name.chars().take(50).map(|c| if c.is_ascii_alphanumeric() { c } else { '-' });
    let mut stem = plain.collect::<String>().trim_matches('-').to_owned();
    while stem.is_empty() || !taken.insert(stem.to_lowercase()) {
        stem = format!("{stem}{}{}", if stem.is_empty() { "table" } else { "-" }, taken.len());
    }
    stem
}

/// Results that may stand in one block. The order is that of the blocks.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Kind {
    is_published: bool,
    semantics: Semantics,
}

impl Kind {
    fn of(entry: &Entry<'_>) -> Self {
        Self { is_published: entry.is_published(), semantics: entry.record.semantics }
    }

    /// Dense time, measured here, goes without saying.
    fn heading(self) -> Option<&'static str> {
        match (self.is_published, self.semantics) {
            (false, Semantics::Dense) => None,
            (false, Semantics::Discrete) => Some("discrete-time tools"),
            (true, Semantics::Dense) => Some("published, on other hardware"),
            (true, Semantics::Discrete) => Some("published, discrete-time tools"),
        }
    }
}
