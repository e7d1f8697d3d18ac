//! How precise an attempt is, what it has cost, and why it may stop.

use std::cell::Cell;
use std::time::Instant;

#[derive(Clone, Debug)]
pub enum Stop {
    Deadline,
    /// The model is outside the engine's class.
    Unsupported(String),
    /// This attempt failed, and why. A more precise one may succeed.
    Imprecise(String),
}

/// Everything that an attempt may trade for speed, as a function of one number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Precision(pub u32);

impl Precision {
    /// Beyond this level the tolerance is near the rounding errors.
    pub const FINEST: Self = Self(12);

    /// The error that one jump may add, as a share of each coordinate's extent.
    pub fn tolerance(self) -> f64 {
        0.02 * self.coarseness().powi(2)
    }

    /// Halves from one level to the next, starting at 1.
    pub fn coarseness(self) -> f64 {
        0.5f64.powi(self.0 as i32)
    }

    pub fn most_symbols(self, dimension: usize) -> usize {
        ((3 * dimension) << self.0.min(8)).min(600).max(2 * dimension)
    }

    pub fn most_limits(self) -> usize {
        8 + 4 * self.0 as usize
    }
}

/// Counts work in units of very roughly a microsecond, so that what is tried next does not depend
/// on the machine, and watches the deadline.
pub struct Meter {
    pub deadline: Instant,
    work: Cell<u64>,
}

impl Meter {
    pub fn new(deadline: Instant) -> Self {
        Self { deadline, work: Cell::new(0) }
    }

    pub fn work(&self) -> u64 {
        self.work.get()
    }

    /// Pays for so many multiplications, and a little for their overhead.
    pub fn charge(&self, multiplications: usize) -> Result<(), Stop> {
        self.work.set(self.work.get() + 3 + multiplications as u64 / 1000);
        if Instant::now() < self.deadline { Ok(()) } else { Err(Stop::Deadline) }
    }
}
