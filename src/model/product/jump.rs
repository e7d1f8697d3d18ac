//! The transitions that fire together.

use indexmap::IndexMap;

use super::Role;
use super::algebra::solve_primes;
use crate::model::{Constraint, Edge, Expr, Network, Symbol, Transition, VarId};

/// Unprimed variables have their values before the jump. Outputs are not yet resolved.
#[derive(Clone, Debug, PartialEq)]
pub struct Jump {
    pub edges: Vec<Edge>,
    pub target: Vec<usize>,
    pub guard: Vec<Constraint>,
    /// Made all at once. A stored variable without a flow in the source is listed as `x := x`:
    /// it takes along the value that it had, as an input or output, at the instant of the jump.
    pub assignments: Vec<(VarId, Expr)>,
    /// Constraints on the new, primed values of the variables that may take any value in a set.
    pub relation: Vec<Constraint>,
}

impl Network {
    /// The jumps out of a mode, enabled or not.
    pub fn jumps(&self, locations: &[usize]) -> Vec<Jump> {
        let groups = self.synchronising(locations);
        if groups.is_empty() {
            return Vec::new();
        }
        let stored = self.stored_variables();
        let loose = self.stored_without_flow(locations, &stored);
        let combinations = groups.into_iter().flat_map(|group| {
            group.into_iter().fold(vec![Vec::new()], |partial: Vec<Vec<Edge>>, choices| {
                let extended = |edges: &[Edge], edge: Edge| [edges, &[edge]].concat();
                partial.iter().flat_map(|edges| choices.iter().map(|&edge| extended(edges, edge))).collect()
            })
        });
        combinations.map(|edges| self.compose(locations, edges, &stored, &loose)).collect()
    }

    /// How many jumps leave a mode. With many automata on one label there may be too many to list.
    pub fn jump_count(&self, locations: &[usize]) -> usize {
        let count = |group: &Vec<Vec<Edge>>| group.iter().map(Vec::len).fold(1, usize::saturating_mul);
        self.synchronising(locations).iter().map(count).fold(0, usize::saturating_add)
    }

    /// For each way to jump, the transitions from which each automaton that takes part picks one.
    fn synchronising(&self, locations: &[usize]) -> Vec<Vec<Vec<Edge>>> {
        let leaving = |automaton: usize| {
            let transitions = self.automata[automaton].transitions.iter().enumerate();
            transitions
                .filter(move |(_, transition)| transition.source == locations[automaton])
                .map(move |(transition, found)| (Edge { automaton, transition }, found.label))
        };
        let mut label_is_done = vec![false; self.labels.len()];
        let mut groups = Vec::new();
        for (edge, label) in (0..self.automata.len()).flat_map(leaving) {
            let Some(label) = label else {
                groups.push(vec![vec![edge]]);
                continue;
            };
            if std::mem::replace(&mut label_is_done[label], true) {
                continue;
            }
            let group: Vec<Vec<Edge>> = (0..self.automata.len())
                .filter(|&other| other == edge.automaton || self.automata[other].alphabet.contains(&label))
                .map(|other| {
                    leaving(other).filter(|found| found.1 == Some(label)).map(|found| found.0).collect()
                })
                .collect();
            if group.iter().all(|choices| !choices.is_empty()) {
                groups.push(group);
            }
        }
        groups
    }

    fn compose(&self, source: &[usize], edges: Vec<Edge>, stored: &[bool], loose: &[bool]) -> Jump {
        let transitions: Vec<&Transition> =
            edges.iter().map(|edge| &self.automata[edge.automaton].transitions[edge.transition]).collect();
        let mut target = source.to_vec();
        for (edge, transition) in edges.iter().zip(&transitions) {
            target[edge.automaton] = transition.target;
        }
        let mut guard: Vec<Constraint> = transitions.iter().flat_map(|each| &each.guard).cloned().collect();

        let is_constant = |variable: VarId| self.variables[variable].constant;
        let unchanged = |variable: VarId| (variable, Expr::var(variable));
        let variables = 0..self.variables.len();
        let mut values: IndexMap<VarId, Expr> =
            variables.clone().filter(|&variable| is_constant(variable)).map(unchanged).collect();
        let rest = solve_primes(transitions.iter().flat_map(|each| &each.assignment), &mut values);
        // Two assignments to one variable can be made only where they agree.
        let (mut relation, agreements): (Vec<_>, Vec<_>) = rest.into_iter().partition(Constraint::has_primes);
        guard.extend(agreements);
        let is_chosen =
            |variable| relation.iter().any(|each| each.mentions(|symbol| symbol == Symbol::Primed(variable)));
        for variable in variables.filter(|&variable| loose[variable] && !is_chosen(variable)) {
            values.entry(variable).or_insert_with(|| Expr::var(variable));
        }

        let new_value = |variable: VarId| match is_chosen(variable) {
            true => Some(Expr::primed(variable)),
            false => values.get(&variable).cloned(),
        };
        let (on_chosen, on_known): (Vec<_>, Vec<_>) =
            self.entry_tests(&target, stored, &new_value).into_iter().partition(Constraint::has_primes);
        guard.extend(on_known);
        relation.extend(on_chosen);
        let assignments = values.into_iter().filter(|&(variable, _)| !is_constant(variable)).collect();
        Jump { edges, target, guard, assignments, relation }
    }

    /// A stored value must fit the target's invariant on entry, even if it is free from then on.
    /// These are the constraints on such values, in terms of the state before the jump.
    fn entry_tests(
        &self,
        target: &[usize],
        stored: &[bool],
        new_value: &dyn Fn(VarId) -> Option<Expr>,
    ) -> Vec<Constraint> {
        let loose = self.stored_without_flow(target, stored);
        // Whoever takes the jump asks for the mode again, and so learns of an error.
        let Some(mode) = loose.contains(&true).then(|| self.mode(target).ok()).flatten() else {
            return Vec::new();
        };
        let is_free = |variable: VarId| !stored[variable] && !self.variables[variable].constant;
        let test = |constraint: &Constraint| {
            let mut test = constraint.clone();
            test.substitute(&|symbol| match symbol {
                Symbol::Var(variable) if is_free(variable) => match &mode.roles[variable] {
                    Role::Output(definition) => Some(definition.clone()),
                    _ => None,
                },
                _ => None,
            });
            // `mode` refuses to tie a stored value to an input, so what still names both defined an output.
            let names = |is_wanted: &dyn Fn(VarId) -> bool| {
                test.mentions(|symbol| matches!(symbol, Symbol::Var(variable) if is_wanted(variable)))
            };
            if !names(&|variable| loose[variable]) || names(&is_free) {
                return None;
            }
            test.substitute(&|symbol| match symbol {
                Symbol::Var(variable) => new_value(variable),
                _ => None,
            });
            (test.truth() != Some(true)).then_some(test)
        };
        self.locations_of(target).flat_map(|location| &location.invariant).filter_map(test).collect()
    }

    fn stored_without_flow(&self, locations: &[usize], stored: &[bool]) -> Vec<bool> {
        let urgent = self.locations_of(locations).any(|location| location.urgent);
        let mut loose: Vec<bool> = self
            .variables
            .iter()
            .zip(stored)
            .map(|(variable, &stored)| stored && !variable.constant && !urgent)
            .collect();
        for constraint in self.locations_of(locations).flat_map(|location| &location.flow) {
            constraint.visit_symbols(&mut |symbol| {
                if let Symbol::Primed(variable) = symbol {
                    loose[variable] = false;
                }
            });
        }
        loose
    }
}
