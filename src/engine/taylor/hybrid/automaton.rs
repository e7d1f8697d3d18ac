//! The modes of the product, built when they are reached, and the ways out of them.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::jump::{Entry, Exit, Jump};
use crate::engine::Unsupported;
use crate::engine::hybrid::Inequality;
use crate::engine::hybrid::variables::{ceiling, flows, global_clocks, influential};
use crate::engine::nonlinear::{Conditions, DomainFault, Dynamics, Reading, Tape};
use crate::engine::taylor::evaluate::on_models;
use crate::engine::taylor::step::Field;
use crate::engine::taylor::watch::Lookout;
use crate::model::{Constraint, Expr, Horizon, Network, Symbol};
use crate::numeric::Interval;
use crate::set::taylor::Model;

/// Components that share a label can multiply their transitions beyond any use.
const MOST_JUMPS: usize = 10_000;

pub struct Automaton<'a> {
    pub reading: &'a Reading<'a>,
    /// For each state, whether a guard, an invariant, the property or an observation depends on it.
    pub matters: Vec<bool>,
    /// From this time on, a state has all the futures of the same state at a later time.
    pub time_ceiling: f64,
    modes: Mutex<HashMap<Vec<usize>, Arc<Mode>>>,
    gates: AtomicUsize,
}

pub struct Mode {
    pub dynamics: Dynamics,
    pub field: Field,
    pub lookout: Lookout,
    /// The invariant, and that a global horizon has not passed.
    pub walls: Conditions,
    /// The instant of a global horizon, if anything is observed there.
    pub horizon: Option<Exit>,
    /// By which a stay without an end goes on after its states were merged.
    pub resumption: Arc<Entry>,
    /// No state is later.
    latest: f64,
    jumps: OnceLock<Result<Vec<Jump>, Unsupported>>,
}

impl<'a> Automaton<'a> {
    pub fn new(reading: &'a Reading<'a>) -> Self {
        let (problem, network) = (&*reading.problem, reading.network());
        let observed: Vec<&Expr> = reading.goal.observations.iter().map(|each| &each.expr).collect();
        let restrictions = restrictions(network);
        let is_influential =
            influential(problem, network, &[&observed[..], &Vec::from_iter(&restrictions)].concat());
        let clocks = global_clocks(problem, network);
        let is_time = |symbol| !matches!(symbol, Symbol::Var(variable) if clocks[variable].is_none());
        let is_global = matches!(problem.horizon, Horizon::Global(_));
        let is_observed = !is_global && observed.iter().any(|expr| expr.mentions(is_time));
        Self {
            reading,
            matters: reading.states.iter().map(|&variable| is_influential[variable]).collect(),
            time_ceiling: if is_observed {
                f64::INFINITY
            } else {
                ceiling(problem, network, &clocks, Symbol::Time)
            },
            modes: Mutex::default(),
            gates: AtomicUsize::new(0),
        }
    }

    /// A number that tells one way into a mode from all others.
    pub fn new_gate(&self) -> usize {
        self.gates.fetch_add(1, Ordering::Relaxed)
    }

    pub fn mode(&self, locations: &[usize]) -> Result<Arc<Mode>, Unsupported> {
        let mut modes = self.modes.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(mode) = modes.get(locations) {
            return Ok(mode.clone());
        }
        let mode = Arc::new(self.build(locations)?);
        modes.insert(locations.to_vec(), mode.clone());
        Ok(mode)
    }

    fn build(&self, locations: &[usize]) -> Result<Mode, Unsupported> {
        let dynamics = self.reading.dynamics(locations)?;
        let (mut walls, mut horizon, mut latest) = (dynamics.invariant.sides.clone(), None, f64::INFINITY);
        if let Horizon::Global(end) = &self.reading.problem.horizon {
            latest = end.enclosure().hi();
            let excess = Expr::Symbol(Symbol::Time) - Expr::from(end.clone());
            let reached = Inequality { excess: -excess.clone(), is_strict: false };
            walls.push(Inequality { excess, is_strict: false });
            if !self.reading.goal.observations.is_empty() {
                horizon = Exit::new(self.reading, &dynamics, &walls, vec![reached])?;
            }
        }
        Ok(Mode {
            field: Field::of(&dynamics),
            lookout: Lookout::new(&dynamics, latest),
            walls: dynamics.conditions(walls)?,
            horizon,
            resumption: Arc::new(Entry::plain(self.new_gate(), locations, &dynamics.states, Vec::new())),
            dynamics,
            latest,
            jumps: OnceLock::new(),
        })
    }

    /// The jumps out of a mode, without those that can never be taken.
    pub fn jumps<'m>(&self, mode: &'m Mode) -> Result<&'m [Jump], Unsupported> {
        let jumps = mode.jumps.get_or_init(|| {
            let (network, locations) = (self.reading.network(), &mode.dynamics.locations);
            if network.jump_count(locations) > MOST_JUMPS {
                let location = network.mode_name(locations);
                return Err(Unsupported(format!(
                    "in location {location}, the components can jump together in over {MOST_JUMPS} ways"
                )));
            }
            let each = network.jumps(locations).into_iter().map(|jump| Jump::new(self, mode, jump));
            each.filter_map(Result::transpose).collect()
        });
        jumps.as_deref().map_err(Clone::clone)
    }
}

/// The parts of flows and assignments that may block a run: all but the sole equation for a variable.
fn restrictions(network: &Network) -> Vec<Expr> {
    let assigned =
        |constraint: &Constraint| constraint.as_equation().map(|(variable, _)| Symbol::Primed(variable));
    let mut found: Vec<Expr> =
        flows(network).filter(|flow| assigned(flow).is_none()).map(Constraint::excess).collect();
    for automaton in &network.automata {
        let others = network.automata.iter().filter(|other| !std::ptr::eq(*other, automaton));
        let elsewhere =
            others.flat_map(|other| &other.transitions).flat_map(|transition| &transition.assignment);
        for transition in &automaton.transitions {
            let together = || transition.assignment.iter().chain(elsewhere.clone());
            let is_sole =
                |own: Symbol| together().filter(|each| each.mentions(|symbol| symbol == own)).count() == 1;
            let blocking = transition.assignment.iter().filter(|each| !assigned(each).is_some_and(is_sole));
            found.extend(blocking.map(Constraint::excess));
        }
    }
    found
}

impl Mode {
    /// The lookout for states that are known to be outside some forbidden regions.
    pub fn lookout_without(&self, is_avoided: impl Fn(usize) -> bool) -> Cow<'_, Lookout> {
        if !(0..self.dynamics.forbidden.len()).any(&is_avoided) {
            return Cow::Borrowed(&self.lookout);
        }
        let regions = self.dynamics.forbidden.iter().enumerate().filter(|(region, _)| !is_avoided(*region));
        let forbidden = regions.map(|(_, conditions)| conditions.clone()).collect();
        let mut dynamics = self.dynamics.clone();
        dynamics.forbidden = forbidden;
        Cow::Owned(Lookout::new(&dynamics, self.latest))
    }

    /// A tape's outputs on a set, for any values of the inputs.
    pub fn evaluate(
        &self,
        tape: &Tape,
        state: &[Model],
        chosen: &[Model],
    ) -> Result<Vec<Model>, DomainFault> {
        let basis = state[0].basis;
        let inputs = self.dynamics.inputs.iter().map(|input| Model::constant(basis, input.range));
        let slots: Vec<Model> = state.iter().cloned().chain(inputs).chain(chosen.iter().cloned()).collect();
        on_models(tape, &slots).or_else(|_| {
            let ranges = tape.enclose(&slots.iter().map(Model::tight_range).collect::<Vec<_>>())?;
            Ok(ranges.into_iter().map(|range| Model::constant(basis, range)).collect())
        })
    }

    /// A box of coordinates, followed by the ranges of the inputs.
    pub fn slots(&self, coordinates: &[Interval]) -> Vec<Interval> {
        coordinates.iter().copied().chain(self.dynamics.inputs.iter().map(|input| input.range)).collect()
    }

    /// A box of coordinates, with the inputs, cut to where conditions hold. `None` if that is nowhere.
    pub fn narrowed(&self, coordinates: &[Interval], conditions: &Conditions) -> Option<Vec<Interval>> {
        let mut slots = self.slots(coordinates);
        conditions.tape.narrow(&mut slots).then_some(slots)
    }

    /// The same for the conditions of an exit, and those on arrival if time has passed.
    pub fn box_at(&self, exit: &Exit, coordinates: &[Interval], has_arrived: bool) -> Option<Vec<Interval>> {
        // Where a wall has no rate, nothing is learnt from it.
        let has_rates = || exit.on_arrival.tape.enclose(&self.slots(coordinates)).is_ok();
        let arrived = match has_arrived && !exit.on_arrival.sides.is_empty() && has_rates() {
            true => &self.narrowed(coordinates, &exit.on_arrival)?[..coordinates.len()],
            false => coordinates,
        };
        self.narrowed(arrived, &exit.conditions)
    }
}
