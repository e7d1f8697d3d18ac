//! The tables of a loop's file, with their keys checked.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::diagnostic::{Diagnostic, Result, suggestion};
use crate::format::spaceex::Source;
use crate::format::text::{excerpt, line_at, listed};

pub type Item<'a> = Spanned<DeValue<'a>>;

const TOP_KEYS: [&str; 6] = ["schema", "period", "parameters", "plant", "controller", "timing"];

pub struct Section<'a> {
    source: &'a Source,
    /// Empty at the top level.
    name: &'static str,
    offset: usize,
    entries: Vec<(&'static str, &'a Item<'a>)>,
}

impl<'a> Section<'a> {
    pub fn top(source: &'a Source, table: &'a DeTable<'a>) -> Result<Self> {
        Self { source, name: "", offset: 0, entries: Vec::new() }.filled(table, &TOP_KEYS, "")
    }

    /// A matrix may also carry `suffix`, as the plant's `Ap` does in the literature.
    pub fn section(&self, name: &'static str, keys: &[&'static str], suffix: &str) -> Result<Self> {
        let cause = || format!("there must be a table [{name}], with {}", listed(keys));
        let item = self.get(name).ok_or_else(|| Diagnostic::in_file(&self.source.path, cause()))?;
        let offset = item.span().start;
        let table = item.get_ref().as_table().ok_or_else(|| self.fault(offset, cause()))?;
        Self { source: self.source, name, offset, entries: Vec::new() }.filled(table, keys, suffix)
    }

    pub fn get(&self, key: &str) -> Option<&'a Item<'a>> {
        self.entries.iter().find(|(name, _)| *name == key).map(|(_, item)| *item)
    }

    pub fn require(&self, key: &str, purpose: &str) -> Result<&'a Item<'a>> {
        self.get(key)
            .ok_or_else(|| self.fault(self.offset, format!("{} is missing: {purpose}", self.label(key))))
    }

    pub fn label(&self, key: &str) -> String {
        if self.name.is_empty() { format!("`{key}`") } else { format!("`{}.{key}`", self.name) }
    }

    fn filled(mut self, table: &'a DeTable<'a>, keys: &[&'static str], suffix: &str) -> Result<Self> {
        for (key, item) in table {
            let typed: &str = key.get_ref();
            let stem = typed.strip_suffix(suffix).filter(|stem| stem.len() == 1).unwrap_or(typed);
            let cause = match keys.iter().find(|known| known.eq_ignore_ascii_case(stem)) {
                Some(known) if self.get(known).is_some() => format!("{} is given twice", self.label(known)),
                Some(known) => {
                    self.entries.push((known, item));
                    continue;
                }
                None => format!("unknown key {}{}", self.label(&excerpt(typed)), self.hint(stem, keys)),
            };
            return Err(self.fault(key.span().start, cause));
        }
        Ok(self)
    }

    fn hint(&self, typed: &str, keys: &[&str]) -> String {
        match (self.name, typed) {
            ("plant", "D") => "; the output has no term in u, and the range of d is `disturbance`".into(),
            ("controller", "D") => {
                "; the controller has no feedthrough, so keep y in a state of its own".into()
            }
            (_, "period" | "T") => "; write `period` above the first table".into(),
            _ => match suggestion(typed, keys) {
                hint if hint.is_empty() => format!("; the keys here are {}", listed(keys)),
                hint => hint,
            },
        }
    }

    fn fault(&self, offset: usize, cause: String) -> Diagnostic {
        Diagnostic::at(&self.source.path, line_at(&self.source.text, offset), cause)
    }
}
