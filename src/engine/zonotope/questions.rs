//! What a stay asks of each span. A question is settled there, or handed on to its halves.

use std::cell::OnceCell;
use std::ops::Range;

use super::confines::{Confines, Wall};
use super::effort::Stop;
use super::jump::Jump;
use super::mode::exact_parts;
use super::node::Node;
use super::scope::Condition;
use super::span::Span;
use super::watch::{AT_HORIZON, Survey};
use crate::engine::Slice;
use crate::set::{Form, Row, lp};

/// A span with what is known about it. Its states come after the tick `from`, up to `from + ticks`.
pub struct Stretch<'s> {
    pub node: &'s Node<'s>,
    pub span: &'s Span<'s>,
    pub from: u64,
    pub ticks: u64,
    pub confines: &'s Confines<'s>,
    pub walls: &'s [Wall<'s>],
    /// It is not to be halved, so every question must be settled.
    pub is_last: bool,
    /// No run leaves the invariant unnoticed within it.
    pub is_plain: bool,
    pub limits: OnceCell<Vec<Row>>,
}

impl Stretch<'_> {
    fn limits(&self) -> Vec<Row> {
        let limits = self.limits.get_or_init(|| {
            let mut limits = self.confines.limits(self.span, self.from, self.ticks, self.walls);
            limits.extend(self.confines.dead_ends(self.span, self.walls));
            limits
        });
        limits.clone()
    }

    /// False only if no state meets all the conditions.
    fn may_meet<'f>(&self, forms: impl Iterator<Item = &'f Form> + Clone) -> bool {
        if forms.clone().any(|form| self.span.range(form).lo() > 0.0) {
            return false;
        }
        let mut limits = self.limits();
        limits.extend(forms.map(|form| self.span.row(form)).filter(Row::cuts));
        !lp::is_empty(&limits)
    }

    pub fn misses(&self, region: &[Condition]) -> Result<bool, Stop> {
        let is_missed = !self.may_meet(region.iter().map(|condition| &condition.form))
            || (self.from == 0 && region.iter().any(|condition| self.stays_false(condition)));
        if !is_missed && self.is_last {
            return Err(self.failure("the enclosure touches the forbidden set"));
        }
        Ok(is_missed)
    }

    /// Whether a strict condition g < 0 fails on entry, exactly, and g cannot fall in the first span:
    /// its first derivatives are at least 0 on entry, and the next one throughout.
    fn stays_false(&self, condition: &Condition) -> bool {
        let (mode, Some(exact)) = (&self.node.mode, &condition.exact) else { return false };
        let facts = || self.node.facts.iter().chain(exact_parts(&mode.invariant));
        let (mut claim, mut rate) = (exact.complement(), condition.rate.clone());
        for _ in 0..3 {
            if !claim.follows_from(facts()) {
                return false;
            }
            if self.ticks == 0 || (!self.span.is_instant() && self.span.range(&rate).lo() >= 0.0) {
                return true;
            }
            let Some(next) = claim.not_rising(|symbol| mode.scope.exact_rate(symbol)) else { return false };
            (claim, rate) = (next, rate.rate(&mode.rates));
        }
        false
    }

    /// Adds the span to the windows if the jump may be taken in it, once the span is straight enough
    /// for the landing to find out where.
    pub fn locates(&self, jump: &Jump, windows: &mut Vec<Range<u64>>, survey: &Survey) -> bool {
        let forms = jump.guard.iter().map(|condition| &condition.form).chain(&jump.on_arrival);
        if !self.may_meet(forms.clone()) {
            return true;
        }
        let mut forms = forms.chain(self.walls.iter().map(|wall| &*wall.form));
        if !(self.is_last || (self.is_plain && forms.all(|form| is_straight(self.span, form, 0.1, survey)))) {
            return false;
        }
        match windows.last_mut() {
            Some(last) if last.end == self.from => last.end += self.ticks,
            _ => windows.push(self.from..self.from + self.ticks),
        }
        true
    }

    /// Widens the bound of an observation, unless shorter spans would give a much better one.
    pub fn bounds(&self, form: &Form, index: usize, when: usize, survey: &mut Survey) -> bool {
        let (span, mode) = (self.span, &self.node.mode);
        // A state that may have come later than its time says may be at the horizon.
        let at_horizon = mode.at_horizon.as_ref().filter(|_| when == AT_HORIZON && !self.node.is_late);
        if at_horizon.is_some_and(|condition| span.range(condition).lo() > 0.0) {
            return true;
        }
        let slack = |survey: &Survey| survey.slack(mode.scope.layout, index, when);
        let mut range = span.range(form);
        let watch = &survey.watches[index][when];
        if watch.bound.is_some_and(|bound| bound.encloses(range)) {
            return true;
        }
        if !watch.tolerates(range, slack(survey)) || at_horizon.is_some() || !self.walls.is_empty() {
            let mut limits = self.limits();
            limits.extend(at_horizon.map(|condition| span.row(condition)));
            if !limits.is_empty() {
                let narrowed = lp::range(&span.row(form), &limits).and_then(|found| found.intersect(range));
                let Some(narrowed) = narrowed else { return true };
                range = narrowed;
            }
            if at_horizon.is_none() {
                let earlier = self.confines.after(self.from);
                if self.walls.is_empty()
                    && (range.is_finite() || !form.constant.is_finite())
                    && mode.fences.is_empty()
                {
                    survey.watches[index][when].reach(lp::range(&span.row_at_end(form), &earlier));
                }
                let walls = self.walls.iter().map(|wall| span.start.row(&wall.form));
                survey.watches[index][when].reach(lp::range(
                    &span.start.row(form),
                    &earlier.into_iter().chain(walls).collect::<Vec<_>>(),
                ));
            }
            // The horizon cuts the span exactly, so only the error of the rows is left.
            let is_sharp = at_horizon.is_some()
                && self.is_plain
                && self.walls.len() <= 1
                && span.error(form) <= slack(survey);
            if self.is_last {
                survey.watches[index][when].reach(Some(range));
            } else if !is_sharp && !survey.watches[index][when].tolerates(range, slack(survey)) {
                return false;
            }
        }
        survey.watches[index][when].include(range);
        true
    }

    /// Adds the span to the figure, if it has at most `most_ticks` and is drawn well by a box.
    pub fn draws(&self, observations: &[Form], most_ticks: u64, survey: &mut Survey) -> bool {
        let is_smooth = |form: &Form| self.span.error(form) <= 0.005 * survey.scale_of(form) + 1e-60;
        if !(self.is_last
            || (self.is_plain && self.ticks <= most_ticks && observations.iter().all(is_smooth)))
        {
            return false;
        }
        let limits = self.limits();
        let range = |form: &Form| match limits[..] {
            [] => Some(self.span.range(form)),
            _ => lp::range(&self.span.row(form), &limits)?.intersect(self.span.range(form)),
        };
        let time = self.node.at_any_true_time(&Form::coordinate(self.node.mode.scope.layout.time()));
        let slice = range(&time).zip(observations.iter().map(range).collect());
        if let Some(((time, values), figure)) = slice.zip(survey.figure.as_mut()) {
            figure.add(Slice { time, values });
        }
        true
    }

    pub fn failure(&self, cause: &str) -> Stop {
        let scope = &self.node.mode.scope;
        let location = scope.layout.network.mode_name(&scope.locations);
        let time = self.span.start.coordinate_range(scope.layout.time()).lo().max(self.node.earliest).abs();
        Stop::Imprecise(format!("{cause} in location {location}, from about time {time:.4}"))
    }
}

/// Whether the form is at most 0 throughout, or curves by less than `share` of its range.
pub fn is_straight(span: &Span, form: &Form, share: f64, survey: &Survey) -> bool {
    let floor = 0.1 * survey.precision.tolerance() * survey.scale_of(form);
    let range = span.range(form);
    range.hi() <= 0.0 || (range.is_finite() && span.curvature(form) <= share * range.width() + floor)
}
