//! Follows runs through the jumps of a hybrid automaton.
//!
//! Each set is followed through its mode. The steps during which a guard may hold form a window, whose
//! time is one more parameter. An equality of the guard is solved for a parameter, and the other
//! conditions stay as limits. Where jumps pile up, sets are merged until nothing new arrives.

mod agenda;
mod align;
mod automaton;
mod effort;
mod jump;
mod landing;
mod patch;
mod scan;
mod solve;
mod stay;
#[cfg(test)]
mod tests;
mod window;
mod witness;

use std::sync::Arc;

use agenda::{Agenda, Node};
pub use automaton::Automaton;
use effort::Effort;
use jump::Entry;
use landing::Resolution;
use patch::Patch;
use stay::{Departure, Manner, Stay};
pub use witness::validated;

use super::{Cause, Precision, Trouble, Watch};
use crate::engine::Unsupported;
use crate::engine::hybrid::Trail;
use crate::engine::nonlinear::Start;
use crate::model::Horizon;
use crate::numeric::Interval;
use crate::set::taylor::Model;

struct Exploration<'a, 'w> {
    automaton: &'a Automaton<'a>,
    effort: Effort,
    agenda: Agenda<'a>,
    watch: &'a mut Watch<'w>,
    /// The ranges of the coordinates so far.
    extents: Vec<Interval>,
}

/// Shows the watch every run from the states that meet the limits.
pub fn explore(
    automaton: &Automaton,
    start: &Start,
    state: Vec<Model>,
    limits: Vec<Model>,
    precision: Precision,
    watch: &mut Watch,
) -> Result<(), Trouble> {
    let mode =
        automaton.mode(&start.locations).map_err(|refusal| Trouble { cause: refusal.into(), time: 0.0 })?;
    let (effort, extents) =
        (Effort::new(precision, state[0].basis.parameters()), state.iter().map(Model::range).collect());
    let mut exploration =
        Exploration { automaton, effort, agenda: Agenda::new(automaton, effort), watch, extents };
    let reading = automaton.reading;
    let facts = start.sides.iter().filter_map(|side| reading.half_space(side)).collect();
    exploration.agenda.push(Node {
        mode,
        entry: Arc::new(Entry::plain(automaton.new_gate(), &start.locations, &reading.states, facts)),
        patch: Patch { state, limits: limits.iter().map(Model::without_symbols).collect() },
        earliest: 0.0,
        twins: vec![start.locations.clone()],
        trail: Trail::default(),
        jumps: 0,
        is_merged: false,
    });
    let mut is_first = true;
    while let Some(node) = exploration.agenda.pop() {
        exploration.visit(&node).map_err(|mut trouble| {
            // After a jump, the parameters no longer name an initial state.
            if let (Cause::Touches(Some(guess)), false) = (&mut trouble.cause, is_first) {
                (guess.point, guess.is_inside) = (Vec::new(), false);
            }
            Trouble { time: trouble.time.min(exploration.agenda.earliest()), ..trouble }
        })?;
        is_first = false;
    }
    Ok(())
}

impl From<Unsupported> for Cause {
    fn from(refusal: Unsupported) -> Self {
        Self::Unsupported(refusal.0)
    }
}

impl Exploration<'_, '_> {
    fn visit(&mut self, node: &Node) -> Result<(), Trouble> {
        let is_global = matches!(self.automaton.reading.problem.horizon, Horizon::Global(_));
        if node.is_merged && !is_global && self.watch.slice_length.is_some() {
            return Err(Trouble {
                cause: Cause::Other("no figure can hold all time".into()),
                time: node.earliest,
            });
        }
        // Inputs, and choices that have become error symbols, make an error that no splitting shrinks.
        let is_sharp =
            |model: &Model| model.error() <= 0.1 * model.deviation() + 1e-6 * model.centre().abs() + 1e-50;
        self.watch.is_impatient = self.effort.can_split
            && !node.is_merged
            && !node.mode.field.is_forced()
            && node.patch.state.iter().all(is_sharp);
        let before = self.watch.report.bounds.clone();
        let (automaton, effort, watch, extents) =
            (self.automaton, self.effort, &mut *self.watch, &mut self.extents[..]);
        let mut stay = Stay {
            automaton,
            mode: &node.mode,
            effort,
            watch,
            extents,
            departures: Vec::new(),
            reached: node.earliest,
            opened: f64::INFINITY,
        };
        let outcome = stay.follow(node);
        let Stay { departures, reached, opened, .. } = stay;
        // What follows the jumps that were found has not been looked at.
        let unseen = departures
            .iter()
            .map(|departure| departure.patch.time().range().lo())
            .fold(reached.min(opened), f64::min);
        let trouble = |cause| Trouble { cause, time: unseen.max(node.earliest) };
        outcome.map_err(trouble)?;
        if node.is_merged {
            // Most states of a merged set belong to no run.
            let pairs = self
                .watch
                .report
                .bounds
                .iter_mut()
                .flatten()
                .flatten()
                .zip(before.iter().flatten().flatten());
            pairs.for_each(|(bound, before)| bound.reached = before.reached);
        }
        departures.into_iter().try_for_each(|departure| self.land(node, departure)).map_err(trouble)
    }

    fn land(&mut self, source: &Node, Departure { jump, patch, manner }: Departure) -> Result<(), Cause> {
        let (mode, effort, budget) = (&*source.mode, self.effort, self.watch.budget);
        let resolution = Resolution::new(mode, effort, &self.extents, budget);
        let jump =
            jump.map(|position| self.automaton.jumps(mode).map(|jumps| &jumps[position])).transpose()?;
        let ranges: Vec<Interval> = patch.state.iter().map(Model::range).collect();
        let (entry, after) = match jump {
            None => (&mode.resumption, Some((patch, ranges))),
            Some(jump) => {
                let has_arrived = manner == Manner::Arrived;
                let Some(before) = mode.box_at(&jump.exit, &ranges, has_arrived) else { return Ok(()) };
                let entry = if has_arrived { &jump.entry_on_arrival } else { &jump.entry };
                (entry, resolution.after(&jump.reset, patch, before)?)
            }
        };
        let Some((mut patch, frame)) = after else { return Ok(()) };
        // Where the guard or the reset says more than a model does, such as x == 0, that counts.
        for (model, range) in
            patch.state.iter_mut().zip(&frame).filter(|(model, range)| range.rad() <= model.error())
        {
            *model = Model::constant(model.basis, *range);
        }
        let Some(patch) = resolution.readied(patch) else { return Ok(()) };
        let Some(times) = patch.extent(patch.time(), 0.02) else { return Ok(()) };
        let earliest = source.earliest.max(times.lo());
        let mut twins = entry.twins.clone();
        if manner == Manner::Instant && jump.is_some_and(|jump| jump.changes_nothing) {
            twins.extend(source.twins.iter().cloned());
        }
        let node = Node {
            mode: self.automaton.mode(&entry.locations)?,
            entry: entry.clone(),
            patch,
            earliest,
            twins,
            trail: source.trail.extended(
                jump.map_or(entry.gate, |jump| jump.entry.gate),
                earliest,
                effort.stall_share(),
            ),
            jumps: source.jumps + 1,
            is_merged: source.is_merged || jump.is_none(),
        };
        self.watch.report.work += resolution.work();
        self.agenda.receive(node, frame, &self.extents, budget)
    }
}
