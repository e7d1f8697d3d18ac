//! The maximum of an envelope over time, by halving the stretch whose bound is worst.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::envelope::{Envelope, Sample, bulge};
use super::run::Run;
use crate::engine::linear::Setback;
use crate::engine::linear::plant::Times;
use crate::numeric::round::add_up;

/// Refinement stops here; the bound still holds.
const MOST_SPANS: usize = 2_000_000;

pub(super) struct Maximum<'e, 'a> {
    envelope: &'e mut Envelope<'a>,
    spans: BinaryHeap<Span>,
    best: Sample,
    /// The largest bound of a single sample.
    highest: f64,
}

/// Times without a joint between them.
pub(super) struct Span {
    pub from: Sample,
    pub to: Sample,
    pub bulge: f64,
    pub upper: f64,
}

impl Span {
    pub fn new(envelope: &Envelope, from: Sample, to: Sample) -> Self {
        let bulge = bulge(envelope.curvature(from.time), from.time, to.time);
        Self { from, to, bulge, upper: add_up(from.upper.max(to.upper), bulge) }
    }

    pub fn over(envelope: &mut Envelope, from: f64, to: f64) -> Result<Self, Setback> {
        let (first, last) = (envelope.sample(from, from)?, envelope.sample(from, to)?);
        Ok(Self::new(envelope, first, last))
    }
}

impl<'e, 'a> Maximum<'e, 'a> {
    pub fn new(envelope: &'e mut Envelope<'a>, times: &Times) -> Result<Self, Setback> {
        let (mut time, end) = times.span().into_inner();
        let first = envelope.sample(time, time)?;
        let mut maximum = Self { envelope, spans: BinaryHeap::new(), best: first, highest: first.upper };
        if let Times::Samples { step, indices } = times {
            for index in indices.clone().skip(1) {
                let sample = maximum.envelope.sample(index as f64 * step, index as f64 * step)?;
                maximum.note(sample);
                maximum.check_budget(index as usize)?;
            }
            return Ok(maximum);
        }
        while time < end {
            let joint = maximum.envelope.next_joint(time).min(end);
            let span = Span::over(maximum.envelope, time, joint)?;
            maximum.add(span);
            maximum.check_budget(maximum.spans.len())?;
            time = joint;
        }
        Ok(maximum)
    }

    /// Proved.
    pub fn upper(&self) -> f64 {
        self.spans.peek().map_or(self.highest, |span| span.upper.max(self.highest))
    }

    pub fn attained(&self) -> f64 {
        self.best.attained
    }

    pub fn best_run(&mut self) -> Result<Run, Setback> {
        self.envelope.run(self.best.time)
    }

    /// Goes on until `is_enough(upper, attained)`, or until halving no longer helps.
    pub fn refine(&mut self, is_enough: impl Fn(f64, f64) -> bool) -> Result<(), Setback> {
        while !is_enough(self.upper(), self.attained()) && self.spans.len() < MOST_SPANS {
            let Some(&Span { from, to, bulge, .. }) = self.spans.peek() else { break };
            let time = 0.5 * (from.time + to.time);
            if bulge <= 0.1 * to.doubt() || time <= from.time || time >= to.time {
                break;
            }
            let middle = self.envelope.sample(from.time, time)?;
            self.spans.pop();
            self.add(Span::new(self.envelope, from, middle));
            self.add(Span::new(self.envelope, middle, to));
            self.check_budget(self.spans.len())?;
        }
        Ok(())
    }

    fn add(&mut self, span: Span) {
        self.note(span.from);
        self.note(span.to);
        self.spans.push(span);
    }

    fn note(&mut self, sample: Sample) {
        self.highest = self.highest.max(sample.upper);
        if sample.attained > self.best.attained {
            self.best = sample;
        }
    }

    fn check_budget(&self, count: usize) -> Result<(), Setback> {
        if count.is_multiple_of(16) && self.envelope.reach.budget.is_spent() {
            Err(Setback::OutOfTime)
        } else {
            Ok(())
        }
    }
}

impl Ord for Span {
    fn cmp(&self, other: &Self) -> Ordering {
        self.upper.total_cmp(&other.upper)
    }
}

impl PartialOrd for Span {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Span {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Span {}
