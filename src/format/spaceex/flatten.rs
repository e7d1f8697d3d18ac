//! Follows the binds from the top component down, and gives every param its meaning.

use std::collections::HashSet;

use super::component::{Bind, Component, Components, Kind};
use super::faults::{Faults, Place, Text};
use super::instance::{Binding, Instance, Section};
use crate::diagnostic::{Result, suggestion};
use crate::format::expression::parse_expr_in;
use crate::model::{Expr, Network, Variable};

/// Networks that bind one another twice over grow exponentially, as do their mapped expressions.
const DEEPEST_NETWORK: usize = 64;
const MOST_INSTANCES: usize = 50_000;
const MOST_REPEATED_BYTES: usize = 64 << 20;
const LARGEST_MAPPED_EXPRESSION: usize = 400;

/// What the files say about a variable, for messages.
pub struct Origin<'a> {
    pub declaration: Place<'a>,
    /// Some base component declares it without `controlled="false"`.
    pub controlled: bool,
    /// The first flow or assignment that changes it.
    pub change: Option<(&'a Text<'a>, usize)>,
}

pub struct Flattener<'a> {
    components: &'a Components<'a>,
    pub network: Network,
    pub faults: Faults,
    /// One for each variable.
    pub origins: Vec<Origin<'a>>,
    /// One for each automaton.
    pub templates: Vec<&'a Component<'a>>,
    pub used: HashSet<&'a str>,
    enclosing: Vec<&'a str>,
    descends: bool,
    instances: usize,
    repeated_bytes: usize,
}

impl<'a> Flattener<'a> {
    /// Flattens `top`. Unless it `descends`, the binds are checked but not followed.
    pub fn run(components: &'a Components<'a>, top: &'a Component<'a>, descends: bool) -> Self {
        let mut flattener = Self {
            components,
            network: Network::default(),
            faults: Faults::default(),
            origins: Vec::new(),
            templates: Vec::new(),
            used: HashSet::new(),
            enclosing: Vec::new(),
            descends,
            instances: 0,
            repeated_bytes: 0,
        };
        let finished = flattener.instantiate(top, "", vec![None; top.params.len()]);
        flattener.faults.note(finished);
        flattener
    }

    /// An error here ends the reading; lesser ones are collected.
    fn instantiate(
        &mut self,
        component: &'a Component<'a>,
        path: &str,
        given: Vec<Option<Binding>>,
    ) -> Result<()> {
        if self.used.insert(component.id) {
            self.faults.absorb(component.faults.clone());
        } else {
            self.repeated_bytes += component.element.node.range().len() + path.len() * component.params.len();
        }
        self.instances += 1;
        if self.instances > MOST_INSTANCES || self.repeated_bytes > MOST_REPEATED_BYTES {
            let cause = format!("the system is too large: it was given up at {} instances", self.instances);
            return Err(component.element.place().fault(cause));
        }
        let mut bindings = Vec::with_capacity(given.len());
        for ((name, param), given) in component.params.iter().zip(given) {
            let binding =
                given.unwrap_or_else(|| self.declare(qualified(path, name), param.kind, param.place));
            if let Binding::Variable(variable) = binding {
                self.network.variables[variable].constant |= param.kind == Kind::Constant;
                self.origins[variable].controlled |= param.controlled && component.binds.is_empty();
            }
            bindings.push(binding);
        }
        let instance = Instance { component, path, bindings };
        if component.binds.is_empty() {
            self.add_automaton(&instance);
        }
        self.enclosing.push(component.id);
        for bind in &component.binds {
            if !self.faults.is_full() {
                self.bind(bind, &instance)?;
            }
        }
        self.enclosing.pop();
        Ok(())
    }

    fn declare(&mut self, name: String, kind: Kind, declaration: Place<'a>) -> Binding {
        if kind == Kind::Label {
            self.network.labels.push(name);
            return Binding::Label(self.network.labels.len() - 1);
        }
        self.network.variables.push(Variable { name, constant: false });
        self.origins.push(Origin { declaration, controlled: false, change: None });
        Binding::Variable(self.origins.len() - 1)
    }

    fn bind(&mut self, bind: &'a Bind<'a>, outer: &Instance<'a, '_>) -> Result<()> {
        let id = bind.component;
        let Some(template) = self.components.get(id) else {
            let hint = Some(suggestion(id, self.components.keys())).filter(|hint| !hint.is_empty());
            let hint = hint.unwrap_or_else(|| "; if it is in another file, name that file too".into());
            self.faults.error(bind.place.fault(format!("there is no component `{id}`{hint}")));
            return Ok(());
        };
        if self.enclosing.contains(&id) {
            return Err(bind
                .place
                .fault(format!("`{id}` binds itself: {} > {id}", self.enclosing.join(" > "))));
        }
        if self.enclosing.len() >= DEEPEST_NETWORK {
            return Err(bind.place.fault(format!("networks are nested over {DEEPEST_NETWORK} deep")));
        }
        let mut given = vec![None; template.params.len()];
        let mut mapped = vec![false; template.params.len()];
        for (key, value) in &bind.maps {
            if self.faults.is_full() {
                return Ok(());
            }
            let Some((position, _, param)) = template.params.get_full(key) else {
                let hint = suggestion(key, template.params.keys());
                self.faults
                    .error(value.start.fault(format!("the map's key `{key}` is no param of `{id}`{hint}")));
                continue;
            };
            let binding = self.faults.note(mapped_value(key, param.kind, value, outer));
            if std::mem::replace(&mut mapped[position], true) && given[position] != binding {
                self.faults.error(value.start.fault(format!("`{key}` is mapped twice, to different values")));
            }
            if param.local {
                self.faults.warn(
                    value.start.fault(format!("`{key}` is local to `{id}`, yet mapped; the map applies")),
                );
            }
            given[position] = binding;
        }
        let path = qualified(outer.path, bind.name);
        for ((name, param), _) in template.params.iter().zip(mapped).filter(|(_, mapped)| !mapped) {
            if !param.local && param.kind != Kind::Label {
                let cause = format!(
                    "the param `{name}` of `{id}` is not mapped, so `{}` has its own copy",
                    bind.name
                );
                self.faults.warn(bind.place.fault(cause));
            }
        }
        if self.descends { self.instantiate(template, &path, given) } else { Ok(()) }
    }
}

fn mapped_value(key: &str, kind: Kind, value: &Text, outer: &Instance) -> Result<Binding> {
    let name = value.content.trim();
    let network = outer.component.id;
    match (outer.binding(name), kind) {
        (Some(label @ Binding::Label(_)), Kind::Label) => Ok(label.clone()),
        (_, Kind::Label) => {
            let cause = format!(
                "the label `{key}` is mapped to `{name}`, which `{network}` does not declare as a label"
            );
            Err(value.start.fault(cause))
        }
        (Some(binding @ (Binding::Variable(_) | Binding::Value(_))), _) => Ok(binding.clone()),
        _ => {
            let expr: Expr = parse_expr_in(&value.content, &outer.scope(Section::Condition))
                .map_err(|error| value.fault(error.offset, format!("in the map of `{key}`: {error}")))?;
            if expr.size() > LARGEST_MAPPED_EXPRESSION {
                return Err(value.start.fault(format!("the expression mapped to `{key}` is too large")));
            }
            Ok(Binding::Value(expr))
        }
    }
}

pub fn qualified(path: &str, name: &str) -> String {
    if path.is_empty() { name.into() } else { format!("{path}.{name}") }
}
