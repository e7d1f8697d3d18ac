//! Learns directions and a finer partition of time from an abstract run, until it is gone.
//!
//! Nothing here needs to be right for a proof to hold: any template and any partition are sound.

use std::rc::Rc;

use super::Result;
use super::automaton::{Automaton, Direction, Mode};
use super::dynamics::Window;
use super::explore::Trace;
use super::image::{allowance, coarsen, departures, gate_within, grid, initial_nodes};
use super::image::{is_deep, meeting, successors};
use super::lp::{Bound, Coefficient, Form, Solver};
use super::node::{Node, Origin};
use super::passage::Passage;
use super::path::{self, Leg, Verdict};
use super::stay::Stay;
use crate::model::Witness;

/// A longer run is refined only in its last stays.
const MOST_LEG_ENTRIES: usize = 1_000_000;
/// A run that branches into more nodes when it is followed again is left to the next abstraction.
const MOST_BRANCHES: usize = 64;
const MOST_DIRECTIONS: usize = 400;

/// What one look at a run has brought.
#[derive(Default)]
pub struct Lesson {
    pub directions: usize,
    /// Whether the partition of time has become finer, and whether for the axes too.
    pub has_cut: bool,
    pub has_cut_axes: bool,
    /// How far the run gets into its last gate, or into the last guard that it must be inside of.
    pub depth: f64,
    /// Whether the losses that can be mended make up most of the depth.
    pub is_explained: bool,
    /// About how long the run lasts, if it is too long for a guess.
    pub duration: f64,
    pub guess: Option<Witness>,
}

/// What a stay adds to the depth that a run seems to have.
struct Blame<T> {
    position: usize,
    /// The direction on entry that bounds the depth.
    normal: Form<T>,
    /// Whether the direction after its jump is an axis.
    is_on_axis: bool,
    /// By the length of its window and by rounding, and by the template of its node.
    time_loss: f64,
    space_loss: f64,
    depth: f64,
}

/// The legs of a run in their order, and the blames from the last stay backwards.
type Sweep<T> = (Vec<Leg<T>>, Vec<Blame<T>>);

pub struct Refiner<'r, 'a, T> {
    pub automaton: &'r Automaton<'a, T>,
    pub scales: &'r [f64],
}

impl<'a, T: Coefficient> Refiner<'_, 'a, T> {
    /// The partition of time stays as it is, unless `may_cut`.
    pub fn learn(&self, trace: &Trace<'a, T>, may_cut: bool) -> Result<Lesson> {
        let (legs, blames) = self.worst_windows(trace)?;
        let depth = blames.iter().map(|blame| blame.depth).find(|depth| *depth > 0.0).unwrap_or(0.0);
        let mut lesson = Lesson { depth, ..Lesson::default() };
        let mut normals = Vec::new();
        match if legs.is_empty() { None } else { Some(path::examine(trace, &legs, self.automaton.meter)?) } {
            Some(Verdict::Spurious(interpolants)) => normals = interpolants,
            Some(Verdict::Feasible(guess)) => lesson.guess = Some(guess),
            Some(Verdict::Unfinished(duration)) => lesson.duration = duration,
            None => {}
        }
        let share = 0.25 / blames.len() as f64;
        let loose = blames.iter().filter(|blame| blame.space_loss > 0.25 * share * blame.depth);
        let is_local = !T::IS_EXACT && may_cut && self.automaton.layout.is_wide();
        let mut add = |position: usize, normal: &Form<T>| {
            let is_new =
                self.add_direction(&trace.nodes[position].mode, normal, is_local.then_some(position));
            lesson.directions += usize::from(is_new);
            is_new
        };
        // As shares of the depth.
        let gained: f64 = loose
            .filter(|blame| add(blame.position, &blame.normal))
            .map(|blame| blame.space_loss / blame.depth)
            .sum();
        for (position, normal) in &normals {
            add(*position, normal);
        }
        let time_loss: f64 = blames.iter().map(|blame| blame.time_loss / blame.depth).sum();
        lesson.is_explained = gained + time_loss > 0.5;

        // A direction costs less than a finer partition, and may be enough.
        let needs_cuts = may_cut && gained < time_loss.min(1.0);
        let blurred = blames
            .iter()
            .filter(|blame| needs_cuts && blame.time_loss > share * blame.depth * time_loss.max(1.0));
        let blurred: Vec<_> =
            blurred.map(|blame| (&*trace.nodes[blame.position].mode, blame.is_on_axis)).collect();
        lesson.has_cut_axes = blurred.iter().any(|(_, is_on_axis)| *is_on_axis);
        lesson.has_cut = sharpen(blurred);
        Ok(lesson)
    }

    /// Goes backwards, and picks in each stay the window that reaches furthest in the direction that
    /// the later stays ask for.
    fn worst_windows(&self, trace: &Trace<'a, T>) -> Result<Sweep<T>> {
        let size = self.automaton.layout.size();
        let (mut legs, mut blames) = (Vec::new(), Vec::<Blame<T>>::new());
        let (mut normal, mut depth, mut abstract_height) = (Form::constant(T::ZERO), 0.0, 0.0);
        for (position, node) in
            trace.nodes.iter().enumerate().rev().take(MOST_LEG_ENTRIES / (size + 10).pow(2))
        {
            let stay = Stay::new(self.automaton, node, self.scales)?;
            let origin = trace.nodes.get(position + 1).and_then(|next| next.origin.as_ref());
            let (gate, outputs) = origin.map_or((&trace.gate, &[][..]), |Origin { exit, window, .. }| {
                (gate_within(exit, *window), &exit.outputs[..])
            });
            let leg = |window, has_depth| -> Result<Leg<T>> {
                let step = stay.step(gate, window, has_depth)?;
                let outputs = outputs.iter().map(|output| output.after(&step.values)).collect();
                let (extras, signals) = (gate.extras.clone(), Leg::signals_of(&stay.behaviour.motion));
                Ok(Leg { step, known_rows: stay.polyhedron.rows.len(), outputs, extras, signals })
            };
            if T::IS_EXACT {
                legs.push(leg(Window::WHOLE, origin.is_none())?);
                continue;
            }

            let has_depth = normal.terms.is_empty();
            let (mut passage, stretches) = match origin {
                Some(origin) => departures(&stay, &origin.exit, origin.window, has_depth)?,
                None => {
                    let mut passage = Passage::new(&stay, gate, true);
                    let stretches = passage.stretches(trace.span, &Default::default())?;
                    (passage, stretches)
                }
            };
            let objective = if has_depth { passage.depth() } else { normal.after(outputs) };
            let allowance = allowance(&stay, &normal, &objective);
            let suffices =
                |height: f64, loss: f64| if has_depth { is_deep(height, loss) } else { loss <= allowance };
            let Some(support) = passage.support(&stretches.concat(), &objective, &suffices)? else { break };
            let (height, mut time_loss, is_on_axis) =
                (support.optimum.bound.height(), 0.0, normal.terms.len() <= 1);
            let own = leg(support.window, has_depth)?;
            let objective = if has_depth {
                depth = height;
                Form::constant(T::ZERO)
            } else {
                let rounding = grid(&normal, stay.mode, &stay.scales);
                time_loss = support.loss + rounding;
                blames
                    .last_mut()
                    .into_iter()
                    .for_each(|later| later.space_loss = abstract_height - height - rounding);
                objective.after(&own.step.values)
            };
            normal = self.cleaned(&own.pulled_back(
                &objective,
                &support.optimum.multipliers[own.known_rows..],
                size,
            ));
            let solver = stay.polyhedron.clone().solver();
            abstract_height = solver.map_or(0.0, |mut solver| solver.maximise(&normal).bound.height());
            if depth > 0.0 {
                blames.push(Blame {
                    position,
                    normal: normal.clone(),
                    is_on_axis,
                    time_loss,
                    space_loss: 0.0,
                    depth,
                });
            }
            legs.push(if has_depth == origin.is_none() { own } else { leg(support.window, false)? });
        }
        legs.reverse();
        Ok((legs, blames))
    }

    /// Without the terms that rounding has left behind.
    fn cleaned(&self, normal: &Form<T>) -> Form<T> {
        let weight = |(index, factor): &(usize, T)| factor.estimate().abs() * self.scales[*index].max(1e-9);
        let least = 1e-7 * normal.terms.iter().map(weight).fold(0.0, f64::max);
        let terms = normal.terms.iter().filter(|term| T::IS_EXACT || weight(term) > least);
        let known = terms.filter_map(|(index, factor)| Some((*index, factor.upper()?)));
        Form { terms: known.collect(), constant: T::ZERO }
    }

    /// False if the template has it already.
    fn add_direction(&self, mode: &Mode<T>, normal: &Form<T>, depth: Option<usize>) -> bool {
        let normal = self.cleaned(normal);
        let factors = normal.terms.iter().map(|(_, factor)| factor);
        let Some(largest) = factors.max_by(|a, b| a.estimate().abs().total_cmp(&b.estimate().abs())) else {
            return false;
        };
        let divisor = if largest.estimate() < 0.0 { largest.negated() } else { largest.clone() };
        let terms = normal.terms.iter().map(|(index, factor)| (*index, factor.share_of(&divisor)));
        let direction =
            Form { terms: terms.filter(|(_, factor)| !factor.is_zero()).collect(), constant: T::ZERO };
        let is_near = |known: &Form<T>| {
            let difference = Form::from_dense([T::ONE, T::ONE.negated()], T::ZERO)
                .after(&[known.clone(), direction.clone()]);
            difference.weigh(self.scales) < 0.1 * mode.tolerance() * direction.weigh(self.scales)
                && known.terms.len() == direction.terms.len()
        };
        let mut template = mode.template.borrow_mut();
        let has_room = template.len() < 2 * self.scales.len() + MOST_DIRECTIONS;
        match template
            .iter_mut()
            .find(|known| known.normal == direction || (!T::IS_EXACT && is_near(&known.normal)))
        {
            // What serves at two depths may serve at all.
            Some(known) => known.depth.take_if(|own| Some(*own) != depth).is_some(),
            None => {
                template.extend(has_room.then_some(Direction { normal: direction, depth }));
                has_room
            }
        }
    }

    /// For a run that more directions do not remove: a convex set of all the states that jump in a long
    /// stretch of time holds others too. Halves the stretch that is longest for its flow, and makes
    /// every mode's partition finer. False if nothing is left to refine.
    pub fn separate(&self, trace: &Trace<'a, T>) -> Result<bool> {
        let mut longest: Option<(f64, u64, &Origin<T>)> = None;
        for (node, next) in trace.nodes.iter().zip(&trace.nodes[1..]) {
            let stay = Stay::new(self.automaton, node, self.scales)?;
            let (Some(origin), Some(dynamics)) = (&next.origin, stay.dynamics()) else { continue };
            let (mut passage, stretches) = departures(&stay, &origin.exit, origin.window, false)?;
            let (pace, tick) = (dynamics.flow.pace as f64, dynamics.flow.tick.mid());
            let mut end = |objective: Form<T>| {
                let suffices = |_, loss: f64| loss <= stay.mode.tolerance() * pace * tick;
                let support = passage.support(&stretches.concat(), &objective, &suffices);
                support.map(|support| support.map_or(0.0, |found| found.optimum.bound.height() / tick))
            };
            let dwell = Passage::new(&stay, &origin.exit.gate, false).dwell();
            let (first, last) = (-end(dwell.negated())?, end(dwell)?);
            // A multiple of a large power of two in the middle half, so that few windows are halved.
            let quantum = (((last - first) / 4.0) as u64).clamp(1, 1 << 60).next_power_of_two();
            let cut = ((first + last) / 2.0 / quantum as f64).round() as u64 * quantum;
            if quantum > 1024 && longest.is_none_or(|(length, ..)| (last - first) / pace > length) {
                longest = Some(((last - first) / pace, cut, origin));
            }
        }
        let has_cut = longest.is_some_and(|(_, cut, origin)| origin.exit.separators.borrow_mut().insert(cut));
        let is_coarse = |node: &&Node<T>| {
            longest.is_none_or(|(length, ..)| length * length < 4.0 * node.mode.tolerance())
        };
        let blurred = trace.nodes.iter().filter(|node| !has_cut || is_coarse(node));
        Ok(sharpen(blurred.map(|node| (&*node.mode, true)).collect()) || has_cut)
    }

    /// Follows the same jumps at the same times again, without merging. `None` if the last gate is no
    /// longer met.
    pub fn retrace(&self, trace: &Trace<'a, T>, may_keep_axes: bool) -> Result<Option<Trace<'a, T>>> {
        let first = &trace.nodes[0];
        let starts = initial_nodes(self.automaton)?.into_iter().filter(|node| {
            let holds =
                |(old, new): (&Bound<T>, &Bound<T>)| new.height() <= old.height() + 1e-9 * old.height().abs();
            node.mode.number == first.mode.number
                && node.entry == first.entry
                && first.bounds.iter().zip(&node.bounds).all(holds)
        });
        let mut open: Vec<(usize, Node<T>)> = starts.map(|node| (0, node)).collect();
        let mut nodes = Vec::new();
        for _ in 0..trace.nodes.len() * MOST_BRANCHES {
            let Some((position, node)) = open.pop() else { break };
            nodes.truncate(position);
            nodes.push(node.clone());
            let stay = Stay::new(self.automaton, &node, self.scales)?;
            let Some(origin) = trace.nodes.get(position + 1).and_then(|next| next.origin.as_ref()) else {
                match meeting(&stay, &trace.gate, trace.span)? {
                    Some(span) => return Ok(Some(Trace { nodes, gate: Rc::clone(&trace.gate), span })),
                    None => continue,
                }
            };
            let layout = self.automaton.layout;
            let known = &trace.nodes[position + 1].bounds
                [..if may_keep_axes && layout.is_wide() { 2 * layout.size() } else { 0 }];
            for mut next in successors(&stay, position, (&origin.exit, origin.window), known)? {
                coarsen(&mut next, &node.mode, self.scales);
                next.entry = trace.nodes[position + 1].entry.clone();
                open.push((position + 1, next));
            }
        }
        Ok(None)
    }
}

/// Makes the partition of each mode finer once, for the axes too if any entry asks. False if none can be.
fn sharpen<T>(mut modes: Vec<(&Mode<T>, bool)>) -> bool {
    modes.sort_by_key(|(mode, is_for_axes)| (mode.number, !is_for_axes));
    modes.dedup_by_key(|(mode, _)| mode.number);
    modes.into_iter().filter(|(mode, is_for_axes)| mode.sharpen(*is_for_axes)).count() > 0
}
