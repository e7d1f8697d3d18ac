//! What is known about the packages of each tool and edition, from `packages.toml`.

use std::sync::LazyLock;

use indexmap::IndexMap;
use serde::Deserialize;
use wildmatch::WildMatch;

use super::fields::simplified;

static ALL: LazyLock<Document> =
    LazyLock::new(|| toml::from_str(include_str!("packages.toml")).expect("packages.toml is valid"));

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
    package: Vec<Package>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Package {
    /// Absent if the entry holds for every tool and edition.
    pub tool: Option<String>,
    editions: Vec<u16>,

    /// The instance for each name that the package writes.
    pub names: IndexMap<String, String>,
    /// Names that are no instance, each with the reason.
    pub not_instances: IndexMap<String, String>,
    pub discrete_suffix: Option<String>,
    /// All of its results are in discrete time.
    pub discrete: bool,
    /// It writes the number of steps as the character with that code.
    pub garbled_steps: bool,
    /// A run that fails shows the verdict and time of the run before it.
    pub keeps_last_result: bool,

    // The keys of these are patterns of instances.
    /// The measures in the unnamed columns after the time.
    pub columns: IndexMap<String, Vec<String>>,
    /// How its model or measure differs from the catalogue's, so that the referee cannot judge it.
    pub other_problem: IndexMap<String, String>,
    pub doubts: IndexMap<String, String>,
}

/// The entries that hold for one file, the tool's own first.
pub struct Habits(Vec<&'static Package>);

impl Habits {
    /// Those of the first of `tools` that is known. Without an edition, those of all its editions.
    pub fn of<'a>(tools: impl IntoIterator<Item = &'a str>, edition: Option<u16>) -> Self {
        let entries_of = |tool: &str| -> Vec<&Package> {
            // Adapters have names such as `cora-2024`.
            let first_word = simplified(tool.split(['-', '_', '/', ' ']).next().unwrap_or(tool));
            let first_word = first_word.trim_end_matches(|c: char| c.is_ascii_digit());
            let is_own = |package: &&Package| {
                package.tool.as_deref().is_some_and(|name| simplified(name) == first_word)
            };
            ALL.package.iter().filter(is_own).collect()
        };
        let mut entries = tools.into_iter().map(entries_of).find(|own| !own.is_empty()).unwrap_or_default();
        entries.retain(|package| edition.is_none_or(|year| package.editions.contains(&year)));
        entries.extend(ALL.package.iter().filter(|package| package.tool.is_none()));
        Self(entries)
    }

    pub fn iter(&self) -> impl Iterator<Item = &'static Package> {
        self.0.iter().copied()
    }

    pub fn any(&self, habit: impl Fn(&Package) -> bool) -> bool {
        self.iter().any(habit)
    }

    /// The first value in the chosen table whose pattern matches `instance`.
    pub fn about<T>(
        &self,
        instance: &str,
        table: fn(&Package) -> &IndexMap<String, T>,
    ) -> Option<&'static T> {
        let mut entries = self.iter().flat_map(table);
        entries.find(|(pattern, _)| WildMatch::new(pattern).matches(instance)).map(|(_, value)| value)
    }
}
