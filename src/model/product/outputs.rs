//! Tells the equalities of an invariant that define a variable from those that restrict one.
//!
//! An equality is solved for a variable without a flow, which is then replaced everywhere. That
//! leaves the set of runs as it was, whichever variable is chosen.

use super::{Mode, Role};
use crate::model::{Constraint, Expr, Relation, Symbol};

/// Turns inputs of `mode` into outputs. `None` if the substitutions grow too large.
pub(super) fn eliminate(mode: &mut Mode, stored: &[bool]) -> Option<()> {
    // Whether each variable occurs in an inequality, and whether it is the left side of an equality.
    let (mut bounded, mut heads) = (vec![false; mode.roles.len()], vec![false; mode.roles.len()]);
    for constraint in &mode.invariant {
        match (&constraint.left, constraint.relation) {
            (Expr::Symbol(Symbol::Var(variable)), Relation::Equal) => heads[*variable] = true,
            (_, Relation::Equal) => {}
            _ => constraint.variables().into_iter().for_each(|variable| bounded[variable] = true),
        }
    }
    // A definition mentions only outputs that were found after it.
    let mut definitions: Vec<Option<Expr>> = vec![None; mode.roles.len()];
    let mut found = Vec::new();
    for mut constraint in std::mem::take(&mut mode.invariant) {
        if constraint.relation != Relation::Equal {
            mode.invariant.push(constraint);
            continue;
        }
        while constraint.mentions(|symbol| lookup(&definitions, symbol).is_some()) {
            expand(&mut constraint, &definitions)?;
        }
        let mut candidates = Vec::from_iter(constraint.variables());
        candidates.retain(|&variable| mode.roles[variable] == Role::Input);
        // A variable with an equality or bounds of its own is better left to those.
        candidates.sort_by_key(|&variable| {
            let alone = [&constraint.left, &constraint.right].map(|side| *side == Expr::var(variable));
            (stored[variable], heads[variable] && !alone[0], bounded[variable], !alone[0], !alone[1])
        });
        let solution = candidates.into_iter().find_map(|variable| {
            constraint.solved_for(Symbol::Var(variable)).map(|(_, definition)| (variable, definition))
        });
        let varies = |symbol| !matches!(symbol, Symbol::Var(other) if mode.roles[other] == Role::Constant);
        match solution {
            // Held at one value, and tested against it on entry: a state that stands still.
            Some((variable, value)) if stored[variable] && !value.mentions(varies) => {
                mode.roles[variable] = Role::Flow(Expr::integer(0));
                mode.invariant.push(constraint);
            }
            Some((variable, definition)) => {
                definitions[variable] = Some(definition);
                found.push(variable);
            }
            None => mode.invariant.push(constraint),
        }
    }
    if found.is_empty() {
        return Some(());
    }
    for &variable in found.iter().rev() {
        let mut definition = definitions[variable].take()?;
        definition.expand(&|symbol| lookup(&definitions, symbol))?;
        definitions[variable] = Some(definition);
    }
    for role in &mut mode.roles {
        if let Role::Flow(rate) = role {
            rate.expand(&|symbol| lookup(&definitions, symbol))?;
        }
    }
    for constraint in mode.invariant.iter_mut().chain(&mut mode.rate_constraints) {
        expand(constraint, &definitions)?;
    }
    mode.invariant.retain(|constraint| constraint.truth() != Some(true));
    for variable in found {
        mode.roles[variable] = Role::Output(definitions[variable].take()?);
    }
    Some(())
}

fn lookup(definitions: &[Option<Expr>], symbol: Symbol) -> Option<&Expr> {
    match symbol {
        Symbol::Var(variable) => definitions[variable].as_ref(),
        _ => None,
    }
}

fn expand(constraint: &mut Constraint, definitions: &[Option<Expr>]) -> Option<()> {
    constraint.left.expand(&|symbol| lookup(definitions, symbol))?;
    constraint.right.expand(&|symbol| lookup(definitions, symbol))
}
