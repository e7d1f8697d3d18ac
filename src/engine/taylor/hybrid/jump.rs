//! A jump as tapes, and what is known exactly of the states that it leads to.

use std::sync::{Arc, OnceLock};

use super::automaton::{Automaton, Mode};
use crate::engine::Unsupported;
use crate::engine::hybrid::{HalfSpace, Inequality, after_jump, enabling};
use crate::engine::nonlinear::{Conditions, Dynamics, Reading, Tape};
use crate::model::product::{self, Role};
use crate::model::{Edge, Expr, Horizon, Symbol, VarId};
use crate::numeric::Interval;

/// The states at which something may happen during a stay.
pub struct Exit {
    /// The guard, and then the walls of the mode.
    pub conditions: Conditions,
    /// The conditions that hold only as equalities, one for each boundary.
    pub equalities: Vec<usize>,
    /// What also holds if time has passed in the mode. Where the guard lies on a wall, the run came
    /// from inside, so the flow does not point inwards there.
    pub on_arrival: Conditions,
    guard_count: usize,
}

pub struct Jump {
    pub edges: Vec<Edge>,
    pub exit: Exit,
    pub reset: Reset,
    /// No state that matters gets another value.
    pub changes_nothing: bool,
    /// For a jump at any instant, and for one after time has passed.
    pub entry: Arc<Entry>,
    pub entry_on_arrival: Arc<Entry>,
}

/// Its tapes read the slots of the source, and then the new values of `chosen`.
pub struct Reset {
    /// The variables that take any value in a set.
    pub chosen: Vec<VarId>,
    pub relation: Conditions,
    /// The new states and the time. `None` if they are the old ones.
    pub values: Option<Tape>,
}

/// A way into a mode.
pub struct Entry {
    pub gate: usize,
    pub locations: Vec<usize>,
    /// The modes that are explored from the same states at the same instants.
    pub twins: Vec<Vec<usize>>,
    /// Each state and the time, in the terms of `facts`.
    pub values: Vec<(Symbol, Expr)>,
    facts: Vec<HalfSpace>,
    opening: OnceLock<Opening>,
}

/// What the facts of an entry say about the first instants of the stay.
pub struct Opening {
    /// The rates of the walls on which every run starts.
    pub wall_rates: Vec<Tape>,
    /// For each jump, whether its guard is sure to fail at the entry.
    pub is_shut: Vec<bool>,
    /// For each jump, the rates of those excesses of its guard that are at least 0 at the entry.
    pub guard_rates: Vec<Vec<Tape>>,
    /// For each forbidden region, the rate of the excess of a side that is sure to fail at the entry.
    pub avoided: Vec<Option<Tape>>,
}

impl Exit {
    /// `None` if no state within the walls meets the guard.
    pub fn new(
        reading: &Reading,
        dynamics: &Dynamics,
        walls: &[Inequality],
        mut guard: Vec<Inequality>,
    ) -> Result<Option<Self>, Unsupported> {
        let of_walls: Vec<HalfSpace> = walls.iter().filter_map(|wall| reading.half_space(wall)).collect();
        guard.retain(|side| !reading.half_space(side).is_some_and(|half| half.follows_from(&of_walls)));
        let guard_count = guard.len();
        let sides = [guard, walls.to_vec()].concat();
        let halves: Vec<Option<HalfSpace>> = sides.iter().map(|side| reading.half_space(side)).collect();
        let known = || halves.iter().flatten();
        if known().any(|half| half.complement().follows_from(known())) {
            return Ok(None);
        }
        let (mut equalities, mut on_arrival) = (Vec::<usize>::new(), Vec::new());
        for (position, half) in halves.iter().enumerate() {
            let Some(half) = half.as_ref().filter(|half| half.beyond().follows_from(known())) else {
                continue;
            };
            let is_same =
                |&other: &usize| halves[other].iter().any(|other| other == half || *other == half.beyond());
            if !equalities.iter().any(is_same) {
                equalities.push(position);
            }
            let rate = (position >= guard_count).then(|| dynamics.rate_of(&sides[position].excess)).flatten();
            let rate = rate.filter(|rate| !rate.constant::<Interval>().is_some_and(|rate| rate.lo() >= 0.0));
            on_arrival.extend(rate.map(|rate| Inequality { excess: -rate, is_strict: false }));
        }
        let (conditions, on_arrival) = (dynamics.conditions(sides)?, dynamics.conditions(on_arrival)?);
        Ok(Some(Self { conditions, equalities, on_arrival, guard_count }))
    }

    pub fn guard(&self) -> &[Inequality] {
        &self.conditions.sides[..self.guard_count]
    }
}

impl Jump {
    /// `None` if it can never be taken.
    pub fn new(automaton: &Automaton, mode: &Mode, jump: product::Jump) -> Result<Option<Self>, Unsupported> {
        let (reading, source) = (automaton.reading, &mode.dynamics);
        let target = reading.mode(&jump.target)?;
        let sides = enabling(&source.mode, &jump, &target, false).into_iter();
        let (relation, guard): (Vec<_>, Vec<_>) = sides
            .map(|side| reading.sharpened(Inequality { excess: source.resolved(&side.excess), ..side }))
            .partition(|side| side.excess.has_primes());
        let Some(exit) = Exit::new(reading, source, &mode.walls.sides, guard)? else { return Ok(None) };

        // The slot of a variable stays at 0 while it is an input or an output.
        let is_state = |role: &Role| !matches!(role, Role::Input | Role::Output(_));
        let (mut values, mut changes_nothing, mut keeps_all) = (Vec::new(), true, true);
        for (&variable, &matters) in source.states.iter().zip(&automaton.matters) {
            let (value, stays_state) = (after_jump(&jump, variable), is_state(&target.roles[variable]));
            let is_kept =
                stays_state && is_state(&source.mode.roles[variable]) && value == Expr::var(variable);
            (changes_nothing, keeps_all) = (changes_nothing && (is_kept || !matters), keeps_all && is_kept);
            let value = if stays_state { source.resolved(&value) } else { Expr::integer(0) };
            values.push((Symbol::Var(variable), value));
        }
        values.push((Symbol::Time, Expr::Symbol(Symbol::Time)));
        let reset = Reset::new(source, relation, (!keeps_all).then_some(&values[..]))?;

        // A prime is a rate in a wall, but a new value in the relation. An input on arrival is an earlier one.
        let has_input = |side: &&Inequality| {
            side.excess.mentions(|symbol| source.inputs.iter().any(|input| input.symbol == symbol))
        };
        let always = exit.conditions.sides.iter().filter(|side| !side.excess.has_primes());
        let mut facts: Vec<HalfSpace> =
            always.chain(&reset.relation.sides).filter_map(|side| reading.half_space(side)).collect();
        // Jumping back would start a limit on the stay afresh.
        let is_twin = changes_nothing && !matches!(reading.problem.horizon, Horizon::PerStay(_));
        let twins = std::iter::once(&jump.target).chain(is_twin.then_some(&source.locations));
        let entry = |facts: Vec<HalfSpace>| {
            let (gate, locations, values) = (automaton.new_gate(), jump.target.clone(), values.clone());
            let twins = twins.clone().cloned().collect();
            Arc::new(Entry { gate, locations, twins, values, facts, opening: OnceLock::new() })
        };
        let at_any_instant = entry(facts.clone());
        let on_arrival = exit.on_arrival.sides.iter().filter(|side| !has_input(side));
        facts.extend(on_arrival.filter_map(|side| reading.half_space(side)));
        let entry_on_arrival = entry(facts);
        Ok(Some(Self {
            edges: jump.edges,
            entry: at_any_instant,
            entry_on_arrival,
            exit,
            reset,
            changes_nothing,
        }))
    }
}

impl Reset {
    fn new(
        source: &Dynamics,
        relation: Vec<Inequality>,
        values: Option<&[(Symbol, Expr)]>,
    ) -> Result<Self, Unsupported> {
        let excesses: Vec<Expr> = relation.iter().map(|side| side.excess.clone()).collect();
        let values: Option<Vec<Expr>> =
            values.map(|values| values.iter().map(|(_, value)| value.clone()).collect());
        let mut chosen = Vec::new();
        for expr in excesses.iter().chain(values.iter().flatten()) {
            expr.visit_symbols(&mut |symbol| match symbol {
                Symbol::Primed(variable) if !chosen.contains(&variable) => chosen.push(variable),
                _ => {}
            });
        }
        let compile = |exprs: &[Expr]| {
            Tape::compile(exprs, source.slot_count() + chosen.len(), &|symbol| match symbol {
                Symbol::Primed(variable) => {
                    chosen.iter().position(|&each| each == variable).map(|at| source.slot_count() + at)
                }
                _ => source.slot(symbol),
            })
        };
        let relation = Conditions { tape: compile(&excesses)?, sides: relation };
        let values = values.as_deref().map(compile).transpose()?;
        Ok(Self { chosen, relation, values })
    }
}

impl Entry {
    /// An entry that no jump leads to, whose facts are about the states themselves.
    pub fn plain(gate: usize, locations: &[usize], states: &[VarId], facts: Vec<HalfSpace>) -> Self {
        let symbols = states.iter().map(|&variable| Symbol::Var(variable)).chain([Symbol::Time]);
        let values = symbols.map(|symbol| (symbol, Expr::Symbol(symbol))).collect();
        let (locations, twins) = (locations.to_vec(), Vec::new());
        Self { gate, locations, twins, values, facts, opening: OnceLock::new() }
    }

    /// The inequality as it reads at the entry. `None` if it has an input, which may have jumped.
    fn half_space(&self, reading: &Reading, mode: &Mode, side: &Inequality) -> Option<HalfSpace> {
        if side.excess.mentions(|symbol| mode.dynamics.inputs.iter().any(|input| input.symbol == symbol)) {
            return None;
        }
        let mut side = side.clone();
        let value =
            |symbol| self.values.iter().find(|(known, _)| *known == symbol).map(|(_, value)| value.clone());
        side.excess.substitute(&value);
        reading.half_space(&side)
    }

    pub fn opening(&self, reading: &Reading, mode: &Mode, jumps: &[Jump]) -> &Opening {
        let follows = |side: &Inequality, claim: fn(&HalfSpace) -> HalfSpace| {
            self.half_space(reading, mode, side).is_some_and(|half| claim(&half).follows_from(&self.facts))
        };
        let rates = |sides: &mut dyn Iterator<Item = &Inequality>| -> Vec<Tape> {
            let reached = sides.filter(|side| follows(side, HalfSpace::beyond));
            reached
                .filter_map(|side| mode.dynamics.compile(&[mode.dynamics.rate_of(&side.excess)?]).ok())
                .collect()
        };
        let is_shut = |jump: &Jump| jump.exit.guard().iter().any(|side| follows(side, HalfSpace::complement));
        let guard_rates =
            |jump: &Jump| rates(&mut jump.exit.guard().iter().chain(&jump.exit.on_arrival.sides));
        let avoided = |region: &Conditions| {
            rates(&mut region.sides.iter().filter(|side| follows(side, HalfSpace::complement))).pop()
        };
        self.opening.get_or_init(|| Opening {
            avoided: mode.dynamics.forbidden.iter().map(avoided).collect(),
            wall_rates: rates(&mut mode.walls.sides.iter()),
            is_shut: jumps.iter().map(is_shut).collect(),
            guard_rates: jumps.iter().map(guard_rates).collect(),
        })
    }
}
