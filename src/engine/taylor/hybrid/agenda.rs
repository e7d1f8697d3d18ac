//! The sets that wait to be followed, and the merging of those whose jumps pile up.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::automaton::{Automaton, Mode};
use super::effort::Effort;
use super::jump::Entry;
use super::patch::Patch;
use crate::engine::Budget;
use crate::engine::hybrid::{Arrival, Cell, Cover, Trail};
use crate::engine::taylor::Cause;
use crate::model::Horizon;
use crate::numeric::Interval;
use crate::set::taylor::Model;
use crate::set::{Constrained, Form};

/// Numbers that the waiting sets may hold, before further ones are merged.
const MOST_WAITING_ENTRIES: usize = 2_000_000;

/// States that have just entered a mode.
pub struct Node {
    pub mode: Arc<Mode>,
    pub entry: Arc<Entry>,
    /// Its limits have no error symbols.
    pub patch: Patch,
    /// No state of the set is earlier.
    pub earliest: f64,
    /// The modes that are explored from the same states at the same instants.
    pub twins: Vec<Vec<usize>>,
    pub trail: Trail,
    pub jumps: usize,
    /// It comes from the cover, to which all that follows from it must go back.
    pub is_merged: bool,
}

struct Gate {
    mode: Arc<Mode>,
    entry: Arc<Entry>,
    passages: usize,
}

pub struct Agenda<'a> {
    automaton: &'a Automaton<'a>,
    effort: Effort,
    /// By earliest time, and among equals the newest first, which keeps the queue short.
    waiting: BTreeMap<(u64, Reverse<usize>), Node>,
    waiting_entries: usize,
    pushes: usize,
    cover: Cover,
    gates: HashMap<usize, Gate>,
}

impl<'a> Agenda<'a> {
    pub fn new(automaton: &'a Automaton<'a>, effort: Effort) -> Self {
        let cover = Cover::new(effort.cell_share(), effort.share());
        let (waiting, gates) = Default::default();
        Self { automaton, effort, waiting, waiting_entries: 0, pushes: 0, cover, gates }
    }

    pub fn push(&mut self, node: Node) {
        self.pushes += 1;
        self.waiting_entries += entries(&node.patch);
        // Floats that are not negative are ordered like their bits.
        self.waiting.insert((node.earliest.abs().to_bits(), Reverse(self.pushes)), node);
    }

    pub fn pop(&mut self) -> Option<Node> {
        if let Some((_, node)) = self.waiting.pop_first() {
            self.waiting_entries -= entries(&node.patch);
            return Some(node);
        }
        loop {
            let cell = self.cover.pop()?;
            if let Some(node) = self.node_for(&cell) {
                return Some(node);
            }
        }
    }

    /// No set that waits has an earlier state.
    pub fn earliest(&self) -> f64 {
        let followed = self.waiting.values().next().map_or(f64::INFINITY, |node| node.earliest);
        followed.min(self.cover.earliest_waiting())
    }

    /// Takes in a set after a jump or a pause. `frame` holds its states.
    pub fn receive(
        &mut self,
        node: Node,
        frame: Vec<Interval>,
        extents: &[Interval],
        budget: &Budget,
    ) -> Result<(), Cause> {
        let new_gate = || Gate { mode: node.mode.clone(), entry: node.entry.clone(), passages: 0 };
        let gate = self.gates.entry(node.entry.gate).or_insert_with(new_gate);
        gate.passages += 1;
        let is_global = matches!(self.automaton.reading.problem.horizon, Horizon::Global(_));
        let is_followed = !node.is_merged
            && gate.passages <= self.effort.most_passages(is_global, node.jumps)
            && node.trail.stalls <= self.effort.most_stalls()
            && self.waiting_entries < MOST_WAITING_ENTRIES;
        if is_followed {
            self.push(node);
            return Ok(());
        }
        let Some((set, frame, tracked)) = self.outline(&node, frame) else { return Ok(()) };
        let arrival =
            Arrival { gate: node.entry.gate, set, frame, tracked: &tracked, earliest: node.earliest };
        self.cover.absorb(arrival, extents, &|| !budget.is_spent()).map_err(|_| {
            let location = self.automaton.reading.network().mode_name(&node.entry.locations);
            match budget.is_spent() {
                true => Cause::Spent,
                false => Cause::Other(format!(
                    "the sets that reach location {location} keep growing, and no invariant was found for them"
                )),
            }
        })
    }

    /// A set as the cover takes it, with its frame and the coordinates to keep. `None` if it is empty.
    fn outline(
        &self,
        node: &Node,
        mut frame: Vec<Interval>,
    ) -> Option<(Constrained, Vec<Interval>, Vec<usize>)> {
        let (patch, matters) = (&node.patch, &self.automaton.matters);
        let time = matters.len();
        frame[time] = frame[time].intersect(Interval::new(node.earliest, f64::INFINITY))?;
        let is_tracked =
            |&at: &usize| if at == time { node.earliest < self.automaton.time_ceiling } else { matters[at] };
        let tracked: Vec<usize> = (0..=time).filter(is_tracked).collect();
        for &at in &tracked {
            frame[at] = frame[at].intersect(patch.extent(&patch.state[at], self.effort.share())?)?;
        }
        let rows = |models: &[Model]| models.iter().map(Model::linearised).collect();
        Some((Constrained { coordinates: rows(&patch.state), limits: rows(&patch.limits) }, frame, tracked))
    }

    /// A state that does not matter is left at 0. A time that is not kept is any up to a global
    /// horizon, or else the earliest, which has the futures of all later ones.
    fn node_for(&self, cell: &Cell) -> Option<Node> {
        let (gate, time) = (&self.gates[&cell.gate], self.automaton.matters.len());
        let is_late = !cell.tracked.contains(&time);
        let earliest = if is_late { cell.earliest.max(self.automaton.time_ceiling) } else { cell.earliest };
        let mut frame = vec![Interval::ZERO; time + 1];
        frame[time] = match &self.automaton.reading.problem.horizon {
            Horizon::Global(end) => Interval::point(earliest).hull(end.enclosure()),
            _ => earliest.into(),
        };
        let (axes, diagonals) = cell.bounds.split_at(cell.tracked.len());
        cell.tracked.iter().zip(axes).for_each(|(&at, (_, bound))| frame[at] = *bound);

        let is_wide = |range: &Interval| range.width() > 1e-9 * range.mag();
        let basis = self.effort.precision.basis(frame.iter().filter(|range| is_wide(range)).count());
        let mut parameters = 0..;
        let model = |range: &Interval| match is_wide(range).then(|| parameters.next()).flatten() {
            Some(parameter) => Model::spanning(basis, parameter, *range),
            None => Model::constant(basis, *range),
        };
        let state: Vec<Model> = frame.iter().map(model).collect();
        let limit = |form: Form| {
            let mut limit = Model::constant(basis, form.constant);
            form.terms.iter().for_each(|&(at, factor)| limit.add_scaled(factor, &state[at]));
            limit
        };
        let limits = diagonals.iter().flat_map(|(form, bound)| form.within(*bound)).map(limit).collect();
        Some(Node {
            mode: gate.mode.clone(),
            entry: gate.entry.clone(),
            patch: Patch { state, limits }.contracted()?,
            earliest,
            twins: gate.entry.twins.clone(),
            trail: Trail::default(),
            jumps: 0,
            is_merged: true,
        })
    }
}

fn entries(patch: &Patch) -> usize {
    patch
        .state
        .iter()
        .chain(&patch.limits)
        .map(|model| model.coefficients.len() + model.symbols.len() + 10)
        .sum()
}
