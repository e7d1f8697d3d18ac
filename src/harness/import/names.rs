//! Finds the instance that a package means by the two names in a row.

use std::collections::HashMap;

use indexmap::IndexMap;

use super::fields::simplified;
use super::packages::{Habits, Package};
use crate::diagnostic::suggestion;
use crate::harness::catalogue::Catalogue;
use crate::harness::store::Semantics;

/// A suggestion looks at every instance, which is too slow for each row of a large file.
const MOST_NAMES_TO_SUGGEST_FROM: usize = 1000;

pub struct Names<'a> {
    catalogue: &'a Catalogue,
    /// By simplified name. `None` where two instances share it.
    by_letters: HashMap<String, Option<&'a str>>,
    aliases: &'a IndexMap<String, String>,
    has_edition: bool,
}

/// An instance's name, or why there is none.
type Meaning = Result<String, String>;

impl<'a> Names<'a> {
    pub fn new(catalogue: &'a Catalogue, aliases: &'a IndexMap<String, String>, has_edition: bool) -> Self {
        let mut by_letters = HashMap::new();
        for name in catalogue.names() {
            by_letters.entry(simplified(name)).and_modify(|known| *known = None).or_insert(Some(name));
        }
        Self { catalogue, by_letters, aliases, has_edition }
    }

    pub fn resolve(
        &self,
        habits: &Habits,
        benchmark: &str,
        instance: &str,
    ) -> Result<(String, Semantics), String> {
        let (instance, marks_instance) = self.without_suffix(habits, instance);
        let (benchmark, marks_benchmark) = self.without_suffix(habits, file_stem(benchmark));
        let is_discrete = marks_instance || marks_benchmark || habits.any(|package| package.discrete);
        let name = self.meaning(habits, benchmark, instance)?;
        Ok((name, if is_discrete { Semantics::Discrete } else { Semantics::Dense }))
    }

    fn without_suffix<'t>(&self, habits: &Habits, name: &'t str) -> (&'t str, bool) {
        let strip = |suffix: &str| {
            let (rest, end) = name.split_at_checked(name.len().checked_sub(suffix.len())?)?;
            (end.eq_ignore_ascii_case(suffix) && !self.catalogue.contains(name)).then_some(rest)
        };
        let own = habits.iter().filter_map(|package| package.discrete_suffix.as_deref());
        match own.chain(["-discrete", "_discrete"]).find_map(strip) {
            Some(rest) => (rest, true),
            None if name.eq_ignore_ascii_case("discrete") => ("", true),
            None => (strip("-continuous").unwrap_or(name), false),
        }
    }

    fn meaning(&self, habits: &Habits, benchmark: &str, instance: &str) -> Meaning {
        let alias = |table: &IndexMap<String, String>| {
            table
                .iter()
                .find_map(|(key, value)| Some(value.replace('*', &captured(key, benchmark, instance)?)))
        };
        let target = |name: String| self.find(&name).ok_or_else(|| format!("the catalogue has no `{name}`"));
        let stated_by =
            |package: &Package| alias(&package.names).map(target).or(alias(&package.not_instances).map(Err));
        if let Some(name) = alias(self.aliases) {
            return target(name);
        }

        let plain = self.find(instance).or_else(|| self.find(&format!("{benchmark}-{instance}")));
        let mut meanings: Vec<Meaning> =
            habits.iter().filter(|package| package.tool.is_some()).filter_map(stated_by).collect();
        if meanings.is_empty() || !self.has_edition {
            meanings.extend(plain.map(Ok));
        }
        meanings.dedup();
        if meanings.len() > 1 {
            return Err("its meaning depends on the year; give --edition".into());
        }
        let shortened = || habits.iter().filter(|package| package.tool.is_none()).find_map(stated_by);
        meanings.pop().or_else(shortened).unwrap_or_else(|| {
            let typed = if instance.is_empty() { benchmark } else { instance };
            let known = self.catalogue.names().take(MOST_NAMES_TO_SUGGEST_FROM);
            Err(format!("the catalogue has no such instance{}", suggestion(typed, known)))
        })
    }

    fn find(&self, name: &str) -> Option<String> {
        if self.catalogue.contains(name) {
            return Some(name.into());
        }
        let letters = Some(simplified(name)).filter(|letters| !letters.is_empty())?;
        self.by_letters.get(&letters).copied().flatten().map(String::from)
    }
}

/// What `*` stands for if the names match `key`, which is `BENCHMARK/INSTANCE` or an instance alone.
fn captured(key: &str, benchmark: &str, instance: &str) -> Option<String> {
    let fold = |text: &str| text.to_ascii_uppercase().replace('µ', "μ");
    let written =
        fold(&if key.contains('/') { format!("{benchmark}/{instance}") } else { instance.to_owned() });
    match fold(key).split_once('*') {
        Some((start, end)) => written.strip_prefix(start)?.strip_suffix(end).map(String::from),
        None => (written == fold(key)).then(String::new),
    }
}

/// Some packages name a row by its model's file.
fn file_stem(name: &str) -> &str {
    match name.rsplit_once('.') {
        Some((path, "model" | "xml" | "cfg")) => path.rsplit('/').next().unwrap_or(path),
        _ => name,
    }
}
