//! When a jump can be taken, in terms of the state before it.

use super::{HalfSpace, Inequality};
use crate::model::product::{Jump, Mode, Role};
use crate::model::{Constraint, Expr, Relation, Symbol, VarId};

/// The value that a state has after the jump: an expression in the old values, or its own prime
/// if it is chosen from a set.
pub fn after_jump(jump: &Jump, variable: VarId) -> Expr {
    let is_primed =
        |constraint: &Constraint| constraint.mentions(|symbol| symbol == Symbol::Primed(variable));
    match jump.assignments.iter().find(|(assigned, _)| *assigned == variable) {
        Some((_, value)) => value.clone(),
        None if jump.relation.iter().any(is_primed) => Expr::primed(variable),
        None => Expr::var(variable),
    }
}

/// The guard, the relation, and what the target's invariant asks of states. Outputs are resolved.
///
/// In discrete time a run overshoots the source's invariant. So an equality of the guard on its
/// boundary holds beyond it too, and a constraint that the target shares with it is waived.
pub fn enabling(source: &Mode, jump: &Jump, target: &Mode, is_sampled: bool) -> Vec<Inequality> {
    let resolved = |constraint: &Constraint| {
        let mut constraint = constraint.clone();
        source.resolve(&mut constraint.left);
        source.resolve(&mut constraint.right);
        constraint
    };
    let overshot: Vec<HalfSpace> = match is_sampled {
        true => {
            source.invariant.iter().flat_map(Inequality::of).filter_map(|side| side.half_space()).collect()
        }
        false => Vec::new(),
    };
    let is_overshot = |side: &Inequality| {
        let is_among = |own: HalfSpace| overshot.iter().any(|other| other.beyond() == own.beyond());
        is_sampled && side.half_space().is_some_and(is_among)
    };

    let mut conditions = Vec::new();
    for constraint in jump.guard.iter().chain(&jump.relation).map(resolved) {
        let sides: Vec<Inequality> = Inequality::of(&constraint).collect();
        let is_relaxed = constraint.relation == Relation::Equal && !sides.iter().all(is_overshot);
        conditions.extend(sides.into_iter().filter(|side| !(is_relaxed && is_overshot(side))));
    }
    let is_input = |symbol| matches!(symbol, Symbol::Var(variable) if target.roles[variable] == Role::Input);
    for constraint in target.invariant.iter().filter(|constraint| !constraint.mentions(is_input)) {
        let mut on_entry = constraint.clone();
        on_entry.substitute(&|symbol| match symbol {
            Symbol::Var(variable) => Some(after_jump(jump, variable)),
            _ => None,
        });
        conditions.extend(Inequality::of(&resolved(&on_entry)).filter(|side| !is_overshot(side)));
    }
    conditions
}

/// Whether the invariant gives each input a range of its own that is not empty. [`enabling`] leaves
/// inputs out, so only then are its conditions sufficient as well as necessary.
pub fn is_entry_plain(target: &Mode) -> bool {
    let is_input = |symbol| matches!(symbol, Symbol::Var(variable) if target.roles[variable] == Role::Input);
    let sides = target.invariant.iter().filter(|each| each.mentions(is_input)).flat_map(Inequality::of);
    let bounds = sides.map(|side| {
        side.half_space().filter(|bound| bound.symbols().count() == 1 && bound.symbols().all(is_input))
    });
    bounds.collect::<Option<Vec<HalfSpace>>>().is_some_and(|bounds| {
        bounds.iter().all(|bound| !bounds.iter().any(|other| bound.implies(&other.complement())))
    })
}

/// Whether the guard mentions more than clocks and constants. In discrete time, such a jump is
/// taken at the first sample that enables it.
pub fn is_state_triggered(source: &Mode, jump: &Jump) -> bool {
    let is_no_clock = |symbol| match symbol {
        Symbol::Var(variable) => match &source.roles[variable] {
            Role::Flow(rate) => rate.mentions(|_| true),
            role => *role != Role::Constant,
        },
        _ => false,
    };
    jump.guard.iter().any(|constraint| {
        let mut excess = constraint.excess();
        source.resolve(&mut excess);
        excess.mentions(is_no_clock)
    })
}
