//! What every engine is given, and what it answers.

use std::time::Instant;

use crate::model::{Expr, Witness};
use crate::numeric::Interval;

/// What is wanted besides the verdict.
#[derive(Clone, Debug, Default)]
pub struct Goal {
    pub observations: Vec<Observation>,
    /// Asks for [`Analysis::slices`], about this many, to draw a figure from.
    pub slices: Option<usize>,
}

/// An expression to bound.
#[derive(Clone, Debug, PartialEq)]
pub struct Observation {
    pub expr: Expr,
    /// How far a bound may exceed the attained range, as a share of that range.
    pub accuracy: f64,
    /// The accuracy is asked of the range over all time.
    pub over_time: bool,
    /// The accuracy is asked of the range at the horizon.
    pub at_horizon: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub deadline: Instant,
    pub cores: usize,
}

impl Budget {
    pub fn is_spent(&self) -> bool {
        Instant::now() >= self.deadline
    }
}

/// Why a problem is outside an engine's class, in words that a user can act on.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Unsupported(pub String);

#[derive(Clone, Debug)]
pub struct Analysis {
    pub finding: Finding,
    /// One for each observation. They hold for every run, whatever the finding.
    pub enclosures: Vec<Enclosure>,
    /// Counts and times by name, such as `steps`.
    pub statistics: Vec<(&'static str, f64)>,
    pub slices: Vec<Slice>,
    /// What the user should know about a result that stands, such as an accuracy that was missed.
    pub notes: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Finding {
    /// Every run is enclosed up to the horizon, and none enters the forbidden set if there is one.
    Proved,
    /// A validated run that enters the forbidden set.
    Violated(Witness),
    /// Neither, and why.
    Undecided(String),
}

/// Proved ranges of an observation. What is not known is the whole line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Enclosure {
    pub over_time: Interval,
    pub at_horizon: Interval,
}

impl Enclosure {
    pub const UNKNOWN: Self = Self { over_time: Interval::ENTIRE, at_horizon: Interval::ENTIRE };
}

/// A box of times and observed values. Every state of every run lies in some slice.
#[derive(Clone, Debug, PartialEq)]
pub struct Slice {
    pub time: Interval,
    pub values: Vec<Interval>,
}

impl Analysis {
    /// An answer that claims nothing.
    pub fn undecided(goal: &Goal, reason: impl Into<String>) -> Self {
        Self {
            finding: Finding::Undecided(reason.into()),
            enclosures: vec![Enclosure::UNKNOWN; goal.observations.len()],
            statistics: Vec::new(),
            slices: Vec::new(),
            notes: Vec::new(),
        }
    }

    pub fn is_decided(&self) -> bool {
        !matches!(self.finding, Finding::Undecided(_))
    }

    /// The analysis of the runs of both.
    pub fn union(mut self, other: Self) -> Self {
        self.finding = match (self.finding, other.finding) {
            (found @ Finding::Violated(_), _) | (_, found @ Finding::Violated(_)) => found,
            (Finding::Proved, finding) | (finding, _) => finding,
        };
        for (own, more) in self.enclosures.iter_mut().zip(other.enclosures) {
            *own = Enclosure {
                over_time: own.over_time.hull(more.over_time),
                at_horizon: own.at_horizon.hull(more.at_horizon),
            };
        }
        // Slices must cover every run, or be absent.
        self.slices = if self.slices.is_empty() || other.slices.is_empty() {
            Vec::new()
        } else {
            [self.slices, other.slices].concat()
        };
        self.notes.extend(other.notes);
        self.notes.dedup();
        self
    }

    /// The best of two analyses of the same runs. Where they are equally good, the later one counts.
    pub fn improved_by(self, later: Self) -> Self {
        if let (Finding::Proved, Finding::Violated(_)) | (Finding::Violated(_), Finding::Proved) =
            (&self.finding, &later.finding)
        {
            let nothing =
                Self::undecided(&Goal::default(), "two analyses disagree; please report this model");
            return Self { enclosures: vec![Enclosure::UNKNOWN; later.enclosures.len()], ..nothing };
        }
        let (mut best, other) =
            if self.is_decided() && !later.is_decided() { (self, later) } else { (later, self) };
        for (own, more) in best.enclosures.iter_mut().zip(other.enclosures) {
            // Both hold every run, so they are apart only if there is none.
            own.over_time = own.over_time.intersect(more.over_time).unwrap_or(own.over_time);
            own.at_horizon = own.at_horizon.intersect(more.at_horizon).unwrap_or(own.at_horizon);
        }
        if best.slices.is_empty() {
            best.slices = other.slices;
        }
        best
    }
}
