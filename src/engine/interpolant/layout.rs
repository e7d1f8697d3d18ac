//! Which variables become coordinates, and how expressions become forms in them.

use super::liveness::Liveness;
use super::lp::{Bound, Coefficient, Form, Program, Row};
use super::{Result, Stop};
use crate::engine::Goal;
use crate::engine::hybrid::affine::Setting;
use crate::engine::hybrid::{Inequality, variables};
use crate::model::product::{Mode, Role};
use crate::model::{Expr, Symbol, VarId};

pub struct Layout<'a> {
    pub setting: Setting<'a>,
    /// The stored variables that matter, and then the time if it does.
    pub coordinates: Vec<Symbol>,
    /// Whether bounds or slices are wanted, so that states count even where they can do no harm.
    pub is_observed: bool,
    pub liveness: Liveness,
    is_influential: Vec<bool>,
    /// The variables that only count the time, in terms of it.
    clocks: Vec<Option<Expr>>,
}

impl<'a> Layout<'a> {
    pub fn new(setting: Setting<'a>, goal: &Goal) -> Self {
        let Setting { problem, network, .. } = setting;
        let mut wanted: Vec<&Expr> = goal.observations.iter().map(|observation| &observation.expr).collect();
        let mut is_influential = variables::influential(problem, network, &wanted);
        // A variable also matters if its initial value is tied to one that does.
        loop {
            let matters = |symbol| matches!(symbol, Symbol::Var(id) if is_influential[id]);
            let ties = problem.initial.iter().flat_map(|region| &region.constraints);
            let ties = ties
                .filter(|tie| tie.mentions(matters) && tie.variables().iter().any(|&id| !is_influential[id]));
            let known = wanted.len();
            wanted.extend(ties.flat_map(|tie| [&tie.left, &tie.right]));
            if wanted.len() == known {
                break;
            }
            is_influential = variables::influential(problem, network, &wanted);
        }

        let (is_stored, clocks) = (network.stored_variables(), variables::global_clocks(problem, network));
        let has_value = |&id: &VarId| is_stored[id] || network.variables[id].constant;
        let kept =
            (0..is_stored.len()).filter(has_value).filter(|&id| is_influential[id] && clocks[id].is_none());
        let is_time = |symbol| symbol == Symbol::Time;
        let mut constraints = variables::flows(network)
            .chain(variables::assignments(network))
            .chain(variables::tests(problem, network));
        let needs_time = setting.horizon.is_some()
            || clocks.iter().zip(&is_influential).any(|(clock, &matters)| matters && clock.is_some())
            || constraints.any(|constraint| constraint.mentions(is_time))
            || wanted.iter().any(|expr| expr.mentions(is_time));
        let coordinates = kept.map(Symbol::Var).chain(needs_time.then_some(Symbol::Time)).collect();
        let is_observed = !goal.observations.is_empty() || goal.slices.is_some();
        let liveness = Liveness::new(problem, network, goal);
        Self { setting, coordinates, is_observed, liveness, is_influential, clocks }
    }

    pub fn size(&self) -> usize {
        self.coordinates.len()
    }

    /// Whether the axes alone make a node expensive, and a learnt direction is unlikely to recur.
    pub fn is_wide(&self) -> bool {
        self.size() > 8
    }

    pub fn time(&self) -> Option<usize> {
        (self.coordinates.last() == Some(&Symbol::Time)).then(|| self.size() - 1)
    }

    /// The inputs of a mode that matter.
    pub fn inputs(&self, mode: &Mode) -> Vec<Symbol> {
        let is_input = |&id: &VarId| self.is_influential[id] && mode.roles[id] == Role::Input;
        (0..mode.roles.len()).filter(is_input).map(Symbol::Var).collect()
    }
}

/// The columns of forms in one mode: the coordinates, and then some further symbols.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub layout: &'a Layout<'a>,
    pub locations: &'a [usize],
    pub mode: &'a Mode,
    pub extras: &'a [Symbol],
}

impl Scope<'_> {
    pub fn width(&self) -> usize {
        self.layout.size() + self.extras.len()
    }

    /// A stored variable that is an input in this mode has a coordinate, but not its value in it.
    pub fn column(&self, symbol: Symbol) -> Option<usize> {
        match (self.extras.iter().position(|extra| *extra == symbol), symbol) {
            (Some(position), _) => Some(self.layout.size() + position),
            (None, Symbol::Var(id)) if self.mode.roles[id] == Role::Input => None,
            (None, _) => self.layout.coordinates.binary_search(&symbol).ok(),
        }
    }

    /// Without outputs, and without variables that only count the time.
    pub fn resolved(&self, expr: &Expr) -> Expr {
        let mut expr = expr.clone();
        self.mode.resolve(&mut expr);
        expr.substitute(&|symbol| match symbol {
            Symbol::Var(variable) => self.layout.clocks[variable].clone(),
            _ => None,
        });
        expr
    }

    pub fn form<T: Coefficient>(&self, expr: &Expr) -> Option<Form<T>> {
        let affine = T::affine(&self.resolved(expr))?;
        let terms = affine.terms.into_iter().filter(|(_, factor)| !factor.is_zero());
        let mut terms =
            terms.map(|(symbol, a)| Some((self.column(symbol)?, a))).collect::<Option<Vec<_>>>()?;
        terms.sort_by_key(|(column, _)| *column);
        Some(Form { terms, constant: affine.constant })
    }

    /// `what` names the part of the model for the refusal.
    pub fn required<T: Coefficient>(&self, expr: &Expr, what: &str) -> Result<Form<T>> {
        self.form(expr).ok_or_else(|| self.refusal(&format!("{what} is not affine")))
    }

    pub fn refusal(&self, cause: &str) -> Stop {
        let location = self.layout.setting.network.mode_name(self.locations);
        Stop::Unsupported(format!("in location {location}, {cause}"))
    }

    /// An inequality that names a symbol without a column is left out, which only adds states.
    pub fn rows<T: Coefficient>(&self, sides: &[Inequality], what: &str) -> Result<Vec<Row<T>>> {
        let mut rows = Vec::new();
        for side in sides {
            let form = match self.form(&side.excess) {
                Some(form) => form,
                None if self.resolved(&side.excess).mentions(|symbol| self.column(symbol).is_none()) => {
                    continue;
                }
                None => self.required(&side.excess, what)?,
            };
            let row = Row { form, is_strict: side.is_strict };
            if !rows.contains(&row) {
                rows.push(row);
            }
        }
        Ok(rows)
    }

    /// A program that holds every point which meets the inequalities.
    pub fn program<T: Coefficient>(&self, sides: &[Inequality]) -> Program<T> {
        let row = |side: &Inequality| Some(Row { form: self.form(&side.excess)?, is_strict: side.is_strict });
        Program { columns: vec![Bound::FREE; self.width()], rows: sides.iter().filter_map(row).collect() }
    }
}
