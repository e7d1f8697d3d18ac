//! The names by which a user refers to the variables and locations of a flattened system.

use std::collections::HashMap;

use super::Scope;
use crate::diagnostic::suggestion;
use crate::format::text::{excerpt, listed};
use crate::model::{Expr, Symbol, System};

pub struct SystemScope<'a> {
    system: &'a System,
    variables: DottedNames<'a>,
    automata: DottedNames<'a>,
    knows_time: bool,
}

impl<'a> SystemScope<'a> {
    pub fn new(system: &'a System, knows_time: bool) -> Self {
        let (variables, automata) = match system {
            System::Network(network) => (
                network.variables.iter().map(|variable| variable.name.as_str()).collect(),
                network.automata.iter().map(|automaton| automaton.name.as_str()).collect(),
            ),
            System::Sparse(_) => (Vec::new(), Vec::new()),
        };
        Self {
            system,
            variables: DottedNames::new(variables),
            automata: DottedNames::new(automata),
            knows_time,
        }
    }

    fn hint(&self, name: &str) -> String {
        let System::Sparse(sparse) = self.system else { return self.variables.hint(name) };
        let blocks = sparse.blocks.iter().map(|(prefix, count)| format!("{prefix}1 to {prefix}{count}"));
        let inputs = sparse.inputs.iter().map(|input| input.name.clone());
        let aliases = sparse.aliases.iter().map(|(alias, _)| alias.clone());
        format!(", only {}", blocks.chain(inputs).chain(aliases).collect::<Vec<_>>().join(", "))
    }
}

impl Scope for SystemScope<'_> {
    fn value(&self, name: &str) -> Result<Expr, String> {
        let variable = match self.system {
            System::Network(_) => self.variables.find(name)?,
            System::Sparse(sparse) => sparse.variable(name),
        };
        match (variable, name) {
            (Some(variable), _) => Ok(Expr::var(variable)),
            (None, "t" | "time") if self.knows_time => Ok(Expr::Symbol(Symbol::Time)),
            (None, "pi") => Ok(Expr::Pi),
            (None, _) => Err(format!("the model has no variable `{}`{}", excerpt(name), self.hint(name))),
        }
    }

    fn location(&self, instance: &str, location: &str) -> Result<(usize, usize, usize), String> {
        let System::Network(network) = self.system else { return Err("this model has no locations".into()) };
        let position = match (instance, network.automata.len()) {
            ("", 1) => 0,
            ("", _) => {
                return Err(format!("`loc()` needs one of the instances {}", listed(&self.automata.names)));
            }
            _ => self.automata.find(instance)?.ok_or_else(|| {
                let (known, hint) = (listed(&self.automata.names), self.automata.hint(instance));
                format!("the model has no instance `{}`, only {known}{hint}", excerpt(instance))
            })?,
        };
        let automaton = &network.automata[position];
        let names = || automaton.locations.iter().map(|location| location.name.as_str());
        let mut matching = names().enumerate().filter(|(_, name)| *name == location);
        match (matching.next(), matching.next()) {
            (Some((found, _)), None) => Ok((position, found, automaton.locations.len())),
            (Some(_), Some(_)) => {
                Err(format!("`{}` has several locations called `{location}`", automaton.name))
            }
            (None, _) => Err(format!(
                "`{}` has no location `{}`, only {}{}",
                automaton.name,
                excerpt(location),
                listed(&names().collect::<Vec<_>>()),
                suggestion(location, names())
            )),
        }
    }
}

/// Paths such as `plant.valve.x`, found by the whole path or else by an end that only one has.
struct DottedNames<'a> {
    names: Vec<&'a str>,
    whole: HashMap<&'a str, usize>,
    ends: HashMap<&'a str, Vec<usize>>,
}

impl<'a> DottedNames<'a> {
    fn new(names: Vec<&'a str>) -> Self {
        let mut ends: HashMap<_, Vec<_>> = HashMap::new();
        for (position, name) in names.iter().enumerate() {
            for (dot, _) in name.match_indices('.') {
                ends.entry(&name[dot + 1..]).or_default().push(position);
            }
        }
        Self { whole: names.iter().copied().zip(0..).collect(), ends, names }
    }

    fn find(&self, name: &str) -> Result<Option<usize>, String> {
        if let Some(&position) = self.whole.get(name) {
            return Ok(Some(position));
        }
        match self.ends.get(name).map(Vec::as_slice) {
            None => Ok(None),
            Some(&[position]) => Ok(Some(position)),
            Some(several) => {
                let names: Vec<&str> = several.iter().map(|&position| self.names[position]).collect();
                Err(format!("`{name}` is ambiguous: write one of {}", listed(&names)))
            }
        }
    }

    fn hint(&self, name: &str) -> String {
        let last_parts = self.names.iter().filter_map(|path| Some(path.rsplit_once('.')?.1));
        suggestion(name, self.names.iter().copied().chain(last_parts))
    }
}
