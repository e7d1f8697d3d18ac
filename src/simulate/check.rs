//! Constraints on simulated states, and the tolerance with which they are read.

use std::rc::Rc;

use super::curve::Curve;
use super::formula::Formula;
use super::piece::Piece;
use crate::model::{Constraint, Relation};

/// No tolerance falls below this share of the terms' size, which rounding alone can cause.
const ROUNDING: f64 = 1e-14;

/// `excess <= 0`, or `< 0`, or `== 0`.
#[derive(Clone, Debug)]
pub struct Check {
    pub excess: Formula,
    pub is_strict: bool,
    pub is_equality: bool,
    /// Belongs to the forbidden set.
    pub is_property: bool,
    /// As the model has it, for messages.
    pub source: Rc<Constraint>,
}

impl Check {
    pub fn new(source: &Constraint, excess: Formula) -> Self {
        let (is_strict, is_equality) = (source.relation.is_strict(), source.relation == Relation::Equal);
        Self { excess, is_strict, is_equality, is_property: false, source: Rc::new(source.clone()) }
    }

    /// The check as one or two inequalities.
    pub fn sides(&self) -> impl Iterator<Item = Self> + use<> {
        let side =
            |sign: f64| Self { excess: self.excess.clone().scaled(sign), is_equality: false, ..self.clone() };
        let first = if self.is_equality { side(1.0) } else { self.clone() };
        [Some(first), self.is_equality.then(|| side(-1.0))].into_iter().flatten()
    }

    /// By how much a value of `excess` misses. What is undefined misses infinitely.
    pub fn miss(&self, excess: f64) -> f64 {
        match excess {
            _ if excess.is_nan() => f64::INFINITY,
            _ if self.is_equality => excess.abs(),
            _ => excess,
        }
    }
}

/// Which way to err where rounding leaves a constraint in doubt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    /// For a run that somebody else has made: room for their rounding too.
    Lenient,
    /// For our own runs, which must be real: strict constraints hold by a margin.
    Careful,
}

/// Judges checks relative to the sizes that the variables have had.
#[derive(Clone, Debug)]
pub struct Gauge {
    pub reading: Reading,
    /// The largest magnitude of each slot so far.
    pub peaks: Vec<f64>,
}

impl Gauge {
    pub fn relative(&self) -> f64 {
        match self.reading {
            Reading::Lenient => 1e-9,
            Reading::Careful => 1e-11,
        }
    }

    pub fn note(&mut self, slot: usize, value: f64) {
        self.peaks[slot] = self.peaks[slot].max(value.abs());
    }

    pub fn note_piece(&mut self, piece: &Piece) {
        for (&slot, values) in piece.watch.slots.iter().zip(&piece.nodes) {
            self.note(slot, Curve(*values).magnitude());
        }
    }

    pub fn tolerance(&self, check: &Check, state: &dyn Fn(usize) -> f64) -> f64 {
        let size = check.excess.size(state, &self.peaks);
        let threshold = check.excess.offset().abs();
        // A property's threshold counts to six digits, however large the variables once were.
        let cap = if check.is_property && threshold > 0.0 { 1e3 * threshold } else { size };
        (self.relative() * size.min(cap)).max(ROUNDING * size).max(f64::MIN_POSITIVE)
    }

    /// The largest miss with which a check still holds. It is negative for a strict one.
    pub fn allowance(&self, check: &Check, state: &dyn Fn(usize) -> f64) -> f64 {
        let share = match self.reading {
            Reading::Careful if check.is_strict => -1.0,
            Reading::Lenient if check.is_strict && check.is_property => -1e-3,
            _ => 1.0,
        };
        share * self.tolerance(check, state)
    }

    pub fn holds(&self, check: &Check, state: &[f64]) -> bool {
        let miss = check.miss(check.excess.at(state));
        (miss <= 0.0 && !check.is_strict) || miss <= self.allowance(check, &|slot| state[slot])
    }

    pub fn first_failing<'a>(&self, checks: &'a [Check], state: &[f64]) -> Option<&'a Check> {
        checks.iter().find(|check| !self.holds(check, state))
    }

    pub fn all_hold(&self, checks: &[Check], state: &[f64]) -> bool {
        self.first_failing(checks, state).is_none()
    }

    /// The last place before an inequality fails, if it fails in the piece.
    pub fn exit(&self, check: &Check, piece: &Piece) -> Option<f64> {
        let curve = piece.curve(&check.excess);
        if !curve.is_finite() {
            return Some(0.0);
        }
        if curve.hull().1 < 0.0 {
            return None;
        }
        let allowance = self.allowance(check, &|slot| piece.slot(slot)[0]);
        let failure = curve.above(allowance + allowance.signum() * curve.noise()).first()?.0;
        let crossings = curve.crossings(boundary(allowance - curve.noise() * f64::from(allowance < 0.0)));
        Some(crossings.into_iter().rfind(|&s| s <= failure).unwrap_or(0.0))
    }

    /// The stretches of the piece, perhaps single places, on which all the checks hold.
    pub fn windows(&self, checks: &[Check], piece: &Piece) -> Vec<(f64, f64)> {
        let mut open = Vec::new();
        for check in checks {
            let curve = piece.curve(&check.excess);
            let allowance = self.allowance(check, &|slot| piece.slot(slot)[0]);
            let (lo, hi) = curve.hull();
            if !curve.is_finite() || lo > allowance || (check.is_equality && hi < -allowance) {
                return Vec::new();
            }
            if check.miss(lo).max(check.miss(hi)) > allowance {
                open.push((check, curve, allowance));
            }
        }
        let mut places = vec![0.0, 1.0];
        places.extend(open.iter().flat_map(|(_, curve, allowance)| curve.crossings(boundary(*allowance))));
        places.sort_by(f64::total_cmp);
        let holds =
            |s: f64| open.iter().all(|(check, curve, allowance)| check.miss(curve.at(s)) <= *allowance);
        let mut windows: Vec<(f64, f64)> = Vec::new();
        let mut before = f64::NAN;
        for s in places {
            match windows.last_mut() {
                _ if !holds(s) => {}
                Some(window) if window.1 == before && holds(f64::midpoint(before, s)) => window.1 = s,
                _ => windows.push((s, s)),
            }
            before = s;
        }
        windows
    }
}

/// The excess at which a run stops for a check: on the boundary, or well inside a strict one.
fn boundary(allowance: f64) -> f64 {
    (100.0 * allowance).min(0.0)
}
