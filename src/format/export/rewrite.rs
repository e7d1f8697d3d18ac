//! Changes to a flat automaton that keep its runs, and remove something that a format lacks.

use std::borrow::Cow;

use super::flat::{Flat, Jump, Mode, Piece};
use super::numbers::Ranges;
use crate::format::explicit::PI;
use crate::format::expression::Notation;
use crate::format::identifiers::Identifiers;
use crate::model::{Constraint, Expr, Number, Relation, Symbol, VarId};

impl Flat {
    /// A state that starts at 0 and has the rate 1 in the modes that `runs_in` picks.
    fn add_timer(&mut self, name: &str, runs_in: impl Fn(&Mode) -> bool, limit: Expr) -> VarId {
        let timer = self.names.len();
        self.names.push(name.into());
        self.states.push(timer);
        for mode in self.modes.iter_mut().filter(|mode| runs_in(mode)) {
            mode.rates.insert(timer, Expr::integer(1));
            mode.invariant.push(Constraint::new(Expr::var(timer), Relation::AtMost, limit.clone()));
        }
        for piece in &mut self.initial {
            piece.constraints.push(Constraint::new(Expr::var(timer), Relation::Equal, Expr::integer(0)));
        }
        timer
    }

    /// Keeps time from passing in urgent modes, by a timer that may not exceed 0.
    pub fn enforce_urgency(&mut self) {
        if self.modes.iter().any(|mode| mode.urgent) {
            self.add_timer("urgency", |mode| mode.urgent, Expr::integer(0));
        }
    }

    pub fn limit_stays(&mut self, limit: &Number) {
        let timer = self.add_timer("stay", |mode| !mode.urgent, limit.clone().into());
        self.jumps.iter_mut().for_each(|jump| jump.assignments.push((timer, Expr::integer(0))));
    }

    /// An urgent mode without jumps yet.
    pub fn add_mode(&mut self, name: &str) -> usize {
        self.modes.push(Mode { name: name.into(), urgent: true, ..Mode::default() });
        self.modes.len() - 1
    }

    /// If a mode has several forbidden pieces, makes each piece a jump to one forbidden mode.
    pub fn merge_forbidden(&mut self) {
        let shares_a_mode =
            |pieces: &mut Vec<Piece>| pieces.windows(2).any(|pair| pair[0].mode == pair[1].mode);
        let Some(pieces) = self.forbidden.take_if(shares_a_mode) else { return };
        let target = self.add_mode("violation");
        let jump =
            |piece: Piece| Jump { source: piece.mode, target, guard: piece.constraints, ..Jump::default() };
        self.jumps.extend(pieces.into_iter().map(jump));
        self.forbidden = Some(vec![Piece { mode: target, constraints: Vec::new() }]);
        self.note("each alternative of the forbidden set is a jump to the mode `violation`");
    }

    /// The bounds of a mode's inputs, which must be a box.
    pub fn input_box(&self, mode: &Mode) -> Result<Ranges, String> {
        let ranges = Ranges::of(&mode.input_set);
        match ranges.rest.is_empty() {
            true => Ok(ranges),
            false => {
                Err(format!("in `{}` the inputs or rates are not bounded one by one, by numbers", mode.name))
            }
        }
    }

    /// The bounds of the new values that a jump leaves open, which must be a box.
    pub fn choice_box(&self, jump: &Jump) -> Result<Ranges, String> {
        let ranges = Ranges::of(&jump.relation);
        match jump
            .chosen()
            .into_iter()
            .find(|&state| !ranges.rest.is_empty() || !ranges.get(Symbol::Primed(state)).is_bounded())
        {
            None => Ok(ranges),
            Some(state) => Err(format!(
                "a jump from `{}` gives `{}` a set of values that is not a bounded interval",
                self.modes[jump.source].name, self.names[state]
            )),
        }
    }
}

/// The names of variables and modes in a language, and its spelling of equality.
pub struct Spelling {
    pub variables: Vec<String>,
    pub modes: Vec<String>,
    pub free: Identifiers,
    equal: &'static str,
}

impl Spelling {
    /// `keywords` are separated by white space.
    pub fn new(flat: &Flat, keywords: &str, equal: &'static str) -> Self {
        let mut free = Identifiers::avoiding(keywords.split_whitespace());
        let variables = free.claim_all(flat.names.iter().map(String::as_str));
        let modes = free.claim_all(flat.modes.iter().map(|mode| mode.name.as_str()));
        Self { variables, modes, free, equal }
    }

    /// Each state's and input's own name, and its name here.
    pub fn pairs<'a>(&'a self, flat: &'a Flat) -> Vec<(&'a str, &'a str)> {
        flat.states
            .iter()
            .chain(&flat.inputs)
            .map(|&id| (flat.names[id].as_str(), self.variables[id].as_str()))
            .collect()
    }
}

impl Notation for Spelling {
    fn symbol(&self, symbol: Symbol) -> Cow<'_, str> {
        match symbol {
            Symbol::Var(variable) => self.variables[variable].as_str().into(),
            Symbol::Primed(variable) => format!("{}'", self.variables[variable]).into(),
            Symbol::Time => unreachable!("a clock has replaced time"),
        }
    }

    fn pi(&self) -> &str {
        PI
    }

    fn equal(&self) -> &str {
        self.equal
    }
}
