//! Builds the flat automaton, mode by mode from the initial ones.

use indexmap::IndexSet;

use super::flat::{Flat, Jump, Mode, Piece};
use super::numbers::{Ranges, only_symbol};
use crate::format::explicit::Explicit;
use crate::model::product::{self, Role};
use crate::model::{Constraint, Expr, Network, Region, Symbol, VarId};

const MOST_MODES: usize = 2_000;
const MOST_JUMPS: usize = 20_000;
const MOST_NODES: usize = 20_000_000;

impl Flat {
    pub fn of(explicit: &Explicit) -> Result<Self, String> {
        let network = &explicit.network;
        let names = network.variables.iter().map(|variable| variable.name.clone()).collect();
        let forbidden = explicit.forbidden.as_ref().map(|_| Vec::new());
        let mut builder = Builder {
            flat: Self { names, clock: explicit.clock, forbidden, ..Self::default() },
            explicit,
            network,
            stored: network.stored_variables(),
            found: IndexSet::new(),
            nodes: 0,
        };
        explicit.initial.iter().try_for_each(|region| builder.add_initial(region))?;
        if builder.flat.initial.is_empty() {
            return Err("no initial state satisfies the invariant of its location".into());
        }
        while let Some(locations) = builder.found.get_index(builder.flat.modes.len()).cloned() {
            builder.add_mode(&locations)?;
        }
        Ok(builder.finish())
    }
}

struct Builder<'a> {
    flat: Flat,
    explicit: &'a Explicit,
    network: &'a Network,
    stored: Vec<bool>,
    /// The locations of each mode. Those beyond `flat.modes` are still to be built.
    found: IndexSet<Vec<usize>>,
    nodes: usize,
}

impl Builder<'_> {
    fn position(&mut self, locations: Vec<usize>) -> Result<usize, String> {
        let (position, _) = self.found.insert_full(locations);
        if position >= MOST_MODES {
            return Err(format!("the flattened network has over {MOST_MODES} modes"));
        }
        Ok(position)
    }

    fn add_initial(&mut self, region: &Region) -> Result<(), String> {
        for (count, locations) in self.network.modes_in(region).enumerate() {
            if count >= MOST_MODES {
                return Err(format!(
                    "over {MOST_MODES} modes are initial; name a location for each instance"
                ));
            }
            let mode = self.network.mode(&locations)?;
            let constraints = resolved(&region.constraints, &mode);
            if !Ranges::of(&[&constraints[..], &mode.invariant].concat()).is_empty() {
                let mode = self.position(locations)?;
                self.flat.initial.push(Piece { mode, constraints });
            }
        }
        Ok(())
    }

    fn add_mode(&mut self, locations: &[usize]) -> Result<(), String> {
        let (position, mode) = (self.flat.modes.len(), self.network.mode(locations)?);
        let can_leave = self.add_jumps(locations, &mode)?;
        let regions = self.explicit.forbidden.iter().flatten().filter(|region| region.applies_in(locations));
        let forbidden: Vec<_> = regions.map(|region| resolved(&region.constraints, &mode)).collect();

        let product::Mode { roles, invariant, rate_constraints, urgent } = mode;
        let mut flat = Mode {
            name: self.mode_name(locations),
            locations: locations.to_vec(),
            urgent,
            invariant,
            ..Mode::default()
        };
        let mut free = Vec::new();
        for (variable, role) in roles.into_iter().enumerate() {
            match role {
                Role::Flow(rate) => drop(flat.rates.insert(variable, rate)),
                Role::BoundedRate => drop(flat.rates.insert(variable, Expr::var(self.rate_input(variable)))),
                Role::Input | Role::Output(_) if self.stored[variable] => free.push((variable, role)),
                Role::Output(definition) => flat.outputs.push((variable, definition)),
                Role::Input | Role::Constant => {}
            }
        }
        flat.invariant.extend(rate_constraints.into_iter().map(|mut constraint| {
            constraint.substitute(&|symbol| match symbol {
                Symbol::Primed(variable) => Some(Expr::var(self.flat.rate_inputs[&variable])),
                _ => None,
            });
            constraint
        }));
        for (variable, role) in free {
            let is_it = |symbol| symbol == Symbol::Var(variable);
            let is_read = flat.rates.values().any(|rate| rate.mentions(is_it))
                || flat.invariant.iter().chain(forbidden.iter().flatten()).any(|each| each.mentions(is_it));
            let name = &self.network.variables[variable].name;
            if can_leave || is_read || role != Role::Input {
                return Err(format!("`{name}` is a state, but has no flow in the location `{}`", flat.name));
            }
            self.flat.note(format!(
                "states without a flow stand still in `{}`, where nothing reads them",
                flat.name
            ));
        }

        let constraints = flat.invariant.iter().chain(forbidden.iter().flatten());
        self.nodes +=
            flat.rates.values().map(Expr::size).chain(constraints.map(Constraint::size)).sum::<usize>();
        if self.nodes > MOST_NODES {
            return Err(format!(
                "the flattened network is too large: it was given up at {} modes",
                position + 1
            ));
        }
        let possible = forbidden.into_iter().filter(|all| all.iter().all(|each| each.truth() != Some(false)));
        if let Some(pieces) = &mut self.flat.forbidden {
            pieces.extend(possible.map(|constraints| Piece { mode: position, constraints }));
        }
        self.flat.modes.push(flat);
        Ok(())
    }

    /// Says whether there are any.
    fn add_jumps(&mut self, locations: &[usize], mode: &product::Mode) -> Result<bool, String> {
        let before = self.flat.jumps.len();
        if self.network.jump_count(locations) > MOST_JUMPS - before {
            return Err(format!("the flattened network has over {MOST_JUMPS} jumps"));
        }
        for product::Jump { edges, target, guard, mut assignments, relation } in self.network.jumps(locations)
        {
            let (guard, relation) = (resolved(&guard, mode), resolved(&relation, mode));
            if guard.iter().all(|constraint| constraint.truth() != Some(false)) {
                assignments.iter_mut().for_each(|(_, value)| mode.resolve(value));
                let (source, target) = (self.flat.modes.len(), self.position(target)?);
                self.flat.jumps.push(Jump { source, target, edges, guard, assignments, relation });
            }
        }
        Ok(self.flat.jumps.len() > before)
    }

    fn rate_input(&mut self, state: VarId) -> VarId {
        *self.flat.rate_inputs.entry(state).or_insert_with(|| {
            self.flat.names.push(format!("{}_rate", self.flat.names[state]));
            self.flat.names.len() - 1
        })
    }

    /// The locations of the automata that have more than one.
    fn mode_name(&self, locations: &[usize]) -> String {
        let automata = &self.network.automata;
        let telling = automata.iter().zip(locations).filter(|(automaton, _)| automaton.locations.len() > 1);
        let names: Vec<&str> =
            telling.map(|(automaton, &at)| automaton.locations[at].name.as_str()).collect();
        if names.is_empty() { automata[0].locations[0].name.clone() } else { names.join("_") }
    }

    /// Sorts the variables into states and inputs, and drops those on which nothing depends.
    fn finish(self) -> Flat {
        let Self { mut flat, network, stored: mut kept, .. } = self;
        kept.resize(flat.names.len(), false);
        let is_state: Vec<bool> = (0..kept.len())
            .map(|id| kept[id] || network.variables.get(id).is_some_and(|each| each.constant))
            .collect();
        let mut keep = |symbol| {
            if let Symbol::Var(variable) = symbol {
                kept[variable] = true;
            }
        };
        let is_own_bound = |each: &&Constraint| only_symbol(each).is_some();
        let is_input_bound =
            |each: &&Constraint| matches!(only_symbol(each), Some(Symbol::Var(id)) if !is_state[id]);
        let initial =
            flat.initial.iter().flat_map(|piece| &piece.constraints).filter(|each| !is_own_bound(each));
        let invariants =
            flat.modes.iter().flat_map(|mode| &mode.invariant).filter(|each| !is_input_bound(each));
        let jumps = flat.jumps.iter().flat_map(|jump| jump.guard.iter().chain(&jump.relation));
        let forbidden = flat.forbidden.iter().flatten().flat_map(|piece| &piece.constraints);
        initial
            .chain(invariants)
            .chain(jumps)
            .chain(forbidden)
            .for_each(|each| each.visit_symbols(&mut keep));
        let values = flat.jumps.iter().flat_map(|jump| &jump.assignments).map(|(_, value)| value);
        flat.modes
            .iter()
            .flat_map(|mode| mode.rates.values())
            .chain(values)
            .for_each(|each| each.visit_symbols(&mut keep));
        (flat.states, flat.inputs) = (0..kept.len()).filter(|&id| kept[id]).partition(|&id| is_state[id]);

        let is_dropped = |symbol| matches!(symbol, Symbol::Var(variable) if !kept[variable]);
        let is_input = |symbol| matches!(symbol, Symbol::Var(variable) if !is_state[variable]);
        let mut ranges = Ranges::default();
        let bounds =
            flat.initial[0].constraints.iter().chain(flat.modes.iter().flat_map(|mode| &mode.invariant));
        for bound in bounds.filter(|each| each.mentions(is_dropped)) {
            ranges.tighten(bound);
        }
        let is_output =
            |id: VarId| flat.modes.iter().any(|mode| mode.outputs.iter().any(|(output, _)| *output == id));
        let dropped = (0..kept.len()).filter(|&id| !kept[id] && !is_output(id));
        flat.dropped = dropped.map(|id| (id, ranges.variable(id).typical())).collect();
        for mode in &mut flat.modes {
            mode.invariant.retain(|each| !each.mentions(is_dropped));
            mode.outputs.retain(|(_, definition)| !definition.mentions(is_dropped));
            mode.input_set = mode.invariant.extract_if(.., |each| each.mentions(is_input)).collect();
        }
        // The value of an input at the first instant has no effect on the states.
        for piece in &mut flat.initial {
            piece.constraints.retain(|each| {
                !only_symbol(each).is_some_and(|symbol| is_dropped(symbol) || is_input(symbol))
            });
        }
        flat
    }
}

fn resolved(constraints: &[Constraint], mode: &product::Mode) -> Vec<Constraint> {
    let mut constraints = constraints.to_vec();
    constraints.retain_mut(|constraint| {
        mode.resolve(&mut constraint.left);
        mode.resolve(&mut constraint.right);
        constraint.truth() != Some(true)
    });
    constraints
}
