//! What keeps a run in its mode. The flow moves every state on regardless; these limits on the
//! symbols say which of them belong to runs that are still there.

use std::borrow::Cow;

use super::jump::Jump;
use super::mode::{Fence, Mode};
use super::scope::Condition;
use super::span::Span;
use crate::set::{Form, Row, lp};

/// A condition that some states of a span fail.
pub struct Wall<'a> {
    /// Tells apart the walls of a mode.
    id: usize,
    pub form: Cow<'a, Form>,
    rate: Cow<'a, Form>,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// Every state of a run meets it, and the flow only raises it: what fails once, fails later.
    Rising,
    /// Every state of a run meets it, and the flow only lowers it.
    Falling,
    /// Every state of a run meets it.
    Turning,
    /// Every step of discrete time within the span starts where it holds.
    Fence,
    /// A fence in some steps, but not known to be one in all.
    Doubtful,
}

impl Wall<'_> {
    /// Whether the span may hide a stretch outside it, from which states come back.
    pub fn may_hide_an_exit(&self) -> bool {
        self.kind == Kind::Turning
    }

    pub fn is_doubtful(&self) -> bool {
        self.kind == Kind::Doubtful
    }

    /// The form, if it holds of every state.
    pub fn invariant(&self) -> Option<&Form> {
        (!matches!(self.kind, Kind::Fence | Kind::Doubtful)).then_some(&self.form)
    }

    /// For a fence c, a sample has c ≤ step·(the largest rate of c), as the one before had c ≤ 0.
    pub fn fence_limit(&self, span: &Span, mode: &Mode) -> Option<Row> {
        (self.kind == Kind::Fence).then(|| match span.is_instant() {
            true => span.start.row(&self.form),
            false => span.row(&self.form).shifted(-(mode.flow.tick * span.range(&self.rate).hi().max(0.0))),
        })
    }
}

pub struct Confines<'a> {
    mode: &'a Mode<'a>,
    jumps: &'a [Jump],
    on_entry: &'a [Row],
    /// The number of symbols on entry. Those for inputs differ from span to span.
    width: usize,
    /// Limits that hold of the runs that go on from a tick, in order.
    cuts: Vec<(u64, Row)>,
    most_cuts: usize,
    /// The walls that have been applied at the latest tick.
    applied: (u64, Vec<usize>),
}

impl<'a> Confines<'a> {
    pub fn new(
        mode: &'a Mode<'a>,
        jumps: &'a [Jump],
        on_entry: &'a [Row],
        width: usize,
        most_cuts: usize,
    ) -> Self {
        Self { mode, jumps, on_entry, width, cuts: Vec::new(), most_cuts, applied: (0, Vec::new()) }
    }

    /// Limits on the symbols of the runs that go on from `tick`.
    pub fn after(&self, tick: u64) -> Vec<Row> {
        let known = &self.cuts[..self.cuts.partition_point(|(from, _)| *from <= tick)];
        let latest = known.iter().rev().take(self.most_cuts).map(|(_, cut)| cut);
        self.on_entry.iter().chain(latest).cloned().collect()
    }

    /// Limits on the symbols of the span's rows. With no ticks, it is the instant of entry.
    pub fn limits(&self, span: &Span, from: u64, ticks: u64, walls: &[Wall]) -> Vec<Row> {
        let mut limits = if ticks == 0 { self.on_entry.to_vec() } else { self.after(from) };
        for wall in walls {
            limits.extend(
                wall.invariant().map(|form| span.row(form)).or_else(|| wall.fence_limit(span, self.mode)),
            );
        }
        limits
    }

    /// Further limits on the samples that count as states: one that has overshot does so only if
    /// it can jump.
    pub fn dead_ends(&self, span: &Span, walls: &[Wall]) -> Vec<Row> {
        let may_jump =
            |jump: &Jump| jump.guard.iter().all(|condition| span.range(&condition.form).lo() <= 0.0);
        if self.mode.fences.is_empty() || self.jumps.iter().any(may_jump) {
            return Vec::new();
        }
        let is_raised = |id: usize, fence: &Fence| {
            walls.iter().any(|wall| wall.id == id && wall.kind == Kind::Fence)
                || (span.is_instant() && span.start.range(&fence.closed).hi() <= 0.0)
        };
        let fences =
            (self.mode.invariant.len()..).zip(&self.mode.fences).filter(|(id, fence)| is_raised(*id, fence));
        fences.map(|(_, fence)| span.row(&fence.closed)).filter(Row::cuts).collect()
    }

    pub fn walls(&self, span: &Span, from: u64, ticks: u64) -> Vec<Wall<'a>> {
        let wall = |id, condition: &'a Condition, kind| Wall {
            id,
            form: Cow::Borrowed(&condition.form),
            rate: Cow::Borrowed(&condition.rate),
            kind,
        };
        let mut walls = Vec::new();
        for (id, condition) in self.mode.invariant.iter().enumerate() {
            if span.range(&condition.form).hi() > 0.0 {
                let rate = span.range(&condition.rate);
                let otherwise = if rate.hi() <= 0.0 { Kind::Falling } else { Kind::Turning };
                walls.push(wall(id, condition, if rate.lo() > 0.0 { Kind::Rising } else { otherwise }));
            }
        }
        if !self.mode.flow.is_sampled || ticks == 0 {
            return walls;
        }

        let at_departures = |form: &Form| if ticks == 1 { span.start.range(form) } else { span.range(form) };
        let first_id = self.mode.invariant.len();
        for (id, fence) in (first_id..)
            .zip(self.mode.fences.iter().map(|fence| &fence.inside))
            .filter(|(_, fence)| at_departures(&fence.form).hi() > 0.0)
        {
            if self.is_raised_from_outside(fence, span, from) {
                walls.push(wall(id, fence, Kind::Fence));
            } else if ticks > 1 && span.range(&fence.rate).hi() > 0.0 {
                walls.push(wall(id, fence, Kind::Doubtful));
            }
        }
        // No step follows a sample, after the first, that enables an urgent jump. If all conditions
        // but one hold throughout, then that one fails wherever a step starts.
        let urgent = (first_id + self.mode.fences.len()..)
            .zip(self.jumps)
            .filter(|(_, jump)| jump.is_urgent && from > 0);
        for (id, jump) in urgent {
            let ranges: Vec<_> =
                jump.guard.iter().map(|condition| (condition, at_departures(&condition.form))).collect();
            if ranges.iter().any(|(_, range)| range.lo() > 0.0) {
                continue;
            }
            let open: Vec<&Condition> =
                ranges.iter().filter(|(_, range)| range.hi() >= 0.0).map(|pair| pair.0).collect();
            let (form, rate, kind) = match open[..] {
                [] => (Form::constant(1.0.into()), Form::default(), Kind::Fence),
                [only] => (-&only.form, -&only.rate, Kind::Fence),
                [first, ..] => (-&first.form, -&first.rate, Kind::Doubtful),
            };
            walls.push(Wall { id, form: Cow::Owned(form), rate: Cow::Owned(rate), kind });
        }
        walls
    }

    /// Whether each step from c ≥ 0 raises c. If one did not, then c would have its maximum over
    /// that step at a point with c ≥ 0 and a rate of at most 0.
    fn is_raised_from_outside(&self, fence: &Condition, span: &Span, from: u64) -> bool {
        if (fence.rate.is_constant() || !span.is_instant()) && span.range(&fence.rate).lo() > 0.0 {
            return true;
        }
        let mut limits = self.after(from);
        if span.is_instant() {
            let (before, mut change) = (span.start.row(&fence.form), span.row(&fence.form));
            change.add_scaled((-1.0).into(), &before);
            limits.extend([-&before, change]);
        } else {
            limits.extend([-&span.row(&fence.form), span.row(&fence.rate)]);
        }
        lp::is_empty(&limits)
    }

    /// Remembers which symbols the walls rule out at the start of the span. False if that is all.
    pub fn cut(&mut self, span: &Span, from: u64, walls: &[Wall]) -> bool {
        if self.applied.0 != from {
            self.applied = (from, Vec::new());
        }
        for wall in walls.iter().filter(|wall| !wall.is_doubtful()) {
            if self.applied.1.contains(&wall.id) {
                continue;
            }
            self.applied.1.push(wall.id);
            let row = span.start.row(&wall.form);
            if !row.cuts() {
                continue;
            }
            let mut limits = self.after(from);
            limits.push(row.clone());
            if lp::is_empty(&limits) {
                return false;
            }
            let cut = row.truncated(self.width);
            if wall.kind != Kind::Rising && cut.cuts() {
                self.cuts.push((from, cut));
            }
        }
        true
    }
}
