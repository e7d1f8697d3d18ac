//! One linear expression whose range is wanted, and what is known of it so far.

use super::clock::Span;
use super::output::Aim;
use super::plan::Plan;
use super::system::System;
use crate::numeric::Interval;

/// No range is refined below this share of its ends, where rounding takes over.
const RESOLUTION: f64 = 1e-9;

pub const LOWER: usize = 0;
pub const UPPER: usize = 1;

pub struct Query {
    pub aim: Aim,
    pub times: Times,
    pub wish: Wish,
    /// The maxima of minus the aim and of the aim.
    pub sides: [Side; 2],
}

/// Bounds hold over `span`, and runs end within `inner`, which lacks the ends that are excluded.
#[derive(Clone, Copy, PartialEq)]
pub struct Times {
    pub span: Span,
    pub inner: Span,
}

#[derive(Clone, Copy)]
pub enum Wish {
    /// Both ends, to a share of the attained range. Finer grids are spent only on `needed`, and much
    /// work only if the range `is_asked` for.
    Range { aimed: f64, needed: f64, is_asked: bool },
    /// Whether the maximum of one side is below a limit.
    Below { side: usize, limit: f64 },
}

#[derive(Clone)]
pub struct Side {
    pub bound: f64,
    /// A proved lower bound on the maximum.
    pub attained: f64,
    /// The run that shows it, unless that is the mirror image of the other side's.
    pub run: Option<Reached>,
}

#[derive(Clone)]
pub struct Reached {
    pub plan: Plan,
    /// (xp, xd, u, y) at its end.
    pub state: Vec<Interval>,
}

impl From<Span> for Times {
    fn from(span: Span) -> Self {
        Self { span, inner: span }
    }
}

impl Query {
    pub fn new(aim: Aim, times: Times, wish: Wish) -> Self {
        let unknown = || Side { bound: f64::INFINITY, attained: f64::NEG_INFINITY, run: None };
        Self { aim, times, wish, sides: [unknown(), unknown()] }
    }

    pub fn aim_of(&self, side: usize) -> Aim {
        if side == UPPER { self.aim.clone() } else { self.aim.negated() }
    }

    pub fn range(&self) -> Interval {
        Interval::new(-self.sides[LOWER].bound, self.sides[UPPER].bound)
    }

    /// A proved lower bound on the largest magnitude, and the side that has it.
    pub fn attained_magnitude(&self) -> (f64, &Side) {
        let [lower, upper] = &self.sides;
        let side = if lower.attained > upper.attained { lower } else { upper };
        (side.attained.max(0.0), side)
    }

    /// Keeps a run if it is the best of its side.
    pub fn offer(&mut self, system: &System, side: usize, run: Reached) {
        let value = match self.aim.sample {
            Some((sensor, _)) => run.state[system.at.sensors.start + sensor],
            None => (0..system.size()).map(|k| self.aim.row.entry(0, k) * run.state[k]).sum(),
        };
        let attained = if side == UPPER { value.lo() } else { -value.hi() };
        if attained > self.sides[side].attained && self.times.inner.contains(run.plan.end_time(&system.clock))
        {
            (self.sides[side].attained, self.sides[side].run) = (attained, Some(run));
        }
    }

    /// By how much a bound may exceed its run at some accuracy, given what the sides reach.
    pub fn tolerance(accuracy: f64, reached: [f64; 2]) -> f64 {
        let tolerance =
            (accuracy * (reached[0] + reached[1])).max(RESOLUTION * reached[0].abs().max(reached[1].abs()));
        if tolerance.is_finite() { tolerance } else { 0.0 }
    }

    /// How far the bounds are from the runs.
    pub fn gap(&self) -> f64 {
        let gap = |side: &Side| side.bound - side.attained;
        match self.wish {
            Wish::Range { .. } => gap(&self.sides[LOWER]).max(gap(&self.sides[UPPER])),
            Wish::Below { side, .. } => gap(&self.sides[side]),
        }
    }

    pub fn meets(&self, accuracy: f64) -> bool {
        let tolerance = Self::tolerance(accuracy, self.sides.each_ref().map(|side| side.attained));
        self.gap() <= tolerance.max(f64::MIN_POSITIVE.sqrt())
    }

    pub fn is_answered(&self) -> bool {
        match self.wish {
            Wish::Range { needed, .. } => self.meets(needed),
            Wish::Below { side, limit } => {
                self.sides[side].bound < limit || self.sides[side].attained > limit
            }
        }
    }
}
