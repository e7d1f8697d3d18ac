//! Dense output: a stretch of a run, as polynomials in time.

use std::rc::Rc;

use super::curve::{Blend, Curve, NODES, Nodes, Zoom};
use super::formula::Formula;
use super::meter::Meter;

/// The interpolation error, relative to its size, up to which a nonlinear function is resolved.
const RESOLVED: f64 = 1e-11;
/// A kink or the edge of a domain is never resolved, so halving a piece must end.
const SMALLEST_SHARE: f64 = 1e-12;

/// The slots whose course is wanted. For a large system these are few.
#[derive(Debug)]
pub struct Watch {
    pub slots: Vec<usize>,
    positions: Vec<u32>,
}

impl Watch {
    pub fn new(dimension: usize, mut slots: Vec<usize>) -> Rc<Self> {
        slots.sort_unstable();
        slots.dedup();
        let mut positions = vec![u32::MAX; dimension];
        for (position, &slot) in (0..).zip(&slots) {
            positions[slot] = position;
        }
        Rc::new(Self { slots, positions })
    }

    pub fn position(&self, slot: usize) -> Option<usize> {
        Some(self.positions[slot]).filter(|&position| position != u32::MAX).map(|position| position as usize)
    }
}

/// The watched slots at the times `start + s·length`, for s in [0, 1].
#[derive(Clone, Debug)]
pub struct Piece {
    pub start: f64,
    pub length: f64,
    pub watch: Rc<Watch>,
    pub nodes: Vec<Nodes>,
}

impl Piece {
    /// A piece of length 0.
    pub fn instant(time: f64, state: &[f64], watch: &Rc<Watch>) -> Self {
        let nodes = watch.slots.iter().map(|&slot| [state[slot]; NODES]).collect();
        Self { start: time, length: 0.0, watch: Rc::clone(watch), nodes }
    }

    pub fn time(&self, s: f64) -> f64 {
        self.start + s * self.length
    }

    /// The place of a time, or the nearer end.
    pub fn place(&self, time: f64) -> f64 {
        if self.length > 0.0 { ((time - self.start) / self.length).clamp(0.0, 1.0) } else { 0.0 }
    }

    pub fn slot(&self, slot: usize) -> &Nodes {
        &self.nodes[self.watch.positions[slot] as usize]
    }

    pub fn curve(&self, formula: &Formula) -> Curve {
        Curve(formula.lanes(&|slot| *self.slot(slot)))
    }

    /// The value of each watched slot at a place.
    pub fn state(&self, s: f64) -> impl Fn(usize) -> f64 {
        let blend = Blend::at(s);
        move |slot| blend.of(self.slot(slot))
    }

    /// The work of cutting out a part.
    pub fn cut_cost(&self) -> usize {
        900 + 90 * self.nodes.len()
    }

    pub fn part(&self, from: f64, to: f64) -> Self {
        let zoom = Zoom::new(from, to);
        let nodes = self.nodes.iter().map(|values| zoom.of(values)).collect();
        Self {
            start: self.time(from),
            length: (to - from) * self.length,
            watch: Rc::clone(&self.watch),
            nodes,
        }
    }

    /// Hands `visit` parts of the piece on which the formulas are polynomials too, until it names a
    /// place to stop at or the meter runs out.
    pub fn resolve(
        &self,
        formulas: &[Formula],
        meter: &Meter,
        visit: &mut dyn FnMut(&Self) -> Option<f64>,
    ) -> Option<f64> {
        if formulas.iter().all(|formula| self.resolves(formula)) {
            return visit(self);
        }
        let (mut from, mut share) = (0.0, 0.5);
        while from < 1.0 {
            let cost = self.cut_cost() + 30 * formulas.iter().map(Formula::cost).sum::<usize>();
            if meter.charge(cost).is_err() {
                return Some(from);
            }
            let part = self.part(from, from + share);
            if share > SMALLEST_SHARE && !formulas.iter().all(|formula| part.resolves(formula)) {
                share /= 2.0;
                continue;
            }
            if let Some(s) = visit(&part) {
                return Some(from + s * share);
            }
            from += share;
            share = (2.0 * share).min(1.0 - from);
        }
        None
    }

    fn resolves(&self, formula: &Formula) -> bool {
        let curve = self.curve(formula);
        if !curve.is_finite() {
            return curve.0.iter().all(|value| !value.is_finite());
        }
        let tail = curve.tail();
        let middle = |slot| self.slot(slot)[NODES / 2];
        let mut noise = 0.0;
        formula.gradient(&middle, 64.0 * f64::EPSILON, &mut |slot, slope| {
            noise += slope.abs() * Curve(*self.slot(slot)).magnitude();
        });
        tail <= RESOLVED * (curve.magnitude() + formula.offset().abs()) + noise
    }
}
