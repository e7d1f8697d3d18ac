//! What is known about the length of a stay before it is followed, from the conditions whose rate
//! is constant.

use std::ops::Range;

use super::flow::LONGEST;
use super::jump::Jump;
use super::scope::Condition;
use super::stay::Stay;
use crate::numeric::Interval;
use crate::set::{Form, lp};

impl Stay<'_> {
    /// The most ticks that any run can stay, from what is known on entry.
    pub fn longest(&self) -> u64 {
        let (mode, flow) = (self.mode, &self.mode.flow);
        // On the boundary, with the flow pointing out, no time passes.
        let is_stuck = |wall: &Condition| {
            !flow.is_sampled
                && wall
                    .exact
                    .as_ref()
                    .is_some_and(|exact| exact.beyond().follows_from(self.node.facts.iter()))
                && self.lowest_on_entry(&wall.rate) > 0.0
        };
        if mode.scope.mode.urgent || mode.invariant.iter().any(is_stuck) {
            return 0;
        }
        let by_invariant = mode.invariant.iter().map(|wall| self.ticks_while(wall).end);
        // One more step may follow the last sample within a fence that every step raises.
        let by_fences = mode
            .fences
            .iter()
            .filter(|fence| fence.inside.rate.constant.lo() > 0.0)
            .map(|fence| self.ticks_while(&fence.inside).end + 1);
        let by_horizon =
            mode.scope.layout.longest_stay.map(|limit| self.last_tick((limit.enclosure() / flow.tick).hi()));
        by_invariant.chain(by_fences).chain(by_horizon).fold(LONGEST, u64::min)
    }

    /// The ticks at which the clocks may let a jump be taken.
    pub fn clock_window(&self, jump: &Jump) -> Range<u64> {
        let is_pointless = self.node.returns_at_once(jump) && jump.target == self.mode.scope.locations;
        let each = jump.guard.iter().map(|condition| self.ticks_while(condition));
        each.fold(0..if is_pointless { 0 } else { self.end }, |a, b| a.start.max(b.start)..a.end.min(b.end))
    }

    /// The ticks, after the start and up to the end of the range, at which a condition on clocks may
    /// hold. With a rate of at least r, c(s) ≥ c(0) + r·s, which must be at most 0.
    fn ticks_while(&self, condition: &Condition) -> Range<u64> {
        if !condition.rate.is_constant() {
            return 0..LONGEST;
        }
        let (value, rate) = (self.lowest_on_entry(&condition.form), condition.rate.constant.lo());
        let crossing = Interval::point(-value) / (self.mode.flow.tick * rate);
        // Twenty digits are precise enough, and recur often enough for their operators to be reused.
        if rate > 0.0 {
            0..round_up(self.last_tick(crossing.hi()), 20)
        } else if rate < 0.0 {
            round_down((crossing.lo().ceil() as u64).saturating_sub(1).min(LONGEST), 20)..LONGEST
        } else {
            0..if value > 0.0 { 0 } else { LONGEST }
        }
    }

    fn last_tick(&self, ticks: f64) -> u64 {
        (if self.mode.flow.is_sampled { ticks.floor() } else { ticks.ceil() } as u64).min(LONGEST)
    }

    fn lowest_on_entry(&self, form: &Form) -> f64 {
        match &self.node.set.limits[..] {
            [] => self.entry.set.range(form).lo(),
            limits => -lp::maximum(&-&self.entry.set.row(form), limits),
        }
    }
}

fn round_down(ticks: u64, digits: u32) -> u64 {
    let dropped = (u64::BITS - ticks.leading_zeros()).saturating_sub(digits);
    ticks >> dropped << dropped
}

pub fn round_up(ticks: u64, digits: u32) -> u64 {
    let dropped = (u64::BITS - ticks.leading_zeros()).saturating_sub(digits);
    ticks.next_multiple_of(1 << dropped)
}
