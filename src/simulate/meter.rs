//! Counting work, so that a search is bounded and yet deterministic.

use std::cell::Cell;
use std::time::Instant;

/// The work between two looks at the clock.
const BETWEEN_LOOKS: u64 = 1 << 20;

/// Why a simulation cannot go on.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Halt {
    #[error("the simulation ran out of time")]
    Spent,
    #[error("the solution blows up or leaves the domain of its equations at time {0}")]
    Singular(f64),
    #[error("{0}")]
    Unsupported(String),
}

/// A unit of work is about a nanosecond.
#[derive(Debug)]
pub struct Meter {
    spent: Cell<u64>,
    limit: Cell<u64>,
    next_look: Cell<u64>,
    deadline: Option<Instant>,
}

impl Meter {
    pub fn new(limit: u64, deadline: Option<Instant>) -> Self {
        Self { spent: Cell::new(0), limit: Cell::new(limit), next_look: Cell::new(0), deadline }
    }

    pub fn add(&self, work: usize) {
        self.spent.set(self.spent.get().saturating_add(work as u64));
    }

    /// Counts work that is about to be done, and refuses it beyond the limit.
    pub fn charge(&self, work: usize) -> Result<(), Halt> {
        if work as u64 >= self.left() {
            self.spent.set(self.spent.get().max(self.limit.get()));
            return Err(Halt::Spent);
        }
        self.add(work);
        if self.spent.get() >= self.next_look.get() {
            self.next_look.set(self.spent.get() + BETWEEN_LOOKS);
            if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                self.spent.set(u64::MAX);
                return Err(Halt::Spent);
            }
        }
        Ok(())
    }

    pub fn spent(&self) -> u64 {
        self.spent.get()
    }

    pub fn left(&self) -> u64 {
        self.limit.get().saturating_sub(self.spent.get())
    }

    /// Runs `task` with at most `work` of what is left.
    pub fn within<T>(&self, work: u64, task: impl FnOnce() -> T) -> T {
        let limit = self.limit.replace(self.spent.get().saturating_add(work.min(self.left())));
        let result = task();
        self.limit.set(limit);
        result
    }
}
