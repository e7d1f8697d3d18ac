//! Hybrid automata that run in parallel and share variables and labels.

use super::Constraint;

/// A network with its hierarchy flattened. [`super::product`] composes it on demand.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Network {
    pub variables: Vec<Variable>,
    pub labels: Vec<String>,
    pub automata: Vec<Automaton>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    /// A local variable is called `instance.name`.
    pub name: String,
    /// Never changes, in flows or in jumps.
    pub constant: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Automaton {
    /// The path of the instance, joined by dots.
    pub name: String,
    pub locations: Vec<Location>,
    pub transitions: Vec<Transition>,
    /// A jump with one of these labels needs a transition of this automaton.
    pub alphabet: Vec<usize>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Location {
    pub name: String,
    pub invariant: Vec<Constraint>,
    /// Constraints in which a primed variable is a rate; `x' == e` has the prime on the left.
    pub flow: Vec<Constraint>,
    /// No time may pass.
    pub urgent: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Transition {
    pub source: usize,
    pub target: usize,
    pub label: Option<usize>,
    pub guard: Vec<Constraint>,
    /// Constraints in which a primed variable is a new value; `x := e` is `x' == e`.
    pub assignment: Vec<Constraint>,
}
