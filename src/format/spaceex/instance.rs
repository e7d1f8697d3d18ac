//! Turns one instance of a base component into an automaton.

use std::collections::HashMap;

use super::component::{Component, LocationText, TransitionText};
use super::faults::Text;
use super::flatten::{Flattener, qualified};
use crate::diagnostic::{Result, suggestion};
use crate::format::expression::{Conjunction, Scope, parse_condition_in};
use crate::format::text::excerpt;
use crate::model::{Automaton, Constraint, Expr, Location, Relation, Symbol, Transition, VarId};

/// What a param stands for in one instance.
#[derive(Clone, PartialEq)]
pub enum Binding {
    Variable(VarId),
    Value(Expr),
    Label(usize),
}

pub struct Instance<'a, 'p> {
    pub component: &'a Component<'a>,
    /// Empty for the top component.
    pub path: &'p str,
    /// One for each param.
    pub bindings: Vec<Binding>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Section {
    Condition,
    Flow,
    Assignment,
}

impl Instance<'_, '_> {
    pub fn binding(&self, name: &str) -> Option<&Binding> {
        self.component.params.get_index_of(name).map(|position| &self.bindings[position])
    }

    pub fn scope(&self, section: Section) -> impl Scope {
        InstanceScope { instance: self, section }
    }

    fn alternatives(&self, text: &Text, section: Section) -> Result<Vec<Conjunction>> {
        parse_condition_in(&text.content, &self.scope(section))
            .map_err(|error| text.fault(error.offset, error))
    }

    /// A text without "or", or `None` if it is `false`.
    fn conjunction(&self, text: &Text, section: Section) -> Result<Option<Conjunction>> {
        let mut alternatives = self.alternatives(text, section)?;
        if alternatives.len() > 1 {
            let offset = text.content.find(['|', '!']).unwrap_or(0);
            return Err(text.fault(offset, "`|` and `!=` can stand only in guards and in the cfg"));
        }
        Ok(alternatives.pop())
    }
}

struct InstanceScope<'i, 'a, 'p> {
    instance: &'i Instance<'a, 'p>,
    section: Section,
}

impl Scope for InstanceScope<'_, '_, '_> {
    fn value(&self, name: &str) -> std::result::Result<Expr, String> {
        let component = self.instance.component;
        match self.instance.binding(name) {
            Some(Binding::Variable(variable)) => Ok(Expr::var(*variable)),
            Some(Binding::Value(value)) => Ok(value.clone()),
            Some(Binding::Label(_)) => Err(format!("`{name}` is a label, not a variable")),
            None if name == "pi" => Ok(Expr::Pi),
            None => {
                let hint = suggestion(name, component.params.keys());
                Err(format!("`{}` is not declared in the component `{}`{hint}", excerpt(name), component.id))
            }
        }
    }

    fn primed(&self, name: &str) -> std::result::Result<Expr, String> {
        match (self.value(name)?, self.section) {
            (_, Section::Condition) => Err(format!("`{name}'` can stand only in a flow or an assignment")),
            (Expr::Symbol(Symbol::Var(variable)), _) => Ok(Expr::primed(variable)),
            (value, _) if value.mentions(|_| true) => {
                Err(format!("`{name}` is mapped to an expression, so it can have no flow or assignment"))
            }
            // A number has the rate 0 and keeps its value.
            (_, Section::Flow) => Ok(Expr::integer(0)),
            (value, Section::Assignment) => Ok(value),
        }
    }

    fn assigns(&self) -> bool {
        self.section == Section::Assignment
    }
}

impl<'a> Flattener<'a> {
    pub fn add_automaton(&mut self, instance: &Instance<'a, '_>) {
        let component = instance.component;
        let name = if instance.path.is_empty() { component.id } else { instance.path };
        let mut automaton = Automaton { name: name.into(), ..Automaton::default() };
        for binding in &instance.bindings {
            if let Binding::Label(label) = binding {
                automaton.alphabet.push(*label);
            }
        }
        for text in &component.locations {
            let location = self.location(text, instance);
            automaton.locations.push(location);
        }
        let mut undeclared = HashMap::new();
        for text in &component.transitions {
            let label = text.label.as_ref().and_then(|label| {
                let found = self.label(label, instance, &mut undeclared);
                self.faults.note(found)
            });
            automaton.transitions.extend(self.transitions(text, label, instance));
        }
        automaton.alphabet.extend(undeclared.into_values());
        automaton.alphabet.sort_unstable();
        automaton.alphabet.dedup();
        self.network.automata.push(automaton);
        self.templates.push(component);
    }

    fn location(&mut self, text: &'a LocationText<'a>, instance: &Instance) -> Location {
        let mut location = Location { name: text.name.into(), ..Location::default() };
        if let Some(invariant) =
            self.read(&text.invariant, |_, text| instance.conjunction(text, Section::Condition))
        {
            let never = || vec![Constraint::new(Expr::integer(1), Relation::AtMost, Expr::integer(0))];
            location.invariant = invariant.map_or_else(never, |all| all.constraints);
        }
        if let Some(flow) = self.read(&text.flow, |this, text| this.changes(text, Section::Flow, instance)) {
            location.urgent = flow.is_none();
            location.flow = flow.unwrap_or_default();
        }
        location
    }

    /// One transition for each alternative of the guard.
    fn transitions(
        &mut self,
        text: &'a TransitionText<'a>,
        label: Option<usize>,
        instance: &Instance,
    ) -> Vec<Transition> {
        let guards = self.read(&text.guard, |_, text| instance.alternatives(text, Section::Condition));
        let assignment =
            self.read(&text.assignment, |this, text| this.changes(text, Section::Assignment, instance));
        let Some(assignment) = assignment.unwrap_or(Some(Vec::new())) else { return Vec::new() };
        let (source, target) = (text.source, text.target);
        let with_guard = |guard: Conjunction| Transition {
            source,
            target,
            label,
            guard: guard.constraints,
            assignment: assignment.clone(),
        };
        guards.unwrap_or_else(|| vec![Conjunction::default()]).into_iter().map(with_guard).collect()
    }

    /// `None` if the text is absent or faulty.
    fn read<T>(
        &mut self,
        text: &'a Option<Text<'a>>,
        parse: impl FnOnce(&mut Self, &'a Text<'a>) -> Result<T>,
    ) -> Option<T> {
        let parsed = parse(self, text.as_ref().filter(|_| !self.faults.is_full())?);
        self.faults.note(parsed)
    }

    fn label(
        &mut self,
        text: &'a Text<'a>,
        instance: &Instance,
        undeclared: &mut HashMap<&'a str, usize>,
    ) -> Result<usize> {
        let name = text.content.trim();
        match instance.binding(name) {
            Some(Binding::Label(label)) => Ok(*label),
            Some(_) => Err(text.start.fault(format!("`{name}` is a variable, not a label"))),
            None => Ok(*undeclared.entry(name).or_insert_with(|| {
                let (shown, id) = (excerpt(name), instance.component.id);
                let cause =
                    format!("the label `{shown}` is not declared in `{id}`, so it synchronises with nothing");
                self.faults.warn(text.start.fault(cause));
                self.network.labels.push(qualified(instance.path, name));
                self.network.labels.len() - 1
            })),
        }
    }

    /// The constraints of a flow or an assignment, or `None` if it is `false`.
    fn changes(
        &mut self,
        text: &'a Text<'a>,
        section: Section,
        instance: &Instance,
    ) -> Result<Option<Vec<Constraint>>> {
        let Some(all) = instance.conjunction(text, section)? else { return Ok(None) };
        let what = if section == Section::Flow { "flow" } else { "assignment" };
        let mut kept: Vec<Constraint> = Vec::with_capacity(all.constraints.len());
        let mut equations = HashMap::new();
        for (constraint, offset) in all.constraints.into_iter().zip(all.offsets) {
            if !constraint.has_primes() {
                if constraint.truth() == Some(true) {
                    continue;
                }
                let cause = match section {
                    _ if !constraint.left.mentions(|_| true)
                        && text.content[offset..].starts_with(char::is_alphabetic) =>
                    {
                        format!("this {what} changes a param that is mapped to a number")
                    }
                    Section::Flow => {
                        "this part of the flow has no rate: write `x' == ...`, or move it to the invariant"
                            .into()
                    }
                    _ => "this assigns nothing: write `x := ...` or bounds on `x'`, or move it to the guard"
                        .into(),
                };
                return Err(text.fault(offset, cause));
            }
            let mut stays = false;
            if let (Expr::Symbol(Symbol::Primed(variable)), Relation::Equal) =
                (&constraint.left, constraint.relation)
            {
                stays = if section == Section::Flow {
                    constraint.right.is_zero()
                } else {
                    constraint.right == Expr::var(*variable)
                };
                let first = *equations.entry(*variable).or_insert(kept.len());
                if kept.get(first).is_some_and(|first| *first != constraint) {
                    let name = &self.network.variables[*variable].name;
                    return Err(text.fault(offset, format!("`{name}` has a second, different {what}")));
                }
            }
            if !stays {
                constraint.visit_symbols(&mut |symbol| {
                    if let Symbol::Primed(variable) = symbol {
                        self.origins[variable].change.get_or_insert((text, offset));
                    }
                });
            }
            kept.push(constraint);
        }
        Ok(Some(kept))
    }
}
