//! Follows one set through one mode. Time is halved only where a question about it is still open.

use std::cell::OnceCell;
use std::ops::Range;

use super::clocks::round_up;
use super::confines::{Confines, Wall};
use super::effort::Stop;
use super::flow::LONGEST;
use super::jump::Jump;
use super::mode::Mode;
use super::node::Node;
use super::questions::{Stretch, is_straight};
use super::span::{Point, Span};
use super::watch::{AT_HORIZON, OVER_TIME, Survey};
use crate::set::Form;

/// Time is cut no finer than the mode's pace over this power of two.
const FINEST_CUT: u32 = 28;
/// A stay without an end pauses at the latest after the pace times this power of two.
const LATEST_PAUSE: u32 = 14;

#[derive(Clone, Copy)]
enum Question {
    Forbidden(usize),
    Jump(usize),
    Bound(usize, usize),
    Slice,
}

pub struct Stay<'a> {
    pub mode: &'a Mode<'a>,
    pub jumps: &'a [Jump],
    pub node: &'a Node<'a>,
    pub entry: &'a Point,
    pub confines: Confines<'a>,
    pub survey: &'a mut Survey,
    /// For each jump, the ticks at which it may be taken once time has passed.
    pub windows: Vec<Vec<Range<u64>>>,
    /// The tick at which a stay without an end was broken off.
    pub pause: Option<u64>,
    /// No run stays for longer.
    pub end: u64,
    slice_ticks: u64,
    observations: Vec<Form>,
}

impl<'a> Stay<'a> {
    /// Checks the property, bounds the observations, and finds the windows of the jumps.
    pub fn scan(
        node: &'a Node<'a>,
        jumps: &'a [Jump],
        entry: &'a Point,
        survey: &'a mut Survey,
    ) -> Result<Self, Stop> {
        let mode = &*node.mode;
        survey.extend_to(&entry.set);
        if mode.flow.inputs.is_some() || node.frame.is_some() {
            survey.largest_error = f64::INFINITY;
        }
        let confines =
            Confines::new(mode, jumps, &node.set.limits, entry.set.width(), survey.precision.most_limits());
        let observations = mode.observations.iter().map(|form| node.at_any_true_time(form)).collect();
        let windows = vec![Vec::new(); jumps.len()];
        let mut stay = Self {
            mode,
            jumps,
            node,
            entry,
            confines,
            survey,
            windows,
            pause: None,
            end: 0,
            slice_ticks: 1,
            observations,
        };
        stay.end = stay.longest();

        let mut open: Vec<Question> = Vec::new();
        open.extend(
            (0..mode.forbidden.len()).filter(|_| stay.survey.checks_property).map(Question::Forbidden),
        );
        for index in 0..mode.observations.len() {
            open.push(Question::Bound(index, OVER_TIME));
            open.extend(mode.at_horizon.as_ref().map(|_| Question::Bound(index, AT_HORIZON)));
        }
        open.extend(stay.survey.figure.as_ref().map(|_| Question::Slice));
        // In dense time the first span holds the instant of entry.
        if stay.end == 0 || mode.flow.is_sampled {
            stay.visit(entry, 0, 0, &open)?;
        }
        let by_clocks: Vec<Range<u64>> = jumps.iter().map(|jump| stay.clock_window(jump)).collect();
        for (index, (jump, window)) in
            jumps.iter().zip(&by_clocks).enumerate().filter(|(_, (_, window))| !window.is_empty())
        {
            if jump.on_arrival.is_empty() && jump.guard.iter().all(|condition| condition.rate.is_constant()) {
                stay.windows[index].push(window.clone());
            } else {
                open.push(Question::Jump(index));
            }
        }
        let last_opening =
            by_clocks.iter().filter(|window| !window.is_empty()).map(|window| window.start).max();
        stay.advance(&open, last_opening.unwrap_or(0))?;
        for (windows, allowed) in stay.windows.iter_mut().zip(by_clocks) {
            windows.iter_mut().for_each(|window| {
                *window = window.start.max(allowed.start)..window.end.min(allowed.end).min(stay.end)
            });
            windows.retain(|window| !window.is_empty());
        }
        Ok(stay)
    }

    /// Visits spans of doubling length until no run is left.
    fn advance(&mut self, open: &[Question], last_opening: u64) -> Result<(), Stop> {
        let (flow, layout) = (&self.mode.flow, self.mode.scope.layout);
        let is_endless = self.end == LONGEST;
        // Spans with few binary digits are cheap, and the invariant cuts off what is too much.
        let is_cut_off = layout.longest_stay.is_none() && !flow.is_sampled;
        let last = if is_cut_off { round_up(self.end, 4) } else { self.end };
        let (mut from, mut later): (u64, Option<Point>) = (0, None);
        while from < last {
            // The first step of discrete time is free of urgent jumps, so it gets a span of its own.
            let first =
                if flow.is_sampled && self.jumps.iter().any(|jump| jump.is_urgent) { 1 } else { flow.pace };
            let ticks = if from == 0 { first } else { from }.min(last - from);
            if let Some(figure) = &self.survey.figure {
                let whole = layout.horizon.map_or(ticks as f64 * 8.0, |end| end.nearest() / flow.tick.mid());
                self.slice_ticks = (1.5 * whole / figure.wanted() as f64) as u64;
            }
            let start = later.as_ref().unwrap_or(self.entry);
            if !self.visit(start, from, ticks, open)? {
                return Ok(());
            }
            from += ticks;
            if is_endless && from > last_opening && self.has_settled(from)? {
                (self.pause, self.end) = (Some(from), from);
                return Ok(());
            }
            if from < last {
                later = Some(self.later(start, ticks)?);
            }
        }
        if is_endless {
            (self.pause, self.end) = (Some(from), from);
        }
        Ok(())
    }

    /// Whether more time would change little, so that the stay is best continued by induction.
    fn has_settled(&self, ticks: u64) -> Result<bool, Stop> {
        let (flow, layout) = (&self.mode.flow, self.mode.scope.layout);
        let is_ticking = |index: &usize| {
            let rate = &self.mode.rates[*index];
            layout.ceilings()[*index].is_finite() && rate.is_constant() && rate.constant.lo() > 0.0
        };
        let is_below_ceiling = |index: usize| {
            let value = self.entry.set.coordinate_range(index)
                + self.mode.rates[index].constant * flow.duration(ticks);
            value.lo() <= layout.ceilings()[index]
        };
        if (0..layout.unit()).filter(is_ticking).any(is_below_ceiling) {
            return Ok(false);
        }
        let (now, later) = (flow.step(ticks)?, flow.step(2 * ticks)?);
        let change = now.map.nominal().zip(later.map.nominal(), |a, b| (a - b).abs());
        let is_small = |row: usize| {
            let moved: f64 =
                change.row(row).iter().zip(&self.survey.extents).map(|(a, extent)| a * extent.mag()).sum();
            moved <= 0.1 * self.survey.precision.tolerance() * self.survey.scale(row)
        };
        Ok(ticks >> LATEST_PAUSE >= flow.pace
            || (0..layout.time()).filter(|index| !is_ticking(index)).all(is_small))
    }

    /// A figure cuts all of time finely, so its sets go through many more maps than those of a verdict.
    fn later(&self, start: &Point, ticks: u64) -> Result<Point, Stop> {
        let set = self.mode.flow.advance(&start.set, ticks, self.survey.precision)?;
        Ok(if self.survey.figure.is_some() { set.with_radii_named() } else { set }.into())
    }

    /// False if no run is left at some point of the span.
    fn visit(&mut self, start: &Point, from: u64, ticks: u64, open: &[Question]) -> Result<bool, Stop> {
        let flow = &self.mode.flow;
        let span = Span::new(flow, start, ticks, self.survey.precision)?;
        self.survey.spans += 1;
        let walls = self.confines.walls(&span, from, ticks);
        if ticks > 0 && !self.confines.cut(&span, from, &walls) {
            self.end = self.end.min(from);
            return Ok(false);
        }
        self.survey.extend_to(if walls.is_empty() { &span.end } else { span.start });

        let tolerance = self.survey.precision.tolerance();
        let is_last = ticks <= (flow.pace >> FINEST_CUT).max(1);
        let is_seen =
            |wall: &Wall| !wall.may_hide_an_exit() || is_straight(&span, &wall.form, tolerance, self.survey);
        let is_plain = is_last || walls.iter().all(|wall| !wall.is_doubtful() && is_seen(wall));
        let (node, confines, limits) = (self.node, &self.confines, OnceCell::new());
        let stretch =
            Stretch { node, span: &span, from, ticks, confines, walls: &walls, is_last, is_plain, limits };
        if !(0..flow.size()).all(|index| span.start.coordinate_range(index).mag() < 1e150) {
            return Err(stretch.failure("the states grow beyond all bounds"));
        }
        let mut unsettled = Vec::new();
        for &question in open {
            let is_settled = match question {
                Question::Forbidden(index) => stretch.misses(&self.mode.forbidden[index])?,
                Question::Jump(index) => {
                    stretch.locates(&self.jumps[index], &mut self.windows[index], self.survey)
                }
                Question::Bound(index, when) => {
                    stretch.bounds(&self.observations[index], index, when, self.survey)
                }
                Question::Slice => stretch.draws(&self.observations, self.slice_ticks, self.survey),
            };
            unsettled.extend((!is_settled).then_some(question));
        }
        if unsettled.is_empty() && is_plain {
            return Ok(true);
        }
        drop(span);
        let half = ticks.next_power_of_two() / 2;
        if !self.visit(start, from, half, &unsettled)? {
            return Ok(false);
        }
        let middle = self.later(start, half)?;
        self.visit(&middle, from + half, ticks - half, &unsettled)
    }
}
