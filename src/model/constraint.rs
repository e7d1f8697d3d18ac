//! Comparisons, and the sets of states that they describe.

use std::collections::BTreeSet;

use super::{Expr, Symbol, VarId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    Less,
    AtMost,
    Equal,
    AtLeast,
    Greater,
}

impl Relation {
    pub fn is_strict(self) -> bool {
        matches!(self, Self::Less | Self::Greater)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Constraint {
    pub left: Expr,
    pub relation: Relation,
    pub right: Expr,
}

impl Constraint {
    pub fn new(left: Expr, relation: Relation, right: Expr) -> Self {
        Self { left, relation, right }
    }

    /// `lo <= expr` and `expr <= hi`.
    pub fn between(lo: Expr, expr: Expr, hi: Expr) -> [Self; 2] {
        [Self::new(expr.clone(), Relation::AtLeast, lo), Self::new(expr, Relation::AtMost, hi)]
    }

    /// The `e` with which the constraint reads `e <= 0`, or `e < 0` if strict, or `e == 0`.
    pub fn excess(&self) -> Expr {
        match self.relation {
            Relation::AtLeast | Relation::Greater => self.right.clone() - self.left.clone(),
            _ => self.left.clone() - self.right.clone(),
        }
    }

    pub fn visit_symbols(&self, visit: &mut impl FnMut(Symbol)) {
        self.left.visit_symbols(visit);
        self.right.visit_symbols(visit);
    }

    /// The variables that occur without a prime.
    pub fn variables(&self) -> BTreeSet<VarId> {
        let mut variables = BTreeSet::new();
        self.visit_symbols(&mut |symbol| {
            if let Symbol::Var(variable) = symbol {
                variables.insert(variable);
            }
        });
        variables
    }

    pub fn mentions(&self, is_wanted: impl Fn(Symbol) -> bool) -> bool {
        self.left.mentions(&is_wanted) || self.right.mentions(&is_wanted)
    }

    pub fn substitute(&mut self, replacement: &impl Fn(Symbol) -> Option<Expr>) {
        self.left.substitute(replacement);
        self.right.substitute(replacement);
    }
}

/// The states that satisfy all of some constraints. The default is every state.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Region {
    /// Pairs of an automaton and its location, by position. Other automata may be anywhere.
    pub locations: Vec<(usize, usize)>,
    pub constraints: Vec<Constraint>,
}

impl Region {
    /// Whether the region has a say in the mode that has one location for each automaton.
    pub fn applies_in(&self, locations: &[usize]) -> bool {
        self.locations.iter().all(|&(automaton, location)| locations[automaton] == location)
    }
}
