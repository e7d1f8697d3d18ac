//! Models that are generated from a few parameters, at any size.

mod beam;
mod heat;
mod oscillator;
mod powertrain;
mod reactor;

use indexmap::IndexMap;

use super::{Constraint, Expr, Number, Region, Relation, System};
use crate::diagnostic::suggestion;

/// A member of a family, with the initial states that belong to it.
pub struct Generated {
    pub system: System,
    pub initial: Vec<Region>,
}

type Generator = fn(&Parameters) -> Result<Generated, String>;

/// Each family's name, the names of its parameters, and its generator.
const FAMILIES: &[(&str, &[&str], Generator)] = &[
    ("beam", &["nodes"], beam::generate),
    ("heat3d", &["mesh", "heated_min", "heated_max"], heat::generate),
    ("oscillator", &["order"], oscillator::generate),
    ("powertrain", &["masses", "spread"], powertrain::generate),
    ("reactor", &["rods", "wait"], reactor::generate),
];

/// Builds a member of the family `name`. The error is the cause, for the caller to place in a file.
pub fn generate(name: &str, parameters: &IndexMap<String, Number>) -> Result<Generated, String> {
    let Some((_, known, generator)) = FAMILIES.iter().find(|(family, ..)| *family == name) else {
        let names: Vec<&str> = FAMILIES.iter().map(|(family, ..)| *family).collect();
        return Err(format!(
            "there is no family `{name}`, only {}{}",
            names.join(", "),
            suggestion(name, &names)
        ));
    };
    if let Some(key) = parameters.keys().find(|key| !known.contains(&key.as_str())) {
        return Err(format!("the family `{name}` has no parameter `{key}`{}", suggestion(key, *known)));
    }
    generator(&Parameters(parameters))
}

fn equal(left: Expr, right: Expr) -> Constraint {
    Constraint::new(left, Relation::Equal, right)
}

struct Parameters<'a>(&'a IndexMap<String, Number>);

impl Parameters<'_> {
    fn number(&self, key: &str) -> Result<Number, String> {
        self.0.get(key).cloned().ok_or_else(|| format!("the family's parameter `{key}` is missing"))
    }

    fn count(&self, key: &str, least: usize, most: usize) -> Result<usize, String> {
        let number = self.number(key)?;
        let count = number.enclosure().as_integer().and_then(|whole| usize::try_from(whole).ok());
        count
            .filter(|count| (least..=most).contains(count))
            .ok_or_else(|| format!("`{key}` must be a whole number from {least} to {most}, not {number}"))
    }
}
