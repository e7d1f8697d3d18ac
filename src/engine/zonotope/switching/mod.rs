//! Bounds for a system that switches too freely for its jumps to be followed.
//!
//! Guards and invariants are dropped, and every flow is written as x′ = Ā·x + B·u + w with the mean
//! matrix Ā. While each |wᵣ| ≤ Wᵣ, the response of Ā bounds every form, among them the rows of
//! (A − Ā)·x that make up w. If that bound is strictly below W, then w cannot be the first to
//! reach W, so it never does.

mod mean;

use std::rc::Rc;

use super::effort::Stop;
use super::initial::Start;
use super::mode::{Automaton, Mode};
use super::report::Bounds;
use crate::engine::Slice;
use crate::numeric::Interval;
use crate::set::Form;
use mean::{Mean, Piece, Watched};

const MOST_MODES: usize = 64;

/// Whether a run can switch to another mode and back at will, from the start.
pub fn is_unguarded(automaton: &Automaton, starts: &[Start]) -> Result<bool, Stop> {
    let free_targets = |locations: &[usize]| {
        let mode = automaton.mode(locations)?;
        let free =
            automaton.jumps(&mode)?.iter().filter(|jump| jump.guard.is_empty() && jump.target != locations);
        Ok::<Vec<Vec<usize>>, Stop>(free.map(|jump| jump.target.clone()).collect())
    };
    let Some(start) = starts.first() else { return Ok(false) };
    let targets = free_targets(&start.locations)?;
    Ok(targets.iter().any(|target| free_targets(target).is_ok_and(|back| back.contains(&start.locations))))
}

/// `None` if the method does not apply, or if `must_be_safe` and it does not prove the property.
pub fn bound(automaton: &Automaton, starts: &[Start], must_be_safe: bool) -> Result<Option<Bounds>, Stop> {
    match attempt(automaton, starts, must_be_safe) {
        // A mode that is only reachable without the guards may be anything.
        Err(Stop::Unsupported(_) | Stop::Imprecise(_)) => Ok(None),
        outcome => outcome,
    }
}

fn attempt(automaton: &Automaton, starts: &[Start], must_be_safe: bool) -> Result<Option<Bounds>, Stop> {
    let layout = automaton.layout;
    let Some((modes, kept)) = modes_and_coordinates(automaton, starts)? else { return Ok(None) };
    let Some(mut system) = Mean::new(automaton, &modes, &kept, starts)? else { return Ok(None) };
    let mut watch = |form: &Form| system.watch(form, &kept, layout.time());
    let observed: Vec<Vec<_>> =
        modes.iter().map(|mode| mode.observations.iter().map(&mut watch).collect()).collect();
    let regions = modes.iter().flat_map(|mode| &mode.forbidden).filter(|_| must_be_safe);
    let regions: Vec<Vec<_>> =
        regions.map(|region| region.iter().map(|condition| watch(&condition.form)).collect()).collect();
    let Some(pieces) = system.solve()? else { return Ok(None) };

    let value = |watched: &Option<Watched>, piece: &Piece| match watched {
        Some(watched) => piece.ranges[watched.form] + watched.time_factor * piece.time,
        None => Interval::ENTIRE,
    };
    let is_missed =
        |region: &Vec<_>| pieces.iter().all(|piece| region.iter().any(|each| value(each, piece).lo() > 0.0));
    if !regions.iter().all(is_missed) {
        return Ok(None);
    }
    let slice = |piece: &Piece| {
        let over_modes =
            |index: usize| observed.iter().map(|mode| value(&mode[index], piece)).reduce(Interval::hull);
        Slice {
            time: piece.time,
            values: (0..layout.goal.observations.len()).filter_map(over_modes).collect(),
        }
    };
    let slices: Vec<Slice> = pieces.iter().map(slice).collect();
    let ranges = (0..layout.goal.observations.len()).map(|index| {
        let over = |slices: &mut dyn Iterator<Item = &Slice>| {
            slices.map(|slice| slice.values[index]).reduce(Interval::hull)
        };
        let is_last = |slice: &&Slice| {
            layout.is_sampled() || layout.horizon.is_some_and(|end| slice.time.hi() >= end.enclosure().lo())
        };
        [over(&mut slices.iter()), over(&mut slices.iter().filter(is_last))]
    });
    Ok(Some(Bounds {
        ranges: ranges.collect(),
        slices: if layout.goal.slices.is_some() { slices } else { Vec::new() },
    }))
}

type Modes<'a> = Vec<Rc<Mode<'a>>>;

/// All modes that jumps lead to, and the coordinates that matter, if no jump changes them.
fn modes_and_coordinates<'a>(
    automaton: &Automaton<'a>,
    starts: &[Start],
) -> Result<Option<(Modes<'a>, Vec<usize>)>, Stop> {
    let layout = automaton.layout;
    let mut waiting: Vec<Vec<usize>> = starts.iter().map(|start| start.locations.clone()).collect();
    let (mut modes, mut is_smooth): (Modes, _) = (Vec::new(), vec![true; layout.size()]);
    while let Some(locations) = waiting.pop() {
        if modes.iter().all(|mode| mode.scope.locations != locations) {
            let mode = automaton.mode(&locations)?;
            for jump in automaton.jumps(&mode)? {
                is_smooth
                    .iter_mut()
                    .zip(jump.reset.copied())
                    .for_each(|(is_smooth, is_copied)| *is_smooth &= is_copied);
                waiting.push(jump.target.clone());
            }
            modes.push(mode);
        }
        if modes.len() > MOST_MODES {
            return Ok(None);
        }
    }
    let asked = modes
        .iter()
        .flat_map(|mode| mode.forbidden.iter().flatten().map(|each| &each.form).chain(&mode.observations));
    let is_state = |index: &usize| is_smooth[*index] && *index != layout.time();
    let mut needed: Vec<usize> =
        asked.flat_map(|form| &form.terms).map(|term| term.0).filter(is_state).collect();
    let mut kept = Vec::new();
    while let Some(index) = needed.pop() {
        if !is_state(&index) {
            return Ok(None);
        }
        if !kept.contains(&index) {
            kept.push(index);
            needed.extend(modes.iter().flat_map(|mode| &mode.rates[index].terms).map(|term| term.0));
        }
    }
    kept.sort_unstable();
    Ok((!kept.is_empty()).then_some((modes, kept)))
}
