//! Faults that show only in the flattened network, and legal things that are seldom meant.

use std::collections::{HashMap, HashSet};

use super::flatten::Flattener;
use crate::model::{Constraint, Expr, Network, Region, Relation, Symbol, VarId};

/// Which variables occur in some constraints: unprimed, and primed.
struct Occurrences {
    plain: HashSet<VarId>,
    primed: HashSet<VarId>,
}

impl Occurrences {
    fn of<'a>(constraints: impl IntoIterator<Item = &'a Constraint>) -> Self {
        let (mut plain, mut primed) = (Vec::new(), Vec::new());
        for constraint in constraints {
            constraint.visit_symbols(&mut |symbol| match symbol {
                Symbol::Var(variable) => plain.push(variable),
                Symbol::Primed(variable) => primed.push(variable),
                Symbol::Time => {}
            });
        }
        // Sorting first spares hashing each of a matrix's terms.
        plain.sort_unstable();
        plain.dedup();
        Self { plain: plain.into_iter().collect(), primed: primed.into_iter().collect() }
    }
}

impl Flattener<'_> {
    pub fn review(&mut self) {
        self.review_variables();
        self.review_missing_flows();
        self.review_shared_flows();
    }

    fn review_variables(&mut self) {
        let automata = &self.network.automata;
        let locations = || automata.iter().flat_map(|automaton| &automaton.locations);
        let transitions = || automata.iter().flat_map(|automaton| &automaton.transitions);
        let flows = Occurrences::of(locations().flat_map(|location| &location.flow));
        let invariants = Occurrences::of(locations().flat_map(|location| &location.invariant));
        let jumps = Occurrences::of(transitions().flat_map(|each| each.guard.iter().chain(&each.assignment)));
        let time_passes = automata.iter().all(|each| each.locations.iter().any(|location| !location.urgent));
        let can_jump = transitions().next().is_some();
        let mut names = HashSet::with_capacity(self.origins.len());
        for (id, (variable, origin)) in self.network.variables.iter().zip(&self.origins).enumerate() {
            let name = &variable.name;
            let is_free =
                !variable.constant && !flows.primed.contains(&id) && !invariants.plain.contains(&id);
            if !names.insert(name) {
                self.faults
                    .error(origin.declaration.fault(format!("two variables have the full name `{name}`")));
            } else if let Some((text, offset)) = origin.change.filter(|_| variable.constant) {
                let cause = format!("`{name}` is declared with `dynamics=\"const\"`, but changes here");
                self.faults.error(text.fault(offset, cause));
            } else if time_passes
                && is_free
                && (flows.plain.contains(&id) || jumps.plain.contains(&id) || jumps.primed.contains(&id))
            {
                self.faults.warn(origin.declaration.fault(format!(
                    "`{name}` has no flow and no bound, so it may have any value at any time; \
                     give it the flow `{name}' == 0` to hold it, or bound it in the invariant"
                )));
            } else if can_jump && !variable.constant && !origin.controlled && flows.primed.contains(&id) {
                self.faults.warn(origin.declaration.fault(format!(
                    "`{name}` has a flow but no component controls it; it is taken to keep its value in jumps"
                )));
            }
        }
    }

    /// Finds the variables that are states in one location and free in another.
    fn review_missing_flows(&mut self) {
        let mut always_flowing = HashSet::new();
        let mut gaps = Vec::new();
        for (automaton, template) in self.network.automata.iter().zip(&self.templates) {
            let timed =
                automaton.locations.iter().zip(&template.locations).filter(|(location, _)| !location.urgent);
            let flowing: Vec<_> = timed
                .map(|(location, text)| (Occurrences::of(&location.flow).primed, location, text))
                .collect();
            let somewhere: HashSet<VarId> = flowing.iter().flat_map(|(primed, ..)| primed).copied().collect();
            for variable in somewhere {
                let mut without =
                    flowing.iter().filter(|(primed, ..)| !primed.contains(&variable)).peekable();
                if without.peek().is_none() {
                    always_flowing.insert(variable);
                }
                let defines = |constraint: &Constraint| {
                    constraint.relation == Relation::Equal
                        && constraint.mentions(|symbol| symbol == Symbol::Var(variable))
                };
                let gap = without.find(|(_, location, _)| !location.invariant.iter().any(defines));
                gaps.extend(gap.map(|(_, _, text)| (variable, *text)));
            }
        }
        gaps.sort_by_key(|(variable, _)| *variable);
        for (variable, location) in gaps {
            let declared = &self.network.variables[variable];
            if !declared.constant && !always_flowing.contains(&variable) {
                self.faults.warn(location.place.fault(format!(
                    "`{}` has a flow in other locations but none in `{}`, so here it may change freely",
                    declared.name, location.name
                )));
            }
        }
    }

    /// Finds the variables to which two automata give different differential equations.
    fn review_shared_flows(&mut self) {
        let mut first: HashMap<VarId, (&str, &Expr)> = HashMap::new();
        for (automaton, template) in self.network.automata.iter().zip(&self.templates) {
            for (location, text) in automaton.locations.iter().zip(&template.locations) {
                for flow in location.flow.iter().filter(|flow| flow.relation == Relation::Equal) {
                    let Expr::Symbol(Symbol::Primed(variable)) = flow.left else { continue };
                    let (owner, rate) = *first.entry(variable).or_insert((&automaton.name, &flow.right));
                    if owner != automaton.name && *rate != flow.right {
                        self.faults.warn(text.place.fault(format!(
                            "`{}` has a flow here and a different one in `{owner}`; both must hold at once",
                            self.network.variables[variable].name
                        )));
                    }
                }
            }
        }
    }
}

/// The states and constants that matter, and about which some initial region says nothing.
pub fn left_out<'a>(network: &'a Network, initial: &[Region]) -> Vec<&'a str> {
    let locations = || network.automata.iter().flat_map(|automaton| &automaton.locations);
    let transitions = network.automata.iter().flat_map(|automaton| &automaton.transitions);
    let invariants = Occurrences::of(locations().flat_map(|location| &location.invariant));
    let flows = locations().flat_map(|location| &location.flow);
    let dynamics =
        Occurrences::of(flows.chain(transitions.flat_map(|each| each.guard.iter().chain(&each.assignment))));
    let given: Vec<_> = initial.iter().map(|region| Occurrences::of(&region.constraints).plain).collect();
    let unchanging = network.unchanging_variables();
    let is_left_out = |id: &VarId| {
        let needs_value = match unchanging[*id] {
            true => dynamics.plain.contains(id) && !invariants.plain.contains(id),
            false => dynamics.primed.contains(id),
        };
        needs_value && given.iter().any(|region| !region.contains(id))
    };
    (0..network.variables.len()).filter(is_left_out).map(|id| network.variables[id].name.as_str()).collect()
}
