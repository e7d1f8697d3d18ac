//! What the paper reports of each proof, and the size of the last abstraction.

use super::lp::Coefficient;
use super::stay::Stay;

#[derive(Default)]
pub struct Statistics {
    pub counterexamples: usize,
    pub directions: usize,
    /// Seconds in each phase.
    pub abstraction: f64,
    pub refinement: f64,
    pub verification: f64,
    /// Of the last abstraction.
    pub sets: usize,
    pub partition: Partition,
}

/// The windows of time of all stays, and the number and duration of those in which the flow is curved.
#[derive(Clone, Copy, Default)]
pub struct Partition {
    windows: usize,
    curved: usize,
    duration: f64,
}

impl Partition {
    pub fn add<T: Coefficient>(&mut self, stay: &Stay<T>) {
        let count = stay.windows.len() + stay.halved.borrow().len();
        self.windows += count;
        if let Some(dynamics) = stay.dynamics() {
            self.curved += count;
            self.duration +=
                dynamics.flow.duration(stay.windows.iter().map(|window| window.length).sum()).mid();
        }
    }
}

impl Statistics {
    pub fn by_name(&self) -> Vec<(&'static str, f64)> {
        let Partition { windows, curved, duration } = self.partition;
        let mut named = vec![
            ("counterexamples", self.counterexamples as f64),
            ("directions", self.directions as f64),
            ("abstraction_s", self.abstraction),
            ("refinement_s", self.refinement),
            ("verification_s", self.verification),
            ("sets", self.sets as f64),
            ("steps", windows as f64),
        ];
        named.extend((curved > 0).then(|| ("mean_interval_width", duration / curved as f64)));
        named
    }
}
