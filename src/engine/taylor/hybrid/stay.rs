//! Follows one set through its mode, and finds where it may leave.

use std::rc::Rc;

use super::agenda::Node;
use super::align::aligned;
use super::automaton::{Automaton, Mode};
use super::effort::Effort;
use super::jump::Opening;
use super::landing::Resolution;
use super::patch::{Patch, is_empty};
use super::scan::{Scan, scans};
use super::window::Part;
use crate::engine::nonlinear::Tape;
use crate::engine::taylor::step::{Step, Stepper};
use crate::engine::taylor::watch::Watch;
use crate::engine::taylor::{Cause, Trouble};
use crate::model::Horizon;
use crate::numeric::Interval;
use crate::numeric::round::sub_up;
use crate::set::taylor::{Model, Wish, maximum};

/// After each so many steps, a stay with many more ahead may go on at a lower degree.
const LONG_STAY: usize = 16;

/// A set at which the stay may end.
pub struct Departure {
    /// The position of the jump. `None` if the stay only pauses.
    pub jump: Option<usize>,
    pub patch: Patch,
    pub manner: Manner,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Manner {
    /// No time has passed in the mode.
    Instant,
    /// Some has.
    Arrived,
}

pub struct Stay<'a, 'w> {
    pub automaton: &'a Automaton<'a>,
    pub mode: &'a Mode,
    pub effort: Effort,
    pub watch: &'a mut Watch<'w>,
    /// The ranges of the coordinates so far.
    pub extents: &'a mut [Interval],
    pub departures: Vec<Departure>,
    /// The stay has been checked up to this time.
    pub reached: f64,
    /// No window of a jump has opened before this time.
    pub opened: f64,
}

impl<'a> Stay<'a, '_> {
    pub fn follow(&mut self, node: &'a Node) -> Result<(), Cause> {
        let (reading, mode) = (self.automaton.reading, self.mode);
        let jumps = self.automaton.jumps(mode)?;
        let opening = node.entry.opening(reading, mode, jumps);
        let mut scans = scans(mode, jumps, opening);
        self.extend(&node.patch.state.iter().map(Model::range).collect::<Vec<_>>());
        let life = match &reading.problem.horizon {
            Horizon::Global(end) => sub_up(end.enclosure().hi(), node.earliest),
            Horizon::PerStay(limit) => limit.enclosure().hi(),
            Horizon::Unbounded => f64::INFINITY,
        };
        // A run on a wall whose excess rises cannot stay for any time.
        let is_pushed_out = || opening.wall_rates.iter().any(|rate| self.is_positive(rate, &node.patch));
        let outcome = if mode.dynamics.mode.urgent || life <= 0.0 || is_pushed_out() {
            scans.iter_mut().for_each(|scan| scan.skips_entry = true);
            let lookout = mode.lookout_without(|region| opening.avoided[region].is_some());
            self.watch
                .instant(&lookout, &node.patch.state, &node.patch.limits)
                .map_err(|trouble| trouble.cause)
        } else {
            self.flow(node, opening, life, &mut scans)
        };
        for scan in scans.iter().filter(|scan| scan.skips_entry) {
            // A shortest run to any state has no loop of jumps that take no time and change nothing.
            let is_loop =
                |at: usize| jumps[at].changes_nothing && node.twins.contains(&jumps[at].entry.locations);
            if !scan.jump.is_some_and(|at| opening.is_shut[at] || is_loop(at)) {
                let found = self.resolution().at_instant(&node.patch, scan.exit)?;
                self.depart(scan.jump, found, Manner::Instant);
            }
        }
        outcome
    }

    fn flow(&mut self, node: &Node, opening: &Opening, life: f64, scans: &mut [Scan]) -> Result<(), Cause> {
        let mode = self.mode;
        let mut stepper = Stepper::new(&mode.field, self.effort.precision);
        let (mut state, mut limits) = (node.patch.state.clone(), Rc::<[Model]>::from(&node.patch.limits[..]));
        let (mut elapsed, mut is_loose, mut has_failed) = (Interval::ZERO, false, false);
        // The step whose end `state` is, if it still is one.
        let mut last: Option<Rc<Step>> = None;
        for steps in 0.. {
            if self.watch.budget.is_spent() {
                return Err(Cause::Spent);
            }
            self.reached = node.earliest + elapsed.lo();
            // The parameters of runs that have ended only cost accuracy, and may lead out of a domain.
            if is_loose && (has_failed || scans.iter().all(|scan| scan.window.is_empty())) {
                scans.iter_mut().try_for_each(|scan| self.close(scan))?;
                let Some(patch) = (Patch { state, limits: limits.to_vec() }).contracted() else {
                    return Ok(());
                };
                (state, limits, last) = (patch.state, patch.limits.into(), None);
                (is_loose, has_failed) = (false, false);
            }
            if life.is_infinite() && steps >= self.effort.steps_between_pauses() {
                let patch = Patch { state, limits: limits.to_vec() };
                self.departures.push(Departure { jump: None, patch, manner: Manner::Arrived });
                break;
            }
            let rest = sub_up(life, elapsed.lo());
            let longest = if rest.is_finite() { rest } else { 1.0 + elapsed.lo() };
            let attempt = match &last {
                Some(last) => stepper.step_after(last, longest),
                None => stepper.step(&state, longest),
            };
            let step = match attempt {
                Ok(step) => Rc::new(step),
                Err(_) if is_loose => {
                    has_failed = true;
                    continue;
                }
                Err(Trouble { cause, .. }) => return Err(cause),
            };
            let at_start = limits.clone();
            let end = self.scan_step(&step, &mut limits, scans)?;
            let span = Interval::new(0.0, end.unwrap_or(step.length()));
            match self.watch.during(&mode.lookout, &step, span, &at_start).map_err(|trouble| trouble.cause) {
                Err(Cause::Touches(guess)) if steps == 0 => {
                    let first = Part::new(step.clone(), span, at_start.clone());
                    self.watch_departing(&first, opening).unwrap_or(Err(Cause::Touches(guess)))?;
                }
                outcome => outcome?,
            }
            if end.is_some() || step.length() >= rest {
                break;
            }
            is_loose |= !Rc::ptr_eq(&at_start, &limits);
            let is_long = steps % LONG_STAY == LONG_STAY - 1 && rest > 8.0 * LONG_STAY as f64 * step.length();
            let advance;
            (state, advance, last) = match self.reshaped(&step, is_long, scans)? {
                Some((state, advance)) => (state, advance, None),
                None => (step.end(), step.length(), Some(step)),
            };
            elapsed += advance;
            if limits.first().is_some_and(|limit| limit.basis.degree() != state[0].basis.degree()) {
                limits = limits.iter().map(|limit| limit.in_basis(state[0].basis)).collect();
            }
        }
        scans.iter_mut().try_for_each(|scan| self.close(scan))
    }

    /// Looks at the first step of runs that start on the edge of a forbidden region and move away from
    /// it, which no enclosure shows. `None` if they are not known to do so.
    fn watch_departing(&mut self, first: &Part, opening: &Opening) -> Option<Result<(), Cause>> {
        let quiet = |rate: &Option<Tape>| Some(self.rising_start(first, &[rate.as_ref()?])?.1);
        let ends: Vec<Option<f64>> = opening.avoided.iter().map(quiet).collect();
        let end = ends.iter().flatten().copied().reduce(f64::min)?;
        let lookout = self.mode.lookout_without(|region| ends[region].is_some());
        let mut look = |lookout, from, to| {
            self.watch.during(lookout, &first.step, Interval::new(from, to), &first.limits)
        };
        let outcome = look(&lookout, 0.0, end).and_then(|()| look(&self.mode.lookout, end, first.span.hi()));
        Some(outcome.map_err(|trouble| trouble.cause))
    }

    /// Better states to go on from than the end of the step, and the least time that they have advanced.
    fn reshaped(
        &mut self,
        step: &Step,
        is_long: bool,
        scans: &mut [Scan],
    ) -> Result<Option<(Vec<Model>, f64)>, Cause> {
        // The steps of a window must fit together. That of the horizon may be cut anywhere at little cost.
        if scans.iter().any(|scan| scan.jump.is_some() && !(scan.window.is_empty() && scan.rising.is_empty()))
        {
            return Ok(None);
        }
        // The age of a stay is no coordinate, so it must be the same for all runs.
        let may_align = !matches!(self.automaton.reading.problem.horizon, Horizon::PerStay(_));
        let lowered = || Some((self.resolution().lowered(step.last_states())?, step.length()));
        let aligned = may_align.then(|| aligned(self.mode, step, self.effort.share())).flatten();
        let found = aligned.or_else(|| is_long.then(lowered).flatten());
        if found.is_some() {
            scans.iter_mut().try_for_each(|scan| self.close(scan))?;
        }
        Ok(found)
    }

    /// Returns a time in the step that no run outlasts, if there is one.
    fn scan_step(
        &mut self,
        step: &Rc<Step>,
        limits: &mut Rc<[Model]>,
        scans: &mut [Scan],
    ) -> Result<Option<f64>, Cause> {
        for (span, coordinates) in step.boxes() {
            let Some(within) = self.mode.narrowed(&coordinates, &self.mode.walls) else {
                return Ok(Some(span.lo()));
            };
            let mut part = Part::new(step.clone(), span, limits.clone());
            let end = self.confine(&part, &coordinates, limits);
            if let Some(end) = end {
                part = part.during(Interval::new(span.lo(), end));
            } else {
                self.extend(&within);
            }
            for scan in scans.iter_mut() {
                match self.mode.box_at(scan.exit, &coordinates, true) {
                    Some(_) => self.gather(scan, &part)?,
                    None => {
                        scan.rising.clear();
                        self.close(scan)?;
                    }
                }
            }
            if end.is_some() {
                return Ok(end);
            }
        }
        Ok(None)
    }

    /// A run that outlasts the part met each wall at the instant at which the set is farthest beyond
    /// it. That joins `limits`. If no run did, returns a time in the part that none outlasts.
    fn confine(&mut self, part: &Part, coordinates: &[Interval], limits: &mut Rc<[Model]>) -> Option<f64> {
        let (mode, walls) = (self.mode, &self.mode.walls.tape);
        let quick = walls.enclose(&mode.slots(coordinates));
        if quick.is_ok_and(|excesses| excesses.iter().all(|excess| excess.hi() <= 0.0)) {
            return None;
        }
        let mut patch = part.patch();
        let excesses = mode.evaluate(walls, &patch.state, &[]).ok()?;
        let mut more = limits.to_vec();
        for (wall, excess) in excesses.iter().enumerate() {
            let wish = Wish { enough: 2.0 * excess.error(), tolerance: 0.02 * excess.deviation(), cells: 6 };
            let farthest = maximum(excess, &patch.limits, &wish);
            if let Some(&place) = farthest.point.last().filter(|_| farthest.attained > excess.error()) {
                let time = (part.span.mid() + place * part.span.rad()).clamp(part.span.lo(), part.span.hi());
                let at_instant = mode.evaluate(walls, &part.step.at_time(time.into()), &[]);
                more.extend(at_instant.map(|excesses| excesses[wall].without_symbols()));
            }
        }
        if more.len() == limits.len() {
            return None;
        }
        if !is_empty(&more) {
            let mut rest = Patch { state: Vec::new(), limits: more };
            rest.prune();
            *limits = rest.limits.into();
            return None;
        }
        patch.limits.extend(excesses);
        let room = patch.room(patch.basis().parameters() - 1);
        let end = room.and_then(|room| part.times(room.widen(0.01))).map_or(part.span.lo(), Interval::hi);
        let ranges: Vec<Interval> =
            part.step.at_time(Interval::new(part.span.lo(), end)).iter().map(Model::range).collect();
        self.extend(&mode.narrowed(&ranges, &mode.walls).unwrap_or_default());
        Some(end)
    }

    pub fn depart(&mut self, jump: Option<usize>, found: impl IntoIterator<Item = Patch>, manner: Manner) {
        for patch in found {
            match jump {
                Some(_) => self.departures.push(Departure { jump, patch, manner }),
                None => self.watch.at_horizon(&self.mode.lookout, &patch.state, &patch.limits),
            }
        }
    }

    pub fn is_positive(&self, quantity: &Tape, patch: &Patch) -> bool {
        self.mode.evaluate(quantity, &patch.state, &[]).is_ok_and(|values| {
            values[0].range().lo() > 0.0 || is_empty(&[&patch.limits[..], &values[..]].concat())
        })
    }

    fn extend(&mut self, ranges: &[Interval]) {
        self.extents.iter_mut().zip(ranges).for_each(|(extent, range)| *extent = extent.hull(*range));
    }

    pub fn resolution(&self) -> Resolution<'_> {
        Resolution::new(self.mode, self.effort, self.extents, self.watch.budget)
    }
}
