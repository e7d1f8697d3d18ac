//! The initial states of one region in one mode.

use super::{Conditions, Reading, Tape};
use crate::engine::Unsupported;
use crate::engine::hybrid::{HalfSpace, Inequality, settle};
use crate::model::product::Role;
use crate::model::{Constraint, Expr, Region, Relation, Symbol, VarId, Witness};
use crate::numeric::Interval;

/// Its tapes read the slots of the states alone.
#[derive(Clone, Debug)]
pub struct Start {
    pub locations: Vec<usize>,
    /// A finite range for each state. The box holds every initial state.
    pub bounds: Vec<Interval>,
    /// What the box does not say, such as the edge of a disc. Ignoring it adds states.
    pub conditions: Conditions,
    /// If equalities tie states together, each state as a function of those that are left free.
    /// Its image of the box holds every initial state.
    pub ties: Option<Tape>,
    /// All that the region and the invariant ask of the variables at time 0.
    pub sides: Vec<Inequality>,
    states: Vec<VarId>,
    /// The ranges of the variables that have a value of their own but no slot.
    others: Vec<(VarId, Interval)>,
    /// A witness cannot say how an algebraic variable follows an equation that the simulator does not solve.
    pub has_witnesses: bool,
}

impl Start {
    /// `None` if there is no such state.
    pub(super) fn read(
        reading: &Reading,
        region: &Region,
        locations: Vec<usize>,
    ) -> Result<Option<Self>, Unsupported> {
        let mode = reading.mode(&locations)?;
        let is_input = |symbol| matches!(symbol, Symbol::Var(id) if mode.roles[id] == Role::Input);
        let at_start = |constraint: &Constraint| {
            let mut constraint = constraint.clone();
            mode.resolve(&mut constraint.left);
            mode.resolve(&mut constraint.right);
            constraint.substitute(&|symbol| (symbol == Symbol::Time).then(|| Expr::integer(0)));
            constraint
        };
        let constraints: Vec<Constraint> =
            region.constraints.iter().chain(&mode.invariant).map(at_start).collect();
        let mut sides: Vec<Inequality> = constraints.iter().flat_map(Inequality::of).collect();
        let facts: Vec<HalfSpace> = sides.iter().filter_map(Inequality::half_space).collect();
        let mut ranges = vec![Interval::ENTIRE; mode.roles.len()];
        let variables: Vec<VarId> = (0..ranges.len()).collect();
        if facts.iter().any(|fact| fact.complement().follows_from(&facts))
            || !compile(excesses(&sides), &variables)?.narrow(&mut ranges)
        {
            return Ok(None);
        }

        reading.roots.iter().flatten().for_each(|root| root.narrow(&mut ranges));

        let has_value = |variable: VarId| !matches!(mode.roles[variable], Role::Input | Role::Output(_));
        let states = reading.states.clone();
        if let Some(&variable) = states.iter().find(|&&id| has_value(id) && !ranges[id].is_finite()) {
            let (name, location) = (reading.name(variable), reading.network().mode_name(&locations));
            return Err(Unsupported(format!("`{name}` has no bounded initial range in location {location}")));
        }
        let bounds =
            states.iter().map(|&id| if has_value(id) { ranges[id] } else { Interval::ZERO }).collect();
        let others = variables.into_iter().filter(|id| has_value(*id) && !states.contains(id));
        let others = others.map(|id| (id, ranges[id])).collect();

        // An input may change at time 0, so bounds on inputs alone say nothing of the start.
        sides
            .retain(|side| !side.excess.mentions(is_input) || side.excess.mentions(|other| !is_input(other)));
        let is_foreign = |symbol| !matches!(symbol, Symbol::Var(id) if has_value(id) && states.contains(&id));
        let is_bound =
            |side: &Inequality| side.excess.affine::<Interval>().is_some_and(|form| form.terms.len() < 2);
        let mut rest = sides.clone();
        rest.retain(|side| !side.excess.mentions(is_foreign) && !is_bound(side));
        let conditions = Conditions { tape: compile(excesses(&rest), &states)?, sides: rest };
        let equalities =
            constraints.iter().filter(|each| each.relation == Relation::Equal && !each.mentions(is_foreign));
        let ties = ties(equalities, &states).map(|values| compile(values, &states)).transpose()?;
        Ok(Some(Self {
            locations,
            bounds,
            conditions,
            ties,
            sides,
            states,
            others,
            has_witnesses: reading.roots.is_none(),
        }))
    }

    /// A thin box that is proved to hold an initial state next to `wish`, which has a value for each
    /// state, and a witness without segments that starts there.
    pub fn member(&self, wish: &[f64]) -> Option<(Vec<Interval>, Witness)> {
        let (values, witness) = self.exact_member(wish)?;
        Some((values.iter().map(Expr::constant).collect::<Option<_>>()?, witness))
    }

    /// The same state, with the exact value of each slot.
    pub fn exact_member(&self, wish: &[f64]) -> Option<(Vec<Expr>, Witness)> {
        let clamped = wish.iter().zip(&self.bounds).map(|(value, range)| value.clamp(range.lo(), range.hi()));
        let others = self.others.iter().map(|&(variable, range)| (variable, range.mid()));
        let wished: Vec<(Symbol, f64)> = self
            .states
            .iter()
            .copied()
            .zip(clamped)
            .chain(others)
            .map(|(id, at)| (Symbol::Var(id), at))
            .collect();
        let (values, open) = settle(&wished, self.sides.clone(), &|_| None)?;
        let holds = |side: Inequality| {
            let relation = if side.is_strict { Relation::Less } else { Relation::AtMost };
            Constraint::new(side.excess, relation, Expr::integer(0)).truth() == Some(true)
        };
        if !(self.has_witnesses && open.into_iter().all(holds)) {
            return None;
        }
        let value = |symbol: Symbol| Some(values.iter().find(|(known, _)| *known == symbol)?.1.clone());
        let mut values: Vec<Expr> = wished.iter().map(|(symbol, _)| value(*symbol)).collect::<Option<_>>()?;
        let ranges: Vec<Interval> = values.iter().map(Expr::constant).collect::<Option<_>>()?;
        values.truncate(self.states.len());
        let variables = self.states.iter().copied().chain(self.others.iter().map(|other| other.0));
        let mut state: Vec<(VarId, f64)> = variables.zip(ranges.iter().map(|range| range.mid())).collect();
        state.sort_by_key(|entry| entry.0);
        let witness = Witness { locations: self.locations.clone(), state, segments: Vec::new() };
        Some((values, witness))
    }
}

pub(super) fn excesses(sides: &[Inequality]) -> Vec<Expr> {
    sides.iter().map(|side| side.excess.clone()).collect()
}

pub(super) fn compile(exprs: Vec<Expr>, variables: &[VarId]) -> Result<Tape, Unsupported> {
    Tape::compile(&exprs, variables.len(), &|symbol| match symbol {
        Symbol::Var(variable) => variables.binary_search(&variable).ok(),
        _ => None,
    })
}

/// Each state in terms of the free ones, if some equality has two states or more.
fn ties<'a>(equalities: impl Iterator<Item = &'a Constraint>, states: &[VarId]) -> Option<Vec<Expr>> {
    /// Definitions that are put into one another can double in size each time.
    const LARGEST: usize = 10_000;
    let mut values: Vec<Expr> = states.iter().map(|&variable| Expr::var(variable)).collect();
    let mut is_tied = false;
    for equality in equalities.filter(|equality| equality.variables().len() > 1) {
        let mut equality = equality.clone();
        equality.substitute(&|symbol| match symbol {
            Symbol::Var(variable) => states.binary_search(&variable).ok().map(|slot| values[slot].clone()),
            _ => None,
        });
        let mut candidates = Vec::from_iter(equality.variables());
        candidates.sort_by_key(|&variable| equality.left != Expr::var(variable));
        let solved = |variable| Some((Symbol::Var(variable), equality.solved_for(Symbol::Var(variable))?.1));
        let Some((tied, value)) = candidates.into_iter().find_map(solved) else { continue };
        if value.size() * values.iter().map(Expr::size).max().unwrap_or(1) <= LARGEST {
            values
                .iter_mut()
                .for_each(|each| each.substitute(&|symbol| (symbol == tied).then(|| value.clone())));
            is_tied = true;
        }
    }
    is_tied.then_some(values)
}
