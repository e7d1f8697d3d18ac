//! A problem whose system is a network, and the limits that it puts on time.

use crate::model::{Horizon, Network, Number, Problem};

#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub problem: &'a Problem,
    pub network: &'a Network,
    /// The end of all runs.
    pub horizon: Option<&'a Number>,
    /// The end of each stay.
    pub longest_stay: Option<&'a Number>,
}

impl<'a> Setting<'a> {
    pub fn new(problem: &'a Problem, network: &'a Network) -> Self {
        let has_jumps = network.automata.iter().any(|automaton| !automaton.transitions.is_empty());
        let (horizon, longest_stay) = match &problem.horizon {
            Horizon::PerStay(limit) if has_jumps => (None, Some(limit)),
            Horizon::Global(end) | Horizon::PerStay(end) => (Some(end), None),
            Horizon::Unbounded => (None, None),
        };
        Self { problem, network, horizon, longest_stay }
    }

    pub fn is_sampled(&self) -> bool {
        self.problem.step.is_some()
    }
}
