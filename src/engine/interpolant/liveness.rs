//! The locations in which a variable's value has no effect, because it is assigned before it is read.
//!
//! Jumps into such a location set the variable to 0. No run changes otherwise, and sets that differ
//! only in the clock of an idle process become one.

use crate::engine::Goal;
use crate::model::{Automaton, Constraint, Expr, Network, Problem, Symbol, VarId};

pub struct Liveness {
    /// For a variable that only one automaton names: that automaton, and where it may still read it.
    readers: Vec<Option<(usize, Vec<bool>)>>,
}

impl Liveness {
    pub fn new(problem: &Problem, network: &Network, goal: &Goal) -> Self {
        let mut readers: Vec<Vec<usize>> = vec![Vec::new(); network.variables.len()];
        for (number, automaton) in network.automata.iter().enumerate() {
            let in_locations =
                automaton.locations.iter().flat_map(|each| each.invariant.iter().chain(&each.flow));
            let in_jumps =
                automaton.transitions.iter().flat_map(|each| each.guard.iter().chain(&each.assignment));
            for constraint in in_locations.chain(in_jumps) {
                constraint.visit_symbols(&mut |symbol| {
                    if let Symbol::Var(variable) | Symbol::Primed(variable) = symbol
                        && readers[variable].last() != Some(&number)
                    {
                        readers[variable].push(number);
                    }
                });
            }
        }
        let mut exempt = |symbol| {
            if let Symbol::Var(variable) = symbol {
                readers[variable].clear();
            }
        };
        let property = problem.forbidden.iter().flatten().flat_map(|region| &region.constraints);
        property.for_each(|constraint| constraint.visit_symbols(&mut exempt));
        goal.observations.iter().for_each(|observation| observation.expr.visit_symbols(&mut exempt));
        let is_stored = network.stored_variables();
        let analysed = |(variable, readers): (VarId, &Vec<usize>)| match readers[..] {
            [only] if is_stored[variable] => Some((only, live_locations(&network.automata[only], variable))),
            _ => None,
        };
        Self { readers: readers.iter().enumerate().map(analysed).collect() }
    }

    pub fn is_dead(&self, variable: VarId, locations: &[usize]) -> bool {
        self.readers[variable].as_ref().is_some_and(|(automaton, is_live)| !is_live[locations[*automaton]])
    }
}

fn live_locations(automaton: &Automaton, variable: VarId) -> Vec<bool> {
    let reads = |constraint: &Constraint| constraint.mentions(|symbol| symbol == Symbol::Var(variable));
    let names = |symbol| symbol == Symbol::Var(variable) || symbol == Symbol::Primed(variable);
    let mut is_live: Vec<bool> =
        automaton.locations.iter().map(|each| each.invariant.iter().chain(&each.flow).any(reads)).collect();
    // The transitions that hand the value on.
    let mut keeping = Vec::new();
    for transition in &automaton.transitions {
        let restates = |each: &Constraint| each.as_equation() == Some((variable, Expr::var(variable)));
        let sets = |each: &Constraint| each.as_equation().is_some_and(|(own, _)| own == variable);
        let naming: Vec<&Constraint> =
            transition.assignment.iter().filter(|each| each.mentions(names)).collect();
        // Beside another constraint on the new value, `x := x` is a test of the old one.
        let is_restated = matches!(naming[..], [only] if restates(only));
        is_live[transition.source] |=
            transition.guard.iter().any(reads) || (!is_restated && naming.iter().copied().any(reads));
        // Only an equation is sure to overwrite it. Any other constraint may be one that always holds.
        if is_restated || !naming.into_iter().any(sets) {
            keeping.push(transition);
        }
    }
    while let Some(transition) = keeping.iter().find(|each| is_live[each.target] && !is_live[each.source]) {
        is_live[transition.source] = true;
    }
    is_live
}
