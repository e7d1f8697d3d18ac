//! The sets that a stay hands on through its jumps.
//!
//! The time of a jump is one more symbol, tied to the others by the guard. Where the guard is
//! crossed, tightening solves for it, and the set after the jump is again a function of the same
//! initial state. A window is cut in two for as long as that function is too far from affine.

use super::confines::Wall;
use super::effort::{Precision, Stop};
use super::jump::Jump;
use super::span::{Point, Span};
use super::stay::Stay;
use super::watch::Survey;
use crate::numeric::{Interval, vector};
use crate::set::{Constrained, Form, Row, lp};

/// A window is narrowed to a multiple of this part of its length, so that few operators are needed.
const NARROWING_STEPS: u64 = 32;

pub struct Landing<'a> {
    /// `None` if the stay only pauses.
    pub jump: Option<&'a Jump>,
    pub set: Constrained,
    /// Bounds that hold besides those of the set, if it comes from a cell.
    pub frame: Option<Vec<Interval>>,
    pub manner: Manner,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Manner {
    /// No time has passed since the entry.
    Instant,
    Later,
    /// Later, but less precise than asked. If it is declined, its parts follow.
    Offered,
}

/// Takes each landing as it is found, since there may be too many to hold. False declines it.
pub type Sink<'s, 'a> = dyn FnMut(Landing<'a>, &mut Survey) -> Result<bool, Stop> + 's;

impl<'a> Stay<'a> {
    pub fn land(&mut self, sink: &mut Sink<'_, 'a>) -> Result<(), Stop> {
        let (flow, precision) = (&self.mode.flow, self.survey.precision);
        for (jump, windows) in self.jumps.iter().zip(std::mem::take(&mut self.windows)) {
            let holds_entry = !flow.is_sampled
                && jump.on_arrival.is_empty()
                && windows.first().is_some_and(|first| first.start == 0);
            let is_possible =
                || jump.guard.iter().all(|condition| self.entry.set.range(&condition.form).lo() <= 0.0);
            let leads_back = jump.changes_nothing() && self.node.twins.contains(&jump.target);
            if !holds_entry && !leads_back && is_possible() {
                let frame = self.frame(Some(jump), |_| Interval::ZERO);
                let set = self.node.set.clone();
                self.hand_on(Landing { jump: Some(jump), set, frame, manner: Manner::Instant }, sink)?;
            }
            for window in windows {
                let start = flow.advance(&self.entry.set, window.start, precision)?.into();
                self.land_within(jump, &start, window.start, window.end - window.start, sink)?;
            }
        }
        if let Some(pause) = self.pause {
            let coordinates = flow.advance(&self.entry.set, pause, precision)?.rows();
            let set = Constrained { coordinates, limits: self.confines.after(pause - 1) };
            let frame = self.frame(None, constant_rate);
            self.hand_on(Landing { jump: None, set, frame, manner: Manner::Later }, sink)?;
        }
        Ok(())
    }

    fn land_within(
        &mut self,
        jump: &'a Jump,
        start: &Point,
        from: u64,
        ticks: u64,
        sink: &mut Sink<'_, 'a>,
    ) -> Result<(), Stop> {
        let (flow, precision) = (&self.mode.flow, self.survey.precision);
        let span = Span::new(flow, start, ticks, precision)?;
        let forms = || jump.guard.iter().map(|condition| &condition.form).chain(&jump.on_arrival);
        if forms().any(|form| span.range(form).lo() > 0.0) {
            return Ok(());
        }
        self.survey.extend_to(span.start);
        let walls = self.confines.walls(&span, from, ticks);
        let (error, tolerance) = (self.error(&span, ticks), precision.tolerance());
        // Errors far below the tolerance cost little more, and keep long chains of jumps precise.
        if ticks == 1 || error <= 1e-2 * tolerance {
            return self
                .hand_on(self.sweep(jump, &span, self.confines.after(from), from, &walls), sink)
                .map(drop);
        }

        let mut limits = self.confines.limits(&span, from, ticks, &walls);
        limits.extend(forms().map(|form| span.row(form)));
        limits.retain(Row::cuts);
        let Some(times) = lp::range(&Row::spanning(Interval::UNIT_BALL, span.time_symbol()), &limits) else {
            return Ok(());
        };
        let (first, last) = narrowed(ticks, times);
        if last - first <= ticks - ticks.div_ceil(4) {
            let start = flow.advance(&start.set, first, precision)?.into();
            return self.land_within(jump, &start, from + first, last - first, sink);
        }
        if error <= tolerance {
            self.survey.largest_error = self.survey.largest_error.max(error);
            return self
                .hand_on(self.sweep(jump, &span, self.confines.after(from), from, &walls), sink)
                .map(drop);
        }

        // Only a slab of the set jumps within this window, and its error may be much smaller.
        let limits =
            limits.into_iter().map(|limit| limit.truncated(start.set.width())).filter(Row::cuts).collect();
        let slab = Constrained { coordinates: start.set.rows(), limits };
        let Some(slab) = slab.tightened(precision.most_limits()) else { return Ok(()) };
        let slab_start = slab.hull().into();
        let span = Span::new(flow, &slab_start, ticks, precision)?;
        let error = self.error(&span, ticks);
        self.survey.largest_error = f64::INFINITY;
        let may_offer = self.node.frame.is_none() && self.survey.trial_credit(flow.meter).is_some();
        if error <= tolerance || (may_offer && error <= Precision(0).tolerance()) {
            let manner = if error <= tolerance { Manner::Later } else { Manner::Offered };
            if self.hand_on(Landing { manner, ..self.sweep(jump, &span, slab.limits, from, &walls) }, sink)? {
                return Ok(());
            }
        }
        let half = ticks.next_power_of_two() / 2;
        let half = if 4 * (ticks - half) < ticks { half - half / 4 } else { half };
        self.land_within(jump, start, from, half, sink)?;
        let middle = flow.advance(&start.set, half, precision)?.into();
        self.land_within(jump, &middle, from + half, ticks - half, sink)
    }

    /// The largest error of the span's rows, as a share of the coordinate's size.
    fn error(&self, span: &Span, ticks: u64) -> f64 {
        vector::largest((0..self.mode.scope.layout.unit()).map(|index| {
            let movement = (span.end.centre()[index] - span.start.centre()[index]).abs();
            // Samples are taken for a continuum, which blurs them by one step.
            let blur = if self.mode.flow.is_sampled { 0.5 * movement / ticks as f64 } else { 0.0 };
            (span.error(&Form::coordinate(index)) + blur) / self.survey.scale(index).max(movement)
        }))
    }

    /// The states of the span, before the guard is applied.
    fn sweep(
        &self,
        jump: &'a Jump,
        span: &Span,
        mut limits: Vec<Row>,
        from: u64,
        walls: &[Wall],
    ) -> Landing<'a> {
        limits.extend(walls.iter().filter_map(|wall| wall.fence_limit(span, self.mode)));
        let coordinates =
            (0..self.mode.flow.size()).map(|index| span.row(&Form::coordinate(index))).collect();
        let mut set = Constrained { coordinates, limits };
        set.restrict(&jump.on_arrival);
        let is_whole_stay = from == 0 && !span.is_instant();
        let frame =
            self.frame(Some(jump), |rate| if is_whole_stay { span.range(rate) } else { constant_rate(rate) });
        Landing { jump: Some(jump), set, frame, manner: Manner::Later }
    }

    /// The node's own bounds on the coordinates that have moved in one direction only, if at all.
    fn frame(&self, jump: Option<&Jump>, range_of_rate: impl Fn(&Form) -> Interval) -> Option<Vec<Interval>> {
        let frame = self.node.frame.as_ref()?;
        let bounds = frame.iter().zip(&self.mode.rates).enumerate().map(|(index, (bound, rate))| {
            let is_copied = jump.is_none_or(|jump| jump.reset.copied()[index]);
            let rate = if is_copied { range_of_rate(rate) } else { Interval::ENTIRE };
            *bound + rate * Interval::new(0.0, f64::INFINITY)
        });
        Some(bounds.collect())
    }

    /// Applies the guard and the reset. False if the sink declines the result.
    fn hand_on(&mut self, landing: Landing<'a>, sink: &mut Sink<'_, 'a>) -> Result<bool, Stop> {
        let Landing { jump, mut set, .. } = landing;
        let (flow, precision) = (&self.mode.flow, self.survey.precision);
        let most_symbols = precision.most_symbols(flow.size());
        flow.meter.charge(10_000 + flow.size() * set.width() * (30 + most_symbols.min(set.width())))?;
        let conditions = jump.iter().flat_map(|jump| &jump.guard).chain(&self.mode.invariant);
        set.restrict(conditions.map(|condition| &condition.form));
        let after = match (set.tightened(precision.most_limits()), jump) {
            (Some(before), Some(jump)) => jump.apply(before, self.mode, precision.most_limits())?,
            (before, _) => before,
        };
        let Some(mut set) = after else { return Ok(true) };
        // A set that is far smaller than the tolerance needs few symbols.
        let is_tiny = |(index, row): (usize, &Row)| {
            row.spread() <= 0.1 * precision.tolerance() * self.survey.scale(index)
        };
        set.reduce(if set.coordinates.iter().enumerate().all(is_tiny) { flow.size() } else { most_symbols });
        sink(Landing { set, ..landing }, self.survey)
    }
}

fn constant_rate(rate: &Form) -> Interval {
    if rate.is_constant() { rate.constant } else { Interval::ENTIRE }
}

/// The ticks after the first and up to the last that hold the `times`, which run from −1 to 1.
fn narrowed(ticks: u64, times: Interval) -> (u64, u64) {
    let grid = (ticks / NARROWING_STEPS).max(1).next_power_of_two();
    // The factor covers the rounding of `ticks` to a float.
    let places = (times + 1.0) * (0.5 * ticks as f64 / grid as f64) * Interval::around(1.0, f64::EPSILON);
    let first = ((places.lo().ceil() as u64).saturating_sub(1) * grid).min(ticks - 1);
    (first, (places.hi().ceil() as u64 * grid).clamp(first + 1, ticks))
}
