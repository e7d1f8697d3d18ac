//! A network as one automaton: the modes that its transitions can lead to, without outputs.

use std::borrow::Cow;
use std::collections::BTreeMap;

use indexmap::IndexSet;

use crate::model::{Constraint, Edge, Expr, Symbol, VarId};

/// Variables keep their ids. Expressions mention only `states` and `inputs`.
#[derive(Default)]
pub struct Flat {
    pub names: Vec<String>,
    /// Uncertain constants are among them.
    pub states: Vec<VarId>,
    /// Time-varying. A bounded rate is an input of its own.
    pub inputs: Vec<VarId>,
    pub clock: Option<VarId>,
    pub modes: Vec<Mode>,
    pub jumps: Vec<Jump>,
    pub initial: Vec<Piece>,
    pub forbidden: Option<Vec<Piece>>,
    pub notes: Vec<String>,
    /// For each state with a bounded rate, the input that stands for it.
    pub rate_inputs: BTreeMap<VarId, VarId>,
    /// An allowed value for each constant and input on which nothing depends.
    pub dropped: Vec<(VarId, f64)>,
}

#[derive(Default)]
pub struct Mode {
    pub name: String,
    /// One for each automaton of the network.
    pub locations: Vec<usize>,
    pub urgent: bool,
    /// A state that is not listed stands still.
    pub rates: BTreeMap<VarId, Expr>,
    /// The constraints on states alone, and those that mention an input.
    pub invariant: Vec<Constraint>,
    pub input_set: Vec<Constraint>,
    pub outputs: Vec<(VarId, Expr)>,
}

#[derive(Default)]
pub struct Jump {
    pub source: usize,
    pub target: usize,
    pub edges: Vec<Edge>,
    pub guard: Vec<Constraint>,
    pub assignments: Vec<(VarId, Expr)>,
    pub relation: Vec<Constraint>,
}

/// The states of one mode that satisfy some constraints.
pub struct Piece {
    pub mode: usize,
    pub constraints: Vec<Constraint>,
}

impl Mode {
    pub fn rate(&self, state: VarId) -> Cow<'_, Expr> {
        self.rates.get(&state).map_or_else(|| Cow::Owned(Expr::integer(0)), Cow::Borrowed)
    }
}

impl Jump {
    /// The states that may take any value that the relation allows.
    pub fn chosen(&self) -> Vec<VarId> {
        let mut chosen = IndexSet::new();
        for constraint in &self.relation {
            constraint.visit_symbols(&mut |symbol| {
                if let Symbol::Primed(variable) = symbol {
                    chosen.insert(variable);
                }
            });
        }
        chosen.into_iter().collect()
    }
}

impl Flat {
    pub fn note(&mut self, note: impl Into<String>) {
        let note = note.into();
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    pub fn is_input(&self, symbol: Symbol) -> bool {
        matches!(symbol, Symbol::Var(variable) if self.inputs.binary_search(&variable).is_ok())
    }

    /// Those of invariants, guards and the forbidden set.
    pub fn conditions(&self) -> impl Iterator<Item = &Constraint> {
        let invariants = self.modes.iter().flat_map(|mode| &mode.invariant);
        let forbidden = self.forbidden.iter().flatten().flat_map(|piece| &piece.constraints);
        invariants.chain(self.jumps.iter().flat_map(|jump| &jump.guard)).chain(forbidden)
    }
}
