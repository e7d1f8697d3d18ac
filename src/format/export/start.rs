//! An initial set as the image of a box, for tools that start from nothing else.

use super::flat::{Flat, Piece};
use super::numbers::Ranges;
use crate::model::{Constraint, Expr, Relation, Symbol, VarId};

/// Take a point of the box that satisfies the guard, and then make the assignments.
pub struct Start {
    pub mode: usize,
    pub ranges: Ranges,
    pub guard: Vec<Constraint>,
    pub assignments: Vec<(VarId, Expr)>,
}

impl Start {
    pub fn of(piece: &Piece, flat: &Flat) -> Result<Self, String> {
        let mut ranges = Ranges::of(&piece.constraints);
        let mut guard = std::mem::take(&mut ranges.rest);
        if guard.iter().any(|constraint| constraint.mentions(|symbol| flat.is_input(symbol))) {
            return Err("the initial states depend on a time-varying input".into());
        }
        // An equality defines a state that has no bounds of its own, from states that do.
        let mut assignments: Vec<(VarId, Expr)> = Vec::new();
        let definition = |constraint: &Constraint| {
            let mut open = None;
            constraint.visit_symbols(&mut |symbol| {
                open = open.or((!ranges.get(symbol).is_bounded()).then_some(symbol))
            });
            let Some(symbol @ Symbol::Var(state)) = open else { return None };
            let (relation, value) = constraint.solved_for(symbol)?;
            let (range, is_closed) =
                (ranges.get(symbol), !value.mentions(|other| !ranges.get(other).is_bounded()));
            (relation == Relation::Equal && is_closed && range.lo.is_infinite() && range.hi.is_infinite())
                .then_some((state, value))
        };
        while let Some((position, (state, value))) =
            guard.iter().enumerate().find_map(|(at, each)| Some((at, definition(each)?)))
        {
            guard.remove(position);
            guard.iter_mut().for_each(|each| {
                each.substitute(&|symbol| (symbol == Symbol::Var(state)).then(|| value.clone()))
            });
            assignments.push((state, value));
        }
        for constraint in &flat.modes[piece.mode].invariant {
            ranges.tighten(constraint);
        }
        Ok(Self { mode: piece.mode, ranges, guard, assignments })
    }

    pub fn assigns(&self, state: VarId) -> bool {
        self.assignments.iter().any(|(assigned, _)| *assigned == state)
    }
}
