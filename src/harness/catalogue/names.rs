//! Names in expressions, and ways to name several variables at once.

use std::collections::HashMap;

use wildmatch::WildMatch;

use crate::format::expression::parse_expr;
use crate::model::{Expr, Symbol, System, VarId};

const LONGEST_SERIES: usize = 1_000_000;

/// The names in an expression, each with its offset. The `e5` of `1e5` is none.
pub fn words(text: &str) -> impl Iterator<Item = (usize, &str)> {
    text.split(|c: char| !(c.is_alphanumeric() || c == '_' || c == '.'))
        .filter(|word| word.starts_with(|c: char| c.is_alphabetic() || c == '_'))
        .map(move |word| (word.as_ptr().addr() - text.as_ptr().addr(), word))
}

/// `x1..x3` as `x1`, `x2`, `x3`. Any other text stands for itself.
pub fn series(text: &str) -> Result<Vec<String>, String> {
    let text = text.trim();
    let Some((first, last)) = text.split_once("..") else { return Ok(vec![text.into()]) };
    match (numbered(first.trim()), numbered(last.trim())) {
        (Some((prefix, from)), Some((other, to)))
            if prefix == other && from <= to && to - from < LONGEST_SERIES =>
        {
            Ok((from..=to).map(|number| format!("{prefix}{number}")).collect())
        }
        _ => Err(format!("`{text}` is not a series of names such as `x1..x10`")),
    }
}

fn numbered(name: &str) -> Option<(&str, usize)> {
    let prefix = name.trim_end_matches(|c: char| c.is_ascii_digit());
    Some((prefix, name[prefix.len()..].parse().ok()?))
}

/// Finds a system's variables by name. One serves many keys, since it indexes every name.
pub struct Lookup<'a> {
    system: &'a System,
    exact: HashMap<&'a str, VarId>,
}

impl<'a> Lookup<'a> {
    pub fn new(system: &'a System) -> Self {
        let exact = match system {
            System::Network(network) => {
                network.variables.iter().map(|variable| variable.name.as_str()).zip(0..).collect()
            }
            System::Sparse(_) => HashMap::new(),
        };
        Self { system, exact }
    }

    /// The variables of a key such as `x`, `x, y`, `x1..x10` or `phi*`.
    pub fn variables(&self, key: &str) -> Result<Vec<VarId>, String> {
        let mut found = Vec::new();
        for part in key.split(',').map(str::trim) {
            if part.contains(['*', '?']) {
                found.extend(self.matching(part)?);
            } else {
                for name in series(part)? {
                    found.push(self.variable(&name)?);
                }
            }
        }
        Ok(found)
    }

    fn matching(&self, text: &str) -> Result<Vec<VarId>, String> {
        let (pattern, all) = (WildMatch::new(text), 0..self.system.variable_count());
        let found: Vec<_> = all.filter(|&variable| pattern.matches(&self.system.name(variable))).collect();
        if found.is_empty() { Err(format!("no variable of the model matches `{text}`")) } else { Ok(found) }
    }

    fn variable(&self, name: &str) -> Result<VarId, String> {
        if let Some(&variable) = self.exact.get(name) {
            return Ok(variable);
        }
        // The parser knows short forms and aliases, and has a suggestion for the rest.
        match parse_expr(name, self.system).map_err(|error| error.cause)? {
            Expr::Symbol(Symbol::Var(variable)) => Ok(variable),
            _ => Err(format!("`{name}` is not a variable of the model")),
        }
    }
}
