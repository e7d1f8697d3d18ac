//! Puts in the constants that the initial states fix, which often makes a flow affine.

use crate::model::{Constraint, Expr, Network, Problem, Region, Relation, Symbol, System, VarId};

/// Constants defined by one another can double in size each time; beyond this they stay symbols.
const LARGEST_VALUE: usize = 400;

impl Problem {
    /// Replaces each variable that never changes, and has one value in all initial states, by that
    /// value. It stays a variable, with an equality in each initial region.
    pub fn fix_constants(&mut self) {
        let System::Network(network) = &mut self.system else { return };
        let values = fixed_values(network, &self.initial);
        if values.iter().all(Option::is_none) {
            return;
        }
        let put_in = |constraints: &mut Vec<Constraint>| {
            constraints.retain_mut(|constraint| {
                !substitute(constraint, &values) || constraint.truth() != Some(true)
            });
        };
        // `k := k` must not turn into `k := 5`, which would change a constant.
        let restates_constant = |assignment: &Constraint| {
            assignment.as_equation().is_some_and(|(id, value)| values[id].is_some() && value == Expr::var(id))
        };
        for automaton in &mut network.automata {
            for location in &mut automaton.locations {
                put_in(&mut location.invariant);
                put_in(&mut location.flow);
            }
            for transition in &mut automaton.transitions {
                put_in(&mut transition.guard);
                transition.assignment.retain(|each| !restates_constant(each));
                put_in(&mut transition.assignment);
            }
        }
        self.forbidden.iter_mut().flatten().for_each(|region| put_in(&mut region.constraints));
        for region in &mut self.initial {
            put_in(&mut region.constraints);
            region.constraints.extend(values.iter().enumerate().filter_map(|(variable, value)| {
                Some(Constraint::new(Expr::var(variable), Relation::Equal, value.clone()?))
            }));
        }
    }
}

impl Network {
    /// Whether each variable is declared constant, or has the rate 0 throughout and is never assigned.
    pub fn unchanging_variables(&self) -> Vec<bool> {
        let count = self.variables.len();
        let (mut held, mut changed) = (vec![false; count], vec![false; count]);
        let mut note_change = |constraint: &Constraint| {
            constraint.visit_symbols(&mut |symbol| {
                if let Symbol::Primed(variable) = symbol {
                    changed[variable] = true;
                }
            });
        };
        for automaton in &self.automata {
            let timed = || automaton.locations.iter().filter(|location| !location.urgent);
            let mut resting: Vec<VarId> = Vec::new();
            for location in timed() {
                let mut here = Vec::new();
                for constraint in &location.flow {
                    match resting_variable(constraint) {
                        Some(variable) => here.push(variable),
                        None => note_change(constraint),
                    }
                }
                here.sort_unstable();
                here.dedup();
                resting.extend(here);
            }
            resting.sort_unstable();
            let everywhere = timed().count();
            resting
                .chunk_by(|a, b| a == b)
                .filter(|run| run.len() == everywhere)
                .for_each(|run| held[run[0]] = true);
            automaton
                .transitions
                .iter()
                .flat_map(|transition| &transition.assignment)
                .for_each(&mut note_change);
        }
        (0..count).map(|id| self.variables[id].constant || (held[id] && !changed[id])).collect()
    }
}

/// The `x` of a flow `x' == 0`.
pub(super) fn resting_variable(flow: &Constraint) -> Option<VarId> {
    match flow.left {
        Expr::Symbol(Symbol::Primed(variable))
            if flow.relation == Relation::Equal && flow.right.is_zero() =>
        {
            Some(variable)
        }
        _ => None,
    }
}

fn fixed_values(network: &Network, initial: &[Region]) -> Vec<Option<Expr>> {
    let unchanging = network.unchanging_variables();
    let in_each_region = initial.iter().map(|region| values_in(region, &unchanging));
    let common = in_each_region.reduce(|first, second| {
        first.into_iter().zip(second).map(|(a, b)| a.filter(|a| b.is_some_and(|b| equal(a, &b)))).collect()
    });
    common.unwrap_or_default()
}

fn values_in(region: &Region, unchanging: &[bool]) -> Vec<Option<Expr>> {
    let may_change = |symbol| !matches!(symbol, Symbol::Var(variable) if unchanging[variable]);
    let mut open: Vec<Constraint> =
        region.constraints.iter().filter(|each| !each.mentions(may_change)).cloned().collect();
    let mut values = vec![None; unchanging.len()];
    let mut bounds: Vec<Vec<(Relation, Expr)>> = vec![Vec::new(); unchanging.len()];
    loop {
        let before = open.len();
        open.retain_mut(|constraint| {
            substitute(constraint, &values);
            let [variable] = Vec::from_iter(constraint.variables())[..] else { return true };
            let solved = constraint.solved_for(Symbol::Var(variable));
            if let Some((relation, value)) = solved.filter(|(_, value)| value.size() <= LARGEST_VALUE) {
                let closes = |(other, bound): &(Relation, Expr)| {
                    *other != relation && !other.is_strict() && !relation.is_strict() && equal(bound, &value)
                };
                if relation == Relation::Equal || bounds[variable].iter().any(closes) {
                    values[variable] = Some(value);
                } else {
                    bounds[variable].push((relation, value));
                }
            }
            false
        });
        if open.len() == before {
            return values;
        }
    }
}

fn equal(a: &Expr, b: &Expr) -> bool {
    Constraint::new(a.clone(), Relation::Equal, b.clone()).truth() == Some(true)
}

/// Whether anything was replaced.
fn substitute(constraint: &mut Constraint, values: &[Option<Expr>]) -> bool {
    let value = |symbol| match symbol {
        Symbol::Var(variable) => values[variable].as_ref(),
        _ => None,
    };
    let affected = constraint.mentions(|symbol| value(symbol).is_some());
    if affected {
        constraint.substitute(&|symbol| value(symbol).cloned());
    }
    affected
}
